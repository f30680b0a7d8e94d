// SPDX-License-Identifier: GPL-2.0
/*
 * STAR (Huang and Xu) and Triple-Star (Wang, Li and Zhong), with the prime fixed
 * at 257 so that a block is one column of a code word.  A stripe is one row of
 * cells, and a disk that is not there yet is a column of zeros.
 *
 * In the terms of ring.h, with d[j] the data in slot parities + j, a parity of
 * slope s is the XOR of x^(s * j) * d[j]:
 *
 *			slot 0	slot 1	slot 2
 *	STAR		0	1	-1
 *	Triple-Star	0	-1	1
 *
 * STAR stores the form whose last coefficient is zero.  Triple-Star counts the
 * row parity as column -1 of the other two.  Their coefficients then total zero,
 * and it drops the last.  Its first two parities alone are RDP, and its first
 * is RAID-5.
 */
#include "code-ops.h"
#include "ring.h"

/* Some neighbouring columns. */
struct star_run {
	const void *const *srcs;
	unsigned int column;
	unsigned int nr;
};

struct star_work {
	/* The sums of slope -1, 0 and 1, and one more for the solver. */
	struct xs_poly polys[XS_MAX_PARITIES + 1];
	/* The data by column.  A column may come twice, so there are two layers. */
	const void *columns[2][XS_MAX_DISKS];
	struct star_run runs[2 * XS_MAX_DISKS];
	unsigned int nr_runs;
	unsigned int last_column;
	/* The block that takes the sum of slope 0: the row parity itself, if possible. */
	struct xs_symbol *row;
	const void *srcs[2 * XS_MAX_DISKS + 1];
	struct xs_buf data[XS_MAX_DISKS];
};

static_assert(sizeof(struct star_work) <= XS_CODE_SCRATCH);

static bool star_covers_row(const struct xs_shape *shape)
{
	return shape->code == &xs_triplestar;
}

static int star_slope(const struct xs_shape *shape, unsigned int parity)
{
	if (!parity)
		return 0;
	return (parity == 1) == star_covers_row(shape) ? -1 : 1;
}

static struct xs_symbol *star_sum(struct star_work *work, int slope)
{
	return xs_coefficients(&work->polys[slope + 1]);
}

static void star_measure(struct xs_shape *shape, unsigned int redundancy)
{
	shape->slots = shape->disks;
	shape->parities = redundancy;
}

static unsigned int star_covers(const struct xs_shape *shape, unsigned int slot, u16 *parities)
{
	unsigned int i;

	for (i = 0; i < shape->parities; i++)
		parities[i] = i;
	return i;
}

static unsigned int star_chain(const struct xs_shape *shape, unsigned int parity, u16 *slots)
{
	unsigned int i;

	for (i = 0; i + shape->parities < shape->slots; i++)
		slots[i] = i + shape->parities;
	return i;
}

static void star_find_runs(struct star_work *work, const struct xs_shape *shape,
			   const struct xs_buf *data, unsigned int nr_data)
{
	unsigned int layer, start, end, i;

	memset(work->columns, 0, sizeof(work->columns));
	work->last_column = 0;
	for (i = 0; i < nr_data; i++) {
		unsigned int column = data[i].slot - shape->parities;

		work->columns[!!work->columns[0][column]][column] = data[i].data;
		work->last_column = max(work->last_column, column);
	}

	work->nr_runs = 0;
	for (layer = 0; layer < 2; layer++) {
		const void *const *columns = work->columns[layer];

		for (start = 0; start <= work->last_column; start = end + 1) {
			for (end = start; end <= work->last_column && columns[end]; end++)
				;
			if (end > start)
				work->runs[work->nr_runs++] =
					(struct star_run){ columns + start, start, end - start };
		}
	}
}

static void star_clear(const struct xs_xor *xor, struct xs_symbol *start, struct xs_symbol *end)
{
	xor->sum(start, NULL, 0, 0, (end - start) * XS_SYMBOL, (struct xs_symbol){});
}

/* Clears the part of @start to @end that the block at @block does not cover. */
static void star_clear_around(const struct xs_xor *xor, struct xs_symbol *start,
			      struct xs_symbol *block, struct xs_symbol *end)
{
	star_clear(xor, start, block);
	star_clear(xor, block + XS_BLOCK_SYMBOLS, end);
}

/*
 * Adds up the data blocks at @offset along the slopes 0 and -1, and with @both
 * along 1.  The diagonals first run straight on into the margins.
 */
static void star_add_up(const struct xs_xor *xor, struct star_work *work, size_t offset, bool both)
{
	struct xs_symbol *up = star_sum(work, -1), *down = star_sum(work, 1);
	unsigned int last = work->last_column, i, done, nr;
	struct xs_fan fan = { .row = work->row };

	if (!work->nr_runs) {
		star_clear(xor, fan.row, fan.row + XS_BLOCK_SYMBOLS);
		star_clear(xor, up, up + XS_PRIME);
		star_clear(xor, down, down + XS_PRIME);
		return;
	}

	for (i = 0; i < work->nr_runs; i++) {
		const struct star_run *run = &work->runs[i];

		for (done = 0; done < run->nr; done += nr) {
			bool first = !i && !done;

			nr = min(run->nr - done, xor->fan_width);
			fan.rising = up - (run->column + done + nr - 1);
			fan.falling = both ? down + run->column + done : NULL;
			if (first)
				star_clear_around(xor, up - last, fan.rising, up + XS_PRIME);
			if (first && both)
				star_clear_around(xor, down, fan.falling, down + XS_PRIME + last);
			xor->fan(&fan, run->srcs + done, nr, offset, first);
		}
	}

	xs_ring_add(xor, up + XS_PRIME - last, up - last, last);
	if (both)
		xs_ring_add(xor, down, down + XS_PRIME, last);
}

/* Turns the sums into a block of one parity. */
static void star_finish(const struct xs_xor *xor, struct star_work *work,
			const struct xs_shape *shape, unsigned int parity, void *block, bool add)
{
	int slope = star_slope(shape, parity);
	const struct xs_symbol *sum = slope ? star_sum(work, slope) : work->row;
	const void *srcs[3] = { sum, block };
	const size_t most = XS_BLOCK - XS_SYMBOL;
	unsigned int nr = 1 + add;
	struct xs_symbol zero = {};

	if (!slope) {
		if (block != sum)
			xor->sum(block, srcs, nr, 0, XS_BLOCK, zero);
	} else if (!star_covers_row(shape)) {
		xor->sum(block, srcs, nr, 0, XS_BLOCK, sum[XS_BLOCK_SYMBOLS]);
	} else {
		/* The row parity, shifted by one, reaches all symbols but the one at an end. */
		srcs[nr] = work->row + slope;
		xor->sum(block, srcs, nr, slope < 0 ? 0 : most, XS_SYMBOL, zero);
		xor->sum(block, srcs, nr + 1, slope < 0 ? XS_SYMBOL : 0, most, zero);
	}
}

static void star_encode_row(struct star_work *work, const struct xs_buf *data,
			    unsigned int nr_data, void *parity, size_t len, bool add)
{
	unsigned int i;

	for (i = 0; i < nr_data; i++)
		work->srcs[i] = data[i].data;
	work->srcs[i] = parity;
	xs_xor_blocks(parity, work->srcs, nr_data + add, 0, len);
}

static void star_encode(const struct xs_shape *shape, const struct xs_buf *data,
			unsigned int nr_data, const struct xs_buf *parity, unsigned int nr_parity,
			size_t len, bool add, void *scratch)
{
	struct star_work *work = scratch;
	const struct star_run *run = work->runs;
	bool both = false, rdp;
	void *row = NULL;
	unsigned int i;
	size_t at;

	if (nr_parity == 1 && !parity->slot) {
		star_encode_row(work, data, nr_data, parity->data, len, add);
		return;
	}

	star_find_runs(work, shape, data, nr_data);
	for (i = 0; i < nr_parity; i++) {
		both |= star_slope(shape, parity[i].slot) > 0;
		if (!parity[i].slot && !add)
			row = parity[i].data;
	}
	rdp = row && nr_parity == 2 && !both && star_covers_row(shape) && work->nr_runs == 1 &&
	      !run->column;

	for (at = 0; at < len; at += XS_BLOCK) {
		const struct xs_xor *xor = xs_xor_begin();

		if (rdp && xor->rdp && run->nr <= xor->fan_width) {
			xor->rdp(row, parity[!parity->slot].data, run->srcs, run->nr, at);
		} else {
			work->row = row ? row + at : star_sum(work, 0);
			star_add_up(xor, work, at, both);
			for (i = 0; i < nr_parity; i++)
				star_finish(xor, work, shape, parity[i].slot, parity[i].data + at,
					    add);
		}
		xs_xor_end(xor);
	}
}

/*
 * Any parities will do, one for each lost data slot, and the row parity is the
 * cheapest.  The recipe pairs those up, then pairs each wanted parity with itself.
 */
static int star_recipe(const struct xs_shape *shape, const unsigned long *lost,
		       const unsigned long *want, struct xs_recipe *recipe, void *scratch)
{
	unsigned int slot, parity = 0;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		__set_bit(slot, recipe->uses);
		if (!test_bit(slot, lost))
			continue;
		while (parity < shape->parities && test_bit(parity, lost))
			parity++;
		if (parity == shape->parities)
			return -EIO;
		__set_bit(parity, recipe->uses);
		recipe->steps[recipe->nr_steps++] = (struct xs_recipe_step){ slot, parity++ };
	}
	for_each_set_bit(slot, want, shape->parities) {
		__set_bit(slot, recipe->uses);
		recipe->steps[recipe->nr_steps++] = (struct xs_recipe_step){ slot, slot };
	}
	return 0;
}

/* The equations for the lost data of a stripe, by ascending slope. */
struct star_system {
	unsigned int nr;
	int slopes[XS_MAX_PARITIES];
	const void *parities[XS_MAX_PARITIES];	/* NULL for zeros */
	const void *row;			/* the row parity, if it is a known column */
	int columns[XS_MAX_PARITIES];		/* the unknowns */
	void *cells[XS_MAX_PARITIES];		/* where they go; may be NULL */
};

static void star_add_equation(struct star_system *system, int slope, const void *parity,
			      int column, void *cell)
{
	unsigned int i = system->nr++;

	system->columns[i] = column;
	system->cells[i] = cell;
	for (; i && system->slopes[i - 1] > slope; i--) {
		system->slopes[i] = system->slopes[i - 1];
		system->parities[i] = system->parities[i - 1];
	}
	system->slopes[i] = slope;
	system->parities[i] = parity;
}

/* Completes a sum over the known data to the sum over the unknowns. */
static struct xs_symbol *star_syndrome(const struct xs_xor *xor, struct star_work *work,
				       const struct xs_shape *shape,
				       const struct star_system *system, unsigned int i, size_t at)
{
	int slope = system->slopes[i];
	struct xs_symbol *sum = star_sum(work, slope), dropped;

	if (slope && system->row)
		xs_ring_add_rotated(xor, sum, system->row + at, XS_BLOCK_SYMBOLS, -slope);
	if (!system->parities[i])
		return sum;
	xs_ring_add(xor, sum, system->parities[i] + at, XS_BLOCK_SYMBOLS);
	if (slope && star_covers_row(shape)) {
		dropped = xs_ring_total(system->parities[i] + at, XS_BLOCK_SYMBOLS);
		xs_ring_add(xor, sum + XS_BLOCK_SYMBOLS, &dropped, 1);
	}
	return sum;
}

/* Any choice among the three slopes is evenly spaced, which makes the system Vandermonde's. */
static void star_solve(struct star_work *work, const struct xs_shape *shape,
		       const struct star_system *system, size_t len)
{
	struct xs_symbol *sums[XS_MAX_PARITIES + 1];
	unsigned int nr = system->nr, i;
	int powers[XS_MAX_PARITIES];
	size_t at;

	for (i = 0; i < nr; i++)
		powers[i] = (system->slopes[nr > 1] - system->slopes[0]) * system->columns[i];
	for (at = 0; at < len; at += XS_BLOCK) {
		const struct xs_xor *xor = xs_xor_begin();

		work->row = star_sum(work, 0);
		work->row[XS_BLOCK_SYMBOLS] = (struct xs_symbol){};
		star_add_up(xor, work, at, system->slopes[nr - 1] > 0);
		for (i = 0; i < nr; i++)
			sums[i] = star_syndrome(xor, work, shape, system, i, at);
		sums[nr] = xs_coefficients(&work->polys[XS_MAX_PARITIES]);
		xs_ring_solve(xor, sums, powers, nr);
		for (i = 0; i < nr; i++)
			if (system->cells[i])
				xs_ring_store(xor, system->cells[i] + at, sums[i],
					      -system->slopes[0] * system->columns[i]);
		xs_xor_end(xor);
	}
}

/* Lists the data in @work, but for zeros and the slots of the first @nr steps. */
static unsigned int star_list_data(struct star_work *work, const struct xs_shape *shape,
				   void *const *cells, const struct xs_recipe_step *steps,
				   unsigned int nr)
{
	unsigned int count = 0, i = 0, slot;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		if (i < nr && steps[i].slot == slot)
			i++;
		else if (cells[slot])
			work->data[count++] = (struct xs_buf){ cells[slot], slot };
	}
	return count;
}

static void star_decode_data(struct star_work *work, const struct xs_shape *shape,
			     const struct xs_recipe_step *steps, unsigned int nr,
			     void *const *cells, size_t len)
{
	unsigned int known = star_list_data(work, shape, cells, steps, nr), i;
	struct star_system system = {};

	if (nr == 1 && !steps->parity) {
		if (cells[0])
			work->data[known++].data = cells[0];
		star_encode_row(work, work->data, known, cells[steps->slot], len, false);
		return;
	}

	for (i = 0; i < nr; i++)
		star_add_equation(&system, star_slope(shape, steps[i].parity),
				  cells[steps[i].parity], steps[i].slot - shape->parities,
				  cells[steps[i].slot]);
	/* A lost row parity is one more unknown column, and a row totals zero. */
	if (star_covers_row(shape) && steps->parity)
		star_add_equation(&system, 0, NULL, -1, NULL);
	else if (star_covers_row(shape))
		system.row = cells[0];
	star_find_runs(work, shape, work->data, known);
	star_solve(work, shape, &system, len);
}

static void star_decode(const struct xs_shape *shape, const struct xs_recipe *recipe,
			void *const *cells, size_t len, void *scratch)
{
	const struct xs_recipe_step *steps = recipe->steps;
	struct xs_buf parity[XS_MAX_PARITIES];
	struct star_work *work = scratch;
	unsigned int nr_parity = 0, i;

	for (i = 0; i < recipe->nr_steps; i++) {
		unsigned int slot = steps[i].slot;

		if (slot < shape->parities)
			parity[nr_parity++] = (struct xs_buf){ cells[slot], slot };
	}
	if (nr_parity < recipe->nr_steps)
		star_decode_data(work, shape, steps, recipe->nr_steps - nr_parity, cells, len);
	if (nr_parity)
		star_encode(shape, work->data, star_list_data(work, shape, cells, steps, 0), parity,
			    nr_parity, len, false, work);
}

const struct xs_code xs_triplestar = {
	.measure = star_measure,
	.covers = star_covers,
	.chain = star_chain,
	.encode = star_encode,
	.find_recipe = star_recipe,
	.decode = star_decode,
};

const struct xs_code xs_star = {
	.measure = star_measure,
	.covers = star_covers,
	.chain = star_chain,
	.encode = star_encode,
	.find_recipe = star_recipe,
	.decode = star_decode,
};
