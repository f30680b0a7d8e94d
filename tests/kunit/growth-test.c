// SPDX-License-Identifier: GPL-2.0
/*
 * Grows arrays in memory, by the rules that layout.h gives a reorganizer, and
 * checks every chunk and parity at every boundary.  A cell is one block.
 */
#include "fixture.h"

#define MAX_ROWS	64
#define MAX_DISKS	13
#define MAX_CELLS	(MAX_ROWS * MAX_DISKS)

struct array {
	struct kunit *test;
	void *scratch;
	u8 *disks;
	u8 *content;		/* what each chunk should hold */
	u8 *staged;		/* a window's writes, which wait until it has read everything */
	bool is_staged[MAX_CELLS];
	u8 *parity;
	struct xs_buf bufs[2 * MAX_DISKS * MAX_DISKS];
};

static u8 *block(u8 *area, const struct xs_cell *cell)
{
	return area + (cell->row * MAX_DISKS + cell->disk) * XS_BLOCK;
}

static u8 *stage(struct array *a, const struct xs_cell *cell)
{
	a->is_staged[cell->row * MAX_DISKS + cell->disk] = true;
	return block(a->staged, cell);
}

static void check_stripe(struct array *a, const struct xs_view *view, u64 stripe)
{
	const struct xs_shape *shape = xs_stripe_shape(view, stripe);
	struct xs_buf parity[2 * MAX_DISKS];
	unsigned int nr = 0, slot;
	struct xs_cell cell;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		if (!xs_stripe_cell(view, stripe, slot, &cell))
			continue;
		a->bufs[nr] = (struct xs_buf){ block(a->disks, &cell), slot };
		KUNIT_ASSERT_FALSE(a->test, memcmp(a->bufs[nr++].data,
						   a->content + cell.chunk * XS_BLOCK, XS_BLOCK));
	}
	for (slot = 0; slot < shape->parities; slot++)
		parity[slot] = (struct xs_buf){ a->parity + slot * XS_BLOCK, slot };
	xs_encode(shape, a->bufs, nr, parity, shape->parities, XS_BLOCK, false, a->scratch);
	for (slot = 0; slot < shape->parities; slot++) {
		KUNIT_ASSERT_TRUE(a->test, xs_stripe_cell(view, stripe, slot, &cell));
		KUNIT_ASSERT_FALSE(a->test, memcmp(block(a->disks, &cell), parity[slot].data,
						   XS_BLOCK));
	}
}

static void check_array(struct array *a, const struct xs_view *view)
{
	struct xs_range old, new;

	xs_live_stripes(view, &old, &new);
	for (; old.start < old.end; old.start++)
		check_stripe(a, view, old.start);
	for (; new.start < new.end; new.start++)
		check_stripe(a, view, new.start);
	cond_resched();
}

/* Writes new content to a chunk, and updates the parity that covers it. */
static void write_chunk(struct array *a, const struct xs_view *view, u64 chunk, bool blank)
{
	struct xs_buf data[2], parity[XS_MAX_PARITIES];
	u8 *content = a->content + chunk * XS_BLOCK;
	const struct xs_shape *shape;
	struct xs_cell cell, other;
	u16 covers[XS_MAX_PARITIES];
	unsigned int nr, i;

	xs_locate(view, chunk, &cell);
	shape = xs_stripe_shape(view, cell.stripe);
	xs_test_fill(a->test, content, XS_BLOCK);
	data[0] = (struct xs_buf){ content, cell.slot };
	data[1] = (struct xs_buf){ block(a->disks, &cell), cell.slot };
	nr = xs_covers(shape, cell.slot, covers);
	for (i = 0; i < nr; i++) {
		xs_stripe_cell(view, cell.stripe, covers[i], &other);
		parity[i] = (struct xs_buf){ block(a->disks, &other), covers[i] };
	}
	xs_encode(shape, data, blank ? 1 : 2, parity, nr, XS_BLOCK, true, a->scratch);
	memcpy(data[1].data, content, XS_BLOCK);
}

/* Stages the moved chunks and the parity of one stripe of view @to. */
static void stage_stripe(struct array *a, const struct xs_view *from, const struct xs_view *to,
			 u64 stripe, u64 base)
{
	const struct xs_shape *shape = xs_stripe_shape(to, stripe);
	struct xs_buf parity[2 * MAX_DISKS];
	struct xs_cell cell, was, kept;
	unsigned int nr = 0, slot;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		bool has = xs_stripe_cell(to, stripe, slot, &cell);
		bool had = base != XS_NO_STRIPE && slot < xs_stripe_shape(from, base)->slots &&
			   xs_stripe_cell(from, base, slot, &kept);
		bool same = has && had && cell.chunk == kept.chunk;

		if (had && !same)
			a->bufs[nr++] = (struct xs_buf){ block(a->disks, &kept), slot };
		if (!has)
			continue;
		xs_locate(from, cell.chunk, &was);
		if (was.disk != cell.disk || was.row != cell.row)
			memcpy(stage(a, &cell), block(a->disks, &was), XS_BLOCK);
		if (!same)
			a->bufs[nr++] = (struct xs_buf){ block(a->disks, &was), slot };
	}
	for (slot = 0; slot < shape->parities; slot++) {
		xs_stripe_cell(to, stripe, slot, &cell);
		parity[slot] = (struct xs_buf){ stage(a, &cell), slot };
		if (base != XS_NO_STRIPE && xs_stripe_cell(from, base, slot, &was))
			memcpy(parity[slot].data, block(a->disks, &was), XS_BLOCK);
	}
	xs_encode(shape, a->bufs, nr, parity, shape->parities, XS_BLOCK, base != XS_NO_STRIPE,
		  a->scratch);
}

static void move_window(struct array *a, const struct xs_view *from, const struct xs_view *to)
{
	struct xs_cell markers[XS_MAX_PARITIES + 1];
	struct xs_range old, done, new;
	unsigned int i;
	u64 n;

	xs_live_stripes(from, &old, &done);
	xs_live_stripes(to, &old, &new);
	memset(a->is_staged, 0, sizeof(a->is_staged));
	for (n = done.end; n < new.end; n++)
		stage_stripe(a, from, to, n, xs_stripe_base(to->geo, n));
	if (xs_straddles(to))
		stage_stripe(a, from, to, old.start, XS_NO_STRIPE);
	for (i = 0; i < MAX_CELLS; i++)
		if (a->is_staged[i])
			memcpy(a->disks + i * XS_BLOCK, a->staged + i * XS_BLOCK, XS_BLOCK);

	for (n = from->boundary; n < to->boundary; n++)
		for (i = xs_step_vacated(to->geo, to->gen, n, markers, ARRAY_SIZE(markers)); i--;)
			xs_test_fill(a->test, block(a->disks, &markers[i]), XS_BLOCK);
}

/* Stripes that no step completed are blank.  Gives them parity, then fills the new chunks. */
static void settle(struct array *a, const struct xs_geometry *geo, unsigned int gen)
{
	const struct xs_view *view = xs_test_view(a->test, gen, XS_SETTLED);
	struct xs_view end = { geo, gen, geo->gen[gen].steps };
	struct xs_range old, done = { .end = xs_stripe_id(gen, 0) };
	struct xs_cell cell;
	unsigned int slot;
	u64 n;

	if (gen)
		xs_live_stripes(&end, &old, &done);
	for (n = done.end; n < xs_stripe_id(gen, geo->gen[gen].stripes); n++) {
		for (slot = 0; slot < geo->gen[gen].shape.parities; slot++) {
			xs_stripe_cell(view, n, slot, &cell);
			memset(block(a->disks, &cell), 0, XS_BLOCK);
		}
	}
	for (n = gen ? xs_view_chunks(&end) : 0; n < xs_view_chunks(view); n++)
		write_chunk(a, view, n, true);
	check_array(a, view);
}

static void grow(struct array *a, const struct xs_geometry *geo, unsigned int gen,
		 unsigned int max_window)
{
	struct xs_view from = { geo, gen, 0 };
	unsigned int i;

	while (from.boundary < geo->gen[gen].steps) {
		u64 boundary = from.boundary + 1 + xs_test_random(a->test, max_window);
		const struct xs_view *to;

		to = xs_test_view(a->test, gen, min(boundary, geo->gen[gen].steps));
		move_window(a, &from, to);
		for (i = 0; i < 8; i++)
			write_chunk(a, to, xs_test_random(a->test, xs_view_chunks(to)), false);
		check_array(a, to);
		from = *to;
	}
}

static void parity_is_right_at_every_boundary(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	struct array *a = xs_test_alloc(test, sizeof(*a));
	static const u8 fixed[] = { 5, 7, 11, 13, 0 };
	struct xs_fixture *f = test->priv;
	unsigned int round, gen;

	a->test = test;
	a->scratch = f->scratch;
	a->disks = xs_test_alloc(test, MAX_CELLS * XS_BLOCK);
	a->content = xs_test_alloc(test, MAX_CELLS * XS_BLOCK);
	a->staged = xs_test_alloc(test, MAX_CELLS * XS_BLOCK);
	a->parity = xs_test_alloc(test, 2 * MAX_DISKS * XS_BLOCK);
	xs_test_fill(test, a->disks, MAX_CELLS * XS_BLOCK);

	for (round = 0; round < xs_test_rounds(12); round++) {
		u64 rows = XS_MIN_ROWS + xs_test_random(test, MAX_ROWS - XS_MIN_ROWS + 1);
		u32 zone_rows = 5 + xs_test_random(test, 2 * rows);

		if (round)
			xs_test_random_history(test, *pair, rows, zone_rows, MAX_DISKS, 4);
		else
			xs_test_history(test, *pair, MAX_ROWS, MAX_ROWS, fixed);
		for (gen = 0; gen < f->geo.generations; gen++) {
			grow(a, &f->geo, gen, round % 3 == 2 ? 4 : 1);
			settle(a, &f->geo, gen);
		}
	}
}

static struct kunit_case growth_cases[] = {
	KUNIT_CASE_PARAM(parity_is_right_at_every_boundary, xs_each_pair),
	{}
};

XS_SUITE(growth_suite, "xscale-growth", growth_cases);
