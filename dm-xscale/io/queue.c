// SPDX-License-Identifier: GPL-2.0
/*
 * The queue of requests, and how it is dealt out to the workers in batches.
 *
 * It is divided by address into lanes, each with its own lock, so that neighbours
 * meet in one lane and other requests do not contend.  Any worker serves any lane.
 */

#include "io.h"

/* After so many batches without a pause, a stream's next write is likely on its way. */
#define STREAM_BATCHES	2U

/* While another worker is idle, a batch takes only so many runs of neighbouring requests. */
#define SHARED_RUNS	8

/* Beside the idle workers: one has been woken, and is about to take a batch. */
#define WAKING		BIT(XS_WORKERS)

/* What a batch has taken so far. */
struct haul {
	u64 sectors;
	u64 pieces;
	u64 end;
	unsigned int runs;
	bool full;
	struct list_head parts;		/* from the lane at hand */
};

static struct xs_lane *lane_of(struct xs_io *io, const struct xs_part *part)
{
	return &io->queue.lanes[xs_lane_at(io, part->req->sector)];
}

static struct list_head *list_for(struct xs_lane *lane, const struct xs_part *part)
{
	if (part->req->op == XS_REQ_READ)
		return &lane->reads;
	lane->holding = false;
	return &lane->writes;
}

static bool has_writes(const struct xs_lane *lane)
{
	return !lane->holding && !list_empty(&lane->writes);
}

/* Tells the workers what a lane has for them. */
static void advertise(struct xs_queue *queue, const struct xs_lane *lane)
{
	unsigned int index = lane - queue->lanes;

	lockdep_assert_held(&lane->lock);
	if (test_bit(index, &queue->reads.ready) == list_empty(&lane->reads))
		change_bit(index, &queue->reads.ready);
	if (test_bit(index, &queue->writes.ready) != has_writes(lane))
		change_bit(index, &queue->writes.ready);
}

/*
 * One worker at a time is woken, so that what arrives meanwhile joins its batch.
 * All but the workers call this with a request's lane locked: once that request has
 * ended, the array may be suspended.
 */
static void wake_one(struct xs_queue *queue)
{
	unsigned int index;
	int idle;

	/* Of one who advertises and one who becomes idle, at least one sees the other. */
	smp_mb();
	idle = atomic_read(&queue->idle);
	do {
		if (!idle || idle & WAKING ||
		    !(READ_ONCE(queue->reads.ready) | READ_ONCE(queue->writes.ready)))
			return;
		index = __ffs(idle);
	} while (!atomic_try_cmpxchg(&queue->idle, &idle, idle ^ BIT(index) ^ WAKING));
	xs_wake_worker(&queue->workers[index]);
}

void xs_request_submit(struct xs_io *io, struct xs_request *req)
{
	struct xs_lane *lane;
	unsigned long flags;

	req->error = xs_failed(io->members) ? -EIO : 0;
	if (io->members->params.readonly && (req->op == XS_REQ_WRITE || req->op == XS_REQ_ZERO))
		req->error = -EROFS;

	/* With the journal, a write is durable by the time it ends. */
	if (req->error || (req->op == XS_REQ_FLUSH &&
			   (io->members->logs_cells || io->members->params.readonly))) {
		xs_request_end(req);
		return;
	}

	req->head = (struct xs_part){ .req = req, .end = req->sectors };
	atomic_set(&req->unfinished, 1);
	xs_note_io(io);
	lane = lane_of(io, &req->head);
	spin_lock_irqsave(&lane->lock, flags);
	list_add_tail(&req->head.list, list_for(lane, &req->head));
	advertise(&io->queue, lane);
	wake_one(&io->queue);
	spin_unlock_irqrestore(&lane->lock, flags);
}

bool xs_requests_parked(struct xs_io *io)
{
	struct xs_lane *lane = io->queue.lanes;
	bool any = false;

	for (; !any && lane < io->queue.lanes + XS_LANES; lane++) {
		spin_lock_irq(&lane->lock);
		any = !list_empty(&lane->parked);
		spin_unlock_irq(&lane->lock);
	}
	return any;
}

void xs_requests_unpark(void *listener)
{
	struct xs_queue *queue = listener;
	struct xs_part *part, *before;
	struct xs_lane *lane;

	for (lane = queue->lanes; lane < queue->lanes + XS_LANES; lane++) {
		spin_lock_irq(&lane->lock);
		if (!list_empty(&lane->parked)) {
			list_for_each_entry_safe_reverse(part, before, &lane->parked, list)
				list_move(&part->list, list_for(lane, part));
			advertise(queue, lane);
			wake_one(queue);
		}
		spin_unlock_irq(&lane->lock);
	}
}

/* Half an arena, which leaves room for the parity. */
static u32 batch_sectors(const struct xs_worker *worker)
{
	return worker->work.arena.size >> (XS_SECTOR_SHIFT + 1);
}

static struct xs_range sectors_of(const struct xs_part *part)
{
	return (struct xs_range){ part->req->sector + part->cut, part->req->sector + part->end };
}

static void take_from(struct xs_worker *worker, struct list_head *list, struct haul *haul)
{
	struct xs_queue *queue = &worker->io->queue;
	struct xs_part *part, *next;

	list_for_each_entry_safe(part, next, list, list) {
		/* Flushes are all served by one. */
		if (part->req->op != XS_REQ_FLUSH) {
			haul->runs += sectors_of(part).start != haul->end;
			haul->end = sectors_of(part).end;
		}
		haul->full = haul->sectors >= batch_sectors(worker) ||
			     haul->pieces >= queue->max_pieces ||
			     (haul->runs > SHARED_RUNS && atomic_read(&queue->idle) & ~WAKING);
		if (haul->full)
			break;
		list_move_tail(&part->list, &haul->parts);
		haul->sectors += part->end - part->cut;
		haul->pieces += ((part->end - part->cut) >> worker->io->members->chunk_shift) + 2;
	}
}

/* The plain writes that follow one another at the end of @parts.  Returns how many. */
static unsigned int last_run(struct list_head *parts, struct xs_range *run)
{
	struct xs_part *part;
	unsigned int nr = 0;

	list_for_each_entry_reverse(part, parts, list) {
		if (part->req->op != XS_REQ_WRITE || part->req->fua ||
		    (nr && sectors_of(part).end != run->start))
			break;
		run->start = sectors_of(part).start;
		if (!nr++)
			run->end = sectors_of(part).end;
	}
	return nr;
}

/* The first sector before @end that shares its stripe with @end itself. */
static u64 shared_from(struct xs_worker *worker, u64 end)
{
	struct xs_io *io = worker->io;
	struct xs_range *spans = worker->spans;
	u64 chunk = end >> io->members->chunk_shift;
	struct xs_ticket now;
	struct xs_cell cell;
	unsigned int nr;

	xs_gate_peek(&io->members->gate, &now);
	if (chunk >= xs_view_chunks(&now.view))
		return end;

	xs_locate(&now.view, chunk, &cell);
	nr = xs_stripe_spans(&io->members->geo, (struct xs_range){ cell.stripe, cell.stripe + 1 },
			     spans);
	while (nr--)
		if (chunk >= spans[nr].start && chunk < spans[nr].end)
			return spans[nr].start << io->members->chunk_shift;
	return end;
}

/* Puts the end of @parts, from @sector on, back at the head of @writes. */
static void put_back(struct list_head *parts, u64 sector, struct list_head *writes)
{
	struct xs_part *part, *before;

	list_for_each_entry_safe_reverse(part, before, parts, list) {
		struct xs_request *req = part->req;
		u64 start = sectors_of(part).start;

		if (start >= sector) {
			list_move(&part->list, writes);
		} else if (part == &req->head && part->end == req->sectors) {
			part->end = sector - req->sector;
			req->tail = (struct xs_part){
				.req = req, .cut = part->end, .end = req->sectors
			};
			atomic_inc(&req->unfinished);
			list_add(&req->tail.list, writes);
		}
		if (start <= sector)
			break;
	}
}

/*
 * A stripe that is written whole needs no reads.  So a batch that ends a stream's
 * writes in mid-stripe leaves that stripe to the next, if more of the stream is
 * queued, or is likely to come before its other workers have finished.
 */
static void keep_stripes_whole(struct xs_worker *worker, struct xs_lane *lane,
			       struct list_head *parts, struct xs_range run)
{
	bool more = !list_empty(&lane->writes);
	u64 from;

	if (!more && (!lane->streamers || lane->batches < STREAM_BATCHES))
		return;

	from = max(shared_from(worker, run.end), run.start);
	if (from == run.end || run.end - from >= batch_sectors(worker))
		return;
	/* The lane must not lose its turn. */
	if (more && from == sectors_of(list_first_entry(parts, struct xs_part, list)).start)
		return;
	put_back(parts, from, &lane->writes);
	lane->stream = from;
	lane->holding = !more;
}

/* Looks at the writes that a batch has just taken from a lane. */
static void join_stream(struct xs_worker *worker, struct xs_lane *lane, struct list_head *parts)
{
	struct xs_range run = {};
	bool streaming = last_run(parts, &run) > 1 || (run.end && run.start == lane->stream);

	lane->stream = run.end;
	if (!streaming)
		return;
	keep_stripes_whole(worker, lane, parts, run);
	if (list_empty(parts))
		return;
	lane->streamers++;
	__set_bit(lane - worker->io->queue.lanes, &worker->streams);
}

static void leave_streams(struct xs_worker *worker)
{
	struct xs_queue *queue = &worker->io->queue;
	unsigned int index;

	for_each_set_bit(index, &worker->streams, XS_LANES) {
		struct xs_lane *lane = &queue->lanes[index];

		spin_lock_irq(&lane->lock);
		lane->streamers--;
		lane->holding &= lane->streamers != 0;
		lane->batches = lane->streamers || has_writes(lane) ?
				min(lane->batches + 1, STREAM_BATCHES) : 0;
		advertise(queue, lane);
		spin_unlock_irq(&lane->lock);
	}
	worker->streams = 0;
}

/* Goes once round the lanes, until the batch is full.  Returns whether there is one. */
static bool take_batch(struct xs_worker *worker, bool writing)
{
	struct xs_queue *queue = &worker->io->queue;
	struct xs_round *round = writing ? &queue->writes : &queue->reads;
	unsigned int i, first = READ_ONCE(round->next);
	unsigned long ready = READ_ONCE(round->ready);
	struct haul haul = {};

	INIT_LIST_HEAD(&haul.parts);
	worker->writing = writing;
	for (i = 0; i < XS_LANES && !haul.full; i++) {
		unsigned int index = (first + i) % XS_LANES;
		struct xs_lane *lane = &queue->lanes[index];

		if (!test_bit(index, &ready))
			continue;
		spin_lock_irq(&lane->lock);
		if (!writing || !lane->holding)
			take_from(worker, writing ? &lane->writes : &lane->reads, &haul);
		if (!list_empty(&haul.parts)) {
			WRITE_ONCE(round->next, index + 1);
			if (writing)
				join_stream(worker, lane, &haul.parts);
		}
		advertise(queue, lane);
		spin_unlock_irq(&lane->lock);
		list_splice_tail_init(&haul.parts, &worker->parts);
	}
	return !list_empty(&worker->parts);
}

bool xs_queue_take(struct xs_worker *worker, bool woken)
{
	struct xs_queue *queue = &worker->io->queue;
	bool busy, wrote = worker->writing;

	leave_streams(worker);
	/* Reads and writes take turns. */
	busy = take_batch(worker, !wrote) || take_batch(worker, wrote);
	if (woken || !busy)
		atomic_xor((woken ? WAKING : 0) | (busy ? 0 : BIT(worker->index)), &queue->idle);
	wake_one(queue);
	return busy;
}

static void requeue(struct xs_worker *worker, struct xs_part *part)
{
	struct xs_io *io = worker->io;
	struct xs_lane *lane = lane_of(io, part);
	struct xs_ticket now;
	bool park;

	/* If the window has gone since, nobody would unpark it. */
	spin_lock_irq(&lane->lock);
	xs_gate_peek(&io->members->gate, &now);
	park = part->blocked && now.opening == worker->ticket.opening;
	list_move_tail(&part->list, park ? &lane->parked : list_for(lane, part));
	advertise(&io->queue, lane);
	spin_unlock_irq(&lane->lock);
}

void xs_queue_return(struct xs_worker *worker)
{
	struct xs_part *part, *next;

	list_for_each_entry_safe(part, next, &worker->parts, list) {
		if (!xs_part_finished(part)) {
			requeue(worker, part);
			continue;
		}
		list_del(&part->list);
		if (atomic_dec_and_test(&part->req->unfinished))
			xs_request_end(part->req);
	}
}
