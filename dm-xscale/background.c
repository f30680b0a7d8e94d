// SPDX-License-Identifier: GPL-2.0

#include "array.h"
#include "map-evidence.h"
#include "markers.h"
#include "roster.h"

#define SWEEP_MS		3000
#define BUSY_MS			250	/* the array counts as in use for so long after I/O */
#define POLL_MS			100
#define WINDOWS_PER_SECOND	4	/* at a limited rate */
#define CATCH_UP_MS		500	/* how much lost time is made up for */
#define MOST_DOUBTS		1024	/* in one window; more would be the same ones again */

int xs_background_create(struct xs_array *array)
{
	struct xs_background *background = &array->background;

	background->stripes[0] = xs_stripe_create(array);
	background->stripes[1] = xs_stripe_create(array);
	background->scrub.trial = xs_alloc(array->max_slots * sizeof(void *));
	background->scrub.spare = xs_alloc_blocks(2 * min_t(u32, array->max_slots,
							    XS_MAX_PARITY_SLOTS) * XS_BLOCK);
	if (!background->stripes[0] || !background->stripes[1] || !background->scrub.trial ||
	    !background->scrub.spare)
		return -ENOMEM;
	return 0;
}

void xs_background_destroy(struct xs_array *array)
{
	struct xs_background *background = &array->background;

	xs_free(background->scrub.spare);
	xs_free(background->scrub.trial);
	xs_free(background->stripes[1]);
	xs_free(background->stripes[0]);
}

struct xs_device *xs_first_heir(struct xs_array *array)
{
	struct xs_device *first = NULL;
	bool first_urgent = false;
	unsigned int disk;

	for (disk = 0; disk < XS_MAX_DISKS; disk++) {
		const struct xs_member *member = &array->members.member[disk];
		struct xs_device *heir = xs_working(READ_ONCE(member->heir));
		bool urgent = heir && !xs_working(READ_ONCE(member->main));

		if (!heir || urgent < first_urgent)
			continue;
		if (!first || urgent > first_urgent ||
		    atomic64_read(&heir->cursor) > atomic64_read(&first->cursor))
			first = heir;
		first_urgent = urgent;
	}
	return first;
}

bool xs_loss_accepted(struct xs_array *array)
{
	return array->background.accepting != XS_ACTION_IDLE;
}

/* A scrub that was asked for in a paused growth runs, while the growth stays paused. */
static bool scrub_overtakes(struct xs_array *array)
{
	const struct xs_scrub_record *scrub = &array->background.scrub.record;

	return READ_ONCE(array->background.paused) && READ_ONCE(scrub->despite_pause) &&
	       READ_ONCE(scrub->state) == XS_SCRUB_RUNNING;
}

bool xs_held_up(struct xs_array *array, enum xs_action action)
{
	return READ_ONCE(array->background.paused) &&
	       !((action == XS_ACTION_SCRUB || action == XS_ACTION_REPAIR) && scrub_overtakes(array));
}

enum xs_action xs_action(struct xs_array *array)
{
	const struct xs_scrub_record *scrub = &array->background.scrub.record;
	struct xs_ticket now;

	if (xs_failed(array))
		return XS_ACTION_IDLE;
	if (READ_ONCE(array->regions.resyncing))
		return XS_ACTION_RESYNC;
	if (xs_first_heir(array) || xs_spare_needed(array))
		return XS_ACTION_REBUILD;
	xs_gate_peek(&array->gate, &now);
	if (now.view.boundary != XS_SETTLED && !scrub_overtakes(array))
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

void xs_progress(struct xs_array *array, enum xs_action action, u64 *done, u64 *total)
{
	struct xs_device *heir = xs_first_heir(array);
	u64 cursor = array->background.scrub.record.cursor;
	struct xs_range old, new;
	struct xs_ticket now;

	*done = 0;
	*total = 0;
	if (action == XS_ACTION_IDLE)
		return;

	xs_gate_peek(&array->gate, &now);
	if (action == XS_ACTION_GROW) {
		*total = array->geo.gen[now.view.gen].steps;
		*done = min(now.view.boundary, *total);
		return;
	}

	if (action == XS_ACTION_RESYNC)
		cursor = atomic64_read(&array->background.resynced);
	else if (action == XS_ACTION_REBUILD)
		cursor = heir ? atomic64_read(&heir->cursor) : 0;
	xs_live_stripes(&now.view, &old, &new);
	*done = count_below(old, cursor) + count_below(new, cursor);
	*total = count_below(old, U64_MAX) + count_below(new, U64_MAX);
}

void xs_note_progress(struct xs_array *array)
{
	struct xs_device *dev;

	lockdep_assert_held(&array->members.super_lock);
	xs_for_each_serving(array, dev)
		if (array->sb.entries[dev->entry].state == XS_STATE_REBUILDING)
			array->sb.entries[dev->entry].cursor = atomic64_read(&dev->cursor);
	xs_markers_restart(array, array->gate.now.view.boundary);
	xs_scrub_save(array);
	xs_lost_save(&array->lost, &array->sb);
}

int xs_save_progress(struct xs_array *array)
{
	int r = 0;

	r = xs_checkpoint(array);	/* order: flush-before-cursor */
	if (r)
		return r;

	array->background.last_save = xs_now_ms();
	mutex_lock(&array->members.super_lock);
	xs_note_progress(array);
	r = xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);
	return r;
}

static struct xs_range same_stripes(struct xs_array *array, struct xs_range stripes)
{
	return stripes;
}

int xs_walk(struct xs_array *array, const struct xs_job *job, enum xs_region_set regions,
	    u32 bytes, u64 *cursor)
{
	struct xs_course course = { .stripes_of = same_stripes, .regions = regions };
	struct xs_range old, new;
	int written, r;
	u64 stripe;

	xs_live_stripes(&array->gate.now.view, &old, &new);
	course.units = max(*cursor, old.start) < old.end ? old : new;
	course.units.start = max(course.units.start, *cursor);
	if (course.units.start >= course.units.end)
		return 0;
	course.all_units = array->geo.gen[xs_stripe_gen(course.units.start)].stripes;

	r = xs_course_next(array, &course, bytes);
	if (r < 0)
		return r;

	if (r) {
		array->background.last_bytes = xs_course_bytes(array, &course);
		xs_conveyor_begin(array, job);
		for (stripe = course.units.start; stripe < course.units.end; stripe++)
			xs_conveyor_add(array, stripe);
		r = xs_conveyor_finish(array);
		written = xs_conveyor_wait(array);
		r = r ?: written;
	}
	if (r) {
		xs_window_release(array, NULL);
		return r;
	}
	*cursor = course.units.end;
	return 1;
}

/* In KiB/s for each member, or 0 for no limit. */
static u32 present_rate(struct xs_array *array, u64 now)
{
	struct xs_background *background = &array->background;
	u32 least = array->sb.min_rate, most = array->sb.max_rate;

	if (READ_ONCE(background->saw_io)) {
		WRITE_ONCE(background->saw_io, false);
		background->busy_until = now + BUSY_MS;
	}
	return now < background->busy_until && (!most || least < most) ? least : most;
}

static int do_window(struct xs_array *array, enum xs_action action, u32 bytes)
{
	switch (action) {
	case XS_ACTION_RESYNC:
		return xs_resync_window(array, bytes);
	case XS_ACTION_REBUILD:
		return xs_rebuild_window(array, bytes);
	case XS_ACTION_GROW:
		return xs_grow_window(array, bytes);
	case XS_ACTION_IDLE:
		array->background.last_bytes = xs_checks_build(array);
		return 0;
	default:
		return xs_scrub_window(array, bytes);
	}
}

static void pause_for(struct xs_array *array, int error)
{
	struct xs_background *background = &array->background;

	xs_err(array, "background work has paused itself: %s",
	       error == -ENOSPC ? "the list of bad blocks is full; write over some of them" :
	       error == -ENOLINK ? "a device has errors that may pass; mend its path, and resume" :
	       "some data or metadata cannot be read; write over it and resume, or accept_loss");
	background->accepting = XS_ACTION_IDLE;
	WRITE_ONCE(background->scrub.record.despite_pause, false);
	WRITE_ONCE(background->error, error);
	WRITE_ONCE(background->paused, true);
	xs_save_progress(array);
	xs_raise_event(array);
}

static unsigned int advance(struct xs_array *array, enum xs_action action, u64 now)
{
	struct xs_background *background = &array->background;
	u32 rate = present_rate(array, now), bytes = array->params.window_bytes;
	int r;

	if (rate) {
		u64 due = background->last_start +
			  div_u64(background->last_bytes * 1000 >> 10, rate);

		if (now < due)
			return min_t(u64, due - now, POLL_MS);
		bytes = min_t(u64, bytes, (u64)rate * SZ_1K / WINDOWS_PER_SECOND);
		if (now - due < CATCH_UP_MS)
			now = due;
	}

	background->last_start = now;
	background->last_bytes = 0;
	r = do_window(array, action, bytes);
	background->doubts = r == -EUCLEAN ? background->doubts + 1 : 0;
	if (r == -EUCLEAN && background->doubts < MOST_DOUBTS)
		r = xs_map_weigh(array, xs_loss_accepted(array));
	if (r && !xs_failed(array))
		pause_for(array, r);
	return 0;
}

static void sweep(struct xs_array *array)
{
	xs_settle(array);
	xs_regions_sweep(array, false);
	xs_map_write_back(array);
	if (READ_ONCE(array->lost.changed)) {
		mutex_lock(&array->members.super_lock);
		xs_lost_save(&array->lost, &array->sb);
		xs_super_commit(array);
		mutex_unlock(&array->members.super_lock);
	}
}

static unsigned int run(struct xs_array *array)
{
	struct xs_background *background = &array->background;
	enum xs_action action;
	unsigned int review;

	/* Requests wait for this. */
	xs_map_weigh(array, false);
	if (xs_failed(array) || array->params.readonly)
		return SWEEP_MS;

	if (xs_now_ms() >= background->next_sweep) {
		sweep(array);
		background->next_sweep = xs_now_ms() + SWEEP_MS;
	}
	xs_use_spares(array);

	review = min_t(unsigned int, xs_checks_review(array), SWEEP_MS);
	action = xs_action(array);
	if (action != background->accepting)
		background->accepting = XS_ACTION_IDLE;
	if ((action == XS_ACTION_IDLE && !array->checks.uneven) || xs_held_up(array, action))
		return clamp_t(s64, background->next_sweep - xs_now_ms(), 0, review);
	return advance(array, action, xs_now_ms());
}

unsigned int xs_background_run(struct xs_array *array)
{
	unsigned int delay;

	mutex_lock(&array->control);
	delay = run(array);
	mutex_unlock(&array->control);
	return delay;
}
