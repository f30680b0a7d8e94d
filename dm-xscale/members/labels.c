// SPDX-License-Identifier: GPL-2.0
#include "labels.h"

#define REREAD_MS		1000	/* of a device that cannot be read */

static u64 guard_block(const struct xs_super *sb, unsigned int side)
{
	return side ? xs_data_end(sb) : sb->areas.data - 1;
}

bool xs_guard_wiped(struct xs_device *dev, unsigned int side)
{
	const struct xs_super *sb = &dev->members->sb;

	return xs_transfer(dev, XS_IO_READ, guard_block(sb, side), 1, dev->super_buf) &&
	       !xs_sealed(sb, dev->super_buf, XS_SEALED_GUARD, 0);
}

bool xs_guards_wiped(struct xs_device *dev)
{
	return xs_guard_wiped(dev, 0) || xs_guard_wiped(dev, 1);
}

void xs_guards_write(struct xs_device *dev)
{
	struct xs_members *members = dev->members;
	unsigned int side;

	for (side = 0; side < 2; side++)
		xs_transfer(dev, XS_IO_WRITE_FUA, guard_block(&members->sb, side), 1,
			    members->guard);
}

/* The last block of the gap, which holds nothing.  No array was ever made without one. */
static u64 probe_block(const struct xs_super *sb)
{
	u64 block = sb->areas.checkpoints - 1;

	return block < xs_super_block(0, 0) + XS_SUPER_BLOCKS ? guard_block(sb, 0) : block;
}

static void probe(struct xs_members *members)
{
	struct xs_device *dev;
	struct xs_batch batch;

	if (members->params.readonly)
		return;

	xs_batch_init(&batch, members, XS_IO_WRITE_FUA);
	xs_for_each_device(members, dev)
		if (dev->listed)
			xs_batch_add(&batch, &dev->super_xfer, dev, probe_block(&members->sb), 1,
				     members->guard);
	xs_batch_wait(&batch);
}

static void encode_for(struct xs_device *dev)
{
	struct xs_members *members = dev->members;

	spin_lock(&members->fault_lock);
	members->sb.remaps = dev->remaps;
	spin_unlock(&members->fault_lock);
	members->sb.device_blocks = dev->bytes >> XS_BLOCK_SHIFT;
	xs_super_encode(&members->sb, dev->uuid, dev->super_buf);
}

/* A device that the array needs may go on with one copy, if the other fails twice. */
static bool copy_unwritable(struct xs_device *dev)
{
	struct xs_transfer *xfer = &dev->super_xfer;
	struct xs_batch batch;

	if (xfer->error < XS_IO_SUSPECT || !xs_indispensable(dev))
		return false;
	xs_batch_init(&batch, dev->members, XS_IO_WRITE_FUA);
	batch.flags = XS_BATCH_UNJUDGED;
	xs_batch_add(&batch, xfer, dev, xfer->block, xfer->blocks, xfer->buf);
	xs_batch_wait(&batch);
	return xfer->error >= XS_IO_SUSPECT;
}

/* One copy is whole on each device while the other is being written. */
static void write_superblocks(struct xs_members *members)
{
	DECLARE_BITMAP(lame, XS_MAX_DEVICES);
	struct xs_device *dev;
	struct xs_batch batch;
	unsigned int turn;

	xs_for_each_device(members, dev)
		if (dev->listed)
			encode_for(dev);

	bitmap_zero(lame, XS_MAX_DEVICES);
	xs_batch_init(&batch, members, XS_IO_WRITE_FUA);
	batch.flags = XS_BATCH_UNJUDGED;
	for (turn = 0; turn < XS_SUPER_COPIES; turn++) {
		xs_for_each_device(members, dev)
			if (dev->listed)
				xs_batch_add(&batch, &dev->super_xfer, dev,
					     xs_super_block(dev->first_copy ^ turn, dev->bytes),
					     XS_SUPER_BLOCKS, dev->super_buf);
		xs_batch_wait(&batch);

		xs_for_each_device(members, dev) {
			if (!dev->listed || dev->super_xfer.error <= XS_IO_SKIPPED)
				continue;
			if (test_bit(dev->index, lame) || !copy_unwritable(dev))
				xs_fault(dev, "a write failed");
			__set_bit(dev->index, lame);
			/* The copy that has failed may be torn, so next time it goes first. */
			dev->first_copy ^= turn;
		}
	}
}

/*
 * Puts the faults into the superblock in memory, and returns their count.  One
 * cable may have taken more devices than the array can lose, so look for the
 * others first.  If that is so nothing gets recorded, and the array is whole
 * when they return.
 */
static unsigned int enter_faults(struct xs_members *members)
{
	struct xs_device *dev;
	unsigned int faults;
	bool too_many;

	probe(members);	/* order: probe-before-recording */

	spin_lock(&members->fault_lock);
	faults = members->faults;
	too_many = xs_redundancy_left(members) < 0;
	xs_for_each_device(members, dev)
		if (!too_many && dev->faulty && dev->listed)
			xs_entry_fail(members, &members->sb.entries[dev->entry]);
	spin_unlock(&members->fault_lock);

	if (too_many)
		xs_fail_array(members, "it has lost more members than it may");
	return faults;
}

/* Returns whether what was read is our superblock.  Fails the array if it is another host's. */
static bool judge_superblock(struct xs_device *dev)
{
	struct xs_members *members = dev->members;
	struct xs_super_writer writer;

	if (!xs_super_peek(&members->sb, dev->super_buf, &writer))
		return false;
	if (writer.events > members->sb.events ||
	    (writer.host != members->sb.host && writer.events > members->opened_events))
		xs_fail_array(members, "another host has taken it over");
	return true;
}

static bool inspect_superblock(struct xs_device *dev, unsigned int copy)
{
	return !xs_transfer(dev, XS_IO_READ, xs_super_block(copy, dev->bytes), XS_SUPER_BLOCKS,
			    dev->super_buf) || judge_superblock(dev);
}

/* That may not have all the members, and an update of ours that stalled may hide one copy. */
static void look_for_other_host(struct xs_members *members)
{
	struct xs_device *dev;
	struct xs_batch batch;
	unsigned int copy;

	xs_batch_init(&batch, members, XS_IO_READ);
	batch.flags = XS_BATCH_HASTY;
	for (copy = 0; copy < XS_SUPER_COPIES; copy++) {
		xs_for_each_device(members, dev)
			dev->super_xfer.error = XS_IO_SKIPPED;
		xs_for_each_serving(members, dev)
			if (!xs_unreadable(dev))
				xs_batch_add(&batch, &dev->super_xfer, dev,
					     xs_super_block(copy, dev->bytes), XS_SUPER_BLOCKS,
					     dev->super_buf);
		xs_batch_wait(&batch);
		xs_for_each_device(members, dev)
			if (!dev->super_xfer.error)
				judge_superblock(dev);
	}
}

int xs_super_commit(struct xs_members *members)
{
	unsigned int faults = members->recorded;
	u64 began;

	lockdep_assert_held(&members->super_lock);
	do {
		began = xs_now_ms();
		if (members->sb.heartbeat && !members->params.readonly)
			look_for_other_host(members);
		if (faults != READ_ONCE(members->faults) && !xs_failed(members))
			faults = enter_faults(members);
		if (xs_failed(members))
			return -EIO;
		if (members->params.readonly)
			continue;
		members->sb.events++;
		write_superblocks(members);
	} while (faults != READ_ONCE(members->faults));

	/* Writes are skipped in a failed array, so these may not have happened. */
	if (xs_failed(members))
		return -EIO;

	atomic64_set(&members->last_beat, began);
	WRITE_ONCE(members->params.least_events, members->sb.events);
	if (faults != members->recorded) {
		WRITE_ONCE(members->recorded, faults);
		xs_raise_event(members);
		xs_wake_task(members, XS_TASK_BACKGROUND);
	}
	return 0;
}

int xs_super_update(struct xs_members *members)
{
	int r;

	mutex_lock(&members->super_lock);
	r = xs_super_commit(members);
	mutex_unlock(&members->super_lock);
	return r;
}

static bool beat_is_overdue(struct xs_members *members)
{
	u64 most = (XS_MISSED_HEARTBEATS - 1) * 1000 * READ_ONCE(members->sb.heartbeat);

	return most && xs_now_ms() > atomic64_read(&members->last_beat) + most;
}

void xs_await_heartbeat(struct xs_members *members)
{
	if (!beat_is_overdue(members) || members->params.readonly)
		return;
	mutex_lock(&members->super_lock);
	if (beat_is_overdue(members))
		xs_super_commit(members);
	mutex_unlock(&members->super_lock);
}

void xs_super_level(struct xs_members *members)
{
	mutex_lock(&members->super_lock);
	write_superblocks(members);
	mutex_unlock(&members->super_lock);
}

int xs_record_faults(struct xs_members *members)
{
	/* Pairs with xs_retire(). */
	smp_rmb();
	if (READ_ONCE(members->faults) != READ_ONCE(members->recorded)) {
		mutex_lock(&members->super_lock);
		if (READ_ONCE(members->faults) != members->recorded)
			xs_super_commit(members);
		mutex_unlock(&members->super_lock);
	}
	return xs_failed(members) ? -EIO : 0;
}

int xs_probe(struct xs_members *members)
{
	mutex_lock(&members->super_lock);
	probe(members);
	mutex_unlock(&members->super_lock);
	return xs_record_faults(members);
}

void xs_probe_reads(struct xs_device *dev, void *block)
{
	const struct xs_super *sb = &dev->members->sb;
	const u64 places[] = { guard_block(sb, 0), xs_super_block(0, dev->bytes),
			       guard_block(sb, 1) };
	struct xs_transfer xfer = { .error = XS_IO_BAD };
	struct xs_batch batch;
	unsigned int i;

	xs_batch_init(&batch, dev->members, XS_IO_READ);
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
			xs_probe(dev->members);
	}
}

void xs_probe_after(const struct xs_transfer *xfer, void *block, unsigned long *probed)
{
	if (xfer->error < XS_IO_PASSING || test_bit(xfer->dev->index, probed))
		return;
	__set_bit(xfer->dev->index, probed);
	xs_probe_reads(xfer->dev, block);
}

int xs_labels_inspect(struct xs_members *members)
{
	struct xs_device *dev;
	bool restore = false;
	int r;

	xs_for_each_serving(members, dev)
		if (xs_ailment_of(dev) != XS_HUNG)
			xs_probe_reads(dev, members->probed);

	mutex_lock(&members->super_lock);
	xs_for_each_serving(members, dev) {
		if (xs_ailment_of(dev) == XS_HUNG || xs_unreadable(dev))
			continue;
		if (xs_guards_wiped(dev)) {
			xs_fault(dev, "something has overwritten it, as far as the data");
		} else if (!inspect_superblock(dev, 0) || !inspect_superblock(dev, 1)) {
			xs_warn(members, "%s: something has overwritten a superblock; restoring it",
				dev->name);
			restore = true;
		}
	}
	r = restore ? xs_super_commit(members) : 0;
	mutex_unlock(&members->super_lock);
	return r ?: xs_record_faults(members);
}

static u64 io_so_far(struct xs_members *members)
{
	struct xs_device *dev;
	u64 sum = 0;

	xs_for_each_device(members, dev)
		sum += atomic64_read(&dev->health.allowed);
	return sum;
}

/* Disks that are idle are left alone, so that they can spin down. */
static void inspect_if_due(struct xs_members *members)
{
	if (xs_now_ms() < members->next_inspection)
		return;
	if (members->inspected_io != io_so_far(members))
		xs_labels_inspect(members);
	members->inspected_io = io_so_far(members);
	members->next_inspection = xs_now_ms() + XS_INSPECTION_MS;
}

unsigned int xs_labels_run(struct xs_members *members)
{
	unsigned int heartbeat = READ_ONCE(members->sb.heartbeat), delay = XS_INSPECTION_MS;
	struct xs_ticket ticket;
	struct xs_device *dev;

	/* A change of roles holds off all I/O, and updates the superblocks itself. */
	xs_gate_enter(&members->gate, &ticket);
	xs_for_each_serving(members, dev) {
		if (xs_unreadable(dev))
			xs_probe_reads(dev, members->probed);
		if (xs_unreadable(dev))
			delay = REREAD_MS;
	}
	if (!xs_failed(members) && !members->params.readonly && !xs_gate_shut(&ticket)) {
		if (heartbeat)
			xs_super_update(members);
		inspect_if_due(members);
	}
	xs_gate_leave(&members->gate, ticket.phase);
	return heartbeat ? min(delay, heartbeat * 1000) : delay;
}
