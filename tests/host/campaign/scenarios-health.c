// SPDX-License-Identifier: GPL-2.0
/* Members that hang or fade. */

#include "scenarios.h"

/* For scenarios that measure time, the other disks are quick. */
static void make_quick(void)
{
	unsigned int i;

	scheduler->latency = 20;
	for (i = 0; i < facts->nr_disks; i++)
		world->disks[i].slowness = 0;
}

static void run_command(void *command)
{
	xs_command(running(), command);
	machine_job_done();
}

/* Waits for all jobs but the reads that were passed straight on to @dev. */
static void wait_for_others(const struct xs_device *dev)
{
	u64 deadline = scheduler->now + 600 * SECOND;

	while ((int)machine->jobs > dev->readers.value) {
		if (scheduler->now > deadline) {
			tasks_describe();
			fail("something still waits for a disk that has been failed");
		}
		task_sleep(100 * MS);
	}
}

/* Users, background work and a command all wait for the disk when the owner fails it. */
static void fail_hung(void)
{
	static struct xs_command command;
	int disk = any_of(sound_members()), spare = any_of(free_disks());
	bool has_spare = one_in(2);
	u64 began;

	make_quick();
	watching = true;
	fill(between(4, 16));
	if (has_spare)
		order(XS_CMD_ADD_SPARE, spare, -1);
	if (one_in(2))
		try_grow();
	else
		order(XS_CMD_SCRUB, -1, -1);
	clients_start(4, 6);
	dawdle(20);
	hang(disk);
	command = (struct xs_command){ .type = XS_CMD_MAX_RATE };
	if (!has_spare && one_in(2) && free_disks() & BIT(spare))
		command = (struct xs_command){ XS_CMD_ADD_SPARE, 0, 1, { device(spare) } };
	machine_spawn("command", run_command, &command);
	task_sleep(between(11, 100) * SECOND);
	expect(xs_ailment_of(device(disk)) == XS_HUNG, "the disk does not count as hung");

	world->cutting = true;
	began = scheduler->now;
	order(XS_CMD_FAIL, disk, -1);
	expect(scheduler->now - began < SECOND, "fail takes %llu us", scheduler->now - began);
	clients_start(2, 4);
	wait_for_others(device(disk));
	wait_idle();
	expect(!disks_in(XS_STATE_SPARE) && xs_action(&running()->background) == XS_ACTION_IDLE,
	       "the work does not go on");
	expect(try_order(XS_CMD_RE_ADD, disk, -1) == -EBUSY, "a disk is re-added while it hangs");

	/* What was abandoned lands now, with whatever its buffers hold. */
	lift_faults();
	order(XS_CMD_RE_ADD, disk, -1);
	cure();
}

/* A hang that ends by itself costs only time. */
static void hang_passes(void)
{
	int disk = any_of(sound_members());

	begin();
	if (one_in(2))
		grow();
	clients_start(3, 6);
	dawdle(20);
	hang(disk);
	task_sleep(below(200) * SECOND);
	cut_point();
	cure();
}

/* Each try at a bad block takes seconds.  A longer read takes one more to find which it is. */
static void one_try(void)
{
	u32 how = below(4), block = any_block();
	struct xs_cell cell;
	struct spot spot;
	u64 tries, most;

	fill_and_rest();
	cell = cell_at(facts->hot);
	find_spot(cell.stripe, cell.slot, block, &spot);
	if (one_in(2))
		verify();
	weaken(spot);
	if (how == 0)
		do_io(XS_REQ_READ, place_of(&cell, block), XS_BLOCK_SECTORS);
	else if (how == 1)
		do_io(XS_REQ_READ, place_of(&cell, 0), chunk_sectors());
	else if (how == 2)
		do_io(XS_REQ_WRITE, place_of(&cell, block), 1);
	else
		scrub(false);
	tries = world->disks[spot.disk].failed_reads;
	/* Where chunks are single blocks, the cells of a stripe may be read as one, twice more. */
	most = !how ? 1 : how == 3 && chunk_sectors() == XS_BLOCK_SECTORS ? 4 : 2;
	expect(tries && tries <= most, "way %u takes %llu tries", how, tries);
	expect(!disk_is_weak(&world->disks[spot.disk], spot.block), "the block is not rewritten");
	cure();
}

static void slow_down(int disk)
{
	u64 deadline = scheduler->now + 1000 * SECOND;
	unsigned int op;

	make_quick();
	watching = true;
	for (op = 0; op <= DISK_FLUSH; op++)
		world->disks[disk].extra_time[op] = SECOND;
	while (xs_state_of(device(disk)) == XS_STATE_IN_SYNC &&
	       xs_ailment_of(device(disk)) != XS_SLOW) {
		expect(scheduler->now < deadline, "a disk that crawls counts as well");
		traffic(2, 2);
	}
}

static void slow_member(void)
{
	int disk = any_of(sound_members()), spare = any_of(free_disks());
	u64 reads;

	fill(16);
	slow_down(disk);
	reads = world->disks[disk].reads;
	verify();
	/* The labels may be inspected meanwhile. */
	expect(world->disks[disk].reads - reads <= 5, "reads do not go round a slow disk");

	world->cutting = true;
	clients_start(2, 4);
	order(XS_CMD_ADD_SPARE, spare, -1);
	wait_idle();
	expect(disks_in(XS_STATE_IN_SYNC) & BIT(spare) && disks_in(XS_STATE_EMPTY) & BIT(disk),
	       "the spare has not replaced the slow disk");
	conclude();
}

/* The only spare is replacing a slow member when another dies, and is needed more there. */
static void spare_diverted(void)
{
	int disk = any_of(sound_members()), spare = any_of(free_disks());

	fill(16);
	slow_down(disk);
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_ADD_SPARE, spare, -1);
	expect(disks_in(XS_STATE_REBUILDING) == BIT(spare), "the spare is not called in");
	world->cutting = true;
	order(XS_CMD_FAIL, any_of(sound_members() & ~BIT(disk)), -1);
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	expect(!running()->members.lost, "the spare has not restored the redundancy");
	conclude();
}

const struct scenario health_scenarios[] = {
	{ "fail-hung", fail_hung, 32, 1, .growths = 1, .spares = 1 },
	{ "hang-passes", hang_passes, 32, .growths = 1 },
	{ "one-try", one_try, 0, 1, .unwatched = true },
	{ "slow-member", slow_member, 16, 1, .spares = 1 },
	{ "spare-diverted", spare_diverted, 16, 1, .spares = 1 },
	{}
};
