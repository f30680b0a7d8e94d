// SPDX-License-Identifier: GPL-2.0

#include "pipeline.h"

/* A window that logs much is short, and must still take several turns to overlap. */
#define LOGGING_TURNS		5

/* So many of them are put in place first, which makes room for the next window's first. */
#define LEADING_TURNS		2

/* One block of every cell must fit, with descriptors, and the cells that leave. */
static size_t least_workset_bytes(const struct xs_pipeline *pipeline)
{
	return round_up((pipeline->members->max_slots + XS_MAX_DISKS) * (XS_BLOCK + 512) +
				32 * SZ_1K,
			XS_BLOCK);
}

/* A member that is being replaced has two devices to store it on. */
static size_t kept_cell_bytes(const struct xs_pipeline *pipeline)
{
	return pipeline->sb->chunk_size + 2 * sizeof(struct xs_store);
}

int xs_pipeline_create_idle(struct xs_pipeline *pipeline, size_t bytes)
{
	return xs_arena_create(&pipeline->memory, bytes);
}

int xs_pipeline_create(struct xs_pipeline *pipeline)
{
	struct xs_overwrites most = xs_step_overwrites(pipeline->sb->layout, pipeline->sb->scheme,
						       pipeline->members->params.max_disks,
						       pipeline->members->params.max_disks);
	size_t arena = pipeline->members->params.arena_bytes,
	       step = most.total * kept_cell_bytes(pipeline);
	/* A commit costs seeks and flushes, and the logged cells decide how often one is due. */
	size_t keep = step ? max(step, most.routine ? 2 * arena : arena) : XS_BLOCK;
	size_t size = max3(XS_PIPELINE_WORKSETS * arena, pipeline->memory.size,
			   xs_replay_bytes(pipeline->members->nr_devices));
	unsigned int i;

	pipeline->keep_bytes = round_up(keep, XS_BLOCK);
	size = max(size, pipeline->keep_bytes + max(arena, 2 * least_workset_bytes(pipeline)));
	for (i = 0; i < XS_PIPELINE_WORKSETS; i++)
		pipeline->worksets[i].ws = &pipeline->ws;
	pipeline->ws.keep = &pipeline->keep;

	pipeline->last_txn = xs_txn_create(pipeline->io->journal);
	pipeline->stripes[0] = xs_stripe_create(pipeline->io);
	pipeline->stripes[1] = xs_stripe_create(pipeline->io);
	if (!pipeline->last_txn || !pipeline->stripes[0] || !pipeline->stripes[1])
		return -ENOMEM;
	xs_arena_destroy(&pipeline->memory);
	return xs_arena_create(&pipeline->memory, size) ?:
	       xs_workspace_create(&pipeline->ws, pipeline->io);
}

void xs_pipeline_destroy(struct xs_pipeline *pipeline)
{
	xs_free(pipeline->stripes[1]);
	xs_free(pipeline->stripes[0]);
	xs_txn_destroy(pipeline->last_txn);
	xs_workspace_destroy(&pipeline->ws);
	xs_arena_destroy(&pipeline->memory);
}

struct xs_arena *xs_idle_arena(struct xs_pipeline *pipeline)
{
	struct xs_arena *arena = &pipeline->memory;

	xs_arena_reset(arena);
	return arena;
}

static void divide_memory(struct xs_pipeline *pipeline, size_t keep)
{
	struct xs_arena *memory = xs_idle_arena(pipeline);
	size_t rest = memory->size - keep;
	unsigned int i;

	xs_arena_split(memory, &pipeline->keep, keep);
	pipeline->nr_worksets =
		min_t(size_t, rest / least_workset_bytes(pipeline), XS_PIPELINE_WORKSETS);
	for (i = 0; i < pipeline->nr_worksets; i++) {
		xs_arena_split(memory, &pipeline->worksets[i].arena,
			       round_down(rest / pipeline->nr_worksets, XS_BLOCK));
		xs_batch_init(&pipeline->worksets[i].writes, pipeline->members, XS_IO_WRITE);
	}
}

static const void *end_of_blocks(const struct xs_arena *arena)
{
	return arena->base + arena->low;
}

static void start_filling(struct xs_pipeline *pipeline, struct xs_workset *work)
{
	xs_batch_wait(&work->writes);	/* order: written-before-refilling */
	if (work->writes.deferred)
		pipeline->error = pipeline->error ?: -ENOLINK;
	pipeline->filling = work;
	work->final = pipeline->keep.base;
	pipeline->logged = pipeline->ws.txn->nr_stores;
	xs_work_begin(work, &pipeline->view, pipeline->job->flags);
}

static void start_window(struct xs_pipeline *pipeline, const struct xs_view *view)
{
	pipeline->view = *view;
	xs_arena_reset(&pipeline->keep);
	pipeline->lead = pipeline->keep;
	xs_txn_begin(pipeline->ws.txn, true);
}

void xs_pipeline_begin(struct xs_pipeline *pipeline, const struct xs_job *job)
{
	unsigned int disks = xs_super_disks(pipeline->sb);
	size_t cells;

	lockdep_assert_held(&pipeline->members->control);
	pipeline->job = job;
	pipeline->reading = NULL;
	pipeline->blocks = xs_chunk_blocks(pipeline->sb);
	pipeline->error = 0;
	bitmap_zero(pipeline->written, XS_MAX_DEVICES);
	divide_memory(pipeline, job->logs ? pipeline->keep_bytes : 0);
	start_window(pipeline, &pipeline->members->gate.now.view);

	cells = min_t(size_t, pipeline->keep.size / kept_cell_bytes(pipeline),
		      xs_txn_room(pipeline->ws.txn) * disks);
	pipeline->turn = cells / LOGGING_TURNS;
	start_filling(pipeline, &pipeline->worksets[0]);
}

bool xs_pipeline_can_log(struct xs_pipeline *pipeline, struct xs_overwrites cells)
{
	return xs_txn_room(pipeline->ws.txn) >= cells.per_disk &&
	       xs_arena_left(&pipeline->keep) >= cells.total * kept_cell_bytes(pipeline);
}

static void close_last_txn(struct xs_pipeline *pipeline)
{
	/* It fails only if the array has, and xs_record_faults() goes on saying so. */
	if (pipeline->placing)
		xs_txn_close(pipeline->last_txn);
	pipeline->placing = false;
}

void xs_pipeline_will_log(struct xs_pipeline *pipeline, struct xs_overwrites cells)
{
	const struct xs_arena *keep = &pipeline->keep;

	if (keep->low + (size_t)cells.total * pipeline->sb->chunk_size > pipeline->freed.low ||
	    keep->high < pipeline->freed.high + 2 * cells.total * sizeof(struct xs_store))
		close_last_txn(pipeline);	/* order: placed-before-refilling */
	if (pipeline->ws.txn->nr_stores <= LEADING_TURNS * pipeline->turn)
		pipeline->lead = *keep;
}

void xs_pipeline_place(struct xs_pipeline *pipeline)
{
	xs_txn_place(pipeline->ws.txn, end_of_blocks(&pipeline->lead));
	swap(pipeline->ws.txn, pipeline->last_txn);
	pipeline->freed = pipeline->lead;
	pipeline->placing = true;
}

static void complete_reading(struct xs_pipeline *pipeline)
{
	struct xs_workset *work = pipeline->reading;
	int r;

	if (!work)
		return;
	pipeline->reading = NULL;

	r = xs_fetch_finish(work);
	if (pipeline->job->inspect)
		r = 0;
	pipeline->error = pipeline->error ?: r ?: xs_record_faults(pipeline->members);
	if (pipeline->error)
		return;

	xs_work_run_sums(work);
	if (pipeline->job->inspect)
		pipeline->error = pipeline->job->inspect(work);
	if (pipeline->job->before_writing && !pipeline->error)
		pipeline->error = pipeline->job->before_writing(pipeline->job->owner);
	if (pipeline->error)
		return;

	pipeline->stored += xs_work_start_direct(work, pipeline->written);
	xs_txn_hash(pipeline->ws.txn, work->final);
}

static void dispatch(struct xs_pipeline *pipeline)
{
	xs_fetch_start(pipeline->filling);
	/* Finishing a fetch may take a checkpoint, which would wait for us. */
	close_last_txn(pipeline);
	complete_reading(pipeline);
	pipeline->reading = pipeline->filling;
}

static struct xs_workset *next_workset(struct xs_pipeline *pipeline)
{
	return &pipeline->worksets[(pipeline->filling - pipeline->worksets + 1) %
				   pipeline->nr_worksets];
}

static void rotate(struct xs_pipeline *pipeline)
{
	dispatch(pipeline);
	start_filling(pipeline, next_workset(pipeline));
}

void xs_pipeline_continue(struct xs_pipeline *pipeline, const struct xs_view *view)
{
	start_window(pipeline, view);
	start_filling(pipeline, next_workset(pipeline));
}

/* A window's first turns are short, so that members with only direct stores start early. */
static bool turn_over(const struct xs_pipeline *pipeline)
{
	return pipeline->ws.txn->nr_stores - pipeline->logged >
	       min(pipeline->turn / 4 + pipeline->logged / 2, pipeline->turn);
}

void xs_pipeline_add(struct xs_pipeline *pipeline, u64 stripe)
{
	u32 start = 0, end = xs_chunk_blocks(pipeline->sb);

	while (!pipeline->error && start < end) {
		struct xs_band band = { start, min(pipeline->blocks, end - start) };
		struct xs_workset *work = pipeline->filling;
		bool was_empty = xs_work_empty(work), crowded;
		struct xs_mark mark;

		xs_work_mark(work, &mark);
		pipeline->error = pipeline->job->unit(work, stripe, band);
		crowded = xs_work_ripe(work) && !(was_empty && band.blocks == 1);
		if (pipeline->error || (!work->full && !crowded)) {
			start += band.blocks;
			continue;
		}

		xs_work_undo(work, &mark);
		if (!was_empty)
			rotate(pipeline);
		else if (band.blocks > 1)
			pipeline->blocks = band.blocks / 2;
		else
			pipeline->error = xs_refuse(pipeline->members, -E2BIG,
						    "a stripe does not fit in memory");
	}

	pipeline->filling->final = end_of_blocks(&pipeline->keep);
	if (!pipeline->error && turn_over(pipeline))
		rotate(pipeline);
	cond_resched();
}

int xs_pipeline_finish(struct xs_pipeline *pipeline)
{
	if (!pipeline->error)
		dispatch(pipeline);
	complete_reading(pipeline);
	return pipeline->error;
}

int xs_pipeline_wait(struct xs_pipeline *pipeline)
{
	bool deferred = false;
	unsigned int i;

	close_last_txn(pipeline);
	for (i = 0; i < pipeline->nr_worksets; i++) {
		xs_batch_wait(&pipeline->worksets[i].writes);
		deferred |= pipeline->worksets[i].writes.deferred;
	}
	return xs_record_faults(pipeline->members) ?: deferred ? -ENOLINK : 0;
}
