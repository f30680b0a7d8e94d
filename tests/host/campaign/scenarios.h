/* SPDX-License-Identifier: GPL-2.0 */
/* Steps that several scenarios share. */
#ifndef CAMPAIGN_SCENARIOS_H
#define CAMPAIGN_SCENARIOS_H

#include "faults.h"

/* Fills the array to some degree, and starts to branch. */
static inline void begin(void)
{
	fill(one_in(3) ? 16 : between(2, 14));
	world->cutting = true;
}

/* Fills the array, so that no cell is blank, and leaves nothing in the journal or in memory. */
static inline void fill_and_rest(void)
{
	fill(16);
	restart();
}

/* Ends a scenario with faults. */
static inline void cure(void)
{
	lift_faults();
	if (convalesce())
		conclude();
}

/* Stands for a slow rate.  A pause command would record the progress. */
static inline void hold_background(void)
{
	running()->background.paused = true;
	wait_idle();
}

/* For one with a low rate.  It may end first. */
static inline void pause_rebuild_at(s64 cursor)
{
	const struct xs_device *dev;

	while ((dev = xs_first_replacement(&running()->members)) && dev->cursor.value < cursor)
		task_sleep(10 * MS);
	order(XS_CMD_PAUSE, -1, -1);
}

/* Lets about so many transfers pass, one after the other. */
static inline void dawdle(u32 transfers)
{
	task_sleep(below(transfers * 4 * scheduler->latency));
}

/* Looks often for a short-lived state, for as long as many transfers take. */
#define watch_for(condition) \
	({ \
		u32 looks = 4000; \
		while (--looks && running() && !(condition)) \
			task_sleep(scheduler->latency / 2); \
		looks && running(); \
	})

/* A parity that awaits a resync stands in for no disk. */
static inline bool can_lose_disk(void)
{
	return running() && budget() > 0 && sound_members() && !running()->members.resyncing;
}

/* Returns the member that has died, or that the owner has failed. */
static inline int lose_member(void)
{
	int disk = any_of(sound_members());

	/* A replacement may end, and the disk leave, while the command waits its turn. */
	if (!one_in(3))
		kill_disk(disk);
	else if (try_order(XS_CMD_FAIL, disk, -1))
		expect(!running() || disks_in(XS_STATE_EMPTY) & BIT(disk), "fail is refused");
	return disk;
}

/* Has the array notice that a disk is gone, if it has not yet, and brings that back. */
static inline void revive(int disk)
{
	order(XS_CMD_FAIL, disk, -1);
	bring_back(BIT(disk));
}

/* Cuts the power of this world itself, after up to @points more cut points. */
static inline void crash_within(u32 points)
{
	world->fuse = 1 + below(points);
	clients_wait();
	wait_idle();
	if (running())
		cut_power();
}

/* Takes more members away at once than may be lost.  The array is whole when they are back. */
void pull_cable(void);

#endif
