// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "../output/output.h"
#include "follow.h"
#include "live.h"

#define TICK_MS		500

static atomic_bool interrupted;

static void on_interrupt(int signal)
{
	interrupted = true;
}

static bool stuck(const struct array *array)
{
	return array_failed(array) || (array_busy(array) &&
				       ((array->error && array->paused) || array->readonly));
}

static int report_stuck(const struct array *array)
{
	if (array_failed(array))
		return fail("%s has failed: %s", array->name, array_next_step(array).s);
	if (array->readonly)
		return fail("%s is read-only, so its %s waits: assemble it without --readonly",
			    array->name, array_work(array));
	if (array->error)
		return fail("%s: the %s is paused: %s", array->name, array_work(array),
			    error_advice(array).s);
	return fail("%s: the %s is paused: 'xscalectl resume %s' continues it", array->name,
		    array_work(array), array->name);
}

/* An ailment may pass, so it is no reason to stop waiting.  @told is the last one's advice. */
static void tell_ailment(const struct array *array, const struct meter *meter, struct text *told)
{
	const struct array_device *device = array_ailing(array);
	struct text advice = device ? ailment_advice(array, device) : text("%s", "");

	if (device && !streq(advice.s, told->s)) {
		meter_hide(meter);
		note("%s: %s", array->name, advice.s);
	}
	*told = advice;
}

static __noreturn void leave_running(const struct array *array)
{
	note("%s: the %s goes on in the background: 'xscalectl wait %s' follows it again",
	     array->name, array_work(array), array->name);
	signal(SIGINT, SIG_DFL);
	raise(SIGINT);
	exit(EXIT_FAILURE);
}

int progress_follow(struct array *array, bool (*until)(const struct array *array))
{
	struct meter meter = { .terminal = isatty(STDOUT_FILENO) };
	struct sigaction catch = { .sa_handler = on_interrupt }, old;
	struct text name = text("%s", array->name), told = {};
	int r;

	lock_drop();
	if (until && until(array) && !array_failed(array))
		return 0;
	/* A pause that comes later may well be brief, but this one has no end in sight. */
	if (array->paused && array_busy(array))
		return report_stuck(array);

	sigaction(SIGINT, &catch, &old);
	for (;;) {
		mapper_arm();
		r = live_read(name.s, array);
		if (r || stuck(array) || !array_busy(array) || (until && until(array)))
			break;
		if (interrupted) {
			meter_hide(&meter);
			leave_running(array);
		}
		tell_ailment(array, &meter, &told);
		meter_show(&meter, array);
		mapper_await(TICK_MS);
	}
	sigaction(SIGINT, &old, NULL);
	meter_hide(&meter);
	if (!r && until && until(array) && !array_failed(array))
		return 0;
	return r ?: stuck(array) ? report_stuck(array) : 0;
}

static struct text how_to_enlarge(const char *type, const char *path)
{
	if (starts_with(type, "ext"))
		return text("'resize2fs %s'", path);
	if (streq(type, "xfs"))
		return text("'xfs_growfs MOUNTPOINT'");
	if (streq(type, "btrfs"))
		return text("'btrfs filesystem resize max MOUNTPOINT'");
	if (streq(type, "LVM2_member"))
		return text("'pvresize %s', then 'lvextend --resizefs'", path);
	if (streq(type, "crypto_LUKS"))
		return text("'cryptsetup resize NAME', then resize2fs or xfs_growfs");
	return text("resize2fs, xfs_growfs, pvresize or 'cryptsetup resize'");
}

static void advise_enlarging(const struct array *array)
{
	struct contents contents = {};
	struct disk disk;

	if (!disk_probe(&disk, devno_text(array->dev).s))
		contents_probe(&contents, &disk);
	say("%s: to enlarge what is on it, use %s", array->name,
	    how_to_enlarge(contents.nr ? contents.signatures[0].type : "", disk.path.s).s);
	contents_free(&contents);
	disk_put(&disk);
}

/* A rebuild also ends when its target fails.  Another disk may have taken over. */
static int check_rebuilt(const struct array *before, const struct array *after)
{
	unsigned int i;

	for (i = 0; i < before->members; i++) {
		const struct array_device *target = array_member(before, i, ROLE_REBUILDING);
		const struct array_device *old = array_member(before, i, ROLE_MEMBER);
		const struct array_device *new = array_member(after, i, ROLE_MEMBER);

		if (target && (!new || (old && new->dev == old->dev)))
			return fail("%s: %s failed before it held member %u%s: use another disk",
				    after->name, target->path.s, i,
				    new ? text(", so %s is still needed", new->path.s).s : "");
	}
	return 0;
}

int progress_finish(struct array *array)
{
	const struct array begun = *array;
	u64 moved;

	if (progress_follow(array, NULL) || live_lock(array->name, array))
		return EXIT_FAILURE;
	moved = array->moved;
	if (check_running(array) || live_settle(array) || check_rebuilt(&begun, array))
		return EXIT_FAILURE;
	lock_drop();
	if (array->readonly && array->table.sectors < array->capacity)
		return check_writable(array);

	if (array->table.sectors > begun.table.sectors) {
		say("%s: has grown from %s to %s%s", array->name,
		    size_text(begun.table.sectors << XS_SECTOR_SHIFT).s,
		    size_text(array->table.sectors << XS_SECTOR_SHIFT).s,
		    moved ? text(", moving %s", size_text(moved << XS_SECTOR_SHIFT).s).s : "");
		advise_enlarging(array);
	} else {
		say("%s: %s, with no work left", array->name, array_condition(array).s);
	}
	report_troubles(array);
	return 0;
}
