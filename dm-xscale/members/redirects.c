// SPDX-License-Identifier: GPL-2.0
#include "members.h"

static u64 overlaid(const struct xs_device *dev, u64 block, u32 *blocks)
{
	const struct xs_overlay *overlay = &dev->overlay;
	u32 low = 0, high = overlay->nr;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (overlay->blocks[middle].home < block)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == overlay->nr)
		return block;

	*blocks = clamp_t(u64, overlay->blocks[low].home - block, 1, *blocks);
	return overlay->blocks[low].home != block ? block :
	       dev->members->sb.areas.ring + overlay->blocks[low].position;
}

static u64 remapped(const struct xs_device *dev, u64 block, u32 *blocks)
{
	const struct xs_range *run = dev->remaps.runs;
	u64 place = dev->members->sb.areas.end;

	for (; run < dev->remaps.runs + dev->remaps.nr; place += run->end - run->start, run++) {
		if (block < run->start) {
			*blocks = min_t(u64, *blocks, run->start - block);
		} else if (block < run->end) {
			*blocks = min_t(u64, *blocks, run->end - block);
			return place + block - run->start;
		}
	}
	return block;
}

u64 xs_redirect(struct xs_device *dev, u64 block, u32 *blocks)
{
	spinlock_t *lock = &dev->members->fault_lock;

	if (dev->overlay.nr)
		block = overlaid(dev, block, blocks);
	if (READ_ONCE(dev->remaps.nr)) {
		spin_lock(lock);
		block = remapped(dev, block, blocks);
		spin_unlock(lock);
	}
	return block;
}

static bool extends_last(const struct xs_remaps *remaps, u64 block)
{
	return remaps->nr && remaps->runs[remaps->nr - 1].end == block;
}

bool xs_remap_place(struct xs_device *dev, u64 block, u64 *place)
{
	const struct xs_super *sb = &dev->members->sb;
	u64 used = xs_remapped_blocks(&dev->remaps);
	u32 one = 1;

	lockdep_assert_held(&dev->members->remap_lock);
	*place = sb->areas.end + used;
	return block < sb->areas.end && xs_redirect(dev, block, &one) == block &&
	       used < xs_remap_room(sb, dev->bytes) &&
	       (dev->remaps.nr < XS_MAX_REMAPS || extends_last(&dev->remaps, block));
}

void xs_remap_add(struct xs_device *dev, u64 block)
{
	struct xs_members *members = dev->members;
	struct xs_remaps *remaps = &dev->remaps;

	lockdep_assert_held(&members->remap_lock);
	spin_lock(&members->fault_lock);
	WRITE_ONCE(members->faults, members->faults + 1);	/* order: record-remap */
	if (extends_last(remaps, block)) {
		remaps->runs[remaps->nr - 1].end++;
	} else {
		remaps->runs[remaps->nr] = (struct xs_range){ block, block + 1 };
		WRITE_ONCE(remaps->nr, remaps->nr + 1);
	}
	spin_unlock(&members->fault_lock);
	xs_warn_limit(dev->members, "%s: cannot write sector %llu; it is remapped", dev->name,
		      block * XS_BLOCK_SECTORS);
}

int xs_overlay_add(struct xs_device *dev, u64 home, u32 position)
{
	struct xs_overlay *overlay = &dev->overlay;
	u32 most = dev->members->sb.areas.ring_blocks;

	if (!overlay->blocks)
		overlay->blocks = xs_alloc(most * sizeof(*overlay->blocks));
	if (!overlay->blocks || overlay->added == most)
		return -ENOMEM;

	overlay->blocks[overlay->added] = (struct xs_overlay_block){
		home, position, overlay->added
	};
	overlay->added++;
	return 0;
}

static int compare_blocks(const void *left, const void *right)
{
	const struct xs_overlay_block *a = left, *b = right;

	if (a->home != b->home)
		return a->home < b->home ? -1 : 1;
	return a->order < b->order ? -1 : a->order > b->order;
}

void xs_overlay_open(struct xs_device *dev)
{
	struct xs_overlay *overlay = &dev->overlay;
	struct xs_overlay_block *blocks = overlay->blocks;
	u32 i;

	if (!blocks)
		return;
	sort(blocks, overlay->added, sizeof(*blocks), compare_blocks, NULL);
	for (i = 0; i < overlay->added; i++)
		if (i + 1 == overlay->added || blocks[i + 1].home != blocks[i].home)
			blocks[overlay->nr++] = blocks[i];
}

void xs_overlay_free(struct xs_device *dev)
{
	xs_free(dev->overlay.blocks);
	dev->overlay = (struct xs_overlay){};
}
