/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The array's reads and writes.
 *
 * A read of a healthy cell is only routed, and the platform passes it on.  All
 * else is queued.  A worker takes a batch of requests, cuts it into pieces that
 * each lie in one chunk, locks their stripes, and runs them as one plan.  So
 * neighbouring writes share their parity, and a batch shares one commit.
 */
#ifndef XS_REQUEST_H
#define XS_REQUEST_H

#include "gate.h"
#include "plan.h"

#define XS_WORKERS		4
#define XS_LANES		16
#define XS_STRIPE_LOCKS		BIT(16)

enum xs_request_op {
	XS_REQ_READ,
	XS_REQ_WRITE,
	XS_REQ_ZERO,		/* discard or write zeroes: whole chunks become blank */
	XS_REQ_FLUSH,
};

/* What is queued: a request, or the head or the tail of one. */
struct xs_part {
	struct list_head list;
	struct xs_request *req;
	u32 cut;		/* sectors of the request before what is left to do */
	u32 end;
	u32 begun;		/* @cut when the batch took it */
	bool blocked;		/* the next sector is in the window */
	bool doubted;		/* the batch has met a doubt in the written map */
	u8 waits;		/* for such a doubt to end, since it last made progress */
};

struct xs_request {
	enum xs_request_op op;
	bool fua;
	u64 sector;
	u32 sectors;
	int error;
	u64 failed_at;		/* 0, or set by xs_read_failed() */

	atomic_t unfinished;	/* parts */
	struct xs_part head;
	struct xs_part tail;
};

struct xs_piece {
	struct xs_request *req;
	struct xs_part *part;
	struct xs_cell cell;
	u32 req_offset;		/* bytes, as are the next two */
	u32 offset;		/* into the chunk */
	u32 bytes;
	void *buf;		/* where its bytes are in the plan, or NULL */
	struct xs_slice *slice;
	bool careful;		/* a write that the usual way has failed for */
	bool failed;
};

struct xs_worker {
	struct xs_array *array;
	unsigned int index;
	struct xs_workspace ws;
	struct xs_plan plan;
	struct xs_stripe *stripe;
	struct xs_ticket ticket;
	struct list_head parts;
	bool writing;
	unsigned long streams;		/* the lanes that count it among their streamers */
	struct xs_range spans[XS_MAX_GENERATIONS];	/* scratch */
	struct xs_piece *pieces;	/* those of one stripe are together, in order */
	unsigned int nr_pieces;
	struct xs_write *write;		/* write.c's own */
};

struct xs_lane {
	spinlock_t lock;		/* all of it; taken in interrupts */
	struct list_head reads;
	struct list_head writes;
	struct list_head parked;	/* until the window is released */
	u64 stream;			/* the sector at which the last batch of writes ended */
	unsigned int streamers;		/* workers that are writing a stream of this lane */
	unsigned int batches;		/* of theirs, since there last were no writes */
	bool holding;			/* @writes has only the end of a stream, waiting for more */
} ____cacheline_aligned_in_smp;

/* Where the workers look for reads, or for writes. */
struct xs_round {
	unsigned long ready;		/* lanes; each bit is under its lane's lock */
	unsigned int next;		/* the lane whose turn it is; a hint */
};

struct xs_queue {
	struct xs_lane lanes[XS_LANES];
	struct xs_round reads;
	struct xs_round writes;
	atomic_t idle;			/* a bit for each worker */

	unsigned int max_pieces;
	unsigned long *stripe_locks;
	wait_queue_head_t unlocked;
	struct xs_worker workers[XS_WORKERS];
};

int xs_queue_create(struct xs_array *array);
void xs_queue_destroy(struct xs_array *array);

enum xs_route {
	XS_ROUTE_QUEUE,		/* submit it as a request */
	XS_ROUTE_ZEROS,
	XS_ROUTE_DEVICE,	/* read it there, and then call xs_read_done() */
	XS_ROUTE_DODGE,		/* give it to the dodger as a request */
};

struct xs_target {
	struct xs_device *dev;
	u64 sector;
	struct xs_dodger *dodger;

	unsigned int phase;
	unsigned int bad_additions;
	u32 weight;		/* if not 0, it is being timed, and the rest is set */
	u32 load;
	u32 disk;
	u64 row;
	u64 start;
};

/* Routes a read that lies within one chunk.  Does no I/O, and waits for none. */
enum xs_route xs_route_read(struct xs_array *array, u64 sector, u32 sectors,
			    struct xs_target *target);

/* The same, but it never dodges, and returns whether the route is XS_ROUTE_DEVICE. */
bool xs_route_plainly(struct xs_array *array, u64 sector, u32 sectors, struct xs_target *target);

/* Returns false if the read must be done again, as a request.  Safe in an interrupt. */
bool xs_read_done(struct xs_array *array, const struct xs_target *target);

/* Notes, for that request, that a device has failed such a read with an error of its medium. */
void xs_read_failed(struct xs_request *req, u64 sector, u32 sectors);

/* Takes a request with its first fields set.  Safe in an interrupt. */
void xs_request_submit(struct xs_array *array, struct xs_request *req);

/* Serves requests until there are none. */
void xs_worker_run(struct xs_worker *worker);

/* Of those that wait for the window. */
bool xs_requests_parked(struct xs_array *array);
void xs_requests_unpark(struct xs_array *array);

/* Ends the worker's last batch, and takes the next.  With none, the worker is idle. */
bool xs_queue_take(struct xs_worker *worker, bool woken);

/* Ends the parts that are finished, and queues the others again. */
void xs_queue_return(struct xs_worker *worker);

static inline bool xs_part_finished(const struct xs_part *part)
{
	return READ_ONCE(part->req->error) || (part->cut == part->end && !part->blocked);
}

/* For read.c and write.c, which serve a worker's pieces with their stripes locked. */
void xs_read_pieces(struct xs_worker *worker);
void xs_write_pieces(struct xs_worker *worker);
struct xs_write *xs_write_create(void);

/* How many pieces from @first on are of the same stripe. */
unsigned int xs_pieces_in_stripe(const struct xs_worker *worker, const struct xs_piece *first);

struct xs_range xs_piece_sectors(const struct xs_array *array, const struct xs_piece *piece);

/* Fails a piece's request; or with -EUCLEAN, has it wait for the written map and try again. */
void xs_piece_fail(struct xs_piece *piece, int error);

/* Fills part of a write's buffer. */
void xs_piece_copy_in(const struct xs_piece *piece, u32 offset, u32 bytes);

static inline bool xs_piece_has(const struct xs_piece *piece, u32 block)
{
	return piece->offset < (block + 1) * XS_BLOCK && piece->offset + piece->bytes > block * XS_BLOCK;
}

/* The blocks of a chunk that hold bytes @start to @end. */
static inline struct xs_band xs_band_of(u32 start, u32 end)
{
	return (struct xs_band){ start / XS_BLOCK, DIV_ROUND_UP(end, XS_BLOCK) - start / XS_BLOCK };
}

#endif
