// SPDX-License-Identifier: GPL-2.0
/*
 * Xscale (Zhang, Wu, Lu, Wu and Zheng): growing an X-code array.
 *
 * Each zone's rows form two lists, the data segment and the parity segment.
 * On p disks, stripe j of a zone takes lines j(p - 2) to (j + 1)(p - 2) - 1 of
 * the first and lines 2j and 2j + 1 of the second.  Wider stripes are fewer,
 * so a growth cuts the end off the parity segment and appends it to the data
 * segment.  Thus no row ever changes its line, and a chunk changes only its
 * disk, by the rule in window.h.  A zone of 15 rows, growing from 5 disks to 7:
 *
 *	row	0  1  2  3  4  5  6  7  8  9  10 11 12 13 14
 *	5 disks	a  a  a  A  A  b  b  b  B  B  c  c  c  C  C
 *	7 disks	a  a  a  A  A  a  a  b  B  B  b  b  b  b  -
 *
 * A step completes one new stripe.
 */
#include "scheme.h"
#include "window.h"

#define XSCALE_MIN_ZONE	3

struct xscale_geo {
	struct xs_divisor zone_rows;
	u64 zones;
};

/* All of it counts within one zone. */
struct xscale_gen {
	u64 line_turn;			/* see xscale_window() */
	u64 zone_turn;
	u32 old_disks;			/* 0 in generation 0 */
	u32 old_lines;			/* likewise */
	u32 segment;			/* the length of the data segment */
	u32 lines;			/* those of it in stripes; up to two are not */
	struct xs_divisor stripes;
	struct xs_divisor height;	/* data lines in a full stripe */
	struct xs_divisor added;	/* chunks */
	struct xs_divisor width;	/* disks */
	struct xs_divisor new_disks;
};

static_assert(XS_FITS_GEOMETRY(struct xscale_geo));
static_assert(XS_FITS_GENERATION(struct xscale_gen));

static const struct xscale_geo *xscale_geo(const struct xs_geometry *geo)
{
	return (const void *)geo->priv;
}

static const struct xscale_gen *xscale_gen(const struct xs_geometry *geo, unsigned int gen)
{
	return (const void *)geo->gen[gen].priv;
}

static int xscale_setup_zones(struct xs_geometry *geo)
{
	struct xscale_geo *x = (void *)geo->priv;

	if (!geo->zone_rows)
		return -EINVAL;
	x->zones = div_u64(geo->rows + geo->zone_rows - 1, geo->zone_rows);
	x->zone_rows = xs_divisor(div64_u64(geo->rows, x->zones));
	return x->zone_rows.value < XSCALE_MIN_ZONE ? -EINVAL : 0;
}

static int xscale_setup(struct xs_geometry *geo, unsigned int gen)
{
	const struct xscale_geo *x = xscale_geo(geo);
	struct xs_generation *generation = &geo->gen[gen];
	struct xscale_gen *g = (void *)generation->priv;
	unsigned int disks = generation->shape.disks;
	u32 rows, stripes;

	if (gen) {
		g->old_disks = xs_disks(geo, gen - 1);
		g->old_lines = xscale_gen(geo, gen - 1)->lines;
	} else if (xscale_setup_zones(geo)) {
		return -EINVAL;
	}

	/* A last stripe needs a third row to be of use. */
	rows = x->zone_rows.value;
	stripes = (rows - 3) / disks + 1;
	g->segment = rows - 2 * stripes;
	g->lines = min_t(u64, g->segment, (u64)stripes * (disks - 2));
	g->stripes = xs_divisor(stripes);
	g->height = xs_divisor(disks - 2);
	g->added = xs_divisor((u64)g->lines * disks - (u64)g->old_lines * g->old_disks);
	g->width = xs_divisor(disks);
	g->new_disks = xs_divisor(disks - g->old_disks);
	g->line_turn = (g->width.reciprocal + 1) * g->new_disks.value;
	g->zone_turn = g->line_turn * g->old_lines;

	generation->chunks = x->zones * g->lines * disks;
	generation->stripes = x->zones * stripes;
	generation->steps = gen ? generation->stripes : 0;
	return 0;
}

/*
 * The window of an old line starts at (zone * old_lines + line) * new_disks,
 * modulo the disks.  A turn is that over the disks, in units of 2^-64, so
 * overflow takes the remainder.  Rounding adds less than 2^-24 and the last
 * step at most 2^-8, which together stay below the share of one disk.
 */
static inline struct xs_window xscale_window(const struct xscale_gen *g, u64 zone, u32 line)
{
	unsigned int turn = (zone * g->zone_turn + line * g->line_turn) >> 56;
	unsigned int disks = g->width.value;

	return (struct xs_window){ (turn + 1) * disks >> 8, g->old_disks, disks };
}

/* The row in its zone of a line of the parity segment. */
static u32 xscale_parity_row(const struct xs_geometry *geo, u32 line)
{
	const struct xscale_gen *first = xscale_gen(geo, 0);

	return min_t(u64, (line / 2 + 1) * first->height.value, first->lines) + line;
}

/* The row in its zone of a line of the data segment. */
static inline u32 xscale_data_row(const struct xs_geometry *geo, u32 line)
{
	const struct xscale_gen *g = xscale_gen(geo, 0);
	unsigned int gen = 0;
	u64 rest;

	if (line < g->lines)
		return line + 2 * xs_divide(line, &g->height, &rest);
	if (line < g->segment)
		return line + 2 * g->stripes.value;
	do {
		rest = line - g->segment;
		g = xscale_gen(geo, ++gen);
	} while (line >= g->segment);
	return xscale_parity_row(geo, 2 * g->stripes.value + rest);
}

/* The inverse of both.  Returns whether the line is of @gen's parity segment. */
static bool xscale_row_line(const struct xs_geometry *geo, unsigned int gen, u32 row, u32 *line)
{
	const struct xscale_gen *g = xscale_gen(geo, 0);
	u32 stripe = min_t(u32, row / (u32)g->width.value, g->stripes.value - 1);
	u32 parity_row = xscale_parity_row(geo, 2 * stripe);
	unsigned int i;

	if (row < parity_row || row - parity_row >= 2) {
		*line = row - 2 * (stripe + (row > parity_row));
		return false;
	}
	*line = 2 * stripe + row - parity_row;
	for (i = 1; i <= gen; i++) {
		g = xscale_gen(geo, i);
		if (stripe >= g->stripes.value) {
			*line += xscale_gen(geo, i - 1)->segment - 2 * g->stripes.value;
			return false;
		}
	}
	return true;
}

/* The first chunk that @gen added in or after a line: it fills windows, then whole lines. */
static u64 xscale_first_added(const struct xs_geometry *geo, unsigned int gen, u64 zone, u64 line)
{
	const struct xscale_gen *g = xscale_gen(geo, gen);

	line = min_t(u64, line, g->lines);
	return xs_first_chunk(geo, gen) + zone * g->added.value + line * g->width.value -
	       min_t(u64, line, g->old_lines) * g->old_disks;
}

static void xscale_locate(const struct xs_geometry *geo, unsigned int gen, u64 chunk,
			  struct xs_cell *cell)
{
	u64 zone, offset, in_windows, rest;
	const struct xscale_gen *g;
	unsigned int i = 0, disk;
	u32 line;

	while (chunk >= geo->gen[i].chunks)
		i++;
	g = xscale_gen(geo, i);
	zone = xs_divide(chunk - xs_first_chunk(geo, i), &g->added, &offset);
	in_windows = g->old_lines * g->new_disks.value;
	if (offset < in_windows) {
		line = xs_divide(offset, &g->new_disks, &rest);
		disk = xs_window_disk(xscale_window(g, zone, line), rest);
	} else {
		line = g->old_lines + xs_divide(offset - in_windows, &g->width, &rest);
		disk = rest;
	}

	while (i < gen) {
		g = xscale_gen(geo, ++i);
		disk = xs_window_move(xscale_window(g, zone, line), disk);
	}

	cell->stripe = zone * g->stripes.value + xs_divide(line, &g->height, &rest);
	cell->slot = (rest + 2) * g->width.value + disk;
	cell->disk = disk;
	cell->row = zone * xscale_geo(geo)->zone_rows.value + xscale_data_row(geo, line);
}

/* Follows a data cell back to the generation that filled it. */
static u64 xscale_chunk(const struct xs_geometry *geo, unsigned int gen, u64 zone, u32 line,
			unsigned int disk)
{
	for (; line < xscale_gen(geo, gen)->old_lines; gen--) {
		struct xs_window window = xscale_window(xscale_gen(geo, gen), zone, line);

		if (xs_window_holds(window, disk)) {
			disk = xs_window_index(window, disk);
			break;
		}
		disk = xs_window_origin(window, disk);
	}
	return xscale_first_added(geo, gen, zone, line) + disk;
}

static bool xscale_slot_cell(const struct xs_geometry *geo, unsigned int gen, u64 stripe,
			     unsigned int slot, struct xs_cell *cell)
{
	const struct xscale_gen *g = xscale_gen(geo, gen);
	u64 zone, disk, level, line;

	zone = xs_divide(stripe, &g->stripes, &stripe);
	level = xs_divide(slot, &g->width, &disk);
	cell->disk = disk;
	cell->row = zone * xscale_geo(geo)->zone_rows.value;
	if (level < 2) {
		cell->row += xscale_parity_row(geo, 2 * stripe + level);
		return true;
	}
	line = stripe * g->height.value + level - 2;
	if (line >= g->lines)
		return false;
	cell->row += xscale_data_row(geo, line);
	cell->chunk = xscale_chunk(geo, gen, zone, line, disk);
	return true;
}

static bool xscale_cell_slot(const struct xs_geometry *geo, unsigned int gen, unsigned int disk,
			     u64 row, u64 *stripe, unsigned int *slot)
{
	const struct xscale_gen *g = xscale_gen(geo, gen);
	u64 zone = xs_divide(row, &xscale_geo(geo)->zone_rows, &row), level;
	u32 line;

	if (zone >= xscale_geo(geo)->zones)
		return false;
	if (xscale_row_line(geo, gen, row, &line)) {
		*stripe = line / 2;
		level = line % 2;
	} else if (line < g->lines) {
		*stripe = xs_divide(line, &g->height, &level);
		level += 2;
	} else {
		return false;
	}
	*stripe += zone * g->stripes.value;
	*slot = level * g->width.value + disk;
	return true;
}

/* Returns the zone of a stripe, and finds its first data line. */
static u64 xscale_stripe_line(const struct xscale_gen *g, u64 stripe, u64 *line)
{
	u64 zone = xs_divide(stripe, &g->stripes, &stripe);

	*line = stripe * g->height.value;
	return zone;
}

static struct xs_progress xscale_progress(const struct xs_geometry *geo, unsigned int gen,
					  u64 boundary)
{
	const struct xscale_gen *old = xscale_gen(geo, gen - 1);
	u64 line, zone = xscale_stripe_line(xscale_gen(geo, gen), boundary, &line);
	u64 gone = old->stripes.value, taken = 0;

	if (line < old->lines)
		gone = xs_divide(line, &old->height, &taken);
	return (struct xs_progress){ zone * old->stripes.value + gone, boundary, taken != 0 };
}

static void xscale_spans(const struct xs_geometry *geo, unsigned int gen, struct xs_range stripes,
			 struct xs_range *spans)
{
	const struct xscale_gen *g = xscale_gen(geo, gen);
	struct xs_range zones, lines;
	unsigned int i;

	zones.start = xscale_stripe_line(g, stripes.start, &lines.start);
	zones.end = xscale_stripe_line(g, stripes.end, &lines.end);
	for (i = 0; i <= gen; i++) {
		spans[i].start = xscale_first_added(geo, i, zones.start, lines.start);
		spans[i].end = xscale_first_added(geo, i, zones.end, lines.end);
	}
}

/*
 * The windows of the step's old lines are empty.  So are its other lines, since
 * a step that has any has finished the zone's old stripes.  Each step leaves its
 * last line to the next, so that a last stripe of one line has two to offer.
 */
static unsigned int xscale_vacated(const struct xs_geometry *geo, unsigned int gen, u64 step,
				   struct xs_cell *cells, unsigned int nr)
{
	const struct xscale_gen *g = xscale_gen(geo, gen);
	u64 line, zone = xscale_stripe_line(g, step, &line);
	u64 end = min_t(u64, line + g->height.value - 1, g->lines);
	unsigned int count = 0, i;

	for (line -= line > 0; line < end && count < nr; line++) {
		u64 row = zone * xscale_geo(geo)->zone_rows.value + xscale_data_row(geo, line);
		unsigned int empty = line < g->old_lines ? g->new_disks.value : g->width.value;
		struct xs_window window = xscale_window(g, zone, line);

		for (i = 0; i < empty && count < nr; i++)
			count = xs_list_cell(cells, count, xs_window_disk(window, i), row);
	}
	return count;
}

/* The parity rows that the new stripe inherits, and those of the stripe left straddling. */
static struct xs_overwrites xscale_overwrites(const struct xs_layout *layout,
					      unsigned int old_disks, unsigned int disks)
{
	return (struct xs_overwrites){ 4, 4 * old_disks, false };
}

const struct xs_scheme_ops xs_xscale_ops = {
	.setup = xscale_setup,
	.locate = xscale_locate,
	.slot_cell = xscale_slot_cell,
	.cell_slot = xscale_cell_slot,
	.progress = xscale_progress,
	.spans = xscale_spans,
	.vacated = xscale_vacated,
	.overwrites = xscale_overwrites,
};
