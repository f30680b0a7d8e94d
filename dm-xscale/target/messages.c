// SPDX-License-Identifier: GPL-2.0
/* The messages: finds their devices, and answers those that only ask. */

#include <linux/sched/mm.h>

#include "target.h"

static bool next_damage(struct xs_array *array, u64 sector, struct xs_range *range)
{
	return xs_scrub_next_damage(&array->background.scrub, sector, range);
}

static bool next_loss(struct xs_array *array, u64 sector, struct xs_range *range)
{
	return xs_losses_next(&array->maps, sector, range);
}

static int list_ranges(struct xs_array *array,
		       bool (*next)(struct xs_array *, u64, struct xs_range *),
		       char *result, unsigned int maxlen)
{
	struct xs_range range = {};
	unsigned int sz = 0;

	DMEMIT("%s", "");
	while (sz + 1 < maxlen && next(array, range.end, &range))
		DMEMIT("%llu %llu\n", range.start, range.end - range.start);
	return 1;
}

static struct xs_device *find_device(struct xs_array *array, const char *path)
{
	struct xs_device *dev;
	dev_t number = 0;
	bool by_path = !lookup_bdev(path, &number);

	xs_for_each_device(&array->members, dev)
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
		return xs_refuse(&array->members, -EINVAL, "%s", error);

	for (i = 0; i < command.nr_devs; i++) {
		const char *word = argv[argc - command.nr_devs + i];

		command.devs[i] = find_device(array, word);
		if (!command.devs[i] &&
		    ((command.type != XS_CMD_REMOVE && command.type != XS_CMD_REMOVE_CHECK) ||
		     !xs_is_missing(word)))
			return xs_refuse(&array->members, -ENODEV,
					 "device %u of the message is not in the table; load a table that lists it",
					 i + 1);
	}

	flags = memalloc_noio_save();
	down_read(&context->life);
	if (command.type == XS_CMD_LIST_DAMAGE)
		r = list_ranges(array, next_damage, result, maxlen);
	else if (command.type == XS_CMD_LIST_BAD)
		r = list_ranges(array, next_loss, result, maxlen);
	else
		r = xs_command(array, &command);
	up_read(&context->life);
	memalloc_noio_restore(flags);
	return r;
}
