// SPDX-License-Identifier: GPL-2.0
/*
 * Scrub.  It adds each stripe's data into its parity, which must leave zeros.
 * Where it does not, each member in turn is supposed to be the wrong one: its
 * cells are decoded from the others, and the stripe checked again.  If exactly
 * one supposition holds, that member is wrong.  Otherwise nobody can tell.
 */

#include "array.h"

#define SAVE_MS	60000

static int plan_scrub(struct xs_plan *plan, u64 id, struct xs_band band)
{
	struct xs_stripe *stripe = plan->ws->array->background.stripes[0];
	struct xs_sum *sum;
	unsigned int slot;

	xs_stripe_open(stripe, &plan->view, id);
	sum = xs_plan_sum(plan, stripe->shape, band, stripe->shape->slots, true);
	for (slot = 0; sum && slot < stripe->shape->slots; slot++) {
		bool parity = slot < stripe->shape->parities;
		void *buf;

		if (xs_stripe_blank(stripe, slot) || (parity && xs_stripe_lost(stripe, slot)))
			continue;
		buf = xs_plan_blocks(plan, band.blocks, false);
		sum->slice = xs_plan_fetch(plan, xs_stripe_slot(stripe, slot), band, buf);
		if (parity)
			xs_sum_parity(sum, slot, buf);
		else
			xs_sum_data(sum, slot, buf);
	}
	return stripe->error;
}

static void note_damage(struct xs_array *array, unsigned int slot)
{
	struct xs_scrub *scrub = &array->background.scrub;
	struct xs_range sectors;

	if (slot < array->mend.ws.stripe->shape->parities || !array->mend.cells[slot])
		return;
	sectors = xs_mend_sectors(&array->mend, slot);
	xs_warn_limit(array, "scrub: sectors %llu to %llu may be wrong", sectors.start,
		      sectors.end - 1);
	spin_lock(&scrub->lock);
	xs_ranges_add(scrub->damage, &scrub->nr_damage, XS_MAX_DAMAGE, sectors);
	spin_unlock(&scrub->lock);
}

/* Checks the loaded block as @cells has it.  Adds the data in doubt to @suspects, if given. */
static bool consistent(struct xs_array *array, void *const *cells, unsigned long *suspects)
{
	const struct xs_shape *shape = array->mend.ws.stripe->shape;
	void *parity = array->background.scrub.spare;
	unsigned int slot;
	bool good = true;

	xs_mend_encode(&array->mend, cells, parity);
	for (slot = 0; slot < shape->parities; slot++) {
		if (!cells[slot] || !memcmp(cells[slot], parity + slot * XS_BLOCK, XS_BLOCK))
			continue;
		good = false;
		if (suspects)
			xs_add_chain(shape, slot, suspects);
	}
	return good;
}

/* Notes the data in doubt.  A cell that was decoded passes the doubt on to its sources. */
static void blame(struct xs_array *array)
{
	struct xs_workspace *ws = &array->mend.ws;
	const struct xs_shape *shape = ws->stripe->shape;
	unsigned int slot, nr, before;
	u16 parities[XS_MAX_PARITIES];

	bitmap_zero(ws->want, shape->slots);
	consistent(array, array->mend.cells, ws->want);
	do {
		before = bitmap_weight(ws->want, shape->slots);
		for_each_set_bit(slot, ws->want, shape->slots)
			if (test_bit(slot, ws->lost))
				for (nr = xs_covers(shape, slot, parities); nr; nr--)
					xs_add_chain(shape, parities[nr - 1], ws->want);
	} while (before != bitmap_weight(ws->want, shape->slots));

	for_each_set_bit(slot, ws->want, shape->slots)
		note_damage(array, slot);
}

/* Whether the stripe could be right but for @disk.  If so, @scrub->trial is that stripe. */
static bool could_be_wrong(struct xs_array *array, unsigned int disk)
{
	struct xs_scrub *scrub = &array->background.scrub;
	struct xs_mend *mend = &array->mend;
	struct xs_workspace *ws = &mend->ws;
	const struct xs_shape *shape = ws->stripe->shape;
	void *spare = scrub->spare + shape->parities * XS_BLOCK;
	unsigned int slot;

	bitmap_copy(ws->want, ws->lost, shape->slots);
	for (slot = 0; slot < shape->slots; slot++) {
		scrub->trial[slot] = mend->cells[slot];
		if (mend->cells[slot] && xs_stripe_slot(ws->stripe, slot)->disk == disk)
			__set_bit(slot, ws->want);
	}
	if (bitmap_equal(ws->want, ws->lost, shape->slots))
		return false;

	/* A supposition that cannot be tested is not refuted, and then no other is sure. */
	if (xs_decode_plan(shape, ws->want, ws->want, &mend->recipe, ws->scratch)) {
		scrub->untestable = true;
		return false;
	}

	for_each_set_bit(slot, ws->want, shape->slots) {
		scrub->trial[slot] = spare;
		spare += XS_BLOCK;
	}
	xs_decode(shape, &mend->recipe, scrub->trial, XS_BLOCK, ws->scratch);
	return consistent(array, scrub->trial, NULL);
}

/* Returns the one member that must be wrong, with @scrub->trial as it should be, or -ENOENT. */
static int find_culprit(struct xs_array *array)
{
	struct xs_scrub *scrub = &array->background.scrub;
	unsigned int disk, suspects = 0;
	int culprit = -ENOENT;

	scrub->untestable = false;
	for (disk = 0; suspects < 2 && disk < array->mend.ws.stripe->shape->disks; disk++) {
		if (could_be_wrong(array, disk)) {
			suspects++;
			culprit = disk;
		}
	}
	if (suspects != 1 || scrub->untestable)
		return -ENOENT;
	could_be_wrong(array, culprit);
	return culprit;
}

/* Only wrong blocks are written, so a crash leaves nothing worse than it was. */
static int correct(struct xs_array *array, int culprit)
{
	struct xs_scrub *scrub = &array->background.scrub;
	struct xs_mend *mend = &array->mend;
	struct xs_stripe *stripe = mend->ws.stripe;
	struct xs_device *dev = culprit < 0 ? NULL : xs_holder(array, culprit, stripe->id);
	unsigned int slot;
	int r = 0;

	/* A record may hold parity that was computed from the wrong block. */
	if (scrub->record.repair && !scrub->passed)
		r = xs_checkpoint(array);	/* order: pass-before-repair */
	scrub->passed = true;
	if (r)
		return r;

	xs_plan_begin(&mend->plan, &stripe->view, 0);
	xs_txn_begin(mend->ws.txn, true);
	for (slot = 0; slot < stripe->shape->slots; slot++) {
		if (!mend->cells[slot] || !memcmp(mend->cells[slot], scrub->trial[slot], XS_BLOCK))
			continue;
		if (dev && xs_stripe_slot(stripe, slot)->disk == culprit)
			array->sb.entries[dev->entry].wrong++;
		if (scrub->record.repair)
			xs_plan_store(&mend->plan, xs_stripe_slot(stripe, slot),
				      (struct xs_band){ mend->block, 1 }, scrub->trial[slot],
				      false);
		else
			note_damage(array, slot);
	}
	r = xs_plan_write_direct(&mend->plan, NULL);
	scrub->record.repaired += scrub->record.repair;
	return r ?: xs_settle(array);
}

/* Makes @scrub->trial the data as it is, with the parity that consistent() has computed. */
static bool trust_data(struct xs_array *array)
{
	struct xs_scrub *scrub = &array->background.scrub;
	struct xs_mend *mend = &array->mend;
	const struct xs_shape *shape = mend->ws.stripe->shape;
	unsigned int slot;

	/* Data that was decoded rests on the very parity that is in doubt. */
	if (find_next_bit(mend->ws.lost, shape->slots, shape->parities) < shape->slots)
		return false;

	consistent(array, mend->cells, NULL);
	for (slot = 0; slot < shape->slots; slot++)
		scrub->trial[slot] = slot < shape->parities ? scrub->spare + slot * XS_BLOCK :
							      mend->cells[slot];
	return true;
}

static int examine(struct xs_plan *plan, u64 stripe, u32 block)
{
	struct xs_array *array = plan->ws->array;
	struct xs_scrub *scrub = &array->background.scrub;
	struct xs_mend *mend = &array->mend;
	unsigned int slot, slots;
	int r, culprit;

	r = xs_mend_load(plan, stripe, block, NULL);
	if (r || mend->unreachable)
		return r ?: -ENOLINK;
	slots = mend->ws.stripe->shape->slots;

	if (!bitmap_empty(mend->unknown, slots)) {
		scrub->holes_left = true;
		scrub->record.mismatches++;
		for_each_set_bit(slot, mend->unknown, slots)
			note_damage(array, slot);
		return 0;
	}
	if (consistent(array, mend->cells, NULL)) {
		plan->mended += !bitmap_empty(mend->unreadable, slots);
		return 0;
	}

	scrub->record.mismatches++;
	culprit = find_culprit(array);
	if (culprit >= 0 || (scrub->record.trust_data && trust_data(array)))
		return correct(array, culprit);
	blame(array);
	return 0;
}

static bool sums_to_zero(const struct xs_sum *sum, u32 block)
{
	unsigned int i;

	for (i = 0; i < sum->nr_parity; i++)
		if (memchr_inv(sum->parity[i].data + block * XS_BLOCK, 0, XS_BLOCK))
			return false;
	return true;
}

static int inspect(struct xs_plan *plan)
{
	struct xs_array *array = plan->ws->array;
	const struct xs_sum *sum;
	int r = plan->unreachable ? -ENOLINK : 0;
	u32 block;

	for (sum = plan->sums; sum; sum = sum->next) {
		for (block = 0; !r && sum->slice && block < sum->band.blocks; block++) {
			if (!sum->slice->error && sums_to_zero(sum, block))
				continue;
			mutex_lock(&array->mend.lock);
			r = examine(plan, sum->slice->stripe, sum->slice->band.start + block);
			mutex_unlock(&array->mend.lock);
		}
		cond_resched();
	}
	array->background.scrub.record.mismatches += plan->mended;
	array->background.scrub.record.repaired += plan->mended;
	return r;
}

static const struct xs_job scrub_job = {
	.unit = plan_scrub,
	.inspect = inspect,
	.flags = XS_PLAN_THOROUGH,
};

void xs_scrub_start(struct xs_array *array, bool repair, bool trust_data)
{
	struct xs_scrub *scrub = &array->background.scrub;
	unsigned int i;

	scrub->record = (struct xs_scrub_record){
		.state = XS_SCRUB_RUNNING,
		.repair = repair,
		.trust_data = trust_data,
		.despite_pause = array->background.paused && array->sb.bound != XS_SETTLED,
		.date = xs_date(),
	};
	scrub->map = (struct xs_map_mending){ .repair = repair };
	spin_lock(&scrub->lock);
	scrub->nr_damage = 0;
	spin_unlock(&scrub->lock);

	mutex_lock(&array->members.super_lock);
	scrub->holes_left = false;
	scrub->holes_made = array->holes_made;
	for (i = 0; i < XS_MAX_DEVICES; i++)
		array->sb.entries[i].wrong = 0;
	mutex_unlock(&array->members.super_lock);
}

void xs_scrub_load(struct xs_array *array)
{
	struct xs_scrub *scrub = &array->background.scrub;

	scrub->record = array->sb.scrub;
	scrub->map = (struct xs_map_mending){ .repair = scrub->record.repair };
	scrub->holes_left = true;
	scrub->nr_damage = array->sb.nr_damage;
	memcpy(scrub->damage, array->sb.damage, sizeof(array->sb.damage));
}

/* The last range that is saved takes in all that there is no room for. */
void xs_scrub_save(struct xs_array *array)
{
	struct xs_scrub *scrub = &array->background.scrub;
	struct xs_super *sb = &array->sb;

	sb->scrub = scrub->record;
	sb->nr_damage = min_t(unsigned int, scrub->nr_damage, XS_SAVED_DAMAGE);
	memcpy(sb->damage, scrub->damage, sizeof(sb->damage));
	if (scrub->nr_damage == XS_MAX_DAMAGE)
		sb->damage[sb->nr_damage - 1].end = xs_super_sectors(sb, &array->geo);
	else if (scrub->nr_damage)
		sb->damage[sb->nr_damage - 1].end = scrub->damage[scrub->nr_damage - 1].end;
}

bool xs_scrub_checking(struct xs_array *array)
{
	const struct xs_scrub_record *record = &array->background.scrub.record;

	return record->state == XS_SCRUB_RUNNING && !record->repair;
}

void xs_scrub_count_mended(struct xs_array *array, const struct xs_range *doubtful)
{
	struct xs_scrub *scrub = &array->background.scrub;

	scrub->record.mismatches++;
	scrub->record.repaired += !doubtful && !array->params.readonly;
	if (doubtful && doubtful->start < doubtful->end) {
		spin_lock(&scrub->lock);
		xs_ranges_add(scrub->damage, &scrub->nr_damage, XS_MAX_DAMAGE, *doubtful);
		spin_unlock(&scrub->lock);
	}
}

static int check_map(struct xs_array *array)
{
	struct xs_scrub *scrub = &array->background.scrub;
	int r = xs_map_mend(array, &scrub->map);

	scrub->record.mismatches += scrub->map.mismatches;
	scrub->record.repaired += scrub->record.repair ? scrub->map.mismatches : 0;
	scrub->map.mismatches = 0;
	return r;
}

/* With every hole filled, reads are quick again, and older releases can open the array. */
static void forget_holes(struct xs_array *array)
{
	const struct xs_scrub *scrub = &array->background.scrub;

	lockdep_assert_held(&array->members.super_lock);
	if (!scrub->holes_left && scrub->holes_made == array->holes_made &&
	    !array->members.lost && !xs_first_heir(array) && !xs_any_partial(array))
		WRITE_ONCE(array->sb.holes, false);
}

static int finish(struct xs_array *array)
{
	struct xs_scrub_record *record = &array->background.scrub.record;
	int r = 0;

	r = xs_checkpoint(array);	/* order: flush-after-scrub */
	if (r)
		return r;

	xs_lost_complete(&array->lost);
	mutex_lock(&array->members.super_lock);
	forget_holes(array);
	record->date = xs_date();
	WRITE_ONCE(record->state, XS_SCRUB_DONE);
	xs_note_progress(array);
	r = xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);

	xs_info(array, "the scrub has ended: %llu mismatches, %llu repaired", record->mismatches,
		record->repaired);
	xs_raise_event(array);
	return r;
}

int xs_scrub_window(struct xs_array *array, u32 bytes)
{
	struct xs_scrub *scrub = &array->background.scrub;
	int r;

	r = scrub->record.cursor ? 0 : check_map(array);
	if (r)
		return min(r, 0);

	scrub->passed = false;
	r = xs_walk(array, &scrub_job, XS_REGIONS_ALL, bytes, &scrub->record.cursor);
	if (r <= 0)
		return r ?: finish(array);
	xs_window_release(array, NULL);
	return xs_now_ms() >= array->background.last_save + SAVE_MS ? xs_save_progress(array) : 0;
}
