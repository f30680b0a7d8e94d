// SPDX-License-Identifier: GPL-2.0
/*
 * test-call FUNCTION ARGUMENT...
 *
 * Calls those parts of the tool whose input otherwise comes from a kernel.  An
 * array is given as its length in sectors, a space, and its status line.
 * "suspended=1" in that line stands for device-mapper's own flag.
 */
#include <err.h>

#include "../../dm-xscale-tools/output/output.h"

static struct array *array_from(const char *arg)
{
	static struct array arrays[2];
	static unsigned int used;
	struct array *array = &arrays[used++];
	char *status;

	if (streq(arg, "none"))
		return NULL;
	format(array->name, sizeof(array->name), "%s", getenv("NAME") ?: "tank");
	table_parse(&array->table, "xcode 128 512 0 0");
	array->suspended = strstr(arg, " suspended=1");
	array->table.sectors = strtoull(arg, &status, 10);
	if (!array_parse_status(array, status))
		errx(1, "bad status");
	return array;
}

static int retable(const char *params)
{
	struct table table;
	char *line;

	if (!table_parse(&table, params))
		return EXIT_FAILURE;
	line = table_format(&table);
	puts(line);
	free(line);
	return 0;
}

static int show_config(const char *path)
{
	struct config config;
	int r = config_read(&config, path);

	printf("[%s] [%s]\n", config.alert, config.metrics);
	return r;
}

static int show_map(const char *path)
{
	struct mapfile map;
	int r = mapfile_read(&map, path);
	size_t i;

	for (i = 0; !r && i < map.nr; i++)
		printf("%llu-%llu ", map.unread[i].start, map.unread[i].end);
	if (!r)
		printf("of %llu\n", map.bytes);
	mapfile_free(&map);
	return r;
}

int main(int argc, char **argv)
{
	const char *function = argc > 2 ? argv[1] : "";
	char **args = argv + 2;
	u64 bytes;
	u32 rate;

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (streq(function, "size"))
		return !parse_size(args[0], &bytes) || printf("%llu\n", bytes) < 0;
	if (streq(function, "rate"))
		return !parse_rate(args[0], &rate) || printf("%u\n", rate) < 0;
	if (streq(function, "count"))
		return check_disk_count(parse_layout(args[0]), atoi(args[1]), atoi(args[2]));
	if (streq(function, "table"))
		return retable(args[0]);
	if (streq(function, "config"))
		return show_config(args[0]);
	if (streq(function, "map"))
		return show_map(args[0]);

	if (streq(function, "crc"))
		printf("%08x\n", ~xs_crc32c(~0U, args[0], strlen(args[0])));
	else if (streq(function, "text"))
		report_text(array_from(args[0]), 1);
	else if (streq(function, "json"))
		report_json(array_from(args[0]), 1, !args[1]);
	else if (streq(function, "metrics"))
		report_metrics(stdout, array_from(args[0]), 1);
	else if (streq(function, "progress"))
		puts(progress_line(array_from(args[0]), atof(args[1]), true).s);
	else if (streq(function, "events"))
		events_report(array_from(args[0]), array_from(args[1]), args[2] ?: "");
	else if (streq(function, "module"))
		module_explain(args[0], "6.1.0-9-amd64", args[1]);
	else
		errx(2, "no such function");
	return 0;
}
