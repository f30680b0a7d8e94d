// SPDX-License-Identifier: GPL-2.0
/* The check disks' ring code and placement, against the paper's figures. */
#include "../../codes/check-ring.h"
#include "fixture.h"

/* Follows the ways from each cell, XORing sets of cells, and sees whether that cell is left. */
static bool decodes(struct kunit *test, unsigned int n, u32 subset)
{
	unsigned int i, at, segment;
	struct xs_ways ways;

	for (i = 0; i < n; i++) {
		ways.cell[i] = subset & BIT(i) ? 1 : XS_UNREACHABLE;
		ways.segment[i] = subset & BIT(n + i) ? 1 : XS_UNREACHABLE;
	}
	xs_find_ways(&ways, n);

	for (i = 0; i < n; i++) {
		u32 sum = 0;

		if (ways.cell[i] == XS_UNREACHABLE)
			return false;
		for (at = i; ways.way[at] != XS_WAY_DIRECT;) {
			at = xs_follow_way(ways.way[at], at, n, &segment);
			KUNIT_ASSERT_TRUE(test, subset & BIT(n + segment));
			sum ^= BIT(segment) ^ BIT((segment + 1) % n);
		}
		KUNIT_ASSERT_TRUE(test, subset & BIT(at));
		KUNIT_ASSERT_EQ(test, sum ^ BIT(at), BIT(i));
	}
	return true;
}

/* Fig. 10, degree 2: the ways to pick n of the 2n pieces so that all the cells follow. */
static void figure_10(struct kunit *test)
{
	static const unsigned int counts[] = { 16, 45, 121, 320, 841, 2205 };
	unsigned int n, count;
	u32 subset;

	for (n = 3; n <= 8; n++) {
		for (count = 0, subset = 0; subset < BIT(2 * n); subset++)
			count += hweight64((u64)subset) == n && decodes(test, n, subset);
		KUNIT_ASSERT_EQ(test, count, counts[n - 3]);
	}
}

static void cheapest_ways(struct kunit *test)
{
	struct xs_ways ways = { .cell = { 90, 90, 90, 1, 2 }, .segment = { 2, 2, 4, 2, 2 } };
	static const u8 expected[] = {
		XS_WAY_BEFORE, XS_WAY_BEFORE, XS_WAY_AFTER, XS_WAY_DIRECT, XS_WAY_DIRECT
	};
	static const u32 costs[] = { 4, 6, 5, 1, 2 };
	unsigned int i;

	xs_find_ways(&ways, 5);
	for (i = 0; i < 5; i++) {
		KUNIT_ASSERT_EQ(test, ways.way[i], expected[i]);
		KUNIT_ASSERT_EQ(test, ways.cell[i], costs[i]);
	}
}

/* Fig. 12: responses of 1200 and 200 add 150 to the least loaded disk, whose rate is 0.3. */
static void figure_12(struct kunit *test)
{
	struct xs_check_disk disks[] = { { 500, 1000, 9 }, { 400, 300, 1 }, { 700, 500, 9 } };
	static const u32 responses[] = { 1200, 200, 200 };
	u8 choices[3];

	xs_place_segments(disks, 3, responses, 3, choices);
	KUNIT_ASSERT_EQ(test, choices[0], 1);
	KUNIT_ASSERT_EQ(test, disks[1].total, 550);

	/* The last segment avoids both its neighbours, though their disks have less. */
	KUNIT_ASSERT_EQ(test, choices[1], 0);
	KUNIT_ASSERT_EQ(test, choices[2], 2);
	KUNIT_ASSERT_EQ(test, disks[0].total, 500);
	KUNIT_ASSERT_EQ(test, disks[2].total, 950);
}

static void neighbours_apart(struct kunit *test)
{
	u32 responses[XS_MAX_DISKS];
	u8 choices[XS_MAX_DISKS];
	unsigned int nr, n, i;

	for (nr = 2; nr <= XS_MAX_CHECK_DISKS; nr++) {
		for (n = 3; n <= XS_MAX_DISKS; n++) {
			struct xs_check_disk disks[XS_MAX_CHECK_DISKS];
			unsigned int clashes = 0;

			for (i = 0; i < nr; i++)
				disks[i] = (struct xs_check_disk){ i * 1000, 1000 / (i + 1), n };
			for (i = 0; i < n; i++)
				responses[i] = i * i * 37 % 1000;
			xs_place_segments(disks, nr, responses, n, choices);
			for (i = 0; i < n; i++)
				clashes += choices[i] == choices[(i + 1) % n];
			/* Two disks cannot alternate all the way round an odd ring. */
			KUNIT_ASSERT_EQ(test, clashes, nr == 2 ? n % 2 : 0);
		}
	}
}

static void faster_disk_takes_more(struct kunit *test)
{
	struct xs_check_disk disks[] = {
		{ 0, 1000, 4000 }, { 0, 1000, 4000 }, { 0, 1000, 4000 }, { 0, 500, 4000 }
	};
	static const u32 responses[] = { 2000, 0, 2000, 0, 2000, 0, 2000, 0 };
	unsigned int i;
	u8 choices[8];

	for (i = 0; i < 100; i++)
		xs_place_segments(disks, 4, responses, 8, choices);

	/* Equal totals need shares of 160, 160, 160 and 320. */
	KUNIT_ASSERT_GE(test, 4000 - disks[3].room, 310);
	KUNIT_ASSERT_LE(test, 4000 - disks[3].room, 330);
}

static void full_disk_is_skipped(struct kunit *test)
{
	struct xs_check_disk disks[] = { { 0, 100, 1 }, { 9000, 1000, 3 } };
	static const u32 responses[] = { 10, 20, 30, 40 };
	u8 choices[4];

	xs_place_segments(disks, 2, responses, 4, choices);
	KUNIT_ASSERT_EQ(test, choices[0] + choices[1] + choices[2] + choices[3], 3);
	KUNIT_ASSERT_EQ(test, disks[0].room + disks[1].room, 0);
}

static struct kunit_case check_cases[] = {
	KUNIT_CASE(figure_10),
	KUNIT_CASE(cheapest_ways),
	KUNIT_CASE(figure_12),
	KUNIT_CASE(neighbours_apart),
	KUNIT_CASE(faster_disk_takes_more),
	KUNIT_CASE(full_disk_is_skipped),
	{}
};

XS_SUITE(check_suite, "xscale-check-disks", check_cases);
