// SPDX-License-Identifier: GPL-2.0
/*
 * The reorganizer moves the boundary of a growth, for any scheme.
 *
 *        done             window              still to do
 *   +--------------+=================+-----------------------------+
 *   | new stripes  |  old  ->  new   | old stripes                 |
 *   +--------------+=================+-----------------------------+
 *                 from               to
 *
 * It holds the old stripes that the window's steps draw on, and writes whatever
 * differs between the views at the two boundaries.  If the window ends inside an
 * old stripe, that one's parity is rewritten without the chunks that have left.
 * So each chunk is in exactly one stripe at all times, and no other code needs to
 * know about a growth.
 *
 * A cell that is not live at the old boundary is written directly; a crash leaves
 * the old view whole.  Those writes are flushed.  Then one atomic act makes the
 * new view the true one: a transaction with the boundary and the cells that
 * overwrite live ones, or if there are none, a marker.  Members that get no direct
 * writes log their cells while the others are still writing.  Last, the journal's
 * tail passes all the records that speak of the old view, before any cell is reused.
 */

#include "array.h"
#include "markers.h"

/* One band of a stripe as it is to be, and of the old one that its parity carries on from. */
struct change {
	struct xs_plan *plan;
	struct xs_stripe *new;
	struct xs_stripe *base;		/* or NULL */
	struct xs_band band;
	struct xs_sum *sum;
	DECLARE_BITMAP(differing, XS_MAX_PARITY_SLOTS);
};

static struct xs_view view_at(const struct xs_array *array, u64 boundary)
{
	return (struct xs_view){ &array->geo, array->gate.now.view.gen, boundary };
}

static bool straddles_at(const struct xs_array *array, u64 boundary)
{
	struct xs_view view = view_at(array, boundary);

	return xs_straddles(&view);
}

static struct xs_range old_at(const struct xs_array *array, u64 boundary)
{
	struct xs_view view = view_at(array, boundary);
	struct xs_range old, new;

	xs_live_stripes(&view, &old, &new);
	return old;
}

static struct xs_range new_at(const struct xs_array *array, u64 boundary)
{
	struct xs_view view = view_at(array, boundary);
	struct xs_range old, new;

	xs_live_stripes(&view, &old, &new);
	return new;
}

static struct xs_range sources_of(struct xs_array *array, struct xs_range steps)
{
	return (struct xs_range){
		old_at(array, steps.start).start,
		old_at(array, steps.end).start + straddles_at(array, steps.end)
	};
}

void xs_miss_steps(struct xs_array *array, struct xs_range steps)
{
	struct xs_range *spans = array->background.conveyor.spans;
	struct xs_range stripes = sources_of(array, steps);
	unsigned int i, nr = 0;

	if (steps.start < steps.end && stripes.start < stripes.end && xs_any_partial(array))
		nr = xs_stripe_spans(&array->geo, stripes, spans);
	for (i = 0; i < nr; i++)
		xs_regions_add(array, XS_REGIONS_MISSED, spans[i]);
}

/* Ending between two old stripes saves rewriting one's parity.  Allow twice the length. */
static void round_off(struct xs_array *array, struct xs_range *steps)
{
	u64 last = array->geo.gen[array->gate.now.view.gen].steps;
	u64 distance, length = steps->end - steps->start;

	for (distance = 0; distance <= min_t(u64, length, XS_MAX_DISKS); distance++) {
		if (distance < length && !straddles_at(array, steps->end - distance)) {
			steps->end -= distance;
			return;
		}
		if (steps->end + distance <= last && !straddles_at(array, steps->end + distance)) {
			steps->end += distance;
			return;
		}
	}
}

static bool live(const struct xs_view *view, const struct xs_cell *cell)
{
	struct xs_cell owner;

	return xs_cell_at(view, cell->disk, cell->row, &owner);
}

static bool same_place(const struct xs_cell *a, const struct xs_cell *b)
{
	return a->disk == b->disk && a->row == b->row;
}

static bool held(const struct change *change, const struct xs_cell *cell)
{
	return xs_holder(change->new->array, cell->disk, cell->stripe);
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
	struct xs_array *array = change->new->array;
	struct xs_device *dev = xs_holder(array, cell->disk, cell->stripe);
	void *buf = dev ? xs_txn_find(change->plan->ws->txn, dev,
				      xs_row_block(array, cell->row, 0)) : NULL;

	/* The device may have failed just now. */
	return buf ? buf + change->band.start * XS_BLOCK :
		     xs_plan_blocks(change->plan, change->band.blocks, false);
}

/* A buffer for this band of @cell, and the store that writes it. */
static void *plan_store(struct change *change, const struct xs_cell *cell)
{
	bool logged = live(&change->plan->view, cell);
	struct xs_band band = change->band;
	void *buf;

	/* A record holds only so many stores, so a logged cell is one, in however many bands. */
	if (logged && band.start)
		return logged_band(change, cell);
	if (logged)
		band.blocks = xs_chunk_blocks(&change->new->array->sb);

	buf = xs_plan_blocks(change->plan, band.blocks, logged);
	xs_plan_store(change->plan, cell, band, buf, logged);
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

static void plan_parity(struct change *change, unsigned int slot)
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

	buf = plan_store(change, cell);
	if (old)
		xs_plan_fetch(change->plan, old, change->band, buf);
	else if (buf && change->sum->add)
		memset(buf, 0, change->band.blocks * XS_BLOCK);
	if (differs)
		xs_sum_parity(change->sum, slot, buf);
}

/* Returns whether the slot's chunk moves. */
static bool plan_data(struct change *change, unsigned int slot)
{
	u64 chunk = content(change->new, slot), before = content(change->base, slot);
	bool summed = chunk != before && change->sum->nr_parity;
	struct xs_plan *plan = change->plan;
	const struct xs_cell *cell;
	struct xs_cell source;
	void *buf;
	bool moves;

	if (summed && before != XS_NO_CHUNK) {
		buf = xs_plan_blocks(plan, change->band.blocks, false);
		xs_plan_fetch(plan, xs_stripe_slot(change->base, slot), change->band, buf);
		xs_sum_data(change->sum, slot, buf);
	}
	if (chunk == XS_NO_CHUNK)
		return false;

	cell = xs_stripe_slot(change->new, slot);
	xs_locate(&plan->view, chunk, &source);
	moves = !same_place(&source, cell);
	if (moves && held(change, cell))
		buf = plan_store(change, cell);
	else if (summed)
		buf = xs_plan_blocks(plan, change->band.blocks, false);
	else
		return moves;

	xs_plan_fetch(plan, &source, change->band, buf);
	if (summed)
		xs_sum_data(change->sum, slot, buf);
	return moves;
}

static int plan_change(struct xs_plan *plan, u64 stripe, struct xs_band band)
{
	struct xs_array *array = plan->ws->array;
	struct xs_background *background = &array->background;
	struct change change = { .plan = plan, .new = background->stripes[0], .band = band };
	u64 base = xs_stripe_gen(stripe) == plan->view.gen ? xs_stripe_base(&array->geo, stripe) :
							     stripe;
	const struct xs_shape *shape = xs_stripe_shape(&plan->view, stripe);
	unsigned int slot, moves = 0;

	xs_stripe_open(change.new, &background->to, stripe);
	if (base != XS_NO_STRIPE) {
		change.base = background->stripes[1];
		xs_stripe_open(change.base, &plan->view, base);
	}

	change.sum = xs_plan_sum(plan, shape, band.blocks, 2 * shape->slots, change.base);
	if (!change.sum)
		return 0;
	find_differing(&change);
	for (slot = 0; slot < shape->parities; slot++)
		plan_parity(&change, slot);
	for (; slot < shape->slots; slot++)
		moves += plan_data(&change, slot);

	if (!band.start)
		background->stripe_moves = moves;
	return change.new->error ?: change.base ? change.base->error : 0;
}

static const struct xs_job change_job = { .unit = plan_change, .logs = true };

/* Whether the window should end at @step rather than take it in. */
static bool better_stop(struct xs_array *array, u64 step)
{
	struct xs_overwrites most = xs_step_overwrites(array->sb.layout, array->sb.scheme,
						       array->sb.disks[array->sb.generations - 2],
						       xs_super_disks(&array->sb));
	struct xs_view here = view_at(array, step), next = view_at(array, step + 1);
	u64 stripe = new_at(array, step).end;
	struct xs_cell cell;

	if (!xs_conveyor_can_log(array, most))
		return true;

	/* Its parity may go where this window is about to make room. */
	return !xs_straddles(&here) && stripe < new_at(array, step + 1).end &&
	       xs_stripe_cell(&next, stripe, 0, &cell) && live(&array->gate.now.view, &cell) &&
	       !live(&here, &cell);
}

/* Starts writing the window's direct cells, and leaves the others in the transaction. */
static int fill_window(struct xs_array *array, struct xs_range *steps, u64 *moves)
{
	struct xs_background *background = &array->background;
	u64 step = steps->start, stripe, end;

	do {
		background->to = view_at(array, step + 1);
		end = new_at(array, step + 1).end;
		for (stripe = new_at(array, step).end; stripe < end; stripe++) {
			xs_conveyor_add(array, stripe);
			*moves += background->stripe_moves;
		}
	} while (++step < steps->end && !background->conveyor.error && !better_stop(array, step));

	steps->end = step;
	if (straddles_at(array, step))
		xs_conveyor_add(array, old_at(array, step).start);	/* order: straddler */
	return xs_conveyor_finish(array);
}

static int flush_window(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	int r = xs_conveyor_wait(array);

	r = r ?: xs_flush(array, conveyor->written);	/* order: flush-before-boundary */
	return r;
}

static int commit_window(struct xs_array *array, struct xs_range steps, bool wrote)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	struct xs_txn *txn = conveyor->ws.txn;
	int r;

	if (xs_txn_empty(txn) && xs_marker_possible(array)) {
		r = flush_window(array);
		r = r ?: xs_marker_leave(array, steps.end);	/* order: marker-before-release */
	} else {
		txn->head.gen = array->gate.now.view.gen;
		txn->head.boundary = steps.end;
		r = xs_txn_open(txn, conveyor->written);
		/* This fails only if the array has, which then writes no more records. */
		flush_window(array);
		r = r ?: xs_txn_close(txn);
	}
	if (!r && !xs_journal_empty(array))
		r = xs_checkpoint(array);	/* order: pass-old-view */

	if (r)
		xs_fail_array(array, "a step of the growth could not be committed");
	else if (wrote)
		xs_miss_steps(array, steps);	/* order: miss-window */
	return r;
}

static int finish(struct xs_array *array)
{
	struct xs_view settled = view_at(array, XS_SETTLED);
	int r;

	xs_window_hold(array, XS_ALL_STRIPES);
	r = xs_checkpoint(array);
	if (!r) {
		mutex_lock(&array->members.super_lock);
		xs_markers_restart(array, XS_SETTLED);
		r = xs_super_commit(array);
		mutex_unlock(&array->members.super_lock);
	}
	xs_window_release(array, r ? NULL : &settled);
	if (r)
		return r;

	xs_info(array, "the growth to %u members has ended; the capacity is now %llu sectors",
		xs_super_disks(&array->sb), xs_super_sectors(&array->sb, &array->geo));
	xs_raise_event(array);
	return 0;
}

int xs_grow_window(struct xs_array *array, u32 bytes)
{
	struct xs_background *background = &array->background;
	const struct xs_view *from = &array->gate.now.view;
	u64 moves = 0, steps = array->geo.gen[from->gen].steps;
	struct xs_course course = {
		.stripes_of = sources_of,
		.round_off = round_off,
		.regions = XS_REGIONS_ALL,
		.units = { from->boundary, steps },
		.all_units = steps,
	};
	int work, r = 0;

	if (from->boundary == steps)
		return finish(array);

	work = xs_course_next(array, &course, bytes);
	if (work < 0)
		return work;
	xs_conveyor_begin(array, &change_job);
	if (work) {
		r = fill_window(array, &course.units, &moves);
		background->last_bytes = xs_course_bytes(array, &course);
	}
	if (r)
		xs_conveyor_wait(array);
	else
		r = commit_window(array, course.units, work);

	background->to = view_at(array, course.units.end);
	xs_window_release(array, r ? NULL : &background->to);
	if (!r)
		background->moved += moves << array->chunk_shift;
	return r;
}
