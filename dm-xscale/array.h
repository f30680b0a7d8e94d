/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An array, and its life: created with the table, opened at each resume, closed
 * at each suspend.
 *
 * Locks are taken in this order: control, the gate, stripes, mend.lock,
 * journal.full_lock, journal.checkpoint_lock, map.write_lock, one map shard,
 * members.super_lock, and then any one spinlock.
 */
#ifndef XS_ARRAY_H
#define XS_ARRAY_H

#include "../codes/window-policy.h"
#include "background.h"
#include "bad-blocks.h"
#include "check-disks.h"
#include "labels.h"
#include "lost-list.h"
#include "mend.h"
#include "regions.h"
#include "request.h"
#include "written-map.h"

/* 256 MiB.  Where a stream changes lanes, one stripe may be written in two parts. */
#define XS_DEFAULT_LANE_SHIFT	19

/* 4 MiB of the written map. */
#define XS_DEFAULT_MAP_BLOCKS	1024

/* What the table says. */
struct xs_params {
	const struct xs_layout *layout;
	const struct xs_scheme *scheme;		/* or NULL */
	enum xs_consistency consistency;	/* or 0 */
	u32 chunk_size;
	u32 sector_size;
	u64 sectors;
	unsigned int max_disks;			/* devices, and places left for missing ones */
	char name[XS_NAME_SIZE];
	u8 uuid[XS_UUID_SIZE];
	u64 least_events;			/* that the array is known to have reached */
	u64 host;				/* tells this machine from others, or 0 */
	bool has_uuid;
	bool assemble_only;
	bool force;
	bool holes;				/* some member has been given holes */
	bool readonly;

	size_t arena_bytes;			/* for a worker; the conveyor has three times it */
	u32 window_bytes;			/* of each member, at most */
	u32 map_blocks;				/* that are cached */
	unsigned int lane_shift;		/* log2 of a run of sectors that share a lane */
};

struct xs_array {
	struct xs_params params;
	const char *label;		/* for the log */
	void *owner;			/* the platform's */
	struct xs_device *devices;
	unsigned int nr_devices;
	unsigned int max_slots;
	unsigned int chunk_shift;	/* log2 of the sectors in a chunk */

	struct mutex control;		/* background work, and changes to who is who */
	bool open;
	bool creating;			/* the devices are blank */
	bool logs_cells;		/* journal mode, with parity */
	bool tracks_dirty;		/* bitmap mode, with parity */

	struct xs_super sb;
	seqlock_t bad_lock;		/* the superblock's bad list */
	unsigned int bad_additions;
	struct xs_lost_list lost;
	u64 holes_made;			/* under the super_lock */
	struct xs_geometry geo;
	struct xs_members members;
	struct xs_gate gate;
	struct xs_map map;
	struct xs_regions regions;
	struct xs_journal journal;
	struct xs_queue queue;
	struct xs_mend mend;
	struct xs_background background;
	struct xs_checks checks;
};

/* An array that has never been opened, or could not be, counts as failed too. */
static inline bool xs_failed(const struct xs_array *array)
{
	return READ_ONCE(array->members.failed);
}

static inline unsigned int xs_lane_at(const struct xs_array *array, u64 sector)
{
	return sector >> array->params.lane_shift & (XS_LANES - 1);
}

/* Tells background work that the array is in use. */
static inline void xs_note_io(struct xs_array *array)
{
	if (!READ_ONCE(array->background.saw_io))
		WRITE_ONCE(array->background.saw_io, true);
}

/* Afterwards, fill in @label, @owner, and each device's handle, name and sizes. */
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

/* Reads the superblocks, takes the census, and checks the table against it. */
int xs_survey(struct xs_array *array, bool opening);
size_t xs_survey_bytes(unsigned int devices);

/* Logs each device that is left out, and why. */
void xs_report_left_out(struct xs_array *array);

#endif
