// SPDX-License-Identifier: GPL-2.0

#include "json.h"
#include "plan-report.h"

#define MAP_ROWS	14

static u64 bytes(const struct growth *growth, double chunks)
{
	return chunks * growth->sb->chunk_size + 0.5;
}

static u64 capacity(const struct growth *growth, const struct xs_view *view)
{
	return xs_view_chunks(view) * growth->sb->chunk_size;
}

static double total(const double *by_disk)
{
	double sum = 0;
	unsigned int i;

	for (i = 0; i < XS_MAX_DISKS; i++)
		sum += by_disk[i];
	return sum;
}

/* The busiest disk sets the pace. */
static u64 seconds(const struct growth *growth, const struct cost *cost, u64 speed)
{
	double most = 0;
	unsigned int i;

	for (i = 0; i < growth->disks; i++)
		most = max(most, cost->read[i] + cost->written[i]);
	return (bytes(growth, most) - 1) / speed + 1;
}

static u64 time_taken(const struct growth *growth, const struct cost *cost,
		      const struct report_options *options)
{
	u64 limit = (u64)growth->sb->max_rate * SZ_1K;
	u64 least = limit ? growth->geo->rows * growth->sb->chunk_size / limit : 0;

	return max(least, total(cost->written) ? seconds(growth, cost, options->speed) : 0);
}

/* A chunk's number, with * if it has moved or + if it is new; a parity's letter; or a dot. */
static struct text cell_text(const struct growth *growth, const struct xs_view *view,
			     unsigned int disk, u64 row)
{
	const struct xs_shape *shape = &view->geo->gen[view->gen].shape;
	unsigned int r = view->geo->layout->redundancy;
	struct xs_cell cell, was;

	if (!xs_cell_at(view, disk, row, &cell))
		return text(".");
	if (cell.chunk == XS_NO_CHUNK)
		return text("%c", 'P' + cell.slot * r / shape->parities);
	if (cell.chunk >= xs_view_chunks(&growth->before))
		return text("+");
	xs_locate(&growth->before, cell.chunk, &was);
	return text("%s%llu", was.disk != disk || was.row != row ? "*" : "", cell.chunk);
}

static u64 map_rows(const struct growth *growth)
{
	return min_t(u64, growth->geo->rows, MAP_ROWS);
}

static void print_map(const struct growth *growth, const struct xs_view *view, const char *title)
{
	unsigned int disks = view->geo->gen[view->gen].shape.disks, disk, width = 3;
	u64 row;

	for (row = 0; row < map_rows(growth); row++)
		for (disk = 0; disk < disks; disk++)
			width = max_t(size_t, width, strlen(cell_text(growth, view, disk, row).s));

	printf("\n  %-6s", title);
	for (disk = 0; disk < disks; disk++)
		printf(" %*s", width, text("d%u", disk).s);
	for (row = 0; row < map_rows(growth); row++) {
		printf("\n  row %-2llu", row);
		for (disk = 0; disk < disks; disk++)
			printf(" %*s", width, cell_text(growth, view, disk, row).s);
	}
	putchar('\n');
}

static void print_comparison(const struct growth *growth, const struct report_options *options)
{
	const struct published_bdr *bdr = &growth->bdr;
	double stored = xs_view_chunks(&growth->before);
	const struct cost *cost;

	say("%s", "");
	say("  %-13s %7s %6s %8s %10s %12s  %s", "method", "moves", "reads", "writes", "data skew",
	    "parity skew", "time");
	for (cost = growth->costs; cost < growth->costs + growth->nr_costs; cost++)
		say("  %-13s %6.1f%% %6.2f %8.2f %9.1f%% %11.1f%%  %s", cost->method,
		    100 * cost->moved / stored, total(cost->read) / stored,
		    total(cost->written) / stored, 100 * cost->data_skew, 100 * cost->parity_skew,
		    duration_text(time_taken(growth, cost, options)).s);
	say("  Reads and writes are per byte stored.");
	if (growth->has_bdr)
		say("  BDR as published has n_s = %u, n_e = %u, L = %u, Rd = %.3f and Rp = %.3f.",
		    bdr->n_s, bdr->n_e, bdr->L, bdr->Rd, bdr->Rp);
}

void growth_print(const struct growth *growth, const struct report_options *options)
{
	double stored = xs_view_chunks(&growth->before);
	const struct cost *cost = growth->costs;
	unsigned int i;

	say("%s", "");
	say("From %u to %u disks", growth->old_disks, growth->disks);
	say("  capacity  %s, from %s", size_text(capacity(growth, &growth->after)).s,
	    size_text(capacity(growth, &growth->before)).s);
	say("  moves     %s, %.1f%% of the data", size_text(bytes(growth, cost->moved)).s,
	    100 * cost->moved / stored);
	say("  reads     %s, %.2f per byte stored", size_text(bytes(growth, total(cost->read))).s,
	    total(cost->read) / stored);
	say("  writes    %s, %.2f per byte stored, with %s to the journal",
	    size_text(bytes(growth, total(cost->written))).s, total(cost->written) / stored,
	    size_text(bytes(growth, cost->journalled)).s);
	say("  balance   data within %.1f%% of the mean on every disk, and parity within %.1f%%",
	    100 * cost->data_skew, 100 * cost->parity_skew);
	say("  time      %s if idle, on disks that do %s/s",
	    duration_text(time_taken(growth, cost, options)).s, size_text(options->speed).s);

	say("%s", "");
	say("  %-8s %11s %11s", "disk", "read", "written");
	for (i = 0; i < growth->disks; i++)
		say("  %-4u%-4s %11s %11s", i, i < growth->old_disks ? "" : "new",
		    size_text(bytes(growth, cost->read[i])).s,
		    size_text(bytes(growth, cost->written[i])).s);

	if (growth->nr_costs > 1)
		print_comparison(growth, options);
	if (options->map) {
		print_map(growth, &growth->before, "before");
		print_map(growth, &growth->after, "after");
		say("  P, Q and R are parity, * has moved, + is new space and . is unused.");
	}
}

static void put_ppm(struct json_object *to, const char *key, double share)
{
	json_put_number(to, key, share * 1000000 + 0.5);
}

static void put_cost(const struct growth *growth, const struct cost *cost,
		     const struct report_options *options, struct json_object *to)
{
	struct json_object *members;
	unsigned int i;

	json_put_string(to, "method", cost->method);
	json_put_number(to, "moved_bytes", bytes(growth, cost->moved));
	json_put_number(to, "read_bytes", bytes(growth, total(cost->read)));
	json_put_number(to, "written_bytes", bytes(growth, total(cost->written)));
	json_put_number(to, "journalled_bytes", bytes(growth, cost->journalled));
	put_ppm(to, "data_skew_ppm", cost->data_skew);
	put_ppm(to, "parity_skew_ppm", cost->parity_skew);
	json_put_number(to, "seconds", time_taken(growth, cost, options));
	members = json_put_array(to, "members");
	for (i = 0; i < growth->disks; i++) {
		struct json_object *member = json_put_object(members, NULL);

		json_put_number(member, "read_bytes", bytes(growth, cost->read[i]));
		json_put_number(member, "written_bytes", bytes(growth, cost->written[i]));
	}
}

static void put_map(const struct growth *growth, const struct xs_view *view, struct json_object *to)
{
	unsigned int disk;
	u64 row;

	for (row = 0; row < map_rows(growth); row++) {
		struct json_object *cells = json_put_array(to, NULL);

		for (disk = 0; disk < view->geo->gen[view->gen].shape.disks; disk++)
			json_put_string(cells, NULL, cell_text(growth, view, disk, row).s);
	}
}

static void put_bdr(const struct published_bdr *bdr, struct json_object *to)
{
	json_put_number(to, "n_s", bdr->n_s);
	json_put_number(to, "n_e", bdr->n_e);
	json_put_number(to, "L", bdr->L);
	json_put_number(to, "shifted", bdr->shifted);
	put_ppm(to, "Rd_ppm", bdr->Rd);
	put_ppm(to, "Rp_ppm", bdr->Rp);
}

void growth_to_json(const struct growth *growth, const struct report_options *options,
		    struct json_object *to)
{
	struct json_object *others = NULL;
	unsigned int i;

	json_put_number(to, "old_disks", growth->old_disks);
	json_put_number(to, "disks", growth->disks);
	json_put_number(to, "stored_bytes", capacity(growth, &growth->before));
	json_put_number(to, "capacity_bytes", capacity(growth, &growth->after));
	put_cost(growth, growth->costs, options, to);
	for (i = 1; i < growth->nr_costs; i++) {
		others = others ?: json_put_array(to, "others");
		put_cost(growth, &growth->costs[i], options, json_put_object(others, NULL));
	}
	if (growth->has_bdr)
		put_bdr(&growth->bdr, json_put_object(to, "published_bdr"));
	if (options->map) {
		put_map(growth, &growth->before, json_put_array(to, "map_before"));
		put_map(growth, &growth->after, json_put_array(to, "map_after"));
	}
}
