// SPDX-License-Identifier: GPL-2.0
/*
 * A command is a verb, its numbers, and the disks that it applies to; without
 * any it applies to all.  Documentation/internals/testing.rst lists the commands.
 */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#include "control.h"

#define NS_PER_US	1000
#define MAX_NUMBERS	3
#define MAX_SCATTERED	(1 << 24)	/* bad sectors from one command */

struct call {
	int fd;
	uint64_t arg[MAX_NUMBERS];
	enum fault fault;
	struct disk *disk[MAX_DISKS];
	unsigned int nr;
	char answer[160];
	const char *error;
};

static struct {
	uint64_t countdown;	/* writes and flushes until the cut, or 0 */
	uint64_t random;
	pid_t victim;		/* the emulator, if the cut is to end it */
	bool done;
	uint64_t lost;		/* sectors */
} cut;

static uint64_t garbage_random;

bool parse_size(const char *text, uint64_t *value)
{
	static const char units[] = "KMGT";
	const char *unit;
	char *end;

	errno = 0;
	*value = strtoull(text, &end, 10);
	if (errno || !isdigit(*text))
		return false;
	if (!*end)
		return true;
	unit = strchr(units, *end);
	return unit && !end[1] &&
	       !__builtin_mul_overflow(*value, 1ULL << 10 * (unit - units + 1), value);
}

static void cut_now(void)
{
	cut.countdown = 0;
	cut.done = true;
	cut.lost = 0;
	for (unsigned int i = 0; i < nr_disks; i++)
		cut.lost += disk_save_crashed(&disks[i], &cut.random);
	if (cut.victim)
		kill(cut.victim, SIGKILL);
	cut.victim = 0;
}

void control_before_change(const struct disk *disk)
{
	if (!disk->is.write_through && cut.countdown && !--cut.countdown)
		cut_now();
}

static void arm_cut(struct call *call, pid_t victim)
{
	cut.random = call->arg[0];
	cut.countdown = call->arg[1];
	cut.victim = victim;
	cut.done = false;
	if (!cut.countdown)
		cut_now();
}

static void do_cut(struct call *call)
{
	arm_cut(call, 0);
}

static void do_kill(struct call *call)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);

	if (getsockopt(call->fd, SOL_SOCKET, SO_PEERCRED, &peer, &len) || peer.pid <= 0)
		call->error = "cannot tell which process is the emulator";
	else
		arm_cut(call, peer.pid);
}

static void do_cpu_time(struct call *call)
{
	struct ucred peer;
	socklen_t len = sizeof(peer);
	struct timespec used;
	clockid_t clock;

	if (getsockopt(call->fd, SOL_SOCKET, SO_PEERCRED, &peer, &len) || peer.pid <= 0 ||
	    clock_getcpuclockid(peer.pid, &clock) || clock_gettime(clock, &used))
		call->error = "cannot read the emulator's clock";
	else
		sprintf(call->answer, "%lld", used.tv_sec * 1000000000LL + used.tv_nsec);
}

static void do_power(struct call *call)
{
	if (cut.done)
		sprintf(call->answer, "cut %" PRIu64, cut.lost);
	else
		sprintf(call->answer, "on %" PRIu64, cut.countdown);
}

static void do_count(struct call *call)
{
	struct counters sum = {};

	for (unsigned int i = 0; i < call->nr; i++) {
		const struct counters *count = &call->disk[i]->count;

		sum.read_bytes += count->read_bytes;
		sum.written_bytes += count->written_bytes;
		sum.reads += count->reads;
		sum.writes += count->writes;
		sum.flushes += count->flushes;
		sum.errors += count->errors;
	}
	sprintf(call->answer,
		"%" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64,
		sum.read_bytes, sum.written_bytes, sum.reads, sum.writes, sum.flushes, sum.errors);
}

static void do_count_bad(struct call *call)
{
	uint64_t bytes = 0;

	for (unsigned int i = 0; i < call->nr; i++)
		bytes += ranges_bytes(&call->disk[i]->is.faults[FAULT_BAD]);
	sprintf(call->answer, "%" PRIu64, bytes);
}

static void do_count_held(struct call *call)
{
	unsigned int holding = 0;

	for (unsigned int i = 0; i < call->nr; i++)
		holding += call->disk[i]->holding;
	sprintf(call->answer, "%u", holding);
}

static void do_copy(struct call *call)
{
	if (call->nr != 2)
		call->error = "name the source and the destination";
	else
		disk_load(call->disk[1], &call->disk[0]->live);
}

static void do_reset(struct call *call, struct disk *disk)
{
	if (call->nr == nr_disks)
		cut.countdown = 0;
	disk_reset(disk, 0);
}

static void do_garbage(struct call *call, struct disk *disk)
{
	disk_reset(disk, next_random(&garbage_random) | 1);
}

static bool range_fits(struct call *call, const struct disk *disk)
{
	uint64_t offset = call->arg[0], len = call->arg[1];

	if (offset > disk->bytes || len > disk->bytes - offset || (offset | len) % SECTOR_BYTES)
		call->error = "the range must be whole sectors of the disk";
	return !call->error;
}

static void overwrite(struct call *call, struct disk *disk, uint64_t garbage)
{
	const struct image source = { .garbage = garbage };
	void *buf;

	if (!range_fits(call, disk) || !call->arg[1])
		return;
	buf = zalloc(call->arg[1]);
	image_read(&source, 0, buf, call->arg[1]);
	disk_poke(disk, call->arg[0], buf, call->arg[1]);
	free(buf);
}

static void do_zero(struct call *call, struct disk *disk)
{
	overwrite(call, disk, 0);
}

static void do_scramble(struct call *call, struct disk *disk)
{
	overwrite(call, disk, next_random(&garbage_random) | 1);
}

static struct range range_of(const struct call *call)
{
	return (struct range){ call->arg[0], call->arg[0] + call->arg[1] };
}

static void do_fault(struct call *call, struct disk *disk)
{
	if (range_fits(call, disk))
		ranges_add(&disk->is.faults[call->fault], range_of(call), 1, 0);
}

static void do_bad_every(struct call *call, struct disk *disk)
{
	struct range first = { call->arg[0], call->arg[0] + SECTOR_BYTES };
	uint64_t len = call->arg[1], stride = call->arg[2];

	if (!stride || stride % SECTOR_BYTES)
		call->error = "the stride must be whole sectors";
	else if (len / stride > MAX_SCATTERED)
		call->error = "too many bad sectors";
	else if (range_fits(call, disk))
		ranges_add(&disk->is.faults[FAULT_BAD], first, len / stride + !!(len % stride),
			   stride);
}

static void do_lift(struct call *call, struct disk *disk)
{
	for (enum fault fault = 0; fault < NR_FAULTS && range_fits(call, disk); fault++)
		ranges_remove(&disk->is.faults[fault], range_of(call));
}

static void do_hold(struct call *call, struct disk *disk)
{
	disk->is.hung = true;
}

static void do_hold_after(struct call *call, struct disk *disk)
{
	disk->is.hung = false;
	disk->is.rationed = true;
	disk_ration = call->arg[0];
}

static void do_release(struct call *call, struct disk *disk)
{
	disk->is.hung = false;
	disk->is.rationed = false;
	ranges_clear(&disk->is.faults[FAULT_HOLDS_WRITES]);
}

static void do_recount(struct call *call, struct disk *disk)
{
	disk->count = (struct counters){};
}

static void do_throttle(struct call *call, struct disk *disk)
{
	disk->is.rate = call->arg[0];
	disk->is.seek = call->arg[1] * NS_PER_US;
}

static void do_delay(struct call *call, struct disk *disk)
{
	disk->is.delay = call->arg[0] * NS_PER_US;
}

static void do_slow_flush(struct call *call, struct disk *disk)
{
	disk->is.flush_delay = call->arg[0] * NS_PER_US;
}

static void do_flaky(struct call *call, struct disk *disk)
{
	disk->is.flaky = call->arg[0];
}

static void do_unplug_after(struct call *call, struct disk *disk)
{
	disk->is.life = call->arg[0] + 1;
}

static void do_unplug(struct call *call, struct disk *disk)
{
	disk->is.unplugged = true;
}

static void do_plug(struct call *call, struct disk *disk)
{
	disk->is.unplugged = false;
	disk->is.life = 0;
}

static void do_write_through(struct call *call, struct disk *disk)
{
	disk->is.write_through = true;
}

static void do_save(struct call *call, struct disk *disk)
{
	image_copy(&disk->saved, &disk->live);
}

static void do_restore(struct call *call, struct disk *disk)
{
	disk_load(disk, &disk->saved);
}

static const struct verb {
	const char *name;
	unsigned int numbers;
	void (*each)(struct call *call, struct disk *disk);
	void (*once)(struct call *call);
	enum fault fault;
} verbs[] = {
	{ "reset",		0, .each = do_reset },
	{ "garbage",		0, .each = do_garbage },
	{ "zero",		2, .each = do_zero },
	{ "scramble",		2, .each = do_scramble },
	{ "copy",		0, .once = do_copy },
	{ "save",		0, .each = do_save },
	{ "restore",		0, .each = do_restore },
	{ "count",		0, .once = do_count },
	{ "recount",		0, .each = do_recount },
	{ "throttle",		2, .each = do_throttle },
	{ "delay",		1, .each = do_delay },
	{ "slow-flush",		1, .each = do_slow_flush },
	{ "bad",		2, .each = do_fault, .fault = FAULT_BAD },
	{ "bad-every",		3, .each = do_bad_every },
	{ "count-bad",		0, .once = do_count_bad },
	{ "unreadable",		2, .each = do_fault, .fault = FAULT_UNREADABLE },
	{ "unwritable",		2, .each = do_fault, .fault = FAULT_UNWRITABLE },
	{ "drop-write",		2, .each = do_fault, .fault = FAULT_DROPS_WRITE },
	{ "lift",		2, .each = do_lift },
	{ "hold",		0, .each = do_hold },
	{ "hold-after",		1, .each = do_hold_after },
	{ "hold-writes",	2, .each = do_fault, .fault = FAULT_HOLDS_WRITES },
	{ "count-held",		0, .once = do_count_held },
	{ "release",		0, .each = do_release },
	{ "flaky",		1, .each = do_flaky },
	{ "unplug",		0, .each = do_unplug },
	{ "unplug-after",	1, .each = do_unplug_after },
	{ "plug",		0, .each = do_plug },
	{ "write-through",	0, .each = do_write_through },
	{ "cut",		2, .once = do_cut },
	{ "kill",		2, .once = do_kill },
	{ "power",		0, .once = do_power },
	{ "cpu-time",		0, .once = do_cpu_time },
	{}
};

/* A partition stands for its disk. */
static struct disk *disk_by_path(const char *path)
{
	const char *name = strrchr(path, '/');

	name = name ? name + 1 : path;
	return disk_by_name(name, strcspn(name, "0123456789"));
}

static const char *obey(struct call *call, char *line)
{
	const char *word = strtok(line, " \r");
	const struct verb *verb = verbs;

	while (verb->name && (!word || strcmp(verb->name, word)))
		verb++;
	if (!verb->name)
		return "unknown command";
	call->fault = verb->fault;
	for (unsigned int i = 0; i < verb->numbers; i++) {
		word = strtok(NULL, " \r");
		if (!word || !parse_size(word, &call->arg[i]))
			return "a number is missing";
	}
	while ((word = strtok(NULL, " \r"))) {
		if (call->nr == MAX_DISKS || !disk_by_path(word))
			return "no such disk";
		call->disk[call->nr++] = disk_by_path(word);
	}
	if (!call->nr)
		for (; call->nr < nr_disks; call->nr++)
			call->disk[call->nr] = &disks[call->nr];

	if (verb->once)
		verb->once(call);
	for (unsigned int i = 0; verb->each && i < call->nr; i++)
		verb->each(call, call->disk[i]);
	return call->error;
}

void control_command(int fd, char *line)
{
	struct call call = { .fd = fd };
	const char *error = obey(&call, line);

	dprintf(fd, "%s %s\n", error ? "error" : "ok", error ?: call.answer);
}
