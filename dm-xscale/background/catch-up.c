// SPDX-License-Identifier: GPL-2.0
/*
 * Members that force has taken back.
 *
 * Such a member lacks what the missed map lists, so its cells there count as lost.  They
 * are decoded if the others can supply them; the rest give I/O errors.  A read-only array
 * leaves it at that.  A writable one first writes those cells, as data or as holes, and
 * the member is in sync only after that, so a crash on the way leaves it failed.
 */

#include "catch-up.h"
#include "map-evidence.h"
#include "stretch.h"

/* Whether the members that are there and up to date can supply a cell.  Does no I/O. */
static bool can_supply(struct xs_workspace *ws, struct xs_stripe *stripe, unsigned int slot)
{
	struct xs_recipe *recipe = &stripe->io->mend.recipe;
	unsigned int other;

	if (!xs_stripe_lost(stripe, slot))
		return true;
	bitmap_zero(ws->want, stripe->shape->slots);
	__set_bit(slot, ws->want);
	for (other = 0; other < stripe->shape->slots; other++)
		__assign_bit(other, ws->lost, xs_stripe_lost(stripe, other));
	return !xs_find_recipe(stripe->shape, ws->lost, ws->want, recipe, ws->scratch);
}

static int prepare_cell(struct xs_workset *work, const struct xs_cell *cell, struct xs_band band,
			struct xs_device *dev, bool supplied)
{
	void *buf = xs_work_blocks(work, band.blocks, false);
	int r = 0;
	u32 i;

	if (supplied)
		xs_work_fetch(work, cell, band, buf);
	for (i = 0; !r && buf && !supplied && i < band.blocks; i++)
		r = xs_make_hole(work->ws->io, cell, band.start + i, buf + i * XS_BLOCK);
	xs_work_store_on(work, dev, cell, band, buf, false);
	return r;
}

/* Where only a member that is behind has the written map, a chunk may be blank after all. */
static void report(struct xs_background *background, const struct xs_cell *cell,
		   struct xs_band band, bool supplied)
{
	struct xs_range sectors = xs_band_sectors(background->sb, cell, band);
	struct xs_range chunk = { cell->chunk, cell->chunk + 1 };
	struct xs_maps *maps = background->io->maps;

	if (!supplied)
		xs_lost_add(&maps->lost, sectors);
	else if (xs_map_guessed(&maps->written, cell->chunk) &&
		 xs_regions_next(&maps->regions, XS_REGIONS_MISSED, &chunk))
		xs_scrub_doubt(&background->scrub, sectors);
}

static int prepare_catch_up(struct xs_workset *work, u64 id, struct xs_band band)
{
	struct xs_background *background = xs_job_owner(work);
	struct xs_stripe *stripe = background->pipeline.stripes[0];
	struct xs_device *devs[2];
	unsigned int slot, nr;
	int r = 0;

	xs_stripe_open(stripe, &work->view, id);
	for (slot = 0; !r && slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		bool supplied;

		if (xs_stripe_blank(stripe, slot))
			continue;
		supplied = can_supply(work->ws, stripe, slot);
		if (stripe->error)
			break;
		if (cell->chunk != XS_NO_CHUNK)
			report(background, cell, band, supplied);

		nr = background->members->params.readonly ?
			     0 :
			     xs_holders(background->members, cell->disk, id, devs);
		while (!r && nr--)
			if (xs_outdated(background->io, &work->view, cell, devs[nr]))
				r = prepare_cell(work, cell, band, devs[nr], supplied);
	}
	return r ?: stripe->error;
}

int xs_catch_up(struct xs_background *background)
{
	const struct xs_job job = {
		.unit = prepare_catch_up,
		.owner = background,
		.flags = XS_WORK_HOLES_ANYWAY,
	};
	struct xs_journal *journal = background->io->journal;
	struct xs_map_mending map = {};
	u64 cursor = 0;
	int r;

	do {
		r = xs_walk(&background->pipeline, &job, XS_REGIONS_MISSED,
			    background->members->params.window_bytes, &cursor);
		if (r > 0)
			xs_window_release(&background->members->gate, NULL);
		else if (r == -EUCLEAN)
			r = xs_map_weigh(background, true) ?: 1;
	} while (r > 0);

	while (!r && !background->members->params.readonly) {
		r = xs_map_mend(&background->io->maps->written, &map);
		if (!r) {
			r = xs_checkpoint(journal);	/* order: flush-before-caught-up */
			break;
		}
		r = r == -EUCLEAN ? xs_map_weigh(background, true) : min(r, 0);
	}
	return r;
}
