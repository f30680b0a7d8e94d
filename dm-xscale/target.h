/* SPDX-License-Identifier: GPL-2.0 */
/* The device-mapper target: what ties an array to a table, and supplies platform.h. */
#ifndef XS_TARGET_H
#define XS_TARGET_H

#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/dm-ioctl.h>
#include <linux/workqueue.h>

#include "parse.h"

struct xs_disk {
	struct dm_dev *dev;
	struct xs_device *device;
	struct bio_set bios;		/* its own, so that it starves no other by hanging */

	spinlock_t lock;		/* the next two; taken in interrupts */
	struct list_head awaited;	/* its bios that somebody waits for */
	struct bio_list backlog;	/* for @submitter */
	struct work_struct submitter;
};

struct xs_work {
	struct work_struct work;
	void *subject;		/* a worker or a dodger */
};

struct xs_task_work {
	struct delayed_work work;
	struct xs_context *context;
};

struct xs_context {
	struct dm_target *ti;
	struct xs_array *array;
	struct list_head list;		/* of all tables */
	char label[DM_NAME_LEN];
	u8 uuid[XS_UUID_SIZE];		/* of the array */
	unsigned int nr_words;
	s8 words[XS_MAX_DEVICES];	/* the table's devices by index, or -1 for a dash */
	struct xs_disk disks[XS_MAX_DEVICES];
	unsigned int nr_disks;

	struct rw_semaphore life;	/* written to open; read by status and messages */
	bool resumed;			/* ever */
	bool running;			/* tasks may be queued */

	atomic_t member_bios;		/* in flight, abandoned ones too */
	struct bio_set clones;		/* of long reads */
	struct workqueue_struct *io_wq;
	struct workqueue_struct *submit_wq;
	struct workqueue_struct *task_wq;
	struct xs_work works[XS_WORKERS];
	struct xs_work dodges[XS_DODGERS];
	struct xs_task_work tasks[XS_NR_TASKS];
	struct work_struct event;
};

static inline struct xs_context *xs_context_of(const struct xs_array *array)
{
	return array->owner;
}

static inline struct xs_disk *xs_disk_of(const struct xs_device *dev)
{
	return dev->handle;
}

/* target-bio.c */
int xs_clones_create(struct xs_context *context);
size_t xs_per_bio_size(void);
int xs_target_map(struct dm_target *ti, struct bio *bio);
int xs_target_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *error);

/* target-io.c */
int xs_disk_init(struct xs_disk *disk, struct xs_device *dev);
void xs_disk_exit(struct xs_disk *disk);
bool xs_error_may_pass(blk_status_t status);

/* Waits for the bios that were abandoned. */
void xs_io_drain(struct xs_context *context);

/* target-status.c */
void xs_target_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		      unsigned int maxlen);
int xs_target_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		      unsigned int maxlen);

#endif
