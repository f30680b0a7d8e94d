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
 * The gate holds a stretch of windows at once.  Each starts to read and sum while the
 * one before is still being written, but writes nothing until that one is complete
 * and the tail has passed it.
 */

#include "markers.h"
#include "reorganizer.h"
#include "stretch.h"

static struct xs_view view_at(const struct xs_growth *growth, u64 boundary)
{
	return (struct xs_view){ &growth->members->geo, growth->members->gate.now.view.gen,
				 boundary };
}

static bool straddles_at(const struct xs_growth *growth, u64 boundary)
{
	struct xs_view view = view_at(growth, boundary);

	return xs_straddles(&view);
}

static struct xs_range old_at(const struct xs_growth *growth, u64 boundary)
{
	struct xs_view view = view_at(growth, boundary);
	struct xs_range old, new;

	xs_live_stripes(&view, &old, &new);
	return old;
}

static struct xs_range new_at(const struct xs_growth *growth, u64 boundary)
{
	struct xs_view view = view_at(growth, boundary);
	struct xs_range old, new;

	xs_live_stripes(&view, &old, &new);
	return new;
}

static struct xs_range sources_of(void *owner, struct xs_range steps)
{
	const struct xs_growth *growth = owner;

	return (struct xs_range){
		old_at(growth, steps.start).start,
		old_at(growth, steps.end).start + straddles_at(growth, steps.end)
	};
}

void xs_miss_steps(struct xs_growth *growth, struct xs_range steps)
{
	struct xs_range *spans = growth->pipeline->spans;
	struct xs_range stripes = sources_of(growth, steps);
	unsigned int i, nr = 0;

	if (steps.start < steps.end && stripes.start < stripes.end &&
	    xs_any_partial(growth->members))
		nr = xs_stripe_spans(&growth->members->geo, stripes, spans);
	for (i = 0; i < nr; i++)
		xs_regions_add(&growth->io->maps->regions, XS_REGIONS_MISSED, spans[i]);
}

static void round_off(void *owner, struct xs_range *steps)
{
	const struct xs_growth *growth = owner;

	steps->end = xs_window_round_off(&growth->members->geo, growth->members->gate.now.view.gen,
					 *steps);
}

static struct xs_overwrites most_overwrites(const struct xs_growth *growth)
{
	return xs_step_overwrites(growth->sb->layout, growth->sb->scheme,
				  growth->sb->disks[growth->sb->generations - 2],
				  xs_super_disks(growth->sb));
}

static bool better_stop(struct xs_growth *growth, u64 step)
{
	return xs_window_better_stop(&growth->pipeline->view, step,
				     xs_pipeline_can_log(growth->pipeline,
							 most_overwrites(growth)));
}

/* Starts writing the window's direct cells, and leaves the others in the transaction. */
static int fill_window(struct xs_growth *growth, struct xs_range *steps, u64 *moves)
{
	u64 step = steps->start, stripe, end;

	do {
		xs_pipeline_will_log(growth->pipeline, most_overwrites(growth));
		growth->to = view_at(growth, step + 1);
		end = new_at(growth, step + 1).end;
		for (stripe = new_at(growth, step).end; stripe < end; stripe++) {
			xs_pipeline_add(growth->pipeline, stripe);
			*moves += growth->stripe_moves;
		}
	} while (++step < steps->end && !growth->pipeline->error && !better_stop(growth, step));

	steps->end = step;
	stripe = old_at(growth, step).start;
	if (straddles_at(growth, step))
		xs_pipeline_add(growth->pipeline, stripe);	/* order: straddler */
	return xs_pipeline_finish(growth->pipeline);
}

static int flush_window(struct xs_growth *growth)
{
	struct xs_pipeline *pipeline = growth->pipeline;
	int r = xs_pipeline_wait(growth->pipeline);

	r = r ?: xs_flush(growth->members, pipeline->written);	/* order: flush-before-boundary */
	bitmap_zero(pipeline->written, XS_MAX_DEVICES);
	return r;
}

static int fail_if(struct xs_growth *growth, int error)
{
	if (error)
		xs_fail_array(growth->members, "a step of the growth could not be committed");
	return error;
}

/* Goes on to the window from @boundary.  pass_window() does what is left of this one. */
static int close_window(struct xs_growth *growth, u64 boundary)
{
	struct xs_txn *txn = growth->pipeline->ws.txn;
	struct xs_view view = view_at(growth, boundary);
	int r;

	growth->unmarked = xs_txn_empty(txn) && xs_marker_possible(growth);
	if (!growth->unmarked) {
		txn->head.gen = view.gen;
		txn->head.boundary = boundary;
		r = xs_txn_open(txn, growth->pipeline->written);
		/* This fails only if the array has, which then writes no more records. */
		flush_window(growth);
		if (r)
			return fail_if(growth, r);
		xs_pipeline_place(growth->pipeline);
	}
	xs_pipeline_continue(growth->pipeline, &view);
	return 0;
}

/* Completes the window that was closed last, if need be, and lets I/O into its stripes. */
static int pass_window(void *owner)
{
	struct xs_growth *growth = owner;
	const struct xs_view *view = &growth->pipeline->view;
	int r;

	if (view->boundary == growth->members->gate.now.view.boundary)
		return 0;

	r = growth->unmarked ? flush_window(growth) : xs_pipeline_wait(growth->pipeline);
	if (!r && growth->unmarked)
		r = xs_marker_leave(growth, view->boundary);	/* order: marker-before-release */
	if (!r && !xs_journal_empty(growth->io->journal))
		r = xs_checkpoint(growth->io->journal);	/* order: pass-old-view */
	if (!r)
		xs_window_narrow(&growth->members->gate, view,
				 old_at(growth, view->boundary).start);
	return fail_if(growth, r);
}

/*
 * Closes windows until too little of @steps is left for one, or one finds only blank
 * space, or a request is waiting for the rest.
 */
static int run_stretch(struct xs_growth *growth, struct xs_range steps)
{
	for (;;) {
		struct xs_range window = steps;
		u64 moves = 0;
		int r;

		r = fill_window(growth, &window, &moves) ?: close_window(growth, window.end);
		if (r)
			return r;
		growth->moved += moves << growth->members->chunk_shift;
		steps.start = window.end;
		if (steps.end - steps.start < window.end - window.start || !moves)
			return 0;
		if (xs_requests_parked(growth->io)) {
			growth->short_stretch = window.end - window.start;
			return 0;
		}

		/* The next window reads the parity that this one gives the straddling stripe. */
		if (straddles_at(growth, steps.start))
			r = pass_window(growth);	/* order: straddler-before-reading */
		if (r)
			return r;
	}
}

static int finish(struct xs_growth *growth)
{
	struct xs_view settled = view_at(growth, XS_SETTLED);
	int r;

	xs_window_hold(&growth->members->gate, XS_ALL_STRIPES);
	r = xs_checkpoint(growth->io->journal);
	if (!r) {
		mutex_lock(&growth->members->super_lock);
		xs_markers_restart(growth, XS_SETTLED);
		r = xs_super_commit(growth->members);
		mutex_unlock(&growth->members->super_lock);
	}
	xs_window_release(&growth->members->gate, r ? NULL : &settled);
	if (r)
		return r;

	xs_info(growth->members,
		"the growth to %u members has ended; the capacity is now %llu sectors",
		xs_super_disks(growth->sb), xs_super_sectors(growth->sb, &growth->members->geo));
	xs_raise_event(growth->members);
	return 0;
}

int xs_grow_window(struct xs_growth *growth, u32 bytes, bool accept_loss)
{
	const struct xs_view *from = &growth->members->gate.now.view;
	u64 steps = growth->members->geo.gen[from->gen].steps;
	struct xs_stretch stretch = {
		.stripes_of = sources_of,
		.round_off = round_off,
		.owner = growth,
		.regions = XS_REGIONS_ALL,
		.units = { from->boundary, steps },
		.all_units = steps,
	};
	/* The cells that it vacates are reused, so it cannot leave an unreadable one for later. */
	const struct xs_job job = {
		.unit = xs_prepare_change,
		.before_writing = pass_window,
		.owner = growth,
		.flags = XS_WORK_RECORDED | (accept_loss ? XS_WORK_GIVE_UP : 0),
		.logs = true,
	};
	int work, passed, r;

	if (from->boundary == steps)
		return finish(growth);

	/* A long stretch could hold that request again before a worker has got to it. */
	if (growth->short_stretch)
		stretch.units.end = min(steps, from->boundary + growth->short_stretch);
	growth->short_stretch = 0;

	work = xs_stretch_next(growth->pipeline, &stretch, bytes);
	if (work < 0)
		return work;
	xs_pipeline_begin(growth->pipeline, &job);
	r = work ? run_stretch(growth, stretch.units) : close_window(growth, stretch.units.end);

	/* A window counts even if the next one cannot be read. */
	passed = pass_window(growth) ?: xs_pipeline_wait(growth->pipeline);
	stretch.units.end = growth->members->gate.now.view.boundary;
	if (work) {
		growth->pipeline->last_bytes = xs_stretch_bytes(growth->pipeline, &stretch);
		xs_miss_steps(growth, stretch.units);	/* order: miss-window */
	}
	xs_window_release(&growth->members->gate, NULL);
	return r ?: passed;
}
