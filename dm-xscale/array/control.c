// SPDX-License-Identifier: GPL-2.0

#include "../background/map-evidence.h"
#include "array.h"
#include "control.h"
#include "roster.h"

static int set(struct xs_array *array, u32 *setting, u32 value)
{
	struct xs_members *members = &array->members;
	int r;

	mutex_lock(&members->super_lock);
	WRITE_ONCE(*setting, value);
	r = xs_super_commit(members);
	mutex_unlock(&members->super_lock);
	return r;
}

static int start_scrub(struct xs_array *array, enum xs_command_type type)
{
	if (array->background.scrub.record.state == XS_SCRUB_RUNNING)
		return xs_refuse(&array->members, -EBUSY,
				 "a scrub is under way; wait for it or abort it");
	xs_scrub_start(&array->background.scrub, type != XS_CMD_SCRUB, type == XS_CMD_TRUST_DATA,
		       array->background.paused && array->members.sb.bound != XS_SETTLED);
	return xs_save_progress(&array->background);
}

static int abort_scrub(struct xs_array *array)
{
	struct xs_scrub_record *scrub = &array->background.scrub.record;

	if (scrub->state != XS_SCRUB_RUNNING)
		return 0;
	scrub->date = xs_date();
	WRITE_ONCE(scrub->state, XS_SCRUB_ABORTED);
	xs_raise_event(&array->members);
	return xs_save_progress(&array->background);
}

static int set_paused(struct xs_array *array, bool paused)
{
	WRITE_ONCE(array->background.paused, paused);
	WRITE_ONCE(array->background.error, 0);
	WRITE_ONCE(array->background.scrub.record.despite_pause, false);
	array->background.accepting = XS_ACTION_IDLE;
	if (!paused || !array->open || array->members.params.readonly ||
	    xs_action(&array->background) == XS_ACTION_IDLE)
		return 0;
	return xs_save_progress(&array->background);
}

/* It holds for the work at hand until that ends or pauses, and for what is listed now. */
static int accept_loss(struct xs_array *array)
{
	int r = xs_map_weigh(&array->background, true);

	if (r)
		return xs_refuse(&array->members, r,
				 "a device has errors that may pass; mend its path first");
	WRITE_ONCE(array->maps.lost.accepted, true);
	set_paused(array, false);
	array->background.accepting = xs_action(&array->background);
	return 0;
}

static int set_heartbeat(struct xs_array *array, u32 seconds)
{
	struct xs_members *members = &array->members;
	int r;

	if (seconds > XS_MAX_HEARTBEAT)
		return xs_refuse(members, -EINVAL,
				 "the heartbeat is at most %u seconds, or 0 for none",
				 XS_MAX_HEARTBEAT);
	r = set(array, &members->sb.heartbeat, seconds);
	xs_wake_task(members, XS_TASK_LABELS);
	return r;
}

static int check_running(struct xs_array *array, enum xs_command_type type)
{
	struct xs_members *members = &array->members;

	if (!READ_ONCE(array->open))
		return xs_refuse(members, -EBUSY, "the array is not running; resume it first");
	if (xs_failed(members))
		return xs_refuse(members, -EIO,
				 "the array has failed; stop it and assemble it again");
	if (members->params.readonly && type != XS_CMD_ACCEPT_LOSS && type != XS_CMD_INSPECT)
		return xs_refuse(members, -EROFS, "the array is read-only");
	return 0;
}

static int obey(struct xs_array *array, const struct xs_command *command)
{
	struct xs_members *members = &array->members;
	int r;

	if (command->type == XS_CMD_PAUSE || command->type == XS_CMD_RESUME)
		return set_paused(array, command->type == XS_CMD_PAUSE);
	r = check_running(array, command->type);
	if (r)
		return r;

	switch (command->type) {
	case XS_CMD_GROW:
		return xs_grow(array, command->devs, command->nr_devs);
	case XS_CMD_REMOVE:
		return command->devs[0] ? xs_remove_device(command->devs[0]) :
					  xs_remove_missing_spares(array);
	case XS_CMD_ADD_SPARE:
		return xs_add_spare(command->devs[0]);
	case XS_CMD_RE_ADD:
		return xs_re_add(command->devs[0]);
	case XS_CMD_REPLACE:
		return xs_replace(command->devs[0], command->devs[1]);
	case XS_CMD_ADD_CHECK:
		return xs_add_check_disks(array, command->devs, command->nr_devs);
	case XS_CMD_REMOVE_CHECK:
		return xs_remove_check_disks(array, command->devs, command->nr_devs);
	case XS_CMD_MIN_RATE:
		if (!command->value)
			return xs_refuse(members, -EINVAL,
					 "min_rate must be at least 1; to stop, pause");
		return set(array, &members->sb.min_rate, command->value);
	case XS_CMD_MAX_RATE:
		return set(array, &members->sb.max_rate, command->value);
	case XS_CMD_CHECK_INTERVAL:
		if (command->value < 100)
			return xs_refuse(members, -EINVAL,
					 "check_interval must be at least 100 ms");
		return set(array, &members->sb.check_interval, command->value);
	case XS_CMD_SCRUB:
	case XS_CMD_REPAIR:
	case XS_CMD_TRUST_DATA:
		return start_scrub(array, command->type);
	case XS_CMD_ABORT_SCRUB:
		return abort_scrub(array);
	case XS_CMD_HEARTBEAT:
		return set_heartbeat(array, command->value);
	case XS_CMD_ACCEPT_LOSS:
		return accept_loss(array);
	case XS_CMD_INSPECT:
		return xs_labels_inspect(members);
	default:
		return -EINVAL;
	}
}

int xs_command(struct xs_array *array, const struct xs_command *command)
{
	struct xs_members *members = &array->members;
	int r;

	if (command->type == XS_CMD_FAIL)
		return check_running(array, command->type) ?: xs_fail_device(command->devs[0]);

	mutex_lock(&members->control);
	r = obey(array, command);
	if (array->open)
		xs_wake_task(members, XS_TASK_BACKGROUND);
	mutex_unlock(&members->control);
	return r;
}
