// SPDX-License-Identifier: GPL-2.0
/* A member's life: fail, remove, re-add, add-spare and replace. */
#include "commands.h"

static int not_in_array(const struct array *array, const char *name)
{
	return fail("%s is not part of %s: 'xscalectl status %s' lists its disks", name,
		    array->name, array->name);
}

/* The node of a disk that has vanished is gone too, so major:minor will do. */
static int find_device(const struct array *array, const char *name, struct array_device *device)
{
	const struct array_device *found;
	dev_t dev;

	if (disk_number(name, &dev))
		return EXIT_FAILURE;
	found = array_find(array, dev);
	if (!found)
		return not_in_array(array, name);
	*device = *found;
	return 0;
}

static int end_with(struct array *array, bool wait)
{
	struct text next = array_next_step(array);

	if (wait)
		return progress_finish(array);
	if (array_busy(array) && !array->paused)
		say("%s: 'xscalectl wait %s' follows the %s", array->name, array->name,
		    array_work(array));
	else if (next.s[0])
		say("%s: next: %s", array->name, next.s);
	return 0;
}

/* The same for a disk that has just been given a role, and may have lost it already. */
static int end_joining(struct array *array, const char *name, dev_t dev, bool wait)
{
	if (device_in_service(array_find(array, dev)) && end_with(array, wait))
		return EXIT_FAILURE;
	if (!device_in_service(array_find(array, dev)))
		return fail("%s: %s has failed: use another disk", array->name, name);
	return 0;
}

/*
 * Takes no lock, since its holder may be waiting for an answer, or for this very disk.
 * A reload that the disk holds up looks like a suspended array, so that is left for
 * the target to judge.
 */
static int run_fail(const struct command *cmd, char **args)
{
	struct array_device device;
	struct array array;

	cli_parse(cmd, args, NULL, 2, 2);
	if (live_read(args[0], &array) || (array_failed(&array) && check_running(&array)) ||
	    check_writable(&array) || find_device(&array, args[1], &device))
		return EXIT_FAILURE;
	if (!device_in_service(&device)) {
		say("%s: %s is out of use already", array.name, args[1]);
		return 0;
	}
	if (has_role(&device, ROLE_MEMBER) && !array.redundancy && device.ailment == AILMENT_HUNG)
		return fail("%s: %s", array.name, ailment_advice(&array, &device).s);
	/* One that is unreadable has been counted out already, so the target must judge. */
	if (has_role(&device, ROLE_MEMBER) && !array.redundancy &&
	    device.ailment != AILMENT_UNREADABLE)
		return fail("%s cannot lose another member: 'xscalectl replace %s %s NEW' %s",
			    array.name, array.name, args[1], "swaps it safely");
	if (live_message(&array, "fail", &device.dev, 1))
		return check_running(&array) ?: EXIT_FAILURE;
	say("%s: %s is marked failed; the array may lose %llu more", array.name, args[1],
	    array.redundancy);
	return end_with(&array, false);
}

const struct command fail_command = {
	.name = "fail",
	.usage = "NAME DEV",
	.summary = "Stop using a disk",
	.help = "A spare takes over, if there is one. Refused if the array would fail.\n"
		"To swap a disk that still works, 'replace' is safer.\n\n"
		"Example:\n"
		"  xscalectl fail tank /dev/sdc\n",
	.run = run_fail,
};

static int forget_missing_spares(const char *name)
{
	struct array array;
	u64 missing;

	if (live_lock_writable(name, &array))
		return EXIT_FAILURE;
	missing = array.missing_spares;
	if (missing && live_message(&array, "remove -", NULL, 0))
		return EXIT_FAILURE;
	say("%s: forgot %llu missing spare%s", array.name, missing, plural(missing));
	return 0;
}

static int run_remove(const struct command *cmd, char **args)
{
	struct array_device device;
	struct reload reload = { .drop = &device.dev, .nr_drop = 1 };
	bool missing = false;
	const struct cli_option options[] = { { "missing", .flag = &missing }, {} };
	struct array array;

	if ((cli_parse(cmd, args, options, 1, 2) == 2) == missing)
		cli_misuse(cmd, "remove needs either a disk or --missing");
	if (missing)
		return forget_missing_spares(args[0]);
	if (live_lock_writable(args[0], &array) || find_device(&array, args[1], &device))
		return EXIT_FAILURE;
	if (check_not_hung(&array, true))
		return EXIT_FAILURE;
	if (has_role(&device, ROLE_MEMBER) || has_role(&device, ROLE_REBUILDING))
		return fail("%s is member %d of %s: 'xscalectl replace' or 'fail' it first",
			    args[1], device.member, array.name);

	if ((device_in_service(&device) || has_role(&device, ROLE_FAILED)) &&
	    live_message(&array, "remove", &device.dev, 1))
		return EXIT_FAILURE;
	if (live_reload(&array, &reload))
		return EXIT_FAILURE;
	say("%s: removed %s", array.name, args[1]);
	return 0;
}

const struct command remove_command = {
	.name = "remove",
	.usage = "NAME (DEV | --missing)",
	.summary = "Take a failed disk or a spare out of an array",
	.help = "The array forgets the disk. Name one that has vanished as MAJOR:MINOR.\n\n"
		"  --missing  forget the spares that are not here\n\n"
		"Example:\n"
		"  xscalectl remove tank /dev/sdc\n",
	.run = run_remove,
};

static int run_re_add(const struct command *cmd, char **args)
{
	bool wait = false;
	const struct cli_option options[] = { { "wait", .flag = &wait }, {} };
	struct array array;
	dev_t dev;

	cli_parse(cmd, args, options, 2, 2);
	if (live_lock_writable(args[0], &array) || disk_number(args[1], &dev))
		return EXIT_FAILURE;
	if (device_in_service(array_find(&array, dev))) {
		say("%s: %s is in use already", array.name, args[1]);
		return end_with(&array, wait);
	}

	return member_re_add(&array, args[1]) ?: end_joining(&array, args[1], dev, wait);
}

const struct command re_add_command = {
	.name = "re-add",
	.usage = "NAME [--wait] DEV",
	.summary = "Take back a member that failed or was missing",
	.help = "Copies only what has changed meanwhile, unless the array has grown since.\n\n"
		"  --wait  follow the copying to its end\n\n"
		"Example:\n"
		"  xscalectl re-add tank /dev/sdc\n",
	.run = run_re_add,
};

/* 'fail' does not wait for the lock, so it may have come during a question. */
static int check_still_member(struct array *array, dev_t old)
{
	if (live_refresh(array) || check_running(array))
		return EXIT_FAILURE;
	if (old && !has_role(array_find(array, old), ROLE_MEMBER))
		return fail("%s has failed meanwhile, so it cannot be copied: use '%s %s'",
			    sysfs_path(old).s, "xscalectl add-spare", array->name);
	return 0;
}

/* Gives one new disk its role.  @old is the disk that it replaces, or 0. */
static int admit(struct array *array, char *name, const char *verb, dev_t old, bool yes)
{
	struct xs_super *sb = live_super(array);
	struct intake intake = {};
	int r = EXIT_FAILURE;

	if (sb && !intake_open(&intake, &name, 1) && !intake_check_for(&intake, array, sb) &&
	    !intake_confirm(&intake, yes) && !check_still_member(array, old))
		r = intake_admit(&intake, array, verb, old);
	intake_close(&intake);
	free(sb);
	return r;
}

static int run_add_spare(const struct command *cmd, char **args)
{
	bool wait = false, yes = false;
	const struct cli_option options[] = {
		{ "wait", .flag = &wait },
		{ "yes", .flag = &yes },
		{}
	};
	const struct array_device *device;
	struct array array;
	dev_t dev;

	cli_parse(cmd, args, options, 2, 2);
	if (live_lock_writable(args[0], &array) || disk_number(args[1], &dev))
		return EXIT_FAILURE;
	if (!array.redundancy && !array_degraded(&array))
		return fail("%s has no parity to rebuild from, so a spare is of no use: see '%s'",
			    array.name, "xscalectl replace");
	if (!has_role(array_find(&array, dev), ROLE_SPARE) &&
	    admit(&array, args[1], "add_spare", 0, yes))
		return EXIT_FAILURE;

	device = array_find(&array, dev);
	if (device && device->member >= 0)
		say("%s: %s takes over as member %d", array.name, args[1], device->member);
	else
		say("%s: %s is a spare", array.name, args[1]);
	return end_joining(&array, args[1], dev, wait);
}

const struct command add_spare_command = {
	.name = "add-spare",
	.usage = "NAME [--wait] [--yes] DEV",
	.summary = "Add a disk that takes over as soon as a member is missing",
	.help = "This does not enlarge the array; 'add-disks' does.\n\n"
		"  --wait     follow the rebuild to its end, if one begins\n"
		"  -y, --yes  erase a disk that holds something, without asking\n\n"
		"Example:\n"
		"  xscalectl add-spare tank /dev/sdg\n",
	.run = run_add_spare,
};

static int run_replace(const struct command *cmd, char **args)
{
	bool wait = false, yes = false;
	const struct cli_option options[] = {
		{ "wait", .flag = &wait },
		{ "yes", .flag = &yes },
		{}
	};
	struct array_device old;
	struct array array;
	dev_t dev;

	cli_parse(cmd, args, options, 3, 3);
	if (live_lock_writable(args[0], &array) || find_device(&array, args[1], &old))
		return EXIT_FAILURE;
	if (!has_role(&old, ROLE_MEMBER))
		return fail("%s is not a member in sync, so it cannot be copied: use '%s %s %s'",
			    args[1], "xscalectl add-spare", array.name, args[2]);
	if (array.health[old.member] == 'R')
		return fail("%s is being replaced already: run 'xscalectl wait %s'", args[1],
			    array.name);
	if (disk_number(args[2], &dev) || admit(&array, args[2], "replace", old.dev, yes))
		return EXIT_FAILURE;

	say("%s: copying member %d from %s to %s", array.name, old.member, args[1], args[2]);
	return end_joining(&array, args[2], dev, wait);
}

const struct command replace_command = {
	.name = "replace",
	.usage = "NAME [--wait] [--yes] OLD NEW",
	.summary = "Copy a member to a new disk, with full redundancy meanwhile",
	.help = "The old disk serves until the copy is whole, and then leaves the array.\n\n"
		"  --wait     follow the copying to its end\n"
		"  -y, --yes  erase a new disk that holds something, without asking\n\n"
		"Example:\n"
		"  xscalectl replace tank --wait /dev/sdc /dev/sdg\n",
	.run = run_replace,
};
