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

#define IDLE_WAIT_MS	5000
#define IDLE_POLL_MS	20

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
	xs_wake_task(array, XS_TASK_BACKGROUND);
	return r;
}

/* Takes a device out of all use, and frees its entry. */
static void forget(struct xs_device *dev)
{
	xs_unseat(dev);
	dev->borrowed = false;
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
	xs_for_each_device(array, dev) {
		int entry = READ_ONCE(dev->entry);

		if (entry >= 0)
			__set_bit(entry, taken);
	}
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

/* A write that was abandoned must not land on a device that is in use again. */
static bool falls_idle(struct xs_device *dev)
{
	unsigned int waited;

	for (waited = 0; atomic_read(&dev->health.in_flight); waited += IDLE_POLL_MS) {
		if (waited >= IDLE_WAIT_MS)
			return false;
		xs_sleep_ms(IDLE_POLL_MS);
	}
	return true;
}

static int check_unused(struct xs_device *dev, u64 bytes)
{
	struct xs_array *array = dev->array;
	enum xs_state state = xs_state_of(dev);

	if (state == XS_STATE_IN_SYNC || state == XS_STATE_REBUILDING)
		return xs_refuse(array, -EBUSY, "%s is a member already", dev->name);
	if (state == XS_STATE_CHECK)
		return xs_refuse(array, -EBUSY, "%s is a check disk already", dev->name);
	if (!xs_working(dev) && !falls_idle(dev))
		return xs_refuse(array, -EBUSY, "%s still hangs; reset or unplug it first", dev->name);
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
	xs_health_reset(dev);
	dev->listed = true;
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
	dev->remaps.nr = 0;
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
	dev->borrowed = false;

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
		array->background.heir_map.cursor = 0;
		array->background.rebuilt = 0;
		/* Other work that has paused itself must not keep the redundancy away. */
		if (array->background.error) {
			WRITE_ONCE(array->background.error, 0);
			WRITE_ONCE(array->background.paused, false);
		}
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

static struct xs_device *any_spare(struct xs_array *array)
{
	struct xs_device *dev;

	xs_for_each_device(array, dev)
		if (xs_state_of(dev) == XS_STATE_SPARE)
			return dev;
	return NULL;
}

/* A spare that is replacing a worn-out member can still be had for one that is gone. */
static struct xs_device *any_borrowed(struct xs_array *array)
{
	struct xs_device *dev;

	xs_for_each_serving(array, dev)
		if (dev->borrowed && xs_working(array->members.member[entry_of(dev)->member].main))
			return dev;
	return NULL;
}

static int first_vacant(struct xs_array *array)
{
	unsigned int disk;

	for (disk = 0; READ_ONCE(array->members.lost) && disk < xs_super_disks(&array->sb); disk++)
		if (vacant(array, disk))
			return disk;
	return -ENOENT;
}

bool xs_spare_needed(struct xs_array *array)
{
	return first_vacant(array) >= 0 && any_spare(array);
}

/* A change of roles would wait for a device that hangs, with all I/O held off. */
static int first_worn_out(struct xs_array *array)
{
	struct xs_device *dev;
	int disk = -ENOENT;

	xs_for_each_serving(array, dev) {
		if (!xs_in_sync(dev) || xs_ailment_of(dev) == XS_HUNG)
			return -ENOENT;
		if (disk < 0 && xs_worn_out(dev))
			disk = entry_of(dev)->member;
	}
	return array->members.lost ? -ENOENT : disk;
}

static int rebuild_on(struct xs_device *dev, unsigned int disk)
{
	struct xs_array *array = dev->array;
	int r = begin_change(array);

	if (!r && dev->borrowed)
		r = bring_in(dev, XS_STATE_REBUILDING, disk);
	else if (!r)
		r = appoint(dev, XS_STATE_REBUILDING, disk);
	return end_change(array, NULL, r);
}

void xs_use_spares(struct xs_array *array)
{
	struct xs_device *spare;
	int disk;

	while (!xs_failed(array) && (disk = first_vacant(array)) >= 0 &&
	       (spare = any_spare(array) ?: any_borrowed(array)))
		rebuild_on(spare, disk);

	spare = any_spare(array);
	disk = spare && !xs_failed(array) ? first_worn_out(array) : -ENOENT;
	if (disk >= 0 && !rebuild_on(spare, disk))
		spare->borrowed = true;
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
	struct xs_array *array = dev->array;
	struct xs_entry *entry = entry_of(dev);
	int r;

	xs_unseat(dev);
	WRITE_ONCE(dev->faulty, false);
	xs_health_reset(dev);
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
	struct xs_ticket ticket;
	int r;

	if (xs_state_of(dev) == XS_STATE_EMPTY)
		return xs_refuse(array, -EINVAL, "%s is not part of the array", dev->name);
	if (!xs_retire(dev, 0, "the owner has failed it"))
		return xs_refuse(array, -EBUSY,
				 "the array cannot do without %s; replace it instead",
				 dev->name);

	/* A change of roles has the superblocks to itself, as it has the gate. */
	xs_gate_enter(&array->gate, &ticket);
	r = xs_gate_shut(&ticket) ? -EAGAIN : xs_settle(array);
	xs_gate_leave(&array->gate, ticket.phase);
	if (r == -EAGAIN) {
		mutex_lock(&array->control);
		r = xs_settle(array);
		mutex_unlock(&array->control);
	}
	return r;
}

/* Forgets the entries of one state whose devices are not here. */
static void forget_missing(struct xs_array *array, enum xs_state state)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	unsigned int i;

	find_taken(array, taken);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (array->sb.entries[i].state == state && !test_bit(i, taken))
			memset(&array->sb.entries[i], 0, sizeof(struct xs_entry));
}

unsigned int xs_missing_spares(struct xs_array *array)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	unsigned int i, nr = 0;

	find_taken(array, taken);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		nr += READ_ONCE(array->sb.entries[i].state) == XS_STATE_SPARE && !test_bit(i, taken);
	return nr;
}

int xs_remove_missing_spares(struct xs_array *array)
{
	int r = begin_change(array);

	if (!r) {
		forget_missing(array, XS_STATE_SPARE);
		r = xs_super_update(array);
	}
	return end_change(array, NULL, r);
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
			forget_missing(array, XS_STATE_CHECK);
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

int xs_reinstate(struct xs_array *array)
{
	struct xs_device *dev;
	int r = 0;

	xs_for_each_device(array, dev)
		dev->listed |= dev->behind;
	r = xs_super_update(array);	/* order: list-before-reinstating */
	if (r)
		return r;

	mutex_lock(&array->members.super_lock);
	xs_for_each_device(array, dev) {
		if (dev->behind)
			give_role(dev, XS_STATE_IN_SYNC, entry_of(dev)->member);
		dev->behind &= array->params.readonly;
	}
	array->members.any_behind = array->params.readonly;
	r = xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);
	return r;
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
	const struct xs_scrub_record *scrub = &array->background.scrub.record;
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
	array->background.scrub.record.despite_pause = false;
	if (!r)
		xs_info(array, "growing to %u members", disks);
	return end_change(array, &view, r);
}
