// SPDX-License-Identifier: GPL-2.0
#include "commands.h"

static int stop(const char *name, bool shutdown)
{
	const struct reload seal = { .readonly = true };
	struct array array;

	if (live_read(name, &array) || check_not_hung(&array, true) ||
	    live_lock_closed(name, &array) || check_not_hung(&array, true))
		return EXIT_FAILURE;

	if (!array.open_count) {
		if (mapper_remove(array.name))
			return EXIT_FAILURE;
		if (array_busy(&array))
			say("%s: stopped; the %s goes on when it is next assembled", array.name,
			    array_work(&array));
		else
			say("%s: stopped", array.name);
		return 0;
	}
	if (!shutdown)
		return fail("%s %s", array.name, sysfs_why_busy(array.dev).s);

	/* The old table leaves the members clean, and the new one never writes. */
	if (!array.readonly && live_reload(&array, &seal))
		return EXIT_FAILURE;
	say("%s: is still in use, and now read-only", array.name);
	return 0;
}

/* An array that is a member of another has to wait for that one. */
static unsigned int topmost(const struct array *arrays, unsigned int nr)
{
	unsigned int i, top = 0;

	for (i = 1; i < nr; i++)
		if (stack_rests_on(arrays[i].dev, arrays[top].dev))
			top = i;
	return top;
}

static int stop_all(bool shutdown)
{
	struct array *arrays;
	unsigned int nr;
	int r = live_list(&arrays, &nr);

	while (nr) {
		unsigned int top = topmost(arrays, nr);

		r |= stop(arrays[top].name, shutdown);
		arrays[top] = arrays[--nr];
	}
	free(arrays);
	return r;
}

static int run_stop(const struct command *cmd, char **args)
{
	bool all = false, shutdown = false;
	const struct cli_option options[] = {
		{ "all", .flag = &all },
		{ "shutdown", .flag = &shutdown },
		{}
	};
	unsigned int nr = cli_parse(cmd, args, options, 0, 1);
	struct array array;

	if (nr == (all || shutdown))
		cli_misuse(cmd, "stop needs either an array's name or --all");
	if (shutdown)
		mapper_no_udev_wait();
	if (!nr)
		return stop_all(shutdown);

	if (mapper_read(args[0], &array) == MAPPING_UNSTARTED)
		return live_reserve(args[0]);
	return stop(args[0], false);
}

const struct command stop_command = {
	.name = "stop",
	.usage = "(NAME | --all | --shutdown)",
	.summary = "Stop an array, and let go of its disks",
	.help = "Unmount it first. A growth or rebuild goes on when it is next assembled.\n\n"
		"  --all       stop every array\n"
		"  --shutdown  the same, but leave those in use clean and read-only\n\n"
		"Example:\n"
		"  umount /srv && xscalectl stop tank\n",
	.run = run_stop,
};
