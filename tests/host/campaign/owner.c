// SPDX-License-Identifier: GPL-2.0
/* What an owner does to an array and its disks, and which disks it may then be without. */

#include "faults.h"

#define for_each_disk(disk)	for ((disk) = 0; (disk) < (int)facts->nr_disks; (disk)++)

int any_of(u32 disks)
{
	u32 skip = below(hweight64(disks));

	expect(disks, "there is no such disk");
	while (skip--)
		disks &= disks - 1;
	return __ffs(disks);
}

int budget(void)
{
	return redundancy() - (int)hweight64(facts->excused);
}

u32 disks_in(enum xs_state state)
{
	u32 disks = 0;
	int disk;

	for_each_disk(disk)
		if (device(disk) && xs_state_of(device(disk)) == state)
			disks |= BIT(disk);
	return disks;
}

u32 sound_members(void)
{
	return disks_in(XS_STATE_IN_SYNC) & ~facts->excused;
}

u32 free_disks(void)
{
	u32 disks = 0;
	int disk;

	for_each_disk(disk) {
		const struct xs_device *dev = device(disk);

		if (dev && !world->disks[disk].dead && xs_state_of(dev) == XS_STATE_EMPTY &&
		    BIT(dev->verdict) & (BIT(XS_BLANK) | BIT(XS_FORMER) | BIT(XS_STALE)))
			disks |= BIT(disk);
	}
	return disks;
}

void kill_disk(int disk)
{
	note("d%d dies", disk);
	facts->excused |= BIT(disk);
	world->disks[disk].dead = true;
	disk_lose_cache(&world->disks[disk], below(NR_FATES));
}

void wipe_disk(int number)
{
	struct disk *disk = &world->disks[number];

	if (disk->slots)
		disk_destroy(disk);
	disk_create(disk, facts->config.disk_bytes + below(4) * XS_BLOCK, random_u64() | 1);
	snprintf(disk->name, sizeof(disk->name), "d%u", (u8)number);
	disk->slowness = one_in(8) ? below(10) : 0;
	facts->flawed &= ~BIT(number);
}

void bring_back(u32 disks)
{
	int disk;

	note("disks %#x come back", disks);
	facts->unplugged &= ~disks;
	for_each_disk(disk)
		world->disks[disk].dead &= !(disks & BIT(disk));
}

u64 writes_so_far(void)
{
	u64 writes = 0;
	int disk;

	for_each_disk(disk)
		writes += world->disks[disk].writes;
	return writes;
}

static int load(unsigned int flags, bool creating)
{
	struct xs_params params = facts->config.params;
	struct disk *table[MAX_TABLE];
	unsigned int nr = 0, at;
	int disk;

	for_each_disk(disk) {
		if (facts->unplugged & BIT(disk))
			continue;
		at = creating ? nr : below(nr + 1);
		table[nr] = at < nr ? table[at] : NULL;
		table[at] = &world->disks[disk];
		nr++;
	}
	params.max_disks = creating ? nr : facts->nr_disks;
	params.assemble_only = !creating;
	params.readonly = flags & READ_ONLY;
	params.force = flags & FORCE;
	return machine_load(&params, table, nr);
}

/* What the engine shows now is on the disks too, so it can be held to it. */
static void take_stock(void)
{
	const struct xs_array *array = running();
	u32 i, failed = 0, in_sync = disks_in(XS_STATE_IN_SYNC);
	int disk;

	facts->mishaps += hweight64(facts->excused % BIT(MAX_TABLE));
	for (i = 0; i < XS_MAX_DEVICES; i++)
		failed += array->members.sb.entries[i].state == XS_STATE_FAILED;
	expect(failed <= facts->mishaps, "a sound device has been failed");
	expect(array->members.lost <= hweight64(facts->excused),
	       "%u members are lost, and only %#x may be", array->members.lost, facts->excused);
	model_expose(&world->model, xs_super_sectors(&array->members.sb, &array->members.geo));
	if (array->members.params.readonly)
		return;

	facts->excused = facts->flawed | (BIT(array->members.lost) - 1) << MAX_TABLE;
	for_each_disk(disk)
		if (world->disks[disk].dead)
			facts->excused |= in_sync & BIT(disk);
}

static int resume(void)
{
	bool writable = !running()->members.params.readonly, was_unclean = facts->unclean;
	int r;

	facts->unclean |= writable;
	r = machine_resume();
	if (r && r != -ECANCELED)
		facts->unclean = was_unclean;
	if (r)
		return r;

	take_stock();
	allow_for_resync();
	if (writable) {
		facts->taken = 0;
		world->model.recovered = world->model.version;
	}
	return 0;
}

void create_array(void)
{
	const struct config *config = &facts->config;
	struct xs_super *sb;

	facts->unplugged = BIT(facts->nr_disks) - BIT(config->members[0]);
	expect(!load(0, true), "the table of a new array is refused");
	sb = &running()->members.sb;
	sb->areas.ring_blocks = min(config->ring_blocks, sb->areas.ring_blocks);
	if (config->rows) {
		sb->rows = config->rows;
		sb->zone_rows = config->zone_rows;
		sb->areas.region_shift = config->region_shift;
	}
	expect(!resume(), "the array cannot be created");

	if (facts->unplugged) {
		facts->unplugged = 0;
		restart();
	}
}

int try_start(unsigned int flags)
{
	int r = load(flags, false);

	note("starting with flags %u, without disks %#x", flags, facts->unplugged);
	if (!r) {
		running()->background.paused = flags & PAUSED;
		r = resume();
	}
	if (r)
		machine_unload();
	return r;
}

void start(unsigned int flags)
{
	int r = try_start(flags);

	expect(!r || r == -ECANCELED, "the array does not start: error %d", r);
}

static void suspend(void)
{
	clients_stop();
	if (!running() || machine_suspend())
		return;

	if (xs_failed(&running()->members) || running()->members.params.readonly) {
		expect(!xs_failed(&running()->members) || facts->errors_allowed,
		       "the array has failed");
		model_crash(&world->model);
	} else {
		model_flushed(&world->model, world->model.tick);
		facts->unclean = running()->members.resyncing;
		facts->rested = world->model.version;
	}
}

void stop(void)
{
	note("stopping");
	suspend();
	machine_unload();
}

void restart(void)
{
	u32 fuse = world->fuse;

	if (!running())
		return;
	stop();
	if (!fuse || world->fuse)
		start(0);
}

void suspend_and_resume(void)
{
	int r;

	note("suspending");
	suspend();
	r = running() ? resume() : -ECANCELED;
	expect(!r || r == -ECANCELED, "the array does not resume: error %d", r);
}

void wait_idle(void)
{
	if (!running() || machine_wait_idle())
		return;
	expect(!xs_failed(&running()->members), "the array has failed");
	while (facts->has_losses && running()->background.error == -EIO) {
		order(XS_CMD_ACCEPT_LOSS, -1, -1);
		if (!running() || machine_wait_idle())
			return;
	}
	expect(!running()->background.error, "background work has paused itself");
	take_stock();
}

int try_wait_idle(void)
{
	if (!running() || machine_wait_idle())
		return -ECANCELED;
	return xs_failed(&running()->members) ? -EROFS : running()->background.error;
}

static int issue(const struct xs_command *command)
{
	note("command %u on %s", command->type, command->nr_devs ? command->devs[0]->name : "all");
	return machine_command(command);
}

int try_order(enum xs_command_type type, int disk, int other)
{
	struct xs_command command = { .type = type };

	if (!running())
		return -ECANCELED;
	if (disk >= 0)
		command.devs[command.nr_devs++] = device(disk);
	if (other >= 0)
		command.devs[command.nr_devs++] = device(other);
	if (type == XS_CMD_FAIL)
		facts->excused |= BIT(disk);
	facts->loss_accepted |= type == XS_CMD_ACCEPT_LOSS;
	return issue(&command);
}

void order(enum xs_command_type type, int disk, int other)
{
	int r = try_order(type, disk, other);

	expect(!r || r == -ECANCELED, "command %u is refused: error %d", type, r);
}

static void set(enum xs_command_type type, u32 value)
{
	int r = issue(&(struct xs_command){ .type = type, .value = value });

	expect(!r || r == -ECANCELED, "the setting is refused: error %d", r);
}

void set_rate(u32 rate)
{
	set(XS_CMD_MAX_RATE, rate);
}

void set_min_rate(u32 rate)
{
	set(XS_CMD_MIN_RATE, rate);
}

void set_heartbeat(u32 seconds)
{
	set(XS_CMD_HEARTBEAT, seconds);
}

int try_grow(void)
{
	struct xs_command command = { .type = XS_CMD_GROW };
	const u8 *members = facts->config.members;
	u32 disks = free_disks();
	unsigned int gen, nr;
	int disk;

	if (!running())
		return -ECANCELED;
	gen = running()->members.sb.generations;
	if (gen > MAX_GROWTHS || !members[gen])
		return -ENOSPC;
	nr = members[gen] - members[gen - 1];
	if (hweight64(disks) < nr)
		return -ENOSPC;

	for (; command.nr_devs < nr; disks &= ~BIT(disk)) {
		disk = any_of(disks);
		command.devs[command.nr_devs++] = device(disk);
	}
	return issue(&command);
}

void grow(void)
{
	int r = try_grow();

	expect(!r || r == -ECANCELED, "the growth is refused: error %d", r);
}

void scrub(bool repair)
{
	/* One from before a crash goes on. */
	order(XS_CMD_ABORT_SCRUB, -1, -1);
	order(repair ? XS_CMD_REPAIR : XS_CMD_SCRUB, -1, -1);
	wait_idle();
	expect(!running() || running()->background.scrub.record.state == XS_SCRUB_DONE,
	       "the scrub has not ended");
}

/* Wipes the disks that the array would not take as they are, and now and then a failed one. */
static void wipe_useless(void)
{
	u32 useless = disks_in(XS_STATE_EMPTY) & ~free_disks();
	int disk;

	if (one_in(3))
		useless |= disks_in(XS_STATE_FAILED) & random_u64();
	if (!useless)
		return;
	stop();
	for_each_disk(disk)
		if (useless & BIT(disk))
			wipe_disk(disk);
	start(0);
}

void restore_redundancy(void)
{
	u32 disks;
	int disk;

	stop();
	bring_back(U32_MAX);
	start(0);
	wipe_useless();
	clients_start(below(3), 4);

	for (disks = disks_in(XS_STATE_FAILED); disks; disks &= ~BIT(disk)) {
		disk = any_of(disks);
		order(XS_CMD_RE_ADD, disk, -1);
	}
	for (wait_idle(); running()->members.lost; wait_idle())
		order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	clients_wait();
}
