// SPDX-License-Identifier: GPL-2.0
#include "json.h"
#include "progress.h"
#include "report.h"

static struct text headline(const struct array *array)
{
	if (array_failed(array))
		return text("FAILED: has lost too many disks, and serves no I/O");
	return text("%s%s, may lose %s%s disk%s", array_condition(array).s,
		    array->readonly ? ", read-only" : "",
		    array->redundancy ? text("%llu", array->redundancy).s : "no",
		    array_degraded(array) ? " more" : "", array->redundancy > 1 ? "s" : "");
}

static void print_device(const struct array_device *device, const char *state)
{
	struct text errors = {};

	if (device->read_errors)
		errors = text(", %llu read error%s", device->read_errors,
			      plural(device->read_errors));
	if (device->wrong)
		errors = text("%s, %llu wrong block%s", errors.s, device->wrong,
			      plural(device->wrong));
	if (device->ailment)
		errors = text("%s; it %s", errors.s, ailment_text(device).s);
	say("  %6s  %-20s %s%s", device->member < 0 ? "-" : text("%d", device->member).s,
	    device->path.s, state, errors.s);
}

static void print_devices(const struct array *array)
{
	const struct array_device *device, *end = array->devices + array->nr_devices;
	unsigned int member;

	say("  %6s  %-20s %s", "member", "device", "state");
	for (member = 0; member < array->members; member++) {
		bool listed = false;

		for (device = array->devices; device < end; device++) {
			if (device->member != (int)member)
				continue;
			listed = true;
			if (!has_role(device, ROLE_MEMBER))
				print_device(device, device->role_word);
			else if (array->health[member] == 'R')
				print_device(device, "in sync, being replaced");
			else
				print_device(device, "in sync");
		}
		if (!listed)
			say("  %6u  %-20s %s", member, "-", "missing");
	}
	for (device = array->devices; device < end; device++) {
		if (device->member >= 0)
			continue;
		if (device_in_service(device) || has_role(device, ROLE_FAILED))
			print_device(device, device->role_word);
		else
			print_device(device, text("left out (%s)", device->role_word).s);
	}
	if (array->missing_spares)
		say("  %6s  %-20s %llu spare%s missing", "-", "-", array->missing_spares,
		    plural(array->missing_spares));
}

static void print_checks(const struct array *array)
{
	unsigned int i, working = array_count_role(array, ROLE_CHECK);

	say("  check   %u of %llu disk%s working, %llu zone%s covered, %llu read%s diverted",
	    working, array->check_disks, plural(array->check_disks), array->check_zones,
	    plural(array->check_zones), array->diverted, plural(array->diverted));
	for (i = 0; i < NR_ROUTES; i++)
		if (array->routes[i].reads)
			say("          by %s: %llu read%s, %.2f ms on average", route_names[i],
			    array->routes[i].reads, plural(array->routes[i].reads),
			    array->routes[i].us / 1000.0 / array->routes[i].reads);
}

static void print_scrub(const struct array *array)
{
	struct text when = {};

	if (array->scrub_date)
		when = text(" %s %s", array->scrub == SCRUB_RUNNING ? "since" : "on",
			    date_text(array->scrub_date).s);
	if (array->scrub != SCRUB_NONE || array->mismatches)
		say("  scrub   %s%s, with %llu mismatched and %llu mended", array->scrub_word,
		    when.s, array->mismatches, array->repaired);
	else
		say("  scrub   none so far");
}

static struct text lost_text(const struct array *array)
{
	struct text size = size_text(array->bad_sectors << XS_SECTOR_SHIFT);

	if (!array->bad_unlisted)
		return size;
	return text("%s, of which %s is not listed", size.s,
		    size_text(array->bad_unlisted << XS_SECTOR_SHIFT).s);
}

void report_troubles(const struct array *array)
{
	struct text next = array_next_step(array);

	if (array->bad_sectors)
		say("%s: has lost %s: 'xscalectl lost %s' says where", array->name,
		    lost_text(array).s, array->name);
	if (array->missing_spares)
		say("%s: lacks %llu spare%s", array->name, array->missing_spares,
		    plural(array->missing_spares));
	if (next.s[0])
		say("%s: next: %s", array->name, next.s);
}

static void print_array(const struct array *array)
{
	struct text next = array_next_step(array);

	say("%s: %s", array->name, headline(array).s);
	say("  size    %s", size_text(array->table.sectors << XS_SECTOR_SHIFT).s);
	say("  layout  %s on %u disks, %s scaling, %s chunks, %s", array->table.layout,
	    array->members, array->scaling, size_text(array->table.chunk_size).s,
	    array->consistency);
	if (array_busy(array))
		say("  work    %s", progress_line(array, 0, true).s);
	if (array->growing && array->generations > 1)
		say("  growth  from %u to %u disks, at step %llu of %llu",
		    array->history[array->generations - 2], array->members, array->boundary,
		    array->steps);
	print_scrub(array);
	if (array->bad_sectors)
		say("  lost    %s", lost_text(array).s);
	if (array->heartbeat)
		say("  shared  with a heartbeat every %llu s", array->heartbeat);
	if (array->check_disks)
		print_checks(array);
	print_devices(array);
	if (next.s[0])
		say("  next    %s", next.s);
}

void report_text(const struct array *arrays, unsigned int nr)
{
	unsigned int i;

	if (!nr)
		say("No array is running.");
	for (i = 0; i < nr; i++) {
		if (i)
			putchar('\n');
		print_array(&arrays[i]);
	}
}

static void put_devices(struct json_object *list, const struct array *array)
{
	const struct array_device *device;

	for (device = array->devices; device < array->devices + array->nr_devices; device++) {
		struct json_object *to = json_put_object(list, NULL);

		json_put_string(to, "path", device->path.s);
		json_put_string(to, "devno", devno_text(device->dev).s);
		json_put_string(to, "role", device->role_word);
		json_put_index(to, "member", device->member);
		json_put_number(to, "read_errors", device->read_errors);
		json_put_number(to, "wrong_blocks", device->wrong);
		json_put_string(to, "ailment", device->ailment_word);
	}
}

static void put_work(struct json_object *to, const struct array *array)
{
	struct json_object *part;

	json_put_string(to, "action", array->action_word);
	json_put_number(to, "done", array->done);
	json_put_number(to, "total", array->total);
	json_put_bool(to, "paused", array->paused);
	json_put_string(to, "error", array->error_word);
	json_put_number(to, "min_rate_kib", array->min_rate);
	json_put_number(to, "max_rate_kib", array->max_rate);
	json_put_number(to, "moved_bytes", array->moved << XS_SECTOR_SHIFT);
	json_put_number(to, "rebuilt_bytes", array->rebuilt << XS_SECTOR_SHIFT);

	if (array->growing) {
		part = json_put_object(to, "growth");
		json_put_number(part, "done", array->boundary);
		json_put_number(part, "total", array->steps);
	} else {
		json_put_null(to, "growth");
	}
	part = json_put_object(to, "scrub");
	json_put_string(part, "state", array->scrub_word);
	json_put_number(part, "mismatches", array->mismatches);
	json_put_number(part, "repaired", array->repaired);
	if (array->scrub_date)
		json_put_number(part, "date", array->scrub_date);
	else
		json_put_null(part, "date");
}

static void put_checks(struct json_object *to, const struct array *array)
{
	struct json_object *routes;
	unsigned int i;

	json_put_number(to, "disks", array->check_disks);
	json_put_number(to, "interval_ms", array->check_interval);
	json_put_number(to, "zones", array->check_zones);
	json_put_number(to, "diverted", array->diverted);
	routes = json_put_object(to, "routes");
	for (i = 0; i < NR_ROUTES; i++) {
		struct json_object *route = json_put_object(routes, route_names[i]);

		json_put_number(route, "reads", array->routes[i].reads);
		json_put_number(route, "microseconds", array->routes[i].us);
	}
}

static void put_array(struct json_object *to, const struct array *array)
{
	struct json_object *history;
	unsigned int i;

	json_put_string(to, "name", array->name);
	json_put_string(to, "uuid", array->uuid);
	json_put_string(to, "state", array->state_word);
	json_put_bool(to, "healthy", array_health(array) == HEALTH_GOOD);
	json_put_string(to, "health", array->health);
	json_put_number(to, "members", array->members);
	json_put_number(to, "redundancy", array->redundancy);
	json_put_bool(to, "readonly", array->readonly);
	json_put_bool(to, "suspended", array->suspended);
	json_put_string(to, "layout", array->table.layout);
	json_put_string(to, "scaling", array->scaling);
	json_put_string(to, "consistency", array->consistency);
	json_put_number(to, "chunk_bytes", array->table.chunk_size);
	json_put_number(to, "sector_bytes", array->table.sector_size);
	json_put_number(to, "size_bytes", array->table.sectors << XS_SECTOR_SHIFT);
	json_put_number(to, "capacity_bytes", array->capacity << XS_SECTOR_SHIFT);
	json_put_number(to, "lost_bytes", array->bad_sectors << XS_SECTOR_SHIFT);
	json_put_number(to, "unlisted_bytes", array->bad_unlisted << XS_SECTOR_SHIFT);
	json_put_number(to, "missing_spares", array->missing_spares);
	json_put_number(to, "heartbeat_seconds", array->heartbeat);
	history = json_put_array(to, "history");
	for (i = 0; i < array->generations; i++)
		json_put_number(history, NULL, array->history[i]);
	put_work(to, array);
	put_checks(json_put_object(to, "checks"), array);
	put_devices(json_put_array(to, "devices"), array);
	json_put_string(to, "next_step", array_next_step(array).s);
}

void report_json(const struct array *arrays, unsigned int nr, bool single)
{
	struct json_object *root = json_begin();
	struct json_object *list = single ? NULL : json_put_array(root, "arrays");
	unsigned int i;

	for (i = 0; i < nr; i++)
		put_array(single ? root : json_put_object(list, NULL), &arrays[i]);
	json_end(root);
}
