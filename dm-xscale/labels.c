// SPDX-License-Identifier: GPL-2.0
#include "array.h"

#define REREAD_MS		1000	/* of a device that cannot be read */

static u64 guard_block(const struct xs_super *sb, unsigned int side)
{
	return side ? xs_data_end(sb) : sb->areas.data - 1;
}

bool xs_guard_wiped(struct xs_device *dev, unsigned int side)
{
	const struct xs_super *sb = &dev->array->sb;

	return xs_transfer(dev, XS_IO_READ, guard_block(sb, side), 1, dev->super_buf) &&
	       !xs_sealed(sb, dev->super_buf, XS_SEALED_GUARD, 0);
}

bool xs_guards_wiped(struct xs_device *dev)
{
	return xs_guard_wiped(dev, 0) || xs_guard_wiped(dev, 1);
}

void xs_guards_write(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	unsigned int side;

	for (side = 0; side < 2; side++)
		xs_transfer(dev, XS_IO_WRITE_FUA, guard_block(&array->sb, side), 1,
			    array->members.guard);
}

/* The last block of the gap, which holds nothing.  No array was ever made without one. */
static u64 probe_block(const struct xs_super *sb)
{
	u64 block = sb->areas.checkpoints - 1;

	return block < xs_super_block(0, 0) + XS_SUPER_BLOCKS ? guard_block(sb, 0) : block;
}

static void probe(struct xs_array *array)
{
	struct xs_device *dev;
	struct xs_batch batch;

	if (array->params.readonly)
		return;

	xs_batch_init(&batch, array, XS_IO_WRITE_FUA);
	xs_for_each_device(array, dev)
		if (dev->listed)
			xs_batch_add(&batch, &dev->super_xfer, dev, probe_block(&array->sb), 1,
				     array->members.guard);
	xs_batch_wait(&batch);
}

static void encode_for(struct xs_device *dev)
{
	struct xs_array *array = dev->array;

	spin_lock(&array->members.fault_lock);
	array->sb.remaps = dev->remaps;
	spin_unlock(&array->members.fault_lock);
	array->sb.device_blocks = dev->bytes >> XS_BLOCK_SHIFT;
	xs_super_encode(&array->sb, dev->uuid, dev->super_buf);
}

/* A device that the array needs may go on with one copy, if the other fails twice. */
static bool copy_unwritable(struct xs_device *dev)
{
	struct xs_transfer *xfer = &dev->super_xfer;
	struct xs_batch batch;

	if (xfer->error < XS_IO_SUSPECT || !xs_indispensable(dev))
		return false;
	xs_batch_init(&batch, dev->array, XS_IO_WRITE_FUA);
	batch.flags = XS_BATCH_UNJUDGED;
	xs_batch_add(&batch, xfer, dev, xfer->block, xfer->blocks, xfer->buf);
	xs_batch_wait(&batch);
	return xfer->error >= XS_IO_SUSPECT;
}

/* One copy is whole on each device while the other is being written. */
static void write_superblocks(struct xs_array *array)
{
	DECLARE_BITMAP(lame, XS_MAX_DEVICES);
	struct xs_device *dev;
	struct xs_batch batch;
	unsigned int turn;

	xs_for_each_device(array, dev)
		if (dev->listed)
			encode_for(dev);

	bitmap_zero(lame, XS_MAX_DEVICES);
	xs_batch_init(&batch, array, XS_IO_WRITE_FUA);
	batch.flags = XS_BATCH_UNJUDGED;
	for (turn = 0; turn < XS_SUPER_COPIES; turn++) {
		xs_for_each_device(array, dev)
			if (dev->listed)
				xs_batch_add(&batch, &dev->super_xfer, dev,
					     xs_super_block(dev->first_copy ^ turn, dev->bytes),
					     XS_SUPER_BLOCKS, dev->super_buf);
		xs_batch_wait(&batch);

		xs_for_each_device(array, dev) {
			if (!dev->listed || dev->super_xfer.error <= XS_IO_SKIPPED)
				continue;
			if (test_bit(dev->index, lame) || !copy_unwritable(dev))
				xs_fault(dev, "a write failed");
			__set_bit(dev->index, lame);
		}
	}
}

/*
 * Puts the faults into the superblock in memory, and returns their count.  One
 * cable may have taken more devices than the array can lose, so look for the
 * others first.  If that is so nothing gets recorded, and the array is whole
 * when they return.
 */
static unsigned int record_faults(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;
	unsigned int faults;
	bool too_many;

	probe(array);	/* order: probe-before-recording */

	spin_lock(&members->fault_lock);
	faults = members->faults;
	too_many = xs_redundancy_left(array) < 0;
	xs_for_each_device(array, dev)
		if (!too_many && dev->faulty && dev->listed)
			xs_entry_fail(array, &array->sb.entries[dev->entry]);
	spin_unlock(&members->fault_lock);

	if (too_many)
		xs_fail_array(array, "it has lost more members than it may");
	return faults;
}

/* Returns whether the superblock is there.  Fails the array if it is another host's. */
static bool inspect_superblock(struct xs_device *dev, unsigned int copy)
{
	struct xs_array *array = dev->array;
	struct xs_super_writer writer;

	if (!xs_transfer(dev, XS_IO_READ, xs_super_block(copy, dev->bytes), XS_SUPER_BLOCKS,
			 dev->super_buf))
		return true;
	if (!xs_super_peek(&array->sb, dev->super_buf, &writer))
		return false;
	if (writer.events > array->sb.events ||
	    (writer.host != array->sb.host && writer.events > array->members.opened_events))
		xs_fail_array(array, "another host has taken it over");
	return true;
}

/* Another host writes to all the members, so one is enough to look at. */
static void look_for_other_host(struct xs_array *array)
{
	struct xs_device *dev;

	xs_for_each_serving(array, dev)
		if (!xs_unreadable(dev) && inspect_superblock(dev, 0))
			return;
}

int xs_super_commit(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	unsigned int faults = members->settled;

	lockdep_assert_held(&members->super_lock);
	if (array->sb.heartbeat && !array->params.readonly)
		look_for_other_host(array);
	do {
		if (faults != READ_ONCE(members->faults) && !xs_failed(array))
			faults = record_faults(array);
		if (xs_failed(array))
			return -EIO;
		if (array->params.readonly)
			continue;
		array->sb.events++;
		write_superblocks(array);
	} while (faults != READ_ONCE(members->faults));

	/* Writes are skipped in a failed array, so these may not have happened. */
	if (xs_failed(array))
		return -EIO;

	WRITE_ONCE(array->params.least_events, array->sb.events);
	if (faults != members->settled) {
		WRITE_ONCE(members->settled, faults);
		xs_raise_event(array);
		xs_wake_task(array, XS_TASK_BACKGROUND);
	}
	return 0;
}

int xs_super_update(struct xs_array *array)
{
	int r;

	mutex_lock(&array->members.super_lock);
	r = xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);
	return r;
}

void xs_super_level(struct xs_array *array)
{
	mutex_lock(&array->members.super_lock);
	write_superblocks(array);
	mutex_unlock(&array->members.super_lock);
}

int xs_settle(struct xs_array *array)
{
	struct xs_members *members = &array->members;

	/* Pairs with xs_retire(). */
	smp_rmb();
	if (READ_ONCE(members->faults) != READ_ONCE(members->settled)) {
		mutex_lock(&members->super_lock);
		if (READ_ONCE(members->faults) != members->settled)
			xs_super_commit(array);
		mutex_unlock(&members->super_lock);
	}
	return xs_failed(array) ? -EIO : 0;
}

int xs_probe(struct xs_array *array)
{
	mutex_lock(&array->members.super_lock);
	probe(array);
	mutex_unlock(&array->members.super_lock);
	return xs_settle(array);
}

void xs_probe_reads(struct xs_device *dev, void *block)
{
	const struct xs_super *sb = &dev->array->sb;
	const u64 places[] = { guard_block(sb, 0), xs_super_block(0, dev->bytes), guard_block(sb, 1) };
	struct xs_transfer xfer = { .error = XS_IO_BAD };
	struct xs_batch batch;
	unsigned int i;

	xs_batch_init(&batch, dev->array, XS_IO_READ);
	batch.flags = XS_BATCH_HASTY;
	for (i = 0; i < ARRAY_SIZE(places) && xfer.error >= XS_IO_SUSPECT; i++) {
		xs_batch_add(&batch, &xfer, dev, places[i], 1, block);
		xs_batch_wait(&batch);
	}

	if (xfer.error == XS_IO_OK || xfer.error == XS_IO_HOLE) {
		xs_health_note_readable(dev, true);
	} else if (xfer.error >= XS_IO_PASSING && !xs_unreadable(dev)) {
		xs_health_note_readable(dev, false);	/* order: unreadable-is-not-bad */
		if (xfer.error != XS_IO_PASSING)
			xs_probe(dev->array);
	}
}

void xs_probe_after(const struct xs_transfer *xfer, void *block, unsigned long *probed)
{
	if (xfer->error < XS_IO_PASSING || test_bit(xfer->dev->index, probed))
		return;
	__set_bit(xfer->dev->index, probed);
	xs_probe_reads(xfer->dev, block);
}

int xs_labels_inspect(struct xs_array *array)
{
	struct xs_device *dev;
	bool restore = false;
	int r;

	xs_for_each_serving(array, dev)
		if (xs_ailment_of(dev) != XS_HUNG)
			xs_probe_reads(dev, array->members.probed);

	mutex_lock(&array->members.super_lock);
	xs_for_each_serving(array, dev) {
		if (xs_ailment_of(dev) == XS_HUNG || xs_unreadable(dev))
			continue;
		if (xs_guards_wiped(dev)) {
			xs_fault(dev, "something has overwritten it, as far as the data");
		} else if (!inspect_superblock(dev, 0) || !inspect_superblock(dev, 1)) {
			xs_warn(array, "%s: something has overwritten a superblock; restoring it",
				dev->name);
			restore = true;
		}
	}
	r = restore ? xs_super_commit(array) : 0;
	mutex_unlock(&array->members.super_lock);
	return r ?: xs_settle(array);
}

static u64 io_so_far(struct xs_array *array)
{
	struct xs_device *dev;
	u64 sum = 0;

	xs_for_each_device(array, dev)
		sum += atomic64_read(&dev->health.allowed);
	return sum;
}

/* Disks that are idle are left alone, so that they can spin down. */
static void inspect_if_due(struct xs_array *array)
{
	struct xs_members *members = &array->members;

	if (xs_now_ms() < members->next_inspection)
		return;
	if (members->inspected_io != io_so_far(array))
		xs_labels_inspect(array);
	members->inspected_io = io_so_far(array);
	members->next_inspection = xs_now_ms() + XS_INSPECTION_MS;
}

unsigned int xs_labels_run(struct xs_array *array)
{
	unsigned int heartbeat = READ_ONCE(array->sb.heartbeat), delay = XS_INSPECTION_MS;
	struct xs_ticket ticket;
	struct xs_device *dev;

	/* A change of roles holds off all I/O, and updates the superblocks itself. */
	xs_gate_enter(&array->gate, &ticket);
	xs_for_each_serving(array, dev) {
		if (xs_unreadable(dev))
			xs_probe_reads(dev, array->members.probed);
		if (xs_unreadable(dev))
			delay = REREAD_MS;
	}
	if (!xs_failed(array) && !array->params.readonly && !xs_gate_shut(&ticket)) {
		if (heartbeat)
			xs_super_update(array);
		inspect_if_due(array);
	}
	xs_gate_leave(&array->gate, ticket.phase);
	return heartbeat ? min(delay, heartbeat * 1000) : delay;
}
