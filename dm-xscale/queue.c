// SPDX-License-Identifier: GPL-2.0
/* The queue of requests, and how it is dealt out to the workers in batches. */

#include "array.h"

/* After so many batches without a pause, a stream's next write is likely on its way. */
#define STREAM_BATCHES	2U

/* While another worker is idle, a batch takes only so many runs of neighbouring requests. */
#define SHARED_RUNS	8

static struct list_head *queue_for(struct xs_queue *queue, const struct xs_part *part)
{
	if (part->req->op == XS_REQ_READ)
		return &queue->reads;
	queue->holding = false;
	return &queue->writes;
}

static bool has_writes(const struct xs_queue *queue)
{
	return !queue->holding && !list_empty(&queue->writes);
}

/* One worker at a time is woken, so that what arrives meanwhile joins its batch. */
static void wake_one(struct xs_queue *queue)
{
	unsigned int index;

	if (queue->waking || !queue->idle || (list_empty(&queue->reads) && !has_writes(queue)))
		return;
	index = __ffs(queue->idle);
	__clear_bit(index, &queue->idle);
	queue->waking = true;
	xs_wake_worker(&queue->workers[index]);
}

void xs_request_submit(struct xs_array *array, struct xs_request *req)
{
	struct xs_queue *queue = &array->queue;
	unsigned long flags;

	req->error = xs_failed(array) ? -EIO : 0;
	if (array->params.readonly && (req->op == XS_REQ_WRITE || req->op == XS_REQ_ZERO))
		req->error = -EROFS;

	/* With the journal, a write is durable by the time it ends. */
	if (req->error ||
	    (req->op == XS_REQ_FLUSH && (array->logs_cells || array->params.readonly))) {
		xs_request_end(req);
		return;
	}

	req->head = (struct xs_part){ .req = req, .end = req->sectors };
	atomic_set(&req->unfinished, 1);
	xs_note_io(array);
	spin_lock_irqsave(&queue->lock, flags);
	list_add_tail(&req->head.list, queue_for(queue, &req->head));
	wake_one(queue);
	spin_unlock_irqrestore(&queue->lock, flags);
}

bool xs_requests_parked(struct xs_array *array)
{
	bool any;

	spin_lock_irq(&array->queue.lock);
	any = !list_empty(&array->queue.parked);
	spin_unlock_irq(&array->queue.lock);
	return any;
}

void xs_requests_unpark(struct xs_array *array)
{
	struct xs_queue *queue = &array->queue;
	struct xs_part *part, *before;

	spin_lock_irq(&queue->lock);
	list_for_each_entry_safe_reverse(part, before, &queue->parked, list)
		list_move(&part->list, queue_for(queue, part));
	wake_one(queue);
	spin_unlock_irq(&queue->lock);
}

/* Half an arena, which leaves room for the parity. */
static u32 batch_sectors(const struct xs_worker *worker)
{
	return worker->plan.arena.size >> (XS_SECTOR_SHIFT + 1);
}

static struct xs_range sectors_of(const struct xs_part *part)
{
	return (struct xs_range){ part->req->sector + part->cut, part->req->sector + part->end };
}

static void take_from(struct xs_worker *worker, struct list_head *list)
{
	struct xs_array *array = worker->array;
	struct xs_part *part, *next;
	u64 sectors = 0, pieces = 0, end = 0;
	unsigned int runs = 0;

	list_for_each_entry_safe(part, next, list, list) {
		if (sectors >= batch_sectors(worker) || pieces >= array->queue.max_pieces)
			break;
		/* Flushes are all served by one. */
		if (part->req->op != XS_REQ_FLUSH) {
			runs += sectors_of(part).start != end;
			end = sectors_of(part).end;
		}
		if (runs > SHARED_RUNS && array->queue.idle)
			break;
		list_move_tail(&part->list, &worker->parts);
		sectors += part->end - part->cut;
		pieces += ((part->end - part->cut) >> array->chunk_shift) + 2;
	}
}

/* The plain writes that follow one another at the end of a batch.  Returns how many. */
static unsigned int last_run(struct xs_worker *worker, struct xs_range *run)
{
	struct xs_part *part;
	unsigned int nr = 0;

	list_for_each_entry_reverse(part, &worker->parts, list) {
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
static u64 shared_from(struct xs_array *array, u64 end)
{
	struct xs_range *spans = array->queue.spans;
	u64 chunk = end >> array->chunk_shift;
	struct xs_ticket now;
	struct xs_cell cell;
	unsigned int nr;

	xs_gate_peek(&array->gate, &now);
	if (chunk >= xs_view_chunks(&now.view))
		return end;

	xs_locate(&now.view, chunk, &cell);
	nr = xs_stripe_spans(&array->geo, (struct xs_range){ cell.stripe, cell.stripe + 1 }, spans);
	while (nr--)
		if (chunk >= spans[nr].start && chunk < spans[nr].end)
			return spans[nr].start << array->chunk_shift;
	return end;
}

/* Puts the end of a batch, from @sector on, back at the head of the queue. */
static void put_back(struct xs_worker *worker, u64 sector)
{
	struct list_head *writes = &worker->array->queue.writes;
	struct xs_part *part, *before;

	list_for_each_entry_safe_reverse(part, before, &worker->parts, list) {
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
 * queued, or is likely to come before the other workers have finished.
 */
static void keep_stripes_whole(struct xs_worker *worker)
{
	struct xs_queue *queue = &worker->array->queue;
	bool more = !list_empty(&queue->writes), streaming;
	struct xs_range run = {};
	u64 from;

	streaming = last_run(worker, &run) > 1 || (run.end && run.start == queue->stream);
	queue->stream = run.end;
	if (!streaming || (!more && (!queue->writers || queue->write_batches < STREAM_BATCHES)))
		return;

	from = max(shared_from(worker->array, run.end), run.start);
	if (from == run.end || run.end - from >= batch_sectors(worker))
		return;
	if (more &&
	    from == sectors_of(list_first_entry(&worker->parts, struct xs_part, list)).start)
		return;
	put_back(worker, from);
	queue->stream = from;
	queue->holding = !more;
}

bool xs_queue_take(struct xs_worker *worker, bool woken)
{
	struct xs_queue *queue = &worker->array->queue;
	bool busy;

	spin_lock_irq(&queue->lock);
	if (woken)
		queue->waking = false;
	if (worker->writing) {
		queue->writers--;
		queue->holding &= queue->writers != 0;
		queue->write_batches = queue->writers || has_writes(queue) ?
				       min(queue->write_batches + 1, STREAM_BATCHES) : 0;
	}

	if (has_writes(queue) && (!queue->reads_next || list_empty(&queue->reads))) {
		take_from(worker, &queue->writes);
		keep_stripes_whole(worker);
	}
	worker->writing = !list_empty(&worker->parts);
	queue->writers += worker->writing;
	queue->reads_next = worker->writing;
	if (!worker->writing)
		take_from(worker, &queue->reads);

	busy = !list_empty(&worker->parts);
	if (!busy)
		__set_bit(worker->index, &queue->idle);
	wake_one(queue);
	spin_unlock_irq(&queue->lock);
	return busy;
}

void xs_queue_return(struct xs_worker *worker)
{
	struct xs_queue *queue = &worker->array->queue;
	struct xs_part *part, *next;
	struct xs_ticket now;

	list_for_each_entry_safe(part, next, &worker->parts, list) {
		if (!xs_part_finished(part))
			continue;
		list_del(&part->list);
		if (atomic_dec_and_test(&part->req->unfinished))
			xs_request_end(part->req);
	}
	if (list_empty(&worker->parts))
		return;

	/* If the window has gone since, nobody would unpark them. */
	spin_lock_irq(&queue->lock);
	xs_gate_peek(&worker->array->gate, &now);
	list_for_each_entry_safe(part, next, &worker->parts, list) {
		bool park = part->blocked && now.opening == worker->ticket.opening;

		list_move_tail(&part->list, park ? &queue->parked : queue_for(queue, part));
	}
	spin_unlock_irq(&queue->lock);
}
