// SPDX-License-Identifier: GPL-2.0
/* Blocks that can be neither read nor decoded: holes, the lists, and the way back. */

#include "scenarios.h"

static void add_spares(void)
{
	unsigned int i;

	for (i = 0; i < redundancy(); i++)
		order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
}

/* Leaves the array whole, but with holes where a member's weak blocks kept it from decoding. */
static void rebuild_past(int disk, u32 rarity)
{
	degrade(0, BIT(disk));
	order(XS_CMD_PAUSE, -1, -1);
	add_spares();
	while (!weaken_some(disk, AREA_DATA, rarity))
		;
	facts->errors_allowed = true;
	order(XS_CMD_RESUME, -1, -1);
	expect(!try_wait_idle() && !running()->members.lost, "the rebuild does not get past");
	expect(!super()->nr_bad, "the rebuild has given something up");
	expect(super()->holes || !count_holes(), "there are holes, and no flag");
}

static void holes_filled(void)
{
	fill_and_rest();
	world->cutting = true;
	rebuild_past(any_of(sound_members()), 3);
	expect(count_holes(), "the rebuild has left no hole");
	world->cutting = false;
	scrub(one_in(2));
	expect(super()->holes, "the flag is cleared while there are holes");
	verify_unlisted();
	world->cutting = true;
	if (one_in(2))
		restart();

	lift_faults();
	facts->errors_allowed = false;
	if (one_in(2)) {
		verify();
		expect(!count_losses(), "sectors that have been read are still listed");
	}
	scrub(false);
	expect(!count_holes() && !super()->holes && !count_losses(), "a scrub leaves holes");
	cure();
}

/* The read of a lost block fills its hole, and needs no scrub for that. */
static void hole_filled_by_read(void)
{
	struct spot spot;
	u32 place;

	fill_and_rest();
	rebuild_past(any_of(sound_members()), 2);
	lift_faults();
	facts->errors_allowed = false;
	world->cutting = true;
	verify();
	for (place = 0; place < world->model.usable; place += XS_BLOCK_SECTORS) {
		struct xs_cell cell = cell_at(place);

		find_spot(cell.stripe, cell.slot, block_of(place), &spot);
		expect(!is_hole(spot), "a read has left the hole of sector %u", place);
	}
	cure();
}

/* A scrub passes a member's holes while that is away, and ends when it is back. */
static void holes_away(void)
{
	u32 rebuilt = free_disks();
	int away;

	scheduler->latency = 20;
	fill_and_rest();
	rebuild_past(any_of(sound_members()), 2);
	lift_faults();
	facts->errors_allowed = false;
	restart();
	away = any_of(rebuilt & sound_members());
	order(XS_CMD_FAIL, away, -1);
	set_rate(4);
	order(XS_CMD_SCRUB, -1, -1);
	while (!running()->background.scrub.record.cursor)
		task_sleep(10 * MS);
	order(XS_CMD_RE_ADD, away, -1);
	set_rate(0);
	wait_idle();
	expect(super()->holes || !count_holes(), "the flag is cleared while there are holes");
	cure();
}

static void holes_under_writes(void)
{
	int disk = any_of(sound_members());

	fill(between(8, 16));
	restart();
	degrade(0, BIT(disk));
	weaken_some(disk, AREA_DATA, between(2, 8));
	facts->errors_allowed = true;
	world->cutting = true;
	traffic(2, 4);
	clients_start(2, 6);
	add_spares();
	expect(!try_wait_idle() && !running()->members.lost, "the rebuild does not get past");
	traffic(2, 4);
	cure();
}

/* The parities can be neither updated nor summed afresh, and become holes. */
static void write_beside_loss(void)
{
	u32 slot, block = any_block();
	const struct xs_shape *shape;
	struct xs_cell cell;
	struct spot spot;

	fill_and_rest();
	cell = cell_at(facts->hot);
	shape = xs_stripe_shape(view(), cell.stripe);
	for (slot = 0; slot < shape->slots; slot++)
		if (slot != cell.slot && find_spot(cell.stripe, slot, block, &spot))
			weaken(spot);
	world->cutting = true;
	do_io(XS_REQ_WRITE, place_of(&cell, block) + below(8), 1);
	cut_point();
	cure();
}

/* The superblock still lists a chunk that has been discarded when the power fails. */
static void lost_chunk_discarded(void)
{
	struct xs_cell cell;
	struct spot spot;
	u32 slot;

	scheduler->latency = 20;
	fill_and_rest();
	cell = cell_at(facts->hot);
	for (slot = 0; slot < xs_stripe_shape(view(), cell.stripe)->slots; slot++)
		if (find_spot(cell.stripe, slot, 0, &spot))
			weaken(spot);
	facts->errors_allowed = true;
	do_io(XS_REQ_READ, place_of(&cell, 0), 1);
	restart();
	expect(is_listed(place_of(&cell, 0)), "the list does not outlast a stop");
	lift_faults();
	do_io(XS_REQ_ZERO, place_of(&cell, 0), chunk_sectors());
	cut_power();
	cure();
}

/* In bitmap mode the zeros are logged and a later write is not, so replay must not bring them. */
static void write_after_giving_up(void)
{
	struct xs_cell weak, absent;
	struct spot spot, other;

	scheduler->latency = 20;
	fill_and_rest();
	weak = cell_at(0);
	absent = cell_at(chunk_sectors());
	find_spot(weak.stripe, weak.slot, 0, &spot);
	find_spot(absent.stripe, absent.slot, 0, &other);
	if (other.disk != spot.disk)
		order(XS_CMD_FAIL, other.disk, -1);
	degrade(0, BIT(spot.disk));
	weaken(spot);
	facts->errors_allowed = true;
	do_io(XS_REQ_READ, chunk_sectors(), 1);
	order(XS_CMD_ACCEPT_LOSS, -1, -1);
	do_io(XS_REQ_WRITE, chunk_sectors(), XS_BLOCK_SECTORS);
	facts->errors_allowed = false;
	do_io(XS_REQ_WRITE, 0, XS_BLOCK_SECTORS);
	cut_power();
	start(FORCE | PAUSED);
	do_io(XS_REQ_READ, 0, XS_BLOCK_SECTORS);
}

/* The bad list would hold 448 ranges. */
static void many_bad_sectors(void)
{
	int disk = any_of(sound_members());
	struct xs_range data = area_blocks(disk, AREA_DATA);
	u64 before;

	scheduler->latency = 20;
	fill_and_rest();
	expect(data.end - data.start >= 4 * XS_MAX_BAD_RANGES, "the disk is too small");
	rebuild_past(disk, 2);
	scrub(false);
	verify_unlisted();
	before = count_losses();
	expect(before > XS_MAX_BAD_RANGES * XS_BLOCK_SECTORS, "only %llu sectors are lost", before);
	restart();
	expect(count_losses() == before, "%llu lost sectors become %llu", before, count_losses());
	/* So many errors may cost the disk its place, once the array can spare it. */
	facts->flawed |= BIT(disk);
	facts->excused |= BIT(disk);
	cure();
}

/* Work that would leave a block behind that might yet be read waits for the owner's word. */
static void work_meets_loss(int disk)
{
	int r;

	weaken_some(disk, AREA_DATA, 2);
	facts->errors_allowed = true;
	world->cutting = true;
	order(XS_CMD_RESUME, -1, -1);
	r = try_wait_idle();
	expect(!r || r == -EIO, "the work ends with %d", r);
	expect(!super()->nr_bad && !super()->holes, "something is given up unasked");
	if (r && one_in(2)) {
		world->cutting = false;
		order(XS_CMD_ACCEPT_LOSS, -1, -1);
		expect(!try_wait_idle() && xs_action(&running()->background) == XS_ACTION_IDLE,
		       "accept_loss does not get the work to its end");
		scrub(false);
		verify_unlisted();
		doom_losses();
	}
	cure();
}

static void loss_in_growth(void)
{
	int disk = any_of(sound_members());

	fill_and_rest();
	order(XS_CMD_PAUSE, -1, -1);
	grow();
	degrade(0, BIT(disk));
	work_meets_loss(disk);
}

static void loss_in_replace(void)
{
	int disk = any_of(sound_members());

	fill_and_rest();
	degrade(0, BIT(disk));
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_REPLACE, disk, any_of(free_disks()));
	work_meets_loss(disk);
}

static void loss_in_re_add(void)
{
	int disk = any_of(sound_members());
	u32 failed;

	fill_and_rest();
	failed = degrade(0, BIT(disk));
	fill(4);
	restart();
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_RE_ADD, any_of(failed), -1);
	work_meets_loss(disk);
}

/* The resync ends, with holes for the parities that it cannot sum. */
static void loss_in_resync(void)
{
	fill(16);
	cut_power();
	start(PAUSED);
	weaken_some(any_of(sound_members()), AREA_DATA, 3);
	facts->errors_allowed = true;
	world->cutting = true;
	order(XS_CMD_RESUME, -1, -1);
	clients_start(below(3), 3);
	expect(!try_wait_idle() && !running()->members.resyncing, "the resync does not end");
	cure();
}

static void loss_in_scrub(void)
{
	u32 weak = 0;

	fill_and_rest();
	while (hweight64(weak) <= redundancy())
		weak |= BIT(any_of(sound_members() & ~weak));
	for (; weak; weak &= weak - 1)
		weaken_some(__ffs(weak), AREA_DATA, between(1, 2));
	facts->errors_allowed = true;
	world->cutting = true;
	order(between(XS_CMD_SCRUB, XS_CMD_TRUST_DATA), -1, -1);
	expect(!try_wait_idle(), "the scrub does not end");
	world->cutting = false;
	verify_unlisted();
	cure();
}

const struct scenario loss_scenarios[] = {
	{ "holes-filled", holes_filled, 32, 1, .spares = 3 },
	{ "hole-filled-by-read", hole_filled_by_read, 8, 1, .spares = 3 },
	{ "holes-away", holes_away, 0, 1, .spares = 3 },
	{ "holes-under-writes", holes_under_writes, 32, 1, .spares = 3 },
	{ "write-beside-loss", write_beside_loss, 4, 1 },
	{ "lost-chunk-discarded", lost_chunk_discarded, 0 },
	{ "write-after-giving-up", write_after_giving_up, 0, 1 },
	{ "many-bad-sectors", many_bad_sectors, 0, 1, .spares = 3, .size = TALL },
	{ "loss-in-growth", loss_in_growth, 16, .growths = 1 },
	{ "loss-in-replace", loss_in_replace, 16, .spares = 1 },
	{ "loss-in-re-add", loss_in_re_add, 16, 1 },
	{ "loss-in-resync", loss_in_resync, 16, 1, .only = XS_CONSISTENCY_BITMAP },
	{ "loss-in-scrub", loss_in_scrub, 16 },
	{}
};
