// SPDX-License-Identifier: GPL-2.0
/* undo: puts disks back as they were before create or wipe. */
#include <uuid/uuid.h>

#include "commands.h"

static int check_all(struct intake *intake, const struct undo_record *records)
{
	unsigned int i;
	int r = 0;

	for (i = 0; i < intake->nr; i++)
		r |= undo_check(&records[i], &intake->disks[i]);
	return r;
}

/* The disk's own label says nothing of what was written after it failed. */
static int check_empty(const struct array *array, const struct disk *disk)
{
	struct xs_super *sb = live_super(array);
	int r = sb ? 0 : EXIT_FAILURE;

	if (sb && array_was_used(sb))
		r = fail("%s holds data, so it stays running: first 'xscalectl remove %s %s'",
			 array->name, array->name, disk->path.s);
	free(sb);
	return r;
}

static int stop_new_array(const struct undo_record *record, const struct disk *disk)
{
	struct array array;

	if (uuid_is_null(record->head.array_uuid) || !live_find(record->head.array_uuid, &array) ||
	    !array_find(&array, disk->dev))
		return 0;
	if (live_lock_closed(array.name, &array) || check_not_hung(&array, true))
		return EXIT_FAILURE;
	if (array.open_count)
		return fail("%s %s", array.name, sysfs_why_busy(array.dev).s);
	if (check_empty(&array, disk) || mapper_remove(array.name))
		return EXIT_FAILURE;
	say("%s: stopped", array.name);
	return 0;
}

static int undo(struct intake *intake, struct undo_record *records)
{
	unsigned int i;
	int r = 0;

	for (i = 0; i < intake->nr; i++)
		r |= undo_find(&records[i], &intake->disks[i]);
	if (r || check_all(intake, records))
		return EXIT_FAILURE;
	for (i = 0; i < intake->nr; i++)
		if (stop_new_array(&records[i], &intake->disks[i]))
			return EXIT_FAILURE;

	/* Only now can nobody else write. */
	live_sweep();
	if (intake_claim(intake) || check_all(intake, records))
		return EXIT_FAILURE;
	for (i = 0; i < intake->nr; i++) {
		if (undo_restore(&records[i], &intake->disks[i]))
			return fail("run 'xscalectl undo' again for the disks that are left");
		say("%s: is as it was%s", intake->disks[i].path.s,
		    disk_also_holds(&intake->disks[i]).s);
	}
	return 0;
}

static int run_undo(const struct command *cmd, char **args)
{
	unsigned int i, nr = cli_parse(cmd, args, NULL, 1, CLI_ANY);
	struct undo_record records[XS_MAX_DISKS] = {};
	struct intake intake;
	int r = intake_open(&intake, args, nr) ?: undo(&intake, records);

	for (i = 0; i < intake.nr; i++)
		record_free(&records[i]);
	intake_close(&intake);
	return r;
}

const struct command undo_command = {
	.name = "undo",
	.usage = "DEV...",
	.summary = "Put disks back as they were before 'create' or 'wipe'",
	.help = "Stops the new array, if it runs. Changes nothing if any of the disks has been\n"
		"written since, as by mkfs on that array.\n\n"
		"Example:\n"
		"  xscalectl undo /dev/sd[b-f]\n",
	.run = run_undo,
};
