/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The slow and careful way to read: one block of every cell of a stripe.  It finds out
 * exactly which are unreadable, decodes what it can, and rewrites that.  What it cannot
 * decode it reports, and leaves as it is: the error may pass.
 *
 * There is one mender for the array, so that only one stripe's worth of memory is
 * set aside for it.
 */
#ifndef XS_MEND_H
#define XS_MEND_H

#include "workset.h"

struct xs_mend {
	struct mutex lock;		/* all of this */
	struct xs_workspace ws;		/* its @lost has the cells that were not read */
	struct xs_workset work;		/* for its stores */
	u32 block;			/* of each cell */
	void **cells;			/* by slot; NULL if blank */
	void **fresh;			/* likewise, as a write will leave them */
	void *blocks;			/* a block for each slot */
	struct xs_transfer *xfers;	/* by slot */
	struct xs_buf *bufs;		/* scratch for sums */
	struct xs_recipe recipe;	/* scratch for decoding */
	DECLARE_BITMAP(unreadable, XS_MAX_SLOTS);	/* lost to a bad sector or a hole */
	DECLARE_BITMAP(unknown, XS_MAX_SLOTS);		/* lost, and beyond decoding */
	DECLARE_BITMAP(changed, XS_MAX_SLOTS);		/* in @fresh */
	bool unreachable;		/* some cell is lost to an error that may pass */
};

int xs_mend_create(struct xs_io *io);
void xs_mend_destroy(struct xs_io *io);

/*
 * Reads and mends one block of a stripe that the caller holds for @work.  The cells
 * that have just failed among @wants, which may be NULL, are tried only if they must be.
 */
int xs_mend_load(struct xs_workset *work, u64 stripe, u32 block, const struct xs_want *wants);

/* Whether an unknown cell is on a device that might yet give it. */
static inline bool xs_mend_hopeful(const struct xs_mend *mend, unsigned int slot)
{
	return mend->xfers[slot].error >= XS_IO_PASSING;
}

/* The error for a caller that cannot do without an unknown cell. */
static inline int xs_mend_error(const struct xs_mend *mend)
{
	return mend->unreachable ? -ENOLINK : -EIO;
}

/* Computes the parities of @cells that are not blank, each into its block of @parity. */
void xs_mend_encode(struct xs_mend *mend, void *const *cells, void *parity);

/* The array's sectors that a data slot holds in the loaded block. */
struct xs_range xs_mend_sectors(struct xs_mend *mend, unsigned int slot);

/* Puts the loaded block of some data slots on the bad list.  Returns 1 if any of it is new. */
int xs_mend_list_bad(struct xs_mend *mend, const unsigned long *slots);

/*
 * Gives up the data that cannot be decoded: lists it as bad, makes it zeros, and writes
 * parity to match.  Returns 1 if any of it is newly listed.
 */
int xs_mend_give_up(struct xs_mend *mend);

/* Makes @buf a hole, for a block of @cell. */
int xs_make_hole(struct xs_io *io, const struct xs_cell *cell, u32 block, void *buf);

/* Fetches block @slice->done of a slice. */
int xs_mend_fetch(struct xs_workset *work, struct xs_slice *slice, bool first_run);

#endif
