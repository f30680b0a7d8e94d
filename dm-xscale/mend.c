// SPDX-License-Identifier: GPL-2.0

#include "array.h"
#include "format/holes.h"

int xs_mend_create(struct xs_array *array)
{
	struct xs_mend *mend = &array->mend;
	size_t slots = array->max_slots;

	mend->plan.ws = &mend->ws;
	mend->cells = xs_alloc(2 * slots * sizeof(*mend->cells));
	mend->xfers = xs_alloc(slots * sizeof(*mend->xfers));
	mend->bufs = xs_alloc(slots * sizeof(*mend->bufs));
	mend->blocks = xs_alloc_blocks(slots * XS_BLOCK);
	if (!mend->cells || !mend->xfers || !mend->bufs || !mend->blocks)
		return -ENOMEM;
	mend->fresh = mend->cells + slots;
	return xs_workspace_create(&mend->ws, array) ?:
	       xs_arena_create(&mend->plan.arena, slots * (2 * sizeof(struct xs_store) +
							  sizeof(struct xs_unannounced)));
}

void xs_mend_destroy(struct xs_array *array)
{
	struct xs_mend *mend = &array->mend;

	xs_arena_destroy(&mend->plan.arena);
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
	struct xs_array *array = stripe->array;
	struct xs_batch batch;

	xs_batch_init(&batch, array, XS_IO_READ);
	batch.flags = again ? 0 : XS_BATCH_HASTY;
	for (slot = 0; slot < slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		struct xs_transfer *xfer = &mend->xfers[slot];
		struct xs_device *dev;

		if (!xfer->error || xfer->error == XS_IO_HOLE || (xfer->error == XS_IO_BAD && !again))
			continue;
		dev = xs_source(array, &stripe->view, cell, avoid);
		xfer->error = XS_IO_SKIPPED;
		if (dev)
			xs_batch_add(&batch, xfer, dev, xs_row_block(array, cell->row, mend->block), 1,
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

	if (!xs_decode_plan(shape, ws->lost, ws->lost, &mend->recipe, ws->scratch)) {
		xs_decode(shape, &mend->recipe, mend->cells, XS_BLOCK, ws->scratch);
		return;
	}

	for_each_set_bit(slot, ws->lost, shape->slots) {
		bitmap_zero(ws->want, shape->slots);
		__set_bit(slot, ws->want);
		if (xs_decode_plan(shape, ws->lost, ws->want, &mend->recipe, ws->scratch))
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
			xs_regions_add(stripe->array, XS_REGIONS_MISSED,
				       (struct xs_range){ cell->chunk, cell->chunk + 1 });
	}
}

/* This writes what the block already holds, so it needs no journal. */
static int rewrite_cells(struct xs_mend *mend)
{
	struct xs_array *array = mend->ws.array;
	bool written = true;
	unsigned int slot;
	int r;

	for_each_set_bit(slot, mend->unreadable, mend->ws.stripe->shape->slots) {
		const struct xs_transfer *xfer = &mend->xfers[slot];
		bool known = !test_bit(slot, mend->unknown);

		if (known && !array->params.readonly)
			written &= xs_transfer(xfer->dev, XS_IO_WRITE_FUA, xfer->block, 1, xfer->buf);
		if (xfer->error == XS_IO_HOLE)
			continue;
		xs_warn_limit(array, "%s: cannot read sector %llu; %s", xfer->dev->name,
			      xfer->block * XS_BLOCK_SECTORS,
			      known ? "recovered from parity" : "parity cannot stand in for it");
		if (xs_health_note_error(xfer->dev) && known)
			xs_retire(xfer->dev, 1, "it has too many read errors");
	}
	r = xs_settle(array);
	if (!r && !written)
		miss_stripe(mend->ws.stripe);
	return r;
}

static void report(struct xs_mend *mend)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	struct xs_array *array = mend->ws.array;
	unsigned int slot;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		struct xs_range sectors;

		if (!mend->cells[slot])
			continue;
		sectors = xs_mend_sectors(mend, slot);
		if (!test_bit(slot, mend->unknown)) {
			xs_lost_remove(&array->lost, sectors);
		} else if (!mend->unreachable && xs_lost_add(&array->lost, sectors)) {
			xs_warn_limit(array, "sectors %llu to %llu are lost, and fail until they can be read again or are written",
				      sectors.start, sectors.end - 1);
			xs_raise_event(array);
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
		    want->xfer.block != xs_row_block(stripe->array, want->cell.row, mend->block))
			continue;
		mend->xfers[slot] = want->xfer;	/* order: one-try */
		mend->xfers[slot].buf = mend->cells[slot];
	}
	return stripe->error;
}

int xs_mend_load(struct xs_plan *plan, u64 stripe, u32 block, const struct xs_want *wants)
{
	struct xs_mend *mend = &plan->ws->array->mend;
	unsigned int slots;
	int r;

	lockdep_assert_held(&mend->lock);
	xs_stripe_open(mend->ws.stripe, &plan->view, stripe);
	slots = mend->ws.stripe->shape->slots;
	mend->block = block;
	r = open_block(mend, wants);
	if (r)
		return r;

	read_cells(mend, plan->avoid, false);
	sort_errors(mend);
	decode_cells(mend);
	if (!bitmap_empty(mend->unknown, slots)) {
		read_cells(mend, 0, true);
		sort_errors(mend);
		decode_cells(mend);
	}
	plan->unreachable |= mend->unreachable;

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
	return xs_band_sectors(mend->ws.array, xs_stripe_slot(mend->ws.stripe, slot),
			       (struct xs_band){ mend->block, 1 });
}

int xs_mend_list_bad(struct xs_mend *mend, const unsigned long *slots)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	struct xs_array *array = mend->ws.array;
	unsigned int slot;
	bool news = false;
	int r = 0;

	mutex_lock(&array->members.super_lock);
	for_each_set_bit(slot, slots, shape->slots) {
		struct xs_range sectors;

		if (r || slot < shape->parities)
			continue;
		sectors = xs_mend_sectors(mend, slot);
		news |= !xs_bad_overlaps(array, sectors);
		r = xs_bad_add(array, sectors);
		if (r)
			continue;
		xs_lost_remove(&array->lost, sectors);
		xs_warn_limit(array, "sectors %llu to %llu are given up, and fail until written",
			      sectors.start, sectors.end - 1);
	}
	r = r ?: xs_super_commit(array);	/* order: list-before-zeroing */
	mutex_unlock(&array->members.super_lock);
	xs_raise_event(array);
	return r ?: news;
}

int xs_mend_give_up(struct xs_mend *mend)
{
	struct xs_stripe *stripe = mend->ws.stripe;
	struct xs_band band = { mend->block, 1 };
	struct xs_array *array = stripe->array;
	struct xs_plan *plan = &mend->plan;
	unsigned int slot;
	int r = 0, news;

	news = mend->unreachable ? xs_mend_error(mend) : xs_mend_list_bad(mend, mend->unknown);
	if (news < 0)
		return news;

	xs_plan_begin(plan, &stripe->view, 0);
	xs_txn_begin(mend->ws.txn, true);
	for (slot = 0; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		bool parity = slot < stripe->shape->parities;

		if (!mend->cells[slot] || (!parity && !test_bit(slot, mend->unknown)))
			continue;
		memset(mend->cells[slot], 0, XS_BLOCK);
		xs_plan_store(plan, cell, band, mend->cells[slot], true);
	}
	xs_mend_encode(mend, mend->cells, mend->blocks);

	r = plan->full ? -EIO : xs_txn_commit(mend->ws.txn);
	if (!r && !array->logs_cells)
		r = xs_checkpoint(array);	/* order: pass-given-up */
	return r ?: news;
}

int xs_make_hole(struct xs_array *array, const struct xs_cell *cell, u32 block, void *buf)
{
	int r = 0;

	mutex_lock(&array->members.super_lock);
	array->holes_made++;
	if (!array->sb.holes) {
		WRITE_ONCE(array->sb.holes, true);
		r = xs_super_commit(array);	/* order: flag-before-hole */
	}
	mutex_unlock(&array->members.super_lock);
	xs_holes_stamp(&array->sb, xs_row_block(array, cell->row, block) * XS_BLOCK_SECTORS,
		       XS_BLOCK_SECTORS, buf);
	return r ?: xs_failed(array) ? -EIO : 0;
}

/* Returns whether reading the wanted cells is enough. */
static bool read_wanted(struct xs_plan *plan, struct xs_slice *slice)
{
	struct xs_array *array = plan->ws->array;
	u32 block = slice->band.start + slice->done;
	struct xs_want *want;

	for (want = slice->wants; want; want = want->next) {
		want->dev = xs_source(array, &plan->view, &want->cell, plan->avoid);
		if (!want->dev || (want->xfer.error == XS_IO_BAD &&
				   want->xfer.block == xs_row_block(array, want->cell.row, block)))
			return false;
	}
	for (want = slice->wants; want; want = want->next)
		xs_batch_add(&plan->batch, &want->xfer, want->dev,
			     xs_row_block(array, want->cell.row, block), 1,
			     want->buf + slice->done * XS_BLOCK);
	if (!xs_batch_wait(&plan->batch))
		return false;

	for (want = slice->wants; want; want = want->next)
		if (want->cell.chunk != XS_NO_CHUNK)
			xs_lost_remove(&array->lost, xs_band_sectors(array, &want->cell,
								     (struct xs_band){ block, 1 }));
	return true;
}

static bool may_be_hole(const struct xs_plan *plan, const struct xs_mend *mend, unsigned int slot)
{
	if (mend->unreachable)
		return false;
	return plan->flags & XS_PLAN_HOLES_ANYWAY ||
	       (plan->flags & XS_PLAN_HOLES && !xs_mend_hopeful(mend, slot));
}

static int mend_wanted(struct xs_plan *plan, struct xs_slice *slice, bool first_run)
{
	struct xs_array *array = plan->ws->array;
	struct xs_mend *mend = &array->mend;
	bool known = true, given_up = false;
	struct xs_want *want;
	int r;

	r = xs_mend_load(plan, slice->stripe, slice->band.start + slice->done, slice->wants);
	if (r)
		return r;

	for (want = slice->wants; want; want = want->next) {
		known &= !test_bit(want->cell.slot, mend->unknown);
		want->xfer.error = XS_IO_OK;
	}
	if (known) {
		plan->mended += !bitmap_empty(mend->unreadable, mend->ws.stripe->shape->slots);
	} else if (plan->flags & XS_PLAN_GIVE_UP) {
		r = xs_mend_give_up(mend);
		if (r < 0)
			return r;
		/* A sector that a write does not heal is given up again, to no effect. */
		plan->ws->given_up += r || first_run;
		given_up = true;
	}

	for (r = 0, want = slice->wants; !r && want; want = want->next) {
		void *buf = want->buf + slice->done * XS_BLOCK;
		unsigned int slot = want->cell.slot;

		if (given_up || !test_bit(slot, mend->unknown))
			memcpy(buf, mend->cells[slot], XS_BLOCK);
		else if (may_be_hole(plan, mend, slot))
			r = xs_make_hole(array, &want->cell, mend->block, buf);
		else
			r = xs_mend_error(mend);
	}
	return r;
}

int xs_mend_fetch(struct xs_plan *plan, struct xs_slice *slice, bool first_run)
{
	struct xs_array *array = plan->ws->array;
	int r;

	if (xs_failed(array))
		return -EIO;
	if (read_wanted(plan, slice))
		return 0;

	mutex_lock(&array->mend.lock);
	r = mend_wanted(plan, slice, first_run);
	mutex_unlock(&array->mend.lock);
	return r;
}
