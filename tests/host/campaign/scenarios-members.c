// SPDX-License-Identifier: GPL-2.0
/* Members that die, come back and are replaced. */

#include "scenarios.h"

static void expect_whole(void)
{
	wait_idle();
	expect(!running()->members.lost, "a member is still missing");
}

static void degraded(void)
{
	begin();
	clients_start(3, 6);
	do {
		dawdle(10);
		lose_member();
	} while (can_lose_disk() && one_in(2));
	conclude();
}

/* Every cut point from a member's fault until the superblocks have it. */
static void fault_unrecorded(void)
{
	int disk = any_of(sound_members());

	fill(16);
	clients_start(6, 8);
	dawdle(4);
	world->cutting = true;
	if (one_in(2)) {
		kill_disk(disk);
		watch_for(running()->members.recorded);
	}
	order(XS_CMD_FAIL, disk, -1);
	world->cutting = false;
	conclude();
}

static void spare(void)
{
	int disk;

	begin();
	order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	clients_start(3, 8);
	dawdle(8);
	disk = lose_member();
	order(XS_CMD_FAIL, disk, -1);
	expect_whole();
	order(XS_CMD_REMOVE, disk, -1);
	conclude();
}

/* As many as may be, with the replacements at different points. */
static void rebuild(void)
{
	u32 lost = 0;

	fill(between(4, 16));
	while (can_lose_disk())
		lost |= BIT(lose_member());
	set_rate(0);
	world->cutting = true;
	clients_start(2, 8);
	for (; lost; lost &= lost - 1) {
		order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
		dawdle(20);
	}
	if (one_in(3))
		restart();
	expect_whole();
	conclude();
}

static void replacement_dies(void)
{
	int replacement = any_of(free_disks());

	begin();
	order(XS_CMD_FAIL, any_of(sound_members()), -1);
	clients_start(2, 8);
	order(XS_CMD_PAUSE, -1, -1);
	order(XS_CMD_ADD_SPARE, replacement, -1);
	order(XS_CMD_RESUME, -1, -1);
	dawdle(30);
	kill_disk(replacement);
	dawdle(30);
	revive(replacement);
	order(XS_CMD_RE_ADD, replacement, -1);
	expect_whole();
	conclude();
}

static void leave_and_return(void)
{
	int disk;

	clients_start(2, 4);
	dawdle(10);
	disk = lose_member();
	clients_wait();
	if (one_in(2))
		task_sleep(below(10 * SECOND));
	traffic(1, below(3));
	revive(disk);
	if (one_in(3))
		restart();
	clients_start(below(3), 4);
	order(XS_CMD_RE_ADD, disk, -1);
	expect_whole();
}

static void re_add(void)
{
	begin();
	leave_and_return();
	conclude();
}

/* Only the flush of a stop finds out that the member has lost its cache. */
static void re_add_after_stop(void)
{
	int disk = any_of(sound_members());

	fill(16);
	restart();
	traffic(2, 2);
	kill_disk(disk);
	bring_back(BIT(disk));
	disk_add_fault(&world->disks[disk], (struct fault){ FAULT_MEDIUM, FLUSHES });
	stop();
	lift_faults();
	start(0);
	order(XS_CMD_RE_ADD, disk, -1);
	expect_whole();
	conclude();
}

/* The regions that the member missed are blank, and their parity has changed. */
static void re_add_after_discard(void)
{
	int disk = any_of(sound_members());
	u32 region = chunk_sectors() << facts->config.region_shift, place;

	fill(16);
	restart();
	order(XS_CMD_FAIL, disk, -1);
	for (place = 0; place + region <= world->model.usable; place += 3 * region)
		do_io(XS_REQ_ZERO, place, region);
	order(XS_CMD_RE_ADD, disk, -1);
	expect_whole();
	conclude();
}

/* The missed map outlives a stop, so only the stripes of one region are copied. */
static void re_add_copies_little(void)
{
	int disk = any_of(sound_members());
	const struct xs_shape *shape;
	u64 most;

	fill(16);
	restart();
	order(XS_CMD_FAIL, disk, -1);
	do_io(XS_REQ_WRITE, 0, 1);
	restart();
	order(XS_CMD_RE_ADD, disk, -1);
	expect_whole();

	shape = &running()->members.geo.gen[0].shape;
	most = DIV_ROUND_UP(BIT(facts->config.region_shift), shape->slots - shape->parities) *
	       (shape->slots / shape->disks) * chunk_sectors();
	expect(running()->background.rebuild.rebuilt &&
	       running()->background.rebuild.rebuilt <= most,
	       "%llu sectors were copied", running()->background.rebuild.rebuilt);
	conclude();
}

static void re_add_in_growth(void)
{
	fill(between(4, 16));
	grow();
	world->cutting = true;
	leave_and_return();
	conclude();
}

static void replace(void)
{
	int old = any_of(sound_members());

	begin();
	clients_start(2, 8);
	order(XS_CMD_REPLACE, old, any_of(free_disks()));
	if (redundancy() && one_in(3)) {
		dawdle(20);
		kill_disk(old);
	}
	expect_whole();
	expect(!(disks_in(XS_STATE_IN_SYNC) & BIT(old)), "the old disk is still a member");
	conclude();
}

/* The last windows of a long rebuild are too few to be worth saving the progress. */
static void promotion(void)
{
	fill(8);
	restart();
	order(XS_CMD_REPLACE, any_of(sound_members()), any_of(free_disks()));
	wait_idle();
	world->cutting = true;
	cut_point();
	conclude();
}

/* The power fails with writes in flight to both the member and its replacement. */
static void replace_torn(void)
{
	fill(16);
	order(XS_CMD_REPLACE, any_of(sound_members()), any_of(free_disks()));
	watch_for(!xs_first_replacement(&running()->members) ||
		  xs_first_replacement(&running()->members)->cursor.value >= 2);
	order(XS_CMD_PAUSE, -1, -1);
	facts->hot = 0;
	world->cutting = true;
	traffic(3, 6);
	world->cutting = false;
	conclude();
}

static void replace_in_growth(void)
{
	fill(between(4, 16));
	grow();
	dawdle(30);
	world->cutting = true;
	clients_start(2, 8);
	order(XS_CMD_REPLACE, any_of(sound_members()), any_of(free_disks()));
	conclude();
}

static void death_in_growth(void)
{
	begin();
	clients_start(2, 8);
	grow();
	do {
		dawdle(20);
		lose_member();
	} while (can_lose_disk() && !one_in(3));
	if (one_in(2))
		order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	conclude();
}

static void kill_soon(void *disk)
{
	dawdle(60);
	kill_disk((struct disk *)disk - world->disks);
	machine_job_done();
}

/* An old or a new disk dies while the growth is being started. */
static void death_at_growth_start(void)
{
	begin();
	machine_spawn("killer", kill_soon, &world->disks[below(facts->nr_disks)]);
	try_grow();
	clients_wait();
	conclude();
}

static void kill_now(void *unused, u64 disk)
{
	kill_disk(disk);
}

static void death_in_recovery(void)
{
	int disk = any_of(sound_members());

	fill(between(4, 16));
	if (one_in(2))
		grow();
	clients_start(4, 4);
	crash_within(100);
	facts->excused |= BIT(disk);
	facts->flawed |= BIT(disk);
	take_away(below(redundancy()));

	event_post(below(8000) * scheduler->latency / (1 + below(8)), kill_now, NULL, disk);
	world->cutting = true;
	start(0);
	verify();
	task_sleep(8000 * scheduler->latency);
	conclude();
}

/* A disk is reset and loses its cache.  Only a flush tells of that. */
static void lost_cache(void)
{
	int disk = any_of(sound_members());

	begin();
	traffic(1, 6);
	kill_disk(disk);
	do_io(XS_REQ_FLUSH, 0, 0);
	bring_back(BIT(disk));
	verify();
	conclude();
}

void pull_cable(void)
{
	u32 members = sound_members(), gone = 0;
	bool keep_caches = one_in(2);

	world->cutting = false;
	facts->errors_allowed = true;
	while (gone != members && (hweight64(gone) <= redundancy() || one_in(2)))
		gone |= BIT(any_of(members & ~gone));
	for (members = gone; members; members &= members - 1) {
		world->disks[__ffs(members)].dead = true;
		if (!keep_caches)
			disk_lose_cache(&world->disks[__ffs(members)], below(NR_FATES));
	}

	traffic(2, 3);
	stop();
	bring_back(gone);
	facts->errors_allowed = false;
	world->cutting = true;
	cut_point();
	start(0);
	expect(!running()->members.lost, "the array is not whole");
	verify();
}

static void cable(void)
{
	begin();
	clients_start(3, 8);
	if (one_in(2))
		grow();
	dawdle(20);
	pull_cable();
	conclude();
}

/* A disk fails some I/O and works again, with all that it held. */
static void hiccups(void)
{
	int disk = any_of(sound_members());
	unsigned int round;

	begin();
	facts->excused |= BIT(disk);
	facts->flawed |= BIT(disk);
	clients_start(3, 8);
	try_grow();
	for (round = 0; round < 3; round++) {
		dawdle(10);
		world->disks[disk].dead = true;
		dawdle(1);
		world->disks[disk].dead = false;
	}
	conclude();
}

static void random_act(void)
{
	u32 failed = disks_in(XS_STATE_FAILED), members = sound_members(), unused = free_disks();
	u32 act = below(12);

	if (act < 2 && can_lose_disk()) {
		lose_member();
	} else if (act < 4 && failed) {
		failed = BIT(any_of(failed));
		bring_back(failed);
		try_order(one_in(4) ? XS_CMD_REMOVE : XS_CMD_RE_ADD, __ffs(failed), -1);
	} else if (act == 4 && unused) {
		try_order(XS_CMD_ADD_SPARE, any_of(unused), -1);
	} else if (act == 5 && unused && members) {
		try_order(XS_CMD_REPLACE, any_of(members), any_of(unused));
	} else if (act == 6) {
		try_order(between(XS_CMD_SCRUB, XS_CMD_ABORT_SCRUB), -1, -1);
	} else if (act == 7) {
		order(one_in(3) ? XS_CMD_PAUSE : XS_CMD_RESUME, -1, -1);
	} else if (act == 8) {
		wait_idle();
	} else if (act == 9) {
		suspend_and_resume();
	} else {
		try_grow();
	}
}

/* A long life of random events, with real crashes on the way. */
static void life(void)
{
	unsigned int round;

	begin();
	for (round = 0; round < 16; round++) {
		clients_start(below(4), 4);
		dawdle(10);
		random_act();
		if (one_in(5)) {
			crash_within(60);
			take_away(one_in(3));
			if (!recover(0))
				return;
		}
		clients_wait();
	}
	conclude();
}

const struct scenario member_scenarios[] = {
	{ "degraded", degraded, 2, 1 },
	{ "fault-unrecorded", fault_unrecorded, 1, 1 },
	{ "spare", spare, 4, 1, .spares = 1 },
	{ "rebuild", rebuild, 8, 1, .spares = 3 },
	{ "rebuild-large", rebuild, 64, 1, .spares = 3, .size = LARGE },
	{ "rebuild-sparse", spare, 64, 1, .spares = 1, .size = SPARSE },
	{ "replacement-dies", replacement_dies, 16, 1, .spares = 1 },
	{ "re-add", re_add, 4, 1 },
	{ "re-add-after-stop", re_add_after_stop, 0, 1 },
	{ "re-add-after-discard", re_add_after_discard, 0, 1 },
	{ "re-add-copies-little", re_add_copies_little, 0, 1 },
	{ "re-add-in-growth", re_add_in_growth, 8, 1, .growths = 1 },
	{ "replace", replace, 4, .spares = 1 },
	{ "promotion", promotion, 1, .spares = 1, .size = SPARSE },
	{ "replace-torn", replace_torn, 2, .spares = 1 },
	{ "replace-in-growth", replace_in_growth, 8, .growths = 1, .spares = 1 },
	{ "death-in-growth", death_in_growth, 8, 1, .growths = 1, .spares = 1 },
	{ "death-at-growth-start", death_at_growth_start, 8, 1, .growths = 1 },
	{ "death-in-recovery", death_in_recovery, 8, 1, .growths = 1,
	  .only = XS_CONSISTENCY_JOURNAL },
	{ "lost-cache", lost_cache, 8, 1, .only = XS_CONSISTENCY_BITMAP },
	{ "cable", cable, 16, .growths = 1 },
	{ "hiccups", hiccups, 16, 1, .growths = 1 },
	{ "life", life, 32, .growths = 2, .spares = 2 },
	{}
};
