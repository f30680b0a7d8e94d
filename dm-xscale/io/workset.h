/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A workset is cells to fetch, parities to sum and cells to store.  Reads, writes,
 * growth, rebuild, resync and scrub differ only in the worksets they make.
 *
 * A workset is built in an arena.  When that or the transaction has no room the
 * workset is full, and further additions do nothing.  The builder then goes back to
 * a mark, runs what it has, and tries the rest again.
 */
#ifndef XS_WORKSET_H
#define XS_WORKSET_H

#include "../journal/journal.h"
#include "stripe.h"

/* Blocks at the same place in each cell. */
struct xs_band {
	u32 start;
	u32 blocks;
};

struct xs_want {
	struct xs_want *next;		/* in its slice */
	struct xs_cell cell;
	void *buf;			/* for the whole band */
	struct xs_device *dev;		/* NULL if the cell is lost */
	struct xs_transfer xfer;	/* the latest try */
};

/* The cells that are wanted from one band of one stripe. */
struct xs_slice {
	struct xs_slice *next;		/* in its workset */
	u64 stripe;			/* its ID */
	struct xs_band band;
	struct xs_want *wants;
	int error;			/* that its fetch has ended with */

	u32 done;			/* blocks; from here on, fetch.c's own */
	u32 staged;			/* blocks in the round at hand */
	bool careful;			/* it goes block by block */
	bool distrusted;		/* a read of it has just failed: start carefully */
	struct xs_decoding *decoding;	/* of the round at hand, or NULL */
};

/* One call of xs_encode(). */
struct xs_sum {
	struct xs_sum *next;		/* in its workset */
	const struct xs_shape *shape;
	struct xs_slice *slice;		/* for the builder's use */
	struct xs_band band;
	bool add;			/* into the parities, instead of over them */
	unsigned int nr_data;
	unsigned int nr_parity;
	struct xs_buf *parity;		/* lies behind @data */
	struct xs_buf data[];
};

/* What one thread needs to run worksets. */
struct xs_workspace {
	struct xs_io *io;
	struct xs_txn *txn;		/* for the logged stores */
	struct xs_arena *keep;		/* for logged stores, if not the workset's arena */
	void *scratch;			/* XS_CODE_SCRATCH bytes */
	unsigned int given_up;		/* how often a fetch has changed a stripe */
	struct xs_stripe *stripe;	/* these three are fetch.c's */
	DECLARE_BITMAP(lost, XS_MAX_SLOTS);	/* slots */
	DECLARE_BITMAP(want, XS_MAX_SLOTS);	/* slots */
};

/* A chunk that direct stores change, in a region that is not active. */
struct xs_unannounced {
	struct xs_unannounced *next;
	u64 chunk;
};

/* By default, a block that can be neither read nor decoded is its slice's error. */
enum xs_workset_flags {
	/* It is fetched as a hole instead, unless its own device might yet give it. */
	XS_WORK_HOLES = BIT(0),
	/* Even then. */
	XS_WORK_HOLES_ANYWAY = BIT(1),
	/* It is put on the bad list, and becomes zeros.  Only at the owner's word. */
	XS_WORK_GIVE_UP = BIT(2),
	/* Read the slow members too. */
	XS_WORK_THOROUGH = BIT(3),
	/* The job adds whole ranges of stripes to the missed map, so the stores need not. */
	XS_WORK_RECORDED = BIT(4),
	/* The direct stores can wait for an error to pass. */
	XS_WORK_DEFERRABLE = BIT(5),
};

struct xs_workset {
	struct xs_workspace *ws;
	struct xs_arena arena;		/* for all that it has */
	struct xs_view view;		/* in which its stripes are */
	unsigned int flags;		/* enum xs_workset_flags */
	u64 recorded;			/* the stripe that the latest op is about */
	bool full;			/* something did not fit */
	size_t decoding;		/* bytes that lost cells may be decoded from */
	struct xs_slice *slices;	/* the latest first, as are the next three */
	struct xs_slice *marked;	/* the latest from before the mark */
	struct xs_sum *sums;
	struct xs_store *direct;	/* stores that bypass the journal */
	struct xs_unannounced *unannounced;	/* for the missed map */
	struct xs_batch writes;		/* those, once started */
	const void *final;		/* once it is summed, kept cells below this are too */
	u64 mended;			/* places where a read error was repaired */
	bool unreachable;		/* an error that may pass has been decoded around */

	struct xs_batch batch;		/* from here on, fetch.c's own */
	unsigned int faults;		/* of the members, when the round began */
	struct xs_arena before_round;	/* the arena, without the round's buffers */
	unsigned int given_up;		/* the workspace's count, when the fetch began */
	u64 avoid;			/* members to decode instead of reading */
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

int xs_workspace_create(struct xs_workspace *ws, struct xs_io *io);
void xs_workspace_destroy(struct xs_workspace *ws);

/* Empties a workset, but not its workspace's transaction. */
void xs_work_begin(struct xs_workset *work, const struct xs_view *view, unsigned int flags);

/* Slices from before a mark take no more wants. */
void xs_work_mark(struct xs_workset *work, struct xs_mark *mark);
void xs_work_undo(struct xs_workset *work, const struct xs_mark *mark);

static inline bool xs_work_empty(const struct xs_workset *work)
{
	return !work->arena.low && work->arena.high == work->arena.size;
}

/* Whether to run it now, so that one round of reads decodes its lost cells. */
bool xs_work_ripe(const struct xs_workset *work);

/* Memory that lasts until the workset has run, or if @logged until its transaction has. */
void *xs_work_blocks(struct xs_workset *work, u32 blocks, bool logged);
void *xs_work_take(struct xs_workset *work, size_t size);

/* Has part of a cell that is not blank fetched.  Returns its slice, or NULL if full. */
struct xs_slice *xs_work_fetch(struct xs_workset *work, const struct xs_cell *cell,
			       struct xs_band band, void *buf);

/* Says that the latest want has just failed to read, and if @bad, in its only block. */
void xs_work_distrust(struct xs_workset *work, struct xs_slice *slice, bool bad);

/* Starts a sum with room for @most_data inputs.  Returns NULL if full. */
struct xs_sum *xs_work_sum(struct xs_workset *work, const struct xs_shape *shape,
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
void xs_work_store(struct xs_workset *work, const struct xs_cell *cell, struct xs_band band,
		   void *buf, bool logged);

/* Gives one device what the cell holds already. */
void xs_work_store_on(struct xs_workset *work, struct xs_device *dev, const struct xs_cell *cell,
		      struct xs_band band, void *buf, bool logged);

/* For a data cell that becomes written or blank.  Must precede its store. */
void xs_work_op(struct xs_workset *work, enum xs_op_type type, const struct xs_cell *cell);

/* The block of a device at which @row's cell has block @block. */
u64 xs_row_block(const struct xs_super *sb, u64 row, u32 block);

/* The array's sectors in a band of a data cell. */
struct xs_range xs_band_sectors(const struct xs_super *sb, const struct xs_cell *cell,
				struct xs_band band);

/*
 * Starts the reads, and ends them.  Lost and unreadable cells are decoded, and
 * unreadable ones rewritten.  Each slice gets its own error; the worst is returned.
 */
void xs_fetch_start(struct xs_workset *work);
int xs_fetch_finish(struct xs_workset *work);

void xs_work_run_sums(struct xs_workset *work);

/*
 * Does the direct stores.  Adds their devices to @written, unless that is NULL.  The
 * caller must xs_record_faults() before it relies on them.
 */
int xs_work_write_direct(struct xs_workset *work, unsigned long *written);

/*
 * For a workset that is recorded, or changes nothing: only starts them, and returns how many
 * blocks they are.  Wait for @work->writes afterwards.
 */
u32 xs_work_start_direct(struct xs_workset *work, unsigned long *written);

#endif
