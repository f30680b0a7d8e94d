// SPDX-License-Identifier: GPL-2.0
/* One scenario for each ordering that is easy to get wrong, made to meet its hazard often. */

#include "scenarios.h"

static u32 hot_chunk(void)
{
	return facts->hot - facts->hot % chunk_sectors();
}

static u64 longest_ring(void)
{
	struct xs_device *dev;
	unsigned int row;
	u64 longest = 0;

	for (row = 0; row <= XS_TXNS; row++)
		xs_for_each_device(&running()->members, dev)
			longest = max(longest, running()->journal.heads[row][dev->index]);
	return longest;
}

static void hammer(void *place)
{
	unsigned int i;

	for (i = 0; i < 4; i++)
		client_io(XS_REQ_WRITE, true, (unsigned long)place, 1);
	machine_job_done();
}

/* Some rings wrap while others hardly move, and transactions on one stripe follow closely. */
static void ring_wrap(void)
{
	unsigned long i;
	u64 goal;

	fill(16);
	goal = longest_ring() + min(running()->members.sb.areas.ring_blocks, 30U);
	world->disks[any_of(sound_members())].slowness = 8;
	world->cutting = true;
	while (longest_ring() <= goal) {
		for (i = 0; i < 3; i++)
			machine_spawn("hammer", hammer,
				      (void *)((facts->hot + i * i * i * 7) % world->model.usable));
		clients_wait();
	}
	conclude();
}

/* Every cut point of a recovery without some disks; those then return, and others go. */
static void second_crash(void)
{
	fill(between(4, 16));
	if (one_in(2))
		grow();
	clients_start(4, 4);
	crash_within(100);
	take_away(between(1, redundancy()));
	world->cutting = true;
	if (!recover(0))
		return;
	verify();
	world->cutting = false;
	restore_redundancy();
	conclude();
}

static void update_superblock(void *unused)
{
	xs_command(running(), &(struct xs_command){ .type = XS_CMD_MAX_RATE });
	machine_job_done();
}

/* The disk that recovery goes without is the only one that has the last superblock. */
static void absent_ahead(void)
{
	int disk, ahead = any_of(sound_members());
	u64 writes;

	fill(16);
	traffic(2, 2);
	for (disk = 0; disk < (int)facts->nr_disks; disk++)
		world->disks[disk].slowness = disk == ahead ? 0 : 100;
	writes = world->disks[ahead].writes;
	machine_spawn("command", update_superblock, NULL);
	watch_for(world->disks[ahead].writes > writes);
	for (disk = 0; disk < (int)facts->nr_disks; disk++) {
		world->disks[disk].slowness = 0;
		disk_lose_cache(&world->disks[disk], FATE_DROP);
	}
	cut_power();

	facts->taken = BIT(ahead);
	facts->unplugged = BIT(ahead);
	facts->excused = BIT(ahead);
	world->cutting = true;
	start(0);
	verify();
	conclude();
}

/* Full stripes, so that windows overwrite live cells wherever the scheme does. */
static void window_commit(void)
{
	fill(16);
	if (one_in(2))
		running()->members.params.window_bytes = 1;
	grow();
	world->cutting = true;
	conclude();
}

/* One window is read while the last is written, and I/O enters the stripes behind both. */
static void overlap(void)
{
	unsigned int i;

	fill(one_in(2) ? 16 : between(8, 15));
	for (i = 0; i < facts->nr_disks; i++)
		world->disks[i].stragglers = 100;
	world->cutting = true;
	grow();
	clients_start(below(3), 6);
	dawdle(one_in(2) ? 1 : 40);
	if (one_in(2) && can_lose_disk())
		lose_member();
	conclude();
}

/* A window decodes lost chunks of the stripe whose parity the last one is still writing. */
static void straddler(void)
{
	unsigned int i;

	fill(16);
	order(XS_CMD_PAUSE, -1, -1);
	grow();
	while (can_lose_disk())
		lose_member();
	for (i = 0; i < facts->nr_disks; i++)
		world->disks[i].write_time = 500ULL * scheduler->latency;
	world->cutting = true;
	order(XS_CMD_RESUME, -1, -1);
	clients_start(below(2), 6);
	conclude();
}

/* A record names a cell, which is then blanked and written without the journal. */
static void replay_over_unlogged(void)
{
	unsigned int round;

	begin();
	for (round = 0; round < 3; round++) {
		do_io(XS_REQ_WRITE, hot_chunk(), chunk_sectors());
		do_io(XS_REQ_WRITE, hot_chunk() + 1, 2);
		do_io(XS_REQ_ZERO, hot_chunk(), chunk_sectors());
	}
	do_io(XS_REQ_WRITE, hot_chunk(), chunk_sectors());
	conclude();
}

/* Remapped reads outlast whole windows of a growth that reuses their cells. */
static void slow_read(void)
{
	fill(16);
	remap_slowness = 100;
	clients_start(12, 12);
	grow();
	world->cutting = true;
	conclude();
}

static int disk_of(unsigned int member)
{
	return port_of(running()->members.member[member].main)->disk - world->disks;
}

/* The members that hold the last marker are replaced, by a rebuild that has nothing to copy. */
static void blank_markers(void)
{
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	unsigned int i, nr = 0;

	fill(16);
	running()->members.params.window_bytes = 1;
	grow();
	watch_for(running()->background.growth.site || running()->members.sb.bound == XS_SETTLED);
	hold_background();
	world->cutting = true;
	traffic(1, 3);

	world->cutting = false;
	do_io(XS_REQ_ZERO, 0, world->model.usable);
	if (running()->members.sb.bound != XS_SETTLED && running()->background.growth.site)
		nr = xs_step_vacated(&running()->members.geo, 1,
				     running()->background.growth.site - 1, cells,
				     redundancy() + 1);
	for (i = 0; i < nr; i++)
		order(XS_CMD_REPLACE, disk_of(cells[i].disk), any_of(free_disks()));
	order(XS_CMD_RESUME, -1, -1);
	watch_for(!xs_first_replacement(&running()->members));
	hold_background();

	fill(16);
	world->cutting = true;
	cut_point();
	conclude();
}

static bool has_marked(void)
{
	return running()->members.sb.bound != XS_SETTLED &&
	       running()->background.growth.site >= max_t(u64, running()->members.sb.bound, 1);
}

/* To take the last marker for absent would bring back cells that have been written since. */
static void unreadable_marker(void)
{
	static u8 saved[XS_MAX_PARITIES + 1][XS_BLOCK];
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	struct disk *disks[XS_MAX_PARITIES + 1];
	u64 blocks[XS_MAX_PARITIES + 1];
	unsigned int i, nr = 0;
	int r;

	fill(16);
	running()->members.params.window_bytes = 1;
	grow();
	watch_for(has_marked() || running()->members.sb.bound == XS_SETTLED);
	hold_background();
	traffic(1, 3);
	if (has_marked())
		nr = xs_step_vacated(&running()->members.geo, 1,
				     running()->background.growth.site - 1, cells,
				     redundancy() + 1);
	for (i = 0; i < nr; i++) {
		disks[i] = &world->disks[disk_of(cells[i].disk)];
		blocks[i] = xs_row_block(&running()->members.sb, cells[i].row, 0);
	}
	cut_power();

	for (i = 0; i < nr; i++) {
		memcpy(saved[i], disk_peek(disks[i], blocks[i]), XS_BLOCK);
		disk_poke(disks[i], blocks[i], NULL);
	}
	if (nr) {
		r = try_start(0);
		expect(r == -EUCLEAN, "an unreadable marker gives %d", r);
	}
	for (i = 0; i < nr; i++)
		disk_poke(disks[i], blocks[i], saved[i]);
	start(0);
	conclude();
}

/* Single chunks come and go beside written ones, with garbage beneath them. */
static void early_bit(void)
{
	u32 round, place;

	fill(4);
	world->cutting = true;
	for (round = 0; round < 8; round++) {
		place = (hot_chunk() + below(4) * chunk_sectors()) % world->model.usable;
		if (one_in(3))
			do_io(XS_REQ_ZERO, place, chunk_sectors());
		else
			do_io(XS_REQ_WRITE, place + below(chunk_sectors()), 1);
		if (one_in(4))
			task_sleep(3 * SECOND);
	}
	conclude();
}

static void run_half(u32 half)
{
	facts->unplugged = (BIT(facts->nr_disks) - 1) & ~half;
	facts->excused = facts->unplugged;
	start(0);
}

/* Two halves that have each run alone are never merged, and each is still itself. */
static void two_halves(void)
{
	u32 first = 0, second = 0, need = facts->nr_disks - redundancy();
	struct model model;
	u64 writes;
	int r;

	fill(8);
	while (hweight64(first) < need)
		first |= BIT(any_of(sound_members()));
	while (hweight64(second) < need)
		second |= BIT(any_of(sound_members() & ~first));
	stop();
	model_copy(&model, &world->model);

	run_half(first);
	traffic(2, below(4));
	stop();
	model_destroy(&world->model);
	world->model = model;
	run_half(second);
	traffic(2, below(4));
	if (one_in(2))
		restart();
	stop();

	facts->unplugged = 0;
	writes = writes_so_far();
	r = try_start(one_in(2) ? FORCE : 0);
	expect(r == -EINVAL && writes == writes_so_far(), "diverged halves give %d", r);
	run_half(second);
	verify();
	stop();
}

const struct scenario ordering_scenarios[] = {
	{ "order-ring-wrap", ring_wrap, 2, 1, .only = XS_CONSISTENCY_JOURNAL },
	{ "order-second-crash", second_crash, 1, 1, .growths = 1 },
	{ "order-absent-ahead", absent_ahead, 1, 1, .only = XS_CONSISTENCY_JOURNAL },
	{ "order-window-commit", window_commit, 1, .growths = 1 },
	{ "order-overlap", overlap, 16, .growths = 1, .size = DEEP },
	{ "order-mid-stripe", overlap, 64, .growths = 1, .size = STRADDLING },
	{ "order-straddler", straddler, 64, .growths = 1, .size = STRADDLING },
	{ "order-replay-over-unlogged", replay_over_unlogged, 2 },
	{ "order-slow-read", slow_read, 32, .growths = 1 },
	{ "order-blank-markers", blank_markers, 2, .growths = 1, .spares = 4 },
	{ "order-unreadable-marker", unreadable_marker, 0, .growths = 1 },
	{ "order-early-bit", early_bit, 1 },
	{ "order-two-halves", two_halves, 0, .narrow = true },
	{}
};
