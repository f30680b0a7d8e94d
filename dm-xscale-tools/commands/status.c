// SPDX-License-Identifier: GPL-2.0
/* status and table: looking at running arrays. */
#include "commands.h"

#define EXIT_ATTENTION		3
#define EXIT_ARRAY_FAILED	4

static int health_status(const struct array *arrays, unsigned int nr)
{
	enum health worst = HEALTH_GOOD;

	while (nr--)
		worst = max(worst, array_health(&arrays[nr]));
	if (worst == HEALTH_GOOD)
		return EXIT_SUCCESS;
	return worst == HEALTH_FAILED ? EXIT_ARRAY_FAILED : EXIT_ATTENTION;
}

static int run_status(const struct command *cmd, char **args)
{
	bool json = false, prometheus = false, check = false;
	const struct cli_option options[] = {
		{ "json", .flag = &json },
		{ "prometheus", .flag = &prometheus },
		{ "check", .flag = &check },
		{}
	};
	unsigned int nr = cli_parse(cmd, args, options, 0, 1);
	struct array *arrays;
	int r;

	if (json && prometheus)
		cli_misuse(cmd, "choose one of --json and --prometheus");
	if (args[0]) {
		arrays = zalloc(sizeof(*arrays));
		r = live_read(args[0], arrays);
		nr = !r;
	} else {
		r = live_list(&arrays, &nr);
	}

	if (nr || !r) {
		if (json)
			report_json(arrays, nr, args[0]);
		else if (prometheus)
			report_metrics(stdout, arrays, nr);
		else
			report_text(arrays, nr);
	}
	if (check)
		r = health_status(arrays, nr) ?: r;
	free(arrays);
	return r;
}

const struct command status_command = {
	.name = "status",
	.usage = "[NAME] [--json | --prometheus] [--check]",
	.summary = "Show the health and the members of running arrays",
	.help = "  --json        for scripts\n"
		"  --prometheus  as metrics, for node_exporter's textfile collector\n"
		"  --check       exit with 3 if an array needs attention, or 4 if it failed\n\n"
		"Examples:\n"
		"  xscalectl status\n"
		"  xscalectl status tank --json | jq .redundancy\n",
	.run = run_status,
};

static int run_table(const struct command *cmd, char **args)
{
	struct array array;
	char *params;

	cli_parse(cmd, args, NULL, 1, 1);
	if (live_read(args[0], &array))
		return EXIT_FAILURE;
	params = table_format(&array.table);
	printf("0 %llu " TARGET_NAME " %s\n", array.table.sectors, params);
	free(params);
	return 0;
}

const struct command table_command = {
	.name = "table",
	.usage = "NAME",
	.summary = "Print an array's device-mapper table",
	.help = "The line is what 'dmsetup create' takes.\n\n"
		"Example:\n"
		"  xscalectl table tank\n",
	.run = run_table,
};
