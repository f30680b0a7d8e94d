/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Moving within a row, as FastScale and Xscale do.
 *
 * When @old disks grow to @disks, a row gets a window of disks - old
 * neighbouring cells, which begins at disk @start and may wrap around.  The
 * k-th old disk inside the window hands its cell to the k-th new disk outside
 * it.  That leaves exactly the window empty.
 *
 *	start = 2, old = 3, disks = 5:	a b c . .  ->  a b [. .] c
 */
#ifndef XS_WINDOW_H
#define XS_WINDOW_H

#include "arith.h"

struct xs_window {
	unsigned int start;
	unsigned int old;
	unsigned int disks;
};

/* Counts cells from the window's start; those inside come first. */
static inline unsigned int xs_window_index(struct xs_window w, unsigned int disk)
{
	return xs_wrap(disk + w.disks - w.start, w.disks);
}

static inline unsigned int xs_window_disk(struct xs_window w, unsigned int index)
{
	return xs_wrap(w.start + index, w.disks);
}

static inline bool xs_window_holds(struct xs_window w, unsigned int disk)
{
	return xs_window_index(w, disk) < w.disks - w.old;
}

/* All the cells that move in a row go the same distance. */
static inline unsigned int xs_window_distance(struct xs_window w)
{
	if (w.start > w.old)
		return max(w.old, w.start - w.old);
	return max(w.old - w.start, w.disks - w.old);
}

/* Where the cell of old @disk goes. */
static inline unsigned int xs_window_move(struct xs_window w, unsigned int disk)
{
	return disk + (xs_window_holds(w, disk) ? xs_window_distance(w) : 0);
}

/* Where the cell of @disk, which is outside the window, came from. */
static inline unsigned int xs_window_origin(struct xs_window w, unsigned int disk)
{
	return disk < w.old ? disk : disk - xs_window_distance(w);
}

/*
 * The move as a permutation of all the disks.  A new disk's number on the way
 * in stands for the new cell of that rank.
 */
static inline unsigned int xs_window_forward(struct xs_window w, unsigned int disk)
{
	return disk < w.old ? xs_window_move(w, disk) : xs_window_disk(w, disk - w.old);
}

static inline unsigned int xs_window_backward(struct xs_window w, unsigned int disk)
{
	if (xs_window_holds(w, disk))
		return w.old + xs_window_index(w, disk);
	return xs_window_origin(w, disk);
}

#endif
