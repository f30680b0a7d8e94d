// SPDX-License-Identifier: GPL-2.0
/* What follows a power cut: lost disks, more cuts, recovery and the checks. */

#include "faults.h"

static bool bitmap_mode(void)
{
	return facts->config.params.consistency == XS_CONSISTENCY_BITMAP;
}

static void take(int count)
{
	u32 disks = 0;
	unsigned int i;

	for (i = 0; i < facts->nr_disks; i++)
		if (world->disks[i].writes && !world->disks[i].dead)
			disks |= BIT(i);
	for (disks &= ~facts->unplugged & ~facts->flawed; count > 0 && disks; count--) {
		int disk = any_of(disks);

		disks &= ~BIT(disk);
		facts->taken |= BIT(disk);
		facts->excused |= BIT(disk);
		if (one_in(4))
			world->disks[disk].dead = true;
		else
			facts->unplugged |= BIT(disk);
	}
	note("disks %#x are taken away", facts->taken);
}

void take_away(int most)
{
	if (!facts->rotten)
		take(min(most, budget()));
}

/* Only while each assembly has a majority, or the halves could run apart. */
static void change_survivors(void)
{
	int minority = (facts->config.members[0] - 1) / 2;
	int others = hweight64(facts->excused & ~facts->taken);

	if (!facts->taken || facts->flawed || (int)hweight64(facts->excused) > minority)
		return;
	bring_back(facts->taken);
	if (!one_in(3))
		take(min_t(int, minority, redundancy()) - others);
}

static void start_by_force(void)
{
	start(FORCE | PAUSED);
	if (!facts->flawed && !facts->rotten)
		verify_outside_dirty();
	stop();
}

bool recover(unsigned int flags)
{
	bool dirty = bitmap_mode() && facts->unclean && facts->excused;
	bool all_back = false;

	/* Parity that awaits a resync cannot mend a bad sector. */
	facts->errors_allowed |= dirty && facts->flawed;
	facts->has_losses |= dirty && facts->flawed;
	for (;;) {
		u64 writes = writes_so_far();
		int r = try_start(flags);
		bool wrote = writes != writes_so_far();

		expect(!(flags & READ_ONLY) || !wrote, "a read-only array writes");
		if (!r || r == -ECANCELED)
			return true;
		expect((r == -EUCLEAN && dirty) ||
		       (r == -ENODEV && budget() < 0 && !all_back && !facts->sick),
		       "the array does not assemble: error %d", r);
		expect(facts->flawed || !wrote, "a refused assembly has written");
		tally->refusals += r == -EUCLEAN;
		if (all_back || !facts->taken)
			break;
		bring_back(facts->taken);
		all_back = true;
	}
	world->fuse = 0;
	world->cutting = false;
	start_by_force();
	return false;
}

static void check_scrub(void)
{
	if (running()->background.scrub.record.state == XS_SCRUB_RUNNING)
		return;
	scrub(false);
	expect(facts->flawed || super()->holes || !running()->background.scrub.record.mismatches,
	       "a scrub finds damage");
}

void conclude(void)
{
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	clients_wait();
	cut_point();
	world->cutting = false;
	expect(xs_action(&running()->background) == XS_ACTION_IDLE,
	       "background work has not ended");
	audit_parity();
	if (running()->members.lost && budget() > 0 && one_in(2))
		check_scrub();
	if (running()->members.lost && one_in(3)) {
		restore_redundancy();
		audit_parity();
	}

	if (budget() > 0 && one_in(2)) {
		stop();
		take_away(budget());
		start(one_in(4) ? READ_ONLY : 0);
	}
	verify();
	stop();
}

static void lose_disks(void)
{
	/* Most of those would only be refused. */
	if (!bitmap_mode() || one_in(3))
		take_away(one_in(2) ? budget() : (int)below(redundancy() + 1));
}

/* Sets the fuse to go within the assembly, or in the work after it. */
static bool crash_again(void)
{
	world->fuse = 1 + below(facts->nr_disks * (one_in(3) ? 40 : 14));
	if (!recover(0))
		return false;
	if (running() && !facts->rotten) {
		if (one_in(2))
			verify();
		traffic(between(1, 3), 3);
	}
	if (running())
		cut_power();

	if (one_in(2))
		change_survivors();
	else if (one_in(2))
		lose_disks();
	return true;
}

/* The faults may outlast the power cut.  They count against the budget until they have healed. */
static void sick_aftermath(void)
{
	if (one_in(2))
		start_while_sick();
	lift_faults();
	if (convalesce())
		conclude();
}

void aftermath(void)
{
	if (facts->sick) {
		sick_aftermath();
		return;
	}

	/* A disk that had died may work again after the power has been off. */
	if (one_in(2))
		bring_back(~facts->unplugged & ~facts->taken);
	if (one_in(2))
		change_survivors();
	lose_disks();
	if (!facts->rotten && one_in(8)) {
		if (!recover(READ_ONLY))
			return;
		verify();
		stop();
	}

	if (one_in(3)) {
		do {
			if (!crash_again())
				return;
		} while (one_in(2));
	}
	if (!recover(0))
		return;

	if (facts->rotten) {
		scrub(true);
		facts->rotten = false;
	}
	verify();
	if (one_in(2))
		clients_start(between(1, 3), 2);
	conclude();
}
