/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Background work: which comes next, and how fast.
 *
 * It is done under the control lock, one window of the gate's at a time, and between
 * those nothing is held.  So pausing it, starving it or stopping the array blocks no
 * I/O.  Only one kind runs at a time; in particular a growth waits for a rebuild,
 * whose cursor therefore sees stripes that stay as they are.
 */
#ifndef XS_BACKGROUND_H
#define XS_BACKGROUND_H

#include "conveyor.h"
#include "written-map.h"

/* In order of precedence. */
enum xs_action {
	XS_ACTION_RESYNC,
	XS_ACTION_REBUILD,
	XS_ACTION_GROW,
	XS_ACTION_SCRUB,
	XS_ACTION_REPAIR,
	XS_ACTION_IDLE,
};

struct xs_scrub {
	struct xs_scrub_record record;
	bool passed;			/* the tail is past all records of this window */
	bool untestable;
	bool holes_left;		/* some may be behind its cursor */
	u64 holes_made;			/* by the array, when it began */
	struct xs_map_mending map;
	spinlock_t lock;		/* the damage list */
	unsigned int nr_damage;
	struct xs_range damage[XS_MAX_DAMAGE];
	void **trial;			/* by slot */
	void *spare;
};

struct xs_background {
	struct xs_conveyor conveyor;
	struct xs_stripe *stripes[2];

	bool paused;
	int error;			/* that made it pause itself */
	enum xs_action accepting;	/* the work that may give up what it cannot read */
	unsigned int doubts;		/* that the written map has raised since the last window */
	bool saw_io;
	u64 busy_until;			/* these three are in ms */
	u64 next_sweep;
	u64 last_start;
	u64 last_bytes;			/* of each member, in the last window */

	atomic64_t resynced;		/* stripes with lower IDs are */
	struct xs_map_mending heir_map;
	u64 heirs;			/* the members that this window rebuilds */
	bool partial;			/* they need only the missed regions */
	u64 last_save;			/* ms */
	u64 rebuilt;			/* sectors */

	struct xs_view to;		/* what the window will make of the view */
	bool unmarked;			/* the last window awaits its flush and marker */
	u64 short_course;		/* steps of the next, if the last gave way to a request */
	u64 post;			/* where the next marker goes */
	unsigned int stripe_moves;	/* chunks, in the stripe last planned */
	u64 moved;			/* sectors */

	struct xs_scrub scrub;
};

int xs_background_create(struct xs_array *array);
void xs_background_destroy(struct xs_array *array);

/* Does at most one window.  Returns in how many ms to call it again. */
unsigned int xs_background_run(struct xs_array *array);

/* These three need no lock, and may be slightly out of date. */
enum xs_action xs_action(struct xs_array *array);
bool xs_held_up(struct xs_array *array, enum xs_action action);
void xs_progress(struct xs_array *array, enum xs_action action, u64 *done, u64 *total);

/* All the rest need the control lock. */

/* Whether the owner has accepted loss for the work at hand. */
bool xs_loss_accepted(struct xs_array *array);

/* Records how far the growth, the rebuilds and the scrub have come. */
int xs_save_progress(struct xs_array *array);

/* The part of that between the checkpoint and the commit.  Needs the super_lock. */
void xs_note_progress(struct xs_array *array);

/*
 * Each does one window of about @bytes of each member, or ends the work, and sets
 * @background.last_bytes.
 */
int xs_resync_window(struct xs_array *array, u32 bytes);
int xs_rebuild_window(struct xs_array *array, u32 bytes);
int xs_grow_window(struct xs_array *array, u32 bytes);
int xs_scrub_window(struct xs_array *array, u32 bytes);

/*
 * Does a job on the next window of live stripes from @cursor, and advances that.
 * Returns 1 with the window still held, or 0 if there are no more stripes.
 */
int xs_walk(struct xs_array *array, const struct xs_job *job, enum xs_region_set regions,
	    u32 bytes, u64 *cursor);

/* Adds a band of @stripe to a plan, as it differs between its view and @background.to. */
int xs_plan_change(struct xs_plan *plan, u64 stripe, struct xs_band band);

/* Adds the chunks that those steps reorganize to the missed map, if a device could come back. */
void xs_miss_steps(struct xs_array *array, struct xs_range steps);

/*
 * Lists the sectors that are lost because force has taken back members that are behind,
 * and in a writable array brings those up to date: by decoding, or else with holes.
 */
int xs_catch_up(struct xs_array *array);

/* The heir to work on, or NULL: the furthest along of those that restore redundancy. */
struct xs_device *xs_first_heir(struct xs_array *array);

void xs_scrub_start(struct xs_array *array, bool repair, bool trust_data);

/* From and to the superblock in memory.  The second needs the super_lock. */
void xs_scrub_load(struct xs_array *array);
void xs_scrub_save(struct xs_array *array);

/* Whether a scrub is under way that is to overwrite nothing that can be read. */
bool xs_scrub_checking(struct xs_array *array);

/* Counts a block of the written map that has been put right, but perhaps not for @doubtful. */
void xs_scrub_count_mended(struct xs_array *array, const struct xs_range *doubtful);

#endif
