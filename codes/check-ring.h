/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ring code of check disks.  Among @n members, segment j is the XOR of the
 * cells of members j and j + 1, and the last one closes the ring.  So a cell can
 * be had from its member, or from a neighbour's cell and the segment between.
 */
#ifndef XS_CHECK_RING_H
#define XS_CHECK_RING_H

#include "code.h"

#define XS_MAX_CHECK_DISKS	8
#define XS_UNREACHABLE		U32_MAX
#define XS_SLOWEST_RATE		1000

enum xs_way {
	XS_WAY_DIRECT,
	XS_WAY_BEFORE,		/* from the cell of the member before */
	XS_WAY_AFTER,
};

struct xs_ways {
	/* In: what it costs to read each.  Out, in @cell: to get it the best way. */
	u32 cell[XS_MAX_DISKS];
	u32 segment[XS_MAX_DISKS];
	u8 way[XS_MAX_DISKS];
};

/* Finds the cheapest way to each cell.  Following the ways always ends at a direct one. */
void xs_find_ways(struct xs_ways *ways, unsigned int n);

/* The member that a way from @member leads to, and in @segment the one that it crosses. */
unsigned int xs_follow_way(enum xs_way way, unsigned int member, unsigned int n,
			   unsigned int *segment);

struct xs_check_disk {
	u64 total;		/* of the load values placed on it */
	u32 rate;		/* up to XS_SLOWEST_RATE; less for a faster disk */
	u32 room;		/* in segments */
};

/* What a segment may take off its members: half the difference of their response times. */
u64 xs_load_value(const struct xs_check_disk *disk, u32 response, u32 next_response);

/*
 * Chooses a disk for each of @n segments: the one with the least total so far,
 * apart from those of its neighbours if there is another with room.  The disks
 * must have room for all of them.
 */
void xs_place_segments(struct xs_check_disk *disks, unsigned int nr_disks, const u32 *responses,
		       unsigned int n, u8 *choices);

#endif
