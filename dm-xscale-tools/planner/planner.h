/* SPDX-License-Identifier: GPL-2.0 */
/*
 * planner/ works out what a growth of a full array will cost, by its own scheme
 * and by others.  It does no I/O.
 *
 * May call: common
 */
#ifndef XSCTL_PLANNER_H
#define XSCTL_PLANNER_H

#include "../common/common.h"

/* One way to do one growth.  Amounts are in chunks. */
struct cost {
	const char *method;
	double moved;
	double journalled;		/* also counted as written */
	double read[XS_MAX_DISKS];
	double written[XS_MAX_DISKS];
	/* How far the worst disk is from the mean, as a share of it, afterwards. */
	double data_skew;		/* of the data that was there before */
	double parity_skew;
};

/* BDR as published, in the paper's notation. */
struct published_bdr {
	unsigned int n_s;		/* stripes in a set */
	unsigned int n_e;		/* rows emptied in a set */
	unsigned int L;			/* the least of them in a stripe */
	unsigned int shifted;		/* blocks that Algorithm 1 moves in a set */
	double Rd;			/* blocks moved over data blocks */
	double Rp;			/* parity blocks changed over data blocks */
};

#define PLAN_MAX_COSTS	8

/* The last growth of a geometry. */
struct growth {
	const struct xs_super *sb;
	const struct xs_geometry *geo;
	struct xs_view before, after;
	unsigned int old_disks, disks;
	unsigned int nr_costs;		/* the array's own scheme comes first */
	struct cost costs[PLAN_MAX_COSTS];
	bool has_bdr;
	struct published_bdr bdr;
};

void growth_init(struct growth *growth, const struct xs_super *sb, const struct xs_geometry *geo);

/* Follows the target's reorganizer through the growth, or through a sample if it is long. */
void cost_of_scheme(const struct growth *growth, struct cost *cost);

/* Each appends to @growth->costs.  The last does so only where the paper applies. */
void add_round_robin(struct growth *growth);
void add_semi_rr(struct growth *growth);
void add_published_bdr(struct growth *growth);

/*
 * Visits the numbers below @count, or long runs of them if they are many.  Start
 * with only @count set.  Each stands for sample_weight() of the whole.
 */
struct sample {
	u64 count;
	u64 taken;
};

bool sample_next(struct sample *sample, u64 *n);

static inline double sample_weight(const struct sample *sample)
{
	return (double)sample->count / sample->taken;
}

double skew(const double *amounts, unsigned int disks);

#endif
