// SPDX-License-Identifier: GPL-2.0
/* What a write changes in one stripe, and how its parity follows.  write.c has the rules. */

#include "io.h"

/* Neighbouring blocks of one cell that get new content. */
struct run {
	struct run *next;
	unsigned int slot;
	struct xs_band band;
	void *buf;		/* NULL if the cell becomes blank */
};

/* The write to one stripe that is being prepared. */
struct xs_write {
	struct xs_workset *work;
	struct xs_stripe *stripe;
	struct run *runs;
	bool clears;
	DECLARE_BITMAP(written, XS_MAX_SLOTS);
	DECLARE_BITMAP(cleared, XS_MAX_SLOTS);
	DECLARE_BITMAP(needed, XS_MAX_PARITY_SLOTS);	/* parities that get new content */
	DECLARE_BITMAP(begun, XS_MAX_PARITY_SLOTS);
	void *fresh[XS_MAX_PARITY_SLOTS];		/* begun ones that were blank */

	/* In the band at hand: */
	DECLARE_BITMAP(parities, XS_MAX_PARITY_SLOTS);
	DECLARE_BITMAP(others, XS_MAX_SLOTS);		/* their data that stays */
};

struct xs_write *xs_write_create(void)
{
	return xs_alloc(sizeof(struct xs_write));
}

static struct xs_band whole_cell(const struct xs_io *io)
{
	return (struct xs_band){ 0, xs_chunk_blocks(io->sb) };
}

static void add_run(struct xs_write *write, unsigned int slot, struct xs_band band, void *buf)
{
	struct run *run = xs_work_take(write->work, sizeof(*run));

	if (run) {
		*run = (struct run){ write->runs, slot, band, buf };
		write->runs = run;
	}
}

/* How many pieces leave no gap of @gap-aligned bytes between them; @end is where they end. */
static unsigned int joined(const struct xs_piece *pieces, unsigned int nr, u32 gap, u32 *end)
{
	unsigned int i;

	*end = pieces->offset;
	for (i = 0; i < nr && round_down(pieces[i].offset, gap) <= round_up(*end, gap); i++)
		*end = max(*end, pieces[i].offset + pieces[i].bytes);
	return i;
}

/* Fetches the blocks that pieces cover only in part.  @buf is block @start of the cell. */
static void fetch_edges(struct xs_write *write, const struct xs_piece *pieces, unsigned int nr,
			u32 start, void *buf)
{
	unsigned int i, edge;
	u32 edges[2];

	for (i = 0; i < nr;) {
		edges[0] = pieces[i].offset;
		i += joined(&pieces[i], nr - i, 1, &edges[1]);
		for (edge = 0; edge < 2; edge++)
			if (edges[edge] % XS_BLOCK)
				xs_work_fetch(write->work, &pieces->cell,
					      (struct xs_band){ edges[edge] / XS_BLOCK, 1 },
					      buf + (edges[edge] / XS_BLOCK - start) * XS_BLOCK);
	}
}

/* Prepares the pieces of a cell that is to hold data.  @whole is its buffer if it was blank. */
static void prepare_runs(struct xs_write *write, struct xs_piece *pieces, unsigned int nr,
			 void *whole)
{
	bool logged = write->stripe->io->members->logs_cells;
	struct xs_workset *work = write->work;

	while (nr) {
		u32 end;
		unsigned int i, count = joined(pieces, nr, XS_BLOCK, &end);
		struct xs_band band = xs_band_of(pieces->offset, end);
		void *buf = whole ? whole + band.start * XS_BLOCK :
				    xs_work_blocks(work, band.blocks, logged);

		if (!buf)
			return;
		add_run(write, pieces->cell.slot, band, buf);
		if (!whole) {
			fetch_edges(write, pieces, count, band.start, buf);
			xs_work_store(work, &pieces->cell, band, buf, logged);
		}
		for (i = 0; i < count; i++)
			pieces[i].buf = buf + pieces[i].offset - band.start * XS_BLOCK;
		pieces += count;
		nr -= count;
	}
}

static void prepare_cell(struct xs_write *write, struct xs_piece *pieces, unsigned int nr)
{
	struct xs_io *io = write->stripe->io;
	const struct xs_cell *cell = &pieces->cell;
	bool blank = xs_stripe_blank(write->stripe, cell->slot), zeros = true, covered;
	struct xs_workset *work = write->work;
	void *whole = NULL;
	unsigned int i;
	u32 end;

	for (i = 0; i < nr; i++) {
		pieces[i].buf = NULL;
		zeros &= pieces[i].req->op == XS_REQ_ZERO;
	}
	joined(pieces, nr, 1, &end);
	covered = !pieces->offset && end == io->sb->chunk_size;

	if (zeros && blank)
		return;
	if (zeros && covered) {
		write->clears = true;
		__set_bit(cell->slot, write->cleared);
		add_run(write, cell->slot, whole_cell(io), NULL);
		xs_work_op(work, XS_OP_CLEAR, cell);
		return;
	}

	if (blank) {
		whole = xs_work_blocks(work, xs_chunk_blocks(io->sb), false);
		if (!whole)
			return;
		if (!covered)
			memset(whole, 0, io->sb->chunk_size);
		xs_work_op(work, XS_OP_SET, cell);
		xs_work_store(work, cell, whole_cell(io), whole, false);
	}
	__set_bit(cell->slot, write->written);
	prepare_runs(write, pieces, nr, whole);
}

static bool becomes_blank(struct xs_write *write, unsigned int parity)
{
	u16 chain[XS_MAX_DISKS];
	unsigned int i, nr = xs_chain(write->stripe->shape, parity, chain);

	for (i = 0; i < nr; i++)
		if (test_bit(chain[i], write->written) ||
		    (!test_bit(chain[i], write->cleared) &&
		     !xs_stripe_blank(write->stripe, chain[i])))
			return false;
	return true;
}

static bool in_band(const struct run *run, struct xs_band band)
{
	return band.start >= run->band.start && band.start < run->band.start + run->band.blocks;
}

/* Collects the parities that depend on the runs in @band, or on any run. */
static void find_parities(struct xs_write *write, const struct xs_band *band, unsigned long *found)
{
	u16 parities[XS_MAX_PARITIES];
	const struct run *run;
	unsigned int i, nr;

	bitmap_zero(found, XS_MAX_PARITY_SLOTS);
	for (run = write->runs; run; run = run->next) {
		if (band && !in_band(run, *band))
			continue;
		nr = xs_covers(write->stripe->shape, run->slot, parities);
		for (i = 0; i < nr; i++)
			__set_bit(parities[i], found);
	}
}

static void find_needed(struct xs_write *write)
{
	struct xs_stripe *stripe = write->stripe;
	unsigned int slot;

	find_parities(write, NULL, write->needed);
	for_each_set_bit(slot, write->needed, stripe->shape->parities)
		if (!xs_holder(stripe->io->members, xs_stripe_slot(stripe, slot)->disk,
			       stripe->id) ||
		    (write->clears && becomes_blank(write, slot)))
			__clear_bit(slot, write->needed);
}

/*
 * Parity follows either from the old data and the old parity, or afresh from the
 * data that stays.  Returns whether the second way reads less, and decodes nothing.
 */
static bool better_afresh(struct xs_write *write, struct xs_band band)
{
	struct xs_stripe *stripe = write->stripe;
	unsigned int slot, to_update = 0;
	const struct run *run;

	bitmap_zero(write->others, stripe->shape->slots);
	for_each_set_bit(slot, write->parities, stripe->shape->parities) {
		to_update += !xs_stripe_blank(stripe, slot);
		xs_add_chain(stripe->shape, slot, write->others);
	}
	for (run = write->runs; run; run = run->next) {
		if (in_band(run, band)) {
			to_update += !xs_stripe_blank(stripe, run->slot);
			__clear_bit(run->slot, write->others);
		}
	}

	if (!to_update) {
		bitmap_zero(write->others, stripe->shape->slots);
		return true;
	}
	if (bitmap_weight(write->others, stripe->shape->slots) > to_update)
		return false;
	for_each_set_bit(slot, write->others, stripe->shape->slots)
		if (xs_stripe_lost(stripe, slot))
			return false;
	return true;
}

static void add_old_data(struct xs_write *write, struct xs_sum *sum, unsigned int slot,
			 struct xs_band band)
{
	void *buf;

	if (xs_stripe_blank(write->stripe, slot))
		return;
	buf = xs_work_blocks(write->work, band.blocks, false);
	xs_work_fetch(write->work, xs_stripe_slot(write->stripe, slot), band, buf);
	xs_sum_data(sum, slot, buf);
}

static void add_parity(struct xs_write *write, struct xs_sum *sum, unsigned int slot,
		       struct xs_band band)
{
	const struct xs_cell *cell = xs_stripe_slot(write->stripe, slot);
	struct xs_io *io = write->stripe->io;
	struct xs_band whole = whole_cell(io);
	struct xs_workset *work = write->work;
	void *buf;

	if (!xs_stripe_blank(write->stripe, slot)) {
		buf = xs_work_blocks(work, band.blocks, io->members->logs_cells);
		if (sum->add)
			xs_work_fetch(work, cell, band, buf);
		xs_work_store(work, cell, band, buf, io->members->logs_cells);
		xs_sum_parity(sum, slot, buf);
		return;
	}

	if (!test_bit(slot, write->begun)) {
		buf = xs_work_blocks(work, whole.blocks, false);
		if (!buf)
			return;
		if (sum->add || band.blocks < whole.blocks)
			memset(buf, 0, io->sb->chunk_size);
		xs_work_store(work, cell, whole, buf, false);
		write->fresh[slot] = buf;
		__set_bit(slot, write->begun);
	}
	xs_sum_parity(sum, slot, write->fresh[slot] + band.start * XS_BLOCK);
}

static void prepare_band(struct xs_write *write, struct xs_band band, unsigned int nr_runs)
{
	const struct xs_shape *shape = write->stripe->shape;
	const struct run *run;
	struct xs_sum *sum;
	unsigned int slot;
	bool afresh;

	find_parities(write, &band, write->parities);
	if (!bitmap_and(write->parities, write->parities, write->needed, XS_MAX_PARITY_SLOTS))
		return;

	afresh = better_afresh(write, band);
	sum = xs_work_sum(write->work, shape, band,
			  nr_runs + (afresh ? bitmap_weight(write->others, shape->slots) : nr_runs),
			  !afresh);
	if (!sum)
		return;

	for (run = write->runs; run; run = run->next) {
		if (!in_band(run, band))
			continue;
		if (run->buf)
			xs_sum_data(sum, run->slot,
				    run->buf + (band.start - run->band.start) * XS_BLOCK);
		if (!afresh)
			add_old_data(write, sum, run->slot, band);
	}
	if (afresh)
		for_each_set_bit(slot, write->others, shape->slots)
			add_old_data(write, sum, slot, band);
	for_each_set_bit(slot, write->parities, shape->parities)
		add_parity(write, sum, slot, band);
}

/* Cuts the stripe wherever a run starts or ends, so that a band has the same runs throughout. */
static void prepare_bands(struct xs_write *write)
{
	u32 start, end, blocks = xs_chunk_blocks(write->stripe->io->sb);

	for (start = 0; start < blocks && !write->work->full; start = end) {
		unsigned int nr_runs = 0;
		const struct run *run;

		end = blocks;
		for (run = write->runs; run; run = run->next) {
			if (run->band.start > start) {
				end = min(end, run->band.start);
			} else if (run->band.start + run->band.blocks > start) {
				end = min(end, run->band.start + run->band.blocks);
				nr_runs++;
			}
		}
		if (nr_runs)
			prepare_band(write, (struct xs_band){ start, end - start }, nr_runs);
	}
}

int xs_prepare_write(struct xs_worker *worker, struct xs_piece *pieces, unsigned int nr)
{
	struct xs_write *write = worker->write;
	struct xs_stripe *stripe = worker->stripe;
	struct xs_workset *work = &worker->work;
	unsigned int first, next;
	struct xs_mark mark;
	int r;

	xs_work_mark(work, &mark);
	xs_stripe_open(stripe, &work->view, pieces->cell.stripe);
	stripe->avoid = work->avoid;
	write->work = work;
	write->stripe = stripe;
	write->runs = NULL;
	write->clears = false;
	bitmap_zero(write->written, stripe->shape->slots);
	bitmap_zero(write->cleared, stripe->shape->slots);
	bitmap_zero(write->begun, XS_MAX_PARITY_SLOTS);

	for (first = 0; first < nr && !work->full; first = next) {
		next = first + 1;
		while (next < nr && pieces[next].cell.chunk == pieces[first].cell.chunk)
			next++;
		prepare_cell(write, pieces + first, next - first);
	}
	find_needed(write);
	prepare_bands(write);

	r = stripe->error ?: work->full ? -ENOSPC : 0;
	if (r)
		xs_work_undo(work, &mark);
	return r;
}
