// SPDX-License-Identifier: GPL-2.0
/* lost and accept-loss: data that can be neither read nor decoded. */
#include "commands.h"

static void print_json(const struct array *array, const struct xs_range *ranges, size_t nr)
{
	struct json_object *root = json_begin(), *list;
	size_t i;

	json_put_string(root, "name", array->name);
	json_put_number(root, "lost_bytes", array->bad_sectors << XS_SECTOR_SHIFT);
	json_put_number(root, "unlisted_bytes", array->bad_unlisted << XS_SECTOR_SHIFT);
	list = json_put_array(root, "ranges");
	for (i = 0; i < nr; i++) {
		struct json_object *pair = json_put_array(list, NULL);

		json_put_number(pair, NULL, ranges[i].start);
		json_put_number(pair, NULL, ranges[i].end - ranges[i].start);
	}
	json_end(root);
}

static int run_lost(const struct command *cmd, char **args)
{
	bool json = false, doubt = false;
	const struct cli_option options[] = {
		{ "json", .flag = &json },
		{ "in-doubt", .flag = &doubt },
		{}
	};
	struct xs_range *ranges;
	struct array array;
	size_t i, nr;

	cli_parse(cmd, args, options, 1, 1);
	if (live_read(args[0], &array) ||
	    live_ranges(&array, doubt ? "list_damage" : "list_bad", &ranges, &nr))
		return EXIT_FAILURE;
	if (json)
		print_json(&array, ranges, nr);
	for (i = 0; !json && i < nr; i++)
		printf("%llu %llu\n", ranges[i].start, ranges[i].end - ranges[i].start);
	free(ranges);

	if (doubt && nr >= XS_MAX_DAMAGE)
		return fail("%s: the list is full, so more may be in doubt", array.name);
	if (!doubt && array.bad_unlisted)
		return fail("%s: the list lacks %s that was lost earlier: %s finds it again",
			    array.name, size_text(array.bad_unlisted << XS_SECTOR_SHIFT).s,
			    array.readonly ? "a read of the whole array" :
					     text("'xscalectl scrub %s'", array.name).s);
	return 0;
}

const struct command lost_command = {
	.name = "lost",
	.usage = "NAME [--in-doubt] [--json]",
	.summary = "List the ranges of an array that are known to be lost",
	.help = "Each line is a first sector and a count, in sectors of 512 bytes. Reads no\n"
		"disk. Exits with 1 if the list is incomplete.\n\n"
		"  --in-doubt  list instead what can be read, but may be wrong\n"
		"  --json      for scripts\n\n"
		"Example:\n"
		"  xscalectl lost tank >lost.txt\n",
	.run = run_lost,
};

static void explain_loss(const struct array *array)
{
	const char *name = array->name;

	say("%s: %s is known to be lost; a mended or returning disk may still bring it back", name,
	    size_text(array->bad_sectors << XS_SECTOR_SHIFT).s);
	if (array_busy(array) && !array->readonly)
		say("%s: the %s will give up, for good, that and any more that it cannot read",
		    name, array_work(array));
	say("%s: a write beside lost data may end the last chance of working that out", name);
	say("%s: where the written map is lost, unused space and a missing disk's data %s %s", name,
	    "may read as garbage", array->readonly ? "until the array is stopped" : "from now on");
}

static int run_accept_loss(const struct command *cmd, char **args)
{
	bool wait = false, yes = false;
	const struct cli_option options[] = {
		{ "wait", .flag = &wait },
		{ "yes", .flag = &yes },
		{}
	};
	struct array array;

	cli_parse(cmd, args, options, 1, 1);
	if (live_lock(args[0], &array) || check_not_hung(&array, false) || check_running(&array))
		return EXIT_FAILURE;
	if (array.error == ERROR_PATH || array.error == ERROR_BAD_LIST_FULL)
		return fail("%s: that would not help: %s", array.name, error_advice(&array).s);
	if (!array.bad_sectors && array.error != ERROR_IO)
		return fail("%s has no loss to accept: see 'xscalectl status %s'", array.name,
			    array.name);

	explain_loss(&array);
	if (confirm(yes, "Accept that?") || live_message(&array, "accept_loss", NULL, 0))
		return EXIT_FAILURE;
	say("%s: the loss is accepted", array.name);
	live_tell_doubts(&array);
	if (wait)
		return progress_finish(&array);
	report_troubles(&array);
	return 0;
}

const struct command accept_loss_command = {
	.name = "accept-loss",
	.usage = "NAME [--wait] [--yes]",
	.summary = "Give up lost data, so that stalled work can go on",
	.help = "Says what that gives up, and asks. It holds until the work ends or is paused.\n"
		"It is also the way out when part of the written map is lost.\n\n"
		"  --wait     follow the work to its end\n"
		"  -y, --yes  do not ask\n\n"
		"Example:\n"
		"  xscalectl accept-loss tank --wait\n",
	.run = run_accept_loss,
};
