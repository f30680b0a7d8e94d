/* SPDX-License-Identifier: GPL-2.0 */
/*
 * array/ puts the layers together.  It has an array's life, which is created with the
 * table, opened at each resume and closed at each suspend; and the owner's commands.
 *
 * Locks are taken in this order: control, the gate, stripes, the mender's, the journal's
 * full_lock and checkpoint_lock, the map's write_lock, a shard's load_lock and lock,
 * super_lock, remap_lock or the lost list's, and then any one spinlock.
 *
 * May call: background check io journal maps members platform format
 */
#ifndef XS_ARRAY_H
#define XS_ARRAY_H

#include "../background/background.h"
#include "../check/check.h"

struct xs_array {
	struct xs_members members;	/* the devices, the superblock and the gate */
	struct xs_maps maps;		/* what is blank, dirty, missed or lost */
	struct xs_journal journal;
	struct xs_io io;		/* reads and writes */
	struct xs_background background;
	struct xs_checks checks;	/* check disks, if there are any */
	bool open;			/* between a resume that has worked, and a suspend */
	bool creating;			/* the devices are blank */
};

static inline struct xs_array *xs_array_of(struct xs_members *members)
{
	return container_of(members, struct xs_array, members);
}

/* Afterwards, fill in the members' @label and @owner, and each device's handle, name and sizes. */
struct xs_array *xs_array_create(const struct xs_params *params, unsigned int nr_devices);

/*
 * Reads the superblocks, checks the parameters against them, and sets aside all
 * the memory that the array needs.  Writes nothing, so the array may be running
 * under another table meanwhile.
 */
int xs_array_prepare(struct xs_array *array);

/*
 * Creates or assembles the array, and recovers from a crash.  Returns -EUCLEAN
 * if only force would start it.  After an error it fails all requests.
 */
int xs_array_open(struct xs_array *array);

/* Does a task's round.  Returns in how many ms to call it again. */
unsigned int xs_task_run(struct xs_array *array, enum xs_task task);

/* Needs all requests to have ended, and the workers and the tasks to be still. */
void xs_array_close(struct xs_array *array);

void xs_array_destroy(struct xs_array *array);

#endif
