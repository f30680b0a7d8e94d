/* SPDX-License-Identifier: GPL-2.0 */
/*
 * New parity for a stripe in which some blocks can be neither read nor decoded.
 *
 * A parity is summed afresh if all its data is known by then, or updated if it and what
 * changes are known.  Otherwise it becomes a hole, which costs the stripe that much of its
 * redundancy until the unknown blocks are read again or written.
 *
 * That parity may have been the last hope for a block with no copy of its own.  A write
 * may take that away only if it replaces a lost block itself, or the owner has accepted the
 * loss; else it fails.
 */
#ifndef XS_SALVAGE_H
#define XS_SALVAGE_H

#include "io.h"

/*
 * Stands in for fetching, copying and summing, for a workset of one stripe's @pieces.  After
 * an error that is about one block of the cells only, that is @block; else it is U32_MAX.
 */
int xs_salvage_write(struct xs_workset *work, const struct xs_piece *pieces, unsigned int nr,
		     u32 *block);

/* Sums the parities of a slice's stripe afresh, for a resync. */
int xs_salvage_sum(struct xs_workset *work, const struct xs_sum *sum, u64 stripe);

#endif
