// SPDX-License-Identifier: GPL-2.0
/*
 * Rebuild and resync.
 *
 * A rebuild fetches an heir's cells like any others, so it copies them while the
 * member's old device works, and decodes them when there is none.  Behind its
 * cursor an heir is written like a member; ahead of it, it is left alone.
 *
 * What cannot be decoded becomes a hole in the heir, and the other members keep what
 * they have.  But where the hole would stand for a copy that might yet be good, on a
 * device that is being replaced or has come back, that takes the owner's word.
 */

#include "array.h"
#include "roster.h"
#include "salvage.h"

/* Progress is saved after this long, or after this share of the stripes. */
#define SAVE_MS		10000
#define SAVE_SHARE	16

static int plan_rebuild(struct xs_plan *plan, u64 id, struct xs_band band)
{
	struct xs_array *array = plan->ws->array;
	struct xs_stripe *stripe = array->background.stripes[0];
	unsigned int slot;

	xs_stripe_open(stripe, &plan->view, id);
	if (array->background.partial && !xs_stripe_in(stripe, XS_REGIONS_MISSED))
		return 0;

	for (slot = 0; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		void *buf;

		if (!cell || !(array->background.heirs & BIT_ULL(cell->disk)) ||
		    xs_stripe_blank(stripe, slot))
			continue;
		buf = xs_plan_blocks(plan, band.blocks, false);
		xs_plan_fetch(plan, cell, band, buf);
		xs_plan_store_on(plan, array->members.member[cell->disk].heir, cell, band, buf,
				 false);
	}
	return stripe->error;
}

/* Heirs at the same point are rebuilt together.  Returns whether any has come back. */
static bool choose_heirs(struct xs_array *array, u64 cursor)
{
	struct xs_background *background = &array->background;
	bool any_partial = false;
	unsigned int disk;

	background->heirs = 0;
	background->partial = true;
	for (disk = 0; disk < xs_super_disks(&array->sb); disk++) {
		struct xs_device *heir = xs_working(array->members.member[disk].heir);

		if (!heir || (u64)atomic64_read(&heir->cursor) != cursor)
			continue;
		background->heirs |= BIT_ULL(disk);
		background->partial &= READ_ONCE(array->sb.entries[heir->entry].partial);
		any_partial |= READ_ONCE(array->sb.entries[heir->entry].partial);
	}
	return any_partial;
}

static u64 shares_done(struct xs_array *array)
{
	u64 done, total;

	xs_progress(array, XS_ACTION_REBUILD, &done, &total);
	return total ? div64_u64(done * SAVE_SHARE, total) : 0;
}

int xs_rebuild_window(struct xs_array *array, u32 bytes)
{
	struct xs_background *background = &array->background;
	struct xs_device *first = xs_first_heir(array);
	struct xs_job job = { .unit = plan_rebuild, .flags = XS_PLAN_DEFERRABLE };
	u64 cursor, shares = shares_done(array);
	unsigned int disk;
	int r = 0;

	if (!first)
		return 0;
	cursor = atomic64_read(&first->cursor);
	if (!choose_heirs(array, cursor))
		job.flags |= XS_PLAN_HOLES;
	if (xs_loss_accepted(array))
		job.flags |= XS_PLAN_HOLES_ANYWAY;

	/* A cursor above zero says that the heir has its part of the written map. */
	if (!cursor)
		r = xs_map_mend(array, &background->heir_map);	/* order: map-to-heir */
	if (r)
		return min(r, 0);

	background->conveyor.stored = 0;
	r = xs_walk(array, &job, background->partial ? XS_REGIONS_MISSED : XS_REGIONS_ALL, bytes,
		    &cursor);
	if (r <= 0)
		return r ?: xs_promote_heirs(array, background->heirs);

	for (disk = 0; disk < XS_MAX_DISKS; disk++)
		if (background->heirs & BIT_ULL(disk))
			atomic64_set(&array->members.member[disk].heir->cursor, cursor);
	xs_window_release(array, NULL);
	background->rebuilt += background->conveyor.stored * XS_BLOCK_SECTORS;

	if (background->last_bytes &&
	    (shares != shares_done(array) || xs_now_ms() >= background->last_save + SAVE_MS))
		return xs_save_progress(array);
	return 0;
}

static int plan_resync(struct xs_plan *plan, u64 id, struct xs_band band)
{
	struct xs_stripe *stripe = plan->ws->array->background.stripes[0];
	struct xs_sum *sum;
	unsigned int slot;

	xs_stripe_open(stripe, &plan->view, id);
	if (!xs_stripe_in(stripe, XS_REGIONS_UNSYNCED))
		return 0;

	sum = xs_plan_sum(plan, stripe->shape, band, stripe->shape->slots, false);
	for (slot = 0; sum && slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		void *buf;

		if (xs_stripe_blank(stripe, slot))
			continue;
		buf = xs_plan_blocks(plan, band.blocks, false);
		if (slot < stripe->shape->parities) {
			xs_sum_parity(sum, slot, buf);
			xs_plan_store(plan, cell, band, buf, false);
		} else {
			xs_sum_data(sum, slot, buf);
			sum->slice = xs_plan_fetch(plan, cell, band, buf);
		}
	}
	return stripe->error;
}

static int salvage_resync(struct xs_plan *plan)
{
	const struct xs_sum *sum;
	int r = 0;

	for (sum = plan->sums; !r && sum; sum = sum->next)
		if (sum->slice && sum->slice->error)
			r = xs_salvage_sum(plan, sum, sum->slice->stripe);
	return r;
}

static const struct xs_job resync_job = {
	.unit = plan_resync,
	.inspect = salvage_resync,
	.flags = XS_PLAN_RECORDED,
};

static int finish_resync(struct xs_array *array)
{
	int r = 0;

	r = xs_checkpoint(array);	/* order: flush-before-resynced */
	if (r)
		return r;
	xs_regions_resynced(array);
	r = xs_checkpoint(array);
	if (r)
		return r;

	mutex_lock(&array->members.super_lock);
	WRITE_ONCE(array->sb.forced, false);
	r = xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);

	xs_info(array, "the resync has ended");
	xs_raise_event(array);
	return r;
}

int xs_resync_window(struct xs_array *array, u32 bytes)
{
	u64 cursor = atomic64_read(&array->background.resynced);
	int r = xs_walk(array, &resync_job, XS_REGIONS_UNSYNCED, bytes, &cursor);

	if (r <= 0)
		return r ?: finish_resync(array);
	atomic64_set(&array->background.resynced, cursor);
	xs_window_release(array, NULL);
	return 0;
}
