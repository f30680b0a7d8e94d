/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Working memory that is set aside when the table is loaded, so that I/O never
 * waits for the allocator.  Blocks are dealt out from the bottom and descriptors
 * from the top.  To free, go back to an earlier copy of the arena.
 */
#ifndef XS_ARENA_H
#define XS_ARENA_H

#include "platform.h"

struct xs_arena {
	void *base;
	size_t size;
	size_t low;
	size_t high;
};

static inline void xs_arena_reset(struct xs_arena *arena)
{
	arena->low = 0;
	arena->high = arena->size;
}

static inline int xs_arena_create(struct xs_arena *arena, size_t size)
{
	arena->size = round_up(size, XS_BLOCK);
	arena->base = xs_alloc_blocks(arena->size);
	xs_arena_reset(arena);
	return arena->base ? 0 : -ENOMEM;
}

static inline void xs_arena_destroy(struct xs_arena *arena)
{
	xs_free(arena->base);
}

static inline size_t xs_arena_left(const struct xs_arena *arena)
{
	return arena->high - arena->low;
}

/* Deals out @size bytes, a multiple of the block that @from has left, as an arena. */
static inline void xs_arena_split(struct xs_arena *from, struct xs_arena *part, size_t size)
{
	part->base = from->base + from->low;
	part->size = size;
	from->low += size;
	xs_arena_reset(part);
}

/* Both return NULL if there is no room, and neither zeroes. */
static inline void *xs_arena_blocks(struct xs_arena *arena, u32 blocks)
{
	size_t size = (size_t)blocks << XS_BLOCK_SHIFT;

	if (size > xs_arena_left(arena))
		return NULL;
	arena->low += size;
	return arena->base + arena->low - size;
}

static inline void *xs_arena_take(struct xs_arena *arena, size_t size)
{
	size = round_up(size, sizeof(u64));
	if (size > xs_arena_left(arena))
		return NULL;
	arena->high -= size;
	return arena->base + arena->high;
}

#endif
