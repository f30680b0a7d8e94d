// SPDX-License-Identifier: GPL-2.0
/* Blocks of the written map that are unreadable, lost or disputed. */

#include "scenarios.h"

/* With so few rows, each band of the map is one block. */
static u32 any_band(void)
{
	return below(DIV_ROUND_UP(world->model.usable / chunk_sectors(), facts->config.rows));
}

static void use_array(bool discards, bool grows)
{
	facts->discards = discards ? 6 : 0;
	fill(between(4, 16));
	traffic(2, 12);
	if (discards && one_in(2))
		do_io(XS_REQ_ZERO, 0, between(1, world->model.usable));
	if (grows) {
		grow();
		wait_idle();
		traffic(2, 6);
	}
}

/* The first chunk of a band is written, so that its block of the map exists. */
static u32 used_band(void)
{
	u32 band = any_band();

	do_io(XS_REQ_WRITE, band * facts->config.rows * chunk_sectors(), chunk_sectors());
	return band;
}

/* All the replicas that are left fail, once or for a while. */
static void map_unreadable(void)
{
	u32 band, replica, how = below(3);
	struct spot spot;

	use_array(one_in(2), one_in(3));
	band = used_band();
	degrade(below(redundancy() + 1), 0);
	restart();
	for (replica = 0; replica <= redundancy(); replica++) {
		if (!find_replica(band, replica, &spot))
			continue;
		if (how)
			afflict(spot.disk, (struct fault){
				how == 1 ? FAULT_MEDIUM : FAULT_PASSING, READS,
				{ spot.block, spot.block + 1 }, .times = below(3)
			});
		else
			weaken(spot);
	}
	facts->errors_allowed = true;
	world->cutting = true;
	if (one_in(3))
		order(between(XS_CMD_SCRUB, XS_CMD_REPAIR), -1, -1);
	traffic(2, 4);
	verify();
	cure();
}

static void lose_block(u32 band)
{
	struct spot spot;
	u32 replica;

	for (replica = 0; replica <= redundancy(); replica++)
		if (find_replica(band, replica, &spot))
			disk_poke(&world->disks[spot.disk], spot.block, one_in(2) ? NULL : noise);
}

static void lose_map(void)
{
	u32 band;

	for (band = 0; band * facts->config.rows * chunk_sectors() < world->model.usable; band++)
		lose_block(band);
}

/* With all members there and nothing ever discarded or moved, parity tells every bit. */
static void map_from_parity(void)
{
	u32 band;

	use_array(false, false);
	band = used_band();
	restart();
	lose_block(band);
	if (one_in(2))
		lose_block(any_band());
	/* Until the block is written again, it takes all the members, and parity that is right. */
	facts->sick = true;
	world->cutting = running()->members.logs_cells;
	if (one_in(2))
		scrub(one_in(2));
	traffic(2, 3);
	verify();
	cure();
}

/* A parity that fits in all sectors but one is damaged, and does not make its data blank. */
static void map_damaged_parity(void)
{
	u32 slot, parities;
	struct xs_cell cell;
	struct spot spot;

	scheduler->latency = 20;
	fill_and_rest();
	cell = cell_at(facts->hot);
	parities = xs_stripe_shape(view(), cell.stripe)->parities;
	for (slot = 0; slot < parities; slot++)
		if (find_spot(cell.stripe, slot, 0, &spot))
			rot(spot);
	lose_map();
	facts->errors_allowed = true;
	do_io(XS_REQ_READ, place_of(&cell, 0), chunk_sectors());
	order(XS_CMD_ACCEPT_LOSS, -1, -1);
	facts->errors_allowed = false;
	do_io(XS_REQ_READ, place_of(&cell, 0), chunk_sectors());
}

/* The blank cells of a stripe hold the same as its one written chunk, so parity fits each. */
static void map_alike_chunks(void)
{
	struct xs_cell cell = cell_at(below(world->model.usable));
	const struct xs_shape *shape = xs_stripe_shape(view(), cell.stripe);
	struct spot from, to;
	u32 slot, block;

	scheduler->latency = 20;
	do_io(XS_REQ_WRITE, place_of(&cell, 0), chunk_sectors());
	restart();
	for (block = 0; block < xs_chunk_blocks(super()); block++) {
		find_spot(cell.stripe, cell.slot, block, &from);
		for (slot = shape->parities; slot < shape->slots; slot++)
			if (find_spot(cell.stripe, slot, block, &to))
				disk_poke(&world->disks[to.disk], to.block,
					  disk_peek(&world->disks[from.disk], from.block));
	}
	lose_map();
	facts->errors_allowed = true;
	verify();
}

/* A crash follows the first discard.  Parity fits the old data, which must not come back. */
static void map_after_discard(void)
{
	scheduler->latency = 20;
	fill_and_rest();
	do_io(XS_REQ_ZERO, 0, world->model.usable);
	task_sleep(4 * XS_SWEEP_MS * MS);
	cut_power();
	start(0);
	restart();
	lose_map();
	facts->errors_allowed = true;
	verify();
}

static bool is_written(u32 place)
{
	return !(world->model.sectors[place].now & 1);
}

/* What the owner has accepted is that blank chunks may hold anything, as may those decoded. */
static void verify_written(void)
{
	struct spot spot;
	u32 place;

	for (place = 0; place < world->model.usable; place += chunk_sectors()) {
		struct xs_cell cell = cell_at(place);

		if (is_written(place) && find_spot(cell.stripe, cell.slot, 0, &spot))
			do_io(XS_REQ_READ, place, chunk_sectors());
	}
}

/* Parity cannot always tell.  Then the range fails, and is listed, until the owner accepts. */
static void map_lost(void)
{
	u32 band;

	scheduler->latency = 20;
	use_array(one_in(2), one_in(3));
	band = used_band();
	degrade(below(redundancy() + 1), 0);
	restart();
	lose_block(band);
	if (one_in(2))
		lose_block(any_band());
	facts->errors_allowed = true;
	verify();
	facts->errors_allowed = false;
	if (!count_losses()) {
		conclude();
		return;
	}
	verify_unlisted();
	if (one_in(2)) {
		stop();
		start(READ_ONLY);
		facts->errors_allowed = true;
		verify();
		facts->errors_allowed = false;
		order(XS_CMD_ACCEPT_LOSS, -1, -1);
		verify_written();
		stop();
		start(0);
		facts->errors_allowed = true;
		verify();
		facts->errors_allowed = false;
	}
	order(XS_CMD_ACCEPT_LOSS, -1, -1);
	restart();
	verify_written();
	wait_idle();
	audit_parity();
	fill(16);
	verify();
	expect(!count_losses(), "sectors that have been written are still listed");
	restore_redundancy();
	conclude();
}

/* A replica that was given to a disk that is still being rebuilt is the only one left. */
static void map_on_replacement(void)
{
	struct spot spot;
	u32 member;

	fill(between(4, 12));
	do_io(XS_REQ_WRITE, 0, 1);
	for (member = 0; member < redundancy(); member++)
		order(XS_CMD_FAIL, member, -1);
	set_rate(4);
	order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	pause_rebuild_at(1);
	stop();
	start(PAUSED);
	find_replica(0, redundancy(), &spot);
	weaken(spot);
	world->cutting = true;
	verify();
	set_rate(0);
	cure();
}

static bool holds(struct spot spot, const void *data)
{
	return !memcmp(disk_peek(&world->disks[spot.disk], spot.block), data, XS_BLOCK);
}

/* Some replicas are from before the last writes, as if those had been dropped. */
static void map_disputed(void)
{
	const struct xs_scrub_record *found;
	u32 i, band, place, stale = between(1, redundancy()), first = below(redundancy() + 1);
	struct spot spots[XS_MAX_PARITIES + 1];
	u8 old[XS_BLOCK], new[XS_BLOCK];

	/* Where parity cannot tell, only a majority is right. */
	facts->discards = 2 * stale <= redundancy() ? 4 : 0;
	fill(between(2, 8));
	band = used_band();
	restart();
	for (i = 0; i <= redundancy(); i++)
		find_replica(band, (first + i) % (redundancy() + 1), &spots[i]);
	memcpy(old, disk_peek(&world->disks[spots[0].disk], spots[0].block), XS_BLOCK);
	traffic(2, 8);
	for (i = 0; i < facts->config.rows; i += between(1, 3)) {
		place = (band * facts->config.rows + i) * chunk_sectors();
		if (place < world->model.usable)
			do_io(XS_REQ_WRITE, place, 1);
	}
	restart();
	memcpy(new, disk_peek(&world->disks[spots[0].disk], spots[0].block), XS_BLOCK);
	for (i = 0; i < stale; i++)
		disk_poke(&world->disks[spots[i].disk], spots[i].block, old);

	found = &running()->background.scrub.record;
	scrub(false);
	expect(!found->mismatches == !memcmp(old, new, XS_BLOCK) && !found->repaired,
	       "a check finds %llu mismatches, and repairs %llu", found->mismatches,
	       found->repaired);
	for (i = 0; i <= redundancy(); i++)
		expect(holds(spots[i], i < stale ? old : new), "a check has overwritten a replica");
	verify();
	if (one_in(2))
		restart();
	facts->sick = true;
	world->cutting = true;
	scrub(true);
	for (i = 0; i <= redundancy(); i++)
		expect(holds(spots[i], new), "a repair has left a replica wrong");
	cure();
}

const struct scenario map_scenarios[] = {
	{ "map-unreadable", map_unreadable, 256, .growths = 1 },
	{ "map-from-parity", map_from_parity, 8, 1 },
	{ "map-damaged-parity", map_damaged_parity, 0, 1 },
	{ "map-alike-chunks", map_alike_chunks, 0, 1 },
	{ "map-after-discard", map_after_discard, 0, 1 },
	{ "map-lost", map_lost, 0, .growths = 1 },
	{ "map-on-replacement", map_on_replacement, 16, 1, .spares = 1 },
	{ "map-disputed", map_disputed, 8, 1 },
	{}
};
