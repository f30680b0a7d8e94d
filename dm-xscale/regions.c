// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* Regions in a word of the live ones. */
#define PER_WORD	(BITS_PER_LONG / 2)

static struct xs_range regions_of(const struct xs_array *array, struct xs_range chunks)
{
	unsigned int shift = array->sb.areas.region_shift;

	return (struct xs_range){ chunks.start >> shift, ((chunks.end - 1) >> shift) + 1 };
}

/* Returns whether that changed anything. */
static bool set_regions(const struct xs_array *array, unsigned long *set, struct xs_range chunks)
{
	struct xs_range range = regions_of(array, chunks);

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
static bool mark_live(struct xs_array *array, struct xs_range chunks, bool activate)
{
	struct xs_range range = regions_of(array, chunks);
	bool active = true;

	for (; range.start < range.end; range.start++) {
		atomic_long_t *word = live_word(&array->regions, range.start);
		unsigned long bit = active_bit(range.start), old = atomic_long_read(word);
		unsigned long bits = bit << PER_WORD | (activate ? bit : 0);

		if ((old & bits) != bits)
			old = atomic_long_fetch_or(bits, word);
		active &= !!(old & bit);
	}
	return active;
}

bool xs_regions_touch(struct xs_array *array, struct xs_range chunks)
{
	return mark_live(array, chunks, false);
}

void xs_regions_activate(struct xs_array *array, struct xs_range chunks)
{
	mark_live(array, chunks, true);
}

/* Needs the lock. */
static void collect_active(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;
	unsigned int i;

	for (i = 0; i < BITS_TO_LONGS(regions->nr); i++) {
		unsigned long low = atomic_long_read(&regions->live[2 * i]);
		unsigned long high = atomic_long_read(&regions->live[2 * i + 1]);
		unsigned long active = (low & (BIT(PER_WORD) - 1)) | high << PER_WORD;

		regions->dirty_changed |= array->tracks_dirty && active != regions->active[i];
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

void xs_regions_add(struct xs_array *array, enum xs_region_set set, struct xs_range chunks)
{
	struct xs_regions *regions = &array->regions;

	if (chunks.start >= chunks.end)
		return;

	spin_lock(&regions->lock);
	if (set == XS_REGIONS_MISSED) {
		regions->missed_changed |= set_regions(array, regions->missed, chunks);
	} else {
		regions->dirty_changed |= set_regions(array, regions->unsynced, chunks);
		WRITE_ONCE(regions->resyncing, true);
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

bool xs_regions_next(struct xs_array *array, enum xs_region_set set, struct xs_range *chunks)
{
	unsigned int shift = array->sb.areas.region_shift;
	struct xs_regions *regions = &array->regions;
	struct xs_range range;

	if (set == XS_REGIONS_ALL || chunks->start >= chunks->end)
		return chunks->start < chunks->end;

	range = regions_of(array, *chunks);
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

/* Needs the lock, the active regions to be collected, and the faults to be settled. */
static void update_missed(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;

	if (!xs_any_partial(array)) {
		regions->missed_changed |= !bitmap_empty(regions->missed, regions->nr);
		bitmap_zero(regions->missed, regions->nr);
	} else if (!bitmap_subset(regions->active, regions->missed, regions->nr) ||
		   !bitmap_subset(regions->unsynced, regions->missed, regions->nr)) {
		bitmap_or(regions->missed, regions->missed, regions->active, regions->nr);
		bitmap_or(regions->missed, regions->missed, regions->unsynced, regions->nr);
		regions->missed_changed = true;
	}
}

void xs_regions_resynced(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;

	spin_lock(&regions->lock);
	collect_active(array);
	update_missed(array);
	bitmap_zero(regions->unsynced, regions->nr);
	regions->dirty_changed = true;
	WRITE_ONCE(regions->resyncing, false);
	spin_unlock(&regions->lock);
}

int xs_regions_sweep(struct xs_array *array, bool all)
{
	struct xs_regions *regions = &array->regions;
	bool idle;
	int r = 0;

	spin_lock(&regions->lock);
	collect_active(array);
	idle = bitmap_empty(regions->active, regions->nr);
	spin_unlock(&regions->lock);
	if (idle && !all && xs_journal_empty(array))
		return 0;

	/* A write that is not recent began before the last sweep, and so before now. */
	xs_gate_drain(&array->gate);	/* order: drain-before-sweep */
	r = xs_flush_all(array);	/* order: flush-before-sweep */
	if (r)
		return r;

	spin_lock(&regions->lock);
	collect_active(array);
	update_missed(array);	/* order: missed-before-sweep */
	retire(regions, all);
	spin_unlock(&regions->lock);

	return xs_checkpoint(array);
}

void xs_regions_rewrite(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;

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

static void store_map(struct xs_array *array, enum xs_sealed_kind kind, bool *changed)
{
	u32 i, blocks = xs_region_blocks(&array->sb);
	struct xs_regions *regions = &array->regions;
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
	if (kind == XS_SEALED_DIRTY && array->tracks_dirty)
		encode_set(regions, regions->active);
	spin_unlock(&regions->lock);

	for (i = 0; i < blocks * XS_BLOCK_SECTORS; i++)
		xs_seal(&array->sb, regions->buf + i * XS_SECTOR, kind, i);

	xs_batch_init(&batch, array, XS_IO_WRITE_FUA);
	xs_for_each_serving(array, dev)
		xs_batch_add(&batch, &dev->checkpoint_xfer, dev, map_start(&array->sb, kind),
			     blocks, regions->buf);
	xs_batch_wait(&batch);
}

int xs_regions_store(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;

	spin_lock(&regions->lock);
	collect_active(array);
	update_missed(array);	/* order: missed-before-tail */
	spin_unlock(&regions->lock);

	/* A region that leaves the dirty map must be in the missed map by then. */
	store_map(array, XS_SEALED_MISSED, &regions->missed_changed);
	store_map(array, XS_SEALED_DIRTY, &regions->dirty_changed);
	return xs_settle(array);
}

/* A bit counts if any member has it.  In a sector that none has, all are @unknown. */
static void load_map(struct xs_array *array, enum xs_sealed_kind kind, unsigned long *set,
		     bool unknown)
{
	DECLARE_BITMAP(seen, XS_MAX_REGIONS / XS_BITS_PER_SECTOR + 2 * XS_BLOCK_SECTORS);
	u32 i, region, blocks = xs_region_blocks(&array->sb);
	struct xs_regions *regions = &array->regions;
	u32 sectors = blocks * XS_BLOCK_SECTORS;
	struct xs_device *dev;

	bitmap_zero(seen, sectors);
	xs_for_each_serving(array, dev) {
		if (!xs_transfer(dev, XS_IO_READ, map_start(&array->sb, kind), blocks,
				 regions->buf))
			continue;
		for (i = 0; i < sectors; i++) {
			void *sector = regions->buf + i * XS_SECTOR;

			if (!xs_sealed(&array->sb, sector, kind, i))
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

void xs_regions_load(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;

	load_map(array, XS_SEALED_DIRTY, regions->unsynced,
		 array->tracks_dirty && !array->sb.clean);
	load_map(array, XS_SEALED_MISSED, regions->missed, true);
	regions->resyncing = !bitmap_empty(regions->unsynced, regions->nr);
}

void xs_regions_reset(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;

	retire(regions, true);
	bitmap_zero(regions->active, regions->nr);
	bitmap_zero(regions->unsynced, regions->nr);
	bitmap_zero(regions->missed, regions->nr);
	regions->resyncing = false;
	xs_regions_rewrite(array);
}

int xs_regions_create(struct xs_array *array)
{
	struct xs_regions *regions = &array->regions;
	u32 blocks = xs_region_blocks(&array->sb);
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

void xs_regions_destroy(struct xs_array *array)
{
	xs_free(array->regions.buf);
	xs_free(array->regions.active);
	xs_free(array->regions.live);
}
