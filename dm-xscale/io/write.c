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

#include "io.h"
#include "salvage.h"

static void fail_pieces(struct xs_piece *piece, const struct xs_piece *end, int error)
{
	for (; error && piece < end; piece++)
		if (!piece->failed)
			xs_piece_fail(piece, error);
}

/*
 * Prepares pieces from @first on, as far as they fit, and returns the first that is left.
 * A stripe that needs care is prepared alone.
 */
static struct xs_piece *fill_workset(struct xs_worker *worker, struct xs_piece *first)
{
	struct xs_piece *piece = first, *end = worker->pieces + worker->nr_pieces;

	while (piece < end && !xs_work_ripe(&worker->work)) {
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
		r = xs_prepare_write(worker, piece, nr);
		if (r == -ENOSPC && piece > first)
			break;
		while (r == -ENOSPC && nr > 1) {
			nr = DIV_ROUND_UP(nr, 2);
			r = xs_prepare_write(worker, piece, nr);
		}
		fail_pieces(piece, piece + nr, r == -ENOSPC ? -EIO : r);
		piece += nr;

		/* The rest of the stripe must be prepared from what this part leaves. */
		if (nr < all || first->careful)
			break;
	}
	return piece;
}

static int commit(struct xs_workset *work)
{
	DECLARE_BITMAP(written, XS_MAX_DEVICES);
	struct xs_io *io = work->ws->io;
	struct xs_txn *txn = work->ws->txn;
	int r = 0;

	bitmap_zero(written, XS_MAX_DEVICES);
	if (work->direct && io->members->logs_cells)
		r = xs_journal_pass_discards(io->journal);	/* order: pass-discards */
	r = r ?: xs_work_write_direct(work, written);
	if (r)
		return r;

	if (xs_txn_empty(txn))
		return xs_record_faults(io->members);
	if (work->direct)
		r = xs_flush(io->members, written);	/* order: flush-before-bits */
	return r ?: xs_txn_commit(txn);
}

/* Takes what has been written off the lists; off the bad list, once it is durable. */
static int heal(struct xs_io *io, const struct xs_piece *first, const struct xs_piece *end)
{
	const struct xs_piece *piece;
	bool any = false;
	int r = 0;

	for (piece = first; piece < end; piece++) {
		if (piece->failed)
			continue;
		xs_lost_remove(&io->maps->lost, xs_piece_sectors(io, piece));
		any |= xs_bad_overlaps(&io->maps->bad, xs_piece_sectors(io, piece));
	}
	if (!any)
		return 0;

	if (!io->members->logs_cells)
		r = xs_flush_all(io->members);	/* order: flush-before-healing */
	if (r)
		return r;

	mutex_lock(&io->members->super_lock);
	for (piece = first; piece < end; piece++)
		if (!piece->failed && xs_bad_remove(&io->maps->bad, xs_piece_sectors(io, piece)))
			piece->req->error = -EIO;
	r = xs_super_commit(io->members);	/* order: healed-before-ending */
	mutex_unlock(&io->members->super_lock);
	return r;
}

static bool fetch_failed(const struct xs_workset *work, u64 stripe)
{
	const struct xs_slice *slice;

	for (slice = work->slices; slice; slice = slice->next)
		if (slice->stripe == stripe && slice->error)
			return true;
	return false;
}

/* Returns false, with nothing written, if some stripes turn out to need care. */
static bool run_workset(struct xs_worker *worker, struct xs_piece *first, struct xs_piece *end)
{
	struct xs_workset *work = &worker->work;
	struct xs_piece *piece;
	int unfetched;

	xs_fetch_start(work);
	unfetched = xs_fetch_finish(work);
	if (unfetched || xs_txn_prepare(work->ws->txn)) {
		for (piece = first; piece < end; piece++)
			piece->careful = !unfetched || fetch_failed(work, piece->cell.stripe);
		return false;
	}

	for (piece = first; piece < end; piece++)
		if (piece->buf)
			xs_piece_copy_in(piece, 0, piece->bytes);
	xs_work_run_sums(work);
	fail_pieces(first, end, commit(work) ?: heal(worker->io, first, end));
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
	struct xs_workset *work = &worker->work;
	u32 block = U32_MAX;
	int r;

	if (first->failed)
		return end;
	r = xs_txn_prepare(work->ws->txn) ?: xs_salvage_write(work, first, end - first, &block);
	if (r)
		return fail_at(first, end, block, r);
	fail_pieces(first, end, commit(work) ?: heal(worker->io, first, end));
	return end;
}

/* Has the dirty map cover the coming writes. */
static int announce(struct xs_worker *worker)
{
	struct xs_io *io = worker->io;
	struct xs_txn *txn = worker->ws.txn;
	u64 last = U64_MAX;
	unsigned int i;
	int r = 0;

	xs_txn_begin(txn, false);
	for (i = 0; !r && i < worker->nr_pieces; i++) {
		u64 chunk = worker->pieces[i].cell.chunk;
		u64 region = chunk >> io->sb->areas.region_shift;

		if (region == last)
			continue;
		last = region;
		if (xs_regions_touch(&io->maps->regions, (struct xs_range){ chunk, chunk + 1 }))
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

	if (worker->io->members->tracks_dirty)
		r = announce(worker);	/* order: dirty-before-writing */
	fail_pieces(piece, end, r);

	while (!r && piece < end) {
		struct xs_piece *next;

		xs_work_begin(&worker->work, &worker->ticket.view, 0);
		xs_txn_begin(worker->ws.txn, false);
		next = fill_workset(worker, piece);
		if (piece->careful)
			piece = run_carefully(worker, piece, next);
		else if (run_workset(worker, piece, next))
			piece = next;
	}
}
