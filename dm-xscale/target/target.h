/* SPDX-License-Identifier: GPL-2.0 */
/*
 * target/ is the device-mapper glue: a table's life, the bios from above, status and
 * messages, and the work items that the engine asks to have run.
 *
 * May call: array background check io journal maps kernel members platform format
 */
#ifndef XS_TARGET_H
#define XS_TARGET_H

#include <linux/dm-ioctl.h>

#include "../array/parse.h"
#include "../kernel/kernel.h"

struct xs_runner {
	struct work_struct work;
	void *subject;		/* a worker or a diverter */
};

struct xs_task_work {
	struct delayed_work work;
	struct xs_context *context;
};

struct xs_context {
	struct dm_target *ti;		/* NULL once the table is gone */
	struct xs_array *array;
	struct list_head list;		/* of all tables */
	char label[DM_NAME_LEN];	/* the mapped device's name */
	u8 uuid[XS_UUID_SIZE];		/* of the array */
	unsigned int nr_words;		/* devices and dashes */
	s8 words[XS_MAX_DEVICES];	/* the table's devices by index, or -1 for a dash */
	struct xs_disk disks[XS_MAX_DEVICES];
	unsigned int nr_disks;
	struct xs_disk_set disk_set;

	struct rw_semaphore life;	/* written to open; read by status and messages */
	bool resumed;			/* ever */
	bool running;			/* tasks may be queued */

	struct bio_set clones;		/* of long reads */
	struct workqueue_struct *io_wq;	/* workers and diverters */
	struct workqueue_struct *task_wq;	/* the tasks */
	struct xs_runner works[XS_WORKERS];
	struct xs_runner diversions[XS_DIVERTERS];
	struct xs_task_work tasks[XS_NR_TASKS];
	struct work_struct event;	/* tells user space */
	struct work_struct reaper;	/* frees this, if a device hangs when the table goes */
};

static inline struct xs_context *xs_context_of(const struct xs_members *members)
{
	return members->owner;
}

/* bio.c */
int xs_clones_create(struct xs_context *context);
size_t xs_per_bio_size(void);
int xs_target_map(struct dm_target *ti, struct bio *bio);
int xs_target_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *error);

/* status.c and messages.c */
void xs_target_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		      unsigned int maxlen);
int xs_target_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		      unsigned int maxlen);

#endif
