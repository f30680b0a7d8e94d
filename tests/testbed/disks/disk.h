/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A modelled disk: its volatile write cache, its faults and its speed.
 * Offsets and lengths are in bytes, and times in nanoseconds.
 */
#ifndef DISK_H
#define DISK_H

#include <stdbool.h>

#include "image.h"
#include "ranges.h"

#define MAX_DISKS	96
#define CACHE_PAGES	16384	/* beyond this, the oldest reach the medium */

/* The part of an unflushed write that lies in one page. */
struct cached {
	struct page *page;
	uint64_t index;
	uint8_t sectors;	/* a mask */
	bool first;		/* of its write */
};

/* What can be wrong with a range of a disk. */
enum fault {
	FAULT_BAD,		/* reads fail until it is written */
	FAULT_UNREADABLE,	/* reads fail, also after a write */
	FAULT_UNWRITABLE,	/* writes fail, and change nothing */
	FAULT_DROPS_WRITE,	/* the next write succeeds, and changes nothing */
	FAULT_HOLDS_WRITES,	/* a write waits, and so do the requests behind it */
	NR_FAULTS
};

struct counters {
	uint64_t read_bytes, written_bytes, reads, writes, flushes, errors;
};

/* How a disk departs from a perfect one. */
struct behaviour {
	bool unplugged;
	bool hung;
	bool rationed;			/* it hangs whenever disk_ration is 0 */
	bool write_through;		/* no volatile cache, and no part in timing a cut */
	uint64_t life;			/* requests until it unplugs itself, or 0 */
	unsigned int flaky;		/* percent of the requests that fail */
	uint64_t rate;			/* bytes a second, or 0 */
	uint64_t seek, delay, flush_delay;
	struct ranges faults[NR_FAULTS];
};

struct disk {
	char name[8];
	uint64_t bytes;
	uint64_t random;
	struct image live;		/* what reads see */
	struct image medium;		/* what has left the cache */
	struct image saved;		/* by a cut, or on request */
	struct cached *cache;		/* a ring */
	unsigned int oldest, nr_cached;
	uint64_t head, busy_until;
	bool holding;			/* a request that is due */
	struct behaviour is;
	struct counters count;
};

extern struct disk disks[MAX_DISKS];
extern unsigned int nr_disks;
extern uint64_t disk_ration;	/* the requests that the rationed disks have left in all */

struct disk *disk_add(uint64_t bytes);
struct disk *disk_by_name(const char *name, size_t len);

/* Makes it as new, and full of garbage unless @garbage is 0. */
void disk_reset(struct disk *disk, uint64_t garbage);

/* Whether the next request must wait.  @written is what it writes, which may be nothing. */
bool disk_holds(const struct disk *disk, struct range written);

/* Requests from the guest.  They return false for an I/O error. */
bool disk_read(struct disk *disk, uint64_t offset, void *buf, size_t len);
bool disk_write(struct disk *disk, uint64_t offset, const void *buf, size_t len, bool fua);
bool disk_flush(struct disk *disk);

/* When a request ends that is next in line.  A flush has no length. */
uint64_t disk_schedule(struct disk *disk, uint64_t arrival, uint64_t offset, size_t len);

/* Changes the medium behind the guest's back. */
void disk_poke(struct disk *disk, uint64_t offset, const void *buf, size_t len);

/* Replaces the contents, and empties the cache. */
void disk_load(struct disk *disk, const struct image *image);

/* Sets @disk->saved to what a power cut would leave.  Returns the sectors lost. */
uint64_t disk_save_crashed(struct disk *disk, uint64_t *random);

#endif
