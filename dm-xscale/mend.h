/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The slow and careful way to read: one block of every cell of a stripe.  It
 * finds out exactly which are unreadable, decodes what it can, and rewrites that.
 * There is one mender for the array, so that only one stripe's worth of memory is
 * set aside for it.
 */
#ifndef XS_MEND_H
#define XS_MEND_H

#include "plan.h"

struct xs_mend {
	struct mutex lock;		/* all of this */
	struct xs_workspace ws;		/* its @lost has the cells that were not read */
	struct xs_plan plan;
	u32 block;
	void **cells;			/* by slot; NULL if blank */
	void *blocks;
	struct xs_transfer *xfers;	/* by slot */
	struct xs_buf *bufs;
	struct xs_recipe recipe;
	DECLARE_BITMAP(unreadable, XS_MAX_SLOTS);
	DECLARE_BITMAP(unknown, XS_MAX_SLOTS);	/* lost, and beyond decoding */
};

int xs_mend_create(struct xs_array *array);
void xs_mend_destroy(struct xs_array *array);

/* Reads and mends one block of a stripe that the caller holds.  Needs the lock. */
int xs_mend_load(struct xs_array *array, const struct xs_view *view, u64 stripe, u32 block);

/* Computes the parities of @cells that are not blank, each into its block of @parity. */
void xs_mend_encode(struct xs_mend *mend, void *const *cells, void *parity);

/* The array's sectors that a data slot holds in the loaded block. */
struct xs_range xs_mend_sectors(struct xs_mend *mend, unsigned int slot);

/* Fetches block @slice->done of a slice. */
int xs_mend_fetch(struct xs_plan *plan, struct xs_slice *slice, bool first_run);

#endif
