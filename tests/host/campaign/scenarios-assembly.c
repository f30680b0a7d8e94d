// SPDX-License-Identifier: GPL-2.0
/* What assembly must see through: old images, copies, wiped ends and dirty parity. */

#include "../../../dm-xscale/background/markers.h"
#include "scenarios.h"

static void copy_disk(int to, const struct disk *from)
{
	struct disk *disk = &world->disks[to];

	if (disk->slots)
		disk_destroy(disk);
	disk_image(disk, from, FATE_KEEP);
	snprintf(disk->name, sizeof(disk->name), "d%u", (u8)to);
}

/*
 * Takes an image of a member, at rest or not, and goes on.  It ends with a clean
 * stop, or with a crash when the image is two checkpoints old.
 */
static void outdate(int disk, struct disk *image)
{
	u64 count;

	fill(between(4, 16));
	clients_start(2, 3);
	dawdle(10);
	if (one_in(3))
		stop();
	disk_image(image, &world->disks[disk], FATE_KEEP);
	if (!running())
		start(0);

	count = running()->journal.last.count;
	traffic(2, 4);
	if (one_in(2)) {
		stop();
		return;
	}
	while ((u64)running()->members.checkpoint_floor.value < count + 2) {
		traffic(2, 2);
		task_sleep(SECOND);
	}
	clients_start(2, 2);
	crash_within(20);
}

static void offer_image(bool in_place)
{
	int disk = any_of(sound_members());
	struct disk image;

	outdate(disk, &image);
	copy_disk(in_place ? disk : (int)facts->nr_disks++, &image);
	disk_destroy(&image);
	if (in_place)
		facts->excused |= BIT(disk);

	/* Losing the original as well would leave the image to stand in for it. */
	world->cutting = in_place;
	cut_point();
	if (!recover(0))
		return;
	expect(running()->members.lost == in_place, "%u members are lost", running()->members.lost);
	verify();
	if (in_place) {
		order(XS_CMD_RE_ADD, disk, -1);
		wait_idle();
		expect(!running()->members.lost, "the image has not been rebuilt");
	}
	conclude();
}

static void stale_image(void)
{
	offer_image(true);
}

static void copy_beside_original(void)
{
	offer_image(false);
}

/* A failed member is put back from an older image, and then re-added. */
static void re_add_image(void)
{
	int disk = any_of(sound_members());
	struct disk image;

	outdate(disk, &image);
	start(0);
	wait_idle();
	task_sleep(10 * SECOND);
	order(XS_CMD_FAIL, disk, -1);
	traffic(1, 2);
	stop();
	copy_disk(disk, &image);
	disk_destroy(&image);
	start(0);
	world->cutting = true;
	order(XS_CMD_RE_ADD, disk, -1);
	conclude();
}

static void zero_blocks(int disk, u64 start, u64 end)
{
	static const u8 zeros[XS_BLOCK];
	u64 block;
	u32 at = 0;

	while (disk_next_block(&world->disks[disk], &at, &block))
		if (block >= start && block < end)
			disk_poke(&world->disks[disk], block, zeros);
}

/* One end of every disk is zeroed, short of the data; and when that is mended, the other. */
static void wiped_ends(void)
{
	struct xs_areas areas = running()->members.sb.areas;
	unsigned int disk, turn, side = below(2);
	u64 depth = redundancy() && one_in(2) ? areas.data - 1 : areas.checkpoints;

	fill(between(4, 16));
	for (turn = 0; turn < 2; turn++) {
		traffic(2, 2);
		stop();
		for (disk = 0; disk < facts->nr_disks; disk++)
			if (side ^ turn)
				zero_blocks(disk, areas.map[1], U64_MAX);
			else
				zero_blocks(disk, 0, depth);
		start(0);
		expect(!running()->members.lost, "the array is not whole");
		verify();
	}
	world->cutting = true;
	conclude();
}

/* Nothing flushes a spare, yet after a power cut its guards must vouch for its later data. */
static void spare_guards(void)
{
	int spare = any_of(free_disks());

	fill(8);
	order(XS_CMD_ADD_SPARE, spare, -1);
	cut_power();
	start(0);
	wait_idle();
	order(XS_CMD_FAIL, any_of(sound_members()), -1);
	wait_idle();
	stop();

	zero_blocks(spare, world->disks[spare].blocks - 16, U64_MAX);
	start(0);
	expect(!running()->members.lost, "a member that was a spare is left out");
	conclude();
}

/* A wipe that reaches the data, or after a crash the journal, is not passed over. */
static void wiped_deeply(void)
{
	struct xs_areas areas = running()->members.sb.areas;
	unsigned int disk, victims = one_in(2) ? redundancy() : facts->nr_disks;
	bool crash = one_in(2);
	int r;

	fill(between(4, 16));
	if (crash)
		cut_power();
	else
		stop();
	for (disk = 0; disk < victims; disk++) {
		zero_blocks(disk, 0, crash ? areas.data - 1 : areas.data + 4);
		facts->excused |= BIT(disk);
	}

	if (victims > redundancy()) {
		r = try_start(0);
		expect(r == -EUCLEAN, "wiped members give %d", r);
	} else if (recover(0)) {
		verify();
		conclude();
	}
}

/* Bitmap mode survives a crash or lost disks.  With both it must refuse, or be right. */
static void dirty_and_degraded(void)
{
	struct xs_range chunks;
	int r;

	fill(16);
	world->cutting = true;
	do {
		traffic(2, 3);
		chunks = (struct xs_range){ 0, xs_view_chunks(&running()->members.gate.now.view) };
	} while (!xs_regions_next(&running()->maps.regions, XS_REGIONS_MISSED, &chunks));
	cut_power();
	facts->taken = BIT(below(facts->nr_disks));
	facts->excused = facts->taken;
	facts->unplugged = facts->taken;
	r = try_start(0);
	expect(r == -EUCLEAN, "a dirty and degraded array gives %d", r);

	expect(recover(0) && !running()->members.lost, "the whole array does not start");
	wait_idle();
	stop();
	take_away(budget());
	start(0);
	verify();
	conclude();
}

static u64 all_reads(void)
{
	unsigned int i;
	u64 reads = 0;

	for (i = 0; i < facts->nr_disks; i++)
		reads += world->disks[i].reads;
	return reads;
}

static int call_search(void *boundary)
{
	return xs_markers_search(&running()->background.growth, boundary);
}

/* However many markers a growth has left, few of them are read. */
static void many_markers(void)
{
	u64 steps, reads, boundary = 0;

	fill(16);
	running()->members.params.window_bytes = 1;
	grow();
	steps = running()->members.geo.gen[1].steps;
	while (running()->members.gate.now.view.boundary < steps / 2)
		task_sleep(scheduler->latency);
	hold_background();

	if (running()->members.sb.bound != XS_SETTLED) {
		reads = all_reads();
		expect(!machine_call(call_search, &boundary), "the search fails");
		reads = all_reads() - reads;
		expect(reads <= (redundancy() + 1) * (ilog2(steps) + 1),
		       "the search takes %llu reads for %llu steps", reads, steps);
	}
	order(XS_CMD_RESUME, -1, -1);
	conclude();
}

const struct scenario assembly_scenarios[] = {
	{ "stale-image", stale_image, 8, 1 },
	{ "copy-beside-original", copy_beside_original, 0 },
	{ "re-add-image", re_add_image, 16, 1 },
	{ "wiped-ends", wiped_ends, 1 },
	{ "spare-guards", spare_guards, 0, 1, .spares = 1 },
	{ "wiped-deeply", wiped_deeply, 0 },
	{ "dirty-and-degraded", dirty_and_degraded, 8, 1, .only = XS_CONSISTENCY_BITMAP },
	{ "many-markers", many_markers, 0, .growths = 1, .size = LONG, .unwatched = true },
	{}
};
