// SPDX-License-Identifier: GPL-2.0
/* The figures and tables of the papers that the layouts come from. */
#include "fixture.h"

static struct xs_geometry *history(struct kunit *test, const char *layout, const char *scheme,
				   u64 rows, const u8 *disks)
{
	return xs_test_history(test, xs_test_pair(test, layout, scheme), rows, U32_MAX, disks);
}

/* Xscale, Fig. 1: a data cell's two digits name its chains. */
static void xscale_figure_1(struct kunit *test)
{
	static const u8 labels[] = { 0, 11, 22, 33, 44, 41, 2, 13, 24, 30, 32, 43, 4, 10, 21 };
	static const u8 chains[] = { 2, 3, 4, 0, 1, 3, 4, 0, 1, 2 };
	static const u8 disks[] = { 5, 0 };
	const struct xs_shape *shape = &history(test, "xcode", "xscale", 15, disks)->gen[0].shape;
	u16 covers[XS_MAX_PARITIES];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(labels); i++) {
		xs_covers(shape, 10 + i, covers);
		KUNIT_ASSERT_EQ(test, chains[covers[0]] * 10 + chains[covers[1]], labels[i]);
	}
}

/* Each row as its stripe's letter, in capitals for parity. */
static void xscale_figure_3(struct kunit *test)
{
	static const char * const rows[] = { "aaaAAbbbBBcccCC", "aaaAAaabBBbbbb-" };
	static const u8 disks[] = { 5, 7, 0 };
	struct xs_geometry *geo = history(test, "xcode", "xscale", 15, disks);
	unsigned int gen, row, disk;
	struct xs_cell cell;

	for (gen = 0; gen < 2; gen++) {
		const struct xs_view *view = xs_test_view(test, gen, XS_SETTLED);

		for (row = 0; row < geo->rows; row++) {
			for (disk = 0; disk < disks[gen]; disk++) {
				char letter = '-';

				if (xs_cell_at(view, disk, row, &cell))
					letter = (cell.chunk == XS_NO_CHUNK ? 'A' : 'a') +
						 xs_stripe_number(cell.stripe);
				KUNIT_ASSERT_EQ(test, letter, rows[gen][row]);
			}
		}
	}
}

/* The paper's Moving function, in which m disks grow by n. */
static unsigned int moving(unsigned int m, unsigned int n, unsigned int d, unsigned int line)
{
	unsigned int left = line * n % (m + n), right = (left + n - 1) % (m + n);

	if ((d + m + n - left) % (m + n) >= n)
		return d;
	if (m > n)
		return right >= m ? d + n : left > right ? d + m : d - left + m;
	return right > left ? d + n : right < m ? d + m : d + right + 1;
}

/* For every pair of primes, and across zones. */
static void xscale_figure_9(struct kunit *test)
{
	struct xs_pair pair = xs_test_pair(test, "xcode", "xscale");
	unsigned int chunk, p, q;
	struct xs_cell cell;

	for (p = 5; p; p = xs_test_next_disks(pair.layout, p + 1)) {
		for (q = p; (q = xs_test_next_disks(pair.layout, q + 1));) {
			u8 disks[] = { p, q, 0 };
			struct xs_geometry *geo = xs_test_history(test, pair, 150, 50, disks);

			for (chunk = 0; chunk < geo->gen[0].chunks; chunk++) {
				xs_locate(xs_test_view(test, 1, XS_SETTLED), chunk, &cell);
				KUNIT_ASSERT_EQ(test, cell.disk,
						moving(p, q - p, chunk % p, chunk / p));
			}
		}
	}
}

static const u8 xscale_disks[] = { 5, 7, 11, 13, 17, 19, 23, 0 };

/* In each region, which is as many lines as there are disks, every disk keeps the same share. */
static void xscale_table_1(struct kunit *test)
{
	struct xs_geometry *geo = history(test, "xcode", "xscale", 2000, xscale_disks);
	unsigned int gen, line, disk;
	struct xs_cell cell;

	for (gen = 1; gen < geo->generations; gen++) {
		const struct xs_view *view = xs_test_view(test, gen, geo->gen[gen].steps);
		unsigned int p = xscale_disks[gen - 1], q = xscale_disks[gen];
		unsigned int lines = div_u64(geo->gen[gen - 1].chunks, p);
		unsigned int counts[23] = {};

		for (line = 0; line < lines; line++) {
			u64 stripe = xs_stripe_id(gen, line / (q - 2));
			unsigned int slot = (2 + line % (q - 2)) * q;

			for (disk = 0; disk < q; disk++)
				counts[disk] += xs_stripe_cell(view, stripe, slot + disk, &cell);
			for (disk = 0; (line + 1) % q == 0 && disk < q; disk++)
				KUNIT_ASSERT_EQ(test, counts[disk], (line + 1) / q * p);
		}
	}
}

static void xscale_table_2(struct kunit *test)
{
	static const unsigned int per_mille[] = { 286, 364, 154, 235, 105, 174 };
	struct xs_geometry *geo = history(test, "xcode", "xscale", 100000, xscale_disks);
	unsigned int gen;

	for (gen = 1; gen < geo->generations; gen++) {
		u64 chunks = geo->gen[gen - 1].chunks, moved = xs_test_moved(geo, gen);

		KUNIT_ASSERT_EQ(test, div64_u64(moved * 1000 + chunks / 2, chunks),
				per_mille[gen - 1]);
	}
}

static const u8 three_to_five[] = { 3, 5, 0 };

/* Where a growth takes the cell that was on @disk. */
static unsigned int destination(struct kunit *test, unsigned int disk, u64 row)
{
	struct xs_cell cell;

	KUNIT_ASSERT_TRUE(test, xs_cell_at(xs_test_view(test, 0, XS_SETTLED), disk, row, &cell));
	KUNIT_ASSERT_TRUE(test, xs_stripe_cell(xs_test_view(test, 1, XS_SETTLED),
					       xs_stripe_id(1, cell.stripe), cell.slot, &cell));
	KUNIT_ASSERT_EQ(test, cell.row, row);
	return cell.disk;
}

/* The moves in zone 1, which is rows 5 to 9; 0 where a cell stays. */
static void pbm_table_2(struct kunit *test)
{
	static const u8 moves[5][3] = { {}, { [1] = 3 }, { [0] = 3, [2] = 4 },
					{ [1] = 4, [2] = 3 }, { [0] = 4 } };
	unsigned int s, disk;

	history(test, "raid5", "pbm", 15, three_to_five);
	for (s = 0; s < 5; s++)
		for (disk = 0; disk < 3; disk++)
			KUNIT_ASSERT_EQ(test, destination(test, disk, 5 + s),
					moves[s][disk] ?: disk);
}

static void pbm_equation_4(struct kunit *test)
{
	unsigned int n, m, z, s, i;

	for (n = 3; n < XS_MAX_DISKS; n += 1 + n / 4) {
		for (m = 1; n + m <= XS_MAX_DISKS; m += 1 + m / 2) {
			u8 disks[] = { n, n + m, 0 };

			history(test, "raid5", "pbm", n * (n + m), disks);
			for (z = 0; z < n; z++) {
				for (s = n; s < n + m; s++) {
					for (i = 0; i < n; i++) {
						unsigned int disk = (s + z * m + 2 * (n - i)) % n;

						disk = destination(test, disk, z * (n + m) + s - i);
						KUNIT_ASSERT_EQ(test, disk, s);
					}
				}
			}
		}
	}
}

/* The paper numbers the first new chunks 10 to 12, as if the array had only these five rows. */
static void pbm_figures_5_and_6(struct kunit *test)
{
	enum { P = 98, B };
	static const u8 figure[5][5] = {
		{ P,  3,  B, B, 9 },
		{ 1,  P,  B, 7, B },
		{ 0,  12, P, B, 8 },
		{ 10, 2,  4, P, B },
		{ 11, B,  5, 6, P },
	};
	struct xs_geometry *geo = history(test, "raid5", "pbm", 15, three_to_five);
	const struct xs_view *view = xs_test_view(test, 1, XS_SETTLED);
	unsigned int disk, row, slot;
	struct xs_cell cell;
	u64 label;

	for (disk = 0; disk < 5; disk++) {
		for (row = 0; row < 5; row++) {
			KUNIT_ASSERT_TRUE(test, xs_cell_at(view, disk, row, &cell));
			label = cell.chunk;
			if (label == XS_NO_CHUNK)
				label = P;
			else if (label >= geo->gen[0].chunks)
				label = label - geo->gen[0].chunks < 3 ? label - 20 : B;
			KUNIT_ASSERT_EQ(test, label, figure[disk][row]);
		}
	}

	/* The blank cells are no part of the parity, which is carried over. */
	view = xs_test_view(test, 1, geo->gen[1].steps);
	KUNIT_ASSERT_EQ(test, xs_stripe_base(geo, xs_stripe_id(1, 0)), xs_stripe_id(0, 0));
	for (slot = 0; slot < 5; slot++)
		KUNIT_ASSERT_EQ(test, xs_stripe_cell(view, xs_stripe_id(1, 0), slot, &cell),
				slot < 3);
}

static void fastscale_three_to_five(struct kunit *test)
{
	static const unsigned int moves[] = { 1, 2, 2, 1, 0 };
	unsigned int row, disk, moved;

	history(test, "raid0", "fastscale", 20, three_to_five);
	for (row = 0; row < 20; row++) {
		for (moved = 0, disk = 0; disk < 3; disk++)
			moved += destination(test, disk, row) != disk;
		KUNIT_ASSERT_EQ(test, moved, moves[row % 5]);
	}
}

static void fastscale_parity_position(struct kunit *test)
{
	static const u8 disks[] = { 3, 5, 6, 12, 0 };
	struct xs_geometry *geo = history(test, "raid5", "fastscale", 100, disks);
	unsigned int gen, row;
	struct xs_cell cell;

	for (gen = 0; gen < geo->generations; gen++) {
		const struct xs_view *view = xs_test_view(test, gen, XS_SETTLED);

		for (row = 0; row < geo->rows; row++) {
			xs_stripe_cell(view, xs_stripe_id(gen, row), 0, &cell);
			KUNIT_ASSERT_EQ(test, cell.disk, disks[gen] - row % disks[gen] - 1);
		}
	}
}

/* From 7 disks to 9, a third of the data moves, and one parity changes for every two chunks. */
static void bdr_ratios(struct kunit *test)
{
	static const u8 disks[] = { 7, 9, 0 };
	struct xs_geometry *geo = history(test, "triplestar", "bdr", 600, disks);
	struct xs_range old, new;

	KUNIT_ASSERT_EQ(test, xs_test_moved(geo, 1) * 3, geo->gen[0].chunks);
	xs_live_stripes(xs_test_view(test, 1, geo->gen[1].steps), &old, &new);
	KUNIT_ASSERT_EQ(test, (new.end - new.start) * 3 * 2, geo->gen[0].chunks);
}

static struct kunit_case paper_cases[] = {
	KUNIT_CASE(xscale_figure_1),
	KUNIT_CASE(xscale_figure_3),
	KUNIT_CASE(xscale_figure_9),
	KUNIT_CASE(xscale_table_1),
	KUNIT_CASE(xscale_table_2),
	KUNIT_CASE(pbm_table_2),
	KUNIT_CASE(pbm_equation_4),
	KUNIT_CASE(pbm_figures_5_and_6),
	KUNIT_CASE(fastscale_three_to_five),
	KUNIT_CASE(fastscale_parity_position),
	KUNIT_CASE(bdr_ratios),
	{}
};

XS_SUITE(paper_suite, "xscale-papers", paper_cases);
