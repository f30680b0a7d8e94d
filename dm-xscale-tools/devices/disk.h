/* SPDX-License-Identifier: GPL-2.0 */
/* A block device, or an image of one, that is or may become part of an array. */
#ifndef XSCTL_DISK_H
#define XSCTL_DISK_H

#include <sys/types.h>

#include "../../dm-xscale/format/census.h"
#include "../common/common.h"

struct disk {
	struct text path;
	dev_t dev;			/* 0 for an image file */
	u64 bytes;
	u32 sector_size;
	bool readonly;
	int claim;			/* an exclusive descriptor, or -1 */

	struct xs_super *sb;		/* the newer good copy, or NULL */
	u64 sectors;			/* the array's capacity, by @sb */
	int error;			/* if not @sb: as xs_super_choose(), or -EIO */
	const char *why;
	bool good[XS_SUPER_COPIES];
	bool start_used;		/* its first block, which we leave zero, is not */
};

/* Bytes of a disk. */
struct span {
	u64 start;
	u64 bytes;
};

/* Finds the number of a block device, given as a path or as major:minor. */
int disk_number(const char *name, dev_t *dev);

/*
 * Reads the size and the superblocks.  Prints nothing, and returns 0 or, if
 * the device cannot be opened, a negative errno: -ETIMEDOUT if it is known to be
 * hung.  disk_put() is due either way.
 */
int disk_probe(struct disk *disk, const char *name);
void disk_put(struct disk *disk);

/* Prints why disk_probe() returned @error. */
int disk_probe_failed(const struct disk *disk, int error);

/* Reads the superblocks afresh, and keeps any claim. */
int disk_probe_again(struct disk *disk);

/* As open(), but fails with ESTALE if the path now leads to another disk. */
int disk_open(const struct disk *disk, int flags);

/* Reads past the page cache, so @span and @buf must be aligned.  Prints nothing. */
bool disk_read(const struct disk *disk, struct span span, void *buf);

/* Whether the device is gone, or neither of its ends can be read. */
bool disk_dead(dev_t dev);

/* Keeps others from mounting or claiming the disk, until it is released or put. */
int disk_claim(struct disk *disk);
void disk_release(struct disk *disk);

struct xs_offer disk_offer(const struct disk *disk);

#endif
