/* SPDX-License-Identifier: GPL-2.0 */
/* The device-mapper target: what ties an array to a table, and supplies platform.h. */
#ifndef XS_TARGET_H
#define XS_TARGET_H

#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/dm-bufio.h>
#include <linux/dm-ioctl.h>
#include <linux/workqueue.h>

#include "parse.h"

#define XS_CACHED_BLOCKS	1024

struct xs_disk {
	struct dm_dev *dev;
	struct dm_bufio_client *cache;
};

struct xs_work {
	struct work_struct work;
	void *subject;		/* a worker or a dodger */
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

	struct rw_semaphore life;	/* written to open and close; read by status and messages */
	bool resumed;			/* ever */
	bool running;			/* background work may be queued */

	struct bio_set bios;		/* to the devices */
	struct bio_set clones;		/* of long reads */
	struct workqueue_struct *io_wq;
	struct workqueue_struct *background_wq;
	struct xs_work works[XS_WORKERS];
	struct xs_work dodges[XS_DODGERS];
	struct delayed_work background;
	struct work_struct event;

	/* The latest to come into the cache: block << 8 | 1 + the device's index, or 0. */
	atomic64_t cached[XS_CACHED_BLOCKS];
	atomic_t next_cached;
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
int xs_io_create(struct xs_context *context);
void xs_io_destroy(struct xs_context *context);

/* target-cache.c */
int xs_cache_create(struct xs_disk *disk);
void xs_cache_destroy(struct xs_disk *disk);

/* target-status.c */
void xs_target_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		      unsigned int maxlen);
int xs_target_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		      unsigned int maxlen);

#endif
