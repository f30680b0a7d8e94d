// SPDX-License-Identifier: GPL-2.0

#include "array.h"

void xs_batch_init(struct xs_batch *batch, struct xs_array *array, enum xs_io_op op)
{
	batch->array = array;
	batch->op = op;
	batch->skipped = false;
	batch->submitted = false;
	INIT_LIST_HEAD(&batch->transfers);
	init_completion(&batch->done);
}

void xs_batch_add(struct xs_batch *batch, struct xs_transfer *xfer, struct xs_device *dev,
		  u64 block, u32 blocks, void *buf)
{
	struct xs_array *array = batch->array;

	xfer->dev = dev;
	xfer->buf = buf;
	xfer->block = block;
	xfer->blocks = blocks;
	xfer->failed = READ_ONCE(dev->faulty) ||
		       (batch->op != XS_IO_READ &&
			(xs_failed(array) || WARN_ON_ONCE(array->params.readonly)));
	if (xfer->failed)
		batch->skipped = true;
	else
		list_add_tail(&xfer->list, &batch->transfers);

	if (batch->op != XS_IO_READ && READ_ONCE(array->checks.active) && dev->serving)
		xs_checks_invalidate(array, block, blocks); /* order: invalidate-before-writing */
}

static void weigh(struct xs_batch *batch, int sign)
{
	struct xs_transfer *xfer;

	if (batch->weighed)
		list_for_each_entry(xfer, &batch->transfers, list)
			atomic_add(sign * xs_weight(xfer->blocks), &xfer->dev->load);
}

void xs_batch_submit(struct xs_batch *batch)
{
	if (batch->submitted || list_empty(&batch->transfers))
		return;
	batch->submitted = true;
	batch->weighed = READ_ONCE(batch->array->checks.active);
	weigh(batch, 1);
	xs_io_submit(batch);
}

static void run(struct xs_batch *batch)
{
	xs_batch_submit(batch);
	if (!batch->submitted)
		return;
	wait_for_completion_io(&batch->done);
	weigh(batch, -1);
}

static void read_plainly(struct xs_transfer *xfer, u64 block, void *buf)
{
	struct xs_transfer one;
	struct xs_batch batch;

	xs_batch_init(&batch, xfer->dev->array, XS_IO_READ);
	xs_batch_add(&batch, &one, xfer->dev, block, 1, buf);
	run(&batch);
	xfer->failed |= one.failed;
}

static void take_detours(struct xs_transfer *xfer)
{
	const struct xs_device *dev = xfer->dev;
	u32 low = 0, high = dev->nr_detours;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (dev->detours[middle].home < xfer->block)
			low = middle + 1;
		else
			high = middle;
	}

	/* An unreadable home does not matter, once it is read alone. */
	if (xfer->blocks == 1 && low < dev->nr_detours && dev->detours[low].home == xfer->block)
		xfer->failed = false;
	for (; low < dev->nr_detours && dev->detours[low].home < xfer->block + xfer->blocks; low++)
		read_plainly(xfer, dev->array->sb.areas.ring + dev->detours[low].position,
			     xfer->buf + (dev->detours[low].home - xfer->block) * XS_BLOCK);
}

bool xs_batch_wait(struct xs_batch *batch)
{
	bool worked = !batch->skipped;
	struct xs_transfer *xfer;

	run(batch);
	list_for_each_entry(xfer, &batch->transfers, list) {
		if (xfer->dev->nr_detours)
			take_detours(xfer);
		if (!xfer->failed)
			continue;
		worked = false;
		if (batch->op != XS_IO_READ)
			xs_fault(xfer->dev, "a write failed");
	}
	xs_batch_init(batch, batch->array, batch->op);
	return worked;
}

bool xs_transfer(struct xs_device *dev, enum xs_io_op op, u64 block, u32 blocks, void *buf)
{
	struct xs_transfer xfer;
	struct xs_batch batch;

	xs_batch_init(&batch, dev->array, op);
	xs_batch_add(&batch, &xfer, dev, block, blocks, buf);
	return xs_batch_wait(&batch);
}

int xs_flush(struct xs_array *array, const unsigned long *devices)
{
	DECLARE_BITMAP(set, XS_MAX_DEVICES);
	struct xs_device *dev;

	bitmap_zero(set, XS_MAX_DEVICES);
	xs_for_each_serving(array, dev)
		if (!devices || test_bit(dev->index, devices))
			__set_bit(dev->index, set);

	xs_io_flush(array, set);
	xs_fault_all(array, set, "a flush failed");
	return xs_settle(array);
}

int xs_flush_all(struct xs_array *array)
{
	return xs_flush(array, NULL);
}

int xs_detour_add(struct xs_device *dev, u64 home, u32 position)
{
	u32 most = dev->array->sb.areas.ring_blocks;

	if (!dev->detours)
		dev->detours = xs_alloc(most * sizeof(*dev->detours));
	if (!dev->detours || dev->detours_added == most)
		return -ENOMEM;

	dev->detours[dev->detours_added] = (struct xs_detour){ home, position, dev->detours_added };
	dev->detours_added++;
	return 0;
}

static int compare_detours(const void *left, const void *right)
{
	const struct xs_detour *a = left, *b = right;

	if (a->home != b->home)
		return a->home < b->home ? -1 : 1;
	return a->order < b->order ? -1 : a->order > b->order;
}

void xs_detours_open(struct xs_device *dev)
{
	u32 i;

	if (!dev->detours)
		return;
	sort(dev->detours, dev->detours_added, sizeof(*dev->detours), compare_detours, NULL);
	for (i = 0; i < dev->detours_added; i++)
		if (i + 1 == dev->detours_added || dev->detours[i + 1].home != dev->detours[i].home)
			dev->detours[dev->nr_detours++] = dev->detours[i];
}

void xs_detours_free(struct xs_device *dev)
{
	xs_free(dev->detours);
	dev->detours = NULL;
	dev->detours_added = 0;
	dev->nr_detours = 0;
}
