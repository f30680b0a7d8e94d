// SPDX-License-Identifier: GPL-2.0
/* Members that something else writes to: a stray tool, or another host.  And missing spares. */

#include "scenarios.h"

static void overwrite(int disk, u64 start, u64 end)
{
	static const u8 zeros[XS_BLOCK];
	const void *data = one_in(2) ? zeros : noise;

	note("blocks %llu to %llu of d%d are overwritten", start, end, disk);
	for (; start < end; start++)
		if (disk_was_written(&world->disks[disk], start))
			disk_poke(&world->disks[disk], start, data);
}

/* The owner asks, or the array looks by itself, or stops.  Returns false if it crashes first. */
static bool have_it_noticed(void)
{
	switch (below(4)) {
	case 0:
		try_order(XS_CMD_INSPECT, -1, -1);
		break;
	case 1:
		task_sleep(3 * XS_INSPECTION_MS * MS);
		break;
	case 2:
		stop();
		break;
	default:
		cut_power();
		return false;
	}
	return true;
}

static void member_overwritten(void)
{
	int r, disk = any_of(sound_members());
	struct xs_range data = area_blocks(disk, AREA_DATA);
	bool spared = redundancy() && !one_in(4), noticed;

	fill(between(4, 16));
	degrade(spared ? between(1, redundancy()) : 0, BIT(disk));
	restart();
	verify();
	if (one_in(2))
		overwrite(disk, 0, data.start + between(1, 8));
	else
		overwrite(disk, data.end - between(1, 8), world->disks[disk].blocks);
	facts->excused |= BIT(disk);
	facts->errors_allowed = !spared;
	noticed = have_it_noticed();

	if (!spared) {
		expect(!running() || has_failed(), "the array goes on with wrong data");
		if (running())
			stop();
		r = try_start(0);
		expect(r == -EUCLEAN, "an overwritten member gives %d", r);
	} else if (running() || recover(0)) {
		expect(!(disks_in(XS_STATE_IN_SYNC) & BIT(disk)), "the member is still in sync");
		expect(!noticed || disks_in(XS_STATE_FAILED) & BIT(disk), "it is not recorded");
		world->cutting = true;
		verify();
		restore_redundancy();
		conclude();
	}
}

static bool has_label(int disk, enum area area)
{
	return memchr_inv(disk_peek(&world->disks[disk], area_blocks(disk, area).start), 0, 8);
}

/* A write that gets no further than a superblock costs nothing. */
static void label_overwritten(void)
{
	static const u8 zeros[XS_BLOCK];
	int disk = any_of(sound_members());
	enum area area = one_in(2) ? AREA_FRONT_LABEL : AREA_BACK_LABEL;

	fill_and_rest();
	verify();
	disk_poke(&world->disks[disk], area_blocks(disk, area).start, zeros);
	have_it_noticed();
	if (!running())
		start(0);
	expect(!running()->members.lost && has_label(disk, area), "the superblock is not restored");
	conclude();
}

static void spare_missing(void)
{
	int spare = any_of(free_disks());

	fill(8);
	order(XS_CMD_ADD_SPARE, spare, -1);
	stop();
	facts->unplugged = BIT(spare);
	start(0);
	traffic(2, 3);
	restart();
	expect(xs_missing_spares(running()) == 1, "the spare is not reported missing");
	if (one_in(4)) {
		machine_command(&(struct xs_command){ .type = XS_CMD_REMOVE, .nr_devs = 1 });
		expect(!xs_missing_spares(running()), "the spare cannot be forgotten");
		conclude();
		return;
	}
	order(XS_CMD_FAIL, any_of(sound_members()), -1);
	stop();
	bring_back(BIT(spare));
	world->cutting = true;
	start(0);
	wait_idle();
	expect(!xs_missing_spares(running()) && !running()->members.lost,
	       "the spare does not serve when it is back");
	conclude();
}

static void expect_busy(void)
{
	u64 writes = writes_so_far();
	int r = try_start(0);

	expect(r == -EBUSY && writes == writes_so_far(), "another host's array gives %d", r);
}

static void another_host(void)
{
	u64 *host = &facts->config.params.host;

	*host = 1;
	fill_and_rest();
	traffic(2, 3);
	cut_power();
	start(0);
	stop();
	*host = 2;
	start(0);
	traffic(2, 3);
	cut_power();

	*host = 1;
	expect_busy();
	start(READ_ONLY);
	verify();
	stop();
	start(FORCE);
	world->cutting = true;
	traffic(2, 3);
	conclude();
}

/* There is only one machine, so the other host's updates are recorded and played back. */
struct labels {
	u8 blocks[MAX_TABLE][XS_SUPER_COPIES][XS_SUPER_BLOCKS][XS_BLOCK];
};

static void copy_labels(void *arg, u64 to_disks)
{
	struct labels *labels = arg;
	unsigned int disk, copy, i;

	for (disk = 0; disk < facts->nr_disks; disk++) {
		struct disk *at = &world->disks[disk];

		for (copy = 0; copy < XS_SUPER_COPIES; copy++) {
			u64 block = xs_super_block(copy, at->blocks * XS_BLOCK);

			for (i = 0; i < XS_SUPER_BLOCKS; i++)
				if (to_disks)
					disk_poke(at, block + i, labels->blocks[disk][copy][i]);
				else
					memcpy(labels->blocks[disk][copy][i],
					       disk_peek(at, block + i), XS_BLOCK);
		}
	}
}

static void wait_between_updates(void)
{
	while (running()->members.super_lock.owner)
		task_sleep(scheduler->latency);
}

static void heartbeat_heard(void)
{
	static struct labels earlier, later;
	u32 beat = between(1, XS_MAX_HEARTBEAT);
	u64 began, events;

	scheduler->latency = 20;
	fill_and_rest();
	set_heartbeat(beat);
	wait_between_updates();
	copy_labels(&earlier, false);
	events = super()->events;
	task_sleep(3 * beat * SECOND);
	wait_between_updates();
	expect(super()->events >= events + 2, "there is no heartbeat");
	copy_labels(&later, false);
	cut_power();

	copy_labels(&earlier, true);
	event_post(beat * SECOND, copy_labels, &later, true);
	expect_busy();

	/* In silence any host may take it. */
	facts->config.params.host = 2;
	began = scheduler->now;
	start(0);
	expect(scheduler->now - began >= 4 * beat * SECOND, "the host does not listen");
	world->cutting = true;
	traffic(2, 3);
	conclude();
}

static void heartbeat_overruled(void)
{
	static struct labels ours, theirs;
	u32 beat = between(1, XS_MAX_HEARTBEAT);
	u64 writes;

	scheduler->latency = 20;
	facts->config.params.host = 1;
	fill(8);
	set_heartbeat(beat);
	stop();
	copy_labels(&ours, false);
	facts->config.params.host = 2;
	start(0);
	wait_between_updates();
	copy_labels(&theirs, false);
	stop();

	copy_labels(&ours, true);
	facts->config.params.host = 1;
	start(0);
	task_sleep(below(3 * beat) * SECOND);
	wait_between_updates();
	copy_labels(&theirs, true);
	task_sleep(2 * beat * SECOND);
	expect(has_failed(), "a host that is overruled goes on");
	writes = writes_so_far();
	facts->errors_allowed = true;
	traffic(2, 3);
	stop();
	expect(writes == writes_so_far(), "a host that is overruled writes");
}

const struct scenario label_scenarios[] = {
	{ "member-overwritten", member_overwritten, 32 },
	{ "label-overwritten", label_overwritten, 0 },
	{ "spare-missing", spare_missing, 16, 1, .spares = 1 },
	{ "another-host", another_host, 32 },
	{ "heartbeat-heard", heartbeat_heard, 32 },
	{ "heartbeat-overruled", heartbeat_overruled, 0 },
	{}
};
