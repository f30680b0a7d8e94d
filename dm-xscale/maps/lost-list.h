/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sectors that could be neither read nor decoded when they were last tried.
 *
 * This is only a report for the owner.  Nothing was done to those sectors, each read
 * tries them again, and they leave the list when that works or when they are written.
 * So the list may be as long as memory allows, and the superblock keeps only its start
 * and its size; a scrub finds the rest again.
 */
#ifndef XS_LOST_LIST_H
#define XS_LOST_LIST_H

#include "../platform/platform.h"

#define XS_LOST_BUCKETS	1024

/* The ranges in one part of the array, ascending. */
struct xs_lost_bucket {
	struct xs_range *ranges;
	unsigned int nr;
	unsigned int most;
};

struct xs_lost_list {
	struct mutex lock;		/* all of it; never held across I/O */
	struct xs_lost_bucket buckets[XS_LOST_BUCKETS];
	unsigned int shift;		/* log2 of the sectors that a bucket covers */
	unsigned int room;		/* ranges, in all the buckets */
	u64 sectors;			/* in the ranges */
	u64 unlisted;			/* sectors that are known to be lost, but not where */
	bool accepted;			/* by the owner, and nothing has been added since */
	bool changed;			/* since it was saved */
};

/* Starts again from what the superblock has.  Or just frees it. */
void xs_lost_load(struct xs_lost_list *lost, const struct xs_super *sb, u64 most_sectors);
void xs_lost_destroy(struct xs_lost_list *lost);

/* Into a superblock that the caller has locked, and will commit. */
void xs_lost_save(struct xs_lost_list *lost, struct xs_super *sb);

static inline bool xs_lost_any(const struct xs_lost_list *lost)
{
	return READ_ONCE(lost->sectors);
}

/* Returns whether any of it is news. */
bool xs_lost_add(struct xs_lost_list *lost, struct xs_range sectors);
void xs_lost_remove(struct xs_lost_list *lost, struct xs_range sectors);

/* For when a scrub has tried every sector. */
void xs_lost_complete(struct xs_lost_list *lost);

/* Finds the first range that ends after @sector. */
bool xs_lost_next(struct xs_lost_list *lost, u64 sector, struct xs_range *sectors);

#endif
