// SPDX-License-Identifier: GPL-2.0

#include "faults.h"

static void fall_sick(int disk)
{
	facts->sick = true;
	facts->ailing |= BIT(disk);
}

static void excuse(u32 disks)
{
	facts->flawed |= disks;
	facts->excused |= disks;
}

void afflict_briefly(int disk, struct fault fault)
{
	static const char *const kinds[] = { "fails", "fails for now", "drops" };
	u64 bytes = world->disks[disk].blocks * XS_BLOCK;

	note("d%d %s ops %#x in blocks %llu to %llu, one in %u, %u times", disk, kinds[fault.kind],
	     fault.ops, fault.blocks.start, fault.blocks.end, fault.rarity, fault.times);
	fall_sick(disk);
	if (fault.kind != FAULT_PASSING && fault.ops & WRITES &&
	    (fault.blocks.start < xs_super_block(0, bytes) + XS_SUPER_BLOCKS ||
	     fault.blocks.end > xs_super_block(1, bytes)))
		facts->one_label |= BIT(disk);
	disk_add_fault(&world->disks[disk], fault);
}

void afflict(int disk, struct fault fault)
{
	if (fault.ops & ~READS)
		excuse(BIT(disk));
	afflict_briefly(disk, fault);
}

void weaken(struct spot spot)
{
	note("block %llu of d%d goes weak", spot.block, spot.disk);
	fall_sick(spot.disk);
	disk_weaken(&world->disks[spot.disk], spot.block);
}

unsigned int weaken_some(int disk, enum area area, u32 rarity)
{
	struct xs_range blocks = area_blocks(disk, area);
	unsigned int nr = 0;
	u64 block;

	for (block = blocks.start; block < blocks.end; block++) {
		if (disk_was_written(&world->disks[disk], block) && one_in(rarity)) {
			disk_weaken(&world->disks[disk], block);
			nr++;
		}
	}
	note("%u of blocks %llu to %llu of d%d go weak", nr, blocks.start, blocks.end, disk);
	fall_sick(disk);
	return nr;
}

void hang(int disk)
{
	note("d%d hangs", disk);
	fall_sick(disk);
	world->disks[disk].hung = true;
}

struct xs_range part_of(int disk, enum area area)
{
	struct xs_range blocks = area_blocks(disk, area);

	if (area == AREA_ALL || one_in(3))
		return blocks;
	blocks.start += below(blocks.end - blocks.start);
	blocks.end = blocks.start + (one_in(2) ? 1 : between(1, blocks.end - blocks.start));
	return blocks;
}

void lift_faults(void)
{
	unsigned int i;

	note("the faults are lifted");
	for (i = 0; i < facts->nr_disks; i++)
		disk_cure(&world->disks[i]);
}

u32 degrade(int left, u32 kept)
{
	u32 failed = 0;

	while (redundancy() - (int)running()->members.lost > left) {
		int disk = any_of(sound_members() & ~kept);

		order(XS_CMD_FAIL, disk, -1);
		failed |= BIT(disk);
	}
	return failed;
}

/* Whether no device has the block, or only a hole for it. */
static bool has_no_copy(u64 stripe, unsigned int slot, u32 block)
{
	struct spot spot;

	return !find_spot(stripe, slot, block, &spot) || is_hole(spot);
}

static bool may_be_unreadable(u64 stripe, unsigned int slot, u32 block)
{
	struct spot spot;

	return !find_spot(stripe, slot, block, &spot) || is_hole(spot) ||
	       disk_may_fail(&world->disks[spot.disk], spot.block);
}

/* How many members have a cell of the stripe of which that is true. */
static unsigned int members_where(bool (*test)(u64, unsigned int, u32), u64 stripe, u32 block)
{
	struct xs_cell cell;
	unsigned int slot;
	u64 members = 0;

	for (slot = 0; slot < xs_stripe_shape(view(), stripe)->slots; slot++)
		if (xs_stripe_cell(view(), stripe, slot, &cell) && test(stripe, slot, block))
			members |= BIT_ULL(cell.disk);
	return hweight64(members);
}

static bool may_be_lost(const struct xs_cell *cell, u32 block)
{
	return may_be_unreadable(cell->stripe, cell->slot, block) &&
	       (running()->members.resyncing ||
		members_where(may_be_unreadable, cell->stripe, block) > redundancy());
}

static void doom_copyless(u64 stripe, u32 block)
{
	const struct xs_shape *shape = xs_stripe_shape(view(), stripe);
	struct xs_cell cell;
	unsigned int slot;

	for (slot = shape->parities; slot < shape->slots; slot++)
		if (xs_stripe_cell(view(), stripe, slot, &cell) && has_no_copy(stripe, slot, block))
			model_doom(&world->model, place_of(&cell, block), XS_BLOCK_SECTORS,
				   world->model.version + 1);
}

static void allow_for(const struct open_write *write)
{
	u32 place, end = write->place + write->sectors;

	for (place = round_down(write->place, XS_BLOCK_SECTORS); place < end;
	     place += XS_BLOCK_SECTORS) {
		bool whole = place >= write->place && place + XS_BLOCK_SECTORS <= end;
		u32 block = block_of(place);
		struct xs_cell cell = cell_at(place);

		if (!may_be_lost(&cell, block))
			continue;
		model_doom(&world->model, place, XS_BLOCK_SECTORS,
			   whole ? write->version : world->model.version + 1);
		doom_copyless(cell.stripe, block);
	}
}

/* A write learns that a block is lost from a read that fails, or that finds a hole. */
void allow_for_salvage(bool failed)
{
	const struct model *model = &world->model;
	unsigned int i;

	if (!facts->sick || !facts->config.rows || !running() || (!failed && !super()->holes))
		return;
	for (i = 0; i < model->nr_open; i++)
		if (!model->open[i].ended)
			allow_for(&model->open[i]);
}

/* Since the last stop.  A blank cell is written whole, so the block does not matter. */
static bool user_has_written(const struct xs_cell *cell)
{
	const struct xs_shape *shape = xs_stripe_shape(view(), cell->stripe);
	struct xs_cell data;
	unsigned int slot;

	for (slot = shape->parities; slot < shape->slots; slot++)
		if ((cell->chunk == XS_NO_CHUNK || slot == cell->slot) &&
		    xs_stripe_cell(view(), cell->stripe, slot, &data) &&
		    model_written_since(&world->model, place_of(&data, 0), chunk_sectors(),
					facts->rested))
			return true;
	return false;
}

/* A growth reuses cells once it has moved them, and a resync or a repair renews parity. */
void check_overwrite(struct disk *disk, u64 at)
{
	struct spot spot = { disk - world->disks, at };
	const struct xs_array *array = running();
	struct xs_cell cell;
	u32 block;

	if (facts->loss_accepted || !facts->config.rows || !array->open ||
	    xs_state_of(device(spot.disk)) != XS_STATE_IN_SYNC || !find_cell(spot, &cell, &block))
		return;
	if (view()->boundary != XS_SETTLED && xs_in_window(&array->members.gate.now, cell.stripe))
		return;
	if (cell.chunk == XS_NO_CHUNK && (array->members.resyncing || facts->rotten))
		return;
	expect(is_hole(spot) || user_has_written(&cell),
	       "block %llu of d%d could not be read, and is overwritten", at, spot.disk);
}

void doom_losses(void)
{
	struct model *model = &world->model;
	u32 place;

	for (place = 0; place < model->usable; place++)
		if (is_listed(model_sector(model, place)))
			model_doom(model, place, 1, model->version + 1);
}

void verify_unlisted(void)
{
	struct model before, *model = &world->model;
	bool allowed = facts->errors_allowed;
	u32 place;

	model_copy(&before, model);
	for (place = 0; place < model->usable; place++)
		model->sectors[place].doomed = 0;
	doom_losses();
	facts->errors_allowed = false;
	verify();
	facts->errors_allowed = allowed;
	for (place = 0; place < model->usable; place++)
		model->sectors[place].doomed = before.sectors[place].doomed;
	model_destroy(&before);
}

void start_while_sick(void)
{
	unsigned int flags = one_in(4) ? READ_ONLY : 0;
	u64 writes = writes_so_far();

	/* A disk whose labels or journal cannot be read counts as absent. */
	excuse(facts->ailing);
	facts->errors_allowed = true;
	if (!try_start(flags)) {
		if (one_in(2))
			verify();
		if (!flags && one_in(2))
			traffic(2, 3);
		if (one_in(2))
			try_wait_idle();
		if (one_in(2))
			stop();
	}
	expect(!flags || writes == writes_so_far(), "a read-only array writes");
	cut_power();
}

static bool beyond_parity(u64 stripe, u32 block)
{
	return members_where(has_no_copy, stripe, block) > redundancy();
}

static void doom_copyless_among(struct xs_range stripes, bool all)
{
	u32 block;

	for (; stripes.start < stripes.end; stripes.start++)
		for (block = 0; block < xs_chunk_blocks(super()); block++)
			if (all || beyond_parity(stripes.start, block))
				doom_copyless(stripes.start, block);
}

static void doom_all_copyless(bool all)
{
	struct xs_range old, new;

	xs_live_stripes(view(), &old, &new);
	doom_copyless_among(old, all);
	doom_copyless_among(new, all);
}

void allow_for_resync(void)
{
	if (facts->sick && running()->members.resyncing && super()->holes)
		doom_all_copyless(true);
}

void allow_for_lost_members(void)
{
	if (!facts->sick || !running() || has_failed())
		return;
	facts->holes_exposed |= super()->holes && running()->members.lost > facts->lost;
	facts->lost = running()->members.lost;
}

static bool any_doomed(void)
{
	u32 place;

	for (place = 0; place < world->model.usable; place++)
		if (model_may_fail(&world->model, place))
			return true;
	return false;
}

/* The owner's way out for what the writes have cost. */
static void overwrite_lost(void)
{
	u32 place;

	scrub(false);
	for (place = 0; place < world->model.usable; place += XS_BLOCK_SECTORS) {
		u32 sector = place;

		while (sector < place + XS_BLOCK_SECTORS && !is_listed(sector))
			sector++;
		if (sector < place + XS_BLOCK_SECTORS)
			do_io(XS_REQ_WRITE, place, XS_BLOCK_SECTORS);
	}
	for (place = 0; place < world->model.nr_sectors; place++)
		world->model.sectors[place].doomed = 0;
}

static bool start_again(void)
{
	if (running() && !has_failed())
		return true;
	if (running())
		stop();
	return recover(PAUSED);
}

bool convalesce(void)
{
	bool doomed;

	clients_wait();
	/* Retries that have run out may still be on their way to failing the array. */
	if (running())
		try_wait_idle();
	if (!start_again())
		return false;
	if (facts->holes_exposed)
		doom_all_copyless(false);
	facts->errors_allowed = false;
	facts->has_losses = false;
	verify();

	doomed = any_doomed();
	facts->has_losses = doomed;
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	world->cutting = false;
	if (doomed)
		overwrite_lost();
	facts->has_losses = false;
	scrub(false);
	expect(!count_losses(), "%llu sectors are still listed as lost", count_losses());
	expect(!super()->holes || running()->members.lost, "a scrub leaves holes");

	facts->sick = false;
	facts->ailing = 0;
	facts->flawed = 0;
	wait_idle();
	return true;
}
