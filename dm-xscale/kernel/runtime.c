// SPDX-License-Identifier: GPL-2.0
/* Memory, clocks and checksums. */

#include <linux/crc32c.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "../platform/platform.h"

void *xs_alloc(size_t size)
{
	return kvzalloc(size, GFP_KERNEL);
}

void *xs_alloc_blocks(size_t size)
{
	/* Huge pages make for few, long segments in a bio. */
	return vmalloc_huge(size, GFP_KERNEL);
}

void *xs_try_alloc(size_t size)
{
	unsigned int flags = memalloc_noio_save();
	void *memory = kvzalloc(size, GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN);

	memalloc_noio_restore(flags);
	return memory;
}

void xs_free(void *memory)
{
	kvfree(memory);
}

u32 xs_crc32c(u32 crc, const void *data, size_t len)
{
	return crc32c(crc, data, len);
}

u64 xs_now_us(void)
{
	return ktime_to_us(ktime_get());
}

u64 xs_date(void)
{
	return ktime_get_real_seconds();
}

void xs_sleep_ms(unsigned int ms)
{
	schedule_timeout_idle(msecs_to_jiffies(ms));
}
