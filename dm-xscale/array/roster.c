// SPDX-License-Identifier: GPL-2.0
/* Members that fail, leave, come back or are replaced. */

#include "roles.h"
#include "roster.h"

int xs_replace(struct xs_device *old, struct xs_device *new)
{
	struct xs_array *array = xs_array_of(old->members);
	struct xs_members *members = &array->members;
	unsigned int disk;
	int r;

	if (old->entry < 0 || xs_entry_of(old)->member == XS_NO_MEMBER)
		return xs_refuse(members, -EINVAL, "%s is not a member", old->name);
	disk = xs_entry_of(old)->member;
	if (xs_working(members->member[disk].replacement))
		return xs_refuse(members, -EBUSY, "member %u is being rebuilt already", disk);

	r = xs_check_newcomer(new);
	if (r)
		return r;
	return xs_end_change(array, NULL,
			     xs_begin_change(array) ?: xs_bring_in(new, XS_STATE_REBUILDING, disk));
}

/* Returns whether a failed device is as it was when it left, or -EIO if it is unreadable. */
static int unchanged(struct xs_device *dev)
{
	struct xs_arena *arena = xs_idle_arena(&xs_array_of(dev->members)->background.pipeline);
	struct xs_geometry *geo = xs_arena_take(arena, sizeof(*geo));
	struct xs_super *sb = xs_arena_take(arena, sizeof(*sb));
	struct xs_checkpoint *cp = xs_arena_take(arena, sizeof(*cp));
	void *buf = xs_arena_blocks(arena, XS_SUPER_COPIES * XS_SUPER_BLOCKS);
	const struct xs_entry *entry = xs_entry_of(dev);
	const void *copies[XS_SUPER_COPIES];
	const char *why;
	int i;

	for (i = 0; i < XS_SUPER_COPIES; i++)
		copies[i] = xs_transfer(dev, XS_IO_READ, xs_super_block(i, dev->bytes),
					XS_SUPER_BLOCKS, buf + i * XS_SUPER_SIZE) ?
			    buf + i * XS_SUPER_SIZE : NULL;
	if (!copies[0] && !copies[1])
		return -EIO;

	i = xs_super_choose(copies, sb, geo, &why);
	dev->first_copy = !i;
	if (i >= 0 && !dev->remaps.nr)
		dev->remaps = sb->remaps;
	/* It may have failed in the update before the one that recorded it. */
	if (i < 0 || memcmp(sb->device_uuid, dev->uuid, XS_UUID_SIZE) ||
	    sb->events + 2 < entry->since || xs_guards_wiped(dev))
		return false;

	return xs_checkpoint_read(dev, cp) >= entry->cursor;
}

static int take_back(struct xs_device *dev)
{
	struct xs_array *array = xs_array_of(dev->members);
	struct xs_members *members = &array->members;
	struct xs_entry *entry = xs_entry_of(dev);
	int r;

	xs_unseat(dev);
	WRITE_ONCE(dev->faulty, false);
	xs_health_reset(dev);
	r = unchanged(dev);
	if (r < 0 || !xs_working(dev)) {
		WRITE_ONCE(dev->faulty, true);
		return xs_refuse(members, -EIO, "%s still cannot be read", dev->name);
	}

	if (entry->member == XS_NO_MEMBER || !xs_vacant(members, entry->member))
		return xs_bring_in(dev, XS_STATE_SPARE, XS_NO_MEMBER);
	if (!r || !entry->partial)
		return xs_bring_in(dev, XS_STATE_REBUILDING, entry->member);

	xs_list_device(dev);
	return xs_super_update(members) ?: xs_appoint(dev, XS_STATE_REBUILDING, entry->member);
}

int xs_re_add(struct xs_device *dev)
{
	struct xs_array *array = xs_array_of(dev->members);
	int r = xs_check_newcomer(dev);

	if (r)
		return r;
	if (xs_state_of(dev) == XS_STATE_EMPTY && dev->verdict == XS_BLANK)
		return xs_refuse(&array->members, -EINVAL,
				 "%s was never a member; add it as a spare", dev->name);
	if (xs_state_of(dev) != XS_STATE_FAILED)
		return xs_add_spare(dev);

	r = xs_end_change(array, NULL, xs_begin_change(array) ?: take_back(dev));
	xs_use_spares(array);
	return r;
}

int xs_fail_device(struct xs_device *dev)
{
	struct xs_array *array = xs_array_of(dev->members);
	struct xs_members *members = &array->members;
	struct xs_ticket ticket;
	int r;

	/* One that is just being taken in has an entry, but no state yet. */
	if (READ_ONCE(dev->entry) < 0)
		return xs_refuse(members, -EINVAL, "%s is not part of the array", dev->name);
	if (!xs_retire(dev, 0, "the owner has failed it"))
		return xs_refuse(members, -EBUSY,
				 "the array cannot do without %s; replace it instead",
				 dev->name);

	/* A change of roles has the superblocks to itself, as it has the gate. */
	xs_gate_enter(&members->gate, &ticket);
	r = xs_gate_shut(&ticket) ? -EAGAIN : xs_record_faults(members);
	xs_gate_leave(&members->gate, ticket.phase);
	if (r == -EAGAIN) {
		mutex_lock(&members->control);
		r = xs_record_faults(members);
		mutex_unlock(&members->control);
	}
	return r;
}

int xs_remove_device(struct xs_device *dev)
{
	struct xs_array *array = xs_array_of(dev->members);
	enum xs_state state = xs_state_of(dev);
	int r;

	if (state == XS_STATE_EMPTY)
		return 0;
	if (state == XS_STATE_IN_SYNC || state == XS_STATE_REBUILDING)
		return xs_refuse(&array->members, -EBUSY,
				 "%s is in use; fail or replace it first", dev->name);

	r = xs_begin_change(array);
	if (!r) {
		xs_forget(dev);
		r = xs_super_update(&array->members);
	}
	return xs_end_change(array, NULL, r);
}

static void promote(struct xs_array *array, unsigned int disk)
{
	struct xs_members *members = &array->members;
	struct xs_member *member = &members->member[disk];
	struct xs_device *replacement = xs_working(member->replacement), *old = member->main;
	struct xs_entry *entry;

	lockdep_assert_held(&members->super_lock);
	if (!replacement)
		return;

	WRITE_ONCE(member->replacement, NULL);
	xs_give_role(replacement, XS_STATE_IN_SYNC, disk);
	if (old && xs_entry_of(old)->state == XS_STATE_IN_SYNC)
		xs_forget(old);

	/* The member's earlier devices have nothing to come back to. */
	for (entry = members->sb.entries; entry < members->sb.entries + XS_MAX_DEVICES;
	     entry++) {
		if (entry->state == XS_STATE_FAILED && entry->member == disk) {
			WRITE_ONCE(entry->member, XS_NO_MEMBER);
			WRITE_ONCE(entry->partial, false);
		}
	}
	xs_info(members, "member %u is now in sync on %s", disk, replacement->name);
}

int xs_promote_replacements(struct xs_array *array, u64 disks)
{
	struct xs_members *members = &array->members;
	unsigned int disk;
	int r = xs_begin_change(array);

	r = r ?: xs_checkpoint(&array->journal);	/* order: flush-before-promotion */
	if (!r) {
		mutex_lock(&members->super_lock);
		for (disk = 0; disk < XS_MAX_DISKS; disk++)
			if (disks & BIT_ULL(disk))
				promote(array, disk);
		xs_members_changed(members);
		xs_note_progress(&array->background);	/* order: bound-at-promotion */
		r = xs_super_commit(members);
		mutex_unlock(&members->super_lock);
	}
	return xs_end_change(array, NULL, r);
}

int xs_reinstate(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;
	int r = 0;

	xs_for_each_device(members, dev)
		dev->listed |= dev->behind;
	r = xs_super_update(members);	/* order: list-before-reinstating */
	if (r)
		return r;

	mutex_lock(&members->super_lock);
	xs_for_each_device(members, dev) {
		if (dev->behind)
			xs_give_role(dev, XS_STATE_IN_SYNC, xs_entry_of(dev)->member);
		dev->behind &= members->params.readonly;
	}
	members->any_behind = members->params.readonly;
	r = xs_super_commit(members);
	mutex_unlock(&members->super_lock);
	return r;
}
