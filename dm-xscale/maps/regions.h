/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which regions of the array are being written, and the two maps that follow:
 *
 * The dirty map lists regions whose parity a crash may leave wrong.  In bitmap
 * mode a region is in it, or in a record that replay will add to it, before any
 * write there begins.
 *
 * The missed map lists regions written while a member was away, or so shortly
 * before that its cache may have lost the write.  It is empty unless some device
 * could come back.
 *
 * Regions are ranges of chunks, so a growth moves none.  Every device in service
 * has both maps, and each checkpoint brings them up to date.
 */
#ifndef XS_REGIONS_H
#define XS_REGIONS_H

#include "../members/labels.h"

enum xs_region_set {
	XS_REGIONS_ALL,
	XS_REGIONS_UNSYNCED,
	XS_REGIONS_MISSED,
};

struct xs_regions {
	struct xs_members *members;
	const struct xs_super *sb;

	/*
	 * An active region may have writes that are not yet durable.  A recent one has
	 * been written since the last sweep.  Each word has the active bits of some
	 * regions in its lower half and their recent bits above, so that a write and a
	 * sweep each see and change both at once, without the lock.
	 */
	atomic_long_t *live;

	spinlock_t lock;		/* the bitmaps and the two flags after them */
	unsigned long *active;		/* as last collected from @live */
	unsigned long *unsynced;	/* were dirty at assembly */
	unsigned long *missed;		/* by some device that could come back */
	bool dirty_changed;		/* since that map was stored */
	bool missed_changed;		/* likewise */

	atomic64_t resynced;		/* stripes with lower IDs are */
	u32 nr;				/* regions that the maps have room for */
	void *buf;			/* one map, as it is stored */
};

int xs_regions_create(struct xs_regions *regions);
void xs_regions_destroy(struct xs_regions *regions);

/* Empties all the sets. */
void xs_regions_reset(struct xs_regions *regions);

/* Reads both maps from the members; the dirty regions become unsynced. */
void xs_regions_load(struct xs_regions *regions);

/* Notes a coming write.  Returns whether all its regions are active already. */
bool xs_regions_touch(struct xs_regions *regions, struct xs_range chunks);

/* Makes regions active, once a record that names them is durable. */
void xs_regions_activate(struct xs_regions *regions, struct xs_range chunks);

/* Adds to the unsynced or the missed set. */
void xs_regions_add(struct xs_regions *regions, enum xs_region_set set, struct xs_range chunks);

/* Narrows @chunks to its first part that is in @set.  Returns false if none is. */
bool xs_regions_next(struct xs_regions *regions, enum xs_region_set set, struct xs_range *chunks);

/* Empties the unsynced set. */
void xs_regions_resynced(struct xs_regions *regions);

/* Whether none is active. */
bool xs_regions_idle(struct xs_regions *regions);

/* Makes inactive those that have been quiet since the last call, or @all.  For a sweep. */
void xs_regions_retire(struct xs_regions *regions, bool all);

/* Has both maps written in full, for a device that comes into service. */
void xs_regions_rewrite(struct xs_regions *regions);

/* Writes what has changed.  Only under the checkpoint_lock, once the faults are recorded. */
int xs_regions_store(struct xs_regions *regions);

#endif
