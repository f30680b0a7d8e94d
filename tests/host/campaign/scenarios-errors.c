// SPDX-License-Identifier: GPL-2.0
/* Errors that pass, errors of each kind in each area, and blocks that cannot be written. */

#include "scenarios.h"

/* No retry outlasts this. */
#define PATIENCE	(100 * SECOND)

static struct fault fault_in(int disk, enum area area, enum fault_kind kind, unsigned int ops)
{
	return (struct fault){ kind, ops, area_blocks(disk, area) };
}

/* The data cannot be reached: by an error of the path, or because no block can be read. */
static void lose_path(int disk)
{
	u32 how = below(3);

	afflict(disk, fault_in(disk, how == 2 ? AREA_DATA : AREA_ALL,
			       how ? FAULT_PASSING : FAULT_MEDIUM, READS));
	facts->errors_allowed = true;
}

/* The work that has been started, paused, needs the disk.  It must wait, and give nothing up. */
static void outage_in_work(int disk)
{
	bool quiet = one_in(2);
	int r;

	world->cutting = true;
	lose_path(disk);
	order(XS_CMD_RESUME, -1, -1);
	clients_start(quiet ? 0 : 2, 3);
	r = try_wait_idle();
	clients_wait();
	expect(r == -ENOLINK || (!r && !quiet), "the work ends with %d, and does not wait", r);
	expect(!super()->holes && !count_losses(), "an error that may pass counts as a loss");

	/* The owner's word is about what is lost, and this is not. */
	if (one_in(3)) {
		try_order(XS_CMD_ACCEPT_LOSS, -1, -1);
		facts->loss_accepted = false;
		try_wait_idle();
	}
	cure();
}

static void outage_in_rebuild(void)
{
	int disk = any_of(sound_members());

	fill_and_rest();
	degrade(0, BIT(disk));
	order(XS_CMD_PAUSE, -1, -1);
	while (free_disks())
		order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	outage_in_work(disk);
}

static void outage_in_growth(void)
{
	int disk = any_of(sound_members());

	fill_and_rest();
	order(XS_CMD_PAUSE, -1, -1);
	grow();
	degrade(0, BIT(disk) | ~(u32)(BIT(facts->config.members[0]) - 1));
	world->cutting = true;
	lose_path(disk);
	order(XS_CMD_RESUME, -1, -1);
	clients_start(below(3), 3);
	/* A growth need not move anything from that disk. */
	expect(try_wait_idle() != -EIO && !has_failed(), "the growth does not wait");
	cure();
}

static void outage_in_replace(void)
{
	int disk = any_of(sound_members());

	fill_and_rest();
	degrade(0, BIT(disk));
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_REPLACE, disk, any_of(free_disks()));
	outage_in_work(disk);
}

static void outage_in_re_add(void)
{
	int disk = any_of(sound_members());
	u32 failed;

	fill_and_rest();
	failed = degrade(0, BIT(disk));
	fill_and_rest();
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_RE_ADD, any_of(failed), -1);
	outage_in_work(disk);
}

/* The parity that it is to renew cannot stand in for anything. */
static void outage_in_resync(void)
{
	fill(16);
	cut_power();
	start(PAUSED);
	if (running()->members.resyncing) {
		world->cutting = true;
		lose_path(any_of(sound_members()));
		order(XS_CMD_RESUME, -1, -1);
		clients_start(below(3), 3);
		expect(try_wait_idle() != -EIO, "the resync gives up");
		expect(!super()->holes, "the resync makes holes for an error that may pass");
	}
	cure();
}

/* A scrub is there to read the disk, so it waits even where parity could stand in. */
static void outage_in_scrub(void)
{
	int disk = any_of(sound_members());

	fill_and_rest();
	degrade(below(redundancy() + 1), BIT(disk));
	order(XS_CMD_PAUSE, -1, -1);
	order(between(XS_CMD_SCRUB, XS_CMD_TRUST_DATA), -1, -1);
	outage_in_work(disk);
}

/* The replacement's writes fail for a while, as on a thin pool that is full. */
static void outage_of_replacement(void)
{
	int r, replacement = any_of(free_disks());

	fill_and_rest();
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_REPLACE, any_of(sound_members()), replacement);
	world->cutting = true;
	afflict_briefly(replacement, fault_in(replacement, AREA_DATA, FAULT_PASSING, WRITES));
	order(XS_CMD_RESUME, -1, -1);
	r = try_wait_idle();
	expect(r == -ENOLINK && disks_in(XS_STATE_REBUILDING) == BIT(replacement),
	       "the replacement ends with %d, and does not wait", r);
	cure();
}

/* With redundancy left, no user notices, and the disk is used again afterwards. */
static void outage_covered(void)
{
	int disk = any_of(sound_members());

	begin();
	clients_start(3, 6);
	dawdle(10);
	lose_path(disk);
	facts->errors_allowed = false;
	verify();
	lift_faults();
	task_sleep(PATIENCE);
	expect(xs_ailment_of(device(disk)) == XS_WELL || xs_ailment_of(device(disk)) == XS_SLOW,
	       "the disk does not get well");
	cure();
}

/* A few errors that pass, in any area and of any operation, cost nothing at all. */
static void errors_retried(void)
{
	u32 round, lost;

	begin();
	if (one_in(2))
		grow();
	degrade(below(redundancy() + 1), 0);
	lost = running()->members.lost;
	for (round = 0; round < 4; round++) {
		int disk = any_of(sound_members());
		struct fault fault = {
			FAULT_PASSING, one_in(2) ? ALL_OPS : between(1, ALL_OPS),
			part_of(disk, one_in(2) ? AREA_ALL : below(NR_AREAS)),
			below(4), between(1, 4)
		};

		afflict_briefly(disk, fault);
		traffic(3, 3);
		if (one_in(2))
			restart();
		wait_idle();
		lift_faults();
	}
	expect(running()->members.lost == lost, "a few errors that pass cost a member");
	cure();
}

/* One disk of an array that can spare it has any one fault.  No user notices. */
static void errors_by_kind(void)
{
	int disk = any_of(sound_members());
	struct fault fault = {
		one_in(2) ? FAULT_MEDIUM : FAULT_PASSING, one_in(2) ? READS : between(1, ALL_OPS),
		part_of(disk, below(NR_AREAS)), one_in(2) ? 0 : between(2, 8)
	};

	begin();
	clients_start(3, 6);
	if (one_in(3))
		grow();
	dawdle(10);
	afflict(disk, fault);
	clients_wait();
	facts->flawed |= BIT(disk);
	facts->excused |= BIT(disk);
	restart();
	traffic(2, 3);
	verify();
	cure();
}

/* The same where the array cannot spare it.  The array may fail, and must come back whole. */
static void errors_degraded(void)
{
	int disk = any_of(sound_members());
	struct fault fault = {
		one_in(2) ? FAULT_MEDIUM : FAULT_PASSING, one_in(2) ? READS : between(1, ALL_OPS),
		part_of(disk, one_in(3) ? AREA_DATA : below(NR_AREAS)),
		one_in(2) ? 0 : between(2, 8)
	};

	fill(between(8, 16));
	restart();
	if (one_in(3))
		grow();
	degrade(0, BIT(disk));
	world->cutting = true;
	facts->errors_allowed = true;
	afflict(disk, fault);
	traffic(3, 6);
	verify();
	if (one_in(2)) {
		stop();
		if (!try_start(0))
			traffic(2, 3);
	}
	cure();
}

/* More members than may be lost have faults in one area, when recovery needs it. */
static void errors_in_recovery(void)
{
	enum area area = one_in(3) ? AREA_RING : below(NR_AREAS);
	u32 disks, ops = one_in(2) ? READS : between(1, ALL_OPS);
	struct fault faults[MAX_TABLE];
	int disk;

	fill(between(4, 16));
	if (one_in(3))
		grow();
	if (running()->members.logs_cells)
		degrade(below(redundancy() + 1), 0);
	disks = sound_members() & (one_in(2) ? U32_MAX : random_u64());
	for (disk = 0; disk < (int)facts->nr_disks; disk++)
		faults[disk] = (struct fault){
			one_in(2) ? FAULT_MEDIUM : FAULT_PASSING, ops, part_of(disk, area), below(4)
		};
	clients_start(3, 6);
	crash_within(100);

	facts->sick = true;
	for (; disks; disks &= disks - 1)
		afflict(__ffs(disks), faults[__ffs(disks)]);
	world->cutting = true;
	start_while_sick();
	cure();
}

/* Only the journal says that the array is dirty.  It must not let the member go. */
static void unwritable_in_recovery(void)
{
	int disk = any_of(sound_members());
	struct fault fault = fault_in(disk, AREA_ALL, FAULT_PASSING, WRITES);

	scheduler->latency = 20;
	fill_and_rest();
	do_io(XS_REQ_WRITE, facts->hot, 1);
	cut_power();
	afflict_briefly(disk, fault);
	expect(try_start(0), "a dirty array starts without a member");
	lift_faults();
	start(0);
	cure();
}

/* Beside a block that is out of reach, writes in the same batch succeed. */
static void write_fails_alone(void)
{
	struct xs_cell cell;
	struct spot spot;
	u32 place, block = any_block();

	fill_and_rest();
	cell = cell_at(facts->hot);
	find_spot(cell.stripe, cell.slot, block, &spot);
	degrade(0, BIT(spot.disk));
	afflict(spot.disk, (struct fault){
		one_in(2) ? FAULT_MEDIUM : FAULT_PASSING, READS, { spot.block, spot.block + 1 }
	});
	world->cutting = true;
	facts->has_losses = true;

	/* One write for each of the blocks around it, all at once. */
	place = round_down(place_of(&cell, block), 16 * XS_BLOCK_SECTORS);
	for (; place < world->model.usable && machine->jobs < 16; place += XS_BLOCK_SECTORS)
		write_soon(place + 1, 1);
	clients_wait();
	for (place = 1; place < world->model.usable; place += XS_BLOCK_SECTORS)
		expect(world->model.sectors[place].now ||
		       (cell_at(place).stripe == cell.stripe && block_of(place) == block),
		       "the write to sector %u fails for another's block", place);
	cure();
}

/* The array needs the disk, so it remaps what cannot be written, and goes on. */
static void unwritable(void)
{
	int disk = any_of(sound_members());
	u32 i, lost;

	fill(between(8, 16));
	if (one_in(3))
		grow();
	degrade(0, BIT(disk));
	lost = running()->members.lost;
	for (i = between(1, 3); i; i--) {
		/* A disk needs one of its superblocks. */
		bool label = i == 1 && one_in(2);
		struct xs_range blocks = part_of(disk, label ? below(AREA_PROBE) :
							       between(AREA_PROBE, AREA_DATA));

		blocks.end = min(blocks.end, blocks.start + 8);
		afflict_briefly(disk, (struct fault){ FAULT_MEDIUM, WRITES, blocks });
	}
	world->cutting = true;
	traffic(3, 6);
	fill(8);
	wait_idle();
	restart();
	verify();
	expect(running()->members.lost == lost, "an unwritable block costs a member");
	expect(!device(disk)->remaps.nr || xs_ailment_of(device(disk)) != XS_WELL,
	       "a disk with remapped blocks counts as well");
	if (one_in(2)) {
		order(XS_CMD_REPLACE, disk, any_of(free_disks()));
		wait_idle();
	}
	cure();
}

/* A member drops writes of data.  Two parities show which one, and a repair mends it. */
static void data_dropped(void)
{
	int disk = any_of(sound_members());
	const struct xs_scrub_record *found;

	fill_and_rest();
	afflict_briefly(disk, fault_in(disk, AREA_DATA, FAULT_DROP, WRITES));
	facts->rotten = true;
	do_io(XS_REQ_WRITE, round_down(facts->hot, chunk_sectors()), chunk_sectors());
	restart();
	lift_faults();
	scrub(true);
	found = &running()->background.scrub.record;
	expect(found->mismatches == found->repaired &&
	       !found->mismatches == !world->disks[disk].strikes,
	       "the scrub finds %llu mismatches, and repairs %llu", found->mismatches,
	       found->repaired);
	facts->rotten = false;
	cure();
}

/* A member drops writes of one kind of metadata, and the others make up for it. */
static void metadata_dropped(void)
{
	int disk = any_of(sound_members());

	fill(between(2, 12));
	restart();
	afflict(disk, fault_in(disk, below(AREA_DATA), FAULT_DROP, WRITES));
	/* Parity cannot tell a discarded stripe from a written one. */
	facts->discards = 0;
	traffic(3, 8);
	if (one_in(2))
		grow();
	wait_idle();
	restart();
	verify();
	lift_faults();
	scrub(true);
	cure();
}

const struct scenario error_scenarios[] = {
	{ "outage-in-rebuild", outage_in_rebuild, 32, 1, .spares = 3 },
	{ "outage-in-growth", outage_in_growth, 16, .growths = 1 },
	{ "outage-in-replace", outage_in_replace, 16, .spares = 1 },
	{ "outage-in-re-add", outage_in_re_add, 16, 1 },
	{ "outage-in-resync", outage_in_resync, 16, 1, .only = XS_CONSISTENCY_BITMAP },
	{ "outage-in-scrub", outage_in_scrub, 16 },
	{ "outage-of-replacement", outage_of_replacement, 16, .spares = 1 },
	{ "outage-covered", outage_covered, 16, 1 },
	{ "errors-retried", errors_retried, 64, .growths = 1 },
	{ "errors-by-kind", errors_by_kind, 32, 1, .growths = 1 },
	{ "errors-degraded", errors_degraded, 16, .growths = 1 },
	{ "errors-in-recovery", errors_in_recovery, 32, .growths = 1 },
	{ "unwritable-in-recovery", unwritable_in_recovery, 0, 1, .only = XS_CONSISTENCY_BITMAP },
	{ "write-fails-alone", write_fails_alone, 16 },
	{ "unwritable", unwritable, 32, .growths = 1, .spares = 1 },
	{ "data-dropped", data_dropped, 0, 2, .unwatched = true },
	{ "metadata-dropped", metadata_dropped, 0, 1, .growths = 1 },
	{}
};
