// SPDX-License-Identifier: GPL-2.0
/* Writes, discards and growth. */

#include "scenarios.h"

static void first_writes(void)
{
	world->cutting = true;
	traffic(3, 2);
	conclude();
}

static void writes(void)
{
	begin();
	traffic(3, 4);
	conclude();
}

static void discards(void)
{
	begin();
	facts->discards = 8;
	traffic(2, 8);
	conclude();
}

static void crowd(void)
{
	begin();
	traffic(12, 8);
	conclude();
}

static void run_checkpoints(void *unused)
{
	while (machine->jobs > 1)
		xs_checkpoint(&running()->journal);
	machine_job_done();
}

/* Checkpoints follow each other among many writers, and tasks are stalled at every turn. */
static void checkpoint_overtaken(void)
{
	fill(16);
	scheduler->calm = 4;
	world->cutting = true;
	clients_start(12, 6);
	machine_spawn("checkpoints", run_checkpoints, NULL);
	clients_wait();
	conclude();
}

/* Several of these share each stream, as a writer with a deep queue would. */
static void write_stream(void *stream)
{
	struct xs_range *left = stream;

	while (left->start < left->end) {
		u32 place = left->start;
		u32 sectors = min_t(u64, between(1, 2) * chunk_sectors(), left->end - place);

		left->start += sectors;
		client_io(XS_REQ_WRITE, false, place, sectors);
	}
	machine_job_done();
}

/* Streams cross from lane to lane, and the ends of their batches are held back. */
static void streams(void)
{
	static struct xs_range left[3];
	u32 i, length = world->model.usable / ARRAY_SIZE(left);

	begin();
	running()->members.params.lane_shift = running()->members.chunk_shift + between(3, 5);
	for (i = 0; i < ARRAY_SIZE(left); i++)
		left[i] = (struct xs_range){ i * length, (i + 1) * length };
	for (i = 0; i < 5 * ARRAY_SIZE(left); i++)
		machine_spawn("stream", write_stream, &left[i % ARRAY_SIZE(left)]);
	clients_wait();
	conclude();
}

/* Regions go quiet, leave the dirty map, and are written again. */
static void pauses(void)
{
	unsigned int round;

	begin();
	for (round = 0; round < 5; round++) {
		clients_start(2, 2);
		task_sleep(below(5 * SECOND));
		clients_wait();
		cut_point();
	}
	conclude();
}

/* A write outlasts the time after which its region counts as quiet. */
static void slow_writes(void)
{
	fill(16);
	facts->discards = 0;
	world->disks[any_of(sound_members())].extra_time[XS_IO_WRITE] = 12 * SECOND;
	world->cutting = true;
	traffic(1, 3);
	conclude();
}

/* As a worker does whenever a ring is half full. */
static void take_checkpoints(void *unused)
{
	struct xs_ticket ticket;

	while (running()->members.resyncing) {
		task_sleep(random_delay());
		xs_gate_enter(&running()->members.gate, &ticket);
		xs_checkpoint(&running()->journal);
		xs_gate_leave(&running()->members.gate, ticket.phase);
	}
	machine_job_done();
}

static void write_all(void *unused)
{
	client_io(XS_REQ_WRITE, false, 0, world->model.usable);
	machine_job_done();
}

/* A checkpoint's flush begins before the last writes of a resync, and ends after the resync. */
static void resync(void)
{
	fill(16);
	machine_spawn("writer", write_all, NULL);
	clients_wait();
	cut_power();
	start(PAUSED);
	world->disks[any_of(sound_members())].extra_time[DISK_FLUSH] = 60 * scheduler->latency;
	machine_spawn("worker", take_checkpoints, NULL);
	order(XS_CMD_RESUME, -1, -1);
	watch_for(running()->maps.regions.resynced.value >=
		  (s64)running()->members.geo.gen[0].stripes / 2);
	world->cutting = true;
	conclude();
}

static void stops(void)
{
	begin();
	traffic(2, 3);
	if (one_in(2))
		restart();
	else
		suspend_and_resume();
	traffic(2, 2);
	stop();
	cut_point();
	start(0);
	conclude();
}

static void growth_quiet(void)
{
	begin();
	grow();
	conclude();
}

static void growth_busy(void)
{
	begin();
	clients_start(3, 8);
	grow();
	conclude();
}

/* Bands far outnumber the stores that a record holds. */
static void growth_in_bands(void)
{
	u32 filled = world->model.usable, place;

	fill(16);
	grow();
	wait_idle();
	stop();
	take_away(budget());
	start(0);
	for (place = 0; place < filled; place += chunk_sectors())
		do_io(XS_REQ_READ, place, chunk_sectors());
	stop();
}

static void growths(void)
{
	begin();
	do {
		clients_start(3, 8);
		wait_idle();
		clients_wait();
		fill(below(12));
	} while (!try_grow());
	expect(!facts->config.members[running()->members.sb.generations % (MAX_GROWTHS + 1)] ||
	       running()->members.sb.generations > MAX_GROWTHS, "a growth was refused");
	conclude();
}

/* Reads far ahead of the growth, where no window holds it up. */
static void keep_reading(void *unused)
{
	while (!world->clients_stop) {
		u8 buf[XS_SECTOR];

		machine_io(XS_REQ_READ, false, world->model.usable - 1, 1, buf);
		task_sleep(20 * MS);
	}
	machine_job_done();
}

/* At 1 KiB/s a step takes seconds, so a second sees one window at most: a step or two. */
static void expect_crawl(bool busy)
{
	u64 before = running()->members.gate.now.view.boundary;
	unsigned int i;

	/* Any one reader may be stalled for so long that the array counts as idle. */
	for (i = 0; busy && i < 4; i++)
		machine_spawn("reader", keep_reading, NULL);
	task_sleep(100 * MS);
	order(XS_CMD_RESUME, -1, -1);
	task_sleep(SECOND);
	order(XS_CMD_PAUSE, -1, -1);
	clients_stop();
	expect(running()->members.gate.now.view.boundary <= before + 2,
	       "the growth does not give way");
}

static void growth_gives_way(void)
{
	u64 began;

	scheduler->latency = 200;
	fill(16);
	order(XS_CMD_PAUSE, -1, -1);
	grow();
	set_min_rate(1);
	expect_crawl(true);
	set_rate(1);
	expect_crawl(false);

	/* The minimum rate does not hold back an idle array. */
	began = scheduler->now;
	set_rate(0);
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	expect(scheduler->now - began < 60 * SECOND, "an idle growth keeps to the minimum rate");
	conclude();
}

/* A read of the last chunk is not kept waiting, by this stretch or by the next. */
static void stretch_gives_way(void)
{
	unsigned int i;
	u64 steps;

	fill(16);
	/* A window then outlasts any stall of this script or its read. */
	for (i = 0; i < facts->nr_disks; i++)
		world->disks[i].extra_time[XS_IO_WRITE] = 10000ULL * scheduler->latency;
	machine->wake_time = 1000ULL * scheduler->latency;
	grow();
	steps = running()->members.geo.gen[1].steps;
	watch_for(running()->members.gate.now.window.end);
	do_io(XS_REQ_READ, world->model.usable - 1, 1);
	expect(running()->members.gate.now.view.boundary < steps / 2,
	       "the read has waited for the growth");
	for (i = 0; i < facts->nr_disks; i++)
		world->disks[i].extra_time[XS_IO_WRITE] = 0;
	conclude();
}

static void growth_interrupted(void)
{
	unsigned int round;

	begin();
	grow();
	for (round = 0; round < 3; round++) {
		clients_start(2, 3);
		dawdle(15);
		order(XS_CMD_PAUSE, -1, -1);
		traffic(2, 2);
		if (one_in(2))
			restart();
		else if (one_in(2))
			suspend_and_resume();
		order(XS_CMD_RESUME, -1, -1);
	}
	conclude();
}

/* A stop does not wait for a growth that hardly moves, and neither does I/O. */
static void growth_starved(void)
{
	begin();
	set_rate(1);
	grow();
	traffic(3, 5);
	restart();
	traffic(2, 3);
	set_rate(0);
	conclude();
}

static void sparse(void)
{
	fill(below(8));
	world->cutting = true;
	traffic(3, 6);
	clients_start(2, 6);
	grow();
	wait_idle();
	traffic(2, 4);
	conclude();
}

static bool any_diverted(void)
{
	const struct xs_tally *routes = running()->checks.by_route;

	return routes[XS_BY_CHECK].reads.value || routes[XS_BY_READ_AHEAD].reads.value;
}

/* Reads divert a slow member by way of check disks, while writes and a growth void groups. */
static void check_disks(void)
{
	unsigned int i;

	scheduler->latency = 200;
	fill(16);
	order(XS_CMD_ADD_CHECK, any_of(free_disks()), -1);
	expect(!machine_command(&(struct xs_command){ XS_CMD_CHECK_INTERVAL, 100 }),
	       "the interval is refused");
	world->disks[any_of(sound_members())].extra_time[XS_IO_READ] = 100 * MS;
	world->disks[any_of(sound_members())].extra_time[XS_IO_WRITE] = 50 * MS;
	world->cutting = true;

	facts->reads_per_write = 1000;
	clients_start(6, U32_MAX);
	for (i = 0; i < 100 && !any_diverted(); i++)
		task_sleep(100 * MS);
	expect(i < 100 || facts->config.members[0] < 4, "no read has used a check disk");
	facts->reads_per_write = between(8, 40);
	task_sleep(6 * SECOND);
	grow();
	task_sleep(2 * SECOND);
	clients_stop();
	conclude();
}

static void do_each(enum xs_request_op op, u32 nth_chunk)
{
	u32 place;

	for (place = 0; place < world->model.usable; place += nth_chunk * chunk_sectors())
		do_io(op, place, chunk_sectors());
}

static void scattered(void)
{
	fill(16);
	scheduler->latency = 20;
	world->cutting = true;
	do_each(XS_REQ_ZERO, 1);
	conclude();
}

static void long_requests(void)
{
	do_each(XS_REQ_WRITE, 2);
	world->cutting = true;
	do_io(XS_REQ_WRITE, 3, world->model.usable - 5);
	do_each(XS_REQ_ZERO, 2);
	do_io(XS_REQ_ZERO, 1, world->model.usable - 1);
	conclude();
}

const struct scenario io_scenarios[] = {
	{ "first-writes", first_writes, 1 },
	{ "writes", writes, 1 },
	{ "discards", discards, 1 },
	{ "crowd", crowd, 16, .size = LARGE },
	{ "checkpoint-overtaken", checkpoint_overtaken, 32, .only = XS_CONSISTENCY_JOURNAL },
	{ "streams", streams, 128, .size = LARGE },
	{ "pauses", pauses, 4 },
	{ "slow-writes", slow_writes, 4 },
	{ "resync", resync, 2, 1, .only = XS_CONSISTENCY_BITMAP },
	{ "stops", stops, 2 },
	{ "growth-quiet", growth_quiet, 1, .growths = 1 },
	{ "growth-busy", growth_busy, 2, .growths = 1 },
	{ "growth-large", growth_busy, 32, .growths = 1, .size = LARGE },
	{ "growth-in-bands", growth_in_bands, 0, 3, .growths = 1, .size = WIDE },
	{ "growth-thrice", growths, 32, .growths = 3 },
	{ "growth-interrupted", growth_interrupted, 8, .growths = 1 },
	{ "growth-starved", growth_starved, 16, .growths = 1 },
	{ "growth-gives-way", growth_gives_way, 0, .growths = 1, .size = LARGE },
	{ "stretch-gives-way", stretch_gives_way, 0, .growths = 1, .size = STRADDLING },
	{ "check-disks", check_disks, 128, .growths = 1, .spares = 1 },
	{ "sparse", sparse, 64, .growths = 1, .size = SPARSE },
	{ "scattered", scattered, 250, .size = SCATTERED },
	{ "long-requests", long_requests, 4000, .size = LONG },
	{}
};
