// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* Bounds how much of the written map is read to skip one run. */
#define MOST_ROWS_SKIPPED	BIT_ULL(24)

int xs_conveyor_create(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	/* One block of every cell must fit, with descriptors, and the cells that leave. */
	size_t stripe = (array->max_slots + XS_MAX_DISKS) * (XS_BLOCK + 512) + 32 * SZ_1K;
	size_t assembly = max(xs_survey_bytes(array->nr_devices),
			      xs_replay_bytes(array->nr_devices));
	size_t size = max3(array->params.arena_bytes, stripe, assembly);

	conveyor->plans[0].ws = &conveyor->ws;
	conveyor->plans[1].ws = &conveyor->ws;
	conveyor->ws.keep = &array->background.keep;
	return xs_workspace_create(&conveyor->ws, array) ?:
	       xs_arena_create(&conveyor->plans[0].arena, size) ?:
	       xs_arena_create(&conveyor->plans[1].arena, size);
}

void xs_conveyor_destroy(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	xs_arena_destroy(&conveyor->plans[1].arena);
	xs_arena_destroy(&conveyor->plans[0].arena);
	xs_workspace_destroy(&conveyor->ws);
}

struct xs_arena *xs_idle_arena(struct xs_array *array)
{
	struct xs_arena *arena = &array->background.conveyor.plans[0].arena;

	xs_arena_reset(arena);
	return arena;
}

static void start_filling(struct xs_conveyor *conveyor, struct xs_plan *plan)
{
	conveyor->filling = plan;
	conveyor->logged = conveyor->ws.txn->nr_stores;
	xs_plan_begin(plan, &conveyor->ws.array->gate.now.view, !conveyor->job->inspect);
}

void xs_conveyor_begin(struct xs_array *array, const struct xs_job *job)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	conveyor->job = job;
	conveyor->reading = NULL;
	conveyor->blocks = xs_chunk_blocks(&array->sb);
	conveyor->error = 0;
	xs_arena_reset(conveyor->ws.keep);
	xs_txn_begin(conveyor->ws.txn, true);
	start_filling(conveyor, &conveyor->plans[0]);
}

static void complete_reading(struct xs_conveyor *conveyor)
{
	struct xs_plan *plan = conveyor->reading;
	int r;

	if (!plan)
		return;
	conveyor->reading = NULL;

	r = xs_fetch_finish(plan);
	if (conveyor->job->inspect)
		r = 0;
	conveyor->error = conveyor->error ?: r ?: xs_settle(conveyor->ws.array);
	if (conveyor->error)
		return;

	xs_plan_run_sums(plan);
	if (conveyor->job->inspect)
		conveyor->error = conveyor->job->inspect(plan);
	conveyor->stored += xs_plan_write_direct(plan, NULL);
}

static void rotate(struct xs_conveyor *conveyor)
{
	struct xs_plan *filled = conveyor->filling;

	xs_fetch_start(filled);
	complete_reading(conveyor);
	conveyor->reading = filled;
	start_filling(conveyor, &conveyor->plans[filled == conveyor->plans]);
}

void xs_conveyor_add(struct xs_array *array, u64 stripe)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	u32 start = 0, end = xs_chunk_blocks(&array->sb);

	while (!conveyor->error && start < end) {
		struct xs_band band = { start, min(conveyor->blocks, end - start) };
		struct xs_plan *plan = conveyor->filling;
		bool was_empty = xs_plan_empty(plan), crowded;
		struct xs_mark mark;

		xs_plan_mark(plan, &mark);
		conveyor->error = conveyor->job->unit(plan, stripe, band);
		crowded = xs_plan_ripe(plan) && !(was_empty && band.blocks == 1);
		if (conveyor->error || (!plan->full && !crowded)) {
			start += band.blocks;
			continue;
		}

		xs_plan_undo(plan, &mark);
		if (!was_empty)
			rotate(conveyor);
		else if (band.blocks > 1)
			conveyor->blocks = band.blocks / 2;
		else
			conveyor->error = xs_refuse(array, -E2BIG,
						    "a stripe does not fit in memory");
	}

	/* A window that logs much is short, and must still take several turns to overlap. */
	if (!conveyor->error &&
	    conveyor->ws.txn->nr_stores - conveyor->logged >= 2 * xs_super_disks(&array->sb))
		rotate(conveyor);
	cond_resched();
}

int xs_conveyor_finish(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	if (!conveyor->error)
		rotate(conveyor);
	complete_reading(conveyor);
	return conveyor->error ?: xs_settle(array);
}

/*
 * Returns 1 if some of those units may need work, and 0 if none does.  A discard
 * changes parity and leaves its own region blank, so the written chunk and the
 * chunk in the course's regions need not be the same.
 */
static int has_work(struct xs_array *array, const struct xs_course *course, u64 start, u64 end)
{
	struct xs_range stripes = course->stripes_of(array, (struct xs_range){ start, end });
	struct xs_range *spans = array->background.conveyor.spans;
	unsigned int i, nr = 0;
	struct xs_range chunks;
	bool in_regions = false;

	if (stripes.start < stripes.end)
		nr = xs_stripe_spans(&array->geo, stripes, spans);
	for (i = 0; !in_regions && i < nr; i++) {
		chunks = spans[i];
		in_regions = xs_regions_next(array, course->regions, &chunks);
	}
	for (i = 0; in_regions && i < nr; i++) {
		int r = xs_map_find(array, &spans[i]);

		if (r || spans[i].start < spans[i].end)
			return r ?: 1;
	}
	return 0;
}

static u64 units_in(const struct xs_array *array, const struct xs_course *course, u64 rows)
{
	return max_t(u64, div64_u64(rows * course->all_units, array->sb.rows), 1);
}

/* Gallops to the end of the run without work, to within @stride. */
static int find_work(struct xs_array *array, const struct xs_course *course, u64 stride, u64 *at)
{
	u64 end = min(course->units.end,
		      course->units.start + units_in(array, course, MOST_ROWS_SKIPPED));
	u64 length = stride;
	bool widen = true;

	for (*at = course->units.start; *at < end;) {
		int r;

		length = min(length, end - *at);
		r = has_work(array, course, *at, *at + length);
		if (r < 0)
			return r;
		if (r && length <= stride)
			break;

		widen &= !r;
		if (r)
			length = max(length / 2, stride);
		else
			*at += length;
		if (widen)
			length *= 2;
	}
	return 0;
}

int xs_course_next(struct xs_array *array, struct xs_course *course, u32 bytes)
{
	u64 stride = units_in(array, course, bytes >> ilog2(array->sb.chunk_size));
	struct xs_range quiet = { .start = course->units.start };
	int r;

	r = find_work(array, course, stride, &quiet.end);
	if (r)
		return r;

	if (quiet.end > quiet.start) {
		u64 still = quiet.end;

		xs_window_hold(array, course->stripes_of(array, quiet));
		/* A write may have come in since we looked. */
		r = find_work(array, course, stride, &still);	/* order: look-again */
		quiet.end = min(quiet.end, still);
		if (!r && quiet.end > quiet.start) {
			course->units = quiet;
			return 0;
		}
		xs_window_release(array, NULL);
		if (r < 0)
			return r;
	}

	course->units.end = min(course->units.end, course->units.start + stride);
	if (course->round_off)
		course->round_off(array, &course->units);
	xs_window_hold(array, course->stripes_of(array, course->units));
	return 1;
}

u64 xs_course_bytes(const struct xs_array *array, const struct xs_course *course)
{
	return div64_u64((course->units.end - course->units.start) * array->sb.rows,
			 course->all_units) * array->sb.chunk_size;
}
