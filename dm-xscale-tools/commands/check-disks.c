// SPDX-License-Identifier: GPL-2.0
/* Check disks: add-check-disks and remove-check-disks. */
#include "../../codes/check-ring.h"
#include "commands.h"

static int check_room(const struct intake *intake, const struct array *array)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++)
		if (has_role(array_find(array, intake->devs[i]), ROLE_SPARE))
			return fail("%s is a spare of %s: 'xscalectl remove' it first",
				    intake->disks[i].path.s, array->name);
	if (array->check_disks + intake->nr > XS_MAX_CHECK_DISKS)
		return fail("%s has %llu check disk%s, missing ones too, and takes at most %d: %s",
			    array->name, array->check_disks, plural(array->check_disks),
			    XS_MAX_CHECK_DISKS, "see 'xscalectl remove-check-disks'");
	return 0;
}

static int check_working(const struct intake *intake, const struct array *array)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++)
		if (!has_role(array_find(array, intake->devs[i]), ROLE_CHECK))
			return fail("%s: %s has failed: use another disk", array->name,
				    intake->disks[i].path.s);
	return 0;
}

static int run_add(const struct command *cmd, char **args)
{
	bool yes = false;
	const struct cli_option options[] = { { "yes", .flag = &yes }, {} };
	unsigned int nr = cli_parse(cmd, args, options, 2, CLI_ANY);
	struct intake intake = {};
	struct xs_super *sb;
	struct array array;
	int r = EXIT_FAILURE;

	if (live_lock_writable(args[0], &array))
		return EXIT_FAILURE;
	sb = live_super(&array);
	if (sb && !intake_open(&intake, args + 1, nr - 1) && !check_room(&intake, &array)) {
		intake.any_size = true;
		if (!intake_check_for(&intake, &array, sb) && !intake_confirm(&intake, yes))
			r = intake_admit(&intake, &array, "add_check", 0) ?:
			    check_working(&intake, &array);
	}
	intake_close(&intake);
	free(sb);

	if (!r)
		say("%s: has %llu check disk%s, for hot zones when a member is busy", array.name,
		    array.check_disks, plural(array.check_disks));
	return r;
}

const struct command add_check_disks_command = {
	.name = "add-check-disks",
	.usage = "NAME [--yes] DEV...",
	.summary = "Add small or fast disks that let reads dodge a busy member",
	.help = "They add neither space nor redundancy, and losing them loses nothing.\n\n"
		"  -y, --yes  erase a disk that holds something, without asking\n\n"
		"Example:\n"
		"  xscalectl add-check-disks tank /dev/sdj /dev/sdk\n",
	.run = run_add,
};

static int find_check_disks(const struct array *array, char **names, unsigned int nr, dev_t *devs)
{
	unsigned int i;

	for (i = 0; i < nr; i++) {
		const struct array_device *device;

		if (disk_number(names[i], &devs[i]))
			return EXIT_FAILURE;
		device = array_find(array, devs[i]);
		if (!has_role(device, ROLE_CHECK) &&
		    !(has_role(device, ROLE_FAILED) && device->member < 0))
			return fail("%s is not a check disk of %s: see 'xscalectl status %s'",
				    names[i], array->name, array->name);
	}
	return 0;
}

static int run_remove(const struct command *cmd, char **args)
{
	bool missing = false, yes = false;
	const struct cli_option options[] = {
		{ "missing", .flag = &missing },
		{ "yes", .flag = &yes },
		{}
	};
	unsigned int nr = cli_parse(cmd, args, options, 1, 1 + XS_MAX_CHECK_DISKS) - 1;
	dev_t devs[XS_MAX_CHECK_DISKS];
	struct reload reload = { .drop = devs, .nr_drop = nr };
	struct array array;

	if (!nr && !missing)
		cli_misuse(cmd, "name the check disks, or give --missing");
	if (live_lock_writable(args[0], &array) || find_check_disks(&array, args + 1, nr, devs) ||
	    live_message(&array, missing ? "remove_check -" : "remove_check", devs, nr) ||
	    live_reload(&array, &reload))
		return EXIT_FAILURE;
	say("%s: has %llu check disk%s", array.name, array.check_disks, plural(array.check_disks));
	return 0;
}

const struct command remove_check_disks_command = {
	.name = "remove-check-disks",
	.usage = "NAME [--missing] [--yes] DEV...",
	.summary = "Take check disks out of an array",
	.help = "They hold nothing that the array needs.\n\n"
		"  --missing  also forget those that are not here\n"
		"  -y, --yes  accepted for scripts; there is nothing to ask\n\n"
		"Example:\n"
		"  xscalectl remove-check-disks tank /dev/sdj /dev/sdk\n",
	.run = run_remove,
};
