/* SPDX-License-Identifier: GPL-2.0 */
/* The arrays that are running or that a pool has disks of, and the order to start them in. */
#ifndef XSCTL_CANDIDATES_H
#define XSCTL_CANDIDATES_H

#include "assembly.h"

struct candidate {
	u8 uuid[XS_UUID_SIZE];
	struct text name;
	bool running;
	bool taken;		/* candidates_next() has given it out */
	enum fitness fitness;	/* unless it is running */
	u64 created;
};

/* Start with an empty one, and free @list. */
struct candidates {
	unsigned int nr;
	struct candidate *list;
};

/* Running arrays hold their disks, so a scan passes those by. */
int candidates_add_running(struct candidates *all);

/* Adds the pool's arrays, and judges afresh all that have not been taken. */
void candidates_add_pool(struct candidates *all, const struct pool *pool);

/*
 * Takes the next, or gives NULL.  An array that lacks disks may find them inside
 * another, so the whole ones come first, and then the older.
 */
struct candidate *candidates_next(struct candidates *all);

/* Whether another array of the same name is running, or is at least that fit. */
bool candidate_has_rival(const struct candidates *all, const struct candidate *candidate,
			 enum fitness least);

#endif
