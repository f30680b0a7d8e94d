// SPDX-License-Identifier: GPL-2.0
/* The contracts of layout.h, for every layout and scheme. */
#include "fixture.h"

#define MAX_SMALL_ROWS	160
#define MARKERS		(XS_MAX_PARITIES + 1)

static void check_same(struct kunit *test, const struct xs_cell *a, const struct xs_cell *b)
{
	KUNIT_ASSERT_TRUE_MSG(test, a->stripe == b->stripe && a->slot == b->slot &&
			      a->chunk == b->chunk && a->disk == b->disk && a->row == b->row,
			      "stripe %llx slot %u comes back as stripe %llx slot %u",
			      a->stripe, a->slot, b->stripe, b->slot);
}

static bool within(struct xs_range range, u64 n)
{
	return n >= range.start && n < range.end;
}

/* All three lookups agree on a cell, so no two chunks or slots can share it. */
static void check_cell(struct kunit *test, const struct xs_view *view, const struct xs_cell *cell)
{
	const struct xs_shape *shape = xs_stripe_shape(view, cell->stripe);
	struct xs_range old, new;
	struct xs_cell other;

	xs_live_stripes(view, &old, &new);
	KUNIT_ASSERT_TRUE(test, within(old, cell->stripe) || within(new, cell->stripe));
	KUNIT_ASSERT_TRUE(test, cell->slot < shape->slots && cell->disk < shape->disks);
	KUNIT_ASSERT_TRUE(test, (cell->slot < shape->parities) == (cell->chunk == XS_NO_CHUNK));
	KUNIT_ASSERT_TRUE(test, xs_stripe_cell(view, cell->stripe, cell->slot, &other));
	check_same(test, cell, &other);
	KUNIT_ASSERT_TRUE(test, xs_cell_at(view, cell->disk, cell->row, &other));
	check_same(test, cell, &other);
	if (cell->chunk == XS_NO_CHUNK)
		return;
	KUNIT_ASSERT_LT(test, cell->chunk, xs_view_chunks(view));
	xs_locate(view, cell->chunk, &other);
	check_same(test, cell, &other);
}

/* A disk holds one column of a stripe at most.  Returns the stripe's chunks. */
static unsigned int check_stripe(struct kunit *test, const struct xs_view *view, u64 stripe)
{
	const struct xs_shape *shape = xs_stripe_shape(view, stripe);
	unsigned int chunks = 0, slot;
	u8 columns[XS_MAX_DISKS] = {};
	struct xs_cell cell;

	for (slot = 0; slot < shape->slots; slot++) {
		u8 column = 1 + slot % shape->disks;

		if (!xs_stripe_cell(view, stripe, slot, &cell)) {
			KUNIT_ASSERT_GE(test, slot, shape->parities);
			continue;
		}
		check_cell(test, view, &cell);
		KUNIT_ASSERT_TRUE(test, !columns[cell.disk] || columns[cell.disk] == column);
		columns[cell.disk] = column;
		chunks += slot >= shape->parities;
	}
	return chunks;
}

static void check_place(struct kunit *test, const struct xs_view *view, unsigned int disk, u64 row)
{
	struct xs_cell cell;

	if (!xs_cell_at(view, disk, row, &cell))
		return;
	KUNIT_ASSERT_TRUE(test, cell.disk == disk && cell.row == row && row < view->geo->rows);
	check_cell(test, view, &cell);
}

static void check_whole_view(struct kunit *test, const struct xs_view *view)
{
	struct xs_range live[2];
	unsigned int i, disk;
	u64 chunks = 0, n;

	xs_live_stripes(view, &live[0], &live[1]);
	for (i = 0; i < 2; i++)
		for (n = live[i].start; n < live[i].end; n++)
			chunks += check_stripe(test, view, n);
	KUNIT_ASSERT_EQ(test, chunks, xs_view_chunks(view));
	for (n = 0; n <= view->geo->rows; n++)
		for (disk = 0; disk <= view->geo->gen[view->gen].shape.disks; disk++)
			check_place(test, view, disk, n);
	cond_resched();
}

static struct xs_geometry *small_history(struct kunit *test, unsigned int round)
{
	const struct xs_pair *pair = test->param_value;
	u64 rows = XS_MIN_ROWS + (round % 2 ? round / 2 % 16 :
				  xs_test_random(test, MAX_SMALL_ROWS - XS_MIN_ROWS));

	return xs_test_random_history(test, *pair, rows, 5 + xs_test_random(test, 2 * rows),
				      round % 5 < 4 ? 17 : XS_MAX_DISKS, 5);
}

static void check_every_view(struct kunit *test, const struct xs_geometry *geo)
{
	unsigned int gen;
	u64 boundary;

	for (gen = 0; gen < geo->generations; gen++) {
		for (boundary = 0; gen && boundary <= geo->gen[gen].steps; boundary++)
			check_whole_view(test, xs_test_view(test, gen, boundary));
		check_whole_view(test, xs_test_view(test, gen, XS_SETTLED));
	}
}

static void one_to_one_at_every_boundary(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	static const u8 fixed[] = { 5, 7, 11, 13, 17, 0 };
	unsigned int round;

	check_every_view(test, xs_test_history(test, *pair, 100, 50, fixed));
	for (round = 0; round < xs_test_rounds(20); round++)
		check_every_view(test, small_history(test, round));
}

/* Every width in turn: the most generations that an array can have. */
static void longest_history(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	u8 disks[XS_MAX_GENERATIONS + 1] = { pair->layout->min_disks };
	struct xs_geometry *geo;
	unsigned int i;

	for (i = 1; disks[i - 1]; i++)
		disks[i] = xs_test_next_disks(pair->layout, disks[i - 1] + 1);
	geo = xs_test_history(test, *pair, 150, 150, disks);
	check_whole_view(test, xs_test_view(test, geo->generations - 1, 1));
	check_whole_view(test, xs_test_view(test, geo->generations - 1, XS_SETTLED));
}

static bool spans_hold(const struct xs_range *spans, unsigned int nr, u64 chunk)
{
	while (nr--)
		if (within(spans[nr], chunk))
			return true;
	return false;
}

static void check_spans(struct kunit *test, const struct xs_view *view, struct xs_range stripes,
			struct xs_range *spans)
{
	const struct xs_shape *shape = xs_stripe_shape(view, stripes.start);
	unsigned int nr = xs_stripe_spans(view->geo, stripes, spans), slot, i;
	u64 length = stripes.end - stripes.start, total = 0, slack = 0;
	struct xs_cell cell;

	for (i = 0; i < nr; i++) {
		KUNIT_ASSERT_LT(test, spans[i].start, spans[i].end);
		KUNIT_ASSERT_LE(test, spans[i].end, i + 1 < nr ? spans[i + 1].start :
				xs_view_chunks(view));
		total += spans[i].end - spans[i].start;
	}
	/* However long the range, the excess is a square of the width at each end and growth. */
	for (i = 1; i <= view->gen; i++)
		slack += 2 * view->geo->gen[i].shape.disks * view->geo->gen[i].shape.disks;
	KUNIT_ASSERT_LE(test, total, length * (shape->slots - shape->parities) + slack);

	for (i = 0; i < 4; i++) {
		u64 stripe = i ? stripes.start + (i > 1) * xs_test_random(test, length) :
				 stripes.end - 1;

		for (slot = shape->parities; slot < shape->slots; slot++)
			if (xs_stripe_cell(view, stripe, slot, &cell))
				KUNIT_ASSERT_TRUE(test, spans_hold(spans, nr, cell.chunk));
	}
}

static void check_random_spans(struct kunit *test, unsigned int gen, struct xs_range *spans)
{
	const struct xs_view *view = xs_test_view(test, gen, XS_SETTLED);
	struct xs_range none, all, some;
	unsigned int i;

	xs_live_stripes(view, &none, &all);
	KUNIT_ASSERT_EQ(test, xs_stripe_spans(view->geo, none, spans), 0);
	KUNIT_ASSERT_EQ(test, xs_stripe_spans(view->geo, all, spans), 1);
	KUNIT_ASSERT_TRUE(test, !spans->start && spans->end == xs_view_chunks(view));
	for (i = 0; i < 6; i++) {
		some.start = all.start + xs_test_random(test, all.end - all.start);
		some.end = some.start + 1 + i % 2 * xs_test_random(test, all.end - some.start);
		check_spans(test, view, some, spans);
	}
}

static void spans_hold_their_stripes(struct kunit *test)
{
	struct xs_range *spans = xs_test_alloc(test, XS_MAX_GENERATIONS * sizeof(*spans));
	unsigned int round, gen;

	for (round = 0; round < xs_test_rounds(100); round++) {
		struct xs_geometry *geo = small_history(test, round);

		for (gen = 0; gen < geo->generations; gen++)
			check_random_spans(test, gen, spans);
	}
}

/* Counts the live cells that a step must write in @stripe. */
static void count_overwrites(const struct xs_view *before, const struct xs_view *after, u64 stripe,
			     u8 *counts)
{
	const struct xs_shape *shape = xs_stripe_shape(after, stripe);
	u64 base = xs_stripe_gen(stripe) == after->gen ? xs_stripe_base(after->geo, stripe) :
							 XS_NO_STRIPE;
	bool same_data = base != XS_NO_STRIPE;
	struct xs_cell cell, was;
	unsigned int slot;

	for (slot = shape->slots; slot--;) {
		bool data = slot >= shape->parities, live, carried;

		if (!xs_stripe_cell(after, stripe, slot, &cell))
			continue;
		live = xs_cell_at(before, cell.disk, cell.row, &was);
		if (data) {
			counts[cell.disk] += live && was.chunk != cell.chunk;
			xs_locate(before, cell.chunk, &was);
			same_data &= was.stripe == base && was.slot == slot;
		} else {
			carried = live && same_data && was.stripe == base && was.slot == slot;
			counts[cell.disk] += live && !carried;
		}
	}
}

static void check_overwrites(struct kunit *test, const struct xs_view *before,
			     const struct xs_view *after, struct xs_range targets, u64 straddler)
{
	const struct xs_geometry *geo = after->geo;
	const struct xs_generation *gen = &geo->gen[after->gen];
	struct xs_overwrites bound = xs_step_overwrites(geo->layout, geo->scheme,
							gen[-1].shape.disks, gen->shape.disks);
	u8 counts[XS_MAX_DISKS] = {};
	unsigned int total = 0, disk;

	for (; targets.start < targets.end; targets.start++)
		count_overwrites(before, after, targets.start, counts);
	if (xs_straddles(after))
		count_overwrites(before, after, straddler, counts);
	for (disk = 0; disk < XS_MAX_DISKS; disk++) {
		KUNIT_ASSERT_LE(test, counts[disk], bound.per_disk);
		total += counts[disk];
	}
	KUNIT_ASSERT_LE(test, total, bound.total);
}

/* A step fills its new stripes from its old ones, and no others lose a chunk. */
static void check_sources(struct kunit *test, const struct xs_view *before,
			  const struct xs_view *after, struct xs_range sources, u64 stripe)
{
	const struct xs_shape *shape = xs_stripe_shape(after, stripe);
	u64 base = xs_stripe_base(after->geo, stripe);
	struct xs_cell cell, was;
	unsigned int slot;

	KUNIT_ASSERT_TRUE(test, base == XS_NO_STRIPE || within(sources, base));
	for (slot = shape->parities; slot < shape->slots; slot++) {
		if (!xs_stripe_cell(after, stripe, slot, &cell))
			continue;
		xs_locate(before, cell.chunk, &was);
		KUNIT_ASSERT_TRUE(test, within(sources, was.stripe));
	}
}

static void check_straddler(struct kunit *test, const struct xs_view *view, u64 stripe)
{
	struct xs_view old = { view->geo, view->gen - 1, XS_SETTLED };
	unsigned int left = check_stripe(test, view, stripe);

	KUNIT_ASSERT_GT(test, left, 0);
	KUNIT_ASSERT_EQ(test, left < check_stripe(test, &old, stripe), xs_straddles(view));
}

/* Returns the number of cells in @markers. */
static unsigned int check_markers(struct kunit *test, const struct xs_view *after,
				  struct xs_cell *markers)
{
	const struct xs_geometry *geo = after->geo;
	struct xs_view end = { geo, after->gen, geo->gen[after->gen].steps };
	unsigned int wanted = geo->layout->redundancy + 1, i;
	unsigned int nr = xs_step_vacated(geo, after->gen, after->boundary - 1, markers, wanted);
	bool one_line_zones = geo->scheme->id == XS_SCHEME_XSCALE &&
			      geo->gen[0].chunks == geo->gen[0].stripes * geo->gen[0].shape.disks;
	struct xs_cell cell;
	u64 disks = 0;

	KUNIT_ASSERT_LE(test, nr, wanted);
	KUNIT_ASSERT_TRUE(test, nr == wanted || after->boundary == end.boundary || one_line_zones);
	for (i = 0; i < nr; i++) {
		KUNIT_ASSERT_LT(test, markers[i].row, geo->rows);
		KUNIT_ASSERT_LT(test, markers[i].disk, geo->gen[after->gen].shape.disks);
		KUNIT_ASSERT_FALSE(test, xs_cell_at(after, markers[i].disk, markers[i].row, &cell));
		KUNIT_ASSERT_FALSE(test, xs_cell_at(&end, markers[i].disk, markers[i].row, &cell));
		disks |= BIT_ULL(markers[i].disk);
	}
	KUNIT_ASSERT_EQ(test, hweight64(disks), nr);
	return nr;
}

static void check_step(struct kunit *test, unsigned int gen, u64 step)
{
	const struct xs_view *after = xs_test_view(test, gen, step + 1);
	struct xs_view before = { after->geo, gen, step };
	const struct xs_generation *new_gen = &after->geo->gen[gen];
	struct xs_range old[2], new[2], sources, targets;
	u64 stripe;

	xs_live_stripes(&before, &old[0], &new[0]);
	xs_live_stripes(after, &old[1], &new[1]);
	KUNIT_ASSERT_EQ(test, old[1].end, xs_stripe_id(gen - 1, new_gen[-1].stripes));
	KUNIT_ASSERT_EQ(test, new[1].start, xs_stripe_id(gen, 0));
	KUNIT_ASSERT_TRUE(test, old[0].start <= old[1].start && new[0].end < new[1].end);
	if (!step)
		KUNIT_ASSERT_TRUE(test, !xs_stripe_number(old[0].start | new[0].end));
	if (step + 1 == new_gen->steps)
		KUNIT_ASSERT_TRUE(test, old[1].start == old[1].end && !xs_straddles(after));
	else if (old[1].start < old[1].end)
		check_straddler(test, after, old[1].start);

	sources = (struct xs_range){ old[0].start, old[1].start + xs_straddles(after) };
	targets = (struct xs_range){ new[0].end, new[1].end };
	for (stripe = targets.start; stripe < targets.end; stripe++)
		check_sources(test, &before, after, sources, stripe);
	check_overwrites(test, &before, after, targets, old[1].start);
}

static void steps_keep_their_promises(struct kunit *test)
{
	u64 *marked = xs_test_alloc(test, MAX_SMALL_ROWS * sizeof(*marked));
	struct xs_cell markers[MARKERS];
	unsigned int round, gen, i;
	u64 step;

	for (round = 0; round < xs_test_rounds(200); round++) {
		struct xs_geometry *geo = small_history(test, round);

		for (gen = 1; gen < geo->generations; gen++) {
			memset(marked, 0, MAX_SMALL_ROWS * sizeof(*marked));
			for (step = 0; step < geo->gen[gen].steps; step++) {
				check_step(test, gen, step);
				i = check_markers(test, xs_test_view(test, gen, step + 1), markers);
				while (i--) {
					u64 bit = BIT_ULL(markers[i].disk);

					KUNIT_ASSERT_FALSE(test, marked[markers[i].row] & bit);
					marked[markers[i].row] |= bit;
				}
			}
		}
		cond_resched();
	}
}

static void sample_view(struct kunit *test, const struct xs_view *view)
{
	u64 chunks = xs_view_chunks(view), rows = view->geo->rows;
	struct xs_cell cell;
	unsigned int i;

	for (i = 0; i < 100; i++) {
		u64 chunk = i ? xs_test_random(test, chunks) : chunks - 1;

		xs_locate(view, chunk, &cell);
		KUNIT_ASSERT_EQ(test, cell.chunk, chunk);
		check_cell(test, view, &cell);
		check_place(test, view, xs_test_random(test, XS_MAX_DISKS),
			    rows - 1 - xs_test_random(test, i % 2 ? 99 : rows));
	}
}

/* 64 TiB members, with chunks from 4 KiB to 1 MiB and zones from tiny to the largest. */
static void huge_members(struct kunit *test)
{
	struct xs_range *spans = xs_test_alloc(test, XS_MAX_GENERATIONS * sizeof(*spans));
	static const u32 zones[] = { 1 << 18, U32_MAX, 1 << 14, 9, 1 << 10 };
	const struct xs_pair *pair = test->param_value;
	struct xs_cell markers[MARKERS];
	unsigned int round, gen, i;

	for (round = 0; round < xs_test_rounds(10); round++) {
		u64 rows = (XS_MAX_ROWS >> round / 2 % 9) - round % 2 * xs_test_random(test, 9999);
		struct xs_geometry *geo;

		geo = xs_test_random_history(test, *pair, rows, zones[round % 5], XS_MAX_DISKS, 8);
		for (gen = 0; gen < geo->generations; gen++) {
			sample_view(test, xs_test_view(test, gen, XS_SETTLED));
			check_random_spans(test, gen, spans);
			for (i = 0; gen && i < 3; i++) {
				u64 last = geo->gen[gen].steps - 1;
				u64 step = i < 2 ? i * last : xs_test_random(test, last);

				check_step(test, gen, step);
				check_markers(test, xs_test_view(test, gen, step + 1), markers);
				sample_view(test, xs_test_view(test, gen, step + 1));
			}
		}
		cond_resched();
	}
}

static void growing_changes_no_past(struct kunit *test)
{
	struct xs_geometry *before = xs_test_alloc(test, sizeof(*before));
	const struct xs_pair *pair = test->param_value;
	static const u8 disks[] = { 5, 7, 0 };
	struct xs_geometry *geo = xs_test_history(test, *pair, 100, 40, disks);

	memcpy(before, geo, sizeof(*geo));
	KUNIT_ASSERT_EQ(test, xs_geometry_grow(geo, 13), 0);
	geo->generations--;
	KUNIT_ASSERT_FALSE(test, memcmp(before, geo, offsetof(struct xs_geometry, gen[2])));
	KUNIT_ASSERT_EQ(test, xs_geometry_grow(geo, 11), 0);
	check_every_view(test, geo);
}

static void bad_geometries_are_refused(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	const struct xs_layout *layout = pair->layout, *other;
	const struct xs_scheme *scheme = pair->scheme;
	struct xs_fixture *f = test->priv;
	struct xs_geometry *geo = &f->geo;
	static const u64 rows[] = { 0, XS_MIN_ROWS - 1, XS_MAX_ROWS + 1, U64_MAX };
	static const unsigned int disks[] = { 0, 1, 65, 67, 256 + 11, 65536 + 11, U32_MAX };
	unsigned int i;

	KUNIT_ASSERT_EQ(test, xs_geometry_init(geo, NULL, scheme, 7, 99, 99), -EINVAL);
	KUNIT_ASSERT_EQ(test, xs_geometry_init(geo, layout, NULL, 7, 99, 99), -EINVAL);
	for (other = xs_layouts; other->name; other++)
		KUNIT_ASSERT_EQ(test, xs_geometry_init(geo, other, scheme, 7, 99, 99),
				xs_scheme_by_name(other, scheme->name) ? 0 : -EINVAL);
	for (i = 0; i < ARRAY_SIZE(rows); i++)
		KUNIT_ASSERT_EQ(test, xs_geometry_init(geo, layout, scheme, 7, rows[i], 99),
				-EINVAL);
	for (i = 0; i < ARRAY_SIZE(disks); i++)
		KUNIT_ASSERT_EQ(test, xs_geometry_init(geo, layout, scheme, disks[i], 99, 99),
				-EINVAL);
	for (i = 0; i < 8; i++)
		if (!xs_geometry_init(geo, layout, scheme, 7, 99, i))
			check_every_view(test, geo);

	KUNIT_ASSERT_EQ(test, xs_geometry_init(geo, layout, scheme, 7, 99, 99), 0);
	for (i = 0; i < ARRAY_SIZE(disks); i++)
		KUNIT_ASSERT_EQ(test, xs_geometry_grow(geo, disks[i]), -EINVAL);
	KUNIT_ASSERT_EQ(test, xs_geometry_grow(geo, 5), -EINVAL);
	KUNIT_ASSERT_EQ(test, xs_geometry_grow(geo, 7), -EINVAL);
	KUNIT_ASSERT_EQ(test, geo->generations, 1);
	KUNIT_ASSERT_EQ(test, xs_geometry_grow(geo, 9), layout->prime_disks ? -EINVAL : 0);
}

static void table_lookups(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	const struct xs_layout *layout = pair->layout;
	unsigned int widest = 0, disks;

	KUNIT_ASSERT_TRUE(test, xs_layout_by_name(layout->name) == layout);
	KUNIT_ASSERT_TRUE(test, xs_layout_by_id(layout->id) == layout);
	KUNIT_ASSERT_TRUE(test, xs_scheme_by_name(layout, pair->scheme->name) == pair->scheme);
	KUNIT_ASSERT_TRUE(test, xs_scheme_by_id(layout, pair->scheme->id) == pair->scheme);
	KUNIT_ASSERT_FALSE(test, xs_layout_by_name("raid") || xs_layout_by_id(0));
	KUNIT_ASSERT_FALSE(test, xs_scheme_by_name(layout, "") || xs_scheme_by_id(layout, 0));
	for (disks = layout->min_disks; disks <= XS_MAX_DISKS + 1; disks++) {
		u8 history[] = { disks, 0 };

		if (xs_layout_fits(layout, disks))
			widest = xs_test_history(test, *pair, 99, 99, history)->gen[0].shape.slots;
		KUNIT_ASSERT_EQ(test, xs_layout_max_slots(layout, disks), widest);
	}
	KUNIT_ASSERT_LE(test, widest, XS_MAX_SLOTS);
}

static struct kunit_case map_cases[] = {
	KUNIT_CASE_PARAM(table_lookups, xs_each_pair),
	KUNIT_CASE_PARAM(bad_geometries_are_refused, xs_each_pair),
	KUNIT_CASE_PARAM(one_to_one_at_every_boundary, xs_each_pair),
	KUNIT_CASE_PARAM(longest_history, xs_each_pair),
	KUNIT_CASE_PARAM(steps_keep_their_promises, xs_each_pair),
	KUNIT_CASE_PARAM(spans_hold_their_stripes, xs_each_pair),
	KUNIT_CASE_PARAM(huge_members, xs_each_pair),
	KUNIT_CASE_PARAM(growing_changes_no_past, xs_each_pair),
	{}
};

XS_SUITE(map_suite, "xscale-map", map_cases);
