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
 * tail passes all the records that speak of the old view, before any cell is reused
 * and before I/O may enter the new stripes.
 *
 * The gate holds a course of windows at once.  Each starts to read and sum while the
 * one before is still being written, but writes nothing until that one is complete
 * and the tail has passed it.
 */

#include "array.h"
#include "markers.h"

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

static void round_off(struct xs_array *array, struct xs_range *steps)
{
	steps->end = xs_window_round_off(&array->geo, array->gate.now.view.gen, *steps);
}

static struct xs_overwrites most_overwrites(const struct xs_array *array)
{
	return xs_step_overwrites(array->sb.layout, array->sb.scheme,
				  array->sb.disks[array->sb.generations - 2],
				  xs_super_disks(&array->sb));
}

static bool better_stop(struct xs_array *array, u64 step)
{
	return xs_window_better_stop(&array->background.conveyor.view, step,
				     xs_conveyor_can_log(array, most_overwrites(array)));
}

/* Starts writing the window's direct cells, and leaves the others in the transaction. */
static int fill_window(struct xs_array *array, struct xs_range *steps, u64 *moves)
{
	struct xs_background *background = &array->background;
	u64 step = steps->start, stripe, end;

	do {
		xs_conveyor_will_log(array, most_overwrites(array));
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
	bitmap_zero(conveyor->written, XS_MAX_DEVICES);
	return r;
}

static int fail_if(struct xs_array *array, int error)
{
	if (error)
		xs_fail_array(array, "a step of the growth could not be committed");
	return error;
}

/* Goes on to the window from @boundary.  pass_window() does what is left of this one. */
static int close_window(struct xs_array *array, u64 boundary)
{
	struct xs_background *background = &array->background;
	struct xs_txn *txn = background->conveyor.ws.txn;
	struct xs_view view = view_at(array, boundary);
	int r;

	background->unmarked = xs_txn_empty(txn) && xs_marker_possible(array);
	if (!background->unmarked) {
		txn->head.gen = view.gen;
		txn->head.boundary = boundary;
		r = xs_txn_open(txn, background->conveyor.written);
		/* This fails only if the array has, which then writes no more records. */
		flush_window(array);
		if (r)
			return fail_if(array, r);
		xs_conveyor_place(array);
	}
	xs_conveyor_continue(array, &view);
	return 0;
}

/* Completes the window that was closed last, if need be, and lets I/O into its stripes. */
static int pass_window(struct xs_array *array)
{
	struct xs_background *background = &array->background;
	const struct xs_view *view = &background->conveyor.view;
	int r;

	if (view->boundary == array->gate.now.view.boundary)
		return 0;

	r = background->unmarked ? flush_window(array) : xs_conveyor_wait(array);
	if (!r && background->unmarked)
		r = xs_marker_leave(array, view->boundary);	/* order: marker-before-release */
	if (!r && !xs_journal_empty(array))
		r = xs_checkpoint(array);	/* order: pass-old-view */
	if (!r)
		xs_window_narrow(array, view, old_at(array, view->boundary).start);
	return fail_if(array, r);
}

/*
 * Closes windows until too little of @steps is left for one, or one finds only blank
 * space, or a request is waiting for the rest.
 */
static int run_course(struct xs_array *array, struct xs_range steps)
{
	for (;;) {
		struct xs_range window = steps;
		u64 moves = 0;
		int r;

		r = fill_window(array, &window, &moves) ?: close_window(array, window.end);
		if (r)
			return r;
		array->background.moved += moves << array->chunk_shift;
		steps.start = window.end;
		if (steps.end - steps.start < window.end - window.start || !moves)
			return 0;
		if (xs_requests_parked(array)) {
			array->background.short_course = window.end - window.start;
			return 0;
		}

		/* The next window reads the parity that this one gives the straddling stripe. */
		if (straddles_at(array, steps.start))
			r = pass_window(array);	/* order: straddler-before-reading */
		if (r)
			return r;
	}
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
	u64 steps = array->geo.gen[from->gen].steps;
	struct xs_course course = {
		.stripes_of = sources_of,
		.round_off = round_off,
		.regions = XS_REGIONS_ALL,
		.units = { from->boundary, steps },
		.all_units = steps,
	};
	/* The cells that it vacates are reused, so it cannot leave an unreadable one for later. */
	const struct xs_job job = {
		.unit = xs_plan_change,
		.before_writing = pass_window,
		.flags = XS_PLAN_RECORDED | (xs_loss_accepted(array) ? XS_PLAN_GIVE_UP : 0),
		.logs = true,
	};
	int work, passed, r;

	if (from->boundary == steps)
		return finish(array);

	/* A long course could hold that request again before a worker has got to it. */
	if (background->short_course)
		course.units.end = min(steps, from->boundary + background->short_course);
	background->short_course = 0;

	work = xs_course_next(array, &course, bytes);
	if (work < 0)
		return work;
	xs_conveyor_begin(array, &job);
	r = work ? run_course(array, course.units) : close_window(array, course.units.end);

	/* A window counts even if the next one cannot be read. */
	passed = pass_window(array) ?: xs_conveyor_wait(array);
	course.units.end = array->gate.now.view.boundary;
	if (work) {
		background->last_bytes = xs_course_bytes(array, &course);
		xs_miss_steps(array, course.units);	/* order: miss-window */
	}
	xs_window_release(array, NULL);
	return r ?: passed;
}
