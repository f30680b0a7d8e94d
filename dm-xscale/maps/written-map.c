// SPDX-License-Identifier: GPL-2.0
#include "written-map.h"

/* Of a shard.  So many may be changed before they must be written back. */
#define MOST_PINNED		16

#define OUTGOING_BLOCKS		(XS_MAP_SHARDS * MOST_PINNED)
#define MEND_BLOCKS		256
#define MAX_WORDS		BIT(18)
#define NO_BLOCK		U32_MAX

#define for_each_shard(map, shard) \
	for ((shard) = (map)->shards; (shard) < (map)->shards + XS_MAP_SHARDS; (shard)++)

/* Blocks are numbered through all the bands. */
struct xs_map_block {
	struct xs_map_block *next;	/* in its bucket */
	struct xs_map_block *after;	/* in its shard's ring */
	u32 number;			/* or NO_BLOCK */
	bool used;			/* since it was last considered for eviction */
	bool changed;			/* since it was last copied to be written */
	bool pinned;			/* the replicas may lack what it has */
	u8 data[XS_BLOCK] __aligned(8);
};

/* What to make of a block that is in doubt. */
enum leniency {
	STRICT,
	BY_VOTE,
};

/* The bits of one block that a range of chunks starts with. */
struct run {
	u32 number;
	u32 group;
	u32 bit;
	u32 bits;
	u64 to_group_end;	/* chunks */
};

static struct run first_run(const struct xs_map *map, struct xs_range chunks)
{
	u64 offset, left, group_end;
	u32 band, block, group;
	struct run run;

	band = div64_u64_rem(chunks.start, map->sb->rows, &offset);
	block = div_u64_rem(offset, XS_BITS_PER_BLOCK, &run.bit);
	group = block / map->group_blocks;
	left = min(chunks.end - chunks.start, map->sb->rows - offset);
	group_end = (u64)(group + 1) * map->group_blocks * XS_BITS_PER_BLOCK;

	run.number = band * map->band_blocks + block;
	run.group = band * XS_MAP_GROUPS + group;
	run.bits = min_t(u64, left, XS_BITS_PER_BLOCK - run.bit);
	run.to_group_end = min(left, group_end - offset);
	return run;
}

static bool group_exists(struct xs_map *map, u32 group)
{
	/* Pairs with xs_map_prepare(), so that the group's blocks are there to read. */
	return test_bit_acquire(group, map->groups);
}

/* The bits from @bit up to @end that lie in the word of @bit. */
static u32 word_mask(u32 bit, u32 end)
{
	u32 mask = U32_MAX << bit % 32;

	return end < round_down(bit, 32) + 32 ? mask & ~(U32_MAX << end % 32) : mask;
}

/* An entry of @words has 1 + the word's number / nr_words above the word itself. */
static atomic64_t *word_entry(struct xs_map *map, u32 number, u32 bit, u32 *tag)
{
	u64 word = (u64)number * XS_MAP_BLOCK_WORDS + bit / 32;

	*tag = (word >> ilog2(map->nr_words)) + 1;
	return &map->words[word & (map->nr_words - 1)];
}

struct xs_range xs_map_chunks(const struct xs_map *map, u32 number)
{
	u32 band = number / map->band_blocks, block = number % map->band_blocks;
	u64 start = band * map->sb->rows + (u64)block * XS_BITS_PER_BLOCK;

	return (struct xs_range){ start,
				  min(start + XS_BITS_PER_BLOCK, (band + 1) * map->sb->rows) };
}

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
	if (leniency == STRICT &&
	    (test_bit(number, map->doubted) || test_bit(number, map->undecided)))
		return doubt(map, number);

	xs_replicas_read(map, number, replicas);
	if (xs_failed(map->members))
		return -EIO;
	if (replicas->lost && replicas->unreachable)
		return -ENOLINK;
	if (replicas->lost || (replicas->disputed && leniency == STRICT))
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

/* Returns with the shard locked for reading, unless there is an error. */
static int get_block(struct xs_map *map, u32 number, bool nowait, struct xs_map_block **block)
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

static void put_block(struct xs_map *map, u32 number)
{
	up_read(&shard_of(map, number)->lock);
}

int xs_map_test(struct xs_map *map, u64 chunk, bool nowait)
{
	struct run run = first_run(map, (struct xs_range){ chunk, chunk + 1 });
	struct xs_map_block *block;
	atomic64_t *entry;
	u32 tag, word;
	u64 recent;
	int r;

	entry = word_entry(map, run.number, run.bit, &tag);
	recent = atomic64_read(entry);
	if (recent >> 32 == tag)
		return recent >> run.bit % 32 & 1;
	if (!group_exists(map, run.group))
		return 0;

	r = get_block(map, run.number, nowait, &block);
	if (r)
		return r;
	word = le32_to_cpu(*xs_map_word(block->data, run.bit));
	atomic64_set(entry, (u64)tag << 32 | word);
	put_block(map, run.number);
	return word >> run.bit % 32 & 1;
}

/* Returns how many of the run's bits are clear before the first set one. */
static int count_clear(struct xs_map *map, const struct run *run)
{
	u32 bit, word = 0, end = run->bit + run->bits;
	struct xs_map_block *block;
	int r = get_block(map, run->number, false, &block);

	if (r)
		return r;
	for (bit = run->bit; bit < end; bit = round_down(bit, 32) + 32) {
		word = le32_to_cpu(*xs_map_word(block->data, bit)) & word_mask(bit, end);
		if (word)
			break;
	}
	put_block(map, run->number);
	return word ? round_down(bit, 32) + __ffs(word) - run->bit : run->bits;
}

int xs_map_find(struct xs_map *map, struct xs_range *chunks)
{
	while (chunks->start < chunks->end) {
		struct run run = first_run(map, *chunks);
		int clear;

		if (!group_exists(map, run.group)) {
			chunks->start += run.to_group_end;
			continue;
		}
		clear = count_clear(map, &run);
		if (clear < 0)
			return clear;
		chunks->start += clear;
		if ((u32)clear < run.bits)
			break;
		cond_resched();
	}
	return 0;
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

static void change_bits(struct xs_map *map, struct xs_map_block *block, const struct run *run,
			bool written)
{
	u32 bit, tag, end = run->bit + run->bits;

	for (bit = run->bit; bit < end; bit = round_down(bit, 32) + 32) {
		atomic64_t *entry = word_entry(map, run->number, bit, &tag);
		__le32 *at = xs_map_word(block->data, bit);
		u32 mask = word_mask(bit, end);
		u32 word = written ? le32_to_cpu(*at) | mask : le32_to_cpu(*at) & ~mask;

		*at = cpu_to_le32(word);
		atomic64_set(entry, (u64)tag << 32 | word);
	}
}

static int apply_run(struct xs_map *map, const struct run *run, bool written)
{
	struct xs_map_shard *shard = shard_of(map, run->number);
	struct xs_map_block *block;
	int r;

	if (!group_exists(map, run->group))
		return written ? -EIO : 0;

	down_write(&shard->lock);
	block = *link_to(shard, run->number);
	if (!block) {
		up_write(&shard->lock);
		r = load_block(map, run->number, BY_VOTE, &block);
		if (r)
			return r;
	}
	r = pin(map, shard, block);
	if (!r)
		change_bits(map, block, run, written);
	up_write(&shard->lock);
	return r;
}

int xs_map_apply(struct xs_map *map, struct xs_range chunks, bool written, bool replay)
{
	int r = 0;

	while (!r && chunks.start < chunks.end) {
		struct run run = first_run(map, chunks);

		r = replay && test_bit(run.number, map->outdated) ? -EUCLEAN :
		    apply_run(map, &run, written);
		if (r == -EUCLEAN && replay) {
			set_bit(run.number, map->outdated);
			r = 0;
		}
		if (r == -ENOSPC)
			r = xs_map_write_back(map);
		else
			chunks.start += run.bits;
	}
	return r;
}

static int write_out_group(struct xs_map *map, u32 group)
{
	DECLARE_BITMAP(devices, XS_MAX_DEVICES);
	u32 base = group / XS_MAP_GROUPS * map->band_blocks;
	u32 block = group % XS_MAP_GROUPS * map->group_blocks;
	u32 end = min(block + map->group_blocks, map->band_blocks);
	struct xs_transfer *xfer;
	struct xs_batch batch;
	unsigned int i;
	int r = 0;

	lockdep_assert_held(&map->write_lock);
	bitmap_zero(devices, XS_MAX_DEVICES);
	xs_batch_init(&batch, map->members, XS_IO_WRITE);
	while (block < end) {
		for (i = 0; i < OUTGOING_BLOCKS && block < end; i++)
			send(map, &batch, i, base + block++, NULL);
		list_for_each_entry(xfer, &batch.transfers, list)
			__set_bit(xfer->dev->index, devices);
		list_for_each_entry(xfer, &batch.redirected, list)
			__set_bit(xfer->dev->index, devices);
		xs_batch_wait(&batch);
	}
	r = xs_flush(map->members, devices);	/* order: group-before-superblock */
	if (r)
		return r;

	mutex_lock(&map->members->super_lock);
	map->sb->map_groups[group / 8] |= BIT(group % 8);
	r = xs_super_commit(map->members);	/* order: group-before-record */
	mutex_unlock(&map->members->super_lock);
	return r;
}

static int create_group(struct xs_map *map, u32 group)
{
	int r = 0;

	mutex_lock(&map->write_lock);
	if (!group_exists(map, group))
		r = write_out_group(map, group);
	/* Pairs with group_exists(). */
	smp_mb__before_atomic();
	if (!r)
		set_bit(group, map->groups);
	mutex_unlock(&map->write_lock);
	return r;
}

/* From now on a stripe that agrees with its parity may be one that was discarded. */
static int note_discard(struct xs_map *map)
{
	int r = 0;

	if (READ_ONCE(map->discarded))
		return 0;
	mutex_lock(&map->members->super_lock);
	if (map->sb->undiscarded) {
		map->sb->undiscarded = false;
		r = xs_super_commit(map->members);	/* order: note-discard */
	}
	WRITE_ONCE(map->discarded, true);
	mutex_unlock(&map->members->super_lock);
	return r;
}

int xs_map_prepare(struct xs_map *map, struct xs_range chunks, bool written)
{
	int r = written ? 0 : note_discard(map);
	struct xs_map_block *block;

	while (!r && chunks.start < chunks.end) {
		struct run run = first_run(map, chunks);

		chunks.start += run.bits;
		if (!group_exists(map, run.group))
			r = create_group(map, run.group);
		r = r ?: get_block(map, run.number, false, &block);
		if (!r)
			put_block(map, run.number);
	}
	return r;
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
	r = block ? 0 : read_block(map, number, STRICT);
	if (block)
		xs_replicas_read(map, number, replicas);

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

		if (group_exists(map, band * XS_MAP_GROUPS + block / map->group_blocks)) {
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

void xs_map_reset(struct xs_map *map)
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
	memset(map->words, 0, map->nr_words * sizeof(*map->words));
	bitmap_zero(map->doubted, map->nr_blocks);
	bitmap_zero(map->undecided, map->nr_blocks);
	bitmap_zero(map->outdated, map->nr_blocks);
	map->any_doubted = false;
	map->discarded = !map->sb->undiscarded;

	map->band_blocks = xs_band_blocks(map->sb);
	map->group_blocks = DIV_ROUND_UP(map->band_blocks, XS_MAP_GROUPS);
	bitmap_zero(map->groups, XS_MAX_DISKS * XS_MAP_GROUPS);
	for (i = 0; i < XS_MAX_DISKS * XS_MAP_GROUPS; i++)
		if (map->sb->map_groups[i / 8] & BIT(i % 8))
			__set_bit(i, map->groups);
}

void xs_map_init(struct xs_map *map, struct xs_members *members, struct xs_regions *regions)
{
	struct xs_map_shard *shard;

	map->members = members;
	map->sb = &members->sb;
	map->regions = regions;
	mutex_init(&map->write_lock);
	for_each_shard(map, shard) {
		mutex_init(&shard->load_lock);
		init_rwsem(&shard->lock);
	}
}

int xs_map_create(struct xs_map *map)
{
	u32 i, per_shard, outgoing;

	map->nr_blocks = xs_band_blocks(map->sb) * map->members->params.max_disks;
	map->nr_words = min_t(u64, 2ULL << ilog2((u64)map->nr_blocks * XS_MAP_BLOCK_WORDS),
			      MAX_WORDS);
	per_shard = max_t(u32, map->members->params.map_blocks / XS_MAP_SHARDS, MOST_PINNED);
	per_shard = min_t(u32, per_shard, DIV_ROUND_UP(map->nr_blocks, XS_MAP_SHARDS)) + 1;
	map->cache_blocks = per_shard * XS_MAP_SHARDS;
	outgoing = min_t(u32, map->nr_blocks, OUTGOING_BLOCKS);

	map->words = xs_alloc(map->nr_words * sizeof(*map->words));
	map->cache = xs_alloc(map->cache_blocks * sizeof(*map->cache));
	map->doubted = xs_alloc(3 * BITS_TO_LONGS(map->nr_blocks) * sizeof(long));
	map->xfers = xs_alloc(outgoing * XS_MAX_REPLICAS * sizeof(*map->xfers));
	map->outgoing = xs_alloc_blocks((outgoing + XS_MAP_SHARDS * XS_REPLICAS_BLOCKS) * XS_BLOCK);
	if (!map->words || !map->cache || !map->doubted || !map->xfers || !map->outgoing)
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

void xs_map_destroy(struct xs_map *map)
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
	xs_free(map->words);
}
