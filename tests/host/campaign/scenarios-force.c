// SPDX-License-Identifier: GPL-2.0
/* One member too many is gone, and force takes back one that had dropped out. */

#include "scenarios.h"

static bool region_written(u64 chunk)
{
	u32 sectors = chunk_sectors() << facts->config.region_shift;

	return model_written_since(&world->model, round_down(chunk * chunk_sectors(), sectors),
				   sectors, facts->dropped_at);
}

static bool stripe_written(u64 stripe)
{
	const struct xs_shape *shape = xs_stripe_shape(view(), stripe);
	struct xs_cell cell;
	unsigned int slot;

	for (slot = shape->parities; slot < shape->slots; slot++)
		if (xs_stripe_cell(view(), stripe, slot, &cell) && region_written(cell.chunk))
			return true;
	return false;
}

/* Whether the chunk's bit is on no member but those that force has taken back. */
static bool bit_guessed(u64 chunk)
{
	unsigned int i, first = chunk / facts->config.rows;

	for (i = first; i <= first + redundancy(); i++) {
		const struct xs_device *dev = running()->members.member[i].main;

		if (dev && !dev->behind)
			return false;
	}
	return true;
}

static bool decoded_from_dirty(const struct xs_cell *cell)
{
	const struct xs_shape *shape = xs_stripe_shape(view(), cell->stripe);
	const struct xs_device *dev = xs_holder(&running()->members, cell->disk, cell->stripe);
	struct xs_cell other;
	unsigned int slot;

	for (slot = shape->parities; slot < shape->slots && (!dev || dev->behind); slot++)
		if (xs_stripe_cell(view(), cell->stripe, slot, &other) &&
		    test_bit(other.chunk >> facts->config.region_shift,
			     running()->maps.regions.unsynced))
			return running()->members.tracks_dirty;
	return false;
}

/*
 * Force accepts two risks.  Where the written map is out of date, a blank chunk may count as
 * written.  And after a crash in bitmap mode, a dirty stripe may be decoded wrongly.
 */
static void accept_risks(void)
{
	struct model *model = &world->model;
	u32 place;

	for (place = 0; place < model->usable; place++) {
		struct sector *sector = &model->sectors[place];
		struct xs_cell cell = cell_at(place);
		bool maybe_blank = !sector->now || sector->now & 1;
		bool maybe_missed = super()->generations > 1 || region_written(cell.chunk);

		if ((maybe_blank && maybe_missed && bit_guessed(cell.chunk)) ||
		    decoded_from_dirty(&cell))
			sector->unsure = model->version + 1;
	}
}

/* No wrong bytes, what fails is listed, and only what the member can have missed is listed. */
static void check_forced(void)
{
	u32 place;

	verify_unlisted();
	for (place = 0; running() && place < world->model.usable; place += chunk_sectors())
		expect(super()->generations > 1 || !is_listed(place) ||
		       stripe_written(cell_at(place).stripe),
		       "sector %u is lost, though nothing near it was written", place);
}

static void go_on_after_force(void)
{
	check_forced();
	doom_losses();
	facts->aftermath = NULL;
	facts->sick = true;
	world->cutting = false;
	if (one_in(3))
		restart();
	else if (one_in(2))
		cut_power();
	cure();
}

/* Once the member is in sync, the list may be cut short, and a scrub completes it. */
static void force_again(void)
{
	start(FORCE | PAUSED);
	if (!running()->members.resyncing && !xs_first_replacement(&running()->members)) {
		order(XS_CMD_SCRUB, -1, -1);
		if (super()->bound == XS_SETTLED)
			order(XS_CMD_RESUME, -1, -1);
		try_wait_idle();
	} else {
		facts->errors_allowed = true;
		verify();
		facts->errors_allowed = false;
	}
	go_on_after_force();
}

/* The array is off, and had no redundancy left. */
static void force_without(u32 gone)
{
	struct model strict;
	u64 writes;
	int r;

	bring_back(U32_MAX);
	facts->unplugged = gone;
	facts->excused |= gone;

	writes = writes_so_far();
	r = try_start(0);
	expect(r == -ENODEV, "without force, the start gives %d", r);
	model_copy(&strict, &world->model);
	start(FORCE | READ_ONLY);
	accept_risks();
	check_forced();
	stop();
	expect(writes == writes_so_far(), "a read-only array writes");

	/* That has cost nothing, if the last member comes back after all. */
	if (one_in(4)) {
		model_destroy(&world->model);
		world->model = strict;
		bring_back(gone);
		if (recover(0))
			conclude();
		return;
	}
	model_destroy(&strict);
	facts->aftermath = force_again;
	world->cutting = true;
	start(FORCE | PAUSED);
	go_on_after_force();
}

static void lose_one_more(bool crash)
{
	u32 gone = BIT(any_of(sound_members()));

	if (crash) {
		clients_start(2, 4);
		world->fuse = 1 + below(60);
		clients_wait();
		if (running())
			cut_power();
	} else {
		stop();
	}
	force_without(gone);
}

static void drop_out(void)
{
	facts->dropped_at = facts->rested;
	clients_start(below(3), 2);
	while (can_lose_disk()) {
		dawdle(10);
		order(XS_CMD_FAIL, lose_member(), -1);
	}
	clients_wait();
}

static void force_nothing_missed(void)
{
	fill(between(4, 16));
	restart();
	facts->dropped_at = facts->rested;
	degrade(0, 0);
	lose_one_more(false);
}

static void force_after_stop(void)
{
	fill(between(4, 16));
	restart();
	drop_out();
	traffic(2, 2);
	lose_one_more(false);
}

static void force_after_crash(void)
{
	fill(between(4, 16));
	restart();
	drop_out();
	lose_one_more(true);
}

/* All that have logged a write are gone or have dropped out, before or after logging it. */
static void force_after_write(void)
{
	u16 parities[XS_MAX_PARITIES];
	bool unlogged = one_in(2);
	struct spot spot, last;
	struct xs_cell cell;
	u32 i, dropped = 0;

	scheduler->latency = 20;
	fill_and_rest();
	facts->dropped_at = facts->rested;
	cell = cell_at(facts->hot);
	/* Data that is in fewer parities has other witnesses. */
	if (xs_covers(xs_stripe_shape(view(), cell.stripe), cell.slot, parities) != redundancy())
		return;
	find_spot(cell.stripe, parities[0], 0, &last);
	for (i = 0; i < redundancy(); i++) {
		find_spot(cell.stripe, i ? parities[i] : cell.slot, 0, &spot);
		dropped |= BIT(spot.disk);
		if (unlogged)
			afflict(spot.disk, (struct fault){
				FAULT_MEDIUM, WRITES, area_blocks(spot.disk, AREA_RING)
			});
	}
	do_io(XS_REQ_WRITE, facts->hot, 1);
	lift_faults();
	facts->flawed = 0;
	for (; dropped; dropped &= dropped - 1) {
		kill_disk(__ffs(dropped));
		order(XS_CMD_FAIL, __ffs(dropped), -1);
	}
	cut_power();
	force_without(BIT(last.disk));
}

/* Likewise for the members that have, or should have, the growth's last marker. */
static void force_after_marker(void)
{
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	bool unmarked = one_in(2);
	unsigned int nr;
	u32 site = 0;
	int last;

	fill_and_rest();
	running()->members.params.window_bytes = 1;
	order(XS_CMD_PAUSE, -1, -1);
	grow();
	nr = xs_step_vacated(&running()->members.geo, 1, 0, cells, redundancy() + 1);
	while (nr--)
		site |= BIT(number_of(running()->members.member[cells[nr].disk].main));
	if (hweight64(site) <= redundancy())
		return;
	last = any_of(site);
	if (unmarked)
		degrade(0, ~site | BIT(last));
	order(XS_CMD_RESUME, -1, -1);
	watch_for(view()->boundary);
	hold_background();
	fill(16);
	degrade(0, ~site | BIT(last));
	cut_power();
	force_without(BIT(last));
}

static void force_in_growth(void)
{
	fill(between(4, 16));
	restart();
	grow();
	dawdle(30);
	drop_out();
	dawdle(30);
	lose_one_more(one_in(2));
}

static void force_beside_replacement(void)
{
	fill(between(4, 16));
	restart();
	drop_out();
	set_rate(4);
	order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	pause_rebuild_at(2);
	set_rate(0);
	traffic(2, 2);
	if (running()->members.lost == redundancy())
		lose_one_more(one_in(2));
	else
		conclude();
}

/* What has been overwritten since it dropped out is no member. */
static void force_refused(void)
{
	struct xs_range guard;
	u32 failed;
	u64 writes;
	int r;

	fill(8);
	guard = area_blocks(0, one_in(2) ? AREA_FRONT_GUARD : AREA_BACK_GUARD);
	failed = degrade(0, 0);
	facts->unplugged = BIT(any_of(sound_members()));
	stop();
	for (; failed; failed &= failed - 1)
		disk_poke(&world->disks[__ffs(failed)], guard.start, noise);
	writes = writes_so_far();
	r = try_start(FORCE);
	expect(r == -ENODEV && writes == writes_so_far(), "force gives %d", r);
}

const struct scenario force_scenarios[] = {
	{ "force-nothing-missed", force_nothing_missed, 16, 1 },
	{ "force-after-stop", force_after_stop, 16, 1 },
	{ "force-after-crash", force_after_crash, 16, 1 },
	{ "force-after-write", force_after_write, 64, 1 },
	{ "force-after-marker", force_after_marker, 64, 1, .growths = 1 },
	{ "force-in-growth", force_in_growth, 16, 1, .growths = 1 },
	{ "force-beside-replacement", force_beside_replacement, 16, 1, .spares = 1, .size = DEEP },
	{ "force-refused", force_refused, 0, 1 },
	{}
};
