/* SPDX-License-Identifier: GPL-2.0 */
/*
 * members/ has the devices: which member each one is, their faults and their health, all
 * I/O to them, their superblocks, and the gate that keeps their users apart.
 *
 * A device goes faulty at any moment, and is skipped from then on.  That is safe
 * only once the superblocks say so, or a crash would bring it back as if it had
 * missed nothing.  So whoever writes calls xs_record_faults() before depending on the
 * write.  Devices come into service only while the gate holds off all I/O.
 *
 * May call: platform format
 */
#ifndef XS_MEMBERS_H
#define XS_MEMBERS_H

#include "../format/format.h"
#include "batch.h"
#include "gate.h"
#include "health.h"
#include "params.h"
#include "redirects.h"
#include "side.h"

struct xs_device {
	struct xs_members *members;
	unsigned int index;		/* in their devices */
	void *handle;			/* the platform's */
	char name[32];			/* for the log */
	u64 bytes;			/* its size */
	u32 sector_size;		/* bytes */

	enum xs_verdict verdict;	/* why it is in, or left out */
	int entry;			/* in the superblock, or -ENOENT */
	u8 uuid[XS_UUID_SIZE];		/* as that has it */
	bool listed;			/* gets superblock updates */
	bool serving;			/* gets checkpoints, and may get cells */
	bool faulty;			/* gets no I/O at all */
	bool hangs;			/* has abandoned I/O, so it stays faulty when opened */
	bool behind;			/* taken back by force, and lacks the missed regions */
	bool borrowed;			/* a spare that is replacing a worn-out member */
	atomic64_t cursor;		/* a replacement holds the stripes below this */
	struct xs_health health;
	struct xs_remaps remaps;	/* changed under both remap_lock and fault_lock */
	struct xs_overlay overlay;	/* of a read-only replay */
	atomic_t readers;		/* its reads that cannot be abandoned */
	atomic_t load;			/* kept while there are check disks: xs_weight()s */
	u32 service;			/* likewise: 1/16 microseconds for each of those */

	/* Its superblocks: */
	u64 events;			/* as found */
	bool copy_bad[XS_SUPER_COPIES];	/* as found */
	bool end_overwritten;		/* the second copy is readable, and gone */
	unsigned int first_copy;	/* the one to overwrite first */
	void *super_buf;		/* for a copy, under the super_lock or in assembly */
	struct xs_transfer super_xfer;	/* likewise */

	/* The journal's: */
	atomic64_t ring_tail;		/* blocks logged in this epoch, and since freed */
	u64 ring_next_tail;		/* what a checkpoint that is under way makes of it */
	u64 checkpoint_count;		/* found on it at assembly */
	unsigned int checkpoint_slot;	/* the one to overwrite next */
	struct xs_transfer checkpoint_xfer;	/* also for the region maps */
};

struct xs_member {
	struct xs_device *main;		/* in sync, unless faulty */
	struct xs_device *replacement;	/* being rebuilt to become the main one */
};

struct xs_members {
	struct xs_params params;
	const char *label;		/* the array's, for the log */
	void *owner;			/* the target's own */
	struct xs_device *devices;	/* those of the table */
	unsigned int nr_devices;
	unsigned int max_slots;		/* of any stripe that the table allows */
	unsigned int chunk_shift;	/* log2 of the sectors in a chunk */
	bool logs_cells;		/* journal mode, with parity */
	bool tracks_dirty;		/* bitmap mode, with parity */

	struct mutex control;		/* background work, and changes to who is who */
	struct xs_gate gate;
	struct xs_geometry geo;		/* as the superblock's history has it */
	struct xs_member member[XS_MAX_DISKS];
	const struct xs_side *side;	/* while check disks are in use */
	bool any_behind;		/* some device is; changes only in assembly */

	spinlock_t fault_lock;		/* the faulty flags, and the next five */
	unsigned int faults;		/* and remaps, since it was opened */
	unsigned int recorded;		/* how many of those are recorded */
	unsigned int lost;		/* members without a working main device */
	bool failed;			/* it writes nothing more, and fails all requests */
	atomic64_t avoided;		/* members that are better decoded than read */
	bool resyncing;			/* some parity cannot be trusted; the regions say */
	atomic64_t checkpoint_floor;	/* the count of the journal's last complete checkpoint */
	u64 last_review;		/* of the devices' health, in us */
	struct mutex remap_lock;	/* one new remap at a time */

	struct mutex super_lock;	/* changes to the superblock, and writing it */
	struct xs_super sb;
	void *guard;			/* the content of a guard block */
	void *probed;			/* a block to read into, that nobody looks at */
	u64 opened_events;		/* the count when this host began to write */
	atomic64_t last_beat;		/* when the last update that ended began, in ms */
	u64 next_inspection;		/* of the labels, in ms */
	u64 inspected_io;		/* a measure of all I/O, after the last one */
};

/* What runs from time to time while the array is open.  None waits for another to start. */
enum xs_task {
	XS_TASK_BACKGROUND,
	XS_TASK_HEALTH,
	XS_TASK_LABELS,
	XS_NR_TASKS,
};

/* Upwards: has a task run soon, or tells user space that the status has changed.  Never block. */
void xs_wake_task(struct xs_members *members, enum xs_task task);
void xs_raise_event(struct xs_members *members);

#define xs_err(members, fmt, ...)	DMERR("%s: " fmt, (members)->label, ##__VA_ARGS__)
#define xs_warn(members, fmt, ...)	DMWARN("%s: " fmt, (members)->label, ##__VA_ARGS__)
#define xs_warn_limit(members, fmt, ...) DMWARN_LIMIT("%s: " fmt, (members)->label, ##__VA_ARGS__)
#define xs_info(members, fmt, ...)	DMINFO("%s: " fmt, (members)->label, ##__VA_ARGS__)

/* Logs the cause of a refusal, and yields @error. */
#define xs_refuse(members, error, ...)	({ xs_err(members, __VA_ARGS__); (error); })

/* The first needs no superblock; the second sets memory aside once that is known. */
int xs_members_init(struct xs_members *members, const struct xs_params *params,
		    unsigned int nr_devices);
int xs_members_create(struct xs_members *members);
void xs_members_destroy(struct xs_members *members);

/* An array that has never been opened, or could not be, counts as failed too. */
static inline bool xs_failed(const struct xs_members *members)
{
	return READ_ONCE(members->failed);
}

#define xs_for_each_device(members, dev)                                                     \
	for ((dev) = (members)->devices; (dev) < (members)->devices + (members)->nr_devices; \
	     (dev)++)

#define xs_for_each_serving(members, dev) \
	for ((dev) = xs_next_serving(members, NULL); (dev); (dev) = xs_next_serving(members, dev))

/* The next device in service that is not faulty. */
struct xs_device *xs_next_serving(struct xs_members *members, struct xs_device *dev);

static inline struct xs_device *xs_working(struct xs_device *dev)
{
	return dev && !READ_ONCE(dev->faulty) ? dev : NULL;
}

static inline bool xs_unreadable(const struct xs_device *dev)
{
	return READ_ONCE(dev->health.unreadable);
}

/* The device to read @disk's cells of @stripe from, or NULL. */
struct xs_device *xs_holder(struct xs_members *members, unsigned int disk, u64 stripe);

/* All the devices that hold them, and so must be written.  Returns how many. */
unsigned int xs_holders(struct xs_members *members, unsigned int disk, u64 stripe,
			struct xs_device *devs[2]);

/* Whether @dev is the working main device of a member. */
bool xs_in_sync(struct xs_device *dev);

/* How many more members may be lost; negative if too many are. */
int xs_redundancy_left(struct xs_members *members);

/* Whether the array would fail without @dev. */
bool xs_indispensable(struct xs_device *dev);

/* The state of a device's entry, with a fault counted at once. */
enum xs_state xs_state_of(const struct xs_device *dev);

/* Whether a member has neither a device nor a replacement; and the first such, or -ENOENT. */
bool xs_vacant(struct xs_members *members, unsigned int disk);
int xs_first_vacant(struct xs_members *members);

/* A spare or NULL, and whether there is one for a vacant member. */
struct xs_device *xs_any_spare(struct xs_members *members);
bool xs_spare_needed(struct xs_members *members);

/* The replacement to work on, or NULL: the furthest along of those that restore redundancy. */
struct xs_device *xs_first_replacement(struct xs_members *members);

/* Takes a device out of all use, and leaves its entry. */
void xs_unseat(struct xs_device *dev);

/* Counts the lost members again, after a change to who is who. */
void xs_members_changed(struct xs_members *members);

/* Makes a device, or a set of device indices, faulty, and stops waiting for it.  Does no I/O. */
void xs_fault(struct xs_device *dev, const char *why);
void xs_fault_all(struct xs_members *members, const unsigned long *devices, const char *why);

/* The same, unless that leaves less redundancy than @keep.  Returns whether it did. */
bool xs_retire(struct xs_device *dev, int keep, const char *why);

/* Stops all writing for good.  To the disks, this is a crash. */
void xs_fail_array(struct xs_members *members, const char *why);

/* Marks an entry failed, for the next commit. */
void xs_entry_fail(struct xs_members *members, struct xs_entry *entry);

/* Whether some device could come back by way of the missed map. */
bool xs_any_partial(const struct xs_members *members);

#endif
