// SPDX-License-Identifier: GPL-2.0
/*
 * BDR, balanced data redistribution (Jiang, Wu, Li and Guo), for codes whose
 * stripe is one row.
 *
 * When k data disks grow by m, each set of k + m consecutive stripes keeps k
 * and empties m.  The chunks of the emptied stripes fill the new slots of the
 * kept ones, in order.  With k = 2 and m = 1:
 *
 *	P 0 1		P 0 1 2		kept
 *	3 P 2	->	. . . .		emptied
 *	4 5 P		4 5 3 P		kept; the new disk takes over the parity
 *
 * The new generation numbers all the kept stripes first.  The emptied ones
 * follow and hold the new chunks, so stripes stay in the order of their
 * addresses.  A step is a set.  A short last set empties as many stripes as it
 * can, and the spare slots of its kept stripes hold the first new chunks.
 */
#include "arith.h"
#include "scheme.h"

struct bdr_gen {
	struct xs_divisor disks;
	struct xs_divisor width;	/* k + m */
	struct xs_divisor old_width;	/* k */
	struct xs_divisor added;	/* m */
	u64 full_sets;
	u64 kept;			/* stripes; 0 in generation 0 */
	unsigned int old_disks;		/* 0 in generation 0 */
	unsigned int last_size;		/* of the short set; may be 0 */
	unsigned int last_emptied;
	unsigned int spare;
};

static_assert(XS_FITS_GENERATION(struct bdr_gen));

static const struct bdr_gen *bdr_gen(const struct xs_geometry *geo, unsigned int gen)
{
	return (const void *)geo->gen[gen].priv;
}

static int bdr_setup(struct xs_geometry *geo, unsigned int gen)
{
	struct xs_generation *generation = &geo->gen[gen];
	struct bdr_gen *g = (void *)generation->priv;
	unsigned int width = generation->shape.disks - geo->layout->redundancy, k, m;

	g->disks = xs_divisor(generation->shape.disks);
	g->width = xs_divisor(width);
	generation->chunks = geo->rows * width;
	generation->stripes = geo->rows;
	if (!gen)
		return 0;

	g->old_disks = xs_disks(geo, gen - 1);
	k = g->old_disks - geo->layout->redundancy;
	m = width - k;
	g->old_width = xs_divisor(k);
	g->added = xs_divisor(m);
	g->full_sets = div_u64_rem(geo->rows, width, &g->last_size);
	g->last_emptied = g->last_size * m / width;
	g->spare = g->last_size * m % width;
	g->kept = g->full_sets * k + g->last_size - g->last_emptied;
	generation->steps = g->full_sets + (g->last_size > 0);
	return 0;
}

/*
 * The emptied stripes of a set are a cyclic run.  It starts at a hashed place,
 * or it would fall into step with the rotation of the parity.
 */
struct bdr_set {
	u64 first;		/* its first old stripe */
	unsigned int emptied;
	unsigned int start;	/* of the run */
	unsigned int wrapped;	/* how much of the run lies at the set's beginning */
};

static struct bdr_set bdr_set(const struct bdr_gen *g, u64 number)
{
	bool full = number < g->full_sets;
	unsigned int size = full ? g->width.value : g->last_size;
	struct bdr_set set = {
		.first = number * g->width.value,
		.emptied = full ? g->added.value : g->last_emptied,
		.start = xs_pick(xs_hash(number, 256 + g->disks.value), size),
	};

	set.wrapped = max(set.start + set.emptied, size) - size;
	return set;
}

/* The old stripe that is a set's @rank-th kept one. */
static u64 bdr_kept(struct bdr_set set, unsigned int rank)
{
	rank += set.wrapped;
	return set.first + (rank < set.start ? rank : rank + set.emptied);
}

static u64 bdr_emptied(struct bdr_set set, unsigned int rank)
{
	return set.first + (rank < set.wrapped ? rank : rank - set.wrapped + set.start);
}

/* The inverse of both: finds an old stripe's set and rank, and returns whether it is kept. */
static bool bdr_fate(const struct bdr_gen *g, u64 stripe, u64 *number, unsigned int *rank)
{
	struct bdr_set set;
	u64 place;

	*number = xs_divide(stripe, &g->width, &place);
	set = bdr_set(g, *number);
	if (place < set.wrapped) {
		*rank = place;
		return false;
	}
	if (place < set.start) {
		*rank = place - set.wrapped;
		return true;
	}
	if (place < set.start + set.emptied) {
		*rank = place - set.start + set.wrapped;
		return false;
	}
	*rank = place - set.emptied;
	return true;
}

/* The old stripe whose row a new one takes. */
static u64 bdr_before(const struct bdr_gen *g, u64 stripe)
{
	u64 number, rank;

	if (stripe < g->kept) {
		number = xs_divide(stripe, &g->old_width, &rank);
		return bdr_kept(bdr_set(g, number), rank);
	}
	number = xs_divide(stripe - g->kept, &g->added, &rank);
	return bdr_emptied(bdr_set(g, number), rank);
}

/* The disk of slot 0 in an emptied stripe, or in one of generation 0. */
static unsigned int bdr_rotation(const struct bdr_gen *g, u64 stripe)
{
	return xs_rotation(stripe - g->kept, g->disks.value - g->width.value, &g->disks);
}

/*
 * In a kept stripe, each new disk gets the slot of its own number, except that
 * parity j trades places with slot deal + j if that is a new one.  Returns the
 * slot with which @slot trades, or @slot.
 */
static unsigned int bdr_partner(const struct bdr_gen *g, u64 stripe, unsigned int slot)
{
	unsigned int disks = g->disks.value, parities = disks - g->width.value, other;

	if (slot < parities) {
		other = xs_wrap(xs_deal(stripe, &g->disks) + slot, disks);
		return other >= g->old_disks ? other : slot;
	}
	if (slot < g->old_disks)
		return slot;
	other = xs_wrap(slot + disks - xs_deal(stripe, &g->disks), disks);
	return other < parities ? other : slot;
}

/* Follows a stripe back to its row, and a slot back to where it got its disk. */
static void bdr_place(const struct xs_geometry *geo, unsigned int gen, u64 stripe,
		      unsigned int slot, struct xs_cell *cell)
{
	const struct bdr_gen *g = bdr_gen(geo, gen);

	for (; stripe < g->kept; g = bdr_gen(geo, --gen)) {
		slot = bdr_partner(g, stripe, slot);
		if (slot >= g->old_disks)
			break;
		stripe = bdr_before(g, stripe);
	}
	if (stripe < g->kept)
		cell->disk = slot;
	else
		cell->disk = xs_wrap(bdr_rotation(g, stripe) + slot, g->disks.value);
	for (; gen; gen--)
		stripe = bdr_before(bdr_gen(geo, gen), stripe);
	cell->row = stripe;
}

/* The @n-th new slot among the kept stripes of a set. */
static void bdr_new_slot(const struct bdr_gen *g, u64 number, unsigned int n, struct xs_cell *cell)
{
	u64 rank;

	cell->stripe = number * g->old_width.value + xs_divide(n, &g->added, &rank);
	cell->slot = g->old_disks + rank;
}

static void bdr_locate(const struct xs_geometry *geo, unsigned int gen, u64 chunk,
		       struct xs_cell *cell)
{
	unsigned int parities = geo->layout->redundancy, i = 0, rank;
	const struct bdr_gen *g;
	u64 number, column;

	while (chunk >= geo->gen[i].chunks)
		i++;
	g = bdr_gen(geo, i);
	chunk -= xs_first_chunk(geo, i);
	if (chunk < g->spare) {
		bdr_new_slot(g, g->full_sets, g->last_emptied * g->old_width.value + chunk, cell);
	} else {
		cell->stripe = g->kept + xs_divide(chunk - g->spare, &g->width, &column);
		cell->slot = parities + column;
	}

	while (i < gen) {
		g = bdr_gen(geo, ++i);
		if (bdr_fate(g, cell->stripe, &number, &rank))
			cell->stripe = number * g->old_width.value + rank;
		else
			bdr_new_slot(g, number, rank * g->old_width.value + cell->slot - parities,
				     cell);
	}
	bdr_place(geo, gen, cell->stripe, cell->slot, cell);
}

/* Follows a data slot back to the generation that filled it. */
static u64 bdr_chunk(const struct xs_geometry *geo, unsigned int gen, u64 stripe, unsigned int slot)
{
	unsigned int parities = geo->layout->redundancy;
	const struct bdr_gen *g = bdr_gen(geo, gen);

	for (; stripe < g->kept; g = bdr_gen(geo, --gen)) {
		u64 rank, n, column;
		struct bdr_set set = bdr_set(g, xs_divide(stripe, &g->old_width, &rank));

		if (slot < g->old_disks) {
			stripe = bdr_kept(set, rank);
			continue;
		}
		n = rank * g->added.value + slot - g->old_disks;
		rank = xs_divide(n, &g->old_width, &column);
		if (rank >= set.emptied)
			return xs_first_chunk(geo, gen) + n - set.emptied * g->old_width.value;
		stripe = bdr_emptied(set, rank);
		slot = parities + column;
	}
	return xs_first_chunk(geo, gen) + g->spare + (stripe - g->kept) * g->width.value +
	       slot - parities;
}

static bool bdr_slot_cell(const struct xs_geometry *geo, unsigned int gen, u64 stripe,
			  unsigned int slot, struct xs_cell *cell)
{
	bdr_place(geo, gen, stripe, slot, cell);
	if (slot >= geo->layout->redundancy)
		cell->chunk = bdr_chunk(geo, gen, stripe, slot);
	return true;
}

static bool bdr_cell_slot(const struct xs_geometry *geo, unsigned int gen, unsigned int disk,
			  u64 row, u64 *stripe, unsigned int *slot)
{
	unsigned int i, rank;
	u64 number;

	*stripe = row;
	*slot = disk;
	for (i = 0; i <= gen; i++) {
		const struct bdr_gen *g = bdr_gen(geo, i);
		unsigned int disks = g->disks.value;

		if (i && bdr_fate(g, *stripe, &number, &rank)) {
			*stripe = number * g->old_width.value + rank;
			if (disk < disks)
				*slot = bdr_partner(g, *stripe, *slot);
			continue;
		}
		if (i)
			*stripe = g->kept + number * g->added.value + rank;
		if (disk < disks)
			*slot = xs_wrap(disk + disks - bdr_rotation(g, *stripe), disks);
	}
	return true;
}

static struct xs_progress bdr_progress(const struct xs_geometry *geo, unsigned int gen,
				       u64 boundary)
{
	const struct bdr_gen *g = bdr_gen(geo, gen);

	return (struct xs_progress){ min(boundary * g->width.value, geo->rows),
				     min(boundary * g->old_width.value, g->kept), false };
}

/* How many of the chunks that a generation added lie in stripes before @stripe. */
static u64 bdr_added_before(const struct bdr_gen *g, u64 stripe)
{
	if (stripe >= g->kept)
		return g->spare + (stripe - g->kept) * g->width.value;
	return g->spare - min_t(u64, (g->kept - stripe) * g->added.value, g->spare);
}

/* The least range of old stripes that holds the old chunks of a kept stripe. */
static struct xs_range bdr_sources(const struct bdr_gen *g, u64 stripe)
{
	u64 rank, first, last, rest;
	struct bdr_set set = bdr_set(g, xs_divide(stripe, &g->old_width, &rank));
	u64 base = bdr_kept(set, rank);

	if (!set.emptied)
		return (struct xs_range){ base, base + 1 };
	first = xs_divide(rank * g->added.value, &g->old_width, &rest);
	last = xs_divide((rank + 1) * g->added.value - 1, &g->old_width, &rest);
	first = bdr_emptied(set, min_t(u64, first, set.emptied - 1));
	last = bdr_emptied(set, min_t(u64, last, set.emptied - 1));
	return (struct xs_range){ min(base, first), max(base, last) + 1 };
}

static void bdr_spans(const struct xs_geometry *geo, unsigned int gen, struct xs_range stripes,
		      struct xs_range *spans)
{
	do {
		const struct bdr_gen *g = bdr_gen(geo, gen);

		spans[gen].start = xs_first_chunk(geo, gen) + bdr_added_before(g, stripes.start);
		spans[gen].end = xs_first_chunk(geo, gen) + bdr_added_before(g, stripes.end);
		stripes.end = min(stripes.end, g->kept);
		if (stripes.start >= stripes.end) {
			stripes = (struct xs_range){ 0, 0 };
			continue;
		}
		stripes.start = bdr_sources(g, stripes.start).start;
		stripes.end = bdr_sources(g, stripes.end - 1).end;
	} while (gen--);
}

static u64 bdr_base(const struct xs_geometry *geo, unsigned int gen, u64 stripe)
{
	const struct bdr_gen *g = bdr_gen(geo, gen);

	return stripe < g->kept ? bdr_before(g, stripe) : XS_NO_STRIPE;
}

/* Cells of the set's first emptied row.  A short set may have none. */
static unsigned int bdr_vacated(const struct xs_geometry *geo, unsigned int gen, u64 step,
				struct xs_cell *cells, unsigned int nr)
{
	const struct bdr_gen *g = bdr_gen(geo, gen);
	unsigned int slot;

	if (!bdr_set(g, step).emptied)
		return 0;
	for (slot = 0; slot < nr && slot < g->disks.value; slot++)
		bdr_place(geo, gen, g->kept + step * g->added.value, slot, &cells[slot]);
	return slot;
}

/* The old parity cells of the kept stripes, which receive new parity or moved chunks. */
static struct xs_overwrites bdr_overwrites(const struct xs_layout *layout, unsigned int old_disks,
					   unsigned int disks)
{
	unsigned int kept = old_disks - layout->redundancy;

	return (struct xs_overwrites){ kept, kept * layout->redundancy, true };
}

const struct xs_scheme_ops xs_bdr_ops = {
	.setup = bdr_setup,
	.locate = bdr_locate,
	.slot_cell = bdr_slot_cell,
	.cell_slot = bdr_cell_slot,
	.progress = bdr_progress,
	.spans = bdr_spans,
	.base = bdr_base,
	.vacated = bdr_vacated,
	.overwrites = bdr_overwrites,
};
