// SPDX-License-Identifier: GPL-2.0
/* Background work: which goes first, and what is remembered of it. */

#include "scenarios.h"

static void rebuild_before_replace(void)
{
	int old = any_of(sound_members()), new = any_of(free_disks()), spare;
	s64 cursor;

	fill(16);
	set_rate(4);
	order(XS_CMD_REPLACE, old, new);
	pause_rebuild_at(1);
	cursor = device(new)->cursor.value;
	order(XS_CMD_FAIL, any_of(sound_members() & ~BIT(old) & ~BIT(new)), -1);
	spare = any_of(free_disks() & ~BIT(old));
	order(XS_CMD_ADD_SPARE, spare, -1);
	set_rate(0);
	world->cutting = true;
	order(XS_CMD_RESUME, -1, -1);
	/* From where they meet, they go on together. */
	while (running()->members.lost && xs_state_of(device(spare)) == XS_STATE_REBUILDING) {
		expect(device(new)->cursor.value <= cursor || device(spare)->cursor.value >= cursor,
		       "the replacement goes before the rebuild");
		task_sleep(scheduler->latency);
	}
	conclude();
}

static void scrub_in_paused_growth(void)
{
	const struct xs_scrub_record *found;
	u64 boundary;

	fill(between(4, 16));
	set_rate(4);
	grow();
	task_sleep(below(3 * SECOND));
	order(XS_CMD_PAUSE, -1, -1);
	set_rate(0);
	boundary = view()->boundary;
	if (boundary == XS_SETTLED)
		order(XS_CMD_RESUME, -1, -1);
	world->cutting = true;
	clients_start(2, 4);
	order(XS_CMD_SCRUB, -1, -1);
	if (boundary != XS_SETTLED && one_in(2)) {
		stop();
		start(PAUSED);
	}
	wait_idle();
	found = &running()->background.scrub.record;
	expect(found->state == XS_SCRUB_DONE && !found->mismatches, "the scrub does not run");
	expect(view()->boundary == boundary, "the growth has not stayed paused");
	conclude();
}

static void scrub_remembered(void)
{
	struct xs_scrub_record before, *now = &running()->background.scrub.record;
	struct xs_cell cell = cell_at(0);
	u8 right[XS_BLOCK];
	struct spot spot;
	u32 damage;

	fill(16);
	find_spot(cell.stripe, cell.slot, 0, &spot);
	memcpy(right, disk_peek(&world->disks[spot.disk], spot.block), XS_BLOCK);
	rot(spot);
	set_rate(4);
	order(XS_CMD_SCRUB, -1, -1);
	while (!now->mismatches)
		task_sleep(10 * MS);
	order(XS_CMD_PAUSE, -1, -1);
	set_rate(0);
	before = *now;
	damage = running()->background.scrub.nr_damage;
	disk_poke(&world->disks[spot.disk], spot.block, right);
	if (one_in(2))
		cut_power();
	else
		stop();

	start(PAUSED);
	now = &running()->background.scrub.record;
	expect(now->state == before.state && now->cursor == before.cursor && now->mismatches == 1 &&
	       now->date == before.date && damage &&
	       running()->background.scrub.nr_damage == damage, "the scrub is forgotten");
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	before = *now;
	restart();
	now = &running()->background.scrub.record;
	expect(now->state == XS_SCRUB_DONE && now->mismatches == 1 && now->date == before.date,
	       "the scrub's result is forgotten");
	conclude();
}

/* The journal has parity that was updated from a wrong block.  It must not undo the repair. */
static void repair_after_write(void)
{
	u16 parities[XS_MAX_PARITIES];
	struct xs_cell cell;
	struct spot spot;

	scheduler->latency = 20;
	fill_and_rest();
	cell = cell_at(facts->hot);
	xs_covers(xs_stripe_shape(view(), cell.stripe), cell.slot, parities);
	find_spot(cell.stripe, parities[0], 0, &spot);
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_REPAIR, -1, -1);
	rot(spot);
	do_io(XS_REQ_WRITE, place_of(&cell, 0), 1);
	order(XS_CMD_RESUME, -1, -1);
	world->fuse = 1 + below(12 * facts->nr_disks);
	wait_idle();
	if (running())
		cut_power();
	start(0);
	conclude();
}

/* A member misses the parity that trust_data writes, and is re-added. */
static void trust_data_degraded(void)
{
	u8 old[XS_BLOCK], new[XS_BLOCK];
	u32 slot, version, block = any_block(), away = 0;
	struct spot spot, parity;
	struct xs_cell cell;

	fill_and_rest();
	cell = cell_at(facts->hot);
	find_spot(cell.stripe, cell.slot, block, &spot);
	for (slot = 0; budget() > 1; slot++) {
		if (find_spot(cell.stripe, slot, block, &parity) && parity.disk != spot.disk) {
			order(XS_CMD_FAIL, parity.disk, -1);
			away |= BIT(parity.disk);
		}
	}
	restart();

	/* The data changes behind the array's back, and may be taken for right. */
	memcpy(old, disk_peek(&world->disks[spot.disk], spot.block), XS_BLOCK);
	version = model_write(&world->model, place_of(&cell, block), XS_BLOCK_SECTORS, new);
	model_written(&world->model, version, false, false);
	disk_poke(&world->disks[spot.disk], spot.block, new);
	order(XS_CMD_TRUST_DATA, -1, -1);
	wait_idle();
	if (!running()->background.scrub.record.repaired) {
		const struct xs_shape *shape = xs_stripe_shape(view(), cell.stripe);

		expect(shape->parities > redundancy(), "trust_data does not renew the parity");
		disk_poke(&world->disks[spot.disk], spot.block, old);
	}
	if (one_in(2))
		restart();
	world->cutting = true;
	for (; away; away &= away - 1)
		order(XS_CMD_RE_ADD, __ffs(away), -1);
	conclude();
}

const struct scenario work_scenarios[] = {
	{ "rebuild-before-replace", rebuild_before_replace, 64, 1, .spares = 2, .size = DEEP },
	{ "scrub-in-paused-growth", scrub_in_paused_growth, 32, .growths = 1 },
	{ "scrub-remembered", scrub_remembered, 0, 1 },
	{ "repair-after-write", repair_after_write, 0, 2, .only = XS_CONSISTENCY_JOURNAL,
	  .unwatched = true },
	{ "trust-data-degraded", trust_data_degraded, 16, 2, .unwatched = true },
	{}
};
