// SPDX-License-Identifier: GPL-2.0
/* The status line and the table line.  They wait for no I/O. */

#include "../array/roster.h"
#include "target.h"

static const char *const action_names[] = {
	[XS_ACTION_RESYNC] = "resync",
	[XS_ACTION_REBUILD] = "rebuild",
	[XS_ACTION_GROW] = "grow",
	[XS_ACTION_SCRUB] = "scrub",
	[XS_ACTION_REPAIR] = "repair",
	[XS_ACTION_IDLE] = "idle",
};

static const char *const scrub_names[] = {
	[XS_SCRUB_NONE] = "none",
	[XS_SCRUB_RUNNING] = "running",
	[XS_SCRUB_DONE] = "done",
	[XS_SCRUB_ABORTED] = "aborted",
};

static const char *const role_names[] = {
	[XS_STATE_IN_SYNC] = "member",
	[XS_STATE_REBUILDING] = "rebuilding",
	[XS_STATE_SPARE] = "spare",
	[XS_STATE_FAILED] = "failed",
	[XS_STATE_CHECK] = "check",
};

static char health(const struct xs_member *member)
{
	struct xs_device *main = xs_working(READ_ONCE(member->main));
	bool replacement = xs_working(READ_ONCE(member->replacement));

	if (main && !xs_unreadable(main))
		return replacement ? 'R' : 'A';
	return replacement ? 'a' : 'D';
}

/* Members that are in sync, and cannot be read for now. */
static unsigned int unreadable_members(struct xs_array *array)
{
	struct xs_device *dev;
	unsigned int nr = 0;

	xs_for_each_serving(&array->members, dev)
		nr += xs_in_sync(dev) && xs_unreadable(dev);
	return nr;
}

static const char *error_name(int error)
{
	switch (error) {
	case 0:
		return "-";
	case -ENOSPC:
		return "bad_list_full";
	case -ENOLINK:
		return "path";
	default:
		return "io";
	}
}

static unsigned int emit_ailments(struct xs_array *array, char *result, unsigned int maxlen,
				  unsigned int sz)
{
	struct xs_device *dev;

	DMEMIT(" heartbeat=%u missing_spares=%u", READ_ONCE(array->members.sb.heartbeat),
	       xs_missing_spares(array));
	xs_for_each_device(&array->members, dev) {
		enum xs_ailment ailment = xs_ailment_of(dev);

		if (ailment != XS_WELL)
			DMEMIT(" ailing=%s,%s", xs_disk_of(dev)->dev->name,
			       xs_ailment_word(ailment));
	}
	return sz;
}

static unsigned int emit_devices(struct xs_array *array, char *result, unsigned int maxlen,
				 unsigned int sz)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;

	xs_for_each_device(members, dev) {
		enum xs_state state = xs_state_of(dev);
		int entry = READ_ONCE(dev->entry);
		unsigned int member = state == XS_STATE_EMPTY || entry < 0 ? XS_NO_MEMBER :
				      READ_ONCE(members->sb.entries[entry].member);

		DMEMIT(" dev=%s,%s,", xs_disk_of(dev)->dev->name,
		       role_names[state] ?: xs_verdict_word(dev->verdict));
		if (member == XS_NO_MEMBER)
			DMEMIT("-");
		else
			DMEMIT("%u", member);
		DMEMIT(",%d,%u", atomic_read(&dev->health.read_errors),
		       entry < 0 ? 0 : READ_ONCE(members->sb.entries[entry].wrong));
	}
	return sz;
}

static unsigned int emit_checks(struct xs_array *array, char *result, unsigned int maxlen,
				unsigned int sz)
{
	struct xs_checks *checks = &array->checks;
	u64 reads[XS_NR_ROUTES], us[XS_NR_ROUTES];
	unsigned int i;

	for (i = 0; i < XS_NR_ROUTES; i++) {
		reads[i] = atomic64_read(&checks->by_route[i].reads);
		us[i] = atomic64_read(&checks->by_route[i].us);
	}

	DMEMIT(" check_disks=%u check_interval=%u check_zones=%u diverted=%llu",
	       xs_super_check_disks(&array->members.sb),
	       READ_ONCE(array->members.sb.check_interval) ?: XS_CHECK_INTERVAL_MS,
	       READ_ONCE(checks->placed), reads[XS_BY_CHECK] + reads[XS_BY_READ_AHEAD]);
	DMEMIT(" by_member=%llu,%llu by_check=%llu,%llu by_read_ahead=%llu,%llu",
	       reads[XS_BY_MEMBER], us[XS_BY_MEMBER], reads[XS_BY_CHECK], us[XS_BY_CHECK],
	       reads[XS_BY_READ_AHEAD], us[XS_BY_READ_AHEAD]);
	return sz;
}

static void emit_info(struct xs_array *array, char *result, unsigned int maxlen)
{
	struct xs_members *members = &array->members;
	enum xs_action action = xs_action(&array->background);
	const struct xs_scrub_record *scrub = &array->background.scrub.record;
	int unreadable = unreadable_members(array);
	const struct xs_super *sb = &members->sb;
	unsigned int i, disks, sz = 0;
	struct xs_ticket now;
	u64 done, total;

	xs_progress(&array->background, action, &done, &total);
	xs_gate_peek(&members->gate, &now);
	if (!array->open)
		now.view = (struct xs_view){ &members->geo, sb->generations - 1, sb->bound };
	disks = sb->disks[now.view.gen];

	DMEMIT("%s %u ", sb->layout->name, disks);
	for (i = 0; i < disks; i++)
		DMEMIT("%c", health(&members->member[i]));
	DMEMIT(" %s %s %llu/%llu %llu",
	       xs_failed(members) ? "failed" :
	       READ_ONCE(members->lost) + unreadable ? "degraded" : "ok",
	       action_names[action], done, total,
	       xs_view_chunks(&now.view) << members->chunk_shift);

	DMEMIT(" uuid=%pUb scaling=%s consistency=%s history=", sb->array_uuid, sb->scheme->name,
	       xs_consistency_name(sb->consistency));
	for (i = 0; i <= now.view.gen; i++)
		DMEMIT("%s%u", i ? "," : "", sb->disks[i]);
	DMEMIT(" redundancy=%d growth=",
	       xs_failed(members) ?
		       0 :
		       max(xs_redundancy_left(members) - unreadable, 0));
	if (now.view.boundary == XS_SETTLED)
		DMEMIT("-");
	else
		DMEMIT("%llu/%llu", now.view.boundary, members->geo.gen[now.view.gen].steps);

	DMEMIT(" paused=%d readonly=%d error=%s min_rate=%u max_rate=%u moved=%llu rebuilt=%llu",
	       xs_held_up(&array->background, action), members->params.readonly,
	       error_name(READ_ONCE(array->background.error)), READ_ONCE(sb->min_rate),
	       READ_ONCE(sb->max_rate), array->background.growth.moved,
	       array->background.rebuild.rebuilt);
	DMEMIT(" scrub=%s mismatches=%llu repaired=%llu bad_sectors=%llu",
	       scrub_names[READ_ONCE(scrub->state)], scrub->mismatches, scrub->repaired,
	       xs_losses_count(&array->maps));
	sz = emit_checks(array, result, maxlen, sz);
	DMEMIT(" scrub_date=%llu bad_unlisted=%llu", scrub->date,
	       READ_ONCE(array->maps.lost.unlisted));
	sz = emit_ailments(array, result, maxlen, sz);
	emit_devices(array, result, maxlen, sz);
}

static void emit_table(struct xs_context *context, char *result, unsigned int maxlen)
{
	const struct xs_array *array = context->array;
	bool paused = READ_ONCE(array->background.paused);
	const struct xs_params *params = &array->members.params;
	bool assemble = params->assemble_only || !array->creating;
	const struct xs_super *sb = &array->members.sb;
	unsigned int i, sz = 0;

	DMEMIT("%s %u %u %u scaling %s consistency %s name %s uuid %pUb%s%s%s%s %u",
	       sb->layout->name, sb->chunk_size >> SECTOR_SHIFT, sb->sector_size,
	       8 + assemble + paused + params->holes + params->force, sb->scheme->name,
	       xs_consistency_name(sb->consistency), sb->name, sb->array_uuid,
	       assemble ? " assemble" : "", paused ? " paused" : "", params->holes ? " holes" : "",
	       params->force ? " force" : "", context->nr_words);
	for (i = 0; i < context->nr_words; i++)
		DMEMIT(" %s", context->words[i] < 0 ? "-" :
			      context->disks[context->words[i]].dev->name);
}

void xs_target_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		      unsigned int maxlen)
{
	struct xs_context *context = ti->private;
	const struct xs_super *sb = &context->array->members.sb;
	unsigned int sz = 0;

	down_read(&context->life);
	switch (type) {
	case STATUSTYPE_INFO:
		if (context->resumed)
			emit_info(context->array, result, maxlen);
		else
			DMEMIT("inactive");
		break;
	case STATUSTYPE_TABLE:
		emit_table(context, result, maxlen);
		break;
	case STATUSTYPE_IMA:
		DMEMIT_TARGET_NAME_VERSION(ti->type);
		DMEMIT(",layout=%s,members=%u,uuid=%pUb;", sb->layout->name, xs_super_disks(sb),
		       sb->array_uuid);
		break;
	}
	up_read(&context->life);
}
