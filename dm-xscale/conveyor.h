/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries background work through a window.  Three plans take turns, so that the
 * members are reading for one and writing another while the third is summed.
 * They go on turning from one window of a growth into the next.
 */
#ifndef XS_CONVEYOR_H
#define XS_CONVEYOR_H

#include "plan.h"
#include "regions.h"

#define XS_CONVEYOR_PLANS	3

/* Adds the work on one band of one stripe to a plan. */
typedef int (*xs_unit_fn)(struct xs_plan *plan, u64 stripe, struct xs_band band);

struct xs_job {
	xs_unit_fn unit;
	/* Optional.  Looks at a plan once it is summed; fetch errors are then its affair. */
	int (*inspect)(struct xs_plan *plan);
	/* Optional.  Called before each plan's direct stores start. */
	int (*before_writing)(struct xs_array *array);
	unsigned int flags;	/* of its plans */
	bool logs;	/* some of its stores may be logged */
};

struct xs_conveyor {
	struct xs_workspace ws;
	struct xs_arena memory;		/* each job divides it among @keep and the plans */
	size_t keep_bytes;
	struct xs_arena keep;		/* a window's logged cells */
	struct xs_arena lead;		/* what that was, early in the window */
	struct xs_txn *last_txn;	/* the window before */
	bool placing;			/* that is still being put in place, from @keep */
	struct xs_arena freed;		/* its @lead, which it needs no more */
	struct xs_view view;		/* at the window's start */
	struct xs_plan plans[XS_CONVEYOR_PLANS];
	unsigned int nr_plans;		/* just two, if a stripe is very wide */
	struct xs_plan *filling;
	struct xs_plan *reading;	/* or NULL */
	const struct xs_job *job;
	u32 blocks;			/* the widest band that has been found to fit */
	unsigned int logged;		/* stores in the transaction before the filling plan */
	unsigned int turn;		/* how many more make a plan worth starting */
	DECLARE_BITMAP(written, XS_MAX_DEVICES);	/* that have had direct stores */
	int error;
	u64 stored;			/* blocks, for whoever zeroes it */
	struct xs_range spans[XS_MAX_GENERATIONS];
};

/* Before the superblock is known, there is only an idle arena that is enough to read it. */
int xs_conveyor_create_idle(struct xs_array *array);
int xs_conveyor_create(struct xs_array *array);
void xs_conveyor_destroy(struct xs_array *array);

/* Memory that the holder of the control lock may use while no job runs. */
struct xs_arena *xs_idle_arena(struct xs_array *array);

/* The rest need the control lock. */
void xs_conveyor_begin(struct xs_array *array, const struct xs_job *job);

/* Does nothing after an error. */
void xs_conveyor_add(struct xs_array *array, u64 stripe);

/* Whether the window has room to log that many more cells. */
bool xs_conveyor_can_log(struct xs_array *array, struct xs_overwrites cells);

/* Must precede the units that log those. */
void xs_conveyor_will_log(struct xs_array *array, struct xs_overwrites cells);

/* Starts the last direct stores, and leaves the logged ones in the transaction. */
int xs_conveyor_finish(struct xs_array *array);

/* Commits the window's transaction, which the caller has opened, and starts its stores. */
void xs_conveyor_place(struct xs_array *array);

/* Begins another window of the same job, while the stores of the last may be under way. */
void xs_conveyor_continue(struct xs_array *array, const struct xs_view *view);

/* Must come last, also after an error.  Waits for all stores, and does not flush them. */
int xs_conveyor_wait(struct xs_array *array);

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
