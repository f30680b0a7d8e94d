// SPDX-License-Identifier: GPL-2.0

#include "../../../dm-xscale/format/holes.h"
#include "spots.h"

struct xs_range area_blocks(int disk, enum area area)
{
	const struct xs_super *sb = super();
	const struct xs_areas *at = &sb->areas;
	u64 blocks = world->disks[disk].blocks, end = xs_data_end(sb);
	u64 front = xs_super_block(0, blocks * XS_BLOCK);
	u64 back = xs_super_block(1, blocks * XS_BLOCK);
	const struct xs_range ranges[] = {
		[AREA_FRONT_LABEL] = { front, front + XS_SUPER_BLOCKS },
		[AREA_BACK_LABEL] = { back, back + XS_SUPER_BLOCKS },
		[AREA_PROBE] = { at->checkpoints - 1, at->checkpoints },
		[AREA_CHECKPOINTS] = { at->checkpoints, at->checkpoints + 2 },
		[AREA_REGIONS] = { at->regions, at->regions + 2 * xs_region_blocks(sb) },
		[AREA_EVEN_MAP] = { at->map[0], at->ring },
		[AREA_ODD_MAP] = { at->map[1], at->end },
		[AREA_RING] = { at->ring, at->ring + at->ring_blocks },
		[AREA_FRONT_GUARD] = { at->data - 1, at->data },
		[AREA_BACK_GUARD] = { end, end + 1 },
		[AREA_DATA] = { at->data, end },
		[AREA_ALL] = { 0, blocks },
	};

	/* Without parity there is only one replica. */
	return ranges[area == AREA_ODD_MAP && !redundancy() ? AREA_EVEN_MAP : area];
}

struct xs_cell cell_at(u32 place)
{
	struct xs_cell cell;

	xs_locate(view(), model_sector(&world->model, place) / chunk_sectors(), &cell);
	return cell;
}

bool find_spot(u64 stripe, unsigned int slot, u32 block, struct spot *spot)
{
	struct xs_device *dev;
	struct xs_cell cell;

	if (!xs_stripe_cell(view(), stripe, slot, &cell))
		return false;
	dev = xs_holder(&running()->members, cell.disk, stripe);
	if (dev)
		*spot = (struct spot){ number_of(dev), xs_row_block(super(), cell.row, block) };
	return dev;
}

static bool find_cell_among(struct xs_range stripes, struct spot first, struct xs_cell *cell)
{
	unsigned int slot;
	struct spot spot;
	u64 stripe;

	for (stripe = stripes.start; stripe < stripes.end; stripe++)
		for (slot = 0; slot < xs_stripe_shape(view(), stripe)->slots; slot++)
			if (find_spot(stripe, slot, 0, &spot) && spot.disk == first.disk &&
			    spot.block == first.block)
				return xs_stripe_cell(view(), stripe, slot, cell);
	return false;
}

bool find_cell(struct spot spot, struct xs_cell *cell, u32 *block)
{
	struct xs_range old, new, data = area_blocks(spot.disk, AREA_DATA);

	if (spot.block < data.start || spot.block >= data.end)
		return false;
	*block = (spot.block - data.start) % xs_chunk_blocks(super());
	spot.block -= *block;
	xs_live_stripes(view(), &old, &new);
	return find_cell_among(old, spot, cell) || find_cell_among(new, spot, cell);
}

bool find_replica(u32 number, unsigned int replica, struct spot *spot)
{
	const struct xs_super *sb = super();
	u32 band_blocks = xs_band_blocks(sb);
	struct xs_device *dev = xs_holder(&running()->members, number / band_blocks + replica, 0);

	if (dev)
		*spot = (struct spot){ number_of(dev), sb->areas.map[replica % 2] +
				       replica / 2 * band_blocks + number % band_blocks };
	return dev;
}

bool is_hole(struct spot spot)
{
	u32 one = 1;
	const void *data = disk_peek(&world->disks[spot.disk],
				     xs_redirect(device(spot.disk), spot.block, &one));

	return data && xs_holes_in(super(), spot.block * XS_BLOCK_SECTORS, XS_BLOCK_SECTORS,
				   data);
}

static unsigned int count_holes_among(struct xs_range stripes)
{
	unsigned int slot, block, holes = 0;
	struct spot spot;
	u64 stripe;

	for (stripe = stripes.start; stripe < stripes.end; stripe++)
		for (slot = 0; slot < xs_stripe_shape(view(), stripe)->slots; slot++)
			for (block = 0; block < xs_chunk_blocks(super()); block++)
				holes += find_spot(stripe, slot, block, &spot) && is_hole(spot);
	return holes;
}

unsigned int count_holes(void)
{
	struct xs_range old, new;

	xs_live_stripes(view(), &old, &new);
	return count_holes_among(old) + count_holes_among(new);
}

void rot(struct spot spot)
{
	u8 data[XS_BLOCK];

	memcpy(data, disk_peek(&world->disks[spot.disk], spot.block), XS_BLOCK);
	data[below(XS_BLOCK)] ^= between(1, 255);
	disk_poke(&world->disks[spot.disk], spot.block, data);
}

bool is_listed(u64 sector)
{
	struct xs_range range;

	return xs_losses_next(&running()->maps, sector, &range) && range.start <= sector;
}

u64 count_losses(void)
{
	return xs_losses_count(&running()->maps);
}
