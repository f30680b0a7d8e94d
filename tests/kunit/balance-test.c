// SPDX-License-Identifier: GPL-2.0
/* Growths move the least, waste no space, and leave the disks evenly loaded. */
#include "fixture.h"

#define MILLION_ROWS	1000000
#define ZONE_ROWS	16384

/* By disk: the chunks that each generation added, then all chunks, then parity. */
struct census {
	u32 added[XS_MAX_GENERATIONS][XS_MAX_DISKS];
	u32 data[XS_MAX_DISKS];
	u32 parity[XS_MAX_DISKS];
};

/* The greatest distance from the mean, in hundredths of a percent of it. */
static u64 spread(const u32 *counts, unsigned int disks)
{
	u64 total = 0, worst = 0;
	unsigned int i;

	for (i = 0; i < disks; i++)
		total += counts[i];
	for (i = 0; i < disks; i++) {
		u64 scaled = (u64)counts[i] * disks;

		worst = max(worst, max(scaled, total) - min(scaled, total));
	}
	return total ? div64_u64(worst * 10000, total) : 0;
}

static void check_balance(struct kunit *test, const struct xs_geometry *geo, struct census *census)
{
	const struct xs_view *view = xs_test_view(test, geo->generations - 1, XS_SETTLED);
	const struct xs_generation *last = &geo->gen[view->gen];
	unsigned int disks = last->shape.disks, wide = disks > 16, gen, slot;
	struct xs_cell cell;
	u64 n;

	memset(census, 0, sizeof(*census));
	for (gen = 0, n = 0; gen <= view->gen; gen++) {
		for (; n < geo->gen[gen].chunks; n++) {
			xs_locate(view, n, &cell);
			census->added[gen][cell.disk]++;
			census->data[cell.disk]++;
		}
		KUNIT_ASSERT_LE(test, spread(census->added[gen], disks), 300 + 100 * wide);
		cond_resched();
	}
	for (n = 0; n < last->stripes; n++) {
		for (slot = 0; slot < last->shape.parities; slot++) {
			xs_stripe_cell(view, xs_stripe_id(view->gen, n), slot, &cell);
			census->parity[cell.disk]++;
		}
	}
	KUNIT_ASSERT_LE(test, spread(census->data, disks), 200 + 100 * wide);
	KUNIT_ASSERT_LE(test, spread(census->parity, disks), 200 + 100 * wide);
}

/* The quick form has one narrow history for each pair, and the wide ones are left to the long. */
static void a_million_rows_stay_even(struct kunit *test)
{
	static const u8 shared_factors[] = { 6, 8, 9, 10, 12, 0 };
	struct census *census = xs_test_alloc(test, sizeof(*census));
	const struct xs_pair *pair = test->param_value;
	unsigned int round;

	for (round = 0; round < (xs_test_long ? 6 : 1); round++)
		check_balance(test, xs_test_random_history(test, *pair, MILLION_ROWS, ZONE_ROWS,
							   round % 2 ? XS_MAX_DISKS : 11 + round,
							   round ? 8 : 4), census);
	if (xs_test_long && !pair->layout->prime_disks)
		check_balance(test, xs_test_history(test, *pair, MILLION_ROWS, 0, shared_factors),
			      census);
}

/* One parity on 64 disks is the thinnest share, and common factors are the hard case. */
static void the_widest_raid5_stays_even(struct kunit *test)
{
	struct census *census = xs_test_alloc(test, sizeof(*census));
	static const u8 disks[] = { 4, 32, 63, 64, 0 };

	check_balance(test, xs_test_history(test, xs_test_pair(test, "raid5", "pbm"), MILLION_ROWS,
					    0, disks), census);
}

/*
 * Xscale and PBM move m / (n + m) of the data, and BDR and FastScale m / (k + m)
 * for k data disks.  FastScale's trade adds a chunk in each row at most.  The
 * margin covers the incomplete last run of rows; and with dealt windows, chance
 * decides how much of PBM's share is parity.
 */
static void the_least_share_moves(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	unsigned int r = pair->layout->redundancy, id = pair->scheme->id, round, gen;
	bool by_data_disks = id == XS_SCHEME_BDR || id == XS_SCHEME_FASTSCALE;

	for (round = 0; round < xs_test_rounds(4); round++) {
		u64 rows = 2000 + xs_test_random(test, 2000);
		struct xs_geometry *geo = xs_test_random_history(test, *pair, rows, 1000,
								 round % 2 ? XS_MAX_DISKS : 16, 4);

		for (gen = 1; gen < geo->generations; gen++) {
			unsigned int n = geo->gen[gen - 1].shape.disks;
			unsigned int m = geo->gen[gen].shape.disks - n;
			unsigned int parts = n + m - (by_data_disks ? r : 0);
			u64 least = div_u64(geo->gen[gen - 1].chunks * m, parts);
			u64 trades = id == XS_SCHEME_FASTSCALE ? r * rows : 0;
			u64 margin = n * m;
			u64 moved = xs_test_moved(geo, gen);

			if (id == XS_SCHEME_PBM && gen > 1)
				margin += r * div_u64(rows, 25);
			xs_test_view(test, gen, XS_SETTLED);
			KUNIT_ASSERT_LE(test, moved, least + margin + trades);
			KUNIT_ASSERT_GE(test, moved + margin, least);
		}
		cond_resched();
	}
}

/* A zone loses up to two rows at its end, and a short last stripe needs two for its parity. */
static void capacity_is_near_the_ideal(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	unsigned int round, gen;

	for (round = 0; round < xs_test_rounds(200); round++) {
		u64 rows = 100 + xs_test_random(test, 100000);
		struct xs_geometry *geo = xs_test_random_history(test, *pair, rows, ZONE_ROWS,
								 XS_MAX_DISKS, 8);
		u64 lost = pair->scheme->id == XS_SCHEME_XSCALE ?
			   3 * DIV_ROUND_UP_ULL(rows, ZONE_ROWS) : 0;

		for (gen = 0; gen < geo->generations; gen++) {
			unsigned int disks = geo->gen[gen].shape.disks;
			u64 ideal = rows * (disks - pair->layout->redundancy);

			KUNIT_ASSERT_LE(test, geo->gen[gen].chunks, ideal);
			KUNIT_ASSERT_GE(test, geo->gen[gen].chunks + lost * disks, ideal);
		}
	}
}

static struct kunit_case balance_cases[] = {
	KUNIT_CASE_PARAM(capacity_is_near_the_ideal, xs_each_pair),
	KUNIT_CASE_PARAM(the_least_share_moves, xs_each_pair),
	KUNIT_CASE_PARAM(a_million_rows_stay_even, xs_each_pair),
	KUNIT_CASE_SLOW(the_widest_raid5_stays_even),
	{}
};

XS_SUITE(balance_suite, "xscale-balance", balance_cases);
