// SPDX-License-Identifier: GPL-2.0
/*
 * Scrub.  It adds each stripe's data into its parity, which must leave zeros.
 * Where it does not, each member in turn is supposed to be the wrong one: its
 * cells are decoded from the others, and the stripe checked again.  If exactly
 * one supposition holds, that member is wrong.  Otherwise nobody can tell.
 */

#include "scrub.h"
#include "stretch.h"

static int prepare_scrub(struct xs_workset *work, u64 id, struct xs_band band)
{
	struct xs_stripe *stripe = xs_pipeline_of(work)->stripes[0];
	struct xs_sum *sum;
	unsigned int slot;

	xs_stripe_open(stripe, &work->view, id);
	sum = xs_work_sum(work, stripe->shape, band, stripe->shape->slots, true);
	for (slot = 0; sum && slot < stripe->shape->slots; slot++) {
		bool parity = slot < stripe->shape->parities;
		void *buf;

		if (xs_stripe_blank(stripe, slot) || (parity && xs_stripe_lost(stripe, slot)))
			continue;
		buf = xs_work_blocks(work, band.blocks, false);
		sum->slice = xs_work_fetch(work, xs_stripe_slot(stripe, slot), band, buf);
		if (parity)
			xs_sum_parity(sum, slot, buf);
		else
			xs_sum_data(sum, slot, buf);
	}
	return stripe->error;
}

void xs_scrub_doubt(struct xs_scrub *scrub, struct xs_range sectors)
{
	spin_lock(&scrub->lock);
	if (sectors.start < sectors.end)
		xs_ranges_add(scrub->damage, &scrub->nr_damage, XS_MAX_DAMAGE, sectors);
	spin_unlock(&scrub->lock);
}

static void note_damage(struct xs_scrub *scrub, unsigned int slot)
{
	struct xs_range sectors;

	if (slot < scrub->io->mend.ws.stripe->shape->parities ||
	    !scrub->io->mend.cells[slot])
		return;
	sectors = xs_mend_sectors(&scrub->io->mend, slot);
	xs_warn_limit(scrub->members, "scrub: sectors %llu to %llu may be wrong", sectors.start,
		      sectors.end - 1);
	xs_scrub_doubt(scrub, sectors);
}

/* Checks the loaded block as @cells has it.  Adds the data in doubt to @suspects, if given. */
static bool consistent(struct xs_scrub *scrub, void *const *cells, unsigned long *suspects)
{
	const struct xs_shape *shape = scrub->io->mend.ws.stripe->shape;
	void *parity = scrub->spare;
	unsigned int slot;
	bool good = true;

	xs_mend_encode(&scrub->io->mend, cells, parity);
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
static void blame(struct xs_scrub *scrub)
{
	struct xs_workspace *ws = &scrub->io->mend.ws;
	const struct xs_shape *shape = ws->stripe->shape;
	unsigned int slot, nr, before;
	u16 parities[XS_MAX_PARITIES];

	bitmap_zero(ws->want, shape->slots);
	consistent(scrub, scrub->io->mend.cells, ws->want);
	do {
		before = bitmap_weight(ws->want, shape->slots);
		for_each_set_bit(slot, ws->want, shape->slots)
			if (test_bit(slot, ws->lost))
				for (nr = xs_covers(shape, slot, parities); nr; nr--)
					xs_add_chain(shape, parities[nr - 1], ws->want);
	} while (before != bitmap_weight(ws->want, shape->slots));

	for_each_set_bit(slot, ws->want, shape->slots)
		note_damage(scrub, slot);
}

/* Whether the stripe could be right but for @disk.  If so, @scrub->trial is that stripe. */
static bool could_be_wrong(struct xs_scrub *scrub, unsigned int disk)
{
	struct xs_mend *mend = &scrub->io->mend;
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
	if (xs_find_recipe(shape, ws->want, ws->want, &mend->recipe, ws->scratch)) {
		scrub->untestable = true;
		return false;
	}

	for_each_set_bit(slot, ws->want, shape->slots) {
		scrub->trial[slot] = spare;
		spare += XS_BLOCK;
	}
	xs_decode(shape, &mend->recipe, scrub->trial, XS_BLOCK, ws->scratch);
	return consistent(scrub, scrub->trial, NULL);
}

/* Returns the one member that must be wrong, with @scrub->trial as it should be, or -ENOENT. */
static int find_culprit(struct xs_scrub *scrub)
{
	unsigned int disk, suspects = 0;
	int culprit = -ENOENT;

	scrub->untestable = false;
	for (disk = 0; suspects < 2 && disk < scrub->io->mend.ws.stripe->shape->disks;
	     disk++) {
		if (could_be_wrong(scrub, disk)) {
			suspects++;
			culprit = disk;
		}
	}
	if (suspects != 1 || scrub->untestable)
		return -ENOENT;
	could_be_wrong(scrub, culprit);
	return culprit;
}

/* Only wrong blocks are written, so a crash leaves nothing worse than it was. */
static int correct(struct xs_scrub *scrub, int culprit)
{
	struct xs_mend *mend = &scrub->io->mend;
	struct xs_stripe *stripe = mend->ws.stripe;
	struct xs_device *dev = culprit < 0 ? NULL : xs_holder(scrub->members, culprit, stripe->id);
	unsigned int slot;
	int r = 0;

	/* A record may hold parity that was computed from the wrong block. */
	if (scrub->record.repair && !scrub->passed)
		r = xs_checkpoint(scrub->io->journal);
	scrub->passed = true;
	if (r)
		return r;

	xs_work_begin(&mend->work, &stripe->view, 0);
	xs_txn_begin(mend->ws.txn, true);
	for (slot = 0; slot < stripe->shape->slots; slot++) {
		if (!mend->cells[slot] || !memcmp(mend->cells[slot], scrub->trial[slot], XS_BLOCK))
			continue;
		if (dev && xs_stripe_slot(stripe, slot)->disk == culprit)
			scrub->sb->entries[dev->entry].wrong++;
		if (scrub->record.repair)
			xs_work_store(&mend->work, xs_stripe_slot(stripe, slot),
				      (struct xs_band){ mend->block, 1 }, scrub->trial[slot],
				      false);
		else
			note_damage(scrub, slot);
	}
	r = xs_work_write_direct(&mend->work, NULL);
	scrub->record.repaired += scrub->record.repair;
	return r ?: xs_record_faults(scrub->members);
}

/* Makes @scrub->trial the data as it is, with the parity that consistent() has computed. */
static bool trust_data(struct xs_scrub *scrub)
{
	struct xs_mend *mend = &scrub->io->mend;
	const struct xs_shape *shape = mend->ws.stripe->shape;
	unsigned int slot;

	/* Data that was decoded rests on the very parity that is in doubt. */
	if (find_next_bit(mend->ws.lost, shape->slots, shape->parities) < shape->slots)
		return false;

	consistent(scrub, mend->cells, NULL);
	for (slot = 0; slot < shape->slots; slot++)
		scrub->trial[slot] = slot < shape->parities ? scrub->spare + slot * XS_BLOCK :
							      mend->cells[slot];
	return true;
}

static int examine(struct xs_workset *work, u64 stripe, u32 block)
{
	struct xs_scrub *scrub = xs_job_owner(work);
	struct xs_mend *mend = &scrub->io->mend;
	unsigned int slot, slots;
	int r, culprit;

	r = xs_mend_load(work, stripe, block, NULL);
	if (r || mend->unreachable)
		return r ?: -ENOLINK;
	slots = mend->ws.stripe->shape->slots;

	if (!bitmap_empty(mend->unknown, slots)) {
		scrub->holes_left = true;
		scrub->record.mismatches++;
		for_each_set_bit(slot, mend->unknown, slots)
			note_damage(scrub, slot);
		return 0;
	}
	if (consistent(scrub, mend->cells, NULL)) {
		work->mended += !bitmap_empty(mend->unreadable, slots);
		return 0;
	}

	scrub->record.mismatches++;
	culprit = find_culprit(scrub);
	if (culprit >= 0 || (scrub->record.trust_data && trust_data(scrub)))
		return correct(scrub, culprit);
	blame(scrub);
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

static int inspect(struct xs_workset *work)
{
	struct xs_scrub *scrub = xs_job_owner(work);
	const struct xs_sum *sum;
	int r = work->unreachable ? -ENOLINK : 0;
	u32 block;

	for (sum = work->sums; sum; sum = sum->next) {
		for (block = 0; !r && sum->slice && block < sum->band.blocks; block++) {
			if (!sum->slice->error && sums_to_zero(sum, block))
				continue;
			mutex_lock(&scrub->io->mend.lock);
			r = examine(work, sum->slice->stripe, sum->slice->band.start + block);
			mutex_unlock(&scrub->io->mend.lock);
		}
		cond_resched();
	}
	scrub->record.mismatches += work->mended;
	scrub->record.repaired += work->mended;
	return r;
}

int xs_scrub_create(struct xs_scrub *scrub)
{
	u32 parities = min_t(u32, scrub->members->max_slots, XS_MAX_PARITY_SLOTS);

	scrub->trial = xs_alloc(scrub->members->max_slots * sizeof(void *));
	scrub->spare = xs_alloc_blocks(2 * parities * XS_BLOCK);
	return scrub->trial && scrub->spare ? 0 : -ENOMEM;
}

void xs_scrub_destroy(struct xs_scrub *scrub)
{
	xs_free(scrub->spare);
	xs_free(scrub->trial);
}

void xs_scrub_start(struct xs_scrub *scrub, bool repair, bool trust_data, bool despite_pause)
{
	unsigned int i;

	scrub->record = (struct xs_scrub_record){
		.state = XS_SCRUB_RUNNING,
		.repair = repair,
		.trust_data = trust_data,
		.despite_pause = despite_pause,
		.date = xs_date(),
	};
	scrub->map = (struct xs_map_mending){ .repair = repair };
	spin_lock(&scrub->lock);
	scrub->nr_damage = 0;
	spin_unlock(&scrub->lock);

	mutex_lock(&scrub->members->super_lock);
	scrub->holes_left = false;
	scrub->holes_made = scrub->io->holes_made;
	for (i = 0; i < XS_MAX_DEVICES; i++)
		scrub->sb->entries[i].wrong = 0;
	mutex_unlock(&scrub->members->super_lock);
}

void xs_scrub_load(struct xs_scrub *scrub)
{
	scrub->record = scrub->sb->scrub;
	scrub->map = (struct xs_map_mending){ .repair = scrub->record.repair };
	scrub->holes_left = true;
	scrub->nr_damage = scrub->sb->nr_damage;
	memcpy(scrub->damage, scrub->sb->damage, sizeof(scrub->sb->damage));
}

/* The last range that is saved takes in all that there is no room for. */
void xs_scrub_save(struct xs_scrub *scrub)
{
	struct xs_super *sb = scrub->sb;

	lockdep_assert_held(&scrub->members->super_lock);
	sb->scrub = scrub->record;
	sb->nr_damage = min_t(unsigned int, scrub->nr_damage, XS_SAVED_DAMAGE);
	memcpy(sb->damage, scrub->damage, sizeof(sb->damage));
	if (scrub->nr_damage == XS_MAX_DAMAGE)
		sb->damage[sb->nr_damage - 1].end = xs_super_sectors(sb, &scrub->members->geo);
	else if (scrub->nr_damage)
		sb->damage[sb->nr_damage - 1].end = scrub->damage[scrub->nr_damage - 1].end;
}

bool xs_scrub_checking(struct xs_scrub *scrub)
{
	const struct xs_scrub_record *record = &scrub->record;

	return record->state == XS_SCRUB_RUNNING && !record->repair;
}

void xs_scrub_count(struct xs_scrub *scrub, bool repaired)
{
	scrub->record.mismatches++;
	scrub->record.repaired += repaired;
}

static int check_map(struct xs_scrub *scrub)
{
	int r = xs_map_mend(&scrub->io->maps->written, &scrub->map);

	scrub->record.mismatches += scrub->map.mismatches;
	scrub->record.repaired += scrub->record.repair ? scrub->map.mismatches : 0;
	scrub->map.mismatches = 0;
	return r;
}

/* With every hole filled, reads are quick again, and older releases can open the array. */
static void forget_holes(struct xs_scrub *scrub)
{
	lockdep_assert_held(&scrub->members->super_lock);
	if (!scrub->holes_left && scrub->holes_made == scrub->io->holes_made &&
	    !scrub->members->lost && !xs_first_replacement(scrub->members) &&
	    !xs_any_partial(scrub->members))
		WRITE_ONCE(scrub->sb->holes, false);
}

static int finish(struct xs_scrub *scrub)
{
	struct xs_scrub_record *record = &scrub->record;
	int r = 0;

	r = xs_checkpoint(scrub->io->journal);	/* order: flush-after-scrub */
	if (r)
		return r;

	xs_lost_complete(&scrub->io->maps->lost);
	mutex_lock(&scrub->members->super_lock);
	forget_holes(scrub);
	record->date = xs_date();
	WRITE_ONCE(record->state, XS_SCRUB_DONE);
	xs_scrub_save(scrub);
	xs_lost_save(&scrub->io->maps->lost, scrub->sb);
	r = xs_super_commit(scrub->members);
	mutex_unlock(&scrub->members->super_lock);

	xs_info(scrub->members, "the scrub has ended: %llu mismatches, %llu repaired",
		record->mismatches, record->repaired);
	xs_raise_event(scrub->members);
	return r;
}

int xs_scrub_window(struct xs_scrub *scrub, u32 bytes)
{
	const struct xs_job job = {
		.unit = prepare_scrub,
		.inspect = inspect,
		.owner = scrub,
		.flags = XS_WORK_THOROUGH,
	};
	int r;

	r = scrub->record.cursor ? 0 : check_map(scrub);
	if (r)
		return min(r, 0);

	scrub->passed = false;
	r = xs_walk(scrub->pipeline, &job, XS_REGIONS_ALL, bytes, &scrub->record.cursor);
	/* A member that is away may come back with the holes that it has here. */
	scrub->holes_left |= READ_ONCE(scrub->members->lost) != 0;	/* order: holes-away */
	if (r <= 0)
		return r ?: finish(scrub);
	xs_window_release(&scrub->members->gate, NULL);
	return 0;
}

bool xs_scrub_next_damage(struct xs_scrub *scrub, u64 sector, struct xs_range *range)
{
	unsigned int index;
	bool found;

	spin_lock(&scrub->lock);
	index = xs_ranges_search(scrub->damage, scrub->nr_damage, sector);
	found = index < scrub->nr_damage;
	if (found)
		*range = scrub->damage[index];
	spin_unlock(&scrub->lock);
	return found;
}
