/* SPDX-License-Identifier: GPL-2.0 */
/* Batches of block transfers to and from devices. */
#ifndef XS_IO_H
#define XS_IO_H

#include "platform.h"

enum xs_io_op {
	XS_IO_READ,
	XS_IO_WRITE,
	XS_IO_WRITE_FUA,
};

struct xs_transfer {
	struct list_head list;
	struct xs_device *dev;
	void *buf;
	u64 block;
	u32 blocks;
	bool failed;
};

struct xs_batch {
	struct xs_array *array;
	enum xs_io_op op;
	struct list_head transfers;
	bool skipped;
	bool submitted;
	bool weighed;		/* its transfers count in their devices' load */
	atomic_t pending;	/* the platform's */
	struct completion done;
};

void xs_batch_init(struct xs_batch *batch, struct xs_array *array, enum xs_io_op op);

/* A transfer to a faulty device, or a write in a failed array, fails at once. */
void xs_batch_add(struct xs_batch *batch, struct xs_transfer *xfer, struct xs_device *dev,
		  u64 block, u32 blocks, void *buf);

void xs_batch_submit(struct xs_batch *batch);

/*
 * Submits the batch if need be, waits for it and empties it.  Returns whether
 * every transfer worked.  A device that failed a write is now faulty, and the
 * caller must xs_settle() before it relies on the write.
 */
bool xs_batch_wait(struct xs_batch *batch);

/* One transfer, start to end. */
bool xs_transfer(struct xs_device *dev, enum xs_io_op op, u64 block, u32 blocks, void *buf);

/* Flush a set of device indices, or all that are in service, and xs_settle(). */
int xs_flush(struct xs_array *array, const unsigned long *devices);
int xs_flush_all(struct xs_array *array);

/* A read-only array cannot replay a block, so it reads that one from the ring. */
struct xs_detour {
	u64 home;
	u32 position;
	u32 order;
};

int xs_detour_add(struct xs_device *dev, u64 home, u32 position);

/* Puts the detours into effect; the last one added for a block counts. */
void xs_detours_open(struct xs_device *dev);
void xs_detours_free(struct xs_device *dev);

#endif
