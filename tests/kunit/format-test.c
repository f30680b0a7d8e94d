// SPDX-License-Identifier: GPL-2.0
/*
 * Pins version 1 of the on-disk format: the maps, the steps, the marker cells
 * and the parity bytes.  If a digest here changes, existing arrays can no longer
 * be read.  Give the new behaviour a new layout or scheme ID instead.
 */
#include "fixture.h"

static const struct golden {
	u8 layout;	/* as numbers, since the IDs are format too */
	u8 scheme;
	u64 map;
	u64 parity;
} goldens[] = {
	{ 1, 1, 0x44dc4f1837ed4b4aULL, 0x39521fab078823b7ULL },
	{ 2, 2, 0x65ada4eaaa07b6f4ULL, 0x709633153e361109ULL },
	{ 2, 3, 0x41beeeb45e32f6e3ULL, 0x709633153e361109ULL },
	{ 3, 2, 0x65ada4eaaa07b6f4ULL, 0x534f05b597dbd712ULL },
	{ 3, 3, 0x41beeeb45e32f6e3ULL, 0x534f05b597dbd712ULL },
	{ 4, 2, 0xe27d0dd0bee0655cULL, 0xe1acd96186abc794ULL },
	{ 4, 3, 0xc049e7dfbf9b137fULL, 0xe1acd96186abc794ULL },
	{ 5, 3, 0xc483a6831afc3c62ULL, 0xafa8f4477a58fc3dULL },
	{ 5, 2, 0x9e49383633b5c929ULL, 0xafa8f4477a58fc3dULL },
	{ 5, 4, 0x6d186b06ccaed594ULL, 0xafa8f4477a58fc3dULL },
	{ 6, 4, 0x62c3116cb6847872ULL, 0x1cd99a66daa4925bULL },
};

static const struct golden *find_golden(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	const struct golden *golden = goldens;

	while (golden->layout != pair->layout->id || golden->scheme != pair->scheme->id) {
		golden++;
		KUNIT_ASSERT_TRUE_MSG(test, golden < goldens + ARRAY_SIZE(goldens), "no digests");
	}
	return golden;
}

static void digest(u64 *sum, u64 value)
{
	*sum = (*sum ^ value) * 0x2545f4914f6cdd1dULL + 1;
	*sum ^= *sum >> 29;
}

/* Visits 0 and the last, and all the others if they are few. */
static u64 next_sample(u64 n, u64 count, u64 samples)
{
	return n + 1 == count ? count : min(n + div64_u64(count, samples) + 1, count - 1);
}

static void digest_view(u64 *sum, const struct xs_view *view)
{
	struct xs_range old, new;
	struct xs_cell cell;
	unsigned int disk;
	u64 row;

	xs_live_stripes(view, &old, &new);
	digest(sum, old.end - old.start);
	digest(sum, new.end - new.start);
	digest(sum, xs_view_chunks(view));
	for (row = 0; row < view->geo->rows; row = next_sample(row, view->geo->rows, 256)) {
		for (disk = 0; disk < view->geo->gen[view->gen].shape.disks; disk++) {
			if (!xs_cell_at(view, disk, row, &cell))
				cell = (struct xs_cell){};
			digest(sum, cell.stripe);
			digest(sum, cell.slot);
			digest(sum, cell.chunk);
		}
	}
}

static void digest_growth(struct kunit *test, u64 *sum, const struct xs_geometry *geo,
			  unsigned int gen)
{
	struct xs_cell markers[XS_MAX_PARITIES + 1];
	u64 step, steps = geo->gen[gen].steps;
	unsigned int nr, i;

	digest(sum, steps);
	for (step = 0; step < steps; step = next_sample(step, steps, 4)) {
		digest_view(sum, xs_test_view(test, gen, step + 1));
		nr = xs_step_vacated(geo, gen, step, markers, geo->layout->redundancy + 1);
		for (i = 0; i < nr; i++) {
			digest(sum, markers[i].disk);
			digest(sum, markers[i].row);
		}
	}
}

static void maps_are_unchanged(struct kunit *test)
{
	static const struct {
		u64 rows;
		u32 zone_rows;
		u8 disks[8];
	} cases[] = {
		{ 8, 8, { 5, 7, 61 } },
		{ 251, 64, { 5, 7, 11, 13, 31, 37 } },
		{ 203, 999, { 6, 7, 8, 12, 33, 63, 64 } },
		{ BIT_ULL(34) - 5, 16384, { 7, 11, 13, 29, 59, 61 } },
	};
	const struct xs_pair *pair = test->param_value;
	unsigned int i, gen;
	u64 sum = 0;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct xs_geometry *geo;

		if (!xs_layout_fits(pair->layout, cases[i].disks[0]))
			continue;
		geo = xs_test_history(test, *pair, cases[i].rows, cases[i].zone_rows,
				      cases[i].disks);
		for (gen = 0; gen < geo->generations; gen++) {
			digest_growth(test, &sum, geo, gen);
			digest_view(&sum, xs_test_view(test, gen, XS_SETTLED));
		}
	}
	KUNIT_ASSERT_TRUE_MSG(test, sum == find_golden(test)->map, "map digest %#llx", sum);
}

static void parity_is_unchanged(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	static const u8 disks[] = { 5, 13, 61, 0 };
	struct xs_geometry *geo = xs_test_history(test, *pair, 99, 99, disks);
	struct xs_buf *bufs = xs_test_alloc(test, XS_MAX_SLOTS * sizeof(*bufs));
	__le64 *words = xs_test_alloc(test, geo->gen[2].shape.slots * XS_BLOCK);
	const unsigned int per_block = XS_BLOCK / sizeof(*words);
	struct xs_fixture *f = test->priv;
	unsigned int gen, i;
	u64 sum = 0;

	for (gen = 0; gen < geo->generations; gen++) {
		const struct xs_shape *shape = &geo->gen[gen].shape;

		for (i = 0; i < shape->slots; i++)
			bufs[i] = (struct xs_buf){ words + i * per_block, i };
		for (i = 0; i < shape->slots * per_block; i++) {
			digest(&sum, i);
			words[i] = cpu_to_le64(sum);
		}
		xs_encode(shape, bufs + shape->parities, shape->slots - shape->parities, bufs,
			  shape->parities, XS_BLOCK, false, f->scratch);
		for (i = 0; i < shape->parities * per_block; i++)
			digest(&sum, le64_to_cpu(words[i]));
	}
	KUNIT_ASSERT_TRUE_MSG(test, sum == find_golden(test)->parity, "parity digest %#llx", sum);
}

static struct kunit_case format_cases[] = {
	KUNIT_CASE_PARAM(maps_are_unchanged, xs_each_pair),
	KUNIT_CASE_PARAM(parity_is_unchanged, xs_each_pair),
	{}
};

XS_SUITE(format_suite, "xscale-format", format_cases);
