/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The written map's blocks in memory: loading them, writing them back, and keeping
 * track of those in doubt.  Only written-map.c uses this.
 */
#ifndef XS_MAP_CACHE_H
#define XS_MAP_CACHE_H

#include "written-map.h"

/* Blocks are numbered through all the bands. */
struct xs_map_block {
	struct xs_map_block *next;	/* in its bucket */
	struct xs_map_block *after;	/* in its shard's ring */
	u32 number;			/* unless it is free */
	bool used;			/* since it was last considered for eviction */
	bool changed;			/* since it was last copied to be written */
	bool pinned;			/* the replicas may lack what it has */
	u8 data[XS_BLOCK] __aligned(8);
};

static inline bool xs_map_group_exists(struct xs_map *map, u32 group)
{
	/* Pairs with xs_map_prepare(), so that the group's blocks are there to read. */
	return test_bit_acquire(group, map->groups);
}

void xs_map_cache_init(struct xs_map *map);
int xs_map_cache_create(struct xs_map *map);
void xs_map_cache_destroy(struct xs_map *map);
void xs_map_cache_reset(struct xs_map *map);

/* Unless there is an error, the block stays as it is until it is put. */
int xs_map_get_block(struct xs_map *map, u32 number, bool nowait, struct xs_map_block **block);
void xs_map_put_block(struct xs_map *map, u32 number);

/* Likewise, for the caller alone to change.  -ENOSPC: write back, and try again. */
int xs_map_begin_change(struct xs_map *map, u32 number, struct xs_map_block **block);
void xs_map_end_change(struct xs_map *map, u32 number);

/* Writes blocks with no bit set, durably, past the cache. */
int xs_map_write_zeros(struct xs_map *map, u32 number, u32 end);

#endif
