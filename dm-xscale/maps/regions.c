// SPDX-License-Identifier: GPL-2.0

#include "regions.h"

/* Regions in a word of the live ones. */
#define PER_WORD	(BITS_PER_LONG / 2)

static struct xs_range regions_of(const struct xs_regions *regions, struct xs_range chunks)
{
	unsigned int shift = regions->sb->areas.region_shift;

	return (struct xs_range){ chunks.start >> shift, ((chunks.end - 1) >> shift) + 1 };
}

/* Returns whether that changed anything. */
static bool set_regions(const struct xs_regions *regions, unsigned long *set,
			struct xs_range chunks)
{
	struct xs_range range = regions_of(regions, chunks);

	if (find_next_zero_bit(set, range.end, range.start) >= range.end)
		return false;
	bitmap_set(set, range.start, range.end - range.start);
	return true;
}

static unsigned long active_bit(u64 region)
{
	return BIT((u32)region % PER_WORD);
}

static atomic_long_t *live_word(const struct xs_regions *regions, u64 region)
{
	return &regions->live[(u32)region / PER_WORD];
}

/* Makes regions recent, and if asked active.  Returns whether they all were active. */
static bool mark_live(struct xs_regions *regions, struct xs_range chunks, bool activate)
{
	struct xs_range range = regions_of(regions, chunks);
	bool active = true;

	for (; range.start < range.end; range.start++) {
		atomic_long_t *word = live_word(regions, range.start);
		unsigned long bit = active_bit(range.start), old = atomic_long_read(word);
		unsigned long bits = bit << PER_WORD | (activate ? bit : 0);

		if ((old & bits) != bits)
			old = atomic_long_fetch_or(bits, word);
		active &= !!(old & bit);
	}
	return active;
}

bool xs_regions_touch(struct xs_regions *regions, struct xs_range chunks)
{
	return mark_live(regions, chunks, false);
}

void xs_regions_activate(struct xs_regions *regions, struct xs_range chunks)
{
	mark_live(regions, chunks, true);
}

static void collect_active(struct xs_regions *regions)
{
	unsigned int i;

	lockdep_assert_held(&regions->lock);
	for (i = 0; i < BITS_TO_LONGS(regions->nr); i++) {
		unsigned long low = atomic_long_read(&regions->live[2 * i]);
		unsigned long high = atomic_long_read(&regions->live[2 * i + 1]);
		unsigned long active = (low & (BIT(PER_WORD) - 1)) | high << PER_WORD;

		regions->dirty_changed |= regions->members->tracks_dirty &&
					  active != regions->active[i];
		regions->active[i] = active;
	}
}

/* Leaves active only the regions that are recent, or with @all none; and none recent. */
static void retire(struct xs_regions *regions, bool all)
{
	atomic_long_t *word;

	for (word = regions->live; word < regions->live + 2 * BITS_TO_LONGS(regions->nr); word++) {
		long old = atomic_long_read(word);

		while (old && !atomic_long_try_cmpxchg(word, &old, all ? 0 :
						       old & (unsigned long)old >> PER_WORD))
			;
	}
}

void xs_regions_add(struct xs_regions *regions, enum xs_region_set set, struct xs_range chunks)
{
	if (chunks.start >= chunks.end)
		return;

	spin_lock(&regions->lock);
	if (set == XS_REGIONS_MISSED) {
		regions->missed_changed |= set_regions(regions, regions->missed, chunks);
	} else {
		regions->dirty_changed |= set_regions(regions, regions->unsynced, chunks);
		WRITE_ONCE(regions->members->resyncing, true);
	}
	spin_unlock(&regions->lock);
}

static bool in_set(const struct xs_regions *regions, enum xs_region_set set, u64 region)
{
	/* Active regions reach the missed set only at the next checkpoint. */
	return test_bit(region, regions->unsynced) ||
	       (set == XS_REGIONS_MISSED &&
		(test_bit(region, regions->missed) ||
		 atomic_long_read(live_word(regions, region)) & active_bit(region)));
}

bool xs_regions_next(struct xs_regions *regions, enum xs_region_set set, struct xs_range *chunks)
{
	unsigned int shift = regions->sb->areas.region_shift;
	struct xs_range range;

	if (set == XS_REGIONS_ALL || chunks->start >= chunks->end)
		return chunks->start < chunks->end;

	range = regions_of(regions, *chunks);
	spin_lock(&regions->lock);
	while (range.start < range.end && !in_set(regions, set, range.start))
		range.start++;
	spin_unlock(&regions->lock);
	if (range.start == range.end)
		return false;

	chunks->start = max(chunks->start, range.start << shift);
	chunks->end = min(chunks->end, (range.start + 1) << shift);
	return true;
}

/* The active regions must have been collected, and the faults recorded. */
static void update_missed(struct xs_regions *regions)
{
	lockdep_assert_held(&regions->lock);
	if (!xs_any_partial(regions->members)) {
		regions->missed_changed |= !bitmap_empty(regions->missed, regions->nr);
		bitmap_zero(regions->missed, regions->nr);
	} else if (!bitmap_subset(regions->active, regions->missed, regions->nr) ||
		   !bitmap_subset(regions->unsynced, regions->missed, regions->nr)) {
		bitmap_or(regions->missed, regions->missed, regions->active, regions->nr);
		bitmap_or(regions->missed, regions->missed, regions->unsynced, regions->nr);
		regions->missed_changed = true;
	}
}

void xs_regions_resynced(struct xs_regions *regions)
{
	spin_lock(&regions->lock);
	collect_active(regions);
	update_missed(regions);
	bitmap_zero(regions->unsynced, regions->nr);
	regions->dirty_changed = true;
	WRITE_ONCE(regions->members->resyncing, false);
	spin_unlock(&regions->lock);
}

bool xs_regions_idle(struct xs_regions *regions)
{
	bool idle;

	spin_lock(&regions->lock);
	collect_active(regions);
	idle = bitmap_empty(regions->active, regions->nr);
	spin_unlock(&regions->lock);
	return idle;
}

void xs_regions_retire(struct xs_regions *regions, bool all)
{
	spin_lock(&regions->lock);
	collect_active(regions);
	update_missed(regions);	/* order: missed-before-sweep */
	retire(regions, all);
	spin_unlock(&regions->lock);
}

void xs_regions_rewrite(struct xs_regions *regions)
{
	spin_lock(&regions->lock);
	regions->dirty_changed = true;
	regions->missed_changed = true;
	spin_unlock(&regions->lock);
}

static u64 map_start(const struct xs_super *sb, enum xs_sealed_kind kind)
{
	return sb->areas.regions + (kind == XS_SEALED_MISSED ? xs_region_blocks(sb) : 0);
}

static u8 *byte_of(void *buf, u32 region)
{
	return buf + region / XS_BITS_PER_SECTOR * XS_SECTOR + region % XS_BITS_PER_SECTOR / 8;
}

static void encode_set(struct xs_regions *regions, const unsigned long *set)
{
	unsigned long region;

	for_each_set_bit(region, set, regions->nr)
		byte_of(regions->buf, region)[0] |= BIT(region % 8);
}

static void store_map(struct xs_regions *regions, enum xs_sealed_kind kind, bool *changed)
{
	u32 i, blocks = xs_region_blocks(regions->sb);
	struct xs_device *dev;
	struct xs_batch batch;

	spin_lock(&regions->lock);
	if (!*changed) {
		spin_unlock(&regions->lock);
		return;
	}
	*changed = false;
	memset(regions->buf, 0, blocks * XS_BLOCK);
	encode_set(regions, kind == XS_SEALED_MISSED ? regions->missed : regions->unsynced);
	if (kind == XS_SEALED_DIRTY && regions->members->tracks_dirty)
		encode_set(regions, regions->active);
	spin_unlock(&regions->lock);

	for (i = 0; i < blocks * XS_BLOCK_SECTORS; i++)
		xs_seal(regions->sb, regions->buf + i * XS_SECTOR, kind, i);

	xs_batch_init(&batch, regions->members, XS_IO_WRITE_FUA);
	xs_for_each_serving(regions->members, dev)
		xs_batch_add(&batch, &dev->checkpoint_xfer, dev, map_start(regions->sb, kind),
			     blocks, regions->buf);
	xs_batch_wait(&batch);
}

int xs_regions_store(struct xs_regions *regions)
{
	spin_lock(&regions->lock);
	collect_active(regions);
	update_missed(regions);	/* order: missed-before-tail */
	spin_unlock(&regions->lock);

	/* A region that leaves the dirty map must be in the missed map by then. */
	store_map(regions, XS_SEALED_MISSED, &regions->missed_changed);
	store_map(regions, XS_SEALED_DIRTY, &regions->dirty_changed);
	return xs_record_faults(regions->members);
}

/* A bit counts if any member has it.  In a sector that none has, all are @unknown. */
static void load_map(struct xs_regions *regions, enum xs_sealed_kind kind, unsigned long *set,
		     bool unknown)
{
	DECLARE_BITMAP(seen, XS_MAX_REGIONS / XS_BITS_PER_SECTOR + 2 * XS_BLOCK_SECTORS);
	u32 i, region, blocks = xs_region_blocks(regions->sb);
	u32 sectors = blocks * XS_BLOCK_SECTORS;
	struct xs_device *dev;

	bitmap_zero(seen, sectors);
	xs_for_each_serving(regions->members, dev) {
		if (!xs_transfer(dev, XS_IO_READ, map_start(regions->sb, kind), blocks,
				 regions->buf))
			continue;
		for (i = 0; i < sectors; i++) {
			void *sector = regions->buf + i * XS_SECTOR;

			if (!xs_sealed(regions->sb, sector, kind, i))
				continue;
			__set_bit(i, seen);
			if (!memchr_inv(sector, 0, XS_SEALED_BYTES))
				continue;
			for (region = i * XS_BITS_PER_SECTOR;
			     region < (i + 1) * XS_BITS_PER_SECTOR; region++)
				if (*byte_of(regions->buf, region) & BIT(region % 8))
					__set_bit(region, set);
		}
	}

	for (i = 0; unknown && i < sectors; i++)
		if (!test_bit(i, seen))
			bitmap_set(set, i * XS_BITS_PER_SECTOR, XS_BITS_PER_SECTOR);
}

void xs_regions_load(struct xs_regions *regions)
{
	load_map(regions, XS_SEALED_DIRTY, regions->unsynced,
		 regions->members->tracks_dirty && !regions->sb->clean);
	load_map(regions, XS_SEALED_MISSED, regions->missed, true);
	regions->members->resyncing = !bitmap_empty(regions->unsynced, regions->nr);
}

void xs_regions_reset(struct xs_regions *regions)
{
	retire(regions, true);
	bitmap_zero(regions->active, regions->nr);
	bitmap_zero(regions->unsynced, regions->nr);
	bitmap_zero(regions->missed, regions->nr);
	regions->members->resyncing = false;
	atomic64_set(&regions->resynced, 0);
	xs_regions_rewrite(regions);
}

int xs_regions_create(struct xs_regions *regions)
{
	u32 blocks = xs_region_blocks(regions->sb);
	size_t longs;

	regions->nr = blocks * XS_BITS_PER_BLOCK;
	longs = BITS_TO_LONGS(regions->nr);
	regions->live = xs_alloc(2 * longs * sizeof(*regions->live));
	regions->active = xs_alloc(3 * longs * sizeof(long));
	regions->buf = xs_alloc_blocks(blocks * XS_BLOCK);
	if (!regions->live || !regions->active || !regions->buf)
		return -ENOMEM;

	regions->unsynced = regions->active + longs;
	regions->missed = regions->unsynced + longs;
	return 0;
}

void xs_regions_destroy(struct xs_regions *regions)
{
	xs_free(regions->buf);
	xs_free(regions->active);
	xs_free(regions->live);
}
