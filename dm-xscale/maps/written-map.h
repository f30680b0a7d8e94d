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
 * on disk at any time, and replay makes the replicas agree.
 *
 * A block is read from all its replicas.  If they disagree, or some sector is on
 * none, it is in doubt: lookups in it return -EUCLEAN, and nothing is written to
 * it, until the evidence has been weighed and xs_map_decide() called.
 */
#ifndef XS_WRITTEN_MAP_H
#define XS_WRITTEN_MAP_H

#include "map-replicas.h"

#define XS_MAP_SHARDS	8
#define XS_MAP_BUCKETS	32	/* in each */

struct xs_map_block;

/* Blocks are dealt out to the shards by their numbers. */
struct xs_map_shard {
	struct mutex load_lock;		/* bringing a block in; @replicas */
	struct xs_replicas replicas;
	struct rw_semaphore lock;	/* the rest, the blocks, and filling the map's @words */
	struct xs_map_block *buckets[XS_MAP_BUCKETS];
	struct xs_map_block *blocks;	/* all, in a ring; this is the next to consider evicting */
	unsigned int nr_blocks;
	unsigned int nr_pinned;		/* changed, or being written back */
} ____cacheline_aligned_in_smp;

struct xs_map {
	struct xs_members *members;
	struct xs_super *sb;
	struct xs_regions *regions;	/* for a replica that lacks the missed ones */

	struct xs_map_shard shards[XS_MAP_SHARDS];
	struct xs_map_block *cache;	/* the blocks that were set aside at the start */
	u32 cache_blocks;		/* in that */

	struct mutex write_lock;	/* writing blocks to the members; the next two */
	void *outgoing;			/* sealed copies of the blocks */
	struct xs_transfer *xfers;	/* for each of their replicas */

	atomic64_t *words;		/* recent lookups, read without a lock */
	u32 nr_words;

	u32 band_blocks;		/* in one replica of a band */
	u32 group_blocks;		/* in a group */
	u32 nr_blocks;			/* at the most members that the table allows */
	DECLARE_BITMAP(groups, XS_MAX_DISKS * XS_MAP_GROUPS);	/* durably written out */

	unsigned long *doubted;		/* blocks whose evidence is to be weighed */
	unsigned long *undecided;	/* blocks for which that was in vain */
	unsigned long *outdated;	/* blocks that replay could not bring up to date */
	bool any_doubted;		/* perhaps */
	bool discarded;			/* the superblocks allow for chunks that were blanked */
};

/* A pass over the map. */
struct xs_map_mending {
	u32 cursor;			/* from 0 */
	bool repair;			/* overwrite a whole replica that is known to be wrong */
	u64 mismatches;			/* blocks with such a replica */
};

void xs_map_init(struct xs_map *map, struct xs_members *members, struct xs_regions *regions);
int xs_map_create(struct xs_map *map);
void xs_map_destroy(struct xs_map *map);

/* Forgets all that is in memory, and starts again from the superblock. */
void xs_map_reset(struct xs_map *map);

/* Returns 1 if written, 0 if blank, an error, or with @nowait -EWOULDBLOCK. */
int xs_map_test(struct xs_map *map, u64 chunk, bool nowait);

/* Advances @chunks->start to the first written chunk, or to the end. */
int xs_map_find(struct xs_map *map, struct xs_range *chunks);

/* Makes sure that these bits can change.  Do this before logging that they do. */
int xs_map_prepare(struct xs_map *map, struct xs_range chunks, bool written);

/*
 * In @replay the replicas may rightly disagree, and the most of them win.  A block that
 * is lost is then left as it is, in doubt: the evidence will include this change.
 */
int xs_map_apply(struct xs_map *map, struct xs_range chunks, bool written, bool replay);

/* Writes all changes, and records the faults.  Does not flush. */
int xs_map_write_back(struct xs_map *map);

/*
 * Reads the next blocks afresh, and gives them to the replicas that lack them, a replacement's
 * too.  Returns 1 if there is more.  At a block that is in doubt it stops, with -EUCLEAN.
 */
int xs_map_mend(struct xs_map *map, struct xs_map_mending *mending);

/* The chunks that a block covers. */
struct xs_range xs_map_chunks(const struct xs_map *map, u32 number);

/* Finds a block that is doubted, or one from @number on that is undecided. */
bool xs_map_next_doubted(struct xs_map *map, u32 *number);
bool xs_map_next_undecided(struct xs_map *map, u32 *number);

/* Whether a block is undecided, and whether its replicas lack something that was replayed. */
bool xs_map_tried(struct xs_map *map, u32 number);
bool xs_map_outdated(struct xs_map *map, u32 number);

/* Whether any does.  The journal's tail must then stay where it is. */
bool xs_map_any_outdated(struct xs_map *map);

/* Ends the doubt, and has the block written if @rewrite.  NULL leaves it undecided. */
int xs_map_decide(struct xs_map *map, u32 number, const void *data, bool rewrite);

#endif
