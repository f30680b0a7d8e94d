// SPDX-License-Identifier: GPL-2.0
/*
 * Writes and discards.
 *
 * A blank cell counts as zeros whatever it holds, so it is written whole, straight
 * to its place, and flushed; the transaction that sets its bit makes it count.
 * Cells that count already change in that same transaction.  In bitmap mode those
 * go straight to their places too, once the dirty map covers them.
 *
 * Parity is computed from our own copy of the data, since the owner of a page may
 * change it at any time.
 */

#include "array.h"
#include "salvage.h"

/* Neighbouring blocks of one cell that get new content. */
struct run {
	struct run *next;
	unsigned int slot;
	struct xs_band band;
	void *buf;		/* NULL if the cell becomes blank */
};

/* The write to one stripe that is being planned. */
struct xs_write {
	struct xs_plan *plan;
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

static struct xs_band whole_cell(const struct xs_array *array)
{
	return (struct xs_band){ 0, xs_chunk_blocks(&array->sb) };
}

static void add_run(struct xs_write *write, unsigned int slot, struct xs_band band, void *buf)
{
	struct run *run = xs_plan_take(write->plan, sizeof(*run));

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
				xs_plan_fetch(write->plan, &pieces->cell,
					      (struct xs_band){ edges[edge] / XS_BLOCK, 1 },
					      buf + (edges[edge] / XS_BLOCK - start) * XS_BLOCK);
	}
}

/* Plans the pieces of a cell that is to hold data.  @whole is its buffer if it was blank. */
static void plan_runs(struct xs_write *write, struct xs_piece *pieces, unsigned int nr, void *whole)
{
	bool logged = write->stripe->array->logs_cells;
	struct xs_plan *plan = write->plan;

	while (nr) {
		u32 end;
		unsigned int i, count = joined(pieces, nr, XS_BLOCK, &end);
		struct xs_band band = xs_band_of(pieces->offset, end);
		void *buf = whole ? whole + band.start * XS_BLOCK :
				    xs_plan_blocks(plan, band.blocks, logged);

		if (!buf)
			return;
		add_run(write, pieces->cell.slot, band, buf);
		if (!whole) {
			fetch_edges(write, pieces, count, band.start, buf);
			xs_plan_store(plan, &pieces->cell, band, buf, logged);
		}
		for (i = 0; i < count; i++)
			pieces[i].buf = buf + pieces[i].offset - band.start * XS_BLOCK;
		pieces += count;
		nr -= count;
	}
}

static void plan_cell(struct xs_write *write, struct xs_piece *pieces, unsigned int nr)
{
	struct xs_array *array = write->stripe->array;
	const struct xs_cell *cell = &pieces->cell;
	bool blank = xs_stripe_blank(write->stripe, cell->slot), zeros = true, covered;
	struct xs_plan *plan = write->plan;
	void *whole = NULL;
	unsigned int i;
	u32 end;

	for (i = 0; i < nr; i++) {
		pieces[i].buf = NULL;
		zeros &= pieces[i].req->op == XS_REQ_ZERO;
	}
	joined(pieces, nr, 1, &end);
	covered = !pieces->offset && end == array->sb.chunk_size;

	if (zeros && blank)
		return;
	if (zeros && covered) {
		write->clears = true;
		__set_bit(cell->slot, write->cleared);
		add_run(write, cell->slot, whole_cell(array), NULL);
		xs_plan_op(plan, XS_OP_CLEAR, cell);
		return;
	}

	if (blank) {
		whole = xs_plan_blocks(plan, xs_chunk_blocks(&array->sb), false);
		if (!whole)
			return;
		if (!covered)
			memset(whole, 0, array->sb.chunk_size);
		xs_plan_op(plan, XS_OP_SET, cell);
		xs_plan_store(plan, cell, whole_cell(array), whole, false);
	}
	__set_bit(cell->slot, write->written);
	plan_runs(write, pieces, nr, whole);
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
		if (!xs_holder(stripe->array, xs_stripe_slot(stripe, slot)->disk, stripe->id) ||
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
	buf = xs_plan_blocks(write->plan, band.blocks, false);
	xs_plan_fetch(write->plan, xs_stripe_slot(write->stripe, slot), band, buf);
	xs_sum_data(sum, slot, buf);
}

static void add_parity(struct xs_write *write, struct xs_sum *sum, unsigned int slot,
		       struct xs_band band)
{
	const struct xs_cell *cell = xs_stripe_slot(write->stripe, slot);
	struct xs_array *array = write->stripe->array;
	struct xs_band whole = whole_cell(array);
	struct xs_plan *plan = write->plan;
	void *buf;

	if (!xs_stripe_blank(write->stripe, slot)) {
		buf = xs_plan_blocks(plan, band.blocks, array->logs_cells);
		if (sum->add)
			xs_plan_fetch(plan, cell, band, buf);
		xs_plan_store(plan, cell, band, buf, array->logs_cells);
		xs_sum_parity(sum, slot, buf);
		return;
	}

	if (!test_bit(slot, write->begun)) {
		buf = xs_plan_blocks(plan, whole.blocks, false);
		if (!buf)
			return;
		if (sum->add || band.blocks < whole.blocks)
			memset(buf, 0, array->sb.chunk_size);
		xs_plan_store(plan, cell, whole, buf, false);
		write->fresh[slot] = buf;
		__set_bit(slot, write->begun);
	}
	xs_sum_parity(sum, slot, write->fresh[slot] + band.start * XS_BLOCK);
}

static void plan_band(struct xs_write *write, struct xs_band band, unsigned int nr_runs)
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
	sum = xs_plan_sum(write->plan, shape, band,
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
static void plan_bands(struct xs_write *write)
{
	u32 start, end, blocks = xs_chunk_blocks(&write->stripe->array->sb);

	for (start = 0; start < blocks && !write->plan->full; start = end) {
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
			plan_band(write, (struct xs_band){ start, end - start }, nr_runs);
	}
}

/* Adds pieces of one stripe to the plan: all of them, or with -ENOSPC or another error none. */
static int plan_stripe(struct xs_worker *worker, struct xs_piece *pieces, unsigned int nr)
{
	struct xs_write *write = worker->write;
	struct xs_stripe *stripe = worker->stripe;
	struct xs_plan *plan = &worker->plan;
	unsigned int first, next;
	struct xs_mark mark;
	int r;

	xs_plan_mark(plan, &mark);
	xs_stripe_open(stripe, &plan->view, pieces->cell.stripe);
	stripe->avoid = plan->avoid;
	write->plan = plan;
	write->stripe = stripe;
	write->runs = NULL;
	write->clears = false;
	bitmap_zero(write->written, stripe->shape->slots);
	bitmap_zero(write->cleared, stripe->shape->slots);
	bitmap_zero(write->begun, XS_MAX_PARITY_SLOTS);

	for (first = 0; first < nr && !plan->full; first = next) {
		next = first + 1;
		while (next < nr && pieces[next].cell.chunk == pieces[first].cell.chunk)
			next++;
		plan_cell(write, pieces + first, next - first);
	}
	find_needed(write);
	plan_bands(write);

	r = stripe->error ?: plan->full ? -ENOSPC : 0;
	if (r)
		xs_plan_undo(plan, &mark);
	return r;
}

static void fail_pieces(struct xs_piece *piece, const struct xs_piece *end, int error)
{
	for (; error && piece < end; piece++)
		if (!piece->failed)
			xs_piece_fail(piece, error);
}

/*
 * Plans pieces from @first on, as far as they fit, and returns the first that is left.
 * A stripe that needs care is planned alone.
 */
static struct xs_piece *fill_plan(struct xs_worker *worker, struct xs_piece *first)
{
	struct xs_piece *piece = first, *end = worker->pieces + worker->nr_pieces;

	while (piece < end && !xs_plan_ripe(&worker->plan)) {
		unsigned int all = xs_pieces_in_stripe(worker, piece), nr = all;
		int r;

		if (piece->careful && piece > first)
			break;
		if (piece->failed) {
			piece++;
			if (first->careful)
				break;
			continue;
		}
		r = plan_stripe(worker, piece, nr);
		if (r == -ENOSPC && piece > first)
			break;
		while (r == -ENOSPC && nr > 1) {
			nr = DIV_ROUND_UP(nr, 2);
			r = plan_stripe(worker, piece, nr);
		}
		fail_pieces(piece, piece + nr, r == -ENOSPC ? -EIO : r);
		piece += nr;

		/* The rest of the stripe must be planned from what this part leaves. */
		if (nr < all || first->careful)
			break;
	}
	return piece;
}

static int commit(struct xs_plan *plan)
{
	DECLARE_BITMAP(written, XS_MAX_DEVICES);
	struct xs_array *array = plan->ws->array;
	struct xs_txn *txn = plan->ws->txn;
	int r = 0;

	bitmap_zero(written, XS_MAX_DEVICES);
	if (plan->direct && array->logs_cells)
		r = xs_journal_pass_discards(array);	/* order: pass-discards */
	r = r ?: xs_plan_write_direct(plan, written);
	if (r)
		return r;

	if (xs_txn_empty(txn))
		return xs_settle(array);
	if (plan->direct)
		r = xs_flush(array, written);	/* order: flush-before-bits */
	return r ?: xs_txn_commit(txn);
}

/* Takes what has been written off the lists; off the bad list, once it is durable. */
static int heal(struct xs_array *array, const struct xs_piece *first, const struct xs_piece *end)
{
	const struct xs_piece *piece;
	bool any = false;
	int r = 0;

	for (piece = first; piece < end; piece++) {
		if (piece->failed)
			continue;
		xs_lost_remove(&array->lost, xs_piece_sectors(array, piece));
		any |= xs_bad_overlaps(array, xs_piece_sectors(array, piece));
	}
	if (!any)
		return 0;

	if (!array->logs_cells)
		r = xs_flush_all(array);	/* order: flush-before-healing */
	if (r)
		return r;

	mutex_lock(&array->members.super_lock);
	for (piece = first; piece < end; piece++)
		if (!piece->failed && xs_bad_remove(array, xs_piece_sectors(array, piece)))
			piece->req->error = -EIO;
	r = xs_super_commit(array);	/* order: healed-before-ending */
	mutex_unlock(&array->members.super_lock);
	return r;
}

static bool fetch_failed(const struct xs_plan *plan, u64 stripe)
{
	const struct xs_slice *slice;

	for (slice = plan->slices; slice; slice = slice->next)
		if (slice->stripe == stripe && slice->error)
			return true;
	return false;
}

/* Returns false, with nothing written, if some stripes turn out to need care. */
static bool run_plan(struct xs_worker *worker, struct xs_piece *first, struct xs_piece *end)
{
	struct xs_plan *plan = &worker->plan;
	struct xs_piece *piece;
	int unfetched;

	xs_fetch_start(plan);
	unfetched = xs_fetch_finish(plan);
	if (unfetched || xs_txn_prepare(plan->ws->txn)) {
		for (piece = first; piece < end; piece++)
			piece->careful = !unfetched || fetch_failed(plan, piece->cell.stripe);
		return false;
	}

	for (piece = first; piece < end; piece++)
		if (piece->buf)
			xs_piece_copy_in(piece, 0, piece->bytes);
	xs_plan_run_sums(plan);
	fail_pieces(first, end, commit(plan) ?: heal(worker->array, first, end));
	return true;
}

/* Fails the pieces that have @block, and moves them before the others.  Returns the first left. */
static struct xs_piece *fail_at(struct xs_piece *first, struct xs_piece *end, u32 block, int error)
{
	struct xs_piece *piece, failed;

	for (piece = first; piece < end; piece++) {
		if (block != U32_MAX && !xs_piece_has(piece, block))
			continue;
		xs_piece_fail(piece, error);
		failed = *piece;
		memmove(first + 1, first, (piece - first) * sizeof(*piece));
		*first++ = failed;
	}
	return first;
}

/* For the pieces of one stripe.  Returns the first that is still to be done. */
static struct xs_piece *run_carefully(struct xs_worker *worker, struct xs_piece *first,
				      struct xs_piece *end)
{
	struct xs_plan *plan = &worker->plan;
	u32 block = U32_MAX;
	int r;

	if (first->failed)
		return end;
	r = xs_txn_prepare(plan->ws->txn) ?: xs_salvage_write(plan, first, end - first, &block);
	if (r)
		return fail_at(first, end, block, r);
	fail_pieces(first, end, commit(plan) ?: heal(worker->array, first, end));
	return end;
}

/* Has the dirty map cover the coming writes. */
static int announce(struct xs_worker *worker)
{
	struct xs_array *array = worker->array;
	struct xs_txn *txn = worker->ws.txn;
	u64 last = U64_MAX;
	unsigned int i;
	int r = 0;

	xs_txn_begin(txn, false);
	for (i = 0; !r && i < worker->nr_pieces; i++) {
		u64 chunk = worker->pieces[i].cell.chunk;
		u64 region = chunk >> array->sb.areas.region_shift;

		if (region == last)
			continue;
		last = region;
		if (xs_regions_touch(array, (struct xs_range){ chunk, chunk + 1 }))
			continue;
		if (txn->head.nr_ops == XS_RECORD_OPS) {
			r = xs_txn_commit(txn);
			xs_txn_begin(txn, false);
		}
		xs_txn_add_op(txn, XS_OP_TOUCH, chunk);
	}
	return r || xs_txn_empty(txn) ? r : xs_txn_commit(txn);
}

void xs_write_pieces(struct xs_worker *worker)
{
	struct xs_piece *piece = worker->pieces, *end = piece + worker->nr_pieces;
	int r = 0;

	if (worker->array->tracks_dirty)
		r = announce(worker);	/* order: dirty-before-writing */
	fail_pieces(piece, end, r);

	while (!r && piece < end) {
		struct xs_piece *next;

		xs_plan_begin(&worker->plan, &worker->ticket.view, 0);
		xs_txn_begin(worker->ws.txn, false);
		next = fill_plan(worker, piece);
		if (piece->careful)
			piece = run_carefully(worker, piece, next);
		else if (run_plan(worker, piece, next))
			piece = next;
	}
}
