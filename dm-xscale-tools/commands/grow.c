// SPDX-License-Identifier: GPL-2.0
/* add-disks, and the commands that steer background work. */
#include "commands.h"

static int check_can_grow(const struct array *array)
{
	const char *name = array->name;

	if (array->growing)
		return fail("%s is still growing: run 'xscalectl %s %s', and add these disks after",
			    name, array->paused ? "resume" : "wait", name);
	if (array_count(array, 'D'))
		return fail("%s is degraded: first mend it with 'xscalectl add-spare %s DEV'",
			    name, name);
	if (array_count(array, 'A') != array->members || array->action == ACTION_RESYNC)
		return fail("%s has a %s to finish: run 'xscalectl wait %s' first", name,
			    array_work(array), name);
	if (array->generations == XS_MAX_GENERATIONS)
		return fail("%s has grown %d times, which is the limit: make a new array", name,
			    XS_MAX_GENERATIONS - 1);
	return 0;
}

/* The share of the chunks that the last growth of @geo moves. */
static double moved_share(const struct xs_super *sb, const struct xs_geometry *geo)
{
	struct growth growth;
	struct cost cost = {};

	growth_init(&growth, sb, geo);
	cost_of_scheme(&growth, &cost);
	return cost.moved / xs_view_chunks(&growth.before);
}

static struct text capacity_text(const struct xs_super *sb, const struct xs_geometry *geo,
				 unsigned int gen)
{
	return size_text(geo->gen[gen].chunks * sb->chunk_size);
}

static int project(const struct xs_super *sb, unsigned int add, struct xs_geometry *geo)
{
	unsigned int disks = xs_super_disks(sb) + add;

	if (check_disk_count(sb->layout, xs_super_disks(sb), add))
		return EXIT_FAILURE;
	if (!xs_super_can_grow(sb, disks))
		return fail("%s: its journal is too small for a growth to %u disks: add fewer",
			    sb->name, disks);
	if (xs_super_geometry(sb, geo) || xs_geometry_grow(geo, disks))
		return fail("%s: its members have too few rows for %u disks: add fewer", sb->name,
			    disks);
	return 0;
}

static void show_plan(const struct array *array, const struct xs_super *sb,
		      const struct xs_geometry *geo, const struct intake *intake)
{
	unsigned int i;

	say("%s: the plan is to grow from %u to %u disks", array->name, array->members,
	    array->members + intake->nr);
	for (i = 0; i < intake->nr; i++)
		say("  member %-3u %s", array->members + i, intake->disks[i].path.s);
	say("  capacity   %s, from %s", capacity_text(sb, geo, geo->generations - 1).s,
	    capacity_text(sb, geo, geo->generations - 2).s);
	say("  moves      %.1f%% of the data, while the array stays in use",
	    100 * moved_share(sb, geo));
	say("An array cannot shrink; only 'xscalectl replace' takes a disk out again.");
}

static int begin_growth(struct array *array, char **names, unsigned int nr, bool yes)
{
	struct xs_super *sb = live_super(array);
	struct intake intake = {};
	struct xs_geometry geo;
	int r = EXIT_FAILURE;

	if (sb && !project(sb, nr, &geo) && !intake_open(&intake, names, nr) &&
	    !intake_check_for(&intake, array, sb)) {
		show_plan(array, sb, &geo, &intake);
		r = confirm(yes, intake.occupied || intake.has_data ?
			    "Erase what they hold, and grow?" : "Grow?");
		/* A member may have failed during the question. */
		r = r ?: live_refresh(array) ?: check_running(array) ?: check_can_grow(array);
		r = r ?: intake_admit(&intake, array, "grow", 0);
	}
	intake_close(&intake);
	free(sb);
	return r;
}

static int run_add_disks(const struct command *cmd, char **args)
{
	bool wait = false, yes = false;
	const struct cli_option options[] = {
		{ "wait", .flag = &wait },
		{ "yes", .flag = &yes },
		{}
	};
	unsigned int nr = cli_parse(cmd, args, options, 2, CLI_ANY) - 1;
	struct array array;

	if (live_lock_writable(args[0], &array) || check_can_grow(&array) ||
	    begin_growth(&array, args + 1, nr, yes))
		return EXIT_FAILURE;

	say("%s: the growth has begun%s", array.name, array.paused ? ", and is paused" : "");
	if (wait)
		return progress_finish(&array);
	say("%s: 'xscalectl wait %s' follows it and exposes the new space; then enlarge %s",
	    array.name, array.name, "the file system with resize2fs or xfs_growfs");
	return 0;
}

const struct command add_disks_command = {
	.name = "add-disks",
	.usage = "NAME [--wait] [--yes] DEV...",
	.summary = "Grow an array by more disks, while it is in use",
	.help = "Shows the plan, asks, and returns once the growth has durably begun. It then\n"
		"survives a stop, a reboot or a power cut. The new space comes at its end.\n\n"
		"  --wait     follow the growth to its end, and expose the new space\n"
		"  -y, --yes  do not ask, even if the disks hold something\n\n"
		"Example:\n"
		"  xscalectl add-disks tank --wait /dev/sdg /dev/sdh\n"
		"  resize2fs /dev/mapper/tank\n",
	.run = run_add_disks,
};

static int run_wait(const struct command *cmd, char **args)
{
	struct array array;

	cli_parse(cmd, args, NULL, 1, 1);
	return live_read(args[0], &array) ?: progress_finish(&array);
}

const struct command wait_command = {
	.name = "wait",
	.usage = "NAME",
	.summary = "Wait until background work ends, and expose any new space",
	.help = "Ctrl-C leaves the work running. Fails if the work is paused or cannot go on.\n\n"
		"Example:\n"
		"  xscalectl wait tank && resize2fs /dev/mapper/tank\n",
	.run = run_wait,
};

/* Both commands are named as their messages are. */
static int run_pause_or_resume(const struct command *cmd, char **args)
{
	struct array array;

	cli_parse(cmd, args, NULL, 1, 1);
	if (live_lock_writable(args[0], &array) || live_message(&array, cmd->name, NULL, 0))
		return EXIT_FAILURE;
	if (array_busy(&array))
		say("%s: %s", array.name, progress_line(&array, 0, false).s);
	else
		say("%s: has no work; any that comes will %s", array.name,
		    array.paused ? "wait for 'xscalectl resume'" : "run");
	return 0;
}

const struct command pause_command = {
	.name = "pause",
	.usage = "NAME",
	.summary = "Pause background work",
	.help = "Reads and writes go on. The pause lasts until 'resume', or until the array\n"
		"is next assembled.\n\n"
		"Example:\n"
		"  xscalectl pause tank\n",
	.run = run_pause_or_resume,
};

const struct command resume_command = {
	.name = "resume",
	.usage = "NAME",
	.summary = "Continue background work",
	.help = "Also tries again if an error has stopped the work.\n\n"
		"Example:\n"
		"  xscalectl resume tank\n",
	.run = run_pause_or_resume,
};

static struct text interval_message(const struct command *cmd, const char *value)
{
	u64 ms;

	if (!parse_u64(value, &ms) || ms < 100 || ms > U32_MAX)
		cli_misuse(cmd, "check_interval takes milliseconds, from 100 up");
	return text("set check_interval %llu", ms);
}

static struct text heartbeat_message(const struct command *cmd, const char *value)
{
	u64 seconds;

	if (!parse_u64(value, &seconds) || seconds > XS_MAX_HEARTBEAT)
		cli_misuse(cmd, "heartbeat takes seconds, up to %d, or 0 for none",
			   XS_MAX_HEARTBEAT);
	return text("set heartbeat %llu", seconds);
}

/* Turns KEY=VALUE into a message, or exits. */
static struct text setting_message(const struct command *cmd, const char *setting)
{
	const char *equals = strchr(setting, '=');
	struct text key = text("%.*s", (int)strcspn(setting, "="), setting);
	bool is_min = same_word(key.s, "min_rate");
	u32 rate;

	if (same_word(key.s, "check_interval"))
		return interval_message(cmd, equals ? equals + 1 : "");
	if (same_word(key.s, "heartbeat"))
		return heartbeat_message(cmd, equals ? equals + 1 : "");
	if (!is_min && !same_word(key.s, "max_rate"))
		cli_misuse(cmd, "there is no setting '%s': choose min_rate or max_rate, or %s",
			   key.s, "check_interval or heartbeat");
	if (!equals || !parse_rate(equals + 1, &rate))
		cli_misuse(cmd, "'%s' gives no rate: write KiB/s, or a size as in %s=50M", setting,
			   key.s);
	if (is_min && !rate)
		cli_misuse(cmd, "min_rate cannot be 0: use 'xscalectl pause' to stop the work");
	return text("set %s %u", is_min ? "min_rate" : "max_rate", rate);
}

static int run_set(const struct command *cmd, char **args)
{
	unsigned int i, nr = cli_parse(cmd, args, NULL, 2, CLI_ANY);
	struct array array;

	for (i = 1; i < nr; i++)
		setting_message(cmd, args[i]);
	if (live_lock_writable(args[0], &array))
		return EXIT_FAILURE;
	for (i = 1; i < nr; i++)
		if (live_message(&array, setting_message(cmd, args[i]).s, NULL, 0))
			return EXIT_FAILURE;

	say("%s: min_rate is %s/s, and max_rate is %s", array.name,
	    size_text(array.min_rate * SZ_1K).s,
	    array.max_rate ? text("%s/s", size_text(array.max_rate * SZ_1K).s).s : "unlimited");
	if (array.heartbeat)
		say("%s: has a heartbeat every %llu s, so its disks never spin down", array.name,
		    array.heartbeat);
	return 0;
}

const struct command set_command = {
	.name = "set",
	.usage = "NAME KEY=VALUE...",
	.summary = "Set the pace of background work, or the heartbeat",
	.help = "The array remembers these. A rate is per member: KiB/s, or a size per second.\n\n"
		"  min_rate=RATE  while the array has other I/O; 16M by default\n"
		"  max_rate=RATE  while it is idle; 0, the default, is no limit\n"
		"  check_interval=MS  how often check disks review the hot zones; 5000\n"
		"  heartbeat=SECONDS  for disks that hosts share: show others that often\n"
		"                     that the array is running; 0, the default, is never\n\n"
		"Example:\n"
		"  xscalectl set tank min_rate=50M max_rate=200M\n",
	.run = run_set,
};
