/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The list of sectors that have been given up, at the owner's word or by a write
 * that covers only part of a lost block.  It is part of the superblock,
 * and in the array's own addresses, so it holds through a growth and belongs to
 * no device.  On disk such a sector holds zeros that agree with the parity; only
 * the list keeps a reader from getting them.
 */
#ifndef XS_BAD_BLOCKS_H
#define XS_BAD_BLOCKS_H

#include "../platform/ranges.h"
#include "written-map.h"

struct xs_bad_list {
	struct xs_members *members;
	struct xs_super *sb;		/* which has the ranges */
	seqlock_t lock;			/* those */
	unsigned int additions;		/* so far, for a read that may have been overtaken */
};

bool xs_bad_overlaps(struct xs_bad_list *bad, struct xs_range sectors);

/*
 * The caller of these two holds the stripe.  They leave
 * xs_super_commit() to the caller, and return -ENOSPC if the list is full.
 */
int xs_bad_add(struct xs_bad_list *bad, struct xs_range sectors);
int xs_bad_remove(struct xs_bad_list *bad, struct xs_range sectors);

/*
 * Takes blank chunks off the list, where a crash has cut their discard short.  For
 * assembly, once the written map is durable; it too leaves the commit to the caller.
 */
void xs_bad_drop_blank(struct xs_bad_list *bad, struct xs_map *map);

/* Finds the first range that ends after @sector. */
bool xs_bad_next(struct xs_bad_list *bad, u64 sector, struct xs_range *sectors);

#endif
