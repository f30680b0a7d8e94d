/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the next stretch of a job: stripes to work on, or a run of them that needs no work. */
#ifndef XS_STRETCH_H
#define XS_STRETCH_H

#include "pipeline.h"

/* Turns a range of some unit of progress into the stripes that it works on. */
typedef struct xs_range (*xs_stripes_fn)(void *owner, struct xs_range units);

/* Work that lies ahead. */
struct xs_stretch {
	xs_stripes_fn stripes_of;
	/* Optional.  Moves the end of a window to a better place nearby. */
	void (*round_off)(void *owner, struct xs_range *units);
	void *owner;			/* for those two */
	enum xs_region_set regions;	/* only stripes with a chunk in these need work */
	struct xs_range units;		/* stripes, or steps of a growth */
	u64 all_units;			/* in a whole member */
};

/*
 * Holds a window at the start of a stretch, and narrows @stretch->units to it.
 * That is a run that needs no work, and the result is 0; or it is about @bytes
 * of each member, and the result is 1.  After an error no window is held.
 */
int xs_stretch_next(struct xs_pipeline *pipeline, struct xs_stretch *stretch, u32 bytes);

/* How many bytes of each member the stretch's units stand for. */
u64 xs_stretch_bytes(const struct xs_pipeline *pipeline, const struct xs_stretch *stretch);

/*
 * Does a job on the next window of live stripes from @cursor, and advances that.
 * Returns 1 with the window still held, or 0 if there are no more stripes.
 */
int xs_walk(struct xs_pipeline *pipeline, const struct xs_job *job, enum xs_region_set regions,
	    u32 bytes, u64 *cursor);

#endif
