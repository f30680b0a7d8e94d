// SPDX-License-Identifier: GPL-2.0
/*
 * The written map's block cache, on dm-bufio.  dm-bufio bounds only the sum of
 * all its clients, so each array also forgets its oldest block for each new one.
 */

#include "target.h"

struct aux {
	bool checked;
	bool counted;
};

static void init_buffer(struct dm_buffer *buffer)
{
	memset(dm_bufio_get_aux_data(buffer), 0, sizeof(struct aux));
}

int xs_cache_create(struct xs_disk *disk)
{
	struct dm_bufio_client *cache;

	/* A thread holds one buffer at a time, and never waits for another meanwhile. */
	cache = dm_bufio_client_create(disk->dev->bdev, XS_BLOCK, 2, sizeof(struct aux),
				       init_buffer, NULL, 0);
	if (IS_ERR(cache))
		return PTR_ERR(cache);
	disk->cache = cache;
	return 0;
}

void xs_cache_destroy(struct xs_disk *disk)
{
	if (disk->cache)
		dm_bufio_client_destroy(disk->cache);
}

static void count(struct xs_device *dev, u64 block, struct aux *aux)
{
	struct xs_context *context = xs_context_of(dev->array);
	unsigned int next;
	u64 oldest;

	if (READ_ONCE(aux->counted))
		return;
	WRITE_ONCE(aux->counted, true);

	next = atomic_inc_return(&context->next_cached);
	oldest = atomic64_xchg(&context->cached[next % XS_CACHED_BLOCKS],
			       block << 8 | (1 + dev->index));
	if (oldest)
		dm_bufio_forget(xs_disk_of(&dev->array->devices[(u8)oldest - 1])->cache,
				oldest >> 8);
}

int xs_cache_get(struct xs_device *dev, u64 block, bool nowait, struct xs_cached *cached)
{
	struct dm_bufio_client *cache = xs_disk_of(dev)->cache;
	struct dm_buffer *buffer;
	struct aux *aux;
	void *data;

	data = nowait ? dm_bufio_get(cache, block, &buffer) : dm_bufio_read(cache, block, &buffer);
	if (IS_ERR_OR_NULL(data))
		return nowait ? -EWOULDBLOCK : -EIO;

	aux = dm_bufio_get_aux_data(buffer);
	if (!nowait)
		count(dev, block, aux);
	*cached = (struct xs_cached){ data, &aux->checked, buffer };
	return 0;
}

void xs_cache_put(struct xs_cached *cached)
{
	dm_bufio_release(cached->handle);
}

void xs_cache_set(struct xs_device *dev, u64 block, const void *data)
{
	struct dm_bufio_client *cache = xs_disk_of(dev)->cache;
	struct dm_buffer *buffer;
	struct aux *aux;
	void *to = dm_bufio_new(cache, block, &buffer);

	/* A failed read may have left its buffer behind, which that call has dropped. */
	if (IS_ERR(to))
		to = dm_bufio_new(cache, block, &buffer);
	if (IS_ERR(to)) {
		xs_fault(dev, "a block of the written map cannot be replaced");
		return;
	}

	memcpy(to, data, XS_BLOCK);
	aux = dm_bufio_get_aux_data(buffer);
	WRITE_ONCE(aux->checked, false);
	dm_bufio_mark_buffer_dirty(buffer);
	count(dev, block, aux);
	dm_bufio_release(buffer);
}

void xs_cache_sync(struct xs_array *array, unsigned long *devices)
{
	unsigned int i;

	for_each_set_bit(i, devices, array->nr_devices)
		dm_bufio_write_dirty_buffers_async(xs_disk_of(&array->devices[i])->cache);

	/* This flushes the device too. */
	for_each_set_bit(i, devices, array->nr_devices)
		if (!dm_bufio_write_dirty_buffers(xs_disk_of(&array->devices[i])->cache))
			__clear_bit(i, devices);
}

void xs_cache_forget(struct xs_device *dev, u64 block, u64 blocks)
{
	dm_bufio_forget_buffers(xs_disk_of(dev)->cache, block, blocks);
}
