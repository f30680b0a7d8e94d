/* SPDX-License-Identifier: GPL-2.0 */
/*
 * kernel/ supplies the engine's platform in Linux: memory, clocks, and bios to the devices.
 * It knows nothing of tables, or of the bios that come from above.
 *
 * May call: members platform format
 */
#ifndef XS_KERNEL_H
#define XS_KERNEL_H

#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/workqueue.h>

#include "../members/members.h"

/* What the disks of one array share. */
struct xs_disk_set {
	atomic_t bios;			/* in flight, abandoned ones too */
	struct workqueue_struct *wq;	/* for their submitters */
};

/* A device's handle. */
struct xs_disk {
	struct dm_dev *dev;		/* the table's hold on it, while there is a table */
	void *opened;			/* our own, until the last bio has ended */
	struct block_device *bdev;
	struct xs_device *device;
	struct xs_disk_set *set;
	struct bio_set bios;		/* its own, so that it starves no other by hanging */

	spinlock_t lock;		/* the next two; taken in interrupts */
	struct list_head awaited;	/* its bios that somebody waits for */
	struct bio_list backlog;	/* for @submitter */
	struct work_struct submitter;
};

static inline struct xs_disk *xs_disk_of(const struct xs_device *dev)
{
	return dev->handle;
}

int xs_disk_set_init(struct xs_disk_set *set, const char *name);
void xs_disk_set_exit(struct xs_disk_set *set);

/* Waits for the bios that were abandoned.  Returns whether they have all ended. */
bool xs_disk_set_drain(struct xs_disk_set *set, unsigned long timeout);

int xs_disk_init(struct xs_disk *disk, struct xs_disk_set *set, struct xs_device *dev,
		 struct block_device *bdev);
void xs_disk_exit(struct xs_disk *disk);

/* For xs_disk_init(). */
int xs_disk_start_bios(struct xs_disk *disk);

bool xs_error_may_pass(blk_status_t status);

#endif
