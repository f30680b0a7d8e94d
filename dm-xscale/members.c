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

bool xs_indispensable(struct xs_device *dev)
{
	return xs_in_sync(dev) && xs_redundancy_left(dev->array) <= 0;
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

	if (retire) {
		xs_err(array, "%s is out of use: %s", dev->name, why);
		xs_io_abandon(dev);	/* order: abandon-io */
		xs_gate_forget_readers(&array->gate);
	}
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
