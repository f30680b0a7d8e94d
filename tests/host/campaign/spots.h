/* SPDX-License-Identifier: GPL-2.0 */
/* Where things lie on the disks of the running array. */
#ifndef CAMPAIGN_SPOTS_H
#define CAMPAIGN_SPOTS_H

#include "world.h"

struct spot {
	int disk;
	u64 block;
};

enum area {
	AREA_FRONT_LABEL,
	AREA_BACK_LABEL,
	AREA_PROBE,
	AREA_CHECKPOINTS,
	AREA_REGIONS,
	AREA_EVEN_MAP,
	AREA_ODD_MAP,
	AREA_RING,
	AREA_FRONT_GUARD,
	AREA_BACK_GUARD,
	AREA_DATA,
	AREA_ALL,
	NR_AREAS
};

static inline const struct xs_super *super(void)
{
	return &running()->members.sb;
}

static inline bool has_failed(void)
{
	return xs_failed(&running()->members);
}

static inline const struct xs_view *view(void)
{
	return &running()->members.gate.now.view;
}

static inline int number_of(const struct xs_device *dev)
{
	return port_of(dev)->disk - world->disks;
}

static inline struct xs_device *device(int disk)
{
	return machine_device(&world->disks[disk]);
}

static inline u32 any_block(void)
{
	return below(xs_chunk_blocks(super()));
}

/* Which block of its chunk has that sector. */
static inline u32 block_of(u32 place)
{
	return place % chunk_sectors() / XS_BLOCK_SECTORS;
}

/* The first sector of a block of a data cell. */
static inline u32 place_of(const struct xs_cell *cell, u32 block)
{
	return cell->chunk * chunk_sectors() + block * XS_BLOCK_SECTORS;
}

struct xs_range area_blocks(int disk, enum area area);
struct xs_cell cell_at(u32 place);
/* Returns false if no disk holds that cell. */
bool find_spot(u64 stripe, unsigned int slot, u32 block, struct spot *spot);
/* Returns false unless @spot is in a live cell of the device that holds it. */
bool find_cell(struct spot spot, struct xs_cell *cell, u32 *block);
/* Of block @number of the written map.  Returns false if that member is missing. */
bool find_replica(u32 number, unsigned int replica, struct spot *spot);
bool is_hole(struct spot spot);
/* In the live cells, blank or not. */
unsigned int count_holes(void);
/* Flips some bits of the block. */
void rot(struct spot spot);

/* Whether list_bad would name the sector, and how many sectors the status says are bad. */
bool is_listed(u64 sector);
u64 count_losses(void);

#endif
