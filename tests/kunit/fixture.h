/* SPDX-License-Identifier: GPL-2.0 */
/* What the suites share: memory, seeded random histories, and the layout table as parameters. */
#ifndef XS_FIXTURE_H
#define XS_FIXTURE_H

#include <kunit/test.h>

#include "../../codes/layout.h"

/* Module parameters: whether to run the exhaustive forms, and the random seed. */
extern bool xs_test_long;
extern unsigned int xs_test_seed;

/* A test's parameter. */
struct xs_pair {
	const struct xs_layout *layout;
	const struct xs_scheme *scheme;
};

const void *xs_each_layout(const void *prev, char *desc);
const void *xs_each_pair(const void *prev, char *desc);

struct xs_fixture {
	struct xs_geometry geo;
	struct xs_view view;	/* reported, with the geometry, if the test fails */
	u64 random;
	void *scratch;
	unsigned int nr_areas;
	void *areas[16];
};

int xs_fixture_init(struct kunit *test);
void xs_fixture_exit(struct kunit *test);

#define XS_SUITE(suite, title, cases)			\
	static struct kunit_suite suite = {		\
		.name = title,				\
		.init = xs_fixture_init,		\
		.exit = xs_fixture_exit,		\
		.test_cases = cases,			\
	};						\
	kunit_test_suite(suite)

/* Zeroed, aligned to XS_BLOCK, and freed when the test ends. */
void *xs_test_alloc(struct kunit *test, size_t size);

/* A number below @limit, and random bytes. */
u64 xs_test_random(struct kunit *test, u64 limit);
void xs_test_fill(struct kunit *test, void *buf, size_t len);

/* The least number of disks, from @disks on, that the layout takes; or 0. */
unsigned int xs_test_next_disks(const struct xs_layout *layout, unsigned int disks);

struct xs_pair xs_test_pair(struct kunit *test, const char *layout, const char *scheme);

/* Both set the fixture's geometry.  The list of disks ends with 0. */
struct xs_geometry *xs_test_history(struct kunit *test, struct xs_pair pair, u64 rows,
				    u32 zone_rows, const u8 *disks);
struct xs_geometry *xs_test_random_history(struct kunit *test, struct xs_pair pair, u64 rows,
					   u32 zone_rows, unsigned int max_disks,
					   unsigned int max_growths);

/* Sets the fixture's view. */
const struct xs_view *xs_test_view(struct kunit *test, unsigned int gen, u64 boundary);

/* The chunks that the growth to @gen moves. */
u64 xs_test_moved(const struct xs_geometry *geo, unsigned int gen);

/* Computes all the parity of one block of each of @cells, which go by slot. */
void xs_naive_encode(const struct xs_layout *layout, unsigned int disks, u8 *const *cells);

static inline unsigned int xs_test_rounds(unsigned int quick)
{
	return xs_test_long ? 20 * quick : quick;
}

#endif
