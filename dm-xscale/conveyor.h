/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries background work through a window.  Two plans take turns, so that the
 * members are reading for one while the other is summed and written.
 */
#ifndef XS_CONVEYOR_H
#define XS_CONVEYOR_H

#include "plan.h"
#include "regions.h"

/* Adds the work on one band of one stripe to a plan. */
typedef int (*xs_unit_fn)(struct xs_plan *plan, u64 stripe, struct xs_band band);

struct xs_job {
	xs_unit_fn unit;
	/* Optional.  Looks at a plan once it is summed; fetch errors are then its affair. */
	int (*inspect)(struct xs_plan *plan);
};

struct xs_conveyor {
	struct xs_workspace ws;
	struct xs_plan plans[2];
	struct xs_plan *filling;
	struct xs_plan *reading;	/* or NULL */
	const struct xs_job *job;
	u32 blocks;			/* the widest band that has been found to fit */
	unsigned int logged;		/* stores in the transaction before the filling plan */
	int error;
	u64 stored;			/* blocks, for whoever zeroes it */
	struct xs_range spans[XS_MAX_GENERATIONS];
};

int xs_conveyor_create(struct xs_array *array);
void xs_conveyor_destroy(struct xs_array *array);

/* Memory that the holder of the control lock may use while no job runs. */
struct xs_arena *xs_idle_arena(struct xs_array *array);

/* The rest need the control lock. */
void xs_conveyor_begin(struct xs_array *array, const struct xs_job *job);

/* Does nothing after an error. */
void xs_conveyor_add(struct xs_array *array, u64 stripe);

/* Completes all direct stores, unflushed, and leaves logged ones in the transaction. */
int xs_conveyor_finish(struct xs_array *array);

/* Turns a range of some unit of progress into the stripes that it works on. */
typedef struct xs_range (*xs_stripes_fn)(struct xs_array *array, struct xs_range units);

/* A stretch of work that lies ahead. */
struct xs_course {
	xs_stripes_fn stripes_of;
	/* Optional.  Moves the end of a window to a better place nearby. */
	void (*round_off)(struct xs_array *array, struct xs_range *units);
	enum xs_region_set regions;	/* only stripes with a chunk in these need work */
	struct xs_range units;
	u64 all_units;			/* in a whole member */
};

/*
 * Holds a window at the start of a course, and narrows @course->units to it.
 * That is a run that needs no work, and the result is 0; or it is about @bytes
 * of each member, and the result is 1.  After an error no window is held.
 */
int xs_course_next(struct xs_array *array, struct xs_course *course, u32 bytes);

/* How many bytes of each member the course's units stand for. */
u64 xs_course_bytes(const struct xs_array *array, const struct xs_course *course);

#endif
