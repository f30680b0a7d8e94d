// SPDX-License-Identifier: GPL-2.0
#include "commands.h"

#define MOST_LOST_SHOWN	256

enum scrub_kind {
	KIND_CHECK,
	KIND_REPAIR,
	KIND_TRUST_DATA,
};

static const char *const messages[] = {
	[KIND_CHECK]	  = "scrub check",
	[KIND_REPAIR]	  = "scrub repair",
	[KIND_TRUST_DATA] = "scrub trust_data",
};

static bool scrub_over(const struct array *array)
{
	return array->scrub != SCRUB_RUNNING;
}

/* Prints up to @most.  Returns how many there are, or -1. */
static long list_ranges(const struct array *array, const char *message, const char *what,
			size_t most)
{
	struct xs_range *ranges;
	size_t i, nr;

	if (live_ranges(array, message, &ranges, &nr))
		return -1;
	for (i = 0; i < min(nr, most); i++)
		say("%s: sectors %llu to %llu are %s", array->name, ranges[i].start,
		    ranges[i].end - 1, what);
	free(ranges);
	return nr;
}

static int report(const struct array *array, bool repair)
{
	const char *name = array->name;
	long doubts, lost;
	unsigned int i;

	for (i = 0; i < array->nr_devices; i++)
		if (array->devices[i].wrong)
			say("%s: %s was wrong in %llu block%s", name, array->devices[i].path.s,
			    array->devices[i].wrong, plural(array->devices[i].wrong));
	if (array->mismatches)
		say("%s: the scrub found %llu mismatch%s, and mended %llu", name, array->mismatches,
		    array->mismatches == 1 ? "" : "es", array->repaired);
	else
		say("%s: the scrub found no mismatch", name);

	doubts = list_ranges(array, "list_damage", "in doubt", XS_MAX_DAMAGE);
	lost = list_ranges(array, "list_bad", "lost", MOST_LOST_SHOWN);
	if (doubts < 0 || lost < 0)
		return EXIT_FAILURE;
	if (lost > MOST_LOST_SHOWN)
		say("%s: 'xscalectl lost %s' lists all %ld lost ranges", name, name, lost);
	if (doubts >= XS_MAX_DAMAGE)
		say("%s: the list is full, so more may be in doubt", name);
	if (array_unmended(array) && !repair)
		return fail("%s: damage remains: 'xscalectl scrub %s --repair' mends what it can",
			    name, name);
	if (doubts >= XS_MAX_DAMAGE)
		return fail("%s: damage remains, and not all of it is listed: %s", name,
			    "restore everything from a backup; --trust-data would hide the rest");
	if (array_unmended(array) || array->bad_sectors)
		return fail("%s: damage remains: restore those ranges from a backup%s", name,
			    array_unmended(array) ? ", then scrub with --trust-data" : "");
	return 0;
}

static bool in_paused_growth(const struct array *array)
{
	return array->paused && array->action == ACTION_GROW && scrub_over(array);
}

/* Other work goes first, and so does the reload after it. */
static int lock_when_idle(const char *name, struct array *array)
{
	for (;;) {
		if (live_lock_writable(name, array))
			return EXIT_FAILURE;
		if (!array_busy(array) || in_paused_growth(array))
			return live_settle(array);
		say("%s: waiting for the %s that is under way", array->name, array_work(array));
		if (progress_follow(array, NULL))
			return EXIT_FAILURE;
	}
}

static int scrub_one(const char *name, enum scrub_kind kind)
{
	struct array array;

	if (lock_when_idle(name, &array))
		return EXIT_FAILURE;
	if (array.paused && !in_paused_growth(&array))
		return fail("%s is paused: run 'xscalectl resume %s' first", array.name,
			    array.name);
	if (live_message(&array, messages[kind], NULL, 0) ||
	    progress_follow(&array, scrub_over))
		return EXIT_FAILURE;
	if (array.scrub != SCRUB_DONE)
		return fail("%s: the scrub was cut short: run it again", array.name);
	return report(&array, kind != KIND_CHECK);
}

static int scrub_all(enum scrub_kind kind)
{
	struct array *arrays;
	unsigned int i, nr;
	int r = live_list(&arrays, &nr);

	for (i = 0; i < nr; i++) {
		if (arrays[i].readonly || !arrays[i].redundancy)
			say("%s: skipped, as it %s", arrays[i].name,
			    arrays[i].readonly ? "is read-only" : "has no parity to spare");
		else
			r |= scrub_one(arrays[i].name, kind);
		lock_drop();
	}
	free(arrays);
	return r;
}

static int abort_scrub(const char *name)
{
	struct array array;

	if (live_lock_writable(name, &array) ||
	    (!scrub_over(&array) && live_message(&array, "scrub abort", NULL, 0)))
		return EXIT_FAILURE;
	say("%s: no scrub is running now", array.name);
	return 0;
}

static int run_scrub(const struct command *cmd, char **args)
{
	bool repair = false, trust = false, all = false, abort = false;
	enum scrub_kind kind;
	const struct cli_option options[] = {
		{ "repair", .flag = &repair },
		{ "trust-data", .flag = &trust },
		{ "all", .flag = &all },
		{ "abort", .flag = &abort },
		{}
	};

	if (cli_parse(cmd, args, options, 0, 1) == all)
		cli_misuse(cmd, "scrub needs either an array's name or --all");
	if (abort && (all || repair || trust))
		cli_misuse(cmd, "--abort takes only an array's name");
	if (abort)
		return abort_scrub(args[0]);
	kind = trust ? KIND_TRUST_DATA : repair ? KIND_REPAIR : KIND_CHECK;
	return all ? scrub_all(kind) : scrub_one(args[0], kind);
}

const struct command scrub_command = {
	.name = "scrub",
	.usage = "(NAME | --all) [--repair | --trust-data | --abort]",
	.summary = "Compare an array's data with its parity",
	.help = "Waits for the result. Exits with 0 if all is well or was mended, and with 1\n"
		"if damage remains. Ctrl-C leaves the scrub running. Other work goes first,\n"
		"but for a paused growth.\n\n"
		"  --repair      mend the wrong member, where the parities show which it is\n"
		"  --trust-data  the same; where they do not, make the parity fit the data\n"
		"  --all         scrub every array, one after another\n"
		"  --abort       stop a scrub that is running\n\n"
		"Example:\n"
		"  xscalectl scrub tank --repair\n",
	.run = run_scrub,
};
