// SPDX-License-Identifier: GPL-2.0
/* A worker's batch: cutting it into pieces, and locking their stripes. */

#include "io.h"

#define MIN_PIECES	1024U

/* A stripe may have chunks in several blocks of the written map, and find them one by one. */
#define MOST_WAITS	8

static void fail_part(struct xs_part *part, int error)
{
	if (error == -EUCLEAN && part->waits < MOST_WAITS)
		part->doubted = true;
	else
		part->req->error = error;
}

void xs_piece_fail(struct xs_piece *piece, int error)
{
	piece->failed = true;
	piece->buf = NULL;
	fail_part(piece->part, error);
}

void xs_piece_copy_in(const struct xs_piece *piece, u32 offset, u32 bytes)
{
	if (piece->req->op == XS_REQ_ZERO)
		memset(piece->buf + offset, 0, bytes);
	else
		xs_request_copy_in(piece->req, piece->req_offset + offset, piece->buf + offset,
				   bytes);
}

/* Moves a request on to the first chunk that is not blank already. */
static void skip_blank(struct xs_io *io, struct xs_part *part)
{
	struct xs_request *req = part->req;
	u64 at = req->sector + part->cut, end = req->sector + part->end;
	struct xs_range chunks = {
		at >> io->members->chunk_shift, ((end - 1) >> io->members->chunk_shift) + 1
	};
	int r = xs_map_find(&io->maps->written, &chunks);

	if (r)
		fail_part(part, r);
	part->cut = clamp_t(u64, chunks.start << io->members->chunk_shift, at, end) - req->sector;
}

static void cut_request(struct xs_worker *worker, struct xs_part *part)
{
	struct xs_request *req = part->req;
	struct xs_io *io = worker->io;
	u32 chunk_sectors = BIT(io->members->chunk_shift);

	part->blocked = false;
	part->begun = part->cut;
	while (part->cut < part->end && worker->nr_pieces < io->queue.max_pieces) {
		struct xs_piece *piece = &worker->pieces[worker->nr_pieces];
		u32 offset, sectors;
		u64 at;

		if (req->op == XS_REQ_ZERO)
			skip_blank(io, part);
		if (xs_part_finished(part) || part->doubted)
			return;

		at = req->sector + part->cut;
		xs_locate(&worker->ticket.view, at >> io->members->chunk_shift, &piece->cell);
		part->blocked = xs_in_window(&worker->ticket, piece->cell.stripe);
		if (part->blocked)
			return;

		offset = at & (chunk_sectors - 1);
		sectors = min(chunk_sectors - offset, part->end - part->cut);
		piece->req = req;
		piece->part = part;
		piece->careful = false;
		piece->failed = false;
		piece->req_offset = part->cut << XS_SECTOR_SHIFT;
		piece->offset = offset << XS_SECTOR_SHIFT;
		piece->bytes = sectors << XS_SECTOR_SHIFT;
		part->cut += sectors;
		worker->nr_pieces++;
	}
}

static unsigned int lock_of(const struct xs_piece *piece)
{
	u64 stripe = piece->cell.stripe;

	return (stripe + xs_stripe_gen(stripe) * (XS_STRIPE_LOCKS / 2)) & (XS_STRIPE_LOCKS - 1);
}

/* Locks are taken in this order. */
static int compare_pieces(const void *left, const void *right)
{
	const struct xs_piece *a = left, *b = right;

	if (lock_of(a) != lock_of(b))
		return lock_of(a) < lock_of(b) ? -1 : 1;
	if (a->cell.stripe != b->cell.stripe)
		return a->cell.stripe < b->cell.stripe ? -1 : 1;
	if (a->cell.chunk != b->cell.chunk)
		return a->cell.chunk < b->cell.chunk ? -1 : 1;
	return a->offset < b->offset ? -1 : a->offset > b->offset;
}

static void sort_pieces(struct xs_worker *worker)
{
	unsigned int i;

	for (i = 1; i < worker->nr_pieces; i++) {
		if (compare_pieces(&worker->pieces[i - 1], &worker->pieces[i]) > 0) {
			sort(worker->pieces, worker->nr_pieces, sizeof(*worker->pieces),
			     compare_pieces, NULL);
			return;
		}
	}
}

static bool takes_lock(const struct xs_worker *worker, unsigned int i)
{
	return !i || lock_of(&worker->pieces[i]) != lock_of(&worker->pieces[i - 1]);
}

static void lock_stripes(struct xs_worker *worker)
{
	struct xs_queue *queue = &worker->io->queue;
	unsigned int i;

	for (i = 0; i < worker->nr_pieces; i++)
		if (takes_lock(worker, i))
			wait_event(queue->unlocked,
				   !test_and_set_bit_lock(lock_of(&worker->pieces[i]),
							  queue->stripe_locks));
}

static void unlock_stripes(struct xs_worker *worker)
{
	struct xs_queue *queue = &worker->io->queue;
	unsigned int i;

	for (i = 0; i < worker->nr_pieces; i++)
		if (takes_lock(worker, i))
			clear_bit_unlock(lock_of(&worker->pieces[i]), queue->stripe_locks);
	if (wq_has_sleeper(&queue->unlocked))
		wake_up_all(&queue->unlocked);
}

unsigned int xs_pieces_in_stripe(const struct xs_worker *worker, const struct xs_piece *first)
{
	const struct xs_piece *piece = first;

	while (piece < worker->pieces + worker->nr_pieces &&
	       piece->cell.stripe == first->cell.stripe)
		piece++;
	return piece - first;
}

struct xs_range xs_piece_sectors(const struct xs_io *io, const struct xs_piece *piece)
{
	u64 start = (piece->cell.chunk << io->members->chunk_shift) +
		    (piece->offset >> XS_SECTOR_SHIFT);

	return (struct xs_range){ start, start + (piece->bytes >> XS_SECTOR_SHIFT) };
}

static bool needs_flush(const struct xs_part *part)
{
	return part->req->op == XS_REQ_FLUSH || (part->req->fua && xs_part_finished(part));
}

static void flush_if_asked(struct xs_worker *worker)
{
	struct xs_part *part;
	bool asked = false;
	int r = 0;

	list_for_each_entry(part, &worker->parts, list)
		asked |= needs_flush(part);
	if (!asked || worker->io->members->logs_cells)
		return;

	r = xs_flush_all(worker->io->members);	/* order: flush-on-request */
	list_for_each_entry(part, &worker->parts, list)
		if (r && needs_flush(part))
			part->req->error = r;
}

/* Whoever weighs the doubt then releases the window, for which those parts wait. */
static void take_back_doubted(struct xs_worker *worker)
{
	struct xs_part *part;

	list_for_each_entry(part, &worker->parts, list) {
		if (!part->doubted) {
			part->waits = part->cut == part->begun ? part->waits : 0;
			continue;
		}
		part->doubted = false;
		part->blocked = true;
		part->cut = part->begun;
		part->waits++;
	}
}

static void serve_batch(struct xs_worker *worker)
{
	struct xs_io *io = worker->io;
	struct xs_part *part;
	bool shut;

	xs_gate_enter(&io->members->gate, &worker->ticket);
	shut = xs_gate_shut(&worker->ticket);
	if (!shut && worker->writing)
		xs_await_heartbeat(io->members);

	worker->nr_pieces = 0;
	list_for_each_entry(part, &worker->parts, list) {
		if (xs_failed(io->members))
			part->req->error = -EIO;
		else if (shut)
			part->blocked = true;
		else
			cut_request(worker, part);
	}

	if (!shut) {
		sort_pieces(worker);
		lock_stripes(worker);
		if (worker->writing)
			xs_write_pieces(worker);
		else
			xs_read_pieces(worker);
		unlock_stripes(worker);
		take_back_doubted(worker);
		flush_if_asked(worker);
	}
	xs_queue_return(worker);

	if (!shut && worker->writing)
		xs_checkpoint_if_due(io->journal);
	xs_gate_leave(&io->members->gate, worker->ticket.phase);
}

void xs_worker_run(struct xs_worker *worker)
{
	bool woken = true;

	while (xs_queue_take(worker, woken)) {
		serve_batch(worker);
		woken = false;
		cond_resched();
	}
}

void xs_io_init(struct xs_io *io, struct xs_journal *journal, struct xs_maps *maps)
{
	io->members = journal->members;
	io->sb = &io->members->sb;
	io->maps = maps;
	io->journal = journal;
	init_waitqueue_head(&io->queue.unlocked);
	mutex_init(&io->mend.lock);
	io->members->gate.opened = xs_requests_unpark;
	io->members->gate.listener = &io->queue;
}

int xs_queue_create(struct xs_io *io)
{
	/* One piece must always fit: its cell and parities, both old and new. */
	size_t least = (2 * XS_MAX_PARITIES + 4) * io->members->params.chunk_size + SZ_1K * 64;
	struct xs_queue *queue = &io->queue;
	struct xs_lane *lane;
	unsigned int i;

	atomic_set(&queue->idle, BIT(XS_WORKERS) - 1);
	queue->max_pieces = max(MIN_PIECES, io->members->max_slots);
	queue->stripe_locks = xs_alloc(XS_STRIPE_LOCKS / 8);
	if (!queue->stripe_locks)
		return -ENOMEM;

	for (lane = queue->lanes; lane < queue->lanes + XS_LANES; lane++) {
		spin_lock_init(&lane->lock);
		INIT_LIST_HEAD(&lane->reads);
		INIT_LIST_HEAD(&lane->writes);
		INIT_LIST_HEAD(&lane->parked);
	}
	for (i = 0; i < XS_WORKERS; i++) {
		struct xs_worker *worker = &queue->workers[i];

		worker->io = io;
		worker->index = i;
		worker->work.ws = &worker->ws;
		INIT_LIST_HEAD(&worker->parts);
		worker->stripe = xs_stripe_create(io);
		worker->pieces = xs_alloc(queue->max_pieces * sizeof(*worker->pieces));
		worker->write = xs_write_create();
		if (!worker->stripe || !worker->pieces || !worker->write ||
		    xs_workspace_create(&worker->ws, io) ||
		    xs_arena_create(&worker->work.arena,
				    max(io->members->params.arena_bytes, least)))
			return -ENOMEM;
	}
	return 0;
}

void xs_queue_destroy(struct xs_io *io)
{
	struct xs_queue *queue = &io->queue;
	unsigned int i;

	for (i = 0; i < XS_WORKERS; i++) {
		struct xs_worker *worker = &queue->workers[i];

		xs_arena_destroy(&worker->work.arena);
		xs_workspace_destroy(&worker->ws);
		xs_free(worker->write);
		xs_free(worker->pieces);
		xs_free(worker->stripe);
	}
	xs_free(queue->stripe_locks);
}
