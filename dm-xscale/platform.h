/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the engine needs from its surroundings.  The target-*.c files supply
 * it from bios, dm-bufio and workqueues.  The host tests supply it from
 * simulated disks, and so run the same engine through every crash point.
 */
#ifndef XS_PLATFORM_H
#define XS_PLATFORM_H

#ifdef __KERNEL__

#include <linux/atomic.h>
#include <linux/completion.h>
#include <linux/device-mapper.h>
#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/random.h>
#include <linux/rwsem.h>
#include <linux/sched.h>
#include <linux/seqlock.h>
#include <linux/sort.h>
#include <linux/spinlock.h>
#include <linux/uuid.h>
#include <linux/wait.h>

#define DM_MSG_PREFIX "xscale"

#else

#include <kernel-shim.h>

#endif

#include "format/superblock.h"

struct xs_array;
struct xs_batch;
struct xs_device;
struct xs_dodger;
struct xs_request;
struct xs_worker;

#define xs_err(array, fmt, ...)		DMERR("%s: " fmt, (array)->label, ##__VA_ARGS__)
#define xs_warn(array, fmt, ...)	DMWARN("%s: " fmt, (array)->label, ##__VA_ARGS__)
#define xs_warn_limit(array, fmt, ...)	DMWARN_LIMIT("%s: " fmt, (array)->label, ##__VA_ARGS__)
#define xs_info(array, fmt, ...)	DMINFO("%s: " fmt, (array)->label, ##__VA_ARGS__)

/* Logs the cause of a refusal, and yields @error. */
#define xs_refuse(array, error, ...)	({ xs_err(array, __VA_ARGS__); (error); })

/* Zeroed memory.  The engine never allocates while it serves I/O. */
void *xs_alloc(size_t size);

/* Memory for transfers: block-aligned and not zeroed. */
void *xs_alloc_blocks(size_t size);

/* Frees either kind, or NULL. */
void xs_free(void *memory);

/* A clock that never runs backwards, and the date in seconds since 1970. */
u64 xs_now_us(void);
u64 xs_date(void);

static inline u64 xs_now_ms(void)
{
	return div_u64(xs_now_us(), 1000);
}

/*
 * Starts a batch's transfers, in any order.  Once they have all ended, with
 * @failed set on those that may not have worked, completes @batch->done.
 */
void xs_io_submit(struct xs_batch *batch);

/* Flushes the devices in a set of indices, waits, and leaves only those that failed. */
void xs_io_flush(struct xs_array *array, unsigned long *devices);

/* A cached block of the written map.  @checked is false when it has just been read or set. */
struct xs_cached {
	const void *data;
	bool *checked;
	void *handle;
};

/* Returns 0, -EIO, or with @nowait -EWOULDBLOCK if it would have to read. */
int xs_cache_get(struct xs_device *dev, u64 block, bool nowait, struct xs_cached *cached);
void xs_cache_put(struct xs_cached *cached);

/* Replaces a block.  It reaches the disk at any time from now to xs_cache_sync(). */
void xs_cache_set(struct xs_device *dev, u64 block, const void *data);

/* Makes all replaced blocks durable.  The sets are as for xs_io_flush(). */
void xs_cache_sync(struct xs_array *array, unsigned long *devices);

/* Drops clean blocks, so that they are read again. */
void xs_cache_forget(struct xs_device *dev, u64 block, u64 blocks);

/* Move bytes between a request, from @offset into it, and @buf.  NULL is zeros. */
void xs_request_copy_in(struct xs_request *req, u32 offset, void *buf, u32 bytes);
void xs_request_copy_out(struct xs_request *req, u32 offset, const void *buf, u32 bytes);

/* Ends a request with @req->error. */
void xs_request_end(struct xs_request *req);

/* Have xs_worker_run(), xs_dodger_run() or xs_background_run() called soon.  Never block. */
void xs_wake_worker(struct xs_worker *worker);
void xs_wake_dodger(struct xs_dodger *dodger);
void xs_wake_background(struct xs_array *array);

/* Tells user space that the status has changed. */
void xs_raise_event(struct xs_array *array);

#endif
