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
#define XS_STRIPE_LOCKS		BIT(16)

enum xs_request_op {
	XS_REQ_READ,
	XS_REQ_WRITE,
	XS_REQ_ZERO,		/* discard or write zeroes: whole chunks become blank */
	XS_REQ_FLUSH,
};

struct xs_request {
	struct list_head list;
	enum xs_request_op op;
	bool fua;
	u64 sector;
	u32 sectors;
	int error;

	u32 cut;		/* sectors that workers have taken up */
	bool blocked;		/* the next sector is in the window */
};

struct xs_piece {
	struct xs_request *req;
	struct xs_cell cell;
	u32 req_offset;		/* bytes, as are the next two */
	u32 offset;		/* into the chunk */
	u32 bytes;
	void *buf;		/* where its bytes are in the plan, or NULL */
	struct xs_slice *slice;
};

struct xs_worker {
	struct xs_array *array;
	unsigned int index;
	struct xs_workspace ws;
	struct xs_plan plan;
	struct xs_stripe *stripe;
	struct xs_ticket ticket;
	struct list_head requests;
	struct xs_piece *pieces;	/* those of one stripe are together, in order */
	unsigned int nr_pieces;
	struct xs_write *write;		/* write.c's own */
};

struct xs_queue {
	spinlock_t lock;		/* the lists and the three after them */
	struct list_head reads;
	struct list_head writes;
	struct list_head parked;	/* until the window is released */
	unsigned long idle;		/* workers */
	bool waking;			/* one is about to take a batch */
	bool reads_next;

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
	u32 weight;		/* if not 0, it is being timed, and the rest is set */
	u32 load;
	u32 disk;
	u64 row;
	u64 start;
};

/* Routes a read that lies within one chunk.  Does no I/O, and waits for none. */
enum xs_route xs_route_read(struct xs_array *array, u64 sector, u32 sectors,
			    struct xs_target *target);

/* Safe in an interrupt. */
void xs_read_done(struct xs_array *array, const struct xs_target *target);

/* Takes a request with its first fields set.  Safe in an interrupt. */
void xs_request_submit(struct xs_array *array, struct xs_request *req);

/* Serves requests until there are none. */
void xs_worker_run(struct xs_worker *worker);

void xs_requests_unpark(struct xs_array *array);

/* For read.c and write.c, which serve a worker's pieces with their stripes locked. */
void xs_read_pieces(struct xs_worker *worker);
void xs_write_pieces(struct xs_worker *worker);
struct xs_write *xs_write_create(void);

/* How many pieces from @first on are of the same stripe. */
unsigned int xs_pieces_in_stripe(const struct xs_worker *worker, const struct xs_piece *first);

struct xs_range xs_piece_sectors(const struct xs_array *array, const struct xs_piece *piece);

/* The blocks of a chunk that hold bytes @start to @end. */
static inline struct xs_band xs_band_of(u32 start, u32 end)
{
	return (struct xs_band){ start / XS_BLOCK, DIV_ROUND_UP(end, XS_BLOCK) - start / XS_BLOCK };
}

#endif
