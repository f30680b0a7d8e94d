// SPDX-License-Identifier: GPL-2.0
#include "labels.h"

/* The delays grow fourfold from this, and add up to 8.5 seconds. */
#define FIRST_DELAY_MS		25
#define RETRIES			5
#define NAP_MS			200

/* A write to a device that the array cannot do without is tried for a minute more. */
#define LAST_DELAY_MS		2000
#define LAST_RETRIES		30

static void empty(struct xs_batch *batch)
{
	batch->skipped = false;
	batch->submitted = false;
	INIT_LIST_HEAD(&batch->transfers);
	INIT_LIST_HEAD(&batch->redirected);
	init_completion(&batch->done);
}

void xs_batch_init(struct xs_batch *batch, struct xs_members *members, enum xs_io_op op)
{
	batch->members = members;
	batch->op = op;
	batch->flags = 0;
	batch->deferred = false;
	empty(batch);
}

static bool out_of_use(const struct xs_batch *batch, const struct xs_device *dev)
{
	return READ_ONCE(dev->faulty) ||
	       (batch->op != XS_IO_READ &&
		(xs_failed(batch->members) || WARN_ON_ONCE(batch->members->params.readonly)));
}

void xs_batch_add(struct xs_batch *batch, struct xs_transfer *xfer, struct xs_device *dev,
		  u64 block, u32 blocks, void *buf)
{
	const struct xs_side *side = READ_ONCE(batch->members->side);
	u32 run = blocks;

	xfer->dev = dev;
	xfer->buf = buf;
	xfer->block = block;
	xfer->blocks = blocks;
	xfer->error = out_of_use(batch, dev) ? XS_IO_SKIPPED : XS_IO_OK;
	if (xfer->error)
		batch->skipped = true;
	else if (xs_redirect(dev, block, &run) != block || run < blocks)
		list_add_tail(&xfer->list, &batch->redirected);
	else
		list_add_tail(&xfer->list, &batch->transfers);

	if (batch->op != XS_IO_READ && side && dev->serving)
		side->will_write(side, block, blocks);	/* order: invalidate-before-writing */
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
	batch->weighed = READ_ONCE(batch->members->side);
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

/* One try, at that very place. */
static enum xs_io_error try_at(const struct xs_batch *like, struct xs_device *dev, u64 block,
			       u32 blocks, void *buf)
{
	struct xs_transfer xfer = { .dev = dev, .buf = buf, .block = block, .blocks = blocks };
	struct xs_batch batch;

	if (out_of_use(like, dev))
		return XS_IO_SKIPPED;
	xs_batch_init(&batch, like->members, like->op);
	list_add_tail(&xfer.list, &batch.transfers);
	run(&batch);
	return xfer.error;
}

/* One try, wherever the blocks lie. */
static enum xs_io_error try_alone(const struct xs_batch *like, const struct xs_transfer *xfer)
{
	enum xs_io_error error = XS_IO_OK;
	u32 done, blocks = 0;

	for (done = 0; !error && done < xfer->blocks; done += blocks) {
		u64 block;

		blocks = xfer->blocks - done;
		block = xs_redirect(xfer->dev, xfer->block + done, &blocks);
		error = try_at(like, xfer->dev, block, blocks, xfer->buf + done * XS_BLOCK);
	}
	return error == XS_IO_BAD && xfer->blocks > 1 ? XS_IO_SUSPECT : error;
}

/* Waits before try number @retry, unless there has been patience enough with @dev. */
static bool wait_to_retry(struct xs_device *dev, unsigned int retry, bool writing)
{
	int delay;

	if (retry < RETRIES)
		delay = FIRST_DELAY_MS << 2 * retry;
	else if (writing && retry < RETRIES + LAST_RETRIES && xs_indispensable(dev))
		delay = LAST_DELAY_MS;
	else
		return false;

	/* The owner may fail it meanwhile, and is then waiting for our locks. */
	for (; delay > 0 && xs_working(dev); delay -= NAP_MS)
		xs_sleep_ms(min(delay, NAP_MS));
	return true;
}

static void retry(struct xs_batch *batch, struct xs_transfer *xfer)
{
	bool writing = batch->op != XS_IO_READ;
	struct xs_device *dev = xfer->dev;
	unsigned int i;

	if (batch->flags & XS_BATCH_HASTY || batch->deferred ||
	    (!writing && READ_ONCE(dev->health.despaired)))
		return;
	/* While an earlier transfer of the batch waited, the error may have passed. */
	xfer->error = try_alone(batch, xfer);
	for (i = 0; xfer->error == XS_IO_PASSING && wait_to_retry(dev, i, writing); i++)
		xfer->error = try_alone(batch, xfer);
	if (xfer->error == XS_IO_PASSING && !writing) {
		WRITE_ONCE(dev->health.despaired, true);
		xs_health_note_readable(dev, false);
	}
}

/* Writes a block to its device's margin, and has it lie there from now on. */
static bool remap(struct xs_device *dev, u64 block, void *buf)
{
	struct xs_members *members = dev->members;
	struct xs_batch durably;
	bool done;
	u64 place;

	/* The superblock may say so before the next flush. */
	xs_batch_init(&durably, members, XS_IO_WRITE_FUA);
	mutex_lock(&members->remap_lock);
	done = xs_remap_place(dev, block, &place) && !try_at(&durably, dev, place, 1, buf);
	if (done)
		xs_remap_add(dev, block);
	mutex_unlock(&members->remap_lock);
	return done;
}

/*
 * Writes a failed transfer block by block.  Returns how many had to be remapped, or
 * -EIO if even that does not work.
 */
static int write_around(struct xs_batch *batch, struct xs_transfer *xfer)
{
	struct xs_transfer one = { .dev = xfer->dev, .blocks = 1 };
	int remapped = 0;
	u32 i;

	for (i = 0; i < xfer->blocks; i++) {
		one.block = xfer->block + i;
		one.buf = xfer->buf + i * XS_BLOCK;
		one.error = try_alone(batch, &one);
		if (one.error &&
		    (one.error != XS_IO_BAD || !remap(one.dev, one.block, one.buf)))
			return -EIO;
		remapped += one.error != XS_IO_OK;
	}
	xfer->error = XS_IO_OK;
	return remapped;
}

/*
 * A device that fails a write, and then takes it after all, may have lost its cache in
 * between.  So it stays in use only if a block that cannot be written explains the error.
 */
static void judge_writes(struct xs_batch *batch, struct xs_device *dev)
{
	struct xs_transfer *xfer;
	bool explained = false;
	int r = 0;

	if (xs_retire(dev, 0, "a write failed"))
		return;
	list_for_each_entry(xfer, &batch->transfers, list) {
		if (r < 0 || xfer->dev != dev || !xfer->error)
			continue;
		r = xfer->error < XS_IO_SUSPECT ? -EIO : write_around(batch, xfer);
		explained |= r > 0;
	}
	if (r < 0 || !explained)
		xs_fault(dev, "a write failed");
}

static bool has_hole(const struct xs_transfer *xfer)
{
	const struct xs_super *sb = &xfer->dev->members->sb;

	return READ_ONCE(sb->holes) &&
	       xs_holes_in(sb, xfer->block * XS_BLOCK_SECTORS, xfer->blocks * XS_BLOCK_SECTORS,
			   xfer->buf);
}

static void handle_error(struct xs_batch *batch, struct xs_transfer *xfer)
{
	if (xfer->error == XS_IO_PASSING)
		retry(batch, xfer);	/* order: retry-passing */
	if (!xfer->error || batch->op == XS_IO_READ || batch->flags & XS_BATCH_UNJUDGED)
		return;

	if (xfer->error == XS_IO_PASSING && batch->flags & XS_BATCH_DEFERRABLE)
		batch->deferred = true;
	else if (xfer->error != XS_IO_SKIPPED)
		judge_writes(batch, xfer->dev);
}

bool xs_batch_wait(struct xs_batch *batch)
{
	bool worked = !batch->skipped;
	struct xs_transfer *xfer;

	run(batch);
	list_for_each_entry(xfer, &batch->redirected, list)
		xfer->error = try_alone(batch, xfer);
	list_splice_tail_init(&batch->redirected, &batch->transfers);

	list_for_each_entry(xfer, &batch->transfers, list) {
		if (xfer->error)
			handle_error(batch, xfer);
		if (!xfer->error && batch->op == XS_IO_READ && has_hole(xfer))
			xfer->error = XS_IO_HOLE;	/* order: holes-fail */
		worked &= !xfer->error;
	}
	empty(batch);
	return worked;
}

bool xs_transfer(struct xs_device *dev, enum xs_io_op op, u64 block, u32 blocks, void *buf)
{
	struct xs_transfer xfer;
	struct xs_batch batch;

	xs_batch_init(&batch, dev->members, op);
	xs_batch_add(&batch, &xfer, dev, block, blocks, buf);
	return xs_batch_wait(&batch);
}

static void retry_flush(struct xs_device *dev, unsigned long *failed)
{
	DECLARE_BITMAP(passing, XS_MAX_DEVICES);
	DECLARE_BITMAP(one, XS_MAX_DEVICES);
	unsigned int i;

	bitmap_zero(one, XS_MAX_DEVICES);
	__set_bit(dev->index, one);
	for (i = 0; wait_to_retry(dev, i, true); i++) {
		xs_io_flush(dev->members, one, passing);
		if (!test_bit(dev->index, one))
			__clear_bit(dev->index, failed);
		if (!test_bit(dev->index, passing))
			return;
	}
}

int xs_flush(struct xs_members *members, const unsigned long *devices)
{
	DECLARE_BITMAP(passing, XS_MAX_DEVICES);
	DECLARE_BITMAP(set, XS_MAX_DEVICES);
	struct xs_device *dev;
	unsigned int i;

	bitmap_zero(set, XS_MAX_DEVICES);
	xs_for_each_serving(members, dev)
		if (!devices || test_bit(dev->index, devices))
			__set_bit(dev->index, set);

	xs_io_flush(members, set, passing);
	for_each_set_bit(i, passing, XS_MAX_DEVICES)
		retry_flush(&members->devices[i], set);
	xs_fault_all(members, set, "a flush failed");
	return xs_record_faults(members);
}

int xs_flush_all(struct xs_members *members)
{
	return xs_flush(members, NULL);
}
