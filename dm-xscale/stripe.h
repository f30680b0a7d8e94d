/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One stripe in one view: where its cells lie and which are blank.  Each answer
 * is worked out when first asked for, so a small write to a wide stripe stays
 * cheap.  The caller holds the stripe, and opens it again after changing it.
 */
#ifndef XS_STRIPE_H
#define XS_STRIPE_H

#include "regions.h"

struct xs_stripe {
	struct xs_array *array;
	struct xs_view view;
	u64 id;
	const struct xs_shape *shape;
	int error;		/* the written map could not be read: discard the answers */
	DECLARE_BITMAP(located, XS_MAX_SLOTS);
	DECLARE_BITMAP(judged, XS_MAX_SLOTS);
	DECLARE_BITMAP(blank, XS_MAX_SLOTS);
	struct xs_cell cells[];
};

/* Free it with xs_free(). */
struct xs_stripe *xs_stripe_create(struct xs_array *array);

void xs_stripe_open(struct xs_stripe *stripe, const struct xs_view *view, u64 id);

/* NULL for a hole. */
const struct xs_cell *xs_stripe_slot(struct xs_stripe *stripe, unsigned int slot);

/* Holes are blank, and so is a parity all of whose data is. */
bool xs_stripe_blank(struct xs_stripe *stripe, unsigned int slot);

/* Whether a cell has content that no device holds. */
bool xs_stripe_lost(struct xs_stripe *stripe, unsigned int slot);

/* Whether any of its chunks lies in a region of @set. */
bool xs_stripe_in(struct xs_stripe *stripe, enum xs_region_set set);

/* Whether its parity may be wrong from a crash, so that nothing may be decoded from it. */
bool xs_stripe_unsynced(struct xs_stripe *stripe);

/* Adds the data slots that @parity sums to a set. */
void xs_add_chain(const struct xs_shape *shape, unsigned int parity, unsigned long *slots);

#endif
