// SPDX-License-Identifier: GPL-2.0
#include "written-map.h"

/* What each device that has a replica is worth as a witness. */
enum standing {
	NOT_YET,	/* a replacement that has not been given the map */
	BEHIND,		/* right but for the missed regions */
	AVOIDED,	/* right, but better not read */
	SOUND,
};

struct holders {
	unsigned int nr;
	struct holder {
		struct xs_device *dev;
		u64 block;
		enum standing standing;
	} each[XS_MAX_REPLICAS];
};

static enum standing standing_of(struct xs_device *dev, bool replacement)
{
	if (dev->behind)
		return BEHIND;
	/* A cursor above zero says that a replacement has its part of the map. */
	if (replacement && !atomic64_read(&dev->cursor))
		return NOT_YET;
	return READ_ONCE(dev->health.slow) || xs_unreadable(dev) ? AVOIDED : SOUND;
}

static void find_holders(struct xs_map *map, u32 number, struct holders *holders)
{
	u32 band_blocks = map->band_blocks;
	const struct xs_member *member = &map->members->member[number / band_blocks];
	unsigned int replica, replacement;

	holders->nr = 0;
	for (replica = 0; replica <= map->sb->layout->redundancy; replica++, member++) {
		u64 block = map->sb->areas.map[replica % 2] + (u64)(replica / 2) * band_blocks +
			    number % band_blocks;

		for (replacement = 0; replacement < 2; replacement++) {
			struct xs_device *dev = replacement ? READ_ONCE(member->replacement) :
							      READ_ONCE(member->main);

			if (xs_working(dev))
				holders->each[holders->nr++] = (struct holder){
					dev, block, standing_of(dev, replacement)
				};
		}
	}
}

void xs_replicas_init(struct xs_replicas *replicas, void *memory)
{
	replicas->memory = memory;
	replicas->data = memory + XS_MAX_REPLICAS * XS_BLOCK;
	replicas->doubt = replicas->data + XS_BLOCK;
}

/* Reads the replicas of that standing that have not been had yet. */
static void read_those(struct xs_map *map, const struct holders *holders,
		       enum standing least, unsigned int flags, struct xs_replicas *replicas)
{
	struct xs_batch batch;
	unsigned int i;

	xs_batch_init(&batch, map->members, XS_IO_READ);
	batch.flags = flags;
	for (i = 0; i < holders->nr; i++)
		if (holders->each[i].standing >= least && replicas->xfers[i].error)
			xs_batch_add(&batch, &replicas->xfers[i], holders->each[i].dev,
				     holders->each[i].block, 1, replicas->memory + i * XS_BLOCK);
	xs_batch_wait(&batch);
}

static void vote(struct xs_replicas *replicas, const __le32 *const *copies, unsigned int nr,
		 unsigned int sector)
{
	unsigned int i, bit, ayes;

	for (bit = 0; bit < XS_BITS_PER_SECTOR; bit++) {
		for (ayes = 0, i = 0; i < nr; i++)
			ayes += xs_map_bit(copies[i], bit);
		xs_map_assign(replicas->data + sector * XS_SECTOR, bit, 2 * ayes >= nr);
		xs_map_assign(replicas->doubt + sector * XS_SECTOR, bit, ayes && ayes < nr);
		replicas->tied |= 2 * ayes == nr;
	}
	replicas->disputed = true;
}

/* Collects the good copies of a sector.  Returns how many. */
static unsigned int find_copies(struct xs_map *map, const struct holders *holders, u32 number,
				unsigned int sector, bool behind, struct xs_replicas *replicas,
				const __le32 **copies)
{
	unsigned int i, nr = 0;

	for (i = 0; i < holders->nr; i++) {
		const void *copy = replicas->memory + i * XS_BLOCK + sector * XS_SECTOR;
		bool is_behind = holders->each[i].standing == BEHIND;

		if (replicas->xfers[i].error || is_behind != behind)
			continue;
		if (xs_sealed(map->sb, copy, XS_SEALED_WRITTEN,
			      (u64)number * XS_BLOCK_SECTORS + sector))
			copies[nr++] = copy;
		else
			replicas->lacking = true;
	}
	return nr;
}

/* Force has accepted that whatever may have been written meanwhile counts as written. */
static void add_missed(struct xs_map *map, u32 number, unsigned int sector, void *data)
{
	struct xs_range all = xs_map_chunks(map, number), chunks;
	u64 first = all.start + sector * XS_BITS_PER_SECTOR;
	u64 end = min(all.end, first + XS_BITS_PER_SECTOR);

	chunks = (struct xs_range){ first, end };
	while (xs_regions_next(map->regions, XS_REGIONS_MISSED, &chunks)) {
		for (; chunks.start < chunks.end; chunks.start++)
			xs_map_assign(data, chunks.start - first, true);
		chunks.end = end;
	}
}

static bool only_behind(const struct holders *holders)
{
	unsigned int i;

	for (i = 0; i < holders->nr; i++)
		if (holders->each[i].standing > BEHIND)
			return false;
	return true;
}

bool xs_map_guessed(struct xs_map *map, u64 chunk)
{
	struct holders holders;

	find_holders(map, div64_u64(chunk, map->sb->rows) * map->band_blocks, &holders);
	return only_behind(&holders);
}

static void merge_sector(struct xs_map *map, const struct holders *holders, u32 number,
			 unsigned int sector, struct xs_replicas *replicas)
{
	void *data = replicas->data + sector * XS_SECTOR;
	bool behind = only_behind(holders), same = true;
	const __le32 *copies[XS_MAX_REPLICAS];
	unsigned int i, nr;

	nr = find_copies(map, holders, number, sector, behind, replicas, copies);
	for (i = 1; i < nr; i++)
		same &= !memcmp(copies[i], copies[0], XS_SEALED_BYTES);

	memset(replicas->doubt + sector * XS_SECTOR, 0, XS_SECTOR);
	if (nr) {
		memcpy(data, copies[0], XS_SECTOR);
		if (!same && !behind)
			vote(replicas, copies, nr, sector);	/* order: compare-replicas */
	} else if (behind && holders->nr && !replicas->xfers[0].error) {
		/* The group was written out after the device had left. */
		memset(data, 0, XS_SECTOR);
	} else {
		memset(data, 0xff, XS_SECTOR);
		memset(replicas->doubt + sector * XS_SECTOR, 0xff, XS_SECTOR);
		replicas->lost = true;
	}
	if (behind)
		add_missed(map, number, sector, data);
}

static void merge(struct xs_map *map, const struct holders *holders, u32 number,
		  struct xs_replicas *replicas)
{
	unsigned int i;

	replicas->disputed = false;
	replicas->tied = false;
	replicas->lost = false;
	replicas->lacking = false;
	for (i = 0; i < XS_BLOCK_SECTORS; i++)
		merge_sector(map, holders, number, i, replicas);
}

void xs_replicas_read(struct xs_map *map, u32 number, bool thorough, struct xs_replicas *replicas)
{
	struct holders holders;
	unsigned int i;

	find_holders(map, number, &holders);
	for (i = 0; i < holders.nr; i++)
		replicas->xfers[i].error = XS_IO_SKIPPED;

	read_those(map, &holders, thorough ? AVOIDED : SOUND, XS_BATCH_HASTY, replicas);
	merge(map, &holders, number, replicas);
	if (replicas->lost || replicas->disputed || only_behind(&holders)) {
		read_those(map, &holders, BEHIND, 0, replicas);
		merge(map, &holders, number, replicas);
	}

	replicas->unreachable = false;
	replicas->newcomer = false;
	for (i = 0; i < holders.nr; i++) {
		enum xs_io_error error = replicas->xfers[i].error;

		replicas->newcomer |= holders.each[i].standing <= BEHIND;
		if (error >= XS_IO_PASSING)
			xs_probe_reads(holders.each[i].dev, replicas->memory + i * XS_BLOCK);
		if (error == XS_IO_PASSING || (error && xs_unreadable(holders.each[i].dev)))
			replicas->unreachable = true;
		else
			replicas->lacking |= error > XS_IO_SKIPPED;
	}
}

void xs_replicas_write(struct xs_map *map, struct xs_batch *batch, struct xs_transfer *xfers,
		       u32 number, void *data)
{
	struct holders holders;
	unsigned int i;

	for (i = 0; i < XS_BLOCK_SECTORS; i++)
		xs_seal(map->sb, data + i * XS_SECTOR, XS_SEALED_WRITTEN,
			(u64)number * XS_BLOCK_SECTORS + i);
	find_holders(map, number, &holders);
	for (i = 0; i < holders.nr; i++)
		xs_batch_add(batch, &xfers[i], holders.each[i].dev, holders.each[i].block, 1, data);
}
