// SPDX-License-Identifier: GPL-2.0
#include "map-cache.h"

/* Of a shard.  So many may be changed before they must be written back. */
#define MOST_PINNED		16

#define OUTGOING_BLOCKS		(XS_MAP_SHARDS * MOST_PINNED)
#define MEND_BLOCKS		256
#define NO_BLOCK		U32_MAX

#define for_each_shard(map, shard) \
	for ((shard) = (map)->shards; (shard) < (map)->shards + XS_MAP_SHARDS; (shard)++)

/* What to make of a block that is in doubt. */
enum leniency {
	THOROUGH,	/* strict, and slow devices are read too */
	STRICT,
	BY_VOTE,
};

static struct xs_map_shard *shard_of(struct xs_map *map, u32 number)
{
	return &map->shards[number % XS_MAP_SHARDS];
}

/* The link to a block, or the NULL at the end of its bucket. */
static struct xs_map_block **link_to(struct xs_map_shard *shard, u32 number)
{
	struct xs_map_block **link = &shard->buckets[number / XS_MAP_SHARDS % XS_MAP_BUCKETS];

	lockdep_assert_held(&shard->lock);
	while (*link && (*link)->number != number)
		link = &(*link)->next;
	return link;
}

static void add_to_ring(struct xs_map_shard *shard, struct xs_map_block *block)
{
	block->number = NO_BLOCK;
	block->after = shard->blocks ? shard->blocks->after : block;
	if (shard->blocks)
		shard->blocks->after = block;
	shard->blocks = block;
	shard->nr_blocks++;
}

static void evict(struct xs_map_shard *shard, struct xs_map_block *block)
{
	if (block->number != NO_BLOCK)
		*link_to(shard, block->number) = block->next;
	block->number = NO_BLOCK;
}

/* Keeps one block of the shard free to be evicted. */
static int pin(struct xs_map *map, struct xs_map_shard *shard, struct xs_map_block *block)
{
	lockdep_assert_held_write(&shard->lock);
	if (!block->pinned && !map->members->params.readonly && shard->nr_pinned == MOST_PINNED)
		return -ENOSPC;

	/* A read-only array keeps for good all that it has replayed. */
	if (!block->pinned && map->members->params.readonly &&
	    shard->nr_pinned + 1 == shard->nr_blocks) {
		struct xs_map_block *another = xs_try_alloc(sizeof(*another));

		if (!another)
			return -ENOMEM;
		add_to_ring(shard, another);
	}
	shard->nr_pinned += !block->pinned;
	block->pinned = true;
	block->changed = true;
	return 0;
}

static struct xs_map_block *insert(struct xs_map_shard *shard, u32 number, const void *data)
{
	struct xs_map_block *block = shard->blocks;

	lockdep_assert_held(&shard->load_lock);
	lockdep_assert_held_write(&shard->lock);
	for (; block->pinned || (block->used && block->number != NO_BLOCK); block = block->after)
		block->used = false;
	shard->blocks = block->after;

	evict(shard, block);
	block->number = number;
	block->next = NULL;
	block->used = true;
	memcpy(block->data, data, XS_BLOCK);
	*link_to(shard, number) = block;
	return block;
}

static int doubt(struct xs_map *map, u32 number)
{
	set_bit(number, map->doubted);
	/* Pairs with xs_map_next_doubted(). */
	smp_mb__after_atomic();
	WRITE_ONCE(map->any_doubted, true);
	xs_wake_task(map->members, XS_TASK_BACKGROUND);
	return -EUCLEAN;
}

/* Reads a block into its shard's replicas. */
static int read_block(struct xs_map *map, u32 number, enum leniency leniency)
{
	struct xs_replicas *replicas = &shard_of(map, number)->replicas;

	lockdep_assert_held(&shard_of(map, number)->load_lock);
	if (leniency != BY_VOTE &&
	    (test_bit(number, map->doubted) || test_bit(number, map->undecided)))
		return doubt(map, number);

	xs_replicas_read(map, number, leniency == THOROUGH, replicas);
	if (xs_failed(map->members))
		return -EIO;
	if (replicas->lost && replicas->unreachable)
		return -ENOLINK;
	if (replicas->lost || (replicas->disputed && leniency != BY_VOTE))
		return doubt(map, number);	/* order: doubt-the-map */
	return 0;
}

/* Returns with the shard locked for writing, unless there is an error. */
static int load_block(struct xs_map *map, u32 number, enum leniency leniency,
		      struct xs_map_block **block)
{
	struct xs_map_shard *shard = shard_of(map, number);
	struct xs_replicas *replicas = &shard->replicas;
	int r = 0;

	mutex_lock(&shard->load_lock);
	down_write(&shard->lock);
	*block = *link_to(shard, number);
	if (!*block) {
		up_write(&shard->lock);
		r = read_block(map, number, leniency);
		if (!r) {
			down_write(&shard->lock);
			*block = insert(shard, number, replicas->data);
		}
		/* Without room, a later load or a scrub mends it. */
		if (!r && replicas->lacking && !map->members->params.readonly)
			pin(map, shard, *block);
	}
	mutex_unlock(&shard->load_lock);
	return r;
}

int xs_map_get_block(struct xs_map *map, u32 number, bool nowait, struct xs_map_block **block)
{
	struct xs_map_shard *shard = shard_of(map, number);
	int r;

	if (!nowait)
		down_read(&shard->lock);
	else if (!down_read_trylock(&shard->lock))
		return -EWOULDBLOCK;

	*block = *link_to(shard, number);
	if (*block) {
		WRITE_ONCE((*block)->used, true);
		return 0;
	}
	up_read(&shard->lock);

	r = nowait ? -EWOULDBLOCK : load_block(map, number, STRICT, block);
	if (!r)
		downgrade_write(&shard->lock);
	return r;
}

void xs_map_put_block(struct xs_map *map, u32 number)
{
	up_read(&shard_of(map, number)->lock);
}

int xs_map_begin_change(struct xs_map *map, u32 number, struct xs_map_block **block)
{
	struct xs_map_shard *shard = shard_of(map, number);
	int r;

	down_write(&shard->lock);
	*block = *link_to(shard, number);
	if (!*block) {
		up_write(&shard->lock);
		r = load_block(map, number, BY_VOTE, block);
		if (r)
			return r;
	}
	r = pin(map, shard, *block);
	if (r)
		up_write(&shard->lock);
	return r;
}

void xs_map_end_change(struct xs_map *map, u32 number)
{
	up_write(&shard_of(map, number)->lock);
}

#define for_each_block(shard, block, i) \
	for ((i) = 0, (block) = (shard)->blocks; (i) < (shard)->nr_blocks; \
	     (i)++, (block) = (block)->after)

/* Adds outgoing block number @index to the batch. */
static void send(struct xs_map *map, struct xs_batch *batch, unsigned int index, u32 number,
		 const void *data)
{
	void *copy = map->outgoing + index * XS_BLOCK;

	lockdep_assert_held(&map->write_lock);
	if (data)
		memcpy(copy, data, XS_BLOCK);
	else
		memset(copy, 0, XS_BLOCK);
	xs_replicas_write(map, batch, map->xfers + index * XS_MAX_REPLICAS, number, copy);
}

/* Bits go on changing meanwhile, and those blocks stay pinned. */
static int write_back(struct xs_map *map)
{
	struct xs_map_block *block;
	struct xs_map_shard *shard;
	unsigned int i, sent = 0;
	struct xs_batch batch;
	int r;

	lockdep_assert_held(&map->write_lock);
	xs_batch_init(&batch, map->members, XS_IO_WRITE);
	for_each_shard(map, shard) {
		if (!READ_ONCE(shard->nr_pinned))
			continue;
		down_write(&shard->lock);
		for_each_block(shard, block, i) {
			if (block->changed)
				send(map, &batch, sent++, block->number, block->data);
			block->changed = false;
		}
		up_write(&shard->lock);
	}
	xs_batch_wait(&batch);
	r = xs_record_faults(map->members);
	if (r || !sent)
		return r;

	for_each_shard(map, shard) {
		down_write(&shard->lock);
		for_each_block(shard, block, i) {
			shard->nr_pinned -= block->pinned && !block->changed;
			block->pinned = block->changed;
		}
		up_write(&shard->lock);
	}
	return 0;
}

int xs_map_write_back(struct xs_map *map)
{
	int r;

	mutex_lock(&map->write_lock);
	r = write_back(map);
	mutex_unlock(&map->write_lock);
	return r;
}

int xs_map_write_zeros(struct xs_map *map, u32 number, u32 end)
{
	DECLARE_BITMAP(devices, XS_MAX_DEVICES);
	struct xs_transfer *xfer;
	struct xs_batch batch;
	unsigned int i;

	lockdep_assert_held(&map->write_lock);
	bitmap_zero(devices, XS_MAX_DEVICES);
	xs_batch_init(&batch, map->members, XS_IO_WRITE);
	while (number < end) {
		for (i = 0; i < OUTGOING_BLOCKS && number < end; i++)
			send(map, &batch, i, number++, NULL);
		list_for_each_entry(xfer, &batch.transfers, list)
			__set_bit(xfer->dev->index, devices);
		list_for_each_entry(xfer, &batch.redirected, list)
			__set_bit(xfer->dev->index, devices);
		xs_batch_wait(&batch);
	}
	return xs_flush(map->members, devices);	/* order: group-before-superblock */
}

/* Whether a replica that is there has something else than @data. */
static bool differs(const struct xs_replicas *replicas, const void *data)
{
	unsigned int i;

	for (i = 0; i < XS_BLOCK; i += XS_SECTOR)
		if (memcmp(replicas->data + i, data + i, XS_SEALED_BYTES))
			return true;
	return replicas->disputed;
}

/* Leaves the block to be written back, if a replica lacks it. */
static int mend_block(struct xs_map *map, u32 number, struct xs_map_mending *mending)
{
	struct xs_map_shard *shard = shard_of(map, number);
	struct xs_replicas *replicas = &shard->replicas;
	struct xs_map_block *block;
	bool rewrite, wrong = false;
	int r;

	lockdep_assert_held(&map->write_lock);
	mutex_lock(&shard->load_lock);
	down_read(&shard->lock);
	block = *link_to(shard, number);
	up_read(&shard->lock);

	/* What is in memory is the best evidence, and stays there while we hold the lock. */
	r = block ? 0 : read_block(map, number, THOROUGH);
	if (block)
		xs_replicas_read(map, number, true, replicas);

	down_write(&shard->lock);
	if (block)
		wrong = !block->pinned && !replicas->lost && differs(replicas, block->data);
	else if (!r)
		block = insert(shard, number, replicas->data);
	rewrite = replicas->newcomer || (wrong ? mending->repair : replicas->lacking);
	if (!r && rewrite)
		r = pin(map, shard, block);
	if (!r)
		mending->mismatches += wrong;
	up_write(&shard->lock);
	mutex_unlock(&shard->load_lock);
	return r;
}

int xs_map_mend(struct xs_map *map, struct xs_map_mending *mending)
{
	u32 end = (xs_super_disks(map->sb) - map->sb->layout->redundancy) * map->band_blocks;
	unsigned int mended = 0;
	int r = 0;

	mutex_lock(&map->write_lock);
	while (!r && mending->cursor < end && mended < MEND_BLOCKS) {
		u32 band = mending->cursor / map->band_blocks;
		u32 block = mending->cursor % map->band_blocks;

		if (xs_map_group_exists(map, band * XS_MAP_GROUPS + block / map->group_blocks)) {
			r = mend_block(map, mending->cursor, mending);
			mended++;
		}
		if (r == -ENOSPC)
			r = write_back(map);
		else if (!r)
			mending->cursor++;
	}
	r = write_back(map) ?: r;
	mutex_unlock(&map->write_lock);
	return r ?: mending->cursor < end;
}

bool xs_map_next_doubted(struct xs_map *map, u32 *number)
{
	if (!READ_ONCE(map->any_doubted))
		return false;
	WRITE_ONCE(map->any_doubted, false);
	/* Either we see a new bit, or the flag is set again after this; pairs with doubt(). */
	smp_mb();
	*number = find_next_bit(map->doubted, map->nr_blocks, 0);
	if (*number >= map->nr_blocks)
		return false;
	WRITE_ONCE(map->any_doubted, true);
	return true;
}

bool xs_map_next_undecided(struct xs_map *map, u32 *number)
{
	*number = find_next_bit(map->undecided, map->nr_blocks, *number);
	return *number < map->nr_blocks;
}

bool xs_map_tried(struct xs_map *map, u32 number)
{
	return test_bit(number, map->undecided);
}

bool xs_map_outdated(struct xs_map *map, u32 number)
{
	return test_bit(number, map->outdated);
}

bool xs_map_any_outdated(struct xs_map *map)
{
	return !bitmap_empty(map->outdated, map->nr_blocks);
}

int xs_map_decide(struct xs_map *map, u32 number, const void *data, bool rewrite)
{
	struct xs_map_shard *shard = shard_of(map, number);
	struct xs_map_block *block;
	int r;

	do {
		r = 0;
		mutex_lock(&shard->load_lock);
		down_write(&shard->lock);
		block = *link_to(shard, number);
		if (!block && data)
			block = insert(shard, number, data);
		if (block && rewrite)
			r = pin(map, shard, block);
		up_write(&shard->lock);

		if (block)
			clear_bit(number, map->outdated);
		assign_bit(number, map->undecided, !block);
		clear_bit(number, map->doubted);
		mutex_unlock(&shard->load_lock);
	} while (r == -ENOSPC && !(r = xs_map_write_back(map)));
	return r;
}

void xs_map_cache_reset(struct xs_map *map)
{
	struct xs_map_block *block;
	struct xs_map_shard *shard;
	unsigned int i;

	for_each_shard(map, shard) {
		down_write(&shard->lock);
		for_each_block(shard, block, i) {
			evict(shard, block);
			block->changed = false;
			block->pinned = false;
		}
		shard->nr_pinned = 0;
		up_write(&shard->lock);
	}
	bitmap_zero(map->doubted, map->nr_blocks);
	bitmap_zero(map->undecided, map->nr_blocks);
	bitmap_zero(map->outdated, map->nr_blocks);
	map->any_doubted = false;
}

void xs_map_cache_init(struct xs_map *map)
{
	struct xs_map_shard *shard;

	mutex_init(&map->write_lock);
	for_each_shard(map, shard) {
		mutex_init(&shard->load_lock);
		init_rwsem(&shard->lock);
	}
}

int xs_map_cache_create(struct xs_map *map)
{
	u32 i, per_shard, outgoing = min_t(u32, map->nr_blocks, OUTGOING_BLOCKS);

	per_shard = max_t(u32, map->members->params.map_blocks / XS_MAP_SHARDS, MOST_PINNED);
	per_shard = min_t(u32, per_shard, DIV_ROUND_UP(map->nr_blocks, XS_MAP_SHARDS)) + 1;
	map->cache_blocks = per_shard * XS_MAP_SHARDS;

	map->cache = xs_alloc(map->cache_blocks * sizeof(*map->cache));
	map->doubted = xs_alloc(3 * BITS_TO_LONGS(map->nr_blocks) * sizeof(long));
	map->xfers = xs_alloc(outgoing * XS_MAX_REPLICAS * sizeof(*map->xfers));
	map->outgoing = xs_alloc_blocks((outgoing + XS_MAP_SHARDS * XS_REPLICAS_BLOCKS) * XS_BLOCK);
	if (!map->cache || !map->doubted || !map->xfers || !map->outgoing)
		return -ENOMEM;

	map->undecided = map->doubted + BITS_TO_LONGS(map->nr_blocks);
	map->outdated = map->undecided + BITS_TO_LONGS(map->nr_blocks);
	for (i = 0; i < map->cache_blocks; i++)
		add_to_ring(shard_of(map, i), &map->cache[i]);
	for (i = 0; i < XS_MAP_SHARDS; i++)
		xs_replicas_init(&map->shards[i].replicas,
				 map->outgoing + (outgoing + i * XS_REPLICAS_BLOCKS) * XS_BLOCK);
	return 0;
}

void xs_map_cache_destroy(struct xs_map *map)
{
	struct xs_map_shard *shard;

	for_each_shard(map, shard) {
		while (shard->nr_blocks--) {
			struct xs_map_block *block = shard->blocks;

			shard->blocks = block->after;
			if (block < map->cache || block >= map->cache + map->cache_blocks)
				xs_free(block);
		}
	}
	xs_free(map->outgoing);
	xs_free(map->xfers);
	xs_free(map->doubted);
	xs_free(map->cache);
}
