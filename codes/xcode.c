// SPDX-License-Identifier: GPL-2.0
/*
 * X-code (Xu and Bruck): a stripe of p by p cells on a prime number of disks.
 * With k running over the p - 2 data rows and columns taken modulo p,
 *
 *	slot j		= XOR of data[k][j + k + 2]
 *	slot p + j	= XOR of data[k][j - k - 2]
 *	slot (k + 2) * p + j is data[k][j]
 *
 * so a slot's column is its number modulo p.
 */
#include "arith.h"
#include "code-ops.h"
#include "xor.h"

#define XCODE_MAX_BUFS	(2 * XS_MAX_SLOTS)
#define XCODE_END	U16_MAX

static void xcode_measure(struct xs_shape *shape, unsigned int redundancy)
{
	shape->slots = shape->disks * shape->disks;
	shape->parities = 2 * shape->disks;
}

static unsigned int xcode_covers(const struct xs_shape *shape, unsigned int slot, u16 *parities)
{
	unsigned int p = shape->disks, shift = slot / p, column = slot % p;

	parities[0] = xs_wrap(column + p - shift, p);
	parities[1] = p + xs_wrap(column + shift, p);
	return 2;
}

static unsigned int xcode_chain(const struct xs_shape *shape, unsigned int parity, u16 *slots)
{
	unsigned int p = shape->disks, column = xs_wrap(parity, p), k;

	for (k = 2; k < p; k++)
		slots[k - 2] = k * p + xs_wrap(column + (parity < p ? k : p - k), p);
	return p - 2;
}

/* The data buffers, sorted into a list for each parity.  Buffer i is links 2i and 2i + 1. */
struct xcode_lists {
	const void *srcs[2 * XS_MAX_DISKS];
	u16 first[XS_MAX_PARITY_SLOTS];
	u16 next[2 * XCODE_MAX_BUFS];
};

static_assert(sizeof(struct xcode_lists) <= XS_CODE_SCRATCH);

static void xcode_encode(const struct xs_shape *shape, const struct xs_buf *data,
			 unsigned int nr_data, const struct xs_buf *parity, unsigned int nr_parity,
			 size_t len, bool add, void *scratch)
{
	struct xcode_lists *lists = scratch;
	unsigned int i, link, nr;
	u16 covers[2];
	size_t at;

	memset(lists->first, 0xff, shape->parities * sizeof(u16));
	for (link = 0; link < 2 * nr_data; link++) {
		if (!(link & 1))
			xcode_covers(shape, data[link / 2].slot, covers);
		lists->next[link] = lists->first[covers[link & 1]];
		lists->first[covers[link & 1]] = link;
	}

	/* Block by block, so that the second use of the data finds it in the cache. */
	for (at = 0; at < len; at += XS_BLOCK) {
		for (i = 0; i < nr_parity; i++) {
			nr = 0;
			if (add)
				lists->srcs[nr++] = parity[i].data;
			link = lists->first[parity[i].slot];
			for (; link != XCODE_END; link = lists->next[link])
				lists->srcs[nr++] = data[link / 2].data;
			if (nr > 1 || !add)
				xs_xor_blocks(parity[i].data, lists->srcs, nr, at, XS_BLOCK);
		}
	}
}

/* Each parity and its chain make an equation. */
struct xcode_peeling {
	u16 unknowns[XS_MAX_PARITY_SLOTS];	/* how many it has */
	u16 which[XS_MAX_PARITY_SLOTS];		/* the XOR of their slot numbers */
	u16 ready[XS_MAX_PARITY_SLOTS];		/* a queue of those that came down to one */
	struct xs_recipe_step steps[XS_MAX_PARITY_SLOTS];
};

static unsigned int xcode_equations(const struct xs_shape *shape, unsigned int slot, u16 *equations)
{
	if (slot >= shape->parities)
		return xcode_covers(shape, slot, equations);
	equations[0] = slot;
	return 1;
}

/*
 * No slot is in more than two equations, so peeling solves all that can be
 * solved.  Going breadth first gives each slot its shortest derivation.
 */
static unsigned int xcode_peel(const struct xs_shape *shape, const unsigned long *lost,
			       struct xcode_peeling *peel)
{
	unsigned int head, tail = 0, nr_steps = 0, slot, i;
	u16 equations[2];

	memset(peel, 0, offsetof(struct xcode_peeling, ready));
	for_each_set_bit(slot, lost, shape->slots) {
		for (i = xcode_equations(shape, slot, equations); i--;) {
			peel->unknowns[equations[i]]++;
			peel->which[equations[i]] ^= slot;
		}
	}
	for (i = 0; i < shape->parities; i++)
		if (peel->unknowns[i] == 1)
			peel->ready[tail++] = i;

	for (head = 0; head < tail; head++) {
		unsigned int parity = peel->ready[head];

		if (!peel->unknowns[parity])
			continue;
		slot = peel->which[parity];
		peel->steps[nr_steps++] = (struct xs_recipe_step){ slot, parity };
		for (i = xcode_equations(shape, slot, equations); i--;) {
			peel->which[equations[i]] ^= slot;
			if (--peel->unknowns[equations[i]] == 1)
				peel->ready[tail++] = equations[i];
		}
	}
	return nr_steps;
}

static int xcode_recipe(const struct xs_shape *shape, const unsigned long *lost,
			const unsigned long *want, struct xs_recipe *recipe, void *scratch)
{
	struct xcode_peeling *peel = scratch;
	unsigned int nr_steps = xcode_peel(shape, lost, peel);
	unsigned int missing = 0, slot, i, j;
	u16 chain[XS_MAX_DISKS];

	for_each_set_bit(slot, want, shape->slots) {
		__set_bit(slot, recipe->uses);
		missing++;
	}
	/* A step needs only earlier steps, so one pass backwards finds all that matter. */
	for (i = nr_steps; i--;) {
		if (!test_bit(peel->steps[i].slot, recipe->uses))
			continue;
		missing -= test_bit(peel->steps[i].slot, want);
		__set_bit(peel->steps[i].parity, recipe->uses);
		for (j = xcode_chain(shape, peel->steps[i].parity, chain); j--;)
			__set_bit(chain[j], recipe->uses);
	}
	for (i = 0; i < nr_steps; i++)
		if (test_bit(peel->steps[i].slot, recipe->uses))
			recipe->steps[recipe->nr_steps++] = peel->steps[i];
	return missing ? -EIO : 0;
}

static void xcode_decode(const struct xs_shape *shape, const struct xs_recipe *recipe,
			 void *const *cells, size_t len, void *scratch)
{
	const void **srcs = scratch;
	u16 slots[XS_MAX_DISKS];
	unsigned int i, j;

	for (i = 0; i < recipe->nr_steps; i++) {
		const struct xs_recipe_step *step = &recipe->steps[i];
		unsigned int count = xcode_chain(shape, step->parity, slots), nr = 0;

		slots[count++] = step->parity;
		for (j = 0; j < count; j++)
			if (slots[j] != step->slot && cells[slots[j]])
				srcs[nr++] = cells[slots[j]];
		xs_xor_blocks(cells[step->slot], srcs, nr, 0, len);
	}
}

const struct xs_code xs_xcode = {
	.measure = xcode_measure,
	.covers = xcode_covers,
	.chain = xcode_chain,
	.encode = xcode_encode,
	.find_recipe = xcode_recipe,
	.decode = xcode_decode,
};
