// SPDX-License-Identifier: GPL-2.0
#include "map-cache.h"

#define MAX_WORDS	BIT(18)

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
	if (!xs_map_group_exists(map, run.group))
		return 0;

	r = xs_map_get_block(map, run.number, nowait, &block);
	if (r)
		return r;
	word = le32_to_cpu(*xs_map_word(block->data, run.bit));
	atomic64_set(entry, (u64)tag << 32 | word);
	xs_map_put_block(map, run.number);
	return word >> run.bit % 32 & 1;
}

/* Returns how many of the run's bits are clear before the first set one. */
static int count_clear(struct xs_map *map, const struct run *run)
{
	u32 bit, word = 0, end = run->bit + run->bits;
	struct xs_map_block *block;
	int r = xs_map_get_block(map, run->number, false, &block);

	if (r)
		return r;
	for (bit = run->bit; bit < end; bit = round_down(bit, 32) + 32) {
		word = le32_to_cpu(*xs_map_word(block->data, bit)) & word_mask(bit, end);
		if (word)
			break;
	}
	xs_map_put_block(map, run->number);
	return word ? round_down(bit, 32) + __ffs(word) - run->bit : run->bits;
}

int xs_map_find(struct xs_map *map, struct xs_range *chunks)
{
	while (chunks->start < chunks->end) {
		struct run run = first_run(map, *chunks);
		int clear;

		if (!xs_map_group_exists(map, run.group)) {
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
	struct xs_map_block *block;
	int r;

	if (!xs_map_group_exists(map, run->group))
		return written ? -EIO : 0;

	r = xs_map_begin_change(map, run->number, &block);
	if (r)
		return r;
	change_bits(map, block, run, written);
	xs_map_end_change(map, run->number);
	return 0;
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
	u32 base = group / XS_MAP_GROUPS * map->band_blocks;
	u32 block = group % XS_MAP_GROUPS * map->group_blocks;
	u32 end = min(block + map->group_blocks, map->band_blocks);
	int r = xs_map_write_zeros(map, base + block, base + end);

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
	if (!xs_map_group_exists(map, group))
		r = write_out_group(map, group);
	/* Pairs with xs_map_group_exists(). */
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
		if (!xs_map_group_exists(map, run.group))
			r = create_group(map, run.group);
		r = r ?: xs_map_get_block(map, run.number, false, &block);
		if (!r)
			xs_map_put_block(map, run.number);
	}
	return r;
}

void xs_map_reset(struct xs_map *map)
{
	unsigned int i;

	xs_map_cache_reset(map);
	memset(map->words, 0, map->nr_words * sizeof(*map->words));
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
	map->members = members;
	map->sb = &members->sb;
	map->regions = regions;
	xs_map_cache_init(map);
}

int xs_map_create(struct xs_map *map)
{
	map->nr_blocks = xs_band_blocks(map->sb) * map->members->params.max_disks;
	map->nr_words = min_t(u64, 2ULL << ilog2((u64)map->nr_blocks * XS_MAP_BLOCK_WORDS),
			      MAX_WORDS);
	map->words = xs_alloc(map->nr_words * sizeof(*map->words));
	return map->words ? xs_map_cache_create(map) : -ENOMEM;
}

void xs_map_destroy(struct xs_map *map)
{
	xs_map_cache_destroy(map);
	xs_free(map->words);
}
