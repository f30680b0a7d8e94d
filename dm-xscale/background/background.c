// SPDX-License-Identifier: GPL-2.0

#include "background.h"
#include "map-evidence.h"
#include "markers.h"
#include "resync.h"

#define BUSY_MS			250	/* the array counts as in use for so long after I/O */
#define POLL_MS			100
#define WINDOWS_PER_SECOND	4	/* at a limited rate */
#define CATCH_UP_MS		500	/* how much lost time is made up for */
#define REBUILD_SAVE_MS		10000	/* progress is saved so often, */
#define REBUILD_SAVES		16	/* and so many times in all at least */
#define SCRUB_SAVE_MS		60000
#define MOST_DOUBTS		1024	/* in one window; more would be the same ones again */

void xs_background_init(struct xs_background *background, struct xs_io *io)
{
	struct xs_pipeline *pipeline = &background->pipeline;

	background->io = io;
	background->members = io->members;
	background->sb = io->sb;
	*pipeline = (struct xs_pipeline){ io, io->members, io->sb };
	background->rebuild = (struct xs_rebuild){ pipeline, io, io->members, io->sb };
	background->growth = (struct xs_growth){ pipeline, io, io->members, io->sb };
	background->scrub.pipeline = pipeline;
	background->scrub.io = io;
	background->scrub.members = io->members;
	background->scrub.sb = io->sb;
	spin_lock_init(&background->scrub.lock);
}

static bool loss_accepted(struct xs_background *background)
{
	return background->accepting != XS_ACTION_IDLE;
}

/* A scrub that was asked for in a paused growth runs, while the growth stays paused. */
static bool scrub_overtakes(struct xs_background *background)
{
	const struct xs_scrub_record *scrub = &background->scrub.record;

	return READ_ONCE(background->paused) && READ_ONCE(scrub->despite_pause) &&
	       READ_ONCE(scrub->state) == XS_SCRUB_RUNNING;
}

bool xs_held_up(struct xs_background *background, enum xs_action action)
{
	return READ_ONCE(background->paused) &&
	       !((action == XS_ACTION_SCRUB || action == XS_ACTION_REPAIR) &&
		 scrub_overtakes(background));
}

enum xs_action xs_action(struct xs_background *background)
{
	const struct xs_scrub_record *scrub = &background->scrub.record;
	struct xs_ticket now;

	if (xs_failed(background->members))
		return XS_ACTION_IDLE;
	if (READ_ONCE(background->members->resyncing))
		return XS_ACTION_RESYNC;
	if (xs_first_replacement(background->members) || xs_spare_needed(background->members))
		return XS_ACTION_REBUILD;
	xs_gate_peek(&background->members->gate, &now);
	if (now.view.boundary != XS_SETTLED && !scrub_overtakes(background))
		return XS_ACTION_GROW;
	if (READ_ONCE(scrub->state) == XS_SCRUB_RUNNING)
		return scrub->repair ? XS_ACTION_REPAIR : XS_ACTION_SCRUB;
	return XS_ACTION_IDLE;
}

static u64 count_below(struct xs_range stripes, u64 cursor)
{
	return stripes.start < stripes.end ?
	       clamp_t(u64, cursor, stripes.start, stripes.end) - stripes.start : 0;
}

void xs_progress(struct xs_background *background, enum xs_action action, u64 *done, u64 *total)
{
	struct xs_device *replacement = xs_first_replacement(background->members);
	u64 cursor = background->scrub.record.cursor;
	struct xs_range old, new;
	struct xs_ticket now;

	*done = 0;
	*total = 0;
	if (action == XS_ACTION_IDLE)
		return;

	xs_gate_peek(&background->members->gate, &now);
	if (action == XS_ACTION_GROW) {
		*total = background->members->geo.gen[now.view.gen].steps;
		*done = min(now.view.boundary, *total);
		return;
	}

	if (action == XS_ACTION_RESYNC)
		cursor = atomic64_read(&background->io->maps->regions.resynced);
	else if (action == XS_ACTION_REBUILD)
		cursor = replacement ? atomic64_read(&replacement->cursor) : 0;
	xs_live_stripes(&now.view, &old, &new);
	*done = count_below(old, cursor) + count_below(new, cursor);
	*total = count_below(old, U64_MAX) + count_below(new, U64_MAX);
}

void xs_note_progress(struct xs_background *background)
{
	struct xs_device *dev;

	lockdep_assert_held(&background->members->super_lock);
	xs_for_each_serving(background->members, dev)
		if (background->sb->entries[dev->entry].state == XS_STATE_REBUILDING)
			background->sb->entries[dev->entry].cursor = atomic64_read(&dev->cursor);
	xs_markers_restart(&background->growth, background->members->gate.now.view.boundary);
	xs_scrub_save(&background->scrub);
	xs_lost_save(&background->io->maps->lost, background->sb);
}

int xs_save_progress(struct xs_background *background)
{
	int r = 0;

	lockdep_assert_held(&background->members->control);
	r = xs_checkpoint(background->io->journal);	/* order: flush-before-cursor */
	if (r)
		return r;

	background->last_save = xs_now_ms();
	mutex_lock(&background->members->super_lock);
	xs_note_progress(background);
	r = xs_super_commit(background->members);
	mutex_unlock(&background->members->super_lock);
	return r;
}

/* In KiB/s for each member, or 0 for no limit. */
static u32 present_rate(struct xs_background *background, u64 now)
{
	u32 least = background->sb->min_rate, most = background->sb->max_rate;

	if (READ_ONCE(background->io->saw_io)) {
		WRITE_ONCE(background->io->saw_io, false);
		background->pace.busy_until = now + BUSY_MS;
	}
	return now < background->pace.busy_until && (!most || least < most) ? least : most;
}

static u64 saves_due(struct xs_background *background)
{
	u64 done, total;

	xs_progress(background, XS_ACTION_REBUILD, &done, &total);
	return total ? div64_u64(done * REBUILD_SAVES, total) : 0;
}

static int rebuild_window(struct xs_background *background, u32 bytes)
{
	u64 saves = saves_due(background);
	int r = xs_rebuild_window(&background->rebuild, bytes, loss_accepted(background));

	if (r || !background->pipeline.last_bytes ||
	    (saves == saves_due(background) &&
	     xs_now_ms() < background->last_save + REBUILD_SAVE_MS))
		return r;
	return xs_save_progress(background);
}

static int scrub_window(struct xs_background *background, u32 bytes)
{
	int r = xs_scrub_window(&background->scrub, bytes);

	if (r || !background->pipeline.last_bytes ||
	    xs_now_ms() < background->last_save + SCRUB_SAVE_MS)
		return r;
	return xs_save_progress(background);
}

static int do_window(struct xs_background *background, enum xs_action action, u32 bytes)
{
	const struct xs_side *side = background->members->side;

	switch (action) {
	case XS_ACTION_RESYNC:
		return xs_resync_window(&background->pipeline, bytes);
	case XS_ACTION_REBUILD:
		return rebuild_window(background, bytes);
	case XS_ACTION_GROW:
		return xs_grow_window(&background->growth, bytes, loss_accepted(background));
	case XS_ACTION_IDLE:
		background->pipeline.last_bytes =
			side->build(side, xs_idle_arena(&background->pipeline));
		return 0;
	default:
		return scrub_window(background, bytes);
	}
}

static void pause_for(struct xs_background *background, int error)
{
	xs_err(background->members, "background work has paused itself: %s",
	       error == -ENOSPC ? "the list of bad blocks is full; write over some of them" :
	       error == -ENOLINK ? "a device has errors that may pass; mend its path, and resume" :
	       "some data or metadata cannot be read; write over it and resume, or accept_loss");
	background->accepting = XS_ACTION_IDLE;
	WRITE_ONCE(background->scrub.record.despite_pause, false);
	WRITE_ONCE(background->error, error);
	WRITE_ONCE(background->paused, true);
	xs_save_progress(background);
	xs_raise_event(background->members);
}

static unsigned int advance(struct xs_background *background, enum xs_action action, u64 now)
{
	u32 rate = present_rate(background, now), bytes = background->members->params.window_bytes;
	int r;

	if (rate) {
		u64 due = background->pace.last_start +
			  div_u64(background->pipeline.last_bytes * 1000 >> 10, rate);

		if (now < due)
			return min_t(u64, due - now, POLL_MS);
		bytes = min_t(u64, bytes, (u64)rate * SZ_1K / WINDOWS_PER_SECOND);
		if (now - due < CATCH_UP_MS)
			now = due;
	}

	background->pace.last_start = now;
	background->pipeline.last_bytes = 0;
	r = do_window(background, action, bytes);
	background->doubts = r == -EUCLEAN ? background->doubts + 1 : 0;
	if (r == -EUCLEAN && background->doubts < MOST_DOUBTS)
		r = xs_map_weigh(background, loss_accepted(background));
	if (r && !xs_failed(background->members))
		pause_for(background, r);
	return 0;
}

static void sweep(struct xs_background *background)
{
	xs_record_faults(background->members);
	xs_sweep(background->io->journal, false);
	xs_map_write_back(&background->io->maps->written);
	if (READ_ONCE(background->io->maps->lost.changed)) {
		mutex_lock(&background->members->super_lock);
		xs_lost_save(&background->io->maps->lost, background->sb);
		xs_super_commit(background->members);
		mutex_unlock(&background->members->super_lock);
	}
}

bool xs_background_tidy(struct xs_background *background)
{
	/* Requests wait for this. */
	xs_map_weigh(background, false);
	if (xs_failed(background->members) || background->members->params.readonly)
		return false;

	if (xs_now_ms() >= background->next_sweep) {
		sweep(background);
		background->next_sweep = xs_now_ms() + XS_SWEEP_MS;
	}
	return true;
}

unsigned int xs_background_step(struct xs_background *background)
{
	const struct xs_side *side = background->members->side;
	unsigned int review = XS_SWEEP_MS;
	enum xs_action action;

	lockdep_assert_held(&background->members->control);
	if (side)
		review = min(side->review(side, xs_idle_arena(&background->pipeline)), review);
	action = xs_action(background);
	if (action != background->accepting)
		background->accepting = XS_ACTION_IDLE;
	if ((action == XS_ACTION_IDLE && !(side && side->wants_to_build(side))) ||
	    xs_held_up(background, action))
		return clamp_t(s64, background->next_sweep - xs_now_ms(), 0, review);
	xs_await_heartbeat(background->members);
	return advance(background, action, xs_now_ms());
}
