/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The written map: one bit for each chunk, clear while the chunk is blank.
 *
 * The map is cut into bands of as many bits as a member has rows.  Band k lies
 * on members k to k + redundancy, so a growth only adds bands.  A band's blocks
 * are first written out, a group at a time, when a bit in them is to be set;
 * until the superblock lists a group, all its bits are clear.
 *
 * Bits change only by committed transactions, so either value of a bit is safe
 * on disk at any time, and replay makes the replicas agree.  Changed blocks are
 * kept apart from the block cache until they are written back, because the
 * cache may write a block while its checksums are out of date.
 */
#ifndef XS_WRITTEN_MAP_H
#define XS_WRITTEN_MAP_H

#include "platform.h"

#define XS_MAP_SHARDS	8
#define XS_MAP_BUCKETS	8	/* in each */

struct xs_map_block;

/* Blocks are dealt out to the shards by their numbers. */
struct xs_map_shard {
	struct rw_semaphore lock;	/* the lists, their bits, and filling the map's @words */
	struct xs_map_block *changed[XS_MAP_BUCKETS];
	struct xs_map_block *unused;
} ____cacheline_aligned_in_smp;

struct xs_map {
	struct xs_map_shard shards[XS_MAP_SHARDS];
	struct mutex write_lock;	/* writing blocks to the members; @scratch */
	void *scratch;

	atomic64_t *words;		/* recent lookups, read without a lock */
	u32 nr_words;

	u32 band_blocks;
	u32 group_blocks;
	DECLARE_BITMAP(groups, XS_MAX_DISKS * XS_MAP_GROUPS);	/* durably written out */
	u32 suspect;			/* 1 + a block that has a bad replica, or 0 */
};

void xs_map_init(struct xs_map *map);
int xs_map_create(struct xs_array *array);
void xs_map_destroy(struct xs_array *array);

/* Forgets all that is in memory, and starts again from the superblock. */
void xs_map_reset(struct xs_array *array);

/* Returns 1 if written, 0 if blank, -EIO, or with @nowait -EWOULDBLOCK. */
int xs_map_test(struct xs_array *array, u64 chunk, bool nowait);

/* Advances @chunks->start to the first written chunk, or to the end. */
int xs_map_find(struct xs_array *array, struct xs_range *chunks);

/* Writes out the groups that hold these bits.  Do this before logging that they are set. */
int xs_map_prepare(struct xs_array *array, struct xs_range chunks);

int xs_map_apply(struct xs_array *array, struct xs_range chunks, bool written);

/* Makes all changes durable, and settles. */
int xs_map_write_back(struct xs_array *array);

/*
 * Makes every replica of some blocks, an heir's too, equal to the first good
 * one.  Advances @cursor, from 0, over the map.  Returns 1 if there is more.
 */
int xs_map_mend(struct xs_array *array, u32 *cursor);

/* Does that for a block in which a lookup has met a bad replica, if there is one. */
void xs_map_mend_suspect(struct xs_array *array);

#endif
