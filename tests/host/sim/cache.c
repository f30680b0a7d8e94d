// SPDX-License-Identifier: GPL-2.0
/* The block cache.  Like dm-bufio, it writes and evicts blocks whenever it likes. */

#include "machine.h"

struct buffer {
	struct list_head list;
	u64 block;
	void *data;
	unsigned int holders;
	bool checked;
	bool dirty;
	bool writing;
};

static struct buffer *find(struct port *port, u64 block)
{
	struct buffer *buffer;

	list_for_each_entry(buffer, &port->buffers, list)
		if (buffer->block == block)
			return buffer;
	return NULL;
}

static struct buffer *add(struct port *port, u64 block, void *data)
{
	struct buffer *buffer = machine_alloc(sizeof(*buffer));

	*buffer = (struct buffer){ .block = block, .data = data };
	list_add_tail(&buffer->list, &port->buffers);
	return buffer;
}

static void drop(struct buffer *buffer)
{
	list_del(&buffer->list);
	xs_free(buffer->data);
	xs_free(buffer);
}

void cache_destroy(struct port *port)
{
	struct buffer *buffer, *next;

	list_for_each_entry_safe(buffer, next, &port->buffers, list) {
		expect(!buffer->holders, "a cached block is still held");
		drop(buffer);
	}
}

void xs_cache_forget(struct xs_device *dev, u64 block, u64 blocks)
{
	struct buffer *buffer, *next;

	list_for_each_entry_safe(buffer, next, &port_of(dev)->buffers, list)
		if (buffer->block - block < blocks && !buffer->holders && !buffer->dirty &&
		    !buffer->writing)
			drop(buffer);
}

static struct buffer *load(struct port *port, u64 block)
{
	struct disk_request request = {
		.op = XS_IO_READ, .block = block, .blocks = 1, .buf = machine_alloc(XS_BLOCK),
	};

	if (disk_do(port->disk, request) && !find(port, block))
		return add(port, block, request.buf);
	xs_free(request.buf);
	return find(port, block);
}

int xs_cache_get(struct xs_device *dev, u64 block, bool nowait, struct xs_cached *cached)
{
	struct buffer *buffer;

	if (one_in(16))
		xs_cache_forget(dev, block, 1);
	buffer = find(port_of(dev), block);
	if (!buffer && nowait)
		return -EWOULDBLOCK;
	buffer = buffer ?: load(port_of(dev), block);
	if (!buffer)
		return -EIO;

	buffer->holders++;
	*cached = (struct xs_cached){ buffer->data, &buffer->checked, buffer };
	return 0;
}

void xs_cache_put(struct xs_cached *cached)
{
	((struct buffer *)cached->handle)->holders--;
}

static void end_write(void *owner, void *item, bool failed)
{
	struct buffer *buffer = item;
	struct port *port = owner;

	buffer->writing = false;
	port->write_failed |= failed;
	port->writing--;
	task_wake(port);
	task_wake(machine);
}

static void start_write(struct port *port, struct buffer *buffer)
{
	if (!buffer->dirty || buffer->writing)
		return;
	buffer->dirty = false;
	buffer->writing = true;
	port->writing++;
	disk_submit(port->disk, (struct disk_request){
		.op = XS_IO_WRITE, .block = buffer->block, .blocks = 1, .buf = buffer->data,
		.end = end_write, .owner = port, .item = buffer,
	});
}

void xs_cache_set(struct xs_device *dev, u64 block, const void *data)
{
	struct port *port = port_of(dev);
	struct buffer *buffer;

	task_may_sleep();
	buffer = find(port, block) ?: add(port, block, machine_alloc(XS_BLOCK));
	memcpy(buffer->data, data, XS_BLOCK);
	buffer->checked = false;
	buffer->dirty = true;
	if (one_in(3))
		start_write(port, buffer);
}

/* Returns whether all are written. */
static bool start_writes(struct port *port)
{
	struct buffer *buffer;

	list_for_each_entry(buffer, &port->buffers, list)
		start_write(port, buffer);
	return !port->writing;
}

void xs_cache_sync(struct xs_array *array, unsigned long *devices)
{
	DECLARE_BITMAP(failed, XS_MAX_DEVICES) = {};
	unsigned int i;

	for_each_set_bit(i, devices, array->nr_devices)
		start_writes(port_of(&array->devices[i]));
	for_each_set_bit(i, devices, array->nr_devices) {
		struct port *port = port_of(&array->devices[i]);

		task_await(port, start_writes(port));
		if (port->write_failed)
			__set_bit(i, failed);
		port->write_failed = false;
	}
	xs_io_flush(array, devices);
	bitmap_or(devices, devices, failed, XS_MAX_DEVICES);
}
