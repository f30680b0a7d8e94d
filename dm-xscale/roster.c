// SPDX-License-Identifier: GPL-2.0
/*
 * A device joins in steps, each of which leaves an array that assembles.  It is
 * listed, and gets a superblock that does not yet name it.  It is put in service,
 * and gets the region maps and a checkpoint.  Only then does its entry say what
 * it is.  So a crash during that last update finds it at most one count behind.
 */

#include "array.h"
#include "markers.h"
#include "roster.h"

enum xs_state xs_state_of(const struct xs_device *dev)
{
	int index = READ_ONCE(dev->entry);
	enum xs_state state = index < 0 ? XS_STATE_EMPTY :
					  READ_ONCE(dev->array->sb.entries[index].state);

	return state != XS_STATE_EMPTY && READ_ONCE(dev->faulty) ? XS_STATE_FAILED : state;
}

static struct xs_entry *entry_of(const struct xs_device *dev)
{
	return &dev->array->sb.entries[dev->entry];
}

/* Holds off all I/O, and records any faults, so that devices can change their roles. */
static int begin_change(struct xs_array *array)
{
	xs_window_hold(array, XS_ALL_STRIPES);
	return xs_settle(array);
}

static int end_change(struct xs_array *array, const struct xs_view *view, int r)
{
	xs_checks_restart(array);	/* order: drop-groups */
	xs_window_release(array, view);
	xs_raise_event(array);
	xs_wake_background(array);
	return r;
}

/* Takes a device out of all use, and frees its entry. */
static void forget(struct xs_device *dev)
{
	xs_unseat(dev);
	if (dev->entry < 0)
		return;
	memset(entry_of(dev), 0, sizeof(struct xs_entry));
	dev->verdict = XS_FORMER;
	WRITE_ONCE(dev->entry, -ENOENT);
}

/* The entries whose devices are here. */
static void find_taken(struct xs_array *array, unsigned long *taken)
{
	struct xs_device *dev;

	bitmap_zero(taken, XS_MAX_DEVICES);
	xs_for_each_device(array, dev)
		if (dev->entry >= 0)
			__set_bit(dev->entry, taken);
}

/* A free entry, or else the oldest one whose device is not here. */
static int choose_entry(struct xs_array *array)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	const struct xs_entry *entries = array->sb.entries;
	int i, best = -ENOSPC;

	find_taken(array, taken);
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

static int check_unused(struct xs_device *dev, u64 bytes)
{
	struct xs_array *array = dev->array;
	enum xs_state state = xs_state_of(dev);

	if (state == XS_STATE_IN_SYNC || state == XS_STATE_REBUILDING)
		return xs_refuse(array, -EBUSY, "%s is a member already", dev->name);
	if (state == XS_STATE_CHECK)
		return xs_refuse(array, -EBUSY, "%s is a check disk already", dev->name);
	if (dev->bytes < bytes)
		return xs_refuse(array, -ENOSPC,
				 "%s is too small: it has %llu bytes, and needs %llu",
				 dev->name, dev->bytes, bytes);
	if (state == XS_STATE_EMPTY && dev->verdict != XS_BLANK && dev->verdict != XS_FORMER &&
	    dev->verdict != XS_STALE)
		return xs_refuse(array, -EEXIST,
				 "%s %s; to use it, zero its first and last 64 KiB and reload the table",
				 dev->name, xs_verdict_text(dev->verdict));
	return 0;
}

static int check_newcomer(struct xs_device *dev)
{
	return check_unused(dev, max(xs_super_member_bytes(&dev->array->sb), XS_MIN_MEMBER));
}

static int check_distinct(struct xs_device *const *devs, unsigned int nr)
{
	unsigned int i, j;

	for (i = 0; i < nr; i++)
		for (j = 0; j < i; j++)
			if (devs[i] == devs[j])
				return xs_refuse(devs[i]->array, -EINVAL, "%s is named twice",
						 devs[i]->name);
	return 0;
}

static void list_device(struct xs_device *dev)
{
	WRITE_ONCE(dev->faulty, false);
	atomic_set(&dev->read_errors, 0);
	dev->errors_lately = 0;
	dev->listed = true;
	xs_cache_forget(dev, 0, dev->array->sb.areas.end);
	xs_guards_write(dev);
}

/* Gives a newcomer a new identity, and an entry that is still empty. */
static void identify(struct xs_device *dev)
{
	forget(dev);
	/* The table has no more devices than there are entries. */
	WRITE_ONCE(dev->entry, choose_entry(dev->array));
	memset(entry_of(dev), 0, sizeof(struct xs_entry));
	generate_random_uuid(dev->uuid);
	dev->verdict = XS_FORMER;
}

static void enlist(struct xs_device *dev)
{
	if (xs_state_of(dev) == XS_STATE_SPARE)
		return;
	identify(dev);
	list_device(dev);
}

/* Undoes that for a device that did not get a role after all. */
static void discharge(struct xs_device *dev)
{
	if (xs_state_of(dev) == XS_STATE_EMPTY)
		forget(dev);
	else if (xs_state_of(dev) == XS_STATE_SPARE)
		WRITE_ONCE(dev->serving, false);
}

/* A checkpoint must follow.  Whatever its ring holds is then behind the tail. */
static void put_in_service(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	void *zeros = xs_arena_blocks(xs_idle_arena(array), 2);

	memset(zeros, 0, 2 * XS_BLOCK);
	xs_transfer(dev, XS_IO_WRITE_FUA, array->sb.areas.checkpoints, 2, zeros);
	WRITE_ONCE(dev->serving, true);
	xs_regions_rewrite(array);
}

static int check_working(struct xs_device *dev)
{
	return xs_working(dev) ? 0 : xs_refuse(dev->array, -EIO, "%s cannot be written", dev->name);
}

/* Needs the super_lock. */
static void give_role(struct xs_device *dev, enum xs_state state, unsigned int disk)
{
	struct xs_member *members = dev->array->members.member;
	struct xs_entry *entry = entry_of(dev);

	memcpy(entry->uuid, dev->uuid, XS_UUID_SIZE);
	WRITE_ONCE(entry->member, disk);
	WRITE_ONCE(entry->state, state);
	WRITE_ONCE(entry->partial, entry->partial && state == XS_STATE_REBUILDING);
	entry->since = dev->array->sb.events + 1;
	entry->cursor = 0;
	atomic64_set(&dev->cursor, 0);
	dev->verdict = XS_ACCEPTED;

	if (state == XS_STATE_IN_SYNC)
		WRITE_ONCE(members[disk].main, dev);
	else if (state == XS_STATE_REBUILDING)
		WRITE_ONCE(members[disk].heir, dev);
}

/* For a listed device that has the latest superblock. */
static int appoint(struct xs_device *dev, enum xs_state state, unsigned int disk)
{
	struct xs_array *array = dev->array;
	int r = 0;

	if (state == XS_STATE_REBUILDING) {
		put_in_service(dev);
		r = xs_checkpoint(array);	/* order: checkpoint-before-heir */
		array->background.heir_map_cursor = 0;
		array->background.rebuilt = 0;
	}

	mutex_lock(&array->members.super_lock);
	r = r ?: check_working(dev);
	if (!r) {
		give_role(dev, state, disk);
		r = xs_super_commit(array);
	}
	mutex_unlock(&array->members.super_lock);

	if (r)
		discharge(dev);
	else if (state == XS_STATE_REBUILDING)
		xs_info(array, "rebuilding member %u on %s", disk, dev->name);
	return r;
}

static int bring_in(struct xs_device *dev, enum xs_state state, unsigned int disk)
{
	int r = 0;

	enlist(dev);
	r = xs_super_update(dev->array);	/* order: list-before-role */
	return r ?: appoint(dev, state, disk);
}

static bool vacant(struct xs_array *array, unsigned int disk)
{
	const struct xs_member *member = &array->members.member[disk];

	return !xs_working(READ_ONCE(member->main)) && !xs_working(READ_ONCE(member->heir));
}

struct xs_device *xs_spare_needed(struct xs_array *array, unsigned int *disk)
{
	struct xs_device *dev;
	unsigned int i;

	for (i = 0; READ_ONCE(array->members.lost) && i < xs_super_disks(&array->sb); i++) {
		if (!vacant(array, i))
			continue;
		if (disk)
			*disk = i;
		xs_for_each_device(array, dev)
			if (xs_state_of(dev) == XS_STATE_SPARE)
				return dev;
		break;
	}
	return NULL;
}

void xs_use_spares(struct xs_array *array)
{
	struct xs_device *spare;
	unsigned int disk;

	while (!xs_failed(array) && (spare = xs_spare_needed(array, &disk)))
		end_change(array, NULL,
			   begin_change(array) ?: appoint(spare, XS_STATE_REBUILDING, disk));
}

int xs_add_spare(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	int r = check_newcomer(dev);

	if (r)
		return r;
	if (!array->sb.layout->redundancy)
		return xs_refuse(array, -EINVAL, "%s has no parity to rebuild a spare from",
				 array->sb.layout->name);

	r = end_change(array, NULL,
		       begin_change(array) ?: bring_in(dev, XS_STATE_SPARE, XS_NO_MEMBER));
	xs_use_spares(array);
	return r;
}

int xs_replace(struct xs_device *old, struct xs_device *new)
{
	struct xs_array *array = old->array;
	unsigned int disk;
	int r;

	if (old->entry < 0 || entry_of(old)->member == XS_NO_MEMBER)
		return xs_refuse(array, -EINVAL, "%s is not a member", old->name);
	disk = entry_of(old)->member;
	if (xs_working(array->members.member[disk].heir))
		return xs_refuse(array, -EBUSY, "member %u is being rebuilt already", disk);

	r = check_newcomer(new);
	if (r)
		return r;
	return end_change(array, NULL,
			  begin_change(array) ?: bring_in(new, XS_STATE_REBUILDING, disk));
}

/* Returns whether a failed device is as it was when it left, or -EIO if it is unreadable. */
static int unchanged(struct xs_device *dev)
{
	struct xs_arena *arena = xs_idle_arena(dev->array);
	struct xs_geometry *geo = xs_arena_take(arena, sizeof(*geo));
	struct xs_super *sb = xs_arena_take(arena, sizeof(*sb));
	struct xs_checkpoint *cp = xs_arena_take(arena, sizeof(*cp));
	void *buf = xs_arena_blocks(arena, XS_SUPER_COPIES * XS_SUPER_BLOCKS);
	const struct xs_entry *entry = entry_of(dev);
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
	/* It may have failed in the update before the one that recorded it. */
	if (i < 0 || memcmp(sb->device_uuid, dev->uuid, XS_UUID_SIZE) ||
	    sb->events + 2 < entry->since || xs_guard_wiped(dev, 0) || xs_guard_wiped(dev, 1))
		return false;

	return xs_checkpoint_read(dev, cp) >= entry->cursor;
}

static int take_back(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	struct xs_entry *entry = entry_of(dev);
	int r;

	xs_unseat(dev);
	WRITE_ONCE(dev->faulty, false);
	r = unchanged(dev);
	if (r < 0) {
		WRITE_ONCE(dev->faulty, true);
		return xs_refuse(array, r, "%s still cannot be read", dev->name);
	}

	if (entry->member == XS_NO_MEMBER || !vacant(array, entry->member))
		return bring_in(dev, XS_STATE_SPARE, XS_NO_MEMBER);
	if (!r || !entry->partial)
		return bring_in(dev, XS_STATE_REBUILDING, entry->member);

	list_device(dev);
	return xs_super_update(array) ?: appoint(dev, XS_STATE_REBUILDING, entry->member);
}

int xs_re_add(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	int r = check_newcomer(dev);

	if (r)
		return r;
	if (xs_state_of(dev) == XS_STATE_EMPTY && dev->verdict == XS_BLANK)
		return xs_refuse(array, -EINVAL, "%s was never a member; add it as a spare",
				 dev->name);
	if (xs_state_of(dev) != XS_STATE_FAILED)
		return xs_add_spare(dev);

	r = end_change(array, NULL, begin_change(array) ?: take_back(dev));
	xs_use_spares(array);
	return r;
}

int xs_fail_device(struct xs_device *dev)
{
	struct xs_array *array = dev->array;

	if (xs_state_of(dev) == XS_STATE_EMPTY)
		return xs_refuse(array, -EINVAL, "%s is not part of the array", dev->name);
	if (!xs_retire(dev, 0, "the owner has failed it"))
		return xs_refuse(array, -EBUSY,
				 "the array cannot do without %s; replace it instead",
				 dev->name);
	return xs_settle(array);
}

int xs_remove_device(struct xs_device *dev)
{
	struct xs_array *array = dev->array;
	enum xs_state state = xs_state_of(dev);
	int r;

	if (state == XS_STATE_EMPTY)
		return 0;
	if (state == XS_STATE_IN_SYNC || state == XS_STATE_REBUILDING)
		return xs_refuse(array, -EBUSY,
				 "%s is in use; fail or replace it first", dev->name);

	r = begin_change(array);
	if (!r) {
		forget(dev);
		r = xs_super_update(array);
	}
	return end_change(array, NULL, r);
}

/* Check disks are listed only for these two updates, and never in service. */
static int label_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	unsigned int i;
	int r;

	for (i = 0; i < nr; i++) {
		identify(devs[i]);
		WRITE_ONCE(devs[i]->faulty, false);
		devs[i]->listed = true;
	}
	r = xs_super_update(array);

	mutex_lock(&array->members.super_lock);
	for (i = 0; i < nr; i++)
		r = r ?: check_working(devs[i]);
	for (i = 0; !r && i < nr; i++)
		give_role(devs[i], XS_STATE_CHECK, XS_NO_MEMBER);
	r = r ?: xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);

	for (i = 0; i < nr; i++) {
		devs[i]->listed = false;
		discharge(devs[i]);
	}
	return r;
}

int xs_add_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	unsigned int i;
	int r = check_distinct(devs, nr);

	for (i = 0; !r && i < nr; i++)
		r = xs_state_of(devs[i]) != XS_STATE_SPARE ? check_unused(devs[i], XS_MIN_MEMBER) :
		    xs_refuse(array, -EBUSY, "%s is a spare; remove it first", devs[i]->name);
	if (!r && xs_super_check_disks(&array->sb) + nr > XS_MAX_CHECK_DISKS)
		r = xs_refuse(array, -EINVAL,
			      "an array has at most %u check disks, missing ones too",
			      XS_MAX_CHECK_DISKS);
	r = r ?: xs_checks_reserve(array);
	if (r)
		return r;
	return end_change(array, NULL, begin_change(array) ?: label_check_disks(array, devs, nr));
}

static void forget_missing_check_disks(struct xs_array *array)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	unsigned int i;

	find_taken(array, taken);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (array->sb.entries[i].state == XS_STATE_CHECK && !test_bit(i, taken))
			memset(&array->sb.entries[i], 0, sizeof(struct xs_entry));
}

int xs_remove_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	unsigned int i;
	int r;

	for (i = 0; i < nr; i++)
		if (devs[i] && (devs[i]->entry < 0 || entry_of(devs[i])->state != XS_STATE_CHECK))
			return xs_refuse(array, -EINVAL, "%s is not a check disk", devs[i]->name);

	r = begin_change(array);
	for (i = 0; !r && i < nr; i++) {
		if (devs[i])
			forget(devs[i]);
		else
			forget_missing_check_disks(array);
	}
	return end_change(array, NULL, r ?: xs_super_update(array));
}

/* Needs the super_lock. */
static void promote(struct xs_array *array, unsigned int disk)
{
	struct xs_member *member = &array->members.member[disk];
	struct xs_device *heir = xs_working(member->heir), *old = member->main;
	struct xs_entry *entry;

	if (!heir)
		return;

	WRITE_ONCE(member->heir, NULL);
	give_role(heir, XS_STATE_IN_SYNC, disk);
	if (old && entry_of(old)->state == XS_STATE_IN_SYNC)
		forget(old);

	/* The member's earlier devices have nothing to come back to. */
	for (entry = array->sb.entries; entry < array->sb.entries + XS_MAX_DEVICES; entry++) {
		if (entry->state == XS_STATE_FAILED && entry->member == disk) {
			WRITE_ONCE(entry->member, XS_NO_MEMBER);
			WRITE_ONCE(entry->partial, false);
		}
	}
	xs_info(array, "member %u is now in sync on %s", disk, heir->name);
}

int xs_promote_heirs(struct xs_array *array, u64 disks)
{
	unsigned int disk;
	int r = begin_change(array);

	r = r ?: xs_checkpoint(array);	/* order: flush-before-promotion */
	if (!r) {
		mutex_lock(&array->members.super_lock);
		for (disk = 0; disk < XS_MAX_DISKS; disk++)
			if (disks & BIT_ULL(disk))
				promote(array, disk);
		xs_members_changed(array);
		xs_note_progress(array);	/* order: bound-at-promotion */
		r = xs_super_commit(array);
		mutex_unlock(&array->members.super_lock);
	}
	return end_change(array, NULL, r);
}

static int check_count(struct xs_array *array, unsigned int nr)
{
	const struct xs_layout *layout = array->sb.layout;
	unsigned int disks = xs_super_disks(&array->sb), next = disks + nr;

	if (next > layout->max_disks)
		return xs_refuse(array, -EINVAL, "%s takes at most %u members, and %u + %u is %u",
				 layout->name, layout->max_disks, disks, nr, next);
	if (!xs_layout_fits(layout, next)) {
		while (!xs_layout_fits(layout, next))
			next++;
		return xs_refuse(array, -EINVAL,
				 "%s needs a prime number of members, and %u + %u is %u: add %u",
				 layout->name, disks, nr, disks + nr, next - disks);
	}
	if (!xs_super_can_grow(&array->sb, next))
		return xs_refuse(array, -ENOSPC,
				 "the journal is too small for a growth to %u members",
				 next);
	return 0;
}

static int check_growth(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	enum xs_action action = xs_action(array);
	unsigned int i;
	int r = 0;

	if (array->sb.bound != XS_SETTLED)
		return xs_refuse(array, -EBUSY, "a growth is under way; wait for it to end");
	if (action == XS_ACTION_RESYNC || action == XS_ACTION_REBUILD)
		return xs_refuse(array, -EBUSY, "a %s is under way; wait for it to end",
				 action == XS_ACTION_RESYNC ? "resync" : "rebuild");
	if (array->members.lost)
		return xs_refuse(array, -EBUSY, "a member is missing; rebuild it first");

	for (i = 0; !r && i < nr; i++)
		r = check_newcomer(devs[i]);
	return r ?: check_distinct(devs, nr) ?: check_count(array, nr);
}

static int start_growth(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_super *sb = &array->sb;
	unsigned int i, old = xs_super_disks(sb);
	int r = 0;

	for (i = 0; i < nr; i++)
		enlist(devs[i]);
	r = xs_super_update(array);	/* order: list-before-growth */
	for (i = 0; !r && i < nr; i++)
		put_in_service(devs[i]);
	r = r ?: xs_checkpoint(array);	/* order: checkpoint-before-growth */

	mutex_lock(&array->members.super_lock);
	for (i = 0; i < nr; i++)
		r = r ?: check_working(devs[i]);
	if (!r) {
		for (i = 0; i < nr; i++)
			give_role(devs[i], XS_STATE_IN_SYNC, old + i);
		sb->disks[sb->generations] = old + nr;
		sb->generations++;
		xs_members_changed(array);
		xs_markers_restart(array, 0);
		r = xs_super_commit(array);
	}
	mutex_unlock(&array->members.super_lock);
	return r;
}

int xs_grow(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_view view = { &array->geo, array->sb.generations, 0 };
	struct xs_scrub *scrub = &array->background.scrub;
	unsigned int i, disks = xs_super_disks(&array->sb) + nr;
	int r = check_growth(array, devs, nr);

	if (r)
		return r;
	if (xs_geometry_grow(&array->geo, disks))
		return xs_refuse(array, -EINVAL, "the members are too small for %u of them", disks);

	r = begin_change(array) ?: start_growth(array, devs, nr);
	if (array->sb.generations == view.gen) {
		array->geo.generations--;
		for (i = 0; i < nr; i++)
			discharge(devs[i]);
		return end_change(array, NULL, r);
	}

	array->background.moved = 0;
	if (scrub->state == XS_SCRUB_RUNNING)
		xs_scrub_start(array, scrub->repair, scrub->trust_data);
	if (!r)
		xs_info(array, "growing to %u members", disks);
	return end_change(array, &view, r);
}
