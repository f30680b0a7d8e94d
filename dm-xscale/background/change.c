// SPDX-License-Identifier: GPL-2.0
/* Prepares what a window of a growth changes in one stripe.  reorganizer.c has the rules. */

#include "reorganizer.h"

/* One band of a stripe as it is to be, and of the old one that its parity carries on from. */
struct change {
	struct xs_workset *work;
	struct xs_stripe *new;
	struct xs_stripe *base;		/* or NULL */
	struct xs_band band;
	struct xs_sum *sum;
	DECLARE_BITMAP(differing, XS_MAX_PARITY_SLOTS);
};

static bool same_place(const struct xs_cell *a, const struct xs_cell *b)
{
	return a->disk == b->disk && a->row == b->row;
}

static bool held(const struct change *change, const struct xs_cell *cell)
{
	return xs_holder(change->new->io->members, cell->disk, cell->stripe);
}

/* The chunk in a data slot, as far as it counts in the parity. */
static u64 content(struct xs_stripe *stripe, unsigned int slot)
{
	if (!stripe || slot >= stripe->shape->slots || xs_stripe_blank(stripe, slot))
		return XS_NO_CHUNK;
	return xs_stripe_slot(stripe, slot)->chunk;
}

/* A later band's part of the buffer that the first band has logged. */
static void *logged_band(struct change *change, const struct xs_cell *cell)
{
	struct xs_io *io = change->new->io;
	struct xs_device *dev = xs_holder(io->members, cell->disk, cell->stripe);
	void *buf = dev ? xs_txn_find(change->work->ws->txn, dev,
				      xs_row_block(io->sb, cell->row, 0)) : NULL;

	/* The device may have failed just now. */
	return buf ? buf + change->band.start * XS_BLOCK :
		     xs_work_blocks(change->work, change->band.blocks, false);
}

/* A buffer for this band of @cell, and the store that writes it. */
static void *prepare_store(struct change *change, const struct xs_cell *cell)
{
	bool logged = xs_cell_live(&change->work->view, cell);
	struct xs_band band = change->band;
	void *buf;

	/* A record holds only so many stores, so a logged cell is one, in however many bands. */
	if (logged && band.start)
		return logged_band(change, cell);
	if (logged)
		band.blocks = xs_chunk_blocks(change->new->io->sb);

	buf = xs_work_blocks(change->work, band.blocks, logged);
	xs_work_store(change->work, cell, band, buf, logged);
	return buf;
}

static void find_differing(struct change *change)
{
	const struct xs_shape *shape = change->new->shape;
	u16 parities[XS_MAX_PARITIES];
	unsigned int i, nr, slot;

	bitmap_zero(change->differing, XS_MAX_PARITY_SLOTS);
	for (slot = shape->parities; slot < shape->slots; slot++) {
		if (content(change->new, slot) == content(change->base, slot))
			continue;
		nr = xs_covers(shape, slot, parities);
		for (i = 0; i < nr; i++)
			__set_bit(parities[i], change->differing);
	}
}

static void prepare_parity(struct change *change, unsigned int slot)
{
	const struct xs_cell *cell = xs_stripe_slot(change->new, slot), *old = NULL;
	bool differs = test_bit(slot, change->differing);
	void *buf;

	if (xs_stripe_blank(change->new, slot) || !held(change, cell))
		return;
	if (change->base && !xs_stripe_blank(change->base, slot))
		old = xs_stripe_slot(change->base, slot);
	if (old && !differs && same_place(old, cell))
		return;

	buf = prepare_store(change, cell);
	if (old)
		xs_work_fetch(change->work, old, change->band, buf);
	else if (buf && change->sum->add)
		memset(buf, 0, change->band.blocks * XS_BLOCK);
	if (differs)
		xs_sum_parity(change->sum, slot, buf);
}

/* Returns whether the slot's chunk moves. */
static bool prepare_data(struct change *change, unsigned int slot)
{
	u64 chunk = content(change->new, slot), before = content(change->base, slot);
	bool summed = chunk != before && change->sum->nr_parity;
	struct xs_workset *work = change->work;
	const struct xs_cell *cell;
	struct xs_cell source;
	void *buf;
	bool moves;

	if (summed && before != XS_NO_CHUNK) {
		buf = xs_work_blocks(work, change->band.blocks, false);
		xs_work_fetch(work, xs_stripe_slot(change->base, slot), change->band, buf);
		xs_sum_data(change->sum, slot, buf);
	}
	if (chunk == XS_NO_CHUNK)
		return false;

	cell = xs_stripe_slot(change->new, slot);
	xs_locate(&work->view, chunk, &source);
	moves = !same_place(&source, cell);
	if (moves && held(change, cell))
		buf = prepare_store(change, cell);
	else if (summed)
		buf = xs_work_blocks(work, change->band.blocks, false);
	else
		return moves;

	xs_work_fetch(work, &source, change->band, buf);
	if (summed)
		xs_sum_data(change->sum, slot, buf);
	return moves;
}

int xs_prepare_change(struct xs_workset *work, u64 stripe, struct xs_band band)
{
	struct xs_growth *growth = xs_job_owner(work);
	struct change change = { .work = work, .new = growth->pipeline->stripes[0], .band = band };
	u64 base = xs_stripe_gen(stripe) == work->view.gen ?
			   xs_stripe_base(&growth->members->geo, stripe) :
			   stripe;
	const struct xs_shape *shape = xs_stripe_shape(&work->view, stripe);
	unsigned int slot, moves = 0;

	xs_stripe_open(change.new, &growth->to, stripe);
	if (base != XS_NO_STRIPE) {
		change.base = growth->pipeline->stripes[1];
		xs_stripe_open(change.base, &work->view, base);
	}

	change.sum = xs_work_sum(work, shape, band, 2 * shape->slots, change.base);
	if (!change.sum)
		return 0;
	find_differing(&change);
	for (slot = 0; slot < shape->parities; slot++)
		prepare_parity(&change, slot);
	for (; slot < shape->slots; slot++)
		moves += prepare_data(&change, slot);

	if (!band.start)
		growth->stripe_moves = moves;
	return change.new->error ?: change.base ? change.base->error : 0;
}
