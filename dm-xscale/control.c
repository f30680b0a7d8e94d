// SPDX-License-Identifier: GPL-2.0

#include "array.h"
#include "control.h"
#include "roster.h"

static int set(struct xs_array *array, u32 *setting, u32 value)
{
	int r;

	mutex_lock(&array->members.super_lock);
	WRITE_ONCE(*setting, value);
	r = xs_super_commit(array);
	mutex_unlock(&array->members.super_lock);
	return r;
}

static int start_scrub(struct xs_array *array, enum xs_command_type type)
{
	if (array->background.scrub.state == XS_SCRUB_RUNNING)
		return xs_refuse(array, -EBUSY, "a scrub is under way; wait for it or abort it");
	xs_scrub_start(array, type != XS_CMD_SCRUB, type == XS_CMD_TRUST_DATA);
	return 0;
}

static int abort_scrub(struct xs_array *array)
{
	if (array->background.scrub.state == XS_SCRUB_RUNNING) {
		WRITE_ONCE(array->background.scrub.state, XS_SCRUB_ABORTED);
		xs_raise_event(array);
	}
	return 0;
}

static int set_paused(struct xs_array *array, bool paused)
{
	WRITE_ONCE(array->background.paused, paused);
	WRITE_ONCE(array->background.error, 0);
	if (!paused || !array->open || array->params.readonly || xs_action(array) == XS_ACTION_IDLE)
		return 0;
	return xs_save_progress(array);
}

static int obey(struct xs_array *array, const struct xs_command *command)
{
	if (command->type == XS_CMD_PAUSE || command->type == XS_CMD_RESUME)
		return set_paused(array, command->type == XS_CMD_PAUSE);
	if (!array->open)
		return xs_refuse(array, -EBUSY, "the array is not running; resume it first");
	if (xs_failed(array))
		return xs_refuse(array, -EIO,
				 "the array has failed; stop it and assemble it again");
	if (array->params.readonly)
		return xs_refuse(array, -EROFS, "the array is read-only");

	switch (command->type) {
	case XS_CMD_GROW:
		return xs_grow(array, command->devs, command->nr_devs);
	case XS_CMD_FAIL:
		return xs_fail_device(command->devs[0]);
	case XS_CMD_REMOVE:
		return xs_remove_device(command->devs[0]);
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
			return xs_refuse(array, -EINVAL,
					 "min_rate must be at least 1; to stop, pause");
		return set(array, &array->sb.min_rate, command->value);
	case XS_CMD_MAX_RATE:
		return set(array, &array->sb.max_rate, command->value);
	case XS_CMD_CHECK_INTERVAL:
		if (command->value < 100)
			return xs_refuse(array, -EINVAL, "check_interval must be at least 100 ms");
		return set(array, &array->sb.check_interval, command->value);
	case XS_CMD_SCRUB:
	case XS_CMD_REPAIR:
	case XS_CMD_TRUST_DATA:
		return start_scrub(array, command->type);
	case XS_CMD_ABORT_SCRUB:
		return abort_scrub(array);
	default:
		return -EINVAL;
	}
}

int xs_command(struct xs_array *array, const struct xs_command *command)
{
	int r;

	mutex_lock(&array->control);
	r = obey(array, command);
	if (array->open)
		xs_wake_background(array);
	mutex_unlock(&array->control);
	return r;
}
