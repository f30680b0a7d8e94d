/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A plan is cells to fetch, parities to sum and cells to store.  Reads, writes,
 * growth, rebuild, resync and scrub differ only in the plans they make.
 *
 * A plan is built in an arena.  When that or the transaction has no room the
 * plan is full, and further additions do nothing.  The builder then goes back to
 * a mark, runs what it has, and tries the rest again.
 */
#ifndef XS_PLAN_H
#define XS_PLAN_H

#include "journal.h"
#include "stripe.h"

/* Blocks at the same place in each cell. */
struct xs_band {
	u32 start;
	u32 blocks;
};

struct xs_want {
	struct xs_want *next;
	struct xs_cell cell;
	void *buf;
	struct xs_device *dev;		/* NULL if the cell is lost */
	struct xs_transfer xfer;
};

/* The cells that are wanted from one band of one stripe. */
struct xs_slice {
	struct xs_slice *next;
	u64 stripe;
	struct xs_band band;
	struct xs_want *wants;
	int error;

	u32 done;			/* blocks; from here on, fetch.c's own */
	u32 staged;
	bool careful;
	bool distrusted;		/* a read of it has just failed: start carefully */
	struct xs_decoding *decoding;
};

/* One call of xs_encode(). */
struct xs_sum {
	struct xs_sum *next;
	const struct xs_shape *shape;
	struct xs_slice *slice;		/* for the builder's use */
	struct xs_band band;
	bool add;
	unsigned int nr_data;
	unsigned int nr_parity;
	struct xs_buf *parity;
	struct xs_buf data[];
};

/* What one thread needs to run plans. */
struct xs_workspace {
	struct xs_array *array;
	struct xs_txn *txn;
	struct xs_arena *keep;		/* for logged stores, if not the plan's arena */
	void *scratch;
	unsigned int given_up;		/* how often a fetch has changed a stripe */
	struct xs_stripe *stripe;	/* these three are fetch.c's */
	DECLARE_BITMAP(lost, XS_MAX_SLOTS);
	DECLARE_BITMAP(want, XS_MAX_SLOTS);
};

/* A chunk that direct stores change, in a region that is not active. */
struct xs_unannounced {
	struct xs_unannounced *next;
	u64 chunk;
};

/* By default, a block that can be neither read nor decoded is its slice's error. */
enum xs_plan_flags {
	/* It is fetched as a hole instead, unless its own device might yet give it. */
	XS_PLAN_HOLES = BIT(0),
	/* Even then. */
	XS_PLAN_HOLES_ANYWAY = BIT(1),
	/* It is put on the bad list, and becomes zeros.  Only at the owner's word. */
	XS_PLAN_GIVE_UP = BIT(2),
	/* Read the slow members too. */
	XS_PLAN_THOROUGH = BIT(3),
	/* The job adds whole ranges of stripes to the missed map, so the stores need not. */
	XS_PLAN_RECORDED = BIT(4),
	/* The direct stores can wait for an error to pass. */
	XS_PLAN_DEFERRABLE = BIT(5),
};

struct xs_plan {
	struct xs_workspace *ws;
	struct xs_arena arena;
	struct xs_view view;
	unsigned int flags;
	u64 recorded;			/* the stripe that the latest op is about */
	bool full;
	size_t decoding;		/* bytes that lost cells may be decoded from */
	struct xs_slice *slices;
	struct xs_slice *marked;	/* the latest from before the mark */
	struct xs_sum *sums;
	struct xs_store *direct;	/* stores that bypass the journal */
	struct xs_unannounced *unannounced;
	struct xs_batch writes;		/* those, once started */
	const void *final;		/* once it is summed, kept cells below this are too */
	u64 mended;			/* places where a read error was repaired */
	bool unreachable;		/* an error that may pass has been decoded around */

	struct xs_batch batch;		/* from here on, fetch.c's own */
	unsigned int faults;
	struct xs_arena before_round;
	unsigned int given_up;
	u64 avoid;
};

struct xs_mark {
	struct xs_arena arena;
	struct xs_arena keep;
	size_t decoding;
	struct xs_slice *slices;
	struct xs_sum *sums;
	struct xs_store *direct;
	struct xs_unannounced *unannounced;
	unsigned int nr_ops;
	struct xs_op last_op;
};

int xs_workspace_create(struct xs_workspace *ws, struct xs_array *array);
void xs_workspace_destroy(struct xs_workspace *ws);

/* Empties a plan, but not its workspace's transaction. */
void xs_plan_begin(struct xs_plan *plan, const struct xs_view *view, unsigned int flags);

/* Slices from before a mark take no more wants. */
void xs_plan_mark(struct xs_plan *plan, struct xs_mark *mark);
void xs_plan_undo(struct xs_plan *plan, const struct xs_mark *mark);

static inline bool xs_plan_empty(const struct xs_plan *plan)
{
	return !plan->arena.low && plan->arena.high == plan->arena.size;
}

/* Whether to run it now, so that one round of reads decodes its lost cells. */
bool xs_plan_ripe(const struct xs_plan *plan);

/* Memory that lasts until the plan has run, or if @logged until its transaction has. */
void *xs_plan_blocks(struct xs_plan *plan, u32 blocks, bool logged);
void *xs_plan_take(struct xs_plan *plan, size_t size);

/* Has part of a cell that is not blank fetched.  Returns its slice, or NULL if full. */
struct xs_slice *xs_plan_fetch(struct xs_plan *plan, const struct xs_cell *cell,
			       struct xs_band band, void *buf);

/* Says that the latest want has just failed to read, and if @bad, in its only block. */
void xs_plan_distrust(struct xs_plan *plan, struct xs_slice *slice, bool bad);

/* Starts a sum with room for @most_data inputs.  Returns NULL if full. */
struct xs_sum *xs_plan_sum(struct xs_plan *plan, const struct xs_shape *shape,
			   struct xs_band band, unsigned int most_data, bool add);

static inline void xs_sum_data(struct xs_sum *sum, unsigned int slot, void *buf)
{
	sum->data[sum->nr_data++] = (struct xs_buf){ buf, slot };
}

static inline void xs_sum_parity(struct xs_sum *sum, unsigned int slot, void *buf)
{
	sum->parity[sum->nr_parity++] = (struct xs_buf){ buf, slot };
}

/*
 * Changes part of a cell, on all the devices that hold it.  Every change comes through
 * here, which makes sure that a member that misses it will be known to.  Its region is
 * named by the transaction, or active already, or put in the missed map before the write.
 */
void xs_plan_store(struct xs_plan *plan, const struct xs_cell *cell, struct xs_band band,
		   void *buf, bool logged);

/* Gives one device what the cell holds already. */
void xs_plan_store_on(struct xs_plan *plan, struct xs_device *dev, const struct xs_cell *cell,
		      struct xs_band band, void *buf, bool logged);

/* For a data cell that becomes written or blank.  Must precede its store. */
void xs_plan_op(struct xs_plan *plan, enum xs_op_type type, const struct xs_cell *cell);

/* The block of a device at which @row's cell has block @block. */
u64 xs_row_block(const struct xs_array *array, u64 row, u32 block);

/* The array's sectors in a band of a data cell. */
struct xs_range xs_band_sectors(const struct xs_array *array, const struct xs_cell *cell,
				struct xs_band band);

/*
 * Starts the reads, and ends them.  Lost and unreadable cells are decoded, and
 * unreadable ones rewritten.  Each slice gets its own error; the worst is returned.
 */
void xs_fetch_start(struct xs_plan *plan);
int xs_fetch_finish(struct xs_plan *plan);

void xs_plan_run_sums(struct xs_plan *plan);

/*
 * Does the direct stores.  Adds their devices to @written, unless that is NULL.  The
 * caller must xs_settle() before it relies on them.
 */
int xs_plan_write_direct(struct xs_plan *plan, unsigned long *written);

/*
 * For a plan that is recorded, or changes nothing: only starts them, and returns how many
 * blocks they are.  Wait for @plan->writes afterwards.
 */
u32 xs_plan_start_direct(struct xs_plan *plan, unsigned long *written);

#endif
