// SPDX-License-Identifier: GPL-2.0
/*
 * Opening and closing an array.
 *
 * Assembly first decides who is in, and refuses if it must, without writing.  It
 * then records the absent members as failed, before it replays anything, so that
 * a second crash cannot bring one back to a stripe that has moved on.
 */

#include "../background/catch-up.h"
#include "../background/map-evidence.h"
#include "../background/markers.h"
#include "array.h"
#include "roster.h"
#include "survey.h"

static void reset(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;

	memset(members->member, 0, sizeof(members->member));
	members->side = NULL;
	members->any_behind = false;
	atomic64_set(&members->avoided, 0);
	members->next_inspection = xs_now_ms() + XS_INSPECTION_MS;
	members->faults = 0;
	members->recorded = 0;
	xs_for_each_device(&array->members, dev) {
		dev->listed = false;
		dev->serving = false;
		dev->faulty = dev->hangs;
		dev->checkpoint_slot = 0;
		dev->health.unreadable = false;
		dev->health.despaired = false;
		xs_overlay_free(dev);
	}

	memset(&array->journal.last, 0, sizeof(array->journal.last));
	atomic64_set(&array->members.checkpoint_floor, 0);
	array->journal.gen = 0;
	array->journal.boundary = 0;
	array->background.rebuild.map.cursor = 0;
	array->background.accepting = XS_ACTION_IDLE;
}

static void seat(struct xs_device *dev)
{
	const struct xs_entry *entry = &dev->members->sb.entries[dev->entry];
	struct xs_member *members = dev->members->member;

	dev->verdict = XS_ACCEPTED;
	/* One that is behind only witnesses replay, and stays failed until it has caught up. */
	dev->listed = entry->state != XS_STATE_CHECK && !dev->behind;
	dev->members->any_behind |= dev->behind;
	dev->serving = dev->listed && entry->state != XS_STATE_SPARE;
	atomic64_set(&dev->cursor, entry->cursor);
	if (entry->state == XS_STATE_IN_SYNC || dev->behind)
		members[entry->member].main = dev;
	else if (entry->state == XS_STATE_REBUILDING)
		members[entry->member].replacement = dev;
	xs_members_changed(dev->members);
}

static void leave_out(struct xs_device *dev, enum xs_verdict verdict)
{
	xs_unseat(dev);
	dev->verdict = verdict;
	dev->entry = -ENOENT;
	xs_members_changed(dev->members);
}

static void install_view(struct xs_array *array, u64 boundary)
{
	struct xs_members *members = &array->members;
	struct xs_view view = { &members->geo, members->sb.generations - 1, boundary };

	xs_window_release(&members->gate, &view);
}

/* The superblocks come last, so a crash before them leaves blank devices. */
static int create(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;

	xs_for_each_device(members, dev) {
		struct xs_entry *entry = &members->sb.entries[dev->index];

		generate_random_uuid(dev->uuid);
		*entry = (struct xs_entry){ .state = XS_STATE_IN_SYNC, .member = dev->index };
		memcpy(entry->uuid, dev->uuid, XS_UUID_SIZE);
		dev->entry = dev->index;
		seat(dev);
		dev->listed = false;
		xs_guards_write(dev);
	}
	install_view(array, XS_SETTLED);

	if (xs_journal_start(&array->journal) || members->faults)
		return xs_refuse(members, -EIO, "a new array needs all its members to work");

	xs_for_each_device(members, dev)
		dev->listed = true;
	array->creating = false;
	return xs_super_update(members);
}

/*
 * After a crash, an image of a member may have its event count and still be
 * behind.  The checkpoints may tell which is which; if not, neither is used.
 */
static void judge_copy(struct xs_device *copy)
{
	struct xs_checkpoint cp;
	struct xs_device *dev;

	xs_for_each_serving(copy->members, dev) {
		int entry = dev->entry;
		u64 count;

		if (memcmp(dev->uuid, copy->uuid, XS_UUID_SIZE) || dev->events != copy->events)
			continue;
		count = xs_checkpoint_read(dev, &cp);
		if (count <= xs_checkpoint_read(copy, &cp))
			leave_out(dev, XS_COPY);
		if (count < cp.count) {
			copy->entry = entry;
			seat(copy);
		}
		return;
	}
}

/* Reads every device's checkpoint, and keeps the latest. */
static void find_checkpoint(struct xs_array *array)
{
	struct xs_journal *journal = &array->journal;
	struct xs_checkpoint cp;
	struct xs_device *dev;

	xs_for_each_serving(&array->members, dev) {
		dev->checkpoint_count = xs_checkpoint_read(dev, &cp);
		if (cp.count > journal->last.count)
			journal->last = cp;
	}
	journal->gen = journal->last.gen;
	journal->boundary = journal->last.boundary;
	atomic64_set(&array->members.checkpoint_floor, journal->last.floor);
}

static const char *damage(struct xs_device *dev)
{
	const struct xs_array *array = xs_array_of(dev->members);
	unsigned int side;

	for (side = 0; side < 2; side++)
		if (xs_guard_wiped(dev, side))
			return side ? "its end has been overwritten, as far as the data" :
				      "its start has been overwritten, as far as the data";
	if (dev->end_overwritten && dev->remaps.nr)
		return "its end has been overwritten, where it keeps remapped blocks";
	if (array->members.sb.clean)
		return NULL;
	if (!dev->checkpoint_count)
		return "its journal has been overwritten";
	if (dev->checkpoint_count < array->journal.last.floor)
		return "it is an image from before the crash";
	return NULL;
}

/* Leaves out the damaged devices, or returns -EUCLEAN if the array cannot do without them. */
static int drop_damaged(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	DECLARE_BITMAP(damaged, XS_MAX_DEVICES);
	unsigned int i, lost = members->lost;
	struct xs_device *dev;

	bitmap_zero(damaged, XS_MAX_DEVICES);
	xs_for_each_serving(members, dev) {
		const char *why = damage(dev);

		if (!why)
			continue;
		xs_err(members, "%s cannot be trusted: %s", dev->name, why);
		__set_bit(dev->index, damaged);
		lost += xs_in_sync(dev);
	}
	if (lost > members->sb.layout->redundancy)
		return xs_refuse(members, -EUCLEAN,
				 "too many members are damaged, so data may be wrong; only force starts the array");

	for_each_set_bit(i, damaged, XS_MAX_DEVICES)
		leave_out(&members->devices[i], XS_STALE);
	return 0;
}

static struct xs_range all_chunks(const struct xs_members *members)
{
	return (struct xs_range){ 0, members->geo.gen[members->sb.generations - 1].chunks };
}

static int replay(struct xs_array *array, bool trial)
{
	return xs_replay(&array->journal, xs_idle_arena(&array->background.pipeline), trial);
}

/*
 * Has all parity computed afresh.  Beside a member that is behind there is none to spare,
 * and that would only make the member seem to have missed everything.
 */
static void distrust_parity(struct xs_array *array)
{
	struct xs_members *members = &array->members;

	if (members->sb.layout->redundancy && !members->any_behind)
		xs_regions_add(&array->maps.regions, XS_REGIONS_UNSYNCED, all_chunks(members));
}

/* In bitmap mode, a lost member cannot be decoded where a crash interrupted writes. */
static int check_dirty_degraded(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_range all = all_chunks(members);
	struct xs_range chunks = all;
	u64 first = 0, at_risk = 0;

	/* A whole array must know it too, or it would let a member go that it cannot spare. */
	if (members->tracks_dirty && !members->sb.clean && replay(array, true) && members->lost)
		distrust_parity(array);
	if (!members->lost || (members->sb.forced && (members->sb.clean || !members->tracks_dirty)))
		return 0;

	while (xs_regions_next(&array->maps.regions, XS_REGIONS_UNSYNCED, &chunks)) {
		if (!at_risk)
			first = chunks.start;
		at_risk += chunks.end - chunks.start;
		chunks = (struct xs_range){ chunks.end, all.end };
	}
	if (!at_risk)
		return 0;
	return xs_refuse(members, -EUCLEAN,
			 "the array is dirty and degraded: data within %llu sectors, the first at %llu, may be wrong; bring back the missing members, or accept that with force",
			 at_risk << members->chunk_shift, first << members->chunk_shift);
}

/* With force, goes on past damage.  Parity is then computed afresh if @distrust. */
static int overrule(struct xs_array *array, int r, bool distrust)
{
	struct xs_members *members = &array->members;

	if (r != -EUCLEAN || !members->params.force)
		return r;
	xs_warn(members, "starting by force");
	if (distrust)
		distrust_parity(array);
	return 0;
}

static int check_behind(struct xs_device *dev)
{
	const struct xs_entry *entry = &dev->members->sb.entries[dev->entry];
	struct xs_checkpoint cp;

	if (xs_guards_wiped(dev) ||
	    (entry->state == XS_STATE_FAILED && xs_checkpoint_read(dev, &cp) < entry->cursor))
		return xs_refuse(dev->members, -ENODEV,
				 "%s is not as it was when it dropped out, so force cannot use it",
				 dev->name);
	xs_warn(dev->members, "%s is taken back by force; what it has missed may be lost",
		dev->name);
	return 0;
}

static int choose_members(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;
	int r;

	xs_for_each_device(members, dev) {
		if (dev->verdict == XS_ACCEPTED)
			seat(dev);
		else
			dev->faulty = dev->verdict == XS_FAILED;
	}
	xs_for_each_device(members, dev)
		if (dev->verdict == XS_COPY && !members->sb.clean)
			judge_copy(dev);
	if (members->lost > members->sb.layout->redundancy)
		return xs_refuse(members, -ENODEV,
				 "two devices are the same member; leave out the copy");

	xs_for_each_device(members, dev)
		if (dev->behind && check_behind(dev))
			return -ENODEV;

	find_checkpoint(array);
	r = drop_damaged(array);
	xs_report_left_out(array);
	xs_regions_load(&array->maps.regions);
	return overrule(array, r, !members->sb.clean) ?:
	       overrule(array, check_dirty_degraded(array), false);
}

static int record_absent(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	DECLARE_BITMAP(here, XS_MAX_DEVICES);
	bool crashed = !members->sb.clean, degraded = members->lost;
	struct xs_device *dev;
	u64 floor = U64_MAX;
	unsigned int i;
	int r = 0;

	if (!members->params.readonly)
		xs_super_level(members);	/* order: level-first */

	bitmap_zero(here, XS_MAX_DEVICES);
	xs_for_each_device(members, dev)
		if (dev->listed)
			__set_bit(dev->entry, here);
	mutex_lock(&members->super_lock);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (!test_bit(i, here) && members->sb.entries[i].state != XS_STATE_SPARE)
			xs_entry_fail(members, &members->sb.entries[i]);
	mutex_unlock(&members->super_lock);

	xs_for_each_serving(members, dev)
		floor = min(floor, dev->checkpoint_count);
	atomic64_set(&members->checkpoint_floor, floor);
	/* If members were lost from the start, only force has let a resync come this far. */
	members->sb.forced = members->resyncing && (members->sb.forced || degraded);

	/* An absent device may be one count ahead, and must end up behind. */
	r = xs_super_update(members);	/* order: absent-before-replay */
	if (!r && crashed)
		r = xs_super_update(members);	/* order: outrank-absent */
	return r;
}

static int find_boundary(struct xs_array *array, u64 *boundary)
{
	struct xs_members *members = &array->members;
	const struct xs_journal *journal = &array->journal;
	unsigned int gen = members->sb.generations - 1;
	int r = 0;

	*boundary = members->sb.bound;
	if (*boundary == XS_SETTLED || members->sb.clean)
		return 0;

	if (journal->gen == gen && journal->boundary <= members->geo.gen[gen].steps)
		*boundary = max(*boundary, journal->boundary);
	r = xs_markers_search(&array->background.growth, boundary);
	if (!r)
		xs_info(members, "the growth goes on from step %llu of %llu", *boundary,
			members->geo.gen[gen].steps);
	return r;
}

/* Where replay could not change the written map, the stripes as it left them are the evidence. */
static int weigh_outdated(struct xs_array *array)
{
	struct xs_members *members = &array->members;

	if (!xs_map_any_outdated(&array->maps.written))
		return 0;
	xs_map_weigh(&array->background, members->params.force);
	if (!xs_map_any_outdated(&array->maps.written) || members->params.readonly)
		return 0;
	return xs_refuse(members, -EUCLEAN,
			 "part of the written map is lost, and the journal changes it; start read-only, or by force to count that part as written");
}

static int recover(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_range steps;
	u64 boundary;
	int r = 0;

	if (!members->sb.clean && array->journal.last.count)
		r = overrule(array, replay(array, false), true);
	r = r ?: overrule(array, find_boundary(array, &boundary), false);
	if (r)
		return r;

	if (members->resyncing && members->lost && members->params.force)
		members->sb.forced = true;
	if (xs_redundancy_left(members) < 0)
		return xs_refuse(members, -EUCLEAN, "a member failed while the array was dirty");

	install_view(array, boundary);
	/* An absent member may lack any of what was done since the bound. */
	steps = (struct xs_range){ members->sb.bound, boundary };
	if (boundary != XS_SETTLED)
		xs_miss_steps(&array->background.growth, steps);	/* order: miss-steps */
	return weigh_outdated(array);
}

/* Restores what lies at the ends of the devices. */
static int mend_ends(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_map_mending map = {};
	struct xs_device *dev;
	bool any = false;
	int r;

	xs_for_each_serving(members, dev) {
		bool bad = dev->copy_bad[0] || dev->copy_bad[1];

		if (bad)
			xs_warn(members, "%s: restored the superblock at its %s", dev->name,
				dev->copy_bad[0] ? "start" : "end");
		/* Force has accepted what they bear witness to, and they may be holes. */
		if (bad || members->params.force || members->params.holes)
			xs_guards_write(dev);
		any |= bad;
	}

	/* A part of the map that is in doubt is weighed later, and need not stop the rest. */
	while (any && (r = xs_map_mend(&array->maps.written, &map)) && !xs_failed(members))
		map.cursor += r < 0;
	return xs_record_faults(members);
}

static int take_back_behind(struct xs_array *array)
{
	if (!array->members.any_behind)
		return 0;
	return xs_catch_up(&array->background) ?: xs_reinstate(array);
}

static int start_writing(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	bool untracked = !members->sb.clean && !members->logs_cells && !members->tracks_dirty;
	struct xs_device *dev;
	int r;

	/* A replacement may differ from its member wherever a crash cut an unlogged write short. */
	xs_for_each_serving(members, dev)
		if (members->resyncing || untracked)
			atomic64_set(&dev->cursor, 0);	/* order: replacement-after-resync */

	r = mend_ends(array) ?: xs_journal_start(&array->journal) ?: take_back_behind(array);
	if (r)
		return r;

	xs_bad_drop_blank(&array->maps.bad, &array->maps.written);	/* order: unlist-blank */
	xs_losses_drop_blank(&array->maps);	/* order: unreport-blank */
	mutex_lock(&members->super_lock);
	members->sb.clean = false;
	xs_note_progress(&array->background);	/* order: bound-at-assembly */
	r = xs_super_commit(members);	/* order: unclean-before-writing */
	mutex_unlock(&members->super_lock);
	return r;
}

static int assemble(struct xs_array *array)
{
	int r = choose_members(array);
	struct xs_device *dev;

	r = r ?: record_absent(array);
	r = r ?: recover(array);
	if (r)
		return r;

	xs_for_each_device(&array->members, dev)
		dev->serving |= dev->behind;
	return array->members.params.readonly ? take_back_behind(array) : start_writing(array);
}

/* An array that was not stopped may still be running, on another host that shares the disks. */
static int claim(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	const struct xs_params *params = &members->params;
	const struct xs_super *sb = &members->sb;
	u64 events = sb->events;
	int r;

	if (array->creating || params->readonly || params->force || sb->clean)
		return 0;
	if (!sb->heartbeat && sb->host && params->host && sb->host != params->host)
		return xs_refuse(members, -EBUSY,
				 "the array is running on another host, or was when that went down; stop it there, or use force");
	if (!sb->heartbeat)
		return 0;

	xs_info(members, "listening for %u seconds for another host's heartbeat",
		XS_MISSED_HEARTBEATS * sb->heartbeat);
	xs_sleep_ms(XS_MISSED_HEARTBEATS * sb->heartbeat * 1000);
	r = xs_survey(array, true);
	if (!r && sb->events != events && !sb->clean)
		return xs_refuse(members, -EBUSY,
				 "the array is running on another host; stop it there");
	return r;
}

int xs_array_open(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	int r;

	mutex_lock(&members->control);
	reset(array);
	r = xs_survey(array, true) ?: claim(array);
	if (!r) {
		bool parity = members->sb.layout->redundancy;

		members->logs_cells = parity && members->sb.consistency == XS_CONSISTENCY_JOURNAL;
		members->tracks_dirty = parity && members->sb.consistency == XS_CONSISTENCY_BITMAP;
		memset(members->guard, 0, XS_BLOCK);
		xs_seal(&members->sb, members->guard, XS_SEALED_GUARD, 0);
		xs_map_reset(&array->maps.written);
		xs_regions_reset(&array->maps.regions);
		xs_scrub_load(&array->background.scrub);
		xs_lost_load(&array->maps.lost, &members->sb,
			     members->sb.rows * members->params.max_disks << members->chunk_shift);
		members->sb.host = members->params.host;
		members->opened_events = members->sb.events;

		WRITE_ONCE(members->failed, false);
		r = array->creating ? create(array) : assemble(array);
	}
	if (r)
		WRITE_ONCE(members->failed, true);
	else
		xs_checks_restart(&array->checks);
	/* Both are about the damage that the owner knew of, which read-only work does not mend. */
	members->params.force &= members->any_behind;
	members->params.holes &= members->params.readonly;
	WRITE_ONCE(array->open, !r);
	mutex_unlock(&members->control);
	return r;
}

static void stop_cleanly(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	int r = 0;

	r = xs_labels_inspect(members);	/* order: inspect-before-stop */
	r = r ?: xs_sweep(&array->journal, true);	/* order: flush-before-clean */
	if (r)
		return;

	/* Twice, so that an image taken while the array ran is two counts behind. */
	mutex_lock(&members->super_lock);
	xs_note_progress(&array->background);
	members->sb.clean = true;
	if (!xs_super_commit(members))
		xs_super_commit(members);
	mutex_unlock(&members->super_lock);
}

void xs_array_close(struct xs_array *array)
{
	struct xs_members *members = &array->members;

	mutex_lock(&members->control);
	if (!xs_failed(members) && !members->params.readonly)
		stop_cleanly(array);
	WRITE_ONCE(array->open, false);
	mutex_unlock(&members->control);
}
