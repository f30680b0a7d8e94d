// SPDX-License-Identifier: GPL-2.0

#include "members.h"

int xs_members_init(struct xs_members *members, const struct xs_params *params,
		    unsigned int nr_devices)
{
	struct xs_device *dev;

	members->devices = xs_alloc(nr_devices * sizeof(*members->devices));
	if (!members->devices)
		return -ENOMEM;

	members->params = *params;
	members->nr_devices = nr_devices;
	members->max_slots = xs_layout_max_slots(params->layout, params->max_disks);
	members->chunk_shift = ilog2(params->chunk_size) - XS_SECTOR_SHIFT;
	members->failed = true;
	xs_for_each_device(members, dev) {
		dev->members = members;
		dev->index = dev - members->devices;
		dev->entry = -ENOENT;
	}

	mutex_init(&members->control);
	spin_lock_init(&members->fault_lock);
	mutex_init(&members->super_lock);
	mutex_init(&members->remap_lock);
	xs_gate_init(&members->gate, members);
	return 0;
}

int xs_members_create(struct xs_members *members)
{
	struct xs_device *dev;

	xs_for_each_device(members, dev) {
		dev->super_buf = xs_alloc_blocks(XS_SUPER_SIZE);
		if (!dev->super_buf)
			return -ENOMEM;
	}
	members->guard = xs_alloc_blocks(2 * XS_BLOCK);
	if (!members->guard)
		return -ENOMEM;
	members->probed = members->guard + XS_BLOCK;
	return 0;
}

void xs_members_destroy(struct xs_members *members)
{
	struct xs_device *dev;

	xs_free(members->guard);
	xs_for_each_device(members, dev) {
		xs_overlay_free(dev);
		xs_free(dev->super_buf);
	}
	xs_free(members->devices);
}

struct xs_device *xs_next_serving(struct xs_members *members, struct xs_device *dev)
{
	for (dev = dev ? dev + 1 : members->devices; dev < members->devices + members->nr_devices;
	     dev++)
		if (READ_ONCE(dev->serving) && xs_working(dev))
			return dev;
	return NULL;
}

unsigned int xs_holders(struct xs_members *members, unsigned int disk, u64 stripe,
			struct xs_device *devs[2])
{
	const struct xs_member *member = &members->member[disk];
	struct xs_device *main = xs_working(READ_ONCE(member->main));
	struct xs_device *replacement = xs_working(READ_ONCE(member->replacement));
	unsigned int nr = 0;

	if (main)
		devs[nr++] = main;
	if (replacement && stripe < (u64)atomic64_read(&replacement->cursor))
		devs[nr++] = replacement;
	return nr;
}

struct xs_device *xs_holder(struct xs_members *members, unsigned int disk, u64 stripe)
{
	struct xs_device *devs[2];

	return xs_holders(members, disk, stripe, devs) ? devs[0] : NULL;
}

bool xs_in_sync(struct xs_device *dev)
{
	struct xs_members *members = dev->members;
	int entry = READ_ONCE(dev->entry);
	unsigned int disk;

	if (entry < 0 || !xs_working(dev))
		return false;
	disk = READ_ONCE(members->sb.entries[entry].member);
	return disk != XS_NO_MEMBER && READ_ONCE(members->member[disk].main) == dev;
}

int xs_redundancy_left(struct xs_members *members)
{
	/* Parity that awaits a resync cannot stand in for a member. */
	bool trusted = !READ_ONCE(members->resyncing) || READ_ONCE(members->sb.forced);

	return (trusted ? members->sb.layout->redundancy : 0) - (int)READ_ONCE(members->lost);
}

bool xs_indispensable(struct xs_device *dev)
{
	return xs_in_sync(dev) && xs_redundancy_left(dev->members) <= 0;
}

void xs_unseat(struct xs_device *dev)
{
	struct xs_member *member = dev->members->member;
	unsigned int disk;

	for (disk = 0; disk < XS_MAX_DISKS; disk++) {
		if (member[disk].main == dev)
			WRITE_ONCE(member[disk].main, NULL);
		if (member[disk].replacement == dev)
			WRITE_ONCE(member[disk].replacement, NULL);
	}
	dev->listed = false;
	WRITE_ONCE(dev->serving, false);
}

static void count_lost(struct xs_members *members)
{
	unsigned int disk, lost = 0;

	for (disk = 0; disk < xs_super_disks(&members->sb); disk++)
		lost += !xs_working(members->member[disk].main);
	WRITE_ONCE(members->lost, lost);
}

void xs_members_changed(struct xs_members *members)
{
	spin_lock(&members->fault_lock);
	count_lost(members);
	spin_unlock(&members->fault_lock);
}

bool xs_retire(struct xs_device *dev, int keep, const char *why)
{
	struct xs_members *members = dev->members;
	bool retire;

	spin_lock(&members->fault_lock);
	retire = !dev->faulty && (!xs_in_sync(dev) || xs_redundancy_left(members) > keep);
	if (retire) {
		WRITE_ONCE(members->faults, members->faults + 1);
		/* Whoever sees the flag sees the count; pairs with xs_record_faults(). */
		smp_wmb();
		WRITE_ONCE(dev->faulty, true);
		count_lost(members);
		xs_gate_forget_readers(&members->gate);
	}
	spin_unlock(&members->fault_lock);

	if (retire) {
		xs_err(members, "%s is out of use: %s", dev->name, why);
		xs_io_abandon(dev);	/* order: abandon-io */
	}
	return retire || !xs_working(dev);
}

void xs_fault(struct xs_device *dev, const char *why)
{
	xs_retire(dev, INT_MIN, why);
}

void xs_fault_all(struct xs_members *members, const unsigned long *devices, const char *why)
{
	unsigned int i;

	for_each_set_bit(i, devices, XS_MAX_DEVICES)
		xs_fault(&members->devices[i], why);
}

void xs_fail_array(struct xs_members *members, const char *why)
{
	bool first;

	spin_lock(&members->fault_lock);
	first = !members->failed;
	WRITE_ONCE(members->failed, true);
	spin_unlock(&members->fault_lock);

	if (first) {
		xs_err(members, "the array has failed: %s; fix the cause and assemble it again",
		       why);
		xs_raise_event(members);
	}
}

void xs_entry_fail(struct xs_members *members, struct xs_entry *entry)
{
	lockdep_assert_held(&members->super_lock);
	/* A check disk holds nothing that lasts, so it can never be out of date. */
	if (entry->state == XS_STATE_EMPTY || entry->state == XS_STATE_FAILED ||
	    entry->state == XS_STATE_CHECK)
		return;
	WRITE_ONCE(entry->partial, entry->partial || entry->state == XS_STATE_IN_SYNC);
	entry->state = XS_STATE_FAILED;
	entry->since = members->sb.events + 1;
	entry->cursor = atomic64_read(&members->checkpoint_floor);
}

bool xs_any_partial(const struct xs_members *members)
{
	unsigned int i;

	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (READ_ONCE(members->sb.entries[i].partial))
			return true;
	return false;
}

enum xs_state xs_state_of(const struct xs_device *dev)
{
	int index = READ_ONCE(dev->entry);
	enum xs_state state = index < 0 ? XS_STATE_EMPTY :
					  READ_ONCE(dev->members->sb.entries[index].state);

	return state != XS_STATE_EMPTY && READ_ONCE(dev->faulty) ? XS_STATE_FAILED : state;
}

bool xs_vacant(struct xs_members *members, unsigned int disk)
{
	const struct xs_member *member = &members->member[disk];

	return !xs_working(READ_ONCE(member->main)) && !xs_working(READ_ONCE(member->replacement));
}

struct xs_device *xs_any_spare(struct xs_members *members)
{
	struct xs_device *dev;

	xs_for_each_device(members, dev)
		if (xs_state_of(dev) == XS_STATE_SPARE)
			return dev;
	return NULL;
}

int xs_first_vacant(struct xs_members *members)
{
	unsigned int disk;

	for (disk = 0; READ_ONCE(members->lost) && disk < xs_super_disks(&members->sb); disk++)
		if (xs_vacant(members, disk))
			return disk;
	return -ENOENT;
}

bool xs_spare_needed(struct xs_members *members)
{
	return xs_first_vacant(members) >= 0 && xs_any_spare(members);
}

struct xs_device *xs_first_replacement(struct xs_members *members)
{
	struct xs_device *first = NULL;
	bool first_urgent = false;
	unsigned int disk;

	for (disk = 0; disk < XS_MAX_DISKS; disk++) {
		const struct xs_member *member = &members->member[disk];
		struct xs_device *replacement = xs_working(READ_ONCE(member->replacement));
		bool urgent = replacement && !xs_working(READ_ONCE(member->main));

		if (!replacement || urgent < first_urgent)
			continue;
		if (!first || urgent > first_urgent ||
		    atomic64_read(&replacement->cursor) > atomic64_read(&first->cursor))
			first = replacement;
		first_urgent = urgent;
	}
	return first;
}
