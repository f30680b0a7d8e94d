// SPDX-License-Identifier: GPL-2.0
/* What the suites share. */
#include "fixture.h"

bool xs_test_long;
unsigned int xs_test_seed = 1;

#ifdef __KERNEL__
#include <linux/module.h>
#include <linux/vmalloc.h>

module_param_named(long, xs_test_long, bool, 0444);
MODULE_PARM_DESC(long, "Run the exhaustive forms of the tests");
module_param_named(seed, xs_test_seed, uint, 0444);
MODULE_PARM_DESC(seed, "Seed of the random histories and data");
MODULE_DESCRIPTION("KUnit tests of dm-xscale's codes and layouts");
MODULE_LICENSE("GPL");
#endif

static struct xs_pair current_pair;

const void *xs_each_layout(const void *prev, char *desc)
{
	current_pair.layout = prev ? current_pair.layout + 1 : xs_layouts;
	current_pair.scheme = current_pair.layout->schemes[0];
	if (!current_pair.layout->name)
		return NULL;
	snprintf(desc, KUNIT_PARAM_DESC_SIZE, "%s", current_pair.layout->name);
	return &current_pair;
}

const void *xs_each_pair(const void *prev, char *desc)
{
	unsigned int i = 0;

	while (prev && current_pair.layout->schemes[i++] != current_pair.scheme)
		;
	if (prev && current_pair.layout->schemes[i])
		current_pair.scheme = current_pair.layout->schemes[i];
	else if (!xs_each_layout(prev, desc))
		return NULL;
	snprintf(desc, KUNIT_PARAM_DESC_SIZE, "%s %s", current_pair.layout->name,
		 current_pair.scheme->name);
	return &current_pair;
}

int xs_fixture_init(struct kunit *test)
{
	struct xs_fixture *f = vzalloc(sizeof(*f));

	if (!f)
		return -ENOMEM;
	test->priv = f;
	f->random = xs_test_seed;
	f->view.geo = &f->geo;
	f->scratch = xs_test_alloc(test, XS_CODE_SCRATCH);
	xs_test_fill(test, f->scratch, XS_CODE_SCRATCH);
	xs_codes_init();
	return 0;
}

void xs_fixture_exit(struct kunit *test)
{
	struct xs_fixture *f = test->priv;
	char history[4 * XS_MAX_GENERATIONS] = "";
	unsigned int i, len = 0;

	if (!f)
		return;
	if (test->status == KUNIT_FAILURE) {
		for (i = 0; i < f->geo.generations; i++)
			len += snprintf(history + len, sizeof(history) - len, " %u",
					f->geo.gen[i].shape.disks);
		kunit_info(test, "seed %u, rows %llu, zone %u, disks%s; view %u/%lld\n",
			   xs_test_seed, f->geo.rows, f->geo.zone_rows, history, f->view.gen,
			   (s64)f->view.boundary);
	}
	while (f->nr_areas)
		vfree(f->areas[--f->nr_areas]);
	vfree(f);
}

void *xs_test_alloc(struct kunit *test, size_t size)
{
	struct xs_fixture *f = test->priv;
	void *area;

	KUNIT_ASSERT_LT(test, f->nr_areas, ARRAY_SIZE(f->areas));
	area = vzalloc(size);
	KUNIT_ASSERT_TRUE(test, area);
	f->areas[f->nr_areas++] = area;
	return area;
}

static u64 next_random(struct xs_fixture *f)
{
	f->random = f->random * 6364136223846793005ULL + 1442695040888963407ULL;
	return (f->random ^ f->random >> 32) * 0xd6e8feb86659fd93ULL;
}

u64 xs_test_random(struct kunit *test, u64 limit)
{
	return mul_u64_u64_shr(next_random(test->priv), limit, 64);
}

void xs_test_fill(struct kunit *test, void *buf, size_t len)
{
	__le64 *word = buf;

	for (; len; len -= sizeof(*word))
		*word++ = cpu_to_le64(next_random(test->priv));
}

unsigned int xs_test_next_disks(const struct xs_layout *layout, unsigned int disks)
{
	for (; disks <= XS_MAX_DISKS; disks++)
		if (xs_layout_fits(layout, disks))
			return disks;
	return 0;
}

struct xs_pair xs_test_pair(struct kunit *test, const char *layout, const char *scheme)
{
	struct xs_pair pair = { xs_layout_by_name(layout) };

	KUNIT_ASSERT_TRUE(test, pair.layout);
	pair.scheme = xs_scheme_by_name(pair.layout, scheme);
	KUNIT_ASSERT_TRUE(test, pair.scheme);
	return pair;
}

struct xs_geometry *xs_test_history(struct kunit *test, struct xs_pair pair, u64 rows,
				    u32 zone_rows, const u8 *disks)
{
	struct xs_fixture *f = test->priv;
	int r = xs_geometry_init(&f->geo, pair.layout, pair.scheme, *disks, rows, zone_rows);

	while (!r && *++disks)
		r = xs_geometry_grow(&f->geo, *disks);
	KUNIT_ASSERT_EQ(test, r, 0);
	return &f->geo;
}

/* Small additions and leaps are equally likely. */
struct xs_geometry *xs_test_random_history(struct kunit *test, struct xs_pair pair, u64 rows,
					   u32 zone_rows, unsigned int max_disks,
					   unsigned int max_growths)
{
	unsigned int least = pair.layout->min_disks, count = 0;
	u8 disks[XS_MAX_GENERATIONS + 1] = {};

	while (count <= max_growths) {
		unsigned int leap = (max_disks - least) / (count ? 1 : 2) + 1, next;

		if (xs_test_random(test, 2))
			leap = min(leap, 2U);
		next = xs_test_next_disks(pair.layout, least + xs_test_random(test, leap));
		if (!next || next > max_disks)
			break;
		disks[count++] = next;
		least = next + 1;
		if (least > max_disks)
			break;
	}
	return xs_test_history(test, pair, rows, zone_rows, disks);
}

const struct xs_view *xs_test_view(struct kunit *test, unsigned int gen, u64 boundary)
{
	struct xs_fixture *f = test->priv;

	f->view.gen = gen;
	f->view.boundary = boundary;
	return &f->view;
}

u64 xs_test_moved(const struct xs_geometry *geo, unsigned int gen)
{
	struct xs_view old = { geo, gen - 1, XS_SETTLED }, new = { geo, gen, XS_SETTLED };
	struct xs_cell from, to;
	u64 chunk, moved = 0;

	for (chunk = 0; chunk < xs_view_chunks(&old); chunk++) {
		xs_locate(&old, chunk, &from);
		xs_locate(&new, chunk, &to);
		moved += from.disk != to.disk || from.row != to.row;
	}
	return moved;
}
