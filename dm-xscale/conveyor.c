// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* Bounds how much of the written map is read to skip one run. */
#define MOST_ROWS_SKIPPED	BIT_ULL(24)

/* A window that logs much is short, and must still take several turns to overlap. */
#define LOGGING_TURNS		5

/* So many of them are put in place first, which makes room for the next window's first. */
#define LEADING_TURNS		2

/* One block of every cell must fit, with descriptors, and the cells that leave. */
static size_t least_plan_bytes(const struct xs_array *array)
{
	return round_up((array->max_slots + XS_MAX_DISKS) * (XS_BLOCK + 512) + 32 * SZ_1K,
			XS_BLOCK);
}

/* A member that is being replaced has two devices to store it on. */
static size_t kept_cell_bytes(const struct xs_array *array)
{
	return array->sb.chunk_size + 2 * sizeof(struct xs_store);
}

int xs_conveyor_create_idle(struct xs_array *array)
{
	return xs_arena_create(&array->background.conveyor.memory,
			       xs_survey_bytes(array->nr_devices));
}

int xs_conveyor_create(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	struct xs_overwrites most = xs_step_overwrites(array->sb.layout, array->sb.scheme,
						       array->params.max_disks,
						       array->params.max_disks);
	size_t arena = array->params.arena_bytes, step = most.total * kept_cell_bytes(array);
	/* A commit costs seeks and flushes, and the logged cells decide how often one is due. */
	size_t keep = step ? max(step, most.routine ? 2 * arena : arena) : XS_BLOCK;
	size_t size = max3(XS_CONVEYOR_PLANS * arena, conveyor->memory.size,
			   xs_replay_bytes(array->nr_devices));
	unsigned int i;

	conveyor->keep_bytes = round_up(keep, XS_BLOCK);
	size = max(size, conveyor->keep_bytes + max(arena, 2 * least_plan_bytes(array)));
	for (i = 0; i < XS_CONVEYOR_PLANS; i++)
		conveyor->plans[i].ws = &conveyor->ws;
	conveyor->ws.keep = &conveyor->keep;

	conveyor->last_txn = xs_txn_create(array);
	if (!conveyor->last_txn)
		return -ENOMEM;
	xs_arena_destroy(&conveyor->memory);
	return xs_arena_create(&conveyor->memory, size) ?:
	       xs_workspace_create(&conveyor->ws, array);
}

void xs_conveyor_destroy(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	xs_txn_destroy(conveyor->last_txn);
	xs_workspace_destroy(&conveyor->ws);
	xs_arena_destroy(&conveyor->memory);
}

struct xs_arena *xs_idle_arena(struct xs_array *array)
{
	struct xs_arena *arena = &array->background.conveyor.memory;

	xs_arena_reset(arena);
	return arena;
}

static void divide_memory(struct xs_array *array, size_t keep)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	struct xs_arena *memory = xs_idle_arena(array);
	size_t rest = memory->size - keep;
	unsigned int i;

	xs_arena_split(memory, &conveyor->keep, keep);
	conveyor->nr_plans = min_t(size_t, rest / least_plan_bytes(array), XS_CONVEYOR_PLANS);
	for (i = 0; i < conveyor->nr_plans; i++) {
		xs_arena_split(memory, &conveyor->plans[i].arena,
			       round_down(rest / conveyor->nr_plans, XS_BLOCK));
		xs_batch_init(&conveyor->plans[i].writes, array, XS_IO_WRITE);
	}
}

static const void *end_of_blocks(const struct xs_arena *arena)
{
	return arena->base + arena->low;
}

static void start_filling(struct xs_conveyor *conveyor, struct xs_plan *plan)
{
	xs_batch_wait(&plan->writes);	/* order: written-before-refilling */
	if (plan->writes.deferred)
		conveyor->error = conveyor->error ?: -ENOLINK;
	conveyor->filling = plan;
	plan->final = conveyor->keep.base;
	conveyor->logged = conveyor->ws.txn->nr_stores;
	xs_plan_begin(plan, &conveyor->view, conveyor->job->flags);
}

static void start_window(struct xs_conveyor *conveyor, const struct xs_view *view)
{
	conveyor->view = *view;
	xs_arena_reset(&conveyor->keep);
	conveyor->lead = conveyor->keep;
	xs_txn_begin(conveyor->ws.txn, true);
}

void xs_conveyor_begin(struct xs_array *array, const struct xs_job *job)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	unsigned int disks = xs_super_disks(&array->sb);
	size_t cells;

	conveyor->job = job;
	conveyor->reading = NULL;
	conveyor->blocks = xs_chunk_blocks(&array->sb);
	conveyor->error = 0;
	bitmap_zero(conveyor->written, XS_MAX_DEVICES);
	divide_memory(array, job->logs ? conveyor->keep_bytes : 0);
	start_window(conveyor, &array->gate.now.view);

	cells = min_t(size_t, conveyor->keep.size / kept_cell_bytes(array),
		      xs_txn_room(conveyor->ws.txn) * disks);
	conveyor->turn = cells / LOGGING_TURNS;
	start_filling(conveyor, &conveyor->plans[0]);
}

bool xs_conveyor_can_log(struct xs_array *array, struct xs_overwrites cells)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	return xs_txn_room(conveyor->ws.txn) >= cells.per_disk &&
	       xs_arena_left(&conveyor->keep) >= cells.total * kept_cell_bytes(array);
}

static void close_last_txn(struct xs_conveyor *conveyor)
{
	/* It fails only if the array has, and xs_settle() goes on saying so. */
	if (conveyor->placing)
		xs_txn_close(conveyor->last_txn);
	conveyor->placing = false;
}

void xs_conveyor_will_log(struct xs_array *array, struct xs_overwrites cells)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	const struct xs_arena *keep = &conveyor->keep;

	if (keep->low + (size_t)cells.total * array->sb.chunk_size > conveyor->freed.low ||
	    keep->high < conveyor->freed.high + 2 * cells.total * sizeof(struct xs_store))
		close_last_txn(conveyor);	/* order: placed-before-refilling */
	if (conveyor->ws.txn->nr_stores <= LEADING_TURNS * conveyor->turn)
		conveyor->lead = *keep;
}

void xs_conveyor_place(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	xs_txn_place(conveyor->ws.txn, end_of_blocks(&conveyor->lead));
	swap(conveyor->ws.txn, conveyor->last_txn);
	conveyor->freed = conveyor->lead;
	conveyor->placing = true;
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
	if (conveyor->job->before_writing && !conveyor->error)
		conveyor->error = conveyor->job->before_writing(conveyor->ws.array);
	if (conveyor->error)
		return;

	conveyor->stored += xs_plan_start_direct(plan, conveyor->written);
	xs_txn_hash(conveyor->ws.txn, plan->final);
}

static void dispatch(struct xs_conveyor *conveyor)
{
	xs_fetch_start(conveyor->filling);
	/* Finishing a fetch may take a checkpoint, which would wait for us. */
	close_last_txn(conveyor);
	complete_reading(conveyor);
	conveyor->reading = conveyor->filling;
}

static struct xs_plan *next_plan(struct xs_conveyor *conveyor)
{
	return &conveyor->plans[(conveyor->filling - conveyor->plans + 1) % conveyor->nr_plans];
}

static void rotate(struct xs_conveyor *conveyor)
{
	dispatch(conveyor);
	start_filling(conveyor, next_plan(conveyor));
}

void xs_conveyor_continue(struct xs_array *array, const struct xs_view *view)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	start_window(conveyor, view);
	start_filling(conveyor, next_plan(conveyor));
}

/* A window's first turns are short, so that members with only direct stores start early. */
static bool turn_over(const struct xs_conveyor *conveyor)
{
	return conveyor->ws.txn->nr_stores - conveyor->logged >
	       min(conveyor->turn / 4 + conveyor->logged / 2, conveyor->turn);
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

	conveyor->filling->final = end_of_blocks(&conveyor->keep);
	if (!conveyor->error && turn_over(conveyor))
		rotate(conveyor);
	cond_resched();
}

int xs_conveyor_finish(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;

	if (!conveyor->error)
		dispatch(conveyor);
	complete_reading(conveyor);
	return conveyor->error;
}

int xs_conveyor_wait(struct xs_array *array)
{
	struct xs_conveyor *conveyor = &array->background.conveyor;
	bool deferred = false;
	unsigned int i;

	close_last_txn(conveyor);
	for (i = 0; i < conveyor->nr_plans; i++) {
		xs_batch_wait(&conveyor->plans[i].writes);
		deferred |= conveyor->plans[i].writes.deferred;
	}
	return xs_settle(array) ?: deferred ? -ENOLINK : 0;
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
