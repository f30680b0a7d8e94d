// SPDX-License-Identifier: GPL-2.0
/* The status line, the table line and the messages.  The status waits for no I/O. */

#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "roster.h"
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
	bool heir = xs_working(READ_ONCE(member->heir));

	if (xs_working(READ_ONCE(member->main)))
		return heir ? 'R' : 'A';
	return heir ? 'a' : 'D';
}

static u64 bad_sectors(struct xs_array *array)
{
	struct xs_range range;
	unsigned int i;
	u64 sectors = 0;

	for (i = 0; xs_bad_get(array, i, &range); i++)
		sectors += range.end - range.start;
	return sectors;
}

static unsigned int emit_devices(struct xs_array *array, char *result, unsigned int maxlen,
				 unsigned int sz)
{
	struct xs_device *dev;

	xs_for_each_device(array, dev) {
		enum xs_state state = xs_state_of(dev);
		int entry = READ_ONCE(dev->entry);
		unsigned int member = state == XS_STATE_EMPTY || entry < 0 ? XS_NO_MEMBER :
				      READ_ONCE(array->sb.entries[entry].member);

		DMEMIT(" dev=%s,%s,", xs_disk_of(dev)->dev->name,
		       role_names[state] ?: xs_verdict_word(dev->verdict));
		if (member == XS_NO_MEMBER)
			DMEMIT("-");
		else
			DMEMIT("%u", member);
		DMEMIT(",%d,%llu", atomic_read(&dev->read_errors), dev->wrong);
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
	       xs_super_check_disks(&array->sb),
	       READ_ONCE(array->sb.check_interval) ?: XS_CHECK_INTERVAL_MS,
	       READ_ONCE(checks->placed), reads[XS_BY_CHECK] + reads[XS_BY_READ_AHEAD]);
	DMEMIT(" by_member=%llu,%llu by_check=%llu,%llu by_read_ahead=%llu,%llu",
	       reads[XS_BY_MEMBER], us[XS_BY_MEMBER], reads[XS_BY_CHECK], us[XS_BY_CHECK],
	       reads[XS_BY_READ_AHEAD], us[XS_BY_READ_AHEAD]);
	return sz;
}

static void emit_info(struct xs_array *array, char *result, unsigned int maxlen)
{
	const struct xs_background *background = &array->background;
	enum xs_action action = xs_action(array);
	int error = READ_ONCE(background->error);
	const struct xs_super *sb = &array->sb;
	unsigned int i, disks, sz = 0;
	struct xs_ticket now;
	u64 done, total;

	xs_progress(array, action, &done, &total);
	xs_gate_peek(&array->gate, &now);
	if (!array->open)
		now.view = (struct xs_view){ &array->geo, sb->generations - 1, sb->bound };
	disks = sb->disks[now.view.gen];

	DMEMIT("%s %u ", sb->layout->name, disks);
	for (i = 0; i < disks; i++)
		DMEMIT("%c", health(&array->members.member[i]));
	DMEMIT(" %s %s %llu/%llu %llu",
	       xs_failed(array) ? "failed" : READ_ONCE(array->members.lost) ? "degraded" : "ok",
	       action_names[action], done, total, xs_view_chunks(&now.view) << array->chunk_shift);

	DMEMIT(" uuid=%pUb scaling=%s consistency=%s history=", sb->array_uuid, sb->scheme->name,
	       xs_consistency_name(sb->consistency));
	for (i = 0; i <= now.view.gen; i++)
		DMEMIT("%s%u", i ? "," : "", sb->disks[i]);
	DMEMIT(" redundancy=%d growth=", xs_failed(array) ? 0 : max(xs_redundancy_left(array), 0));
	if (now.view.boundary == XS_SETTLED)
		DMEMIT("-");
	else
		DMEMIT("%llu/%llu", now.view.boundary, array->geo.gen[now.view.gen].steps);

	DMEMIT(" paused=%d readonly=%d error=%s min_rate=%u max_rate=%u moved=%llu rebuilt=%llu",
	       READ_ONCE(background->paused), array->params.readonly,
	       !error ? "-" : error == -ENOSPC ? "bad_list_full" : "io", READ_ONCE(sb->min_rate),
	       READ_ONCE(sb->max_rate), background->moved, background->rebuilt);
	DMEMIT(" scrub=%s mismatches=%llu repaired=%llu bad_sectors=%llu",
	       scrub_names[READ_ONCE(background->scrub.state)], background->scrub.mismatches,
	       background->scrub.repaired, bad_sectors(array));
	sz = emit_checks(array, result, maxlen, sz);
	emit_devices(array, result, maxlen, sz);
}

static void emit_table(struct xs_context *context, char *result, unsigned int maxlen)
{
	const struct xs_array *array = context->array;
	bool paused = READ_ONCE(array->background.paused);
	const struct xs_params *params = &array->params;
	bool assemble = params->assemble_only || !array->creating;
	const struct xs_super *sb = &array->sb;
	unsigned int i, sz = 0;

	DMEMIT("%s %u %u %u scaling %s consistency %s name %s uuid %pUb%s%s%s %u", sb->layout->name,
	       sb->chunk_size >> SECTOR_SHIFT, sb->sector_size,
	       8 + assemble + paused + params->force,
	       sb->scheme->name, xs_consistency_name(sb->consistency), sb->name, sb->array_uuid,
	       assemble ? " assemble" : "", paused ? " paused" : "", params->force ? " force" : "",
	       context->nr_words);
	for (i = 0; i < context->nr_words; i++)
		DMEMIT(" %s", context->words[i] < 0 ? "-" :
			      context->disks[context->words[i]].dev->name);
}

void xs_target_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		      unsigned int maxlen)
{
	struct xs_context *context = ti->private;
	const struct xs_super *sb = &context->array->sb;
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

static bool get_damage(struct xs_array *array, unsigned int index, struct xs_range *range)
{
	struct xs_scrub *scrub = &array->background.scrub;
	bool found;

	spin_lock(&scrub->lock);
	found = index < scrub->nr_damage;
	if (found)
		*range = scrub->damage[index];
	spin_unlock(&scrub->lock);
	return found;
}

static int list_ranges(struct xs_array *array,
		       bool (*get)(struct xs_array *, unsigned int, struct xs_range *),
		       char *result, unsigned int maxlen)
{
	struct xs_range range;
	unsigned int i, sz = 0;

	DMEMIT("%s", "");
	for (i = 0; get(array, i, &range); i++)
		DMEMIT("%llu %llu\n", range.start, range.end - range.start);
	return 1;
}

static struct xs_device *find_device(struct xs_array *array, const char *path)
{
	struct xs_device *dev;
	dev_t number = 0;
	bool by_path = !lookup_bdev(path, &number);

	xs_for_each_device(array, dev)
		if (by_path ? xs_disk_of(dev)->dev->bdev->bd_dev == number :
			      !strcmp(xs_disk_of(dev)->dev->name, path))
			return dev;
	return NULL;
}

int xs_target_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		      unsigned int maxlen)
{
	struct xs_context *context = ti->private;
	struct xs_array *array = context->array;
	struct xs_command command;
	const char *error = xs_parse_message(argc, argv, &command);
	unsigned int i, flags;
	int r;

	if (error)
		return xs_refuse(array, -EINVAL, "%s", error);

	for (i = 0; i < command.nr_devs; i++) {
		const char *word = argv[argc - command.nr_devs + i];

		command.devs[i] = find_device(array, word);
		if (!command.devs[i] &&
		    (command.type != XS_CMD_REMOVE_CHECK || !xs_is_missing(word)))
			return xs_refuse(array, -ENODEV,
					 "device %u of the message is not in the table; load a table that lists it",
					 i + 1);
	}

	flags = memalloc_noio_save();
	down_read(&context->life);
	if (command.type == XS_CMD_LIST_DAMAGE)
		r = list_ranges(array, get_damage, result, maxlen);
	else if (command.type == XS_CMD_LIST_BAD)
		r = list_ranges(array, xs_bad_get, result, maxlen);
	else
		r = xs_command(array, &command);
	up_read(&context->life);
	memalloc_noio_restore(flags);
	return r;
}
