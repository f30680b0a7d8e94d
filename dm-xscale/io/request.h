/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The array's reads and writes.
 *
 * A read of a healthy cell is only routed, and the platform passes it on.  All
 * else is queued.  A worker takes a batch of requests, cuts it into pieces that
 * each lie in one chunk, locks their stripes, and runs them as one workset.  So
 * neighbouring writes share their parity, and a batch shares one commit.
 */
#ifndef XS_REQUEST_H
#define XS_REQUEST_H

#include "../members/gate.h"
#include "workset.h"

struct xs_diverter;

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
	struct list_head list;	/* in a lane, or with a worker */
	struct xs_request *req;
	u32 cut;		/* sectors of the request before what is left to do */
	u32 end;		/* sectors of the request up to its end */
	u32 begun;		/* @cut when the batch took it */
	bool blocked;		/* the next sector is in the window */
	bool doubted;		/* the batch has met a doubt in the written map */
	u8 waits;		/* for such a doubt to end, since it last made progress */
};

struct xs_request {
	enum xs_request_op op;
	bool fua;		/* durable before it ends */
	u64 sector;		/* of the array */
	u32 sectors;
	int error;		/* the latest of any part */
	u64 failed_at;		/* 0, or set by xs_read_failed() */

	atomic_t unfinished;	/* parts */
	struct xs_part head;	/* all of it, unless a batch has cut it */
	struct xs_part tail;	/* what that batch has left */
};

struct xs_piece {
	struct xs_request *req;
	struct xs_part *part;	/* that it was cut from */
	struct xs_cell cell;	/* where its chunk lies */
	u32 req_offset;		/* bytes, as are the next two */
	u32 offset;		/* into the chunk */
	u32 bytes;
	void *buf;		/* where its bytes are in the workset, or NULL */
	struct xs_slice *slice;	/* that a read fetches it in */
	bool careful;		/* a write that the usual way has failed for */
	bool failed;		/* it is out of the batch */
};

struct xs_worker {
	struct xs_io *io;
	unsigned int index;		/* among the workers */
	struct xs_workspace ws;		/* its transaction and scratch */
	struct xs_workset work;		/* for its batch */
	struct xs_stripe *stripe;	/* that is being prepared */
	struct xs_ticket ticket;	/* held during a batch */
	struct list_head parts;		/* its batch */
	bool writing;			/* that is of writes and flushes */
	unsigned long streams;		/* the lanes that count it among their streamers */
	struct xs_range spans[XS_MAX_GENERATIONS];	/* scratch */
	struct xs_piece *pieces;	/* those of one stripe are together, in order */
	unsigned int nr_pieces;
	struct xs_write *write;		/* write-stripe.c's own */
};

struct xs_lane {
	spinlock_t lock;		/* all of it; taken in interrupts */
	struct list_head reads;		/* parts, in order of arrival */
	struct list_head writes;	/* likewise, with the flushes */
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
	struct xs_lane lanes[XS_LANES];	/* by address */
	struct xs_round reads;
	struct xs_round writes;
	atomic_t idle;			/* a bit for each worker */

	unsigned int max_pieces;	/* in a batch */
	unsigned long *stripe_locks;	/* a hashed bit for each */
	wait_queue_head_t unlocked;	/* for those bits */
	struct xs_worker workers[XS_WORKERS];
};

int xs_queue_create(struct xs_io *io);
void xs_queue_destroy(struct xs_io *io);

enum xs_route {
	XS_ROUTE_QUEUE,		/* submit it as a request */
	XS_ROUTE_ZEROS,
	XS_ROUTE_DEVICE,	/* read it there, and then call xs_read_done() */
	XS_ROUTE_DIVERT,		/* give it to the diverter as a request */
};

struct xs_target {
	struct xs_device *dev;
	u64 sector;			/* of that */
	struct xs_diverter *diverter;	/* for XS_ROUTE_DIVERT */

	unsigned int phase;		/* of the gate, which it is inside */
	u32 era;			/* likewise */
	unsigned int bad_additions;	/* when it was routed */
	const struct xs_side *side;	/* if that is timing it; the rest is then its own */
	u32 weight;			/* that it adds to the device's load */
	u32 load;			/* of the device, with it */
	u32 disk;
	u64 row;
	u64 start;			/* microseconds */
};

/* Routes a read that lies within one chunk.  Does no I/O, and waits for none. */
enum xs_route xs_route_read(struct xs_io *io, u64 sector, u32 sectors,
			    struct xs_target *target);

/* The same, but it never diverts, and returns whether the route is XS_ROUTE_DEVICE. */
bool xs_route_plainly(struct xs_io *io, u64 sector, u32 sectors, struct xs_target *target);

/* Returns false if the read must be done again, as a request.  Safe in an interrupt. */
bool xs_read_done(struct xs_io *io, const struct xs_target *target);

/* Notes, for that request, that a device has failed such a read with an error of its medium. */
void xs_read_failed(struct xs_request *req, u64 sector, u32 sectors);

/* Takes a request with its first fields set.  Safe in an interrupt. */
void xs_request_submit(struct xs_io *io, struct xs_request *req);

/* Serves requests until there are none. */
void xs_worker_run(struct xs_worker *worker);

/* Of those that wait for the window.  The second is the gate's callback, for the queue. */
bool xs_requests_parked(struct xs_io *io);
void xs_requests_unpark(void *listener);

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

/*
 * Adds pieces of one stripe to the worker's workset: all of them, or with -ENOSPC or
 * another error none.
 */
int xs_prepare_write(struct xs_worker *worker, struct xs_piece *pieces, unsigned int nr);

/* How many pieces from @first on are of the same stripe. */
unsigned int xs_pieces_in_stripe(const struct xs_worker *worker, const struct xs_piece *first);

struct xs_range xs_piece_sectors(const struct xs_io *io, const struct xs_piece *piece);

/* Fails a piece's request; or with -EUCLEAN, has it wait for the written map and try again. */
void xs_piece_fail(struct xs_piece *piece, int error);

/* Fills part of a write's buffer. */
void xs_piece_copy_in(const struct xs_piece *piece, u32 offset, u32 bytes);

static inline bool xs_piece_has(const struct xs_piece *piece, u32 block)
{
	return piece->offset < (block + 1) * XS_BLOCK &&
	       piece->offset + piece->bytes > block * XS_BLOCK;
}

/* The blocks of a chunk that hold bytes @start to @end. */
static inline struct xs_band xs_band_of(u32 start, u32 end)
{
	return (struct xs_band){ start / XS_BLOCK, DIV_ROUND_UP(end, XS_BLOCK) - start / XS_BLOCK };
}

/* Upwards, to whoever has submitted a request. */

/* Move bytes between a request, from @offset into it, and @buf.  NULL is zeros. */
void xs_request_copy_in(struct xs_request *req, u32 offset, void *buf, u32 bytes);
void xs_request_copy_out(struct xs_request *req, u32 offset, const void *buf, u32 bytes);

/* Ends a request with @req->error. */
void xs_request_end(struct xs_request *req);

/* Has xs_worker_run() called soon.  Never blocks. */
void xs_wake_worker(struct xs_worker *worker);

#endif
