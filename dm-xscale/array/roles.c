// SPDX-License-Identifier: GPL-2.0
#include "roles.h"

int xs_begin_change(struct xs_array *array)
{
	struct xs_members *members = &array->members;

	lockdep_assert_held(&members->control);
	xs_window_hold(&members->gate, XS_ALL_STRIPES);
	return xs_record_faults(members);
}

int xs_end_change(struct xs_array *array, const struct xs_view *view, int r)
{
	struct xs_members *members = &array->members;

	xs_checks_restart(&array->checks);	/* order: drop-groups */
	xs_window_release(&members->gate, view);
	xs_raise_event(members);
	xs_wake_task(members, XS_TASK_BACKGROUND);
	return r;
}

void xs_forget(struct xs_device *dev)
{
	xs_unseat(dev);
	dev->borrowed = false;
	if (dev->entry < 0)
		return;
	memset(xs_entry_of(dev), 0, sizeof(struct xs_entry));
	dev->verdict = XS_FORMER;
	WRITE_ONCE(dev->entry, -ENOENT);
}

void xs_find_taken(struct xs_array *array, unsigned long *taken)
{
	struct xs_device *dev;

	bitmap_zero(taken, XS_MAX_DEVICES);
	xs_for_each_device(&array->members, dev) {
		int entry = READ_ONCE(dev->entry);

		if (entry >= 0)
			__set_bit(entry, taken);
	}
}

void xs_forget_missing(struct xs_array *array, enum xs_state state)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	unsigned int i;

	xs_find_taken(array, taken);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (array->members.sb.entries[i].state == state && !test_bit(i, taken))
			memset(&array->members.sb.entries[i], 0, sizeof(struct xs_entry));
}

/* A free entry, or else the oldest one whose device is not here. */
static int choose_entry(struct xs_array *array)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	const struct xs_entry *entries = array->members.sb.entries;
	int i, best = -ENOSPC;

	xs_find_taken(array, taken);
	for (i = 0; i < XS_MAX_DEVICES; i++) {
		if (test_bit(i, taken))
			continue;
		if (entries[i].state == XS_STATE_EMPTY)
			return i;
		if (best < 0 || entries[i].since < entries[best].since)
			best = i;
	}
	return best;
}

/* A write that was abandoned must not land on a device that is in use again. */
static bool falls_idle(struct xs_device *dev)
{
	unsigned int waited;

	for (waited = 0; atomic_read(&dev->health.in_flight); waited += XS_IDLE_POLL_MS) {
		if (waited >= XS_IDLE_WAIT_MS)
			return false;
		xs_sleep_ms(XS_IDLE_POLL_MS);
	}
	return true;
}

int xs_check_unused(struct xs_device *dev, u64 bytes)
{
	struct xs_array *array = xs_array_of(dev->members);
	struct xs_members *members = &array->members;
	enum xs_state state = xs_state_of(dev);

	if (state == XS_STATE_IN_SYNC || state == XS_STATE_REBUILDING)
		return xs_refuse(members, -EBUSY, "%s is a member already", dev->name);
	if (state == XS_STATE_CHECK)
		return xs_refuse(members, -EBUSY, "%s is a check disk already", dev->name);
	if (!xs_working(dev) && !falls_idle(dev))
		return xs_refuse(members, -EBUSY,
				 "%s still hangs; reset or unplug it first", dev->name);
	if (dev->hangs)
		return xs_refuse(members, -EBUSY,
				 "%s hung at the last resume; reload the table first", dev->name);
	if (dev->bytes < bytes)
		return xs_refuse(members, -ENOSPC,
				 "%s is too small: it has %llu bytes, and needs %llu",
				 dev->name, dev->bytes, bytes);
	if (state == XS_STATE_EMPTY && dev->verdict != XS_BLANK && dev->verdict != XS_FORMER &&
	    dev->verdict != XS_STALE)
		return xs_refuse(members, -EEXIST,
				 "%s %s; to use it, zero its first and last 64 KiB and reload the table",
				 dev->name, xs_verdict_text(dev->verdict));
	return 0;
}

int xs_check_newcomer(struct xs_device *dev)
{
	return xs_check_unused(dev, max(xs_super_member_bytes(&dev->members->sb), XS_MIN_MEMBER));
}

int xs_check_distinct(struct xs_device *const *devs, unsigned int nr)
{
	unsigned int i, j;

	for (i = 0; i < nr; i++)
		for (j = 0; j < i; j++)
			if (devs[i] == devs[j])
				return xs_refuse(devs[i]->members, -EINVAL, "%s is named twice",
						 devs[i]->name);
	return 0;
}

void xs_list_device(struct xs_device *dev)
{
	WRITE_ONCE(dev->faulty, false);
	xs_health_reset(dev);
	dev->listed = true;
	xs_guards_write(dev);
}

void xs_identify(struct xs_device *dev)
{
	xs_forget(dev);
	/* The table has no more devices than there are entries. */
	WRITE_ONCE(dev->entry, choose_entry(xs_array_of(dev->members)));
	memset(xs_entry_of(dev), 0, sizeof(struct xs_entry));
	generate_random_uuid(dev->uuid);
	dev->remaps.nr = 0;
	dev->verdict = XS_FORMER;
}

void xs_enlist(struct xs_device *dev)
{
	if (xs_state_of(dev) == XS_STATE_SPARE)
		return;
	xs_identify(dev);
	xs_list_device(dev);
}

void xs_discharge(struct xs_device *dev)
{
	if (xs_state_of(dev) == XS_STATE_EMPTY)
		xs_forget(dev);
	else if (xs_state_of(dev) == XS_STATE_SPARE)
		WRITE_ONCE(dev->serving, false);
}

void xs_put_in_service(struct xs_device *dev)
{
	struct xs_array *array = xs_array_of(dev->members);
	void *zeros = xs_arena_blocks(xs_idle_arena(&array->background.pipeline), 2);

	memset(zeros, 0, 2 * XS_BLOCK);
	xs_transfer(dev, XS_IO_WRITE_FUA, array->members.sb.areas.checkpoints, 2, zeros);
	WRITE_ONCE(dev->serving, true);
	xs_regions_rewrite(&array->maps.regions);
}

int xs_check_working(struct xs_device *dev)
{
	return xs_working(dev) ? 0 :
				 xs_refuse(dev->members, -EIO, "%s cannot be written", dev->name);
}

void xs_give_role(struct xs_device *dev, enum xs_state state, unsigned int disk)
{
	struct xs_member *members = dev->members->member;
	struct xs_entry *entry = xs_entry_of(dev);

	lockdep_assert_held(&dev->members->super_lock);
	memcpy(entry->uuid, dev->uuid, XS_UUID_SIZE);
	WRITE_ONCE(entry->member, disk);
	WRITE_ONCE(entry->state, state);
	WRITE_ONCE(entry->partial, entry->partial && state == XS_STATE_REBUILDING);
	entry->since = dev->members->sb.events + 1;
	entry->cursor = 0;
	atomic64_set(&dev->cursor, 0);
	dev->verdict = XS_ACCEPTED;
	dev->borrowed = false;

	if (state == XS_STATE_IN_SYNC)
		WRITE_ONCE(members[disk].main, dev);
	else if (state == XS_STATE_REBUILDING)
		WRITE_ONCE(members[disk].replacement, dev);
}

int xs_appoint(struct xs_device *dev, enum xs_state state, unsigned int disk)
{
	struct xs_array *array = xs_array_of(dev->members);
	struct xs_members *members = &array->members;
	int r = 0;

	if (state == XS_STATE_REBUILDING) {
		xs_put_in_service(dev);
		r = xs_checkpoint(&array->journal);	/* order: checkpoint-before-replacement */
		array->background.rebuild.map.cursor = 0;
		array->background.rebuild.rebuilt = 0;
		/* Other work that has paused itself must not keep the redundancy away. */
		if (array->background.error) {
			WRITE_ONCE(array->background.error, 0);
			WRITE_ONCE(array->background.paused, false);
		}
	}

	mutex_lock(&members->super_lock);
	r = r ?: xs_check_working(dev);
	if (!r) {
		xs_give_role(dev, state, disk);
		r = xs_super_commit(members);
	}
	mutex_unlock(&members->super_lock);

	if (r)
		xs_discharge(dev);
	else if (state == XS_STATE_REBUILDING)
		xs_info(members, "rebuilding member %u on %s", disk, dev->name);
	return r;
}

int xs_bring_in(struct xs_device *dev, enum xs_state state, unsigned int disk)
{
	int r = 0;

	xs_enlist(dev);
	r = xs_super_update(dev->members);	/* order: list-before-role */
	return r ?: xs_appoint(dev, state, disk);
}
