// SPDX-License-Identifier: GPL-2.0
/* The contracts of code.h, for every code, against the naive encoder. */
#include "../../codes/xor.h"
#include "fixture.h"

#define MAX_LEN		(2 * XS_BLOCK)
#define MAX_LOST	(XS_MAX_PARITY_SLOTS + 61)

/* A stripe with random data and the naive encoder's parity. */
struct stripe {
	const struct xs_layout *layout;
	const struct xs_shape *shape;
	size_t len;
	void *scratch;
	u8 *memory;
	u8 *spare;		/* MAX_LOST cells */
	u8 *right[XS_MAX_SLOTS];
	bool zero[XS_MAX_SLOTS];
	void *cells[XS_MAX_SLOTS];
	struct xs_buf data[2 * XS_MAX_SLOTS];
	struct xs_buf parity[XS_MAX_PARITY_SLOTS];
	DECLARE_BITMAP(lost, XS_MAX_SLOTS);
	DECLARE_BITMAP(want, XS_MAX_SLOTS);
	struct xs_recipe recipe;
};

static struct stripe *new_stripe(struct kunit *test)
{
	const struct xs_pair *pair = test->param_value;
	struct stripe *s = xs_test_alloc(test, sizeof(*s));
	struct xs_fixture *f = test->priv;

	s->layout = pair->layout;
	s->scratch = f->scratch;
	s->memory = xs_test_alloc(test, xs_layout_max_slots(s->layout, XS_MAX_DISKS) * MAX_LEN);
	s->spare = xs_test_alloc(test, MAX_LOST * MAX_LEN);
	return s;
}

static void naive_parity(struct stripe *s)
{
	unsigned int slot;
	size_t at;

	for (at = 0; at < s->len; at += XS_BLOCK) {
		for (slot = 0; slot < s->shape->slots; slot++)
			s->cells[slot] = s->right[slot] + at;
		xs_naive_encode(s->layout, s->shape->disks, (u8 *const *)s->cells);
	}
}

/* About @zeros in 4 data slots are zero. */
static void fill_stripe(struct kunit *test, struct stripe *s, unsigned int disks, size_t len,
			unsigned int zeros)
{
	const struct xs_pair *pair = test->param_value;
	u8 history[] = { disks, 0 };
	unsigned int slot;

	s->shape = &xs_test_history(test, *pair, 64, 64, history)->gen[0].shape;
	s->len = len;
	for (slot = 0; slot < s->shape->slots; slot++) {
		s->right[slot] = s->memory + slot * len;
		s->zero[slot] = slot >= s->shape->parities && xs_test_random(test, 4) < zeros;
		if (s->zero[slot])
			memset(s->right[slot], 0, len);
		else
			xs_test_fill(test, s->right[slot], len);
	}
	naive_parity(s);
}

static void shuffle(struct kunit *test, struct xs_buf *bufs, unsigned int nr)
{
	for (; nr > 1; nr--) {
		unsigned int i = xs_test_random(test, nr);
		struct xs_buf last = bufs[nr - 1];

		bufs[nr - 1] = bufs[i];
		bufs[i] = last;
	}
}

/* Lists spare copies of all parity, in random order. */
static void copy_parity(struct kunit *test, struct stripe *s)
{
	unsigned int i;

	for (i = 0; i < s->shape->parities; i++) {
		s->parity[i] = (struct xs_buf){ s->spare + i * s->len, i };
		memcpy(s->parity[i].data, s->right[i], s->len);
	}
	shuffle(test, s->parity, i);
}

static void check_parity(struct kunit *test, struct stripe *s, unsigned int nr)
{
	while (nr--)
		KUNIT_ASSERT_FALSE(test, memcmp(s->parity[nr].data, s->right[s->parity[nr].slot],
						s->len));
}

static void check_encode(struct kunit *test, struct stripe *s, unsigned int nr_parity)
{
	unsigned int nr = 0, slot;

	for (slot = s->shape->parities; slot < s->shape->slots; slot++)
		if (!s->zero[slot])
			s->data[nr++] = (struct xs_buf){ s->right[slot], slot };
	shuffle(test, s->data, nr);
	copy_parity(test, s);
	xs_test_fill(test, s->spare, s->shape->parities * s->len);
	xs_encode(s->shape, s->data, nr, s->parity, nr_parity, s->len, false, s->scratch);
	check_parity(test, s, nr_parity);
}

/* Steps through the layout's numbers of disks, starting from 0. */
static bool next_width(const struct stripe *s, unsigned int *disks)
{
	*disks = xs_test_next_disks(s->layout, *disks + 1);
	return *disks;
}

static void encode_matches_equations(struct kunit *test)
{
	struct stripe *s = new_stripe(test);
	const struct xs_xor *const *xor;
	unsigned int disks, zeros;

	for (disks = 0; next_width(s, &disks);) {
		for (zeros = 0; zeros <= 4; zeros += 1 + disks % 4) {
			fill_stripe(test, s, disks, disks < 12 ? MAX_LEN : XS_BLOCK, zeros);
			for (xor = xs_xor_variants; *xor; xor++) {
				if (!xs_xor_select(*xor))
					continue;
				check_encode(test, s, s->shape->parities);
				check_encode(test, s, xs_test_random(test, s->shape->parities + 1));
			}
		}
	}
}

/* Each write changes as little as one sector of its block. */
static void update_keeps_parity(struct kunit *test)
{
	struct stripe *s = new_stripe(test);
	unsigned int disks, slot, nr;

	for (disks = 0; next_width(s, &disks);) {
		unsigned int odds = 1 + xs_test_random(test, disks);

		fill_stripe(test, s, disks, XS_BLOCK, 0);
		copy_parity(test, s);
		nr = 0;
		for (slot = s->shape->slots; slot-- > s->shape->parities && nr < 120;) {
			u8 *old = s->spare + (XS_MAX_PARITY_SLOTS + nr / 2) * XS_BLOCK;
			unsigned int sector = xs_test_random(test, 8);

			if (nr && xs_test_random(test, odds))
				continue;
			memcpy(old, s->right[slot], XS_BLOCK);
			xs_test_fill(test, s->right[slot] + sector * 512,
				     (1 + xs_test_random(test, 8 - sector)) * 512);
			s->data[nr++] = (struct xs_buf){ old, slot };
			s->data[nr++] = (struct xs_buf){ s->right[slot], slot };
		}
		shuffle(test, s->data, nr);
		xs_encode(s->shape, s->data, nr, s->parity, s->shape->parities, XS_BLOCK, true,
			  s->scratch);
		naive_parity(s);
		check_parity(test, s, s->shape->parities);
	}
}

static bool listed(const u16 *slots, unsigned int nr, unsigned int slot)
{
	while (nr--)
		if (slots[nr] == slot)
			return true;
	return false;
}

/* A lone data slot shows in just the parities that cover it, and lies in just their chains. */
static void covers_and_chains_agree(struct kunit *test)
{
	u16 covers[XS_MAX_PARITIES], chain[XS_MAX_DISKS];
	struct stripe *s = new_stripe(test);
	unsigned int disks, slot, parity, nr;

	for (disks = 0; next_width(s, &disks);) {
		if (disks > 13)
			break;
		fill_stripe(test, s, disks, XS_BLOCK, 4);
		for (slot = s->shape->parities; slot < s->shape->slots; slot++) {
			nr = xs_covers(s->shape, slot, covers);
			KUNIT_ASSERT_EQ(test, nr, s->layout->redundancy);
			xs_test_fill(test, s->right[slot], XS_BLOCK);
			naive_parity(s);
			memset(s->right[slot], 0, XS_BLOCK);
			for (parity = 0; parity < s->shape->parities; parity++) {
				bool shows = memchr_inv(s->right[parity], 0, XS_BLOCK);
				unsigned int length = xs_chain(s->shape, parity, chain);

				KUNIT_ASSERT_EQ(test, listed(covers, nr, parity), shows);
				KUNIT_ASSERT_EQ(test, listed(chain, length, slot), shows);
			}
		}
	}
}

/* Slots outside the recipe get a pointer that faults. */
static void check_decode(struct kunit *test, struct stripe *s)
{
	int r = xs_find_recipe(s->shape, s->lost, s->want, &s->recipe, s->scratch);
	unsigned int nr = 0, slot;

	KUNIT_ASSERT_EQ(test, r, 0);
	for (slot = 0; slot < s->shape->slots; slot++) {
		if (!test_bit(slot, s->recipe.uses)) {
			KUNIT_ASSERT_FALSE(test, test_bit(slot, s->want));
			s->cells[slot] = (void *)16;
		} else if (test_bit(slot, s->lost)) {
			s->cells[slot] = memset(s->spare + nr++ * s->len, 0xa5, s->len);
		} else {
			s->cells[slot] = s->zero[slot] ? NULL : s->right[slot];
		}
	}
	xs_decode(s->shape, &s->recipe, s->cells, s->len, s->scratch);
	for_each_set_bit(slot, s->lost, s->shape->slots)
		if (test_bit(slot, s->recipe.uses))
			KUNIT_ASSERT_FALSE(test, memcmp(s->cells[slot], s->right[slot], s->len));
}

/* In every code here, a slot's column is its number modulo the disks. */
static void lose_columns(struct stripe *s, u64 columns)
{
	unsigned int slot;

	bitmap_zero(s->lost, XS_MAX_SLOTS);
	for (slot = 0; slot < s->shape->slots; slot++)
		if (columns & BIT_ULL(slot % s->shape->disks))
			__set_bit(slot, s->lost);
	bitmap_copy(s->want, s->lost, XS_MAX_SLOTS);
}

static u64 random_columns(struct kunit *test, unsigned int disks, unsigned int nr)
{
	u64 columns = 0;

	while (hweight64(columns) < nr)
		columns |= BIT_ULL(xs_test_random(test, disks));
	return columns;
}

static void lose_every_set(struct kunit *test, struct stripe *s, u64 columns, unsigned int from)
{
	lose_columns(s, columns);
	check_decode(test, s);
	cond_resched();
	for (; hweight64(columns) < s->layout->redundancy && from < s->shape->disks; from++)
		lose_every_set(test, s, columns | BIT_ULL(from), from + 1);
}

/* The quick form tries every pattern up to 23 disks, and samples the wider arrays. */
static void every_erasure_decodes(struct kunit *test)
{
	struct stripe *s = new_stripe(test);
	unsigned int disks, i;

	for (disks = 0; next_width(s, &disks);) {
		fill_stripe(test, s, disks, XS_BLOCK, 0);
		if (xs_test_long || disks <= 23) {
			lose_every_set(test, s, 0, 0);
			continue;
		}
		for (i = 0; i < max(8, 8192 / s->shape->slots); i++) {
			lose_columns(s, random_columns(test, disks, s->layout->redundancy));
			check_decode(test, s);
		}
	}
}

/* With zero cells, scattered losses, a few wanted slots, and each XOR variant. */
static void partial_decodes(struct kunit *test)
{
	struct stripe *s = new_stripe(test);
	const struct xs_xor *const *xor;
	unsigned int disks, slot, i;

	for (disks = 0; next_width(s, &disks);) {
		fill_stripe(test, s, disks, disks < 12 ? MAX_LEN : XS_BLOCK, disks % 5);
		for (slot = 0; slot < s->shape->parities; slot++)
			s->zero[slot] = !memchr_inv(s->right[slot], 0, s->len);
		for (i = 0; i < xs_test_rounds(disks < 12 ? 100 : 6); i++) {
			lose_columns(s, random_columns(test, disks, s->layout->redundancy));
			for_each_set_bit(slot, s->lost, s->shape->slots) {
				if (!xs_test_random(test, 8))
					__clear_bit(slot, s->lost);
				if (!test_bit(slot, s->lost) || xs_test_random(test, 2))
					__clear_bit(slot, s->want);
			}
			for (xor = xs_xor_variants; *xor; xor++)
				if (xs_xor_select(*xor))
					check_decode(test, s);
		}
	}
}

static void too_many_losses_fail(struct kunit *test)
{
	struct stripe *s = new_stripe(test);
	unsigned int disks;

	for (disks = 0; next_width(s, &disks);) {
		u8 history[] = { disks, 0 };
		const struct xs_pair *pair = test->param_value;

		s->shape = &xs_test_history(test, *pair, 64, 64, history)->gen[0].shape;
		lose_columns(s, random_columns(test, disks, s->layout->redundancy + 1));
		KUNIT_ASSERT_EQ(test, xs_find_recipe(s->shape, s->lost, s->want, &s->recipe,
						     s->scratch), -EIO);
	}
}

/* With one disk lost, a cell costs one chain. */
static void one_loss_reads_one_chain(struct kunit *test)
{
	struct stripe *s = new_stripe(test);
	unsigned int slot, used, i;

	fill_stripe(test, s, 11, XS_BLOCK, 0);
	for (slot = 0; slot < s->shape->slots; slot++) {
		lose_columns(s, BIT_ULL(slot % 11));
		bitmap_zero(s->want, XS_MAX_SLOTS);
		__set_bit(slot, s->want);
		check_decode(test, s);
		used = 0;
		for_each_set_bit(i, s->recipe.uses, s->shape->slots)
			used++;
		KUNIT_ASSERT_EQ(test, used, 11 - s->layout->redundancy + 1);
	}
}

static const void *each_redundant_layout(const void *prev, char *desc)
{
	const struct xs_pair *pair = prev;

	do {
		pair = xs_each_layout(pair, desc);
	} while (pair && !pair->layout->redundancy);
	return pair;
}

static struct kunit_case code_cases[] = {
	KUNIT_CASE_PARAM(encode_matches_equations, xs_each_layout),
	KUNIT_CASE_PARAM(update_keeps_parity, xs_each_layout),
	KUNIT_CASE_PARAM(covers_and_chains_agree, xs_each_layout),
	KUNIT_CASE_PARAM(every_erasure_decodes, xs_each_layout),
	KUNIT_CASE_PARAM(partial_decodes, xs_each_layout),
	KUNIT_CASE_PARAM(too_many_losses_fail, xs_each_layout),
	KUNIT_CASE_PARAM(one_loss_reads_one_chain, each_redundant_layout),
	{}
};

XS_SUITE(code_suite, "xscale-code", code_cases);
