// SPDX-License-Identifier: GPL-2.0

#include "array.h"

struct xs_device *xs_next_serving(struct xs_array *array, struct xs_device *dev)
{
	for (dev = dev ? dev + 1 : array->devices; dev < array->devices + array->nr_devices; dev++)
		if (READ_ONCE(dev->serving) && xs_working(dev))
			return dev;
	return NULL;
}

unsigned int xs_holders(struct xs_array *array, unsigned int disk, u64 stripe,
			struct xs_device *devs[2])
{
	const struct xs_member *member = &array->members.member[disk];
	struct xs_device *main = xs_working(READ_ONCE(member->main));
	struct xs_device *heir = xs_working(READ_ONCE(member->heir));
	unsigned int nr = 0;

	if (main)
		devs[nr++] = main;
	if (heir && stripe < (u64)atomic64_read(&heir->cursor))
		devs[nr++] = heir;
	return nr;
}

struct xs_device *xs_holder(struct xs_array *array, unsigned int disk, u64 stripe)
{
	struct xs_device *devs[2];

	return xs_holders(array, disk, stripe, devs) ? devs[0] : NULL;
}

bool xs_in_sync(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	unsigned int disk;

	if (dev->entry < 0 || !xs_working(dev))
		return false;
	disk = READ_ONCE(array->sb.entries[dev->entry].member);
	return disk != XS_NO_MEMBER && READ_ONCE(array->members.member[disk].main) == dev;
}

int xs_redundancy_left(struct xs_array *array)
{
	/* Parity that awaits a resync cannot stand in for a member. */
	bool trusted = !READ_ONCE(array->regions.resyncing) || READ_ONCE(array->sb.forced);

	return (trusted ? array->sb.layout->redundancy : 0) - (int)READ_ONCE(array->members.lost);
}

void xs_unseat(struct xs_device *dev)
{
	struct xs_member *member = dev->array->members.member;
	unsigned int disk;

	for (disk = 0; disk < XS_MAX_DISKS; disk++) {
		if (member[disk].main == dev)
			WRITE_ONCE(member[disk].main, NULL);
		if (member[disk].heir == dev)
			WRITE_ONCE(member[disk].heir, NULL);
	}
	dev->listed = false;
	WRITE_ONCE(dev->serving, false);
}

static void count_lost(struct xs_array *array)
{
	unsigned int disk, lost = 0;

	for (disk = 0; disk < xs_super_disks(&array->sb); disk++)
		lost += !xs_working(array->members.member[disk].main);
	WRITE_ONCE(array->members.lost, lost);
}

void xs_members_changed(struct xs_array *array)
{
	spin_lock(&array->members.fault_lock);
	count_lost(array);
	spin_unlock(&array->members.fault_lock);
}

bool xs_retire(struct xs_device *dev, int keep, const char *why)
{
	struct xs_array *array = dev->array;
	struct xs_members *members = &array->members;
	bool retire;

	spin_lock(&members->fault_lock);
	retire = !dev->faulty && (!xs_in_sync(dev) || xs_redundancy_left(array) > keep);
	if (retire) {
		WRITE_ONCE(members->faults, members->faults + 1);
		/* Whoever sees the flag sees the count; pairs with xs_settle(). */
		smp_wmb();
		WRITE_ONCE(dev->faulty, true);
		count_lost(array);
	}
	spin_unlock(&members->fault_lock);

	if (retire)
		xs_err(array, "%s is out of use: %s", dev->name, why);
	return retire || !xs_working(dev);
}

void xs_fault(struct xs_device *dev, const char *why)
{
	xs_retire(dev, INT_MIN, why);
}

void xs_fault_all(struct xs_array *array, const unsigned long *devices, const char *why)
{
	unsigned int i;

	for_each_set_bit(i, devices, XS_MAX_DEVICES)
		xs_fault(&array->devices[i], why);
}

void xs_fail_array(struct xs_array *array, const char *why)
{
	bool first;

	spin_lock(&array->members.fault_lock);
	first = !array->members.failed;
	WRITE_ONCE(array->members.failed, true);
	spin_unlock(&array->members.fault_lock);

	if (first) {
		xs_err(array, "the array has failed: %s; fix the cause and assemble it again", why);
		xs_raise_event(array);
	}
}

void xs_entry_fail(struct xs_array *array, struct xs_entry *entry)
{
	/* A check disk holds nothing that lasts, so it can never be out of date. */
	if (entry->state == XS_STATE_EMPTY || entry->state == XS_STATE_FAILED ||
	    entry->state == XS_STATE_CHECK)
		return;
	WRITE_ONCE(entry->partial, entry->partial || entry->state == XS_STATE_IN_SYNC);
	entry->state = XS_STATE_FAILED;
	entry->since = array->sb.events + 1;
	entry->cursor = atomic64_read(&array->journal.floor);
}

bool xs_any_partial(const struct xs_array *array)
{
	unsigned int i;

	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (READ_ONCE(array->sb.entries[i].partial))
			return true;
	return false;
}

static u64 guard_block(const struct xs_super *sb, unsigned int side)
{
	return side ? sb->areas.data + sb->rows * xs_chunk_blocks(sb) : sb->areas.data - 1;
}

bool xs_guard_wiped(struct xs_device *dev, unsigned int side)
{
	const struct xs_super *sb = &dev->array->sb;

	return xs_transfer(dev, XS_IO_READ, guard_block(sb, side), 1, dev->super_buf) &&
	       !xs_sealed(sb, dev->super_buf, XS_SEALED_GUARD, 0);
}

void xs_guards_write(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	unsigned int side;

	for (side = 0; side < 2; side++)
		xs_transfer(dev, XS_IO_WRITE_FUA, guard_block(&array->sb, side), 1,
			    array->members.guard);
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
			xs_batch_add(&batch, &dev->super_xfer, dev, guard_block(&array->sb, 0),
				     1, array->members.guard);
	xs_batch_wait(&batch);
}

/* One copy is whole on each device while the other is being written. */
static void write_superblocks(struct xs_array *array)
{
	struct xs_device *dev;
	struct xs_batch batch;
	unsigned int turn;

	xs_for_each_device(array, dev) {
		if (!dev->listed)
			continue;
		array->sb.device_blocks = dev->bytes >> XS_BLOCK_SHIFT;
		xs_super_encode(&array->sb, dev->uuid, dev->super_buf);
	}

	xs_batch_init(&batch, array, XS_IO_WRITE_FUA);
	for (turn = 0; turn < XS_SUPER_COPIES; turn++) {
		xs_for_each_device(array, dev)
			if (dev->listed)
				xs_batch_add(&batch, &dev->super_xfer, dev,
					     xs_super_block(dev->first_copy ^ turn, dev->bytes),
					     XS_SUPER_BLOCKS, dev->super_buf);
		xs_batch_wait(&batch);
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

int xs_super_commit(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	unsigned int faults = members->settled;

	lockdep_assert_held(&members->super_lock);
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
		xs_wake_background(array);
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
