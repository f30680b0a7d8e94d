/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One stripe in one view: where its cells lie and which are blank.  Each answer
 * is worked out when first asked for, so a small write to a wide stripe stays
 * cheap.  The caller holds the stripe, and opens it again after changing it.
 */
#ifndef XS_STRIPE_H
#define XS_STRIPE_H

#include "../maps/maps.h"

struct xs_io;

struct xs_stripe {
	struct xs_io *io;
	struct xs_view view;
	u64 id;
	const struct xs_shape *shape;	/* its code, at its width */
	u64 avoid;		/* members whose cells count as lost; none, once it is opened */
	int error;		/* the written map could not be read: discard the answers */
	DECLARE_BITMAP(located, XS_MAX_SLOTS);	/* slots whose cell is in @cells */
	DECLARE_BITMAP(judged, XS_MAX_SLOTS);	/* slots whose bit in @blank is right */
	DECLARE_BITMAP(blank, XS_MAX_SLOTS);
	struct xs_cell cells[];	/* by slot */
};

/* Free it with xs_free(). */
struct xs_stripe *xs_stripe_create(struct xs_io *io);

void xs_stripe_open(struct xs_stripe *stripe, const struct xs_view *view, u64 id);

/* NULL for a hole. */
const struct xs_cell *xs_stripe_slot(struct xs_stripe *stripe, unsigned int slot);

/* Holes are blank, and so is a parity all of whose data is. */
bool xs_stripe_blank(struct xs_stripe *stripe, unsigned int slot);

/* Whether a cell has content, and no source. */
bool xs_stripe_lost(struct xs_stripe *stripe, unsigned int slot);

/*
 * The device to read a cell from.  NULL if none has its present content, or if only a
 * member in @avoid has.
 */
struct xs_device *xs_source(struct xs_io *io, const struct xs_view *view,
			    const struct xs_cell *cell, u64 avoid);

/* After force has taken a member back: whether a cell on @dev may lack a write. */
bool xs_outdated(struct xs_io *io, const struct xs_view *view, const struct xs_cell *cell,
		 const struct xs_device *dev);

/* The members that are better decoded than read, if parity can stand in for them all. */
u64 xs_avoided(struct xs_io *io);

/* Whether any of its chunks lies in a region of @set. */
bool xs_stripe_in(struct xs_stripe *stripe, enum xs_region_set set);

/* Whether its parity may be wrong from a crash, so that nothing may be decoded from it. */
bool xs_stripe_unsynced(struct xs_stripe *stripe);

/* Adds the data slots that @parity sums to a set. */
void xs_add_chain(const struct xs_shape *shape, unsigned int parity, unsigned long *slots);

#endif
