/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The devices, which member each one is, and their faults.
 *
 * A device goes faulty at any moment, and is skipped from then on.  That is safe
 * only once the superblocks say so, or a crash would bring it back as if it had
 * missed nothing.  So whoever writes calls xs_settle() before depending on the
 * write.  Devices come into service only while the gate holds off all I/O.
 */
#ifndef XS_MEMBERS_H
#define XS_MEMBERS_H

#include "format/census.h"
#include "health.h"
#include "io.h"
#include "redirects.h"

struct xs_device {
	struct xs_array *array;
	unsigned int index;		/* in the array's devices */
	void *handle;			/* the platform's */
	char name[32];
	u64 bytes;
	u32 sector_size;

	enum xs_verdict verdict;
	int entry;			/* in the superblock, or -ENOENT */
	u8 uuid[XS_UUID_SIZE];
	bool listed;			/* gets superblock updates */
	bool serving;			/* gets checkpoints, and may get cells */
	bool faulty;
	atomic64_t cursor;		/* an heir holds the stripes below this */
	bool behind;			/* taken back by force, and lacks the missed regions */
	bool borrowed;			/* a spare that is replacing a worn-out member */
	struct xs_health health;
	atomic_t readers[2];		/* reads that were passed on to it, by the gate's phase */
	atomic_t load;			/* kept while there are check disks: xs_weight()s */
	u32 service;			/* likewise: 1/16 microseconds for each of those */

	u64 events;			/* of the superblock found on it */
	bool copy_bad[XS_SUPER_COPIES];	/* as found */
	bool end_overwritten;		/* the second copy is readable, and bad */
	unsigned int first_copy;	/* the one to overwrite first */
	void *super_buf;
	struct xs_transfer super_xfer;

	atomic64_t ring_tail;		/* blocks logged in this epoch, and since freed */
	u64 ring_next_tail;		/* under the checkpoint lock */
	u64 checkpoint_count;		/* found on it at assembly */
	unsigned int checkpoint_slot;	/* the one to overwrite next */
	struct xs_transfer checkpoint_xfer;

	struct xs_remaps remaps;	/* changed under both remap_lock and fault_lock */
	struct xs_overlay overlay;
};

struct xs_member {
	struct xs_device *main;		/* in sync, unless faulty */
	struct xs_device *heir;		/* being rebuilt to become the main one */
};

struct xs_members {
	struct xs_member member[XS_MAX_DISKS];
	spinlock_t fault_lock;		/* the faulty flags, @faults, @lost, @failed */
	unsigned int faults;
	unsigned int settled;		/* how many of the faults are recorded */
	unsigned int lost;		/* members without a working main device */
	bool failed;
	bool any_behind;		/* some device is; changes only in assembly */
	atomic64_t avoided;		/* members that are better decoded than read */
	u64 last_review;		/* of their health, in us */
	struct mutex remap_lock;	/* one new remap at a time */

	struct mutex super_lock;	/* changes to the superblock, and writing it */
	void *guard;			/* the content of a guard block */
	void *probed;			/* a block to read into, that nobody looks at */
	u64 opened_events;		/* the count when this host began to write */
	u64 next_inspection;		/* of the labels, in ms */
	u64 inspected_io;		/* a measure of all I/O, after the last one */
};

#define xs_for_each_device(array, dev) \
	for ((dev) = (array)->devices; (dev) < (array)->devices + (array)->nr_devices; (dev)++)

#define xs_for_each_serving(array, dev) \
	for ((dev) = xs_next_serving(array, NULL); (dev); (dev) = xs_next_serving(array, dev))

/* The next device in service that is not faulty. */
struct xs_device *xs_next_serving(struct xs_array *array, struct xs_device *dev);

static inline struct xs_device *xs_working(struct xs_device *dev)
{
	return dev && !READ_ONCE(dev->faulty) ? dev : NULL;
}

static inline bool xs_unreadable(const struct xs_device *dev)
{
	return READ_ONCE(dev->health.unreadable);
}

/* The device to read @disk's cells of @stripe from, or NULL. */
struct xs_device *xs_holder(struct xs_array *array, unsigned int disk, u64 stripe);

/* All the devices that hold them, and so must be written.  Returns how many. */
unsigned int xs_holders(struct xs_array *array, unsigned int disk, u64 stripe,
			struct xs_device *devs[2]);

/* Whether @dev is the working main device of a member. */
bool xs_in_sync(struct xs_device *dev);

/* How many more members may be lost; negative if too many are. */
int xs_redundancy_left(struct xs_array *array);

/* Whether the array would fail without @dev. */
bool xs_indispensable(struct xs_device *dev);

/* Takes a device out of all use, and leaves its entry. */
void xs_unseat(struct xs_device *dev);

/* Counts the lost members again, after a change to who is who. */
void xs_members_changed(struct xs_array *array);

/* Makes a device, or a set of device indices, faulty, and stops waiting for it.  Does no I/O. */
void xs_fault(struct xs_device *dev, const char *why);
void xs_fault_all(struct xs_array *array, const unsigned long *devices, const char *why);

/* The same, unless that leaves less redundancy than @keep.  Returns whether it did. */
bool xs_retire(struct xs_device *dev, int keep, const char *why);

/* Stops all writing for good.  To the disks, this is a crash. */
void xs_fail_array(struct xs_array *array, const char *why);

/* Marks an entry failed, for the next commit.  Needs the super_lock. */
void xs_entry_fail(struct xs_array *array, struct xs_entry *entry);

/* Whether some device could come back by way of the missed map. */
bool xs_any_partial(const struct xs_array *array);

#endif
