// SPDX-License-Identifier: GPL-2.0
/* Fuzzes replay with forged records, checkpoints, region maps and blocks of the written map. */

#include "forge.h"

static u8 buf[XS_BLOCK] __aligned(8);
static struct xs_record_head head;
static struct xs_record_body body;

static bool load(const struct disk *disk, u64 block)
{
	const void *data = disk_peek(disk, block);

	if (data)
		memcpy(buf, data, XS_BLOCK);
	return data;
}

static bool decode(const struct specimen *copy)
{
	return xs_record_decode(&copy->sb, &copy->geo, buf, &head, &body);
}

static void sign_record(const struct specimen *copy, const struct disk *disk, u32 position)
{
	const struct xs_areas *areas = &copy->sb.areas;
	u32 i;

	sign_header(&copy->sb, buf);
	if (!decode(copy))
		return;

	for (body.hash = head.epoch, i = 1; i <= body.blocks; i++) {
		u64 block = areas->ring + (position + i) % areas->ring_blocks;

		body.hash = xs_record_hash(body.hash, disk_peek(disk, block) ?: noise, 1);
	}
	xs_record_encode(&copy->sb, &head, &body, buf);
}

/* Changes the record of the @nth transaction after the tail. */
static void forge_record(const struct specimen *copy, struct disk *disk, u32 nth,
			 struct input input)
{
	const struct xs_areas *areas = &copy->sb.areas;
	struct xs_checkpoint cp, latest = {};
	u32 i;

	for (i = 0; i < 2; i++)
		if (load(disk, areas->checkpoints + i) &&
		    xs_checkpoint_decode(&copy->sb, buf, &cp) && cp.count > latest.count)
			latest = cp;

	for (i = 0; i < areas->ring_blocks; i++) {
		if (!load(disk, areas->ring + i) || !decode(copy) || head.epoch != latest.epoch ||
		    head.seq != latest.tail + nth)
			continue;
		patch(&input, buf, XS_BLOCK, ITEMS + 4 * ITEM_BYTES);
		sign_record(copy, disk, i);
		disk_poke(disk, areas->ring + i, buf);
		return;
	}
}

/* Changes the first sector of a block, which keeps its kind and its index. */
static void forge_sealed(const struct specimen *copy, struct disk *disk, u64 block,
			 enum xs_sealed_kind kind, struct input input)
{
	u64 index;

	if (!load(disk, block))
		return;
	for (index = 0; index < MAX_TABLE * XS_BLOCK_SECTORS; index += XS_BLOCK_SECTORS) {
		if (!xs_sealed(&copy->sb, buf, kind, index))
			continue;
		patch(&input, buf, XS_SEALED_BYTES, kind == XS_SEALED_CHECKPOINT ? 96 : 16);
		xs_seal(&copy->sb, buf, kind, index);
		disk_poke(disk, block, buf);
		return;
	}
}

static void forge_one(const struct specimen *copy, struct disk *disk, u8 what, struct input input)
{
	const struct xs_areas *areas = &copy->sb.areas;
	u32 which = what / 8;

	if (what % 8 < 4)
		forge_record(copy, disk, which % 4, input);
	else if (what % 8 == 4)
		forge_sealed(copy, disk, areas->checkpoints + which % 2, XS_SEALED_CHECKPOINT,
			     input);
	else if (what % 8 == 5)
		forge_sealed(copy, disk, areas->regions + which % 2,
			     which % 2 ? XS_SEALED_MISSED : XS_SEALED_DIRTY, input);
	else if (what % 8 == 6)
		forge_sealed(copy, disk, areas->map[which % 2], XS_SEALED_WRITTEN, input);
	else
		disk_poke(disk, areas->checkpoints + take(&input, 1) % (5 + areas->ring_blocks),
			  which % 2 ? noise : NULL);
}

static void replay(struct specimen *copy, struct input *input)
{
	u16 choice = take(input, 2);
	unsigned int i, count;

	for (count = 0; input->left && count < 16; count++) {
		u8 what = take(input, 1), spared = take(input, 1);

		for (i = 0; i < copy->nr_disks; i++)
			if (!(spared & BIT(i % 8)))
				forge_one(copy, &copy->disks[i], what, *input);
		patch(input, buf, XS_BLOCK, XS_BLOCK);
	}
	exercise_as(copy, choice);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size };
	u8 which = take(&input, 1);

	forge_run(specimen_of(which / 4, which % 4 ? DIRTY : IN_GROWTH), &input, replay);
	return 0;
}
