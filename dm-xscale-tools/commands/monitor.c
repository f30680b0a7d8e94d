// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>
#include <unistd.h>

#include "commands.h"

/* Not everything raises an event: progress, a pause, or an array that starts. */
#define LOOK_MS		10000
#define RETRY_MS	1000
#define RELOAD_SECONDS	10
#define INSPECT_SECONDS	15	/* enough for a disk to be found hung */

struct snapshot {
	struct array *arrays;
	unsigned int nr;
};

/* Copies have the UUID of their original. */
static bool same_array(const struct array *a, const struct array *b)
{
	return streq(a->uuid, b->uuid) && a->copy == b->copy &&
	       (!a->copy || streq(a->name, b->name));
}

static const struct array *counterpart(const struct snapshot *in, const struct array *array)
{
	unsigned int i;

	for (i = 0; i < in->nr; i++)
		if (same_array(&in->arrays[i], array))
			return &in->arrays[i];
	return NULL;
}

/* The collector must never see half a file. */
static int write_metrics(const char *path, const struct snapshot *snapshot)
{
	char temporary[PATH_MAX + sizeof(".XXXXXX")];
	FILE *out;
	int fd, r;

	format(temporary, sizeof(temporary), "%s.XXXXXX", path);
	fd = mkstemp(temporary);
	if (fd < 0)
		return -errno;
	out = must(fdopen(fd, "w"));
	report_metrics(out, snapshot->arrays, snapshot->nr);
	r = fchmod(fd, 0644) | ferror(out);
	if (fclose(out) || r || rename(temporary, path)) {
		r = -(errno ?: EIO);
		unlink(temporary);
	}
	return r;
}

static int publish(const char *path, const struct snapshot *snapshot)
{
	static int last_error;
	int error = write_metrics(path, snapshot);

	if (error && error != last_error)
		note("cannot write the metrics to %s: %s", path, strerror(-error));
	last_error = error;
	return error ? EXIT_FAILURE : 0;
}

/* Returns false if another command has the array for now. */
static bool settle(struct array *array, const char *alert, int *status)
{
	struct array before = *array, after;
	int r;

	if (!array->managed || !live_unsettled(array) || array_hung(array))
		return true;
	if (!lock_try(array->name))
		return false;
	r = live_read(array->name, &after) ?: live_settle(&after);
	lock_drop();
	if (!r) {
		*array = after;
		r = events_report(&before, array, alert);
	}
	*status |= r;
	return true;
}

/* Another command's reload suspends the array, and is worth no alert unless it drags on. */
static void wait_out_reload(struct array *array)
{
	double deadline = now() + RELOAD_SECONDS;
	struct array again;
	bool over = false;

	while (array->suspended && !over) {
		over = lock_try(array->name) || now() > deadline;
		lock_drop();
		if (mapper_read(array->name, &again) == MAPPING_ARRAY)
			*array = again;
		else
			over = true;
	}
}

/* Returns how long to sleep.  An array that cannot be read is not taken for stopped. */
static unsigned int look(struct snapshot *last, const struct config *config, int *status)
{
	unsigned int i, sleep = LOOK_MS;
	struct snapshot next;

	*status = live_list(&next.arrays, &next.nr);
	for (i = 0; !*status && i < last->nr; i++)
		if (!counterpart(&next, &last->arrays[i]))
			events_report(&last->arrays[i], NULL, config->alert);

	for (i = 0; i < next.nr; i++) {
		const struct array *before = counterpart(last, &next.arrays[i]);

		if (!before || !before->suspended)
			wait_out_reload(&next.arrays[i]);
		*status |= events_report(before, &next.arrays[i], config->alert);
		if (!settle(&next.arrays[i], config->alert, status))
			sleep = RETRY_MS;
	}
	if (config->metrics[0])
		*status |= publish(config->metrics, &next);
	free(last->arrays);
	*last = next;
	return sleep;
}

/* Otherwise what is kept for undo would stay until the next create or wipe. */
static void expire_daily(void)
{
	static double due;

	if (now() >= due) {
		records_expire();
		due = now() + 24 * 3600;
	}
}

/* A single look is to show what the inspections find. */
static void inspect_first(void)
{
	struct snapshot all;

	live_list(&all.arrays, &all.nr);
	inspections_begin(all.arrays, all.nr);
	inspections_await(INSPECT_SECONDS);
	free(all.arrays);
}

static int test_alert(const struct config *config)
{
	const struct array array = { .name = "test", .state_word = "ok" };
	const struct event event = { "test", &array, "", text("this is a test of the alert") };

	if (!config->alert[0])
		return fail("no alert program is set: name one in " CONFIG_PATH);
	if (event_alert(&event, config->alert))
		return EXIT_FAILURE;
	say("ran %s", config->alert);
	return 0;
}

static int run_monitor(const struct command *cmd, char **args)
{
	const char *path = NULL, *alert = NULL, *metrics = NULL;
	bool once = false, test = false;
	const struct cli_option options[] = {
		{ "config", .value = &path },
		{ "alert", .value = &alert },
		{ "metrics", .value = &metrics },
		{ "once", .flag = &once },
		{ "test", .flag = &test },
		{}
	};
	struct snapshot last = {};
	struct config config;
	unsigned int sleep;
	int r;

	cli_parse(cmd, args, options, 0, 0);
	/* A slip in the file is no reason to leave the arrays unwatched. */
	if (config_read(&config, path) && (once || test))
		return EXIT_FAILURE;
	if (alert)
		format(config.alert, sizeof(config.alert), "%s", alert);
	if (metrics)
		format(config.metrics, sizeof(config.metrics), "%s", metrics);
	if (test)
		return test_alert(&config);
	if (mapper_check_access())
		return EXIT_FAILURE;

	if (once)
		inspect_first();
	for (;;) {
		mapper_arm();
		sleep = look(&last, &config, &r);
		if (once)
			break;
		inspections_begin(last.arrays, last.nr);
		expire_daily();
		mapper_await(sleep);
	}
	free(last.arrays);
	return r;
}

const struct command monitor_command = {
	.name = "monitor",
	.usage = "[OPTION...]",
	.summary = "Watch all arrays, expose new space, and raise alerts",
	.help = "Logs each change. xscale-monitor.service runs this for you.\n\n"
		"  --alert PROGRAM  run as PROGRAM EVENT ARRAY [DEV] when you need to know\n"
		"  --metrics FILE   keep Prometheus metrics in FILE\n"
		"  --config FILE    read those two from FILE, not " CONFIG_PATH "\n"
		"  --once           look once, and exit\n"
		"  --test           only run the alert program, with the event 'test'\n\n"
		"Example:\n"
		"  xscalectl monitor --test\n",
	.run = run_monitor,
};
