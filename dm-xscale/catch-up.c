// SPDX-License-Identifier: GPL-2.0
/*
 * Members that force has taken back.
 *
 * Such a member lacks what the missed map lists, so its cells there count as lost.  They
 * are decoded if the others can supply them; the rest give I/O errors.  A read-only array
 * leaves it at that.  A writable one first writes those cells, as data or as holes, and
 * the member is in sync only after that, so a crash on the way leaves it failed.
 */

#include "array.h"
#include "map-evidence.h"

/* Whether the members that are there and up to date can supply a cell.  Does no I/O. */
static bool can_supply(struct xs_workspace *ws, struct xs_stripe *stripe, unsigned int slot)
{
	struct xs_recipe *recipe = &stripe->array->mend.recipe;
	unsigned int other;

	if (!xs_stripe_lost(stripe, slot))
		return true;
	bitmap_zero(ws->want, stripe->shape->slots);
	__set_bit(slot, ws->want);
	for (other = 0; other < stripe->shape->slots; other++)
		__assign_bit(other, ws->lost, xs_stripe_lost(stripe, other));
	return !xs_decode_plan(stripe->shape, ws->lost, ws->want, recipe, ws->scratch);
}

static int plan_cell(struct xs_plan *plan, const struct xs_cell *cell, struct xs_band band,
		     struct xs_device *dev, bool supplied)
{
	void *buf = xs_plan_blocks(plan, band.blocks, false);
	int r = 0;
	u32 i;

	if (supplied)
		xs_plan_fetch(plan, cell, band, buf);
	for (i = 0; !r && buf && !supplied && i < band.blocks; i++)
		r = xs_make_hole(dev->array, cell, band.start + i, buf + i * XS_BLOCK);
	xs_plan_store_on(plan, dev, cell, band, buf, false);
	return r;
}

static int plan_catch_up(struct xs_plan *plan, u64 id, struct xs_band band)
{
	struct xs_array *array = plan->ws->array;
	struct xs_stripe *stripe = array->background.stripes[0];
	struct xs_device *devs[2];
	unsigned int slot, nr;
	int r = 0;

	xs_stripe_open(stripe, &plan->view, id);
	for (slot = 0; !r && slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		bool supplied;

		if (xs_stripe_blank(stripe, slot))
			continue;
		supplied = can_supply(plan->ws, stripe, slot);
		if (stripe->error)
			break;
		if (!supplied && cell->chunk != XS_NO_CHUNK)
			xs_lost_add(&array->lost, xs_band_sectors(array, cell, band));

		nr = array->params.readonly ? 0 : xs_holders(array, cell->disk, id, devs);
		while (!r && nr--)
			if (xs_outdated(&plan->view, cell, devs[nr]))
				r = plan_cell(plan, cell, band, devs[nr], supplied);
	}
	return r ?: stripe->error;
}

int xs_catch_up(struct xs_array *array)
{
	static const struct xs_job job = { .unit = plan_catch_up, .flags = XS_PLAN_HOLES_ANYWAY };
	struct xs_map_mending map = {};
	u64 cursor = 0;
	int r;

	do {
		r = xs_walk(array, &job, XS_REGIONS_MISSED, array->params.window_bytes, &cursor);
		if (r > 0)
			xs_window_release(array, NULL);
		else if (r == -EUCLEAN)
			r = xs_map_weigh(array, true) ?: 1;
	} while (r > 0);

	while (!r && !array->params.readonly) {
		r = xs_map_mend(array, &map);
		if (!r)
			return xs_checkpoint(array);	/* order: flush-before-caught-up */
		r = r == -EUCLEAN ? xs_map_weigh(array, true) : min(r, 0);
	}
	return r;
}
