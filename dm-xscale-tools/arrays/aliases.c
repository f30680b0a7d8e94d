// SPDX-License-Identifier: GPL-2.0

#include "aliases.h"

int check_no_overlap(const struct disk *disk)
{
	dev_t array, member = stack_find_member(disk->dev, &array);

	if (!member)
		return 0;
	return fail("%s overlaps %s, which is in use by the array %s: %s", disk->path.s,
		    sysfs_path(member).s, sysfs_read(array, "dm/name").s,
		    "name another disk, or stop that array");
}

int check_apart_from(const struct disk *disk, const struct array *array)
{
	if (stack_rests_on(disk->dev, array->dev))
		return fail("%s lies on %s itself: name another disk", disk->path.s, array->name);
	return check_no_overlap(disk);
}

/* Whether the disk's label is as late as the array's, but for an update that is under way. */
static bool keeps_up(const struct disk *disk, const struct xs_super *sb)
{
	int entry = disk->sb ? xs_super_find(sb, disk->sb->device_uuid) : -1;

	return entry >= 0 && sb->entries[entry].state != XS_STATE_FAILED &&
	       disk->sb->events + 1 >= sb->events;
}

/* A setting is stored in the labels, even if it is the same as before. */
static bool rewrite_labels(struct array *array)
{
	return !live_refresh(array) && !array->readonly && !array->suspended &&
	       !array_failed(array) && !array_hung(array) &&
	       !live_message(array, text("set max_rate %llu", array->max_rate).s, NULL, 0);
}

enum likeness disk_likeness(struct disk *disk, struct array *array)
{
	struct xs_super *sb;
	bool read, current;
	u64 events;

	if (!disk->sb || !live_find(disk->sb->array_uuid, array))
		return LIKENESS_NONE;
	sb = live_super(array);
	read = sb && !disk_probe_again(disk);
	current = read && keeps_up(disk, sb);
	free(sb);
	if (!current)
		return read ? LIKENESS_NONE : LIKENESS_UNSURE;

	events = disk->sb->events;
	if (!rewrite_labels(array) || disk_probe_again(disk) || !disk->sb)
		return LIKENESS_UNSURE;
	return disk->sb->events == events ? LIKENESS_NONE : LIKENESS_SAME;
}

int refuse_likeness(const struct disk *disk, const struct array *array, enum likeness likeness)
{
	return fail("%s %s a second path to a disk of %s: stop that array first", disk->path.s,
		    likeness == LIKENESS_SAME ? "is" : "may be", array->name);
}
