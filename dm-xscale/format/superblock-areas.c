// SPDX-License-Identifier: GPL-2.0
/*
 * How a member is divided up:
 *
 *   superblock, gap | checkpoints | region maps | map, even replicas | ring |
 *   guard | data | guard | map, odd replicas | margin, superblock
 *
 * Stray tools clear the ends of disks.  The gap and the margin absorb a short
 * run; a longer one meets metadata that checks itself, and then a guard, before
 * it meets any data.
 */

#include "superblock.h"

#define FRONT_COPY		1	/* clear of a boot sector */
#define BACK_COPY		8	/* from the end */
#define BACK_BLANK		16	/* blocks that are zeroed to erase a member */
#define ZONE_BYTES		SZ_1G
#define DEFAULT_MIN_RATE	(16 * SZ_1K)

u64 xs_super_block(unsigned int copy, u64 bytes)
{
	return copy ? (bytes >> XS_BLOCK_SHIFT) - BACK_COPY : FRONT_COPY;
}

u64 xs_super_member_bytes(const struct xs_super *sb)
{
	return (sb->areas.end + BACK_COPY) << XS_BLOCK_SHIFT;
}

u64 xs_remapped_blocks(const struct xs_remaps *remaps)
{
	unsigned int i;
	u64 blocks = 0;

	for (i = 0; i < remaps->nr; i++)
		blocks += remaps->runs[i].end - remaps->runs[i].start;
	return blocks;
}

u64 xs_remap_room(const struct xs_super *sb, u64 bytes)
{
	u64 blocks = bytes >> XS_BLOCK_SHIFT, taken = sb->areas.end + BACK_BLANK;

	return blocks > taken ? blocks - taken : 0;
}

u32 xs_default_chunk(u64 bytes)
{
	/* A small member has a small ring, which must hold a step of any growth. */
	return (bytes < 256 * SZ_1M ? 32 : 64) * SZ_1K;
}

u32 xs_band_blocks(const struct xs_super *sb)
{
	return DIV_ROUND_UP_ULL(sb->rows, XS_BITS_PER_BLOCK);
}

static u64 nr_regions(const struct xs_super *sb)
{
	return ((sb->rows * XS_MAX_DISKS - 1) >> sb->areas.region_shift) + 1;
}

u32 xs_region_blocks(const struct xs_super *sb)
{
	return DIV_ROUND_UP_ULL(nr_regions(sb), XS_BITS_PER_BLOCK);
}

/* Replicas 0 to redundancy go to the two sides in turn. */
static u64 map_blocks(const struct xs_super *sb, unsigned int side)
{
	return (u64)xs_band_blocks(sb) * ((sb->layout->redundancy + 2 - side) / 2);
}

bool xs_super_can_grow(const struct xs_super *sb, unsigned int disks)
{
	struct xs_overwrites most = xs_step_overwrites(sb->layout, sb->scheme,
						       xs_super_disks(sb), disks);

	return most.per_disk * xs_chunk_blocks(sb) < sb->areas.ring_blocks;
}

bool xs_super_areas_valid(const struct xs_super *sb)
{
	const struct xs_areas *a = &sb->areas;
	const u64 starts[] = {
		a->checkpoints, a->regions, a->map[0], a->ring, a->data, a->map[1], a->end
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(starts); i++)
		if (starts[i] > XS_MAX_MEMBER >> XS_BLOCK_SHIFT)
			return false;

	return a->region_shift <= 40 && nr_regions(sb) <= XS_MAX_REGIONS &&
	       a->ring_blocks > 2 * xs_chunk_blocks(sb) && a->ring_blocks <= XS_MAX_RING_BLOCKS &&
	       a->checkpoints >= FRONT_COPY + XS_SUPER_BLOCKS &&
	       a->regions >= a->checkpoints + 2 &&
	       a->map[0] >= a->regions + 2 * xs_region_blocks(sb) &&
	       a->ring >= a->map[0] + map_blocks(sb, 0) &&
	       a->data >= a->ring + a->ring_blocks + 1 &&
	       a->map[1] >= a->data + sb->rows * xs_chunk_blocks(sb) + 1 &&
	       a->end >= a->map[1] + map_blocks(sb, 1);
}

static u64 ring_bytes(u64 bytes, u32 chunk)
{
	/* The largest step of any scheme overwrites fewer cells than this on a disk. */
	u64 any_step = (XS_MAX_DISKS + 4ULL) * chunk;
	u64 affordable = max_t(u64, div_u64(bytes, 48), 8 * chunk);
	u64 usual = clamp_t(u64, bytes >> 9, 5 * SZ_1M / 2, 128 * SZ_1M);
	u64 for_growth = min(any_step, affordable);

	return max(usual, for_growth);
}

static u64 margin_bytes(u64 bytes, u64 gap)
{
	u64 least = clamp_t(u64, bytes >> 7, gap, 4 * SZ_1M);

	return clamp_t(u64, bytes >> 9, least, 128 * SZ_1M);
}

static void choose_regions(struct xs_super *sb, u64 bytes)
{
	u32 wanted = clamp_t(u64, bytes >> 6, sb->chunk_size, 64 * SZ_1M);

	sb->areas.region_shift = ilog2(wanted) - ilog2(sb->chunk_size);
	while (nr_regions(sb) > XS_MAX_REGIONS)
		sb->areas.region_shift++;
}

const char *xs_super_format(struct xs_super *sb, u64 bytes)
{
	struct xs_areas *a = &sb->areas;
	u64 gap, limit, align;
	u32 chunk_blocks;

	if (!is_power_of_2(sb->chunk_size) || sb->chunk_size < XS_MIN_CHUNK ||
	    sb->chunk_size > XS_MAX_CHUNK)
		return "the chunk size must be a power of two from 4 KiB to 1 MiB";
	if (!xs_layout_fits(sb->layout, sb->disks[0]))
		return "the layout does not take that number of disks";
	if (bytes < XS_MIN_MEMBER)
		return "a member must have at least 16 MiB";
	bytes = min_t(u64, bytes, XS_MAX_MEMBER);

	sb->generations = 1;
	sb->bound = XS_SETTLED;
	sb->undiscarded = true;
	sb->zone_rows = ZONE_BYTES / sb->chunk_size;
	sb->min_rate = DEFAULT_MIN_RATE;
	sb->max_rate = 0;

	/* Size the maps for a member that is all data, which is a little too much. */
	chunk_blocks = xs_chunk_blocks(sb);
	sb->rows = div_u64(bytes, sb->chunk_size);
	choose_regions(sb, bytes);

	gap = min_t(u64, bytes >> 6, SZ_1M);
	align = bytes >= SZ_1G ? SZ_1M / XS_BLOCK : chunk_blocks;
	a->checkpoints = gap >> XS_BLOCK_SHIFT;
	a->regions = a->checkpoints + 2;
	a->map[0] = a->regions + 2 * xs_region_blocks(sb);
	a->ring = a->map[0] + map_blocks(sb, 0);
	a->ring_blocks = ring_bytes(bytes, sb->chunk_size) >> XS_BLOCK_SHIFT;
	a->data = round_up(a->ring + a->ring_blocks + 1, align);

	limit = ((bytes - margin_bytes(bytes, gap)) >> XS_BLOCK_SHIFT) - map_blocks(sb, 1) - 1;
	if (limit < a->data + (u64)chunk_blocks * max_t(u32, XS_MIN_ROWS, sb->disks[0]))
		return "the members are too small for that chunk size";

	sb->rows = div_u64(limit - a->data, chunk_blocks);
	a->map[1] = a->data + sb->rows * chunk_blocks + 1;
	a->end = a->map[1] + map_blocks(sb, 1);
	return NULL;
}
