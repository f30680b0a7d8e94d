/* SPDX-License-Identifier: GPL-2.0 */
/*
 * platform/ is what the engine needs from its surroundings, and the few containers that it
 * builds on that.  kernel/ supplies this, and the devices' I/O.  The host tests supply both
 * from a simulator, and so run the same engine through every crash point.
 *
 * May call: format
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

#include "../format/superblock.h"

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

#endif
