// SPDX-License-Identifier: GPL-2.0

#include "io.h"

int xs_mend_create(struct xs_io *io)
{
	struct xs_mend *mend = &io->mend;
	size_t slots = io->members->max_slots;

	mend->work.ws = &mend->ws;
	mend->cells = xs_alloc(2 * slots * sizeof(*mend->cells));
	mend->xfers = xs_alloc(slots * sizeof(*mend->xfers));
	mend->bufs = xs_alloc(slots * sizeof(*mend->bufs));
	mend->blocks = xs_alloc_blocks(slots * XS_BLOCK);
	if (!mend->cells || !mend->xfers || !mend->bufs || !mend->blocks)
		return -ENOMEM;
	mend->fresh = mend->cells + slots;
	return xs_workspace_create(&mend->ws, io) ?:
	       xs_arena_create(&mend->work.arena, slots * (2 * sizeof(struct xs_store) +
							   sizeof(struct xs_unannounced)));
}

void xs_mend_destroy(struct xs_io *io)
{
	struct xs_mend *mend = &io->mend;

	xs_arena_destroy(&mend->work.arena);
	xs_workspace_destroy(&mend->ws);
	xs_free(mend->blocks);
	xs_free(mend->bufs);
	xs_free(mend->xfers);
	xs_free(mend->cells);
}

/* Reads the cells that are not had yet, but for holes, and unless @again those that are bad. */
static void read_cells(struct xs_mend *mend, u64 avoid, bool again)
{
	struct xs_stripe *stripe = mend->ws.stripe;
	unsigned int slot, slots = stripe->shape->slots;
	struct xs_io *io = stripe->io;
	struct xs_batch batch;

	xs_batch_init(&batch, io->members, XS_IO_READ);
	batch.flags = again ? 0 : XS_BATCH_HASTY;
	for (slot = 0; slot < slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		struct xs_transfer *xfer = &mend->xfers[slot];
		struct xs_device *dev;

		if (!xfer->error || xfer->error == XS_IO_HOLE ||
		    (xfer->error == XS_IO_BAD && !again))
			continue;
		dev = xs_source(io, &stripe->view, cell, avoid);
		xfer->error = XS_IO_SKIPPED;
		if (dev)
			xs_batch_add(&batch, xfer, dev,
				     xs_row_block(io->sb, cell->row, mend->block), 1,
				     mend->cells[slot]);
	}
	xs_batch_wait(&batch);

	/* Neighbouring transfers may have failed as one. */
	for (slot = 0; slot < slots; slot++) {
		struct xs_transfer *xfer = &mend->xfers[slot];

		if (xfer->error != XS_IO_SUSPECT)
			continue;
		xs_batch_add(&batch, xfer, xfer->dev, xfer->block, 1, xfer->buf);
		xs_batch_wait(&batch);
	}
}

/* An error says something about a block only if the rest of its device can be read. */
static void sort_errors(struct xs_mend *mend)
{
	unsigned int slot, slots = mend->ws.stripe->shape->slots;
	DECLARE_BITMAP(probed, XS_MAX_DEVICES);

	bitmap_zero(probed, XS_MAX_DEVICES);
	bitmap_zero(mend->ws.lost, slots);
	bitmap_zero(mend->unreadable, slots);
	mend->unreachable = false;
	for (slot = 0; slot < slots; slot++) {
		struct xs_transfer *xfer = &mend->xfers[slot];

		if (!xfer->error)
			continue;
		__set_bit(slot, mend->ws.lost);
		xs_probe_after(xfer, mend->ws.scratch, probed);
		if (xfer->error == XS_IO_SKIPPED || !xs_working(xfer->dev))
			xfer->error = XS_IO_SKIPPED;
		else if (xfer->error == XS_IO_PASSING ||
			 (xfer->error != XS_IO_HOLE && xs_unreadable(xfer->dev)))
			mend->unreachable = true;
		else
			__set_bit(slot, mend->unreadable);
	}
}

static void decode_cells(struct xs_mend *mend)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	struct xs_workspace *ws = &mend->ws;
	unsigned int slot;

	bitmap_zero(mend->unknown, shape->slots);
	if (bitmap_empty(ws->lost, shape->slots))
		return;

	if (xs_stripe_unsynced(ws->stripe))
		for (slot = 0; slot < shape->parities; slot++)
			if (mend->cells[slot])
				__set_bit(slot, ws->lost);

	if (!xs_find_recipe(shape, ws->lost, ws->lost, &mend->recipe, ws->scratch)) {
		xs_decode(shape, &mend->recipe, mend->cells, XS_BLOCK, ws->scratch);
		return;
	}

	for_each_set_bit(slot, ws->lost, shape->slots) {
		bitmap_zero(ws->want, shape->slots);
		__set_bit(slot, ws->want);
		if (xs_find_recipe(shape, ws->lost, ws->want, &mend->recipe, ws->scratch))
			__set_bit(slot, mend->unknown);
		else
			xs_decode(shape, &mend->recipe, mend->cells, XS_BLOCK, ws->scratch);
	}
}

/* A write that was given up on may still store whatever its buffer holds later. */
static void miss_stripe(struct xs_stripe *stripe)
{
	unsigned int slot;

	for (slot = stripe->shape->parities; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);

		if (cell)
			xs_regions_add(&stripe->io->maps->regions, XS_REGIONS_MISSED,
				       (struct xs_range){ cell->chunk, cell->chunk + 1 });
	}
}

/* This writes what the block already holds, so it needs no journal. */
static int rewrite_cells(struct xs_mend *mend)
{
	struct xs_io *io = mend->ws.io;
	bool written = true, abandoned = false;
	unsigned int slot;
	int r;

	for_each_set_bit(slot, mend->unreadable, mend->ws.stripe->shape->slots) {
		const struct xs_transfer *xfer = &mend->xfers[slot];
		bool known = !test_bit(slot, mend->unknown);

		if (known && !io->members->params.readonly &&
		    !xs_transfer(xfer->dev, XS_IO_WRITE_FUA, xfer->block, 1, xfer->buf)) {
			written = false;
			abandoned |= atomic_read(&xfer->dev->health.in_flight);
		}
		if (xfer->error == XS_IO_HOLE)
			continue;
		xs_warn_limit(io->members, "%s: cannot read sector %llu; %s", xfer->dev->name,
			      xfer->block * XS_BLOCK_SECTORS,
			      known ? "recovered from parity" : "parity cannot stand in for it");
		if (xs_health_note_error(xfer->dev) && known)
			xs_retire(xfer->dev, 1, "it has too many read errors");
	}
	r = xs_record_faults(io->members);
	if (!r && !written)
		miss_stripe(mend->ws.stripe);
	return !r && abandoned ? xs_checkpoint(io->journal) : r;
}

static void report(struct xs_mend *mend)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	struct xs_io *io = mend->ws.io;
	unsigned int slot;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		struct xs_range sectors;

		if (!mend->cells[slot])
			continue;
		sectors = xs_mend_sectors(mend, slot);
		if (!test_bit(slot, mend->unknown)) {
			xs_lost_remove(&io->maps->lost, sectors);
		} else if (!mend->unreachable && !xs_bad_overlaps(&io->maps->bad, sectors) &&
			   xs_lost_add(&io->maps->lost, sectors)) {
			xs_warn_limit(io->members,
				      "sectors %llu to %llu are lost, and fail until they can be read again or are written",
				      sectors.start, sectors.end - 1);
			xs_raise_event(io->members);
		}
	}
}

static int open_block(struct xs_mend *mend, const struct xs_want *want)
{
	struct xs_stripe *stripe = mend->ws.stripe;
	unsigned int slot;

	for (slot = 0; slot < stripe->shape->slots; slot++) {
		mend->cells[slot] = xs_stripe_blank(stripe, slot) ? NULL :
				    mend->blocks + slot * XS_BLOCK;
		mend->xfers[slot].error = mend->cells[slot] ? XS_IO_SKIPPED : XS_IO_OK;
	}

	for (; want; want = want->next) {
		slot = want->cell.slot;
		if (want->xfer.error != XS_IO_BAD || !want->xfer.dev || !mend->cells[slot] ||
		    want->xfer.block != xs_row_block(stripe->io->sb, want->cell.row, mend->block))
			continue;
		mend->xfers[slot] = want->xfer;	/* order: one-try */
		mend->xfers[slot].buf = mend->cells[slot];
	}
	return stripe->error;
}

int xs_mend_load(struct xs_workset *work, u64 stripe, u32 block, const struct xs_want *wants)
{
	struct xs_mend *mend = &work->ws->io->mend;
	unsigned int slots;
	int r;

	lockdep_assert_held(&mend->lock);
	xs_stripe_open(mend->ws.stripe, &work->view, stripe);
	slots = mend->ws.stripe->shape->slots;
	mend->block = block;
	r = open_block(mend, wants);
	if (r)
		return r;

	read_cells(mend, work->avoid, false);
	sort_errors(mend);
	decode_cells(mend);
	if (!bitmap_empty(mend->unknown, slots) ||
	    (mend->unreachable && work->flags & XS_WORK_THOROUGH)) {
		read_cells(mend, 0, true);
		sort_errors(mend);
		decode_cells(mend);
	}
	work->unreachable |= mend->unreachable;

	r = rewrite_cells(mend);
	if (!r)
		report(mend);
	return r;
}

void xs_mend_encode(struct xs_mend *mend, void *const *cells, void *parity)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	unsigned int slot, nr = 0, nr_parity = 0;

	for (slot = 0; slot < shape->slots; slot++) {
		if (!cells[slot])
			continue;
		mend->bufs[nr].slot = slot;
		mend->bufs[nr++].data = slot < shape->parities ? parity + slot * XS_BLOCK :
								 cells[slot];
		nr_parity += slot < shape->parities;
	}
	if (nr_parity)
		xs_encode(shape, mend->bufs + nr_parity, nr - nr_parity, mend->bufs, nr_parity,
			  XS_BLOCK, false, mend->ws.scratch);
}

struct xs_range xs_mend_sectors(struct xs_mend *mend, unsigned int slot)
{
	return xs_band_sectors(mend->ws.io->sb, xs_stripe_slot(mend->ws.stripe, slot),
			       (struct xs_band){ mend->block, 1 });
}

int xs_mend_list_bad(struct xs_mend *mend, const unsigned long *slots)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	struct xs_io *io = mend->ws.io;
	unsigned int slot;
	bool news = false;
	int r = 0;

	lockdep_assert_held(&mend->lock);
	mutex_lock(&io->members->super_lock);
	for_each_set_bit(slot, slots, shape->slots) {
		struct xs_range sectors;

		if (r || slot < shape->parities)
			continue;
		sectors = xs_mend_sectors(mend, slot);
		news |= !xs_bad_overlaps(&io->maps->bad, sectors);
		r = xs_bad_add(&io->maps->bad, sectors);
		if (r)
			continue;
		xs_lost_remove(&io->maps->lost, sectors);
		xs_warn_limit(io->members,
			      "sectors %llu to %llu are given up, and fail until written",
			      sectors.start, sectors.end - 1);
	}
	r = r ?: xs_super_commit(io->members);	/* order: list-before-zeroing */
	mutex_unlock(&io->members->super_lock);
	xs_raise_event(io->members);
	return r ?: news;
}

int xs_mend_give_up(struct xs_mend *mend)
{
	struct xs_stripe *stripe = mend->ws.stripe;
	struct xs_band band = { mend->block, 1 };
	struct xs_io *io = stripe->io;
	struct xs_workset *work = &mend->work;
	unsigned int slot;
	int r = 0, news;

	lockdep_assert_held(&mend->lock);
	news = mend->unreachable ? xs_mend_error(mend) : xs_mend_list_bad(mend, mend->unknown);
	if (news < 0)
		return news;

	xs_work_begin(work, &stripe->view, 0);
	xs_txn_begin(mend->ws.txn, true);
	for (slot = 0; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		bool parity = slot < stripe->shape->parities;

		if (!mend->cells[slot] || (!parity && !test_bit(slot, mend->unknown)))
			continue;
		memset(mend->cells[slot], 0, XS_BLOCK);
		xs_work_store(work, cell, band, mend->cells[slot], true);
	}
	xs_mend_encode(mend, mend->cells, mend->blocks);

	r = work->full ? -EIO : xs_txn_commit(mend->ws.txn);
	if (!r && !io->members->logs_cells)
		r = xs_checkpoint(io->journal);	/* order: pass-given-up */
	return r ?: news;
}

int xs_make_hole(struct xs_io *io, const struct xs_cell *cell, u32 block, void *buf)
{
	int r = 0;

	mutex_lock(&io->members->super_lock);
	io->holes_made++;
	if (!io->sb->holes) {
		WRITE_ONCE(io->sb->holes, true);
		r = xs_super_commit(io->members);	/* order: flag-before-hole */
	}
	mutex_unlock(&io->members->super_lock);
	xs_holes_stamp(io->sb, xs_row_block(io->sb, cell->row, block) * XS_BLOCK_SECTORS,
		       XS_BLOCK_SECTORS, buf);
	return r ?: xs_failed(io->members) ? -EIO : 0;
}

/* Returns whether reading the wanted cells is enough. */
static bool read_wanted(struct xs_workset *work, struct xs_slice *slice)
{
	struct xs_io *io = work->ws->io;
	u32 block = slice->band.start + slice->done;
	struct xs_want *want;

	for (want = slice->wants; want; want = want->next) {
		want->dev = xs_source(io, &work->view, &want->cell, work->avoid);
		if (!want->dev || (want->xfer.error == XS_IO_BAD &&
				   want->xfer.block == xs_row_block(io->sb, want->cell.row, block)))
			return false;
	}
	for (want = slice->wants; want; want = want->next)
		xs_batch_add(&work->batch, &want->xfer, want->dev,
			     xs_row_block(io->sb, want->cell.row, block), 1,
			     want->buf + slice->done * XS_BLOCK);
	if (!xs_batch_wait(&work->batch))
		return false;

	for (want = slice->wants; want; want = want->next)
		if (want->cell.chunk != XS_NO_CHUNK)
			xs_lost_remove(&io->maps->lost,
				       xs_band_sectors(io->sb, &want->cell,
						       (struct xs_band){ block, 1 }));
	return true;
}

static bool may_be_hole(const struct xs_workset *work, const struct xs_mend *mend,
			unsigned int slot)
{
	if (mend->unreachable)
		return false;
	return work->flags & XS_WORK_HOLES_ANYWAY ||
	       (work->flags & XS_WORK_HOLES && !xs_mend_hopeful(mend, slot));
}

static int mend_wanted(struct xs_workset *work, struct xs_slice *slice, bool first_run)
{
	struct xs_io *io = work->ws->io;
	struct xs_mend *mend = &io->mend;
	bool known = true, given_up = false;
	struct xs_want *want;
	int r;

	r = xs_mend_load(work, slice->stripe, slice->band.start + slice->done, slice->wants);
	if (r)
		return r;

	for (want = slice->wants; want; want = want->next) {
		known &= !test_bit(want->cell.slot, mend->unknown);
		want->xfer.error = XS_IO_OK;
	}
	if (known) {
		work->mended += !bitmap_empty(mend->unreadable, mend->ws.stripe->shape->slots);
	} else if (work->flags & XS_WORK_GIVE_UP) {
		r = xs_mend_give_up(mend);
		if (r < 0)
			return r;
		/* A sector that a write does not heal is given up again, to no effect. */
		work->ws->given_up += r || first_run;
		given_up = true;
	}

	for (r = 0, want = slice->wants; !r && want; want = want->next) {
		void *buf = want->buf + slice->done * XS_BLOCK;
		unsigned int slot = want->cell.slot;

		if (given_up || !test_bit(slot, mend->unknown))
			memcpy(buf, mend->cells[slot], XS_BLOCK);
		else if (may_be_hole(work, mend, slot))
			r = xs_make_hole(io, &want->cell, mend->block, buf);
		else
			r = xs_mend_error(mend);
	}
	return r;
}

int xs_mend_fetch(struct xs_workset *work, struct xs_slice *slice, bool first_run)
{
	struct xs_io *io = work->ws->io;
	int r;

	if (xs_failed(io->members))
		return -EIO;
	if (read_wanted(work, slice))
		return 0;

	mutex_lock(&io->mend.lock);
	r = mend_wanted(work, slice, first_run);
	mutex_unlock(&io->mend.lock);
	return r;
}
