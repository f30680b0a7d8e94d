/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How check disks plug in.  This is all that the layers know of them: they call it while
 * @members->side is set, which changes only while the gate holds off all I/O.
 */
#ifndef XS_SIDE_H
#define XS_SIDE_H

#include "../platform/arena.h"

struct xs_target;

struct xs_side {
	/* Before any write of these blocks of a member begins. */
	void (*will_write)(const struct xs_side *side, u64 block, u32 blocks);

	/* Looks at a read that could go straight to @target->dev, and may send it elsewhere. */
	void (*route)(const struct xs_side *side, const struct xs_cell *cell, u64 sector,
		      u32 sectors, struct xs_target *target);
	/* If that has set @target->side.  Safe in an interrupt. */
	void (*read_done)(const struct xs_side *side, const struct xs_target *target);

	/* The rest is background work, which lends memory.  Returns in how many ms it is due. */
	unsigned int (*review)(const struct xs_side *side, struct xs_arena *arena);
	bool (*wants_to_build)(const struct xs_side *side);
	/* Returns the bytes that it has read from each member. */
	u32 (*build)(const struct xs_side *side, struct xs_arena *arena);
};

/* What a transfer adds to a device's load: its blocks, and some for getting there. */
static inline int xs_weight(u32 blocks)
{
	return blocks + 16;
}

#endif
