// SPDX-License-Identifier: GPL-2.0
/* Prometheus's text format, for node_exporter's textfile collector. */
#include "report.h"

enum metric {
	METRIC_HEALTH,
	METRIC_MEMBERS,
	METRIC_IN_SYNC,
	METRIC_SPARES,
	METRIC_REDUNDANCY,
	METRIC_SIZE,
	METRIC_READONLY,
	METRIC_SUSPENDED,
	METRIC_PAUSED,
	METRIC_MISMATCHES,
	METRIC_LOST,
	METRIC_CHECK_DISKS,
	METRIC_CHECK_ZONES,
	METRIC_MISSING_SPARES,
	METRIC_STALLED,
	METRIC_SCRUBBED,
	NR_METRICS
};

static const struct {
	const char *name;
	const char *help;
} gauges[NR_METRICS] = {
	[METRIC_HEALTH]	    = { "health", "0 if healthy, 1 if it needs attention, 2 if failed" },
	[METRIC_MEMBERS]    = { "members", "Members, present or not" },
	[METRIC_IN_SYNC]    = { "members_in_sync", "Members that are in sync" },
	[METRIC_SPARES]	    = { "spares", "Spare disks" },
	[METRIC_REDUNDANCY] = { "redundancy", "How many more members may be lost" },
	[METRIC_SIZE]	    = { "size_bytes", "Size of the mapped device" },
	[METRIC_READONLY]   = { "readonly", "1 if the array is read-only" },
	[METRIC_SUSPENDED]  = { "suspended", "1 if all I/O is held up" },
	[METRIC_PAUSED]	    = { "paused", "1 if background work is paused" },
	[METRIC_MISMATCHES] = { "mismatches", "What the latest scrub found and did not mend" },
	[METRIC_LOST]	    = { "lost_bytes", "Data beyond recovery" },
	[METRIC_CHECK_DISKS] = { "check_disks", "Check disks that are working" },
	[METRIC_CHECK_ZONES] = { "check_zones", "Zones that the check disks cover" },
	[METRIC_MISSING_SPARES] = { "missing_spares", "Spares that are not here" },
	[METRIC_STALLED]    = { "stalled", "1 if an error has stopped background work" },
	[METRIC_SCRUBBED]   = { "last_scrub_seconds",
				"When the latest scrub ended, since 1970; 0 unless it is done" },
};

static u64 gauge_value(const struct array *array, enum metric metric)
{
	u64 values[NR_METRICS] = {
		[METRIC_HEALTH]	    = array_health(array),
		[METRIC_MEMBERS]    = array->members,
		[METRIC_IN_SYNC]    = array_count(array, 'A') + array_count(array, 'R'),
		[METRIC_REDUNDANCY] = array->redundancy,
		[METRIC_SIZE]	    = array->table.sectors << XS_SECTOR_SHIFT,
		[METRIC_READONLY]   = array->readonly,
		[METRIC_SUSPENDED]  = array->suspended,
		[METRIC_PAUSED]	    = array->paused,
		[METRIC_MISMATCHES] = array_unmended(array),
		[METRIC_LOST]	    = array->bad_sectors << XS_SECTOR_SHIFT,
		[METRIC_SPARES]	    = array_count_role(array, ROLE_SPARE),
		[METRIC_CHECK_DISKS] = array_count_role(array, ROLE_CHECK),
		[METRIC_CHECK_ZONES] = array->check_zones,
		[METRIC_MISSING_SPARES] = array->missing_spares,
		[METRIC_STALLED]    = array->error != ERROR_NONE,
		[METRIC_SCRUBBED]   = array->scrub == SCRUB_DONE ? array->scrub_date : 0,
	};

	return values[metric];
}

static void print_header(FILE *out, const char *name, const char *type, const char *help)
{
	fprintf(out, "# HELP xscale_%s %s.\n# TYPE xscale_%s %s\n", name, help, name, type);
}

/* @labels holds keys and values in turn, and ends with NULL. */
static void print_series(FILE *out, const char *name, const struct array *array,
			 const char *const *labels)
{
	const char *key = "array", *value = array->name, *c;

	fprintf(out, "xscale_%s{", name);
	for (;;) {
		struct text safe = printable(value);

		fprintf(out, "%s=\"", key);
		for (c = safe.s; *c; c++)
			fprintf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
		fputc('"', out);
		if (!labels || !*labels)
			break;
		key = *labels++;
		value = *labels++;
		fputc(',', out);
	}
	fputs("} ", out);
}

static void print_read_errors(FILE *out, const struct array *array)
{
	unsigned int i;

	for (i = 0; i < array->nr_devices; i++) {
		const char *const labels[] = { "device", array->devices[i].path.s, NULL };

		print_series(out, "read_errors_total", array, labels);
		fprintf(out, "%llu\n", array->devices[i].read_errors);
	}
}

static void print_ailments(FILE *out, const struct array *array)
{
	const struct array_device *device;

	for (device = array->devices; device < array->devices + array->nr_devices; device++) {
		const char *const labels[] = {
			"device", device->path.s, "ailment", device->ailment_word, NULL
		};

		if (!device->ailment)
			continue;
		print_series(out, "ailing", array, labels);
		fputs("1\n", out);
	}
}

static void print_routes(FILE *out, const struct array *arrays, unsigned int nr, bool seconds)
{
	const char *name = seconds ? "route_seconds_total" : "route_reads_total";
	const struct array *array;
	unsigned int i;

	print_header(out, name, "counter", seconds ? "Time that the reads by a route have taken" :
						     "Reads by route, while there are check disks");
	for (array = arrays; array < arrays + nr; array++) {
		for (i = 0; array->check_disks && i < NR_ROUTES; i++) {
			const char *const labels[] = { "route", route_names[i], NULL };

			print_series(out, name, array, labels);
			if (seconds)
				fprintf(out, "%.6f\n", array->routes[i].us / 1e6);
			else
				fprintf(out, "%llu\n", array->routes[i].reads);
		}
	}
}

void report_metrics(FILE *out, const struct array *arrays, unsigned int nr)
{
	const struct array *array, *end = arrays + nr;
	enum metric metric;

	print_header(out, "info", "gauge", "Always 1, with the array's fixed properties");
	for (array = arrays; array < end; array++) {
		const char *const labels[] = {
			"uuid", array->uuid, "layout", array->table.layout,
			"scaling", array->scaling, "consistency", array->consistency, NULL
		};

		print_series(out, "info", array, labels);
		fputs("1\n", out);
	}

	for (metric = 0; metric < NR_METRICS; metric++) {
		print_header(out, gauges[metric].name, "gauge", gauges[metric].help);
		for (array = arrays; array < end; array++) {
			print_series(out, gauges[metric].name, array, NULL);
			fprintf(out, "%llu\n", gauge_value(array, metric));
		}
	}

	print_header(out, "progress_ratio", "gauge", "How far background work is, from 0 to 1");
	for (array = arrays; array < end; array++) {
		const char *const labels[] = { "action", array->action_word, NULL };

		if (!array_busy(array))
			continue;
		print_series(out, "progress_ratio", array, labels);
		fprintf(out, "%.4f\n", array_progress(array));
	}

	print_header(out, "read_errors_total", "counter", "Reads that a device has failed");
	for (array = arrays; array < end; array++)
		print_read_errors(out, array);

	print_header(out, "ailing", "gauge", "1 for each device that has an ailment");
	for (array = arrays; array < end; array++)
		print_ailments(out, array);

	print_routes(out, arrays, nr, false);
	print_routes(out, arrays, nr, true);
}
