// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* A device with this many bad blocks in an hour is retired, if some redundancy is left then. */
#define TOO_MANY_READ_ERRORS	1024
#define HOUR_MS			(3600 * 1000)

int xs_mend_create(struct xs_array *array)
{
	struct xs_mend *mend = &array->mend;
	size_t slots = array->max_slots;

	mend->plan.ws = &mend->ws;
	mend->cells = xs_alloc(slots * sizeof(*mend->cells));
	mend->xfers = xs_alloc(slots * sizeof(*mend->xfers));
	mend->bufs = xs_alloc(slots * sizeof(*mend->bufs));
	mend->blocks = xs_alloc_blocks(slots * XS_BLOCK);
	if (!mend->cells || !mend->xfers || !mend->bufs || !mend->blocks)
		return -ENOMEM;
	return xs_workspace_create(&mend->ws, array) ?:
	       xs_arena_create(&mend->plan.arena, 2 * slots * sizeof(struct xs_store));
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

/* Neighbouring transfers may fail as one, so each failure is tried again alone. */
static void read_cells(struct xs_mend *mend)
{
	struct xs_stripe *stripe = mend->ws.stripe;
	unsigned int slot, slots = stripe->shape->slots;
	struct xs_array *array = stripe->array;
	struct xs_batch batch;

	bitmap_zero(mend->ws.lost, slots);
	bitmap_zero(mend->unreadable, slots);
	xs_batch_init(&batch, array, XS_IO_READ);
	for (slot = 0; slot < slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		struct xs_device *dev;

		mend->cells[slot] = NULL;
		if (xs_stripe_blank(stripe, slot))
			continue;
		mend->cells[slot] = mend->blocks + slot * XS_BLOCK;
		dev = xs_holder(array, cell->disk, stripe->id);
		if (dev)
			xs_batch_add(&batch, &mend->xfers[slot], dev,
				     xs_row_block(array, cell->row, mend->block), 1,
				     mend->cells[slot]);
		else
			__set_bit(slot, mend->ws.lost);
	}
	xs_batch_wait(&batch);

	for (slot = 0; slot < slots; slot++) {
		const struct xs_transfer *xfer = &mend->xfers[slot];

		if (!mend->cells[slot] || test_bit(slot, mend->ws.lost) || !xfer->failed ||
		    xs_transfer(xfer->dev, XS_IO_READ, xfer->block, 1, xfer->buf))
			continue;
		__set_bit(slot, mend->ws.lost);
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

/* Returns whether the device is getting worse too fast. */
static bool count_error(struct xs_device *dev)
{
	if (!dev->errors_lately || xs_now_ms() - dev->first_error >= HOUR_MS) {
		dev->first_error = xs_now_ms();
		dev->errors_lately = 0;
	}
	atomic_inc(&dev->read_errors);
	return ++dev->errors_lately >= TOO_MANY_READ_ERRORS;
}

/* This writes what the block already holds, so it needs no journal. */
static int rewrite_cells(struct xs_mend *mend)
{
	struct xs_array *array = mend->ws.array;
	unsigned int slot;

	for_each_set_bit(slot, mend->unreadable, mend->ws.stripe->shape->slots) {
		const struct xs_transfer *xfer = &mend->xfers[slot];
		bool known = !test_bit(slot, mend->unknown);

		if (!xs_working(xfer->dev))
			continue;
		xs_warn_limit(array, "%s: cannot read sector %llu; %s", xfer->dev->name,
			      xfer->block * XS_BLOCK_SECTORS,
			      known ? "recovered from parity" : "it is beyond recovery");
		if (known && !array->params.readonly)
			xs_transfer(xfer->dev, XS_IO_WRITE_FUA, xfer->block, 1, xfer->buf);
		if (count_error(xfer->dev) && known)
			xs_retire(xfer->dev, 1, "it has too many read errors");
	}
	return xs_settle(array);
}

int xs_mend_load(struct xs_array *array, const struct xs_view *view, u64 stripe, u32 block)
{
	struct xs_mend *mend = &array->mend;

	lockdep_assert_held(&mend->lock);
	xs_stripe_open(mend->ws.stripe, view, stripe);
	mend->block = block;
	read_cells(mend);
	if (mend->ws.stripe->error)
		return mend->ws.stripe->error;
	decode_cells(mend);
	return rewrite_cells(mend);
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
	u64 block = xs_stripe_slot(mend->ws.stripe, slot)->chunk *
		    xs_chunk_blocks(&mend->ws.array->sb) + mend->block;

	return (struct xs_range){ block * XS_BLOCK_SECTORS, (block + 1) * XS_BLOCK_SECTORS };
}

/* Puts the unknown data on the bad list.  Returns whether any of it is new there. */
static int list_unknown(struct xs_mend *mend)
{
	const struct xs_shape *shape = mend->ws.stripe->shape;
	struct xs_array *array = mend->ws.array;
	unsigned int slot;
	bool news = false;
	int r = 0;

	mutex_lock(&array->members.super_lock);
	for_each_set_bit(slot, mend->unknown, shape->slots) {
		struct xs_range sectors;

		if (r || slot < shape->parities)
			continue;
		sectors = xs_mend_sectors(mend, slot);
		news |= !xs_bad_overlaps(array, sectors);
		r = xs_bad_add(array, sectors);
		xs_warn_limit(array, "sectors %llu to %llu are lost, and fail until written",
			      sectors.start, sectors.end - 1);
	}
	r = r ?: xs_super_commit(array);	/* order: list-before-zeroing */
	mutex_unlock(&array->members.super_lock);
	xs_raise_event(array);
	return r ?: news;
}

/*
 * Gives up the data that cannot be decoded: lists it as bad, makes it zeros, and
 * writes parity to match.  The rest of the stripe is then protected again.
 * Returns whether any of it is newly listed.
 */
static int condemn(struct xs_mend *mend)
{
	struct xs_stripe *stripe = mend->ws.stripe;
	struct xs_band band = { mend->block, 1 };
	struct xs_array *array = stripe->array;
	struct xs_plan *plan = &mend->plan;
	unsigned int slot;
	int r = 0, news;

	/* Errors from a loose cable are no reason to give anything up. */
	r = xs_probe(array);	/* order: probe-before-condemning */
	news = r ?: list_unknown(mend);
	if (news < 0)
		return news;

	xs_plan_begin(plan, &stripe->view, false);
	xs_txn_begin(mend->ws.txn, true);
	for (slot = 0; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		bool parity = slot < stripe->shape->parities;

		if (!mend->cells[slot] || (!parity && !test_bit(slot, mend->unknown)))
			continue;
		memset(mend->cells[slot], 0, XS_BLOCK);
		xs_plan_store(plan, cell, band, mend->cells[slot], true);
		/* One chunk is enough to put the stripe in the missed map. */
		if (!parity && !mend->ws.txn->head.nr_ops)
			xs_plan_op(plan, XS_OP_TOUCH, cell->chunk);
	}
	xs_mend_encode(mend, mend->cells, mend->blocks);

	r = plan->full ? -EIO : xs_txn_commit(mend->ws.txn);
	if (!r && !array->logs_cells)
		r = xs_checkpoint(array);	/* order: pass-condemned */
	return r ?: news;
}

static bool read_wanted(struct xs_plan *plan, struct xs_slice *slice)
{
	struct xs_array *array = plan->ws->array;
	struct xs_want *want;

	for (want = slice->wants; want; want = want->next) {
		want->dev = xs_holder(array, want->cell.disk, slice->stripe);
		if (!want->dev)
			return false;
	}
	for (want = slice->wants; want; want = want->next)
		xs_batch_add(&plan->batch, &want->xfer, want->dev,
			     xs_row_block(array, want->cell.row, slice->band.start + slice->done),
			     1,
			     want->buf + slice->done * XS_BLOCK);
	return xs_batch_wait(&plan->batch);
}

static int mend_wanted(struct xs_plan *plan, struct xs_slice *slice, bool first_run)
{
	struct xs_array *array = plan->ws->array;
	struct xs_mend *mend = &array->mend;
	bool known = true;
	struct xs_want *want;
	int r;

	r = xs_mend_load(array, &plan->view, slice->stripe, slice->band.start + slice->done);
	if (r)
		return r;

	for (want = slice->wants; want; want = want->next)
		known &= !test_bit(want->cell.slot, mend->unknown);
	if (known) {
		plan->mended += !bitmap_empty(mend->unreadable, mend->ws.stripe->shape->slots);
	} else {
		r = plan->condemn ? condemn(mend) : -EIO;
		if (r < 0)
			return r;
		/* A sector that a write does not heal is condemned again, to no effect. */
		plan->ws->condemned += r || first_run;
	}

	for (want = slice->wants; want; want = want->next)
		memcpy(want->buf + slice->done * XS_BLOCK, mend->cells[want->cell.slot], XS_BLOCK);
	return 0;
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
