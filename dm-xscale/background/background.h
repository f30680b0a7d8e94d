/* SPDX-License-Identifier: GPL-2.0 */
/*
 * background/ has the work that the array does by itself: growth, rebuild, resync and
 * scrub.  This file says which comes next, and how fast.
 *
 * It is done under the control lock, one window of the gate's at a time, and between
 * those nothing is held.  So pausing it, starving it or stopping the array blocks no
 * I/O.  Only one kind runs at a time; in particular a growth waits for a rebuild,
 * whose cursor therefore sees stripes that stay as they are.
 *
 * May call: io journal maps members platform format
 */
#ifndef XS_BACKGROUND_H
#define XS_BACKGROUND_H

#include "rebuild.h"
#include "reorganizer.h"
#include "scrub.h"

#define XS_SWEEP_MS	3000

/* In order of precedence. */
enum xs_action {
	XS_ACTION_RESYNC,
	XS_ACTION_REBUILD,
	XS_ACTION_GROW,
	XS_ACTION_SCRUB,
	XS_ACTION_REPAIR,
	XS_ACTION_IDLE,
};

/* Keeps the work to its rate.  Times are in ms. */
struct xs_pace {
	u64 busy_until;			/* the array counts as in use */
	u64 last_start;			/* of a window */
};

struct xs_background {
	struct xs_io *io;
	struct xs_members *members;
	struct xs_super *sb;
	struct xs_pipeline pipeline;	/* that all the jobs share */
	struct xs_rebuild rebuild;
	struct xs_growth growth;
	struct xs_scrub scrub;
	struct xs_pace pace;

	bool paused;			/* by the owner, or by itself */
	int error;			/* that made it pause itself */
	enum xs_action accepting;	/* the work that may give up what it cannot read */
	unsigned int doubts;		/* that the written map has raised since the last window */
	u64 next_sweep;			/* ms */
	u64 last_save;			/* of the progress, in ms */
};

void xs_background_init(struct xs_background *background, struct xs_io *io);

/* These three may be called at any time, and may be slightly out of date. */
enum xs_action xs_action(struct xs_background *background);
bool xs_held_up(struct xs_background *background, enum xs_action action);
void xs_progress(struct xs_background *background, enum xs_action action, u64 *done, u64 *total);

/* Does the chores that no pause holds up.  Returns whether the array can do more than that. */
bool xs_background_tidy(struct xs_background *background);

/* Does at most one window.  Returns in how many ms to call it again. */
unsigned int xs_background_step(struct xs_background *background);

/* Records how far the growth, the rebuilds and the scrub have come. */
int xs_save_progress(struct xs_background *background);

/* The part of that between the checkpoint and the commit. */
void xs_note_progress(struct xs_background *background);

#endif
