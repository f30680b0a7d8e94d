// SPDX-License-Identifier: GPL-2.0
/* A life of random faults, among random commands and power cuts. */

#include "scenarios.h"

static void heal(void *unused, u64 disk)
{
	note("d%llu is cured", disk);
	disk_cure(&world->disks[disk]);
}

static enum area any_area(void)
{
	return one_in(2) ? AREA_DATA : below(NR_AREAS);
}

static void random_fault(void)
{
	int disk = below(facts->nr_disks);
	struct fault fault = {
		one_in(2) ? FAULT_MEDIUM : FAULT_PASSING, one_in(2) ? READS : between(1, ALL_OPS),
		part_of(disk, any_area()), one_in(2) ? 0 : between(2, 8),
		one_in(2) ? 0 : between(1, 9)
	};
	bool ends = one_in(3);

	/* Nothing here drops data or a map, which only a scrub would find. */
	if (one_in(12))
		fault = (struct fault){
			FAULT_DROP, WRITES, area_blocks(disk, below(AREA_CHECKPOINTS)), .times = 1
		};
	if (one_in(8)) {
		hang(disk);
		ends = true;
	} else if (one_in(3) || world->disks[disk].nr_faults == MAX_FAULTS) {
		weaken_some(disk, any_area(), between(1, 8));
	} else {
		afflict(disk, fault);
	}
	facts->flawed |= BIT(disk);
	facts->excused |= BIT(disk);
	if (ends)
		event_post(below(one_in(2) ? SECOND : 100 * SECOND), heal, NULL, disk);
}

static void random_command(void)
{
	u32 failed = disks_in(XS_STATE_FAILED), members = disks_in(XS_STATE_IN_SYNC);
	u32 unused = free_disks(), act = below(10);

	if (act < 2 && members)
		try_order(XS_CMD_FAIL, any_of(members), -1);
	else if (act < 4 && failed)
		try_order(XS_CMD_RE_ADD, any_of(failed), -1);
	else if (act == 4 && unused)
		try_order(XS_CMD_ADD_SPARE, any_of(unused), -1);
	else if (act == 5 && unused && members)
		try_order(XS_CMD_REPLACE, any_of(members), any_of(unused));
	else if (act == 6)
		try_order(between(XS_CMD_SCRUB, XS_CMD_ABORT_SCRUB), -1, -1);
	else if (act == 7)
		try_order(XS_CMD_RESUME, -1, -1);
	else if (act == 8)
		try_wait_idle();
	else
		try_grow();
}

/* Returns false if the array does not start while the faults last. */
static bool interrupt(void)
{
	if (one_in(2)) {
		world->fuse = 1 + below(60);
		clients_wait();
		if (running())
			cut_power();
	} else {
		stop();
	}
	return !try_start(0);
}

static void sick_life(void)
{
	unsigned int round;

	begin();
	watching = one_in(2);
	facts->sick = true;
	facts->errors_allowed = true;
	for (round = 0; round < 12 && !has_failed(); round++) {
		clients_start(below(4), 4);
		dawdle(10);
		if (one_in(2))
			random_fault();
		random_command();
		if (one_in(6) && !interrupt())
			break;
		clients_wait();
		if (one_in(6))
			lift_faults();
	}
	cure();
}

const struct scenario mixed_scenarios[] = {
	{ "sick-life", sick_life, 64, .growths = 2, .spares = 2 },
	{ "sick-life-large", sick_life, 512, .growths = 1, .spares = 2, .size = LARGE },
	{}
};
