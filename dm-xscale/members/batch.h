/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Batches of block transfers to and from devices.  All the engine's I/O comes through
 * here, so that every kind of data and metadata has the same answer to an error:
 *
 *  - One that may pass is tried again, after longer and longer delays.
 *  - A hole reads as an error.
 *  - A device that fails a write is taken out of use.  If the array cannot do without
 *    it, and only some blocks cannot be written, those are remapped instead.
 */
#ifndef XS_BATCH_H
#define XS_BATCH_H

#include "../platform/platform.h"

struct xs_device;
struct xs_members;

enum xs_io_op {
	XS_IO_READ,
	XS_IO_WRITE,
	XS_IO_WRITE_FUA,
};

enum xs_io_error {
	XS_IO_OK,
	XS_IO_SKIPPED,		/* the device is out of use */
	XS_IO_HOLE,
	XS_IO_PASSING,		/* of the path, or for want of resources or space */
	XS_IO_SUSPECT,		/* a longer request failed, perhaps for another's block */
	XS_IO_BAD,		/* this one block failed */
};

struct xs_transfer {
	struct list_head list;		/* in its batch */
	struct xs_device *dev;
	void *buf;			/* block-aligned */
	u64 block;			/* the first, on the device */
	u32 blocks;
	enum xs_io_error error;		/* once it has ended */
};

/* What a caller can do about errors by itself. */
enum xs_batch_flags {
	XS_BATCH_HASTY = BIT(0),	/* reads that parity may stand in for: try once */
	XS_BATCH_DEFERRABLE = BIT(1),	/* writes that can wait for an error to pass */
	XS_BATCH_UNJUDGED = BIT(2),	/* writes whose failure is the caller's affair */
};

struct xs_batch {
	struct xs_members *members;
	enum xs_io_op op;		/* of all its transfers */
	unsigned int flags;		/* enum xs_batch_flags */
	struct list_head transfers;	/* for the platform */
	struct list_head redirected;	/* transfers with a block that lies elsewhere */
	bool skipped;			/* some transfer has failed at once */
	bool deferred;			/* some deferrable write has not been done */
	bool submitted;			/* and not yet waited for */
	bool weighed;			/* its transfers count in their devices' load */
	atomic_t pending;		/* the platform's */
	struct completion done;		/* by the platform */
};

void xs_batch_init(struct xs_batch *batch, struct xs_members *members, enum xs_io_op op);

/* A transfer to a faulty device, or a write in a failed array, fails at once. */
void xs_batch_add(struct xs_batch *batch, struct xs_transfer *xfer, struct xs_device *dev,
		  u64 block, u32 blocks, void *buf);

void xs_batch_submit(struct xs_batch *batch);

/*
 * Submits the batch if need be, waits for it and empties it.  Returns whether
 * every transfer worked.  After writes, the caller must xs_record_faults() before it
 * relies on them.
 */
bool xs_batch_wait(struct xs_batch *batch);

/* One transfer, start to end. */
bool xs_transfer(struct xs_device *dev, enum xs_io_op op, u64 block, u32 blocks, void *buf);

/* Flush a set of device indices, or all that are in service, and xs_record_faults(). */
int xs_flush(struct xs_members *members, const unsigned long *devices);
int xs_flush_all(struct xs_members *members);

/* The platform supplies the rest. */

/*
 * Starts a batch's transfers, in any order.  Once they have all ended, with @error set
 * on those that may not have worked, completes @batch->done.  Tells health.h of each
 * request.  A device that hangs must not hold up the caller.
 */
void xs_io_submit(struct xs_batch *batch);

/*
 * Flushes the devices in a set of indices, waits, and leaves only those that failed.
 * Makes @passing those of them whose error may pass.
 */
void xs_io_flush(struct xs_members *members, unsigned long *devices, unsigned long *passing);

/*
 * Ends the transfers and flushes of a faulty device as skipped, though it may have them
 * still.  Such a read no longer touches its buffer; a write may store whatever that holds.
 */
void xs_io_abandon(struct xs_device *dev);

#endif
