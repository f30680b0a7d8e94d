/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Simulated disks.  I/O ends in random order.  A write that has ended lies in a
 * volatile cache until a flush that began after it has ended, unless it is FUA.
 * Contents are sparse and shared, so an image of a disk costs microseconds.
 */
#ifndef SIM_DISKS_H
#define SIM_DISKS_H

#include "../../../dm-xscale/members/batch.h"

#define DISK_FLUSH	(XS_IO_WRITE_FUA + 1)

struct page;
struct disk_slot;
struct disk_write;

/* What becomes of the writes that are not yet durable. */
enum fate {
	FATE_DROP,
	FATE_KEEP,
	FATE_SOME,
	FATE_MOST,
	FATE_TEAR,	/* some are kept, and some in part */
	NR_FATES
};

/* Sets of operations. */
#define READS		BIT(XS_IO_READ)
#define WRITES		(BIT(XS_IO_WRITE) | BIT(XS_IO_WRITE_FUA))
#define FLUSHES		BIT(DISK_FLUSH)
#define ALL_OPS		(READS | WRITES | FLUSHES)

#define MAX_FAULTS	8

enum fault_kind {
	FAULT_MEDIUM,
	FAULT_PASSING,		/* of the path, or for want of resources or space */
	FAULT_DROP,		/* a write is acknowledged, and not done */
};

/* It harms no content.  What a failed write has outside of it may land, or if it passes all. */
struct fault {
	enum fault_kind kind;
	unsigned int ops;
	struct xs_range blocks;		/* which do not matter to a flush */
	u32 rarity;			/* if not 0, it strikes one request in so many */
	u32 times;			/* if not 0, it ends when it has struck so often */
};

struct disk {
	char name[8];
	u64 blocks;
	u64 garbage;		/* seeds what was never written; 0 for zeros */
	bool dead;		/* all I/O fails */
	u32 slowness;
	u64 extra_time[DISK_FLUSH + 1];	/* for each kind of I/O */
	u64 reads;		/* so far */
	u64 writes;		/* likewise */

	struct disk_slot *slots;
	u32 nr_slots;
	u32 used_slots;
	struct disk_write *cached;
	u32 nr_cached;
	u32 max_cached;
	u32 stragglers;		/* if not 0, one write in so many is very slow */
	u64 write_time;		/* a write waits this long for each that is in flight */
	struct list_head in_flight;

	struct fault faults[MAX_FAULTS];
	unsigned int nr_faults;
	bool hung;			/* it ends no I/O */
	u64 failed_reads;		/* so far */
	u64 strikes;			/* of the faults, likewise */
};

/* Called outside any task, just before each write or flush ends.  False cancels that. */
extern bool (*disk_hook)(void);
/* Likewise, as a read ends; and before a write changes a weak block. */
extern void (*disk_read_hook)(bool failed);
extern void (*disk_overwrite_hook)(struct disk *disk, u64 block);

/* Random bytes, for garbage and payloads. */
#define NOISE_BYTES	(64 * SZ_1K)
extern u8 noise[NOISE_BYTES + XS_BLOCK];

void disks_init(void);

/* The disk holds garbage, but for zeros in its first and last 64 KiB. */
void disk_create(struct disk *disk, u64 bytes, u64 garbage);
void disk_destroy(struct disk *disk);

/* Creates @image as @disk would be after a power cut now. */
void disk_image(struct disk *image, const struct disk *disk, enum fate fate);

/* Empties the cache.  I/O in flight stays so. */
void disk_lose_cache(struct disk *disk, enum fate fate);

/* Forgets I/O in flight too; its events must have been dropped. */
void disk_power_off(struct disk *disk, enum fate fate);

struct disk_request {
	unsigned int op;
	u64 block;
	u32 blocks;
	void *buf;
	u32 slowness;
	void (*end)(void *owner, void *item, enum xs_io_error error);
	void *owner;
	void *item;
	struct xs_device *dev;	/* if the engine has sent it, and may abandon it */
};

void disk_submit(struct disk *disk, struct disk_request request);

/* Ends the engine's requests as skipped.  A write still lands, from its buffer as it is then. */
void disk_abandon(struct disk *disk);

/* Submits and waits. */
enum xs_io_error disk_do(struct disk *disk, struct disk_request request);

/* These take no time.  A bad block is NULL, and stays bad until it is written. */
const void *disk_peek(const struct disk *disk, u64 block);
void disk_poke(struct disk *disk, u64 block, const void *data);

void disk_add_fault(struct disk *disk, struct fault fault);
/* A weak block keeps its content, and cannot be read until it is written. */
void disk_weaken(struct disk *disk, u64 block);
bool disk_was_written(const struct disk *disk, u64 block);
bool disk_is_weak(const struct disk *disk, u64 block);
/* Whether a read of the block may meet an error of the medium. */
bool disk_may_fail(const struct disk *disk, u64 block);
/* Ends the faults and a hang, and makes the weak blocks sound. */
void disk_cure(struct disk *disk);

/* Steps through the blocks that were ever written, in no order.  Start @at from 0. */
bool disk_next_block(const struct disk *disk, u32 *at, u64 *block);

#endif
