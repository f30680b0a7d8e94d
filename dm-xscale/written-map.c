// SPDX-License-Identifier: GPL-2.0

#include "array.h"

#define CHANGED_BLOCKS		128
#define MEND_BLOCKS		256
#define MAX_WORDS		BIT(18)
#define WORDS_PER_SECTOR	(XS_BITS_PER_SECTOR / 32)
#define WORDS_PER_BLOCK		(XS_BITS_PER_BLOCK / 32)

#define for_each_shard(map, shard) \
	for ((shard) = (map)->shards; (shard) < (map)->shards + XS_MAP_SHARDS; (shard)++)

/* Blocks are numbered through all the bands. */
struct xs_map_block {
	struct xs_map_block *next;
	u32 number;
	bool clean;		/* the replicas have it, or will once the cache is synced */
	bool lost;		/* written back unsealed, so that no replica counts again */
	u8 data[XS_BLOCK] __aligned(8);
};

/* The bits of one block that a range of chunks starts with. */
struct run {
	u32 number;
	u32 group;
	u32 bit;
	u32 bits;
	u64 to_group_end;	/* chunks */
};

static struct run first_run(const struct xs_array *array, struct xs_range chunks)
{
	const struct xs_map *map = &array->map;
	u64 offset, left, group_end;
	u32 band, block, group;
	struct run run;

	band = div64_u64_rem(chunks.start, array->sb.rows, &offset);
	block = div_u64_rem(offset, XS_BITS_PER_BLOCK, &run.bit);
	group = block / map->group_blocks;
	left = min(chunks.end - chunks.start, array->sb.rows - offset);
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

static __le32 *word_at(const void *data, u32 bit)
{
	u32 word = bit / 32;

	return (__le32 *)(data + word / WORDS_PER_SECTOR * XS_SECTOR) + word % WORDS_PER_SECTOR;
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
	u64 word = (u64)number * WORDS_PER_BLOCK + bit / 32;

	*tag = (word >> ilog2(map->nr_words)) + 1;
	return &map->words[word & (map->nr_words - 1)];
}

static u64 replica_block(const struct xs_array *array, u32 number, unsigned int replica)
{
	u32 band_blocks = array->map.band_blocks;

	return array->sb.areas.map[replica % 2] + (u64)(replica / 2) * band_blocks +
	       number % band_blocks;
}

/* Replica 0 lies on this member, and the others on those that follow. */
static struct xs_member *first_member(struct xs_array *array, u32 number)
{
	return &array->members.member[number / array->map.band_blocks];
}

static bool block_good(const struct xs_array *array, u32 number, const void *data)
{
	unsigned int i;

	for (i = 0; i < XS_BLOCK_SECTORS; i++)
		if (!xs_sealed(&array->sb, data + i * XS_SECTOR, XS_SEALED_WRITTEN,
			       (u64)number * XS_BLOCK_SECTORS + i))
			return false;
	return true;
}

static struct xs_map_shard *shard_of(struct xs_map *map, u32 number)
{
	return &map->shards[number % XS_MAP_SHARDS];
}

static struct xs_map_block **bucket_of(struct xs_map *map, u32 number)
{
	return &shard_of(map, number)->changed[number / XS_MAP_SHARDS % XS_MAP_BUCKETS];
}

static struct xs_map_block *find_changed(struct xs_map *map, u32 number)
{
	struct xs_map_block *block = *bucket_of(map, number);

	while (block && block->number != number)
		block = block->next;
	return block;
}

/* Needs the shard's lock.  Release the block with put_block(). */
static int get_block(struct xs_array *array, u32 number, bool nowait, struct xs_cached *cached)
{
	struct xs_map_block *changed = find_changed(&array->map, number);
	struct xs_member *member = first_member(array, number);
	unsigned int replica;

	if (changed) {
		*cached = (struct xs_cached){ .data = changed->data };
		return changed->lost ? -EIO : 0;
	}

	for (replica = 0; replica <= array->sb.layout->redundancy; replica++) {
		struct xs_device *dev = xs_working(READ_ONCE(member[replica].main));
		int r;

		if (!dev)
			continue;
		r = xs_cache_get(dev, replica_block(array, number, replica), nowait, cached);
		if (r == -EWOULDBLOCK)
			return r;
		if (!r) {
			if (READ_ONCE(*cached->checked) ||
			    block_good(array, number, cached->data)) {
				WRITE_ONCE(*cached->checked, true);
				return 0;
			}
			xs_cache_put(cached);
		}
		WRITE_ONCE(array->map.suspect, number + 1);
	}
	xs_warn_limit(array, "block %u of the written map has no good replica", number);
	return -EIO;
}

static void put_block(struct xs_cached *cached)
{
	if (cached->handle)
		xs_cache_put(cached);
}

int xs_map_test(struct xs_array *array, u64 chunk, bool nowait)
{
	struct run run = first_run(array, (struct xs_range){ chunk, chunk + 1 });
	struct xs_map *map = &array->map;
	struct xs_map_shard *shard = shard_of(map, run.number);
	struct xs_cached cached;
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

	if (!nowait)
		down_read(&shard->lock);
	else if (!down_read_trylock(&shard->lock))
		return -EWOULDBLOCK;

	r = get_block(array, run.number, nowait, &cached);
	if (!r) {
		word = le32_to_cpu(*word_at(cached.data, run.bit));
		put_block(&cached);
		atomic64_set(entry, (u64)tag << 32 | word);
		r = word >> run.bit % 32 & 1;
	}
	up_read(&shard->lock);
	return r;
}

/* Returns how many of the run's bits are clear before the first set one. */
static int count_clear(struct xs_array *array, const struct run *run)
{
	struct xs_map_shard *shard = shard_of(&array->map, run->number);
	u32 bit, word = 0, end = run->bit + run->bits;
	struct xs_cached cached;
	int r;

	down_read(&shard->lock);
	r = get_block(array, run->number, false, &cached);
	if (!r) {
		for (bit = run->bit; bit < end; bit = round_down(bit, 32) + 32) {
			word = le32_to_cpu(*word_at(cached.data, bit)) & word_mask(bit, end);
			if (word)
				break;
		}
		put_block(&cached);
		r = word ? round_down(bit, 32) + __ffs(word) - run->bit : run->bits;
	}
	up_read(&shard->lock);
	return r;
}

int xs_map_find(struct xs_array *array, struct xs_range *chunks)
{
	while (chunks->start < chunks->end) {
		struct run run = first_run(array, *chunks);
		int clear;

		if (!group_exists(&array->map, run.group)) {
			chunks->start += run.to_group_end;
			continue;
		}
		clear = count_clear(array, &run);
		if (clear < 0)
			return clear;
		chunks->start += clear;
		if ((u32)clear < run.bits)
			break;
		cond_resched();
	}
	return 0;
}

static void seal_block(struct xs_array *array, u32 number, void *data)
{
	unsigned int i;

	for (i = 0; i < XS_BLOCK_SECTORS; i++)
		xs_seal(&array->sb, data + i * XS_SECTOR, XS_SEALED_WRITTEN,
			(u64)number * XS_BLOCK_SECTORS + i);
}

/* Hands a block to every replica, and adds their devices to @devices. */
static void set_replicas(struct xs_array *array, u32 number, void *data, unsigned long *devices)
{
	struct xs_member *member = first_member(array, number);
	unsigned int i, replica;

	for (replica = 0; replica <= array->sb.layout->redundancy; replica++) {
		struct xs_device *devs[] = {
			READ_ONCE(member[replica].main), READ_ONCE(member[replica].heir)
		};

		for (i = 0; i < ARRAY_SIZE(devs); i++) {
			if (!xs_working(devs[i]) || xs_failed(array))
				continue;
			xs_cache_set(devs[i], replica_block(array, number, replica), data);
			__set_bit(devs[i]->index, devices);
		}
	}
}

static int sync_replicas(struct xs_array *array, unsigned long *devices)
{
	xs_cache_sync(array, devices);
	xs_fault_all(array, devices, "a write to the written map failed");
	return xs_settle(array);
}

/* Drops the blocks that are clean, or @all. */
static void drop_changed(struct xs_map_shard *shard, bool all)
{
	struct xs_map_block *block, **link;
	unsigned int i;

	down_write(&shard->lock);
	for (i = 0; i < XS_MAP_BUCKETS; i++) {
		for (link = &shard->changed[i]; (block = *link);) {
			if (!block->clean && !all) {
				link = &block->next;
				continue;
			}
			*link = block->next;
			block->next = shard->unused;
			shard->unused = block;
		}
	}
	up_write(&shard->lock);
}

static void hand_over(struct xs_array *array, struct xs_map_shard *shard, unsigned long *devices)
{
	struct xs_map_block *block;
	unsigned int i;

	down_read(&shard->lock);
	for (i = 0; i < XS_MAP_BUCKETS; i++) {
		for (block = shard->changed[i]; block; block = block->next) {
			if (!block->lost)
				seal_block(array, block->number, block->data);
			set_replicas(array, block->number, block->data, devices);
			block->clean = true;
		}
	}
	up_read(&shard->lock);
}

/* Needs the write_lock.  Bits go on changing meanwhile, and those blocks stay. */
static int write_back(struct xs_array *array)
{
	DECLARE_BITMAP(devices, XS_MAX_DEVICES);
	struct xs_map_shard *shard;
	int r;

	bitmap_zero(devices, XS_MAX_DEVICES);
	for_each_shard(&array->map, shard)
		hand_over(array, shard, devices);

	r = sync_replicas(array, devices);
	if (r)
		return r;
	for_each_shard(&array->map, shard)
		drop_changed(shard, false);
	return 0;
}

int xs_map_write_back(struct xs_array *array)
{
	int r;

	mutex_lock(&array->map.write_lock);
	r = write_back(array);
	mutex_unlock(&array->map.write_lock);
	return r;
}

static int add_unused(struct xs_map_shard *shard)
{
	struct xs_map_block *block = xs_alloc(sizeof(*block));

	if (!block)
		return -ENOMEM;
	block->next = shard->unused;
	shard->unused = block;
	return 0;
}

/*
 * Brings a block among the changed ones, or returns -ENOSPC if they must first be
 * written back.  Needs the shard's lock for writing.  If the block has no good
 * replica and @must change, it is lost: one that became readable would be stale.
 */
static int bring_in(struct xs_array *array, u32 number, bool must, struct xs_map_block **result)
{
	struct xs_map *map = &array->map;
	struct xs_map_shard *shard = shard_of(map, number);
	struct xs_map_block *block;
	struct xs_cached cached;
	u32 bit, tag;
	int r = 0;

	if (!shard->unused)
		r = array->params.readonly ? add_unused(shard) : -ENOSPC;
	if (r)
		return r;
	r = get_block(array, number, false, &cached);
	if (r && (!must || xs_probe(array)))
		return r;

	block = shard->unused;
	shard->unused = block->next;
	block->number = number;
	block->clean = true;
	block->lost = r;
	if (r) {
		memset(block->data, 0, XS_BLOCK);
	} else {
		memcpy(block->data, cached.data, XS_BLOCK);
		put_block(&cached);
	}

	for (bit = 0; block->lost && bit < XS_BITS_PER_BLOCK; bit += 32)
		atomic64_set(word_entry(map, number, bit, &tag), 0);
	block->next = *bucket_of(map, number);
	*bucket_of(map, number) = block;
	*result = block;
	return 0;
}

static void change_bits(struct xs_map *map, struct xs_map_block *block, const struct run *run,
			bool written)
{
	u32 bit, tag, end = run->bit + run->bits;

	block->clean = false;
	for (bit = run->bit; !block->lost && bit < end; bit = round_down(bit, 32) + 32) {
		atomic64_t *entry = word_entry(map, run->number, bit, &tag);
		__le32 *at = word_at(block->data, bit);
		u32 mask = word_mask(bit, end);
		u32 word = written ? le32_to_cpu(*at) | mask : le32_to_cpu(*at) & ~mask;

		*at = cpu_to_le32(word);
		atomic64_set(entry, (u64)tag << 32 | word);
	}
}

static int apply_run(struct xs_array *array, const struct run *run, bool written)
{
	struct xs_map *map = &array->map;
	struct xs_map_shard *shard = shard_of(map, run->number);
	struct xs_map_block *block;
	int r;

	if (!group_exists(map, run->group))
		return written ? -EIO : 0;

	down_write(&shard->lock);
	block = find_changed(map, run->number);
	r = block ? 0 : bring_in(array, run->number, true, &block);
	if (!r)
		change_bits(map, block, run, written);
	up_write(&shard->lock);
	return r;
}

int xs_map_apply(struct xs_array *array, struct xs_range chunks, bool written)
{
	int r = 0;

	while (!r && chunks.start < chunks.end) {
		struct run run = first_run(array, chunks);

		r = apply_run(array, &run, written);
		if (r == -ENOSPC)
			r = xs_map_write_back(array);
		else
			chunks.start += run.bits;
	}
	return r;
}

static int write_out_group(struct xs_array *array, u32 group)
{
	DECLARE_BITMAP(devices, XS_MAX_DEVICES);
	struct xs_map *map = &array->map;
	u32 base = group / XS_MAP_GROUPS * map->band_blocks;
	u32 block = group % XS_MAP_GROUPS * map->group_blocks;
	u32 end = min(block + map->group_blocks, map->band_blocks);
	int r = 0;

	bitmap_zero(devices, XS_MAX_DEVICES);
	memset(map->scratch, 0, XS_BLOCK);
	for (; block < end; block++) {
		seal_block(array, base + block, map->scratch);
		set_replicas(array, base + block, map->scratch, devices);
	}
	r = sync_replicas(array, devices);	/* order: group-before-superblock */
	if (r)
		return r;

	mutex_lock(&array->members.super_lock);
	array->sb.map_groups[group / 8] |= BIT(group % 8);
	r = xs_super_commit(array);	/* order: group-before-record */
	mutex_unlock(&array->members.super_lock);
	return r;
}

int xs_map_prepare(struct xs_array *array, struct xs_range chunks)
{
	struct xs_map *map = &array->map;
	int r = 0;

	while (!r && chunks.start < chunks.end) {
		struct run run = first_run(array, chunks);

		chunks.start += run.to_group_end;
		if (group_exists(map, run.group))
			continue;

		mutex_lock(&map->write_lock);
		if (!group_exists(map, run.group))
			r = write_out_group(array, run.group);
		/* Pairs with group_exists(). */
		smp_mb__before_atomic();
		if (!r)
			set_bit(run.group, map->groups);
		mutex_unlock(&map->write_lock);
	}
	return r;
}

static bool replica_matches(struct xs_device *dev, u64 block, const void *good)
{
	struct xs_cached cached;
	bool same;

	if (!xs_working(dev))
		return true;
	xs_cache_forget(dev, block, 1);
	if (xs_cache_get(dev, block, false, &cached))
		return false;
	same = !memcmp(cached.data, good, XS_BLOCK);
	xs_cache_put(&cached);
	return same;
}

static bool replicas_match(struct xs_array *array, const struct xs_map_block *block)
{
	struct xs_member *member = first_member(array, block->number);
	unsigned int replica;

	for (replica = 0; replica <= array->sb.layout->redundancy; replica++) {
		u64 where = replica_block(array, block->number, replica);

		if (!replica_matches(member[replica].main, where, block->data) ||
		    !replica_matches(member[replica].heir, where, block->data))
			return false;
	}
	return true;
}

/* Needs the write_lock.  Leaves the block to be written back, if any replica differs. */
static int mend_block(struct xs_array *array, u32 number)
{
	struct xs_map_shard *shard = shard_of(&array->map, number);
	struct xs_map_block *block = NULL;
	int r = 0;

	/* Hold the good content, which may be the last, while the cache is emptied. */
	down_write(&shard->lock);
	if (!find_changed(&array->map, number))
		r = bring_in(array, number, false, &block);
	up_write(&shard->lock);
	if (!block)
		return r;

	down_read(&shard->lock);
	block->clean = block->clean && replicas_match(array, block);
	up_read(&shard->lock);
	drop_changed(shard, false);
	return 0;
}

static int mend_with_room(struct xs_array *array, u32 number)
{
	int r;

	while ((r = mend_block(array, number)) == -ENOSPC) {
		r = write_back(array);
		if (r)
			break;
	}
	return r;
}

int xs_map_mend(struct xs_array *array, u32 *cursor)
{
	struct xs_map *map = &array->map;
	u32 end = (xs_super_disks(&array->sb) - array->sb.layout->redundancy) * map->band_blocks;
	unsigned int mended = 0;
	int r = 0;

	mutex_lock(&map->write_lock);
	while (!r && *cursor < end && mended < MEND_BLOCKS) {
		u32 band = *cursor / map->band_blocks, block = *cursor % map->band_blocks;

		if (group_exists(map, band * XS_MAP_GROUPS + block / map->group_blocks)) {
			r = mend_with_room(array, *cursor);
			mended++;
		}
		if (!r)
			++*cursor;
	}
	if (!r)
		r = write_back(array);
	mutex_unlock(&map->write_lock);
	return r ?: *cursor < end;
}

void xs_map_mend_suspect(struct xs_array *array)
{
	struct xs_map *map = &array->map;
	u32 suspect = READ_ONCE(map->suspect);

	if (!suspect)
		return;
	mutex_lock(&map->write_lock);
	if (!mend_with_room(array, suspect - 1))
		write_back(array);
	WRITE_ONCE(map->suspect, 0);
	mutex_unlock(&map->write_lock);
}

void xs_map_reset(struct xs_array *array)
{
	struct xs_map *map = &array->map;
	struct xs_map_shard *shard;
	struct xs_device *dev;
	unsigned int i;

	for_each_shard(map, shard)
		drop_changed(shard, true);
	memset(map->words, 0, map->nr_words * sizeof(*map->words));
	xs_for_each_device(array, dev)
		xs_cache_forget(dev, 0, array->sb.areas.end);

	map->band_blocks = xs_band_blocks(&array->sb);
	map->group_blocks = DIV_ROUND_UP(map->band_blocks, XS_MAP_GROUPS);
	map->suspect = 0;
	bitmap_zero(map->groups, XS_MAX_DISKS * XS_MAP_GROUPS);
	for (i = 0; i < XS_MAX_DISKS * XS_MAP_GROUPS; i++)
		if (array->sb.map_groups[i / 8] & BIT(i % 8))
			__set_bit(i, map->groups);
}

void xs_map_init(struct xs_map *map)
{
	struct xs_map_shard *shard;

	mutex_init(&map->write_lock);
	for_each_shard(map, shard)
		init_rwsem(&shard->lock);
}

int xs_map_create(struct xs_array *array)
{
	u64 words = (u64)xs_band_blocks(&array->sb) * WORDS_PER_BLOCK * array->params.max_disks;
	struct xs_map *map = &array->map;
	unsigned int i;

	map->nr_words = min_t(u64, 2ULL << ilog2(words), MAX_WORDS);
	map->words = xs_alloc(map->nr_words * sizeof(*map->words));
	map->scratch = xs_alloc(XS_BLOCK);
	if (!map->words || !map->scratch)
		return -ENOMEM;

	for (i = 0; i < min_t(u64, CHANGED_BLOCKS, div_u64(words, WORDS_PER_BLOCK)); i++)
		if (add_unused(shard_of(map, i)))
			return -ENOMEM;
	return 0;
}

void xs_map_destroy(struct xs_array *array)
{
	struct xs_map *map = &array->map;
	struct xs_map_shard *shard;
	struct xs_map_block *block;

	for_each_shard(map, shard) {
		drop_changed(shard, true);
		while ((block = shard->unused)) {
			shard->unused = block->next;
			xs_free(block);
		}
	}
	xs_free(map->scratch);
	xs_free(map->words);
}
