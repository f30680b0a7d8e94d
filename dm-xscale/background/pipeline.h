/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries background work through a window.  Three worksets take turns, so that the
 * members are reading for one and writing another while the third is summed.
 * They go on turning from one window of a growth into the next.
 */
#ifndef XS_PIPELINE_H
#define XS_PIPELINE_H

#include "../io/io.h"

#define XS_PIPELINE_WORKSETS	3

/* Adds the work on one band of one stripe to a workset. */
typedef int (*xs_unit_fn)(struct xs_workset *work, u64 stripe, struct xs_band band);

struct xs_job {
	xs_unit_fn unit;
	/* Optional.  Looks at a workset once it is summed; fetch errors are then its affair. */
	int (*inspect)(struct xs_workset *work);
	/* Optional.  Called before each workset's direct stores start. */
	int (*before_writing)(void *owner);
	void *owner;		/* what these three work for; see xs_job_owner() */
	unsigned int flags;	/* of its worksets */
	bool logs;	/* some of its stores may be logged */
};

struct xs_pipeline {
	struct xs_io *io;
	struct xs_members *members;
	struct xs_super *sb;
	struct xs_stripe *stripes[2];	/* for the job's use */
	u64 last_bytes;			/* of each member, in the last window */

	struct xs_workspace ws;		/* that the worksets share */
	struct xs_arena memory;		/* each job divides it among @keep and the worksets */
	size_t keep_bytes;		/* for a job that logs */
	struct xs_arena keep;		/* a window's logged cells */
	struct xs_arena lead;		/* what that was, early in the window */
	struct xs_txn *last_txn;	/* the window before */
	bool placing;			/* that is still being put in place, from @keep */
	struct xs_arena freed;		/* its @lead, which it needs no more */
	struct xs_view view;		/* at the window's start */
	struct xs_workset worksets[XS_PIPELINE_WORKSETS];	/* which take turns */
	unsigned int nr_worksets;		/* just two, if a stripe is very wide */
	struct xs_workset *filling;	/* that units are added to */
	struct xs_workset *reading;	/* or NULL */
	const struct xs_job *job;	/* at hand */
	u32 blocks;			/* the widest band that has been found to fit */
	unsigned int logged;		/* stores in the transaction before the filling workset */
	unsigned int turn;		/* how many more make a workset worth starting */
	DECLARE_BITMAP(written, XS_MAX_DEVICES);	/* that have had direct stores */
	int error;			/* the first in this job */
	u64 stored;			/* blocks, for whoever zeroes it */
	struct xs_range spans[XS_MAX_GENERATIONS];	/* scratch */
};

static inline struct xs_pipeline *xs_pipeline_of(const struct xs_workset *work)
{
	return container_of(work->ws, struct xs_pipeline, ws);
}

static inline void *xs_job_owner(const struct xs_workset *work)
{
	return xs_pipeline_of(work)->job->owner;
}

/* Before the superblock is known, there is only an idle arena of @bytes.  That stays its least. */
int xs_pipeline_create_idle(struct xs_pipeline *pipeline, size_t bytes);
int xs_pipeline_create(struct xs_pipeline *pipeline);
void xs_pipeline_destroy(struct xs_pipeline *pipeline);

/* Memory that the holder of the control lock may use while no job runs. */
struct xs_arena *xs_idle_arena(struct xs_pipeline *pipeline);

void xs_pipeline_begin(struct xs_pipeline *pipeline, const struct xs_job *job);

/* Does nothing after an error. */
void xs_pipeline_add(struct xs_pipeline *pipeline, u64 stripe);

/* Whether the window has room to log that many more cells. */
bool xs_pipeline_can_log(struct xs_pipeline *pipeline, struct xs_overwrites cells);

/* Must precede the units that log those. */
void xs_pipeline_will_log(struct xs_pipeline *pipeline, struct xs_overwrites cells);

/* Starts the last direct stores, and leaves the logged ones in the transaction. */
int xs_pipeline_finish(struct xs_pipeline *pipeline);

/* Commits the window's transaction, which the caller has opened, and starts its stores. */
void xs_pipeline_place(struct xs_pipeline *pipeline);

/* Begins another window of the same job, while the stores of the last may be under way. */
void xs_pipeline_continue(struct xs_pipeline *pipeline, const struct xs_view *view);

/* Must come last, also after an error.  Waits for all stores, and does not flush them. */
int xs_pipeline_wait(struct xs_pipeline *pipeline);

#endif
