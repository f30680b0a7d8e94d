// SPDX-License-Identifier: GPL-2.0
/*
 * Fetches a workset's slices, in rounds.  A round reads the wanted cells and, as far
 * as the arena has room, those that lost cells are decoded from.  One round is
 * usual.  A slice that meets a read error is left to mend.c, block by block.
 */

#include "io.h"

#define MOST_RUNS	4

struct xs_decoding {
	struct xs_recipe recipe;
	struct xs_transfer *xfers;	/* for cells that nobody wants */
	unsigned int nr_xfers;
	void *cells[];
};

static void *want_buf(const struct xs_slice *slice, const struct xs_want *want)
{
	return want->buf + slice->done * XS_BLOCK;
}

static void queue(struct xs_workset *work, const struct xs_slice *slice, struct xs_transfer *xfer,
		  struct xs_device *dev, u64 row, void *buf)
{
	xs_batch_add(&work->batch, xfer, dev,
		     xs_row_block(&dev->members->sb, row, slice->band.start + slice->done),
		     slice->staged, buf);
}

/* Adds lost cells among @slots, or among all, to @ws->lost.  Returns whether there were any. */
static bool find_more_lost(struct xs_workspace *ws, const unsigned long *slots)
{
	unsigned int slot;
	bool found = false;

	for (slot = 0; slot < ws->stripe->shape->slots; slot++) {
		if ((slots && !test_bit(slot, slots)) || test_bit(slot, ws->lost) ||
		    !xs_stripe_lost(ws->stripe, slot))
			continue;
		__set_bit(slot, ws->lost);
		found = true;
	}
	return found;
}

/* Try first as if only the wanted cells were lost: that spares a look at all the others. */
static int choose_recipe(struct xs_workspace *ws, const struct xs_slice *slice,
			 struct xs_recipe *recipe)
{
	const struct xs_shape *shape = ws->stripe->shape;
	const struct xs_want *want;
	int r;

	bitmap_zero(ws->want, shape->slots);
	for (want = slice->wants; want; want = want->next)
		if (!want->dev)
			__set_bit(want->cell.slot, ws->want);
	bitmap_copy(ws->lost, ws->want, shape->slots);

	r = xs_find_recipe(shape, ws->lost, ws->want, recipe, ws->scratch);
	if (!r && find_more_lost(ws, recipe->uses)) {
		find_more_lost(ws, NULL);
		r = xs_find_recipe(shape, ws->lost, ws->want, recipe, ws->scratch);
	}
	return r;
}

static bool needs_buffer(struct xs_workspace *ws, const struct xs_decoding *decoding,
			 unsigned int slot)
{
	return !decoding->cells[slot] && !xs_stripe_blank(ws->stripe, slot);
}

/* Sets @slice->staged and returns 0, or -ENOSPC if the arena is too full, or -EIO. */
static int stage_decoding(struct xs_workset *work, struct xs_slice *slice, bool partly)
{
	struct xs_workspace *ws = work->ws;
	struct xs_stripe *stripe = ws->stripe;
	unsigned int slot, slots, extra = 0;
	struct xs_decoding *decoding;
	struct xs_want *want;

	xs_stripe_open(stripe, &work->view, slice->stripe);
	stripe->avoid = work->avoid;
	slots = stripe->shape->slots;
	decoding = xs_arena_take(&work->arena, struct_size(decoding, cells, slots));
	if (!decoding)
		return -ENOSPC;
	if (xs_stripe_unsynced(stripe) || choose_recipe(ws, slice, &decoding->recipe))
		return -EIO;

	memset(decoding->cells, 0, slots * sizeof(*decoding->cells));
	for (want = slice->wants; want; want = want->next)
		decoding->cells[want->cell.slot] = want_buf(slice, want);
	for_each_set_bit(slot, decoding->recipe.uses, slots)
		extra += needs_buffer(ws, decoding, slot);
	if (stripe->error)
		return -EIO;

	decoding->nr_xfers = 0;
	decoding->xfers = xs_arena_take(&work->arena, extra * sizeof(*decoding->xfers));
	if (!decoding->xfers)
		return -ENOSPC;
	if (extra && xs_arena_left(&work->arena) / XS_BLOCK / extra < slice->staged) {
		slice->staged = xs_arena_left(&work->arena) / XS_BLOCK / extra;
		if (!partly || !slice->staged)
			return -ENOSPC;
	}

	for_each_set_bit(slot, decoding->recipe.uses, slots) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		struct xs_transfer *xfer;
		struct xs_device *dev;

		if (!needs_buffer(ws, decoding, slot))
			continue;
		decoding->cells[slot] = xs_arena_blocks(&work->arena, slice->staged);
		if (test_bit(slot, ws->lost))
			continue;

		xfer = &decoding->xfers[decoding->nr_xfers++];
		dev = xs_source(ws->io, &work->view, cell, work->avoid);
		xfer->error = XS_IO_SKIPPED;
		if (dev)
			queue(work, slice, xfer, dev, cell->row, decoding->cells[slot]);
	}
	slice->decoding = decoding;
	return 0;
}

static u64 members_to_avoid(const struct xs_workset *work)
{
	return work->flags & XS_WORK_THOROUGH ? 0 : xs_avoided(work->ws->io);
}

static void stage_round(struct xs_workset *work)
{
	bool first = true, no_room = false;
	struct xs_slice *slice;
	struct xs_want *want;

	work->before_round = work->arena;
	work->faults = READ_ONCE(work->ws->io->members->faults);
	work->avoid = members_to_avoid(work);
	for (slice = work->slices; slice; slice = slice->next) {
		bool lost = false;
		int r = 0;

		slice->decoding = NULL;
		slice->staged = slice->careful ? 0 : slice->band.blocks - slice->done;
		if (!slice->staged)
			continue;

		for (want = slice->wants; want; want = want->next) {
			want->dev = xs_source(work->ws->io, &work->view, &want->cell, work->avoid);
			lost |= !want->dev;
		}
		if (lost) {
			r = no_room ? -ENOSPC : stage_decoding(work, slice, first);
			no_room = r == -ENOSPC;
			slice->careful = r && (first || !no_room);
			first = false;
		}
		if (r) {
			slice->staged = 0;
			continue;
		}

		for (want = slice->wants; want; want = want->next)
			if (want->dev)
				queue(work, slice, &want->xfer, want->dev, want->cell.row,
				      want_buf(slice, want));
	}
	xs_batch_submit(&work->batch);
}

static bool slice_read(const struct xs_slice *slice)
{
	const struct xs_want *want;
	unsigned int i;

	for (want = slice->wants; want; want = want->next)
		if (want->dev && want->xfer.error)
			return false;
	for (i = 0; slice->decoding && i < slice->decoding->nr_xfers; i++)
		if (slice->decoding->xfers[i].error)
			return false;
	return true;
}

static void decode(struct xs_workset *work, const struct xs_slice *slice)
{
	const struct xs_decoding *decoding = slice->decoding;
	size_t bytes = slice->staged * XS_BLOCK;
	const struct xs_want *want;

	xs_decode(xs_stripe_shape(&work->view, slice->stripe), &decoding->recipe, decoding->cells,
		  bytes, work->ws->scratch);
	for (want = slice->wants; want; want = want->next)
		if (!want->dev && decoding->cells[want->cell.slot] != want_buf(slice, want))
			memcpy(want_buf(slice, want), decoding->cells[want->cell.slot], bytes);
	cond_resched();
}

static void probe_failed(struct xs_workset *work)
{
	DECLARE_BITMAP(probed, XS_MAX_DEVICES);
	const struct xs_slice *slice;
	const struct xs_want *want;
	unsigned int i;

	bitmap_zero(probed, XS_MAX_DEVICES);
	for (slice = work->slices; slice; slice = slice->next) {
		for (want = slice->wants; slice->staged && want; want = want->next)
			if (want->dev)
				xs_probe_after(&want->xfer, work->ws->scratch, probed);
		for (i = 0; slice->staged && slice->decoding && i < slice->decoding->nr_xfers; i++)
			xs_probe_after(&slice->decoding->xfers[i], work->ws->scratch, probed);
	}
}

/* Returns whether another round is needed. */
static bool finish_round(struct xs_workset *work)
{
	struct xs_io *io = work->ws->io;
	struct xs_slice *slice;
	bool again = false, upset;

	/* If a device has gone altogether, the next round simply decodes around it. */
	if (!xs_batch_wait(&work->batch))
		probe_failed(work);
	upset = work->faults != READ_ONCE(io->members->faults) ||
		members_to_avoid(work) & ~work->avoid;

	for (slice = work->slices; slice; slice = slice->next) {
		if (slice->staged && !upset && slice_read(slice)) {
			if (slice->decoding)
				decode(work, slice);
			slice->done += slice->staged;
		} else if (slice->staged && !upset) {
			slice->careful = true;
		}
		again |= !slice->careful && slice->done < slice->band.blocks;
	}
	work->arena = work->before_round;
	return again && !xs_failed(io->members);
}

static void strike_off(struct xs_io *io, const struct xs_slice *slice)
{
	const struct xs_want *want;

	for (want = slice->wants; want; want = want->next)
		if (want->cell.chunk != XS_NO_CHUNK)
			xs_lost_remove(&io->maps->lost,
				       xs_band_sectors(io->sb, &want->cell, slice->band));
}

static int finish_run(struct xs_workset *work, bool first_run)
{
	struct xs_slice *slice;
	int worst = 0;

	while (finish_round(work))
		stage_round(work);

	for (slice = work->slices; slice; slice = slice->next) {
		if (!slice->careful && slice->done == slice->band.blocks &&
		    xs_lost_any(&work->ws->io->maps->lost))
			strike_off(work->ws->io, slice);
		for (; !slice->error && slice->done < slice->band.blocks; slice->done++)
			slice->error = xs_mend_fetch(work, slice, first_run);
		worst = worst ?: slice->error;
	}
	return worst;
}

void xs_fetch_start(struct xs_workset *work)
{
	struct xs_slice *slice;

	for (slice = work->slices; slice; slice = slice->next) {
		slice->done = 0;
		slice->careful = slice->distrusted;
		slice->error = 0;
	}
	work->given_up = work->ws->given_up;
	xs_batch_init(&work->batch, work->ws->io->members, XS_IO_READ);
	work->batch.flags = XS_BATCH_HASTY;
	stage_round(work);
}

int xs_fetch_finish(struct xs_workset *work)
{
	unsigned int run;
	int r;

	/* Giving up a block changes parity that we may have read already. */
	for (run = 1;; run++) {
		r = finish_run(work, run == 1);
		if (r || work->given_up == work->ws->given_up)
			return r;
		if (run == MOST_RUNS)
			return -EIO;
		xs_fetch_start(work);
	}
}
