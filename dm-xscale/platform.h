/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the engine needs from its surroundings.  The target-*.c files supply
 * it from bios and workqueues.  The host tests supply it from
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

/* Zeroed memory.  Not for while the array serves I/O. */
void *xs_alloc(size_t size);

/* Memory for transfers: block-aligned and not zeroed. */
void *xs_alloc_blocks(size_t size);

/* For what the array can do without.  It may be called at any time, and gives up early. */
void *xs_try_alloc(size_t size);

/* Frees any of these, or NULL. */
void xs_free(void *memory);

/* A clock that never runs backwards, and the date in seconds since 1970. */
u64 xs_now_us(void);
u64 xs_date(void);

static inline u64 xs_now_ms(void)
{
	return div_u64(xs_now_us(), 1000);
}

void xs_sleep_ms(unsigned int ms);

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
void xs_io_flush(struct xs_array *array, unsigned long *devices, unsigned long *passing);

/*
 * Ends the transfers and flushes of a faulty device as skipped, though it may have them
 * still.  Such a read no longer touches its buffer; a write may store whatever that holds.
 */
void xs_io_abandon(struct xs_device *dev);

/* Move bytes between a request, from @offset into it, and @buf.  NULL is zeros. */
void xs_request_copy_in(struct xs_request *req, u32 offset, void *buf, u32 bytes);
void xs_request_copy_out(struct xs_request *req, u32 offset, const void *buf, u32 bytes);

/* Ends a request with @req->error. */
void xs_request_end(struct xs_request *req);

/* What runs from time to time while the array is open.  None waits for another to start. */
enum xs_task {
	XS_TASK_BACKGROUND,
	XS_TASK_HEALTH,
	XS_TASK_LABELS,
	XS_NR_TASKS,
};

/* Have xs_worker_run(), xs_dodger_run() or xs_task_run() called soon.  Never block. */
void xs_wake_worker(struct xs_worker *worker);
void xs_wake_dodger(struct xs_dodger *dodger);
void xs_wake_task(struct xs_array *array, enum xs_task task);

/* Tells user space that the status has changed. */
void xs_raise_event(struct xs_array *array);

#endif
