/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The devices, which member each one is, their faults, and the superblock
 * updates that record all this.
 *
 * A device goes faulty at any moment, and is skipped from then on.  That is safe
 * only once the superblocks say so, or a crash would bring it back as if it had
 * missed nothing.  So whoever writes calls xs_settle() before depending on the
 * write.  Devices come into service only while the gate holds off all I/O.
 */
#ifndef XS_MEMBERS_H
#define XS_MEMBERS_H

#include "format/census.h"
#include "io.h"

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
	atomic_t read_errors;		/* blocks */
	unsigned int errors_lately;	/* those since @first_error; under the mend lock */
	u64 first_error;		/* ms */
	u64 wrong;			/* blocks, by the latest scrub */
	atomic_t load;			/* kept while there are check disks: xs_weight()s */
	u32 service;			/* likewise: 1/16 microseconds for each of those */

	u64 events;			/* of the superblock found on it */
	bool copy_bad[XS_SUPER_COPIES];
	unsigned int first_copy;	/* the one to overwrite first */
	void *super_buf;
	struct xs_transfer super_xfer;

	atomic64_t ring_tail;		/* blocks logged in this epoch, and since freed */
	u64 ring_next_tail;		/* under the checkpoint lock */
	u64 checkpoint_count;		/* found on it at assembly */
	unsigned int checkpoint_slot;	/* the one to overwrite next */
	struct xs_transfer checkpoint_xfer;

	struct xs_detour *detours;
	u32 detours_added;
	u32 nr_detours;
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

	struct mutex super_lock;	/* changes to the superblock, and writing it */
	void *guard;			/* the content of a guard block */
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

/* The device to read @disk's cells of @stripe from, or NULL. */
struct xs_device *xs_holder(struct xs_array *array, unsigned int disk, u64 stripe);

/* All the devices that hold them, and so must be written.  Returns how many. */
unsigned int xs_holders(struct xs_array *array, unsigned int disk, u64 stripe,
			struct xs_device *devs[2]);

/* Whether @dev is the working main device of a member. */
bool xs_in_sync(struct xs_device *dev);

/* How many more members may be lost; negative if too many are. */
int xs_redundancy_left(struct xs_array *array);

/* Takes a device out of all use, and leaves its entry. */
void xs_unseat(struct xs_device *dev);

/* Counts the lost members again, after a change to who is who. */
void xs_members_changed(struct xs_array *array);

/* Makes a device, or a set of device indices, faulty.  Does no I/O. */
void xs_fault(struct xs_device *dev, const char *why);
void xs_fault_all(struct xs_array *array, const unsigned long *devices, const char *why);

/* The same, unless that leaves less redundancy than @keep.  Returns whether it did. */
bool xs_retire(struct xs_device *dev, int keep, const char *why);

/* Stops all writing for good.  To the disks, this is a crash. */
void xs_fail_array(struct xs_array *array, const char *why);

/* Records the faults so far.  Returns -EIO if the array has failed. */
int xs_settle(struct xs_array *array);

/* Finds out which devices have gone, with a harmless write to each, and settles. */
int xs_probe(struct xs_array *array);

/* Marks an entry failed, for the next commit.  Needs the super_lock. */
void xs_entry_fail(struct xs_array *array, struct xs_entry *entry);

/* Whether some device could come back by way of the missed map. */
bool xs_any_partial(const struct xs_array *array);

/* Writes the superblock to all listed devices, and settles.  Needs the super_lock. */
int xs_super_commit(struct xs_array *array);

/* The same, for a caller without that lock. */
int xs_super_update(struct xs_array *array);

/*
 * Writes the superblock as it was found, to finish an update that a crash cut
 * short.  Without this, each crash could leave a device one more count behind.
 */
void xs_super_level(struct xs_array *array);

/* Whether guard @side, 0 or 1, has been overwritten.  Borrows @dev->super_buf. */
bool xs_guard_wiped(struct xs_device *dev, unsigned int side);

/* Writes both guards of a device. */
void xs_guards_write(struct xs_device *dev);

#endif
