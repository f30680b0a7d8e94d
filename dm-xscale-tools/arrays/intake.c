// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "aliases.h"
#include "intake.h"

static int check_distinct(const struct intake *intake, char **names, unsigned int i)
{
	dev_t dev = intake->devs[i];
	unsigned int j;

	for (j = 0; j < i; j++) {
		dev_t other = intake->devs[j];

		if (other == dev && streq(names[i], names[j]))
			return fail("%s is named twice: name each disk once", names[i]);
		if (other == dev)
			return fail("%s is named twice, also as %s: name each disk once", names[j],
				    names[i]);
		if (stack_rests_on(dev, other) || stack_rests_on(other, dev) ||
		    stack_overlap(dev, other))
			return fail("%s and %s overlap: name only one of them", names[j], names[i]);
	}
	return 0;
}

static int check_usable(const struct disk *disk)
{
	const char *path = disk->path.s;

	if (disk->bytes < XS_MIN_MEMBER)
		return fail("%s is too small, at %s: use a disk of %s or more", path,
			    size_text(disk->bytes).s, size_text(XS_MIN_MEMBER).s);
	if (disk->readonly)
		return fail("%s is read-only: see 'blockdev --setrw', or use another disk", path);
	if (disk->sector_size > XS_BLOCK)
		return fail("%s has sectors of %u bytes: use a disk with at most %u", path,
			    disk->sector_size, XS_BLOCK);
	if (starts_with(sysfs_read(sysfs_disk(disk->dev), "queue/zoned").s, "host-"))
		return fail("%s is a zoned device: use a conventional disk", path);
	if (disk->error == -EIO)
		return fail("%s cannot be read: check the disk, or use another", path);
	return 0;
}

int intake_open(struct intake *intake, char **names, unsigned int nr)
{
	unsigned int i;

	memset(intake, 0, sizeof(*intake));
	if (nr > XS_MAX_DISKS)
		return fail("%u disks are named: name at most %d", nr, XS_MAX_DISKS);

	for (i = 0; i < nr; i++)
		if (disk_number(names[i], &intake->devs[i]) || check_distinct(intake, names, i))
			return EXIT_FAILURE;
	for (i = 0; i < nr; i++) {
		struct disk *disk = &intake->disks[intake->nr++];
		int error = disk_probe(disk, names[i]);

		if (error)
			return disk_probe_failed(disk, error);
		if (check_usable(disk))
			return EXIT_FAILURE;
	}
	return 0;
}

void intake_close(struct intake *intake)
{
	while (intake->nr)
		disk_put(&intake->disks[--intake->nr]);
}

/* What the running array with superblock @sb would make of the disk. */
static enum xs_verdict verdict_of(const struct disk *disk, const struct xs_super *sb)
{
	struct xs_offer offers[] = {
		{ .sb = sb, .bytes = sb->device_blocks * XS_BLOCK },
		disk_offer(disk),
	};
	struct xs_census census;

	xs_census_take(&census, offers, ARRAY_SIZE(offers), sb->array_uuid);
	/* That may be said of the running half, if the other has the higher count. */
	return census.diverged ? XS_DIVERGED : offers[1].verdict;
}

/* A second path to a disk can be claimed, however busy the disk is. */
static int judge_path(const struct disk *disk, const struct array *array, enum xs_verdict verdict)
{
	if (verdict == XS_DIVERGED)
		note("%s has run apart from %s, and may hold writes that it lacks", disk->path.s,
		     array->name);
	if (verdict != XS_ACCEPTED && verdict != XS_COPY)
		return 0;
	return fail("%s is a second path to a disk of %s, or a copy of one: %s", disk->path.s,
		    array->name, "if it is a copy, erase it with 'xscalectl wipe'");
}

/* The same for whichever running array the disk's label names. */
static int check_no_second_path(const struct disk *disk)
{
	struct xs_super *sb;
	struct array array;
	int r;

	if (!disk_is_labelled(disk) || !live_find(disk->sb->array_uuid, &array))
		return 0;
	sb = live_super(&array);
	if (!sb)
		return refuse_likeness(disk, &array, LIKENESS_UNSURE);
	r = judge_path(disk, &array, verdict_of(disk, sb));
	free(sb);
	return r;
}

static int check_true_copy(struct disk *disk)
{
	struct array array;
	enum likeness likeness = disk_likeness(disk, &array);

	return likeness == LIKENESS_NONE ? 0 : refuse_likeness(disk, &array, likeness);
}

/* Returns whether there is anything to tell of. */
static bool tell_label(const struct disk *disk)
{
	if (disk->sb && (disk->good[0] || disk_is_labelled(disk)))
		note("%s holds the label of the xscale array '%s' (%s)", disk->path.s,
		     disk->sb->name, uuid_text(disk->sb->array_uuid).s);
	else if (disk->sb)
		note("%s ends in a label of the xscale array '%s' (%s)", disk->path.s,
		     disk->sb->name, uuid_text(disk->sb->array_uuid).s);
	else if (disk->error == -EBADMSG || disk->error == -EOPNOTSUPP)
		note("%s holds an xscale label that cannot be used (%s)", disk->path.s, disk->why);
	else
		return false;
	return true;
}

/* Likewise. */
static bool tell_contents(const struct disk *disk)
{
	struct contents contents;
	unsigned int i;
	bool any;

	contents_probe(&contents, disk);
	for (i = 0; i < contents.nr; i++)
		if (!contents.signatures[i].repeated)
			note("%s holds %s", disk->path.s, contents.signatures[i].what.s);
	if (contents.unreadable)
		note("%s holds sectors that cannot be read", disk->path.s);
	any = contents.nr || contents.unreadable;
	contents_free(&contents);
	return any;
}

static void survey(struct intake *intake, const struct disk *disk)
{
	bool known = tell_label(disk);

	known |= tell_contents(disk);
	if (known) {
		intake->occupied = true;
	} else if (disk_has_data(disk)) {
		note("%s holds data of no known kind, which may be encrypted", disk->path.s);
		intake->has_data = true;
	}
}

int intake_claim(struct intake *intake)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++)
		if (disk_claim(&intake->disks[i]) || check_no_overlap(&intake->disks[i]))
			return EXIT_FAILURE;
	return 0;
}

int intake_check_unused(struct intake *intake)
{
	struct disk *disk;

	if (intake_claim(intake))
		return EXIT_FAILURE;
	for (disk = intake->disks; disk < intake->disks + intake->nr; disk++) {
		if (intake->copies ? check_true_copy(disk) : check_no_second_path(disk))
			return EXIT_FAILURE;
		survey(intake, disk);
	}
	return 0;
}

int check_disk_size(const struct disk *disk, const struct xs_super *sb)
{
	u64 need = xs_super_member_bytes(sb);

	if (disk->bytes < need)
		return fail("%s is too small by %s: use a disk of at least %llu bytes (%s)",
			    disk->path.s, size_text(need - disk->bytes).s, need, size_text(need).s);
	return 0;
}

int check_disk_suits(const struct disk *disk, const struct xs_super *sb, bool any_size)
{
	if (!any_size && check_disk_size(disk, sb))
		return EXIT_FAILURE;
	if (disk->sector_size > sb->sector_size)
		return fail("%s has sectors of %u bytes, and the array's stay at %u: %s",
			    disk->path.s, disk->sector_size, sb->sector_size,
			    "use a disk with sectors no larger");
	return 0;
}

/* The array's own label is no reason to ask, unless the disk may hold data that it lacks. */
static int survey_for(struct intake *intake, const struct disk *disk, const struct array *array,
		      const struct xs_super *sb)
{
	enum xs_verdict verdict = verdict_of(disk, sb);

	if ((verdict == XS_FAILED || verdict == XS_FORMER) && disk_is_labelled(disk)) {
		intake->occupied |= tell_contents(disk);
		return 0;
	}
	if (verdict == XS_FOREIGN ? check_no_second_path(disk) :
				    disk_is_labelled(disk) && judge_path(disk, array, verdict))
		return EXIT_FAILURE;
	survey(intake, disk);
	return 0;
}

int intake_check_for(struct intake *intake, const struct array *array, const struct xs_super *sb)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++) {
		struct disk *disk = &intake->disks[i];
		const struct array_device *device = array_find(array, disk->dev);

		if (has_role(device, ROLE_SPARE))
			continue;
		if (has_role(device, ROLE_CHECK))
			return fail("%s is a check disk of %s already: name another disk",
				    disk->path.s, array->name);
		if (device_in_service(device))
			return fail("%s is member %d of %s already: name another disk",
				    disk->path.s, device->member, array->name);
		if (check_apart_from(disk, array) || check_disk_suits(disk, sb, intake->any_size) ||
		    (!device && disk_claim(disk)) || survey_for(intake, disk, array, sb))
			return EXIT_FAILURE;
	}
	return 0;
}

int intake_confirm(const struct intake *intake, bool yes)
{
	/* Most used disks have some data, and scripts rely on those being taken. */
	if (intake->occupied || (intake->has_data && isatty(STDIN_FILENO)))
		return confirm(yes, "Erase that, and go on?");
	return 0;
}

int intake_wipe(struct intake *intake, struct undo_plan *undo)
{
	struct disk *disk, *end = intake->disks + intake->nr;
	struct contents contents;
	int r = 0;

	for (disk = intake->disks; !r && disk < end; disk++) {
		if (disk->claim < 0)
			continue;
		contents_probe(&contents, disk);
		r = undo ? undo_erase(undo, disk, &contents) : disk_erase(disk, &contents, NULL);
		contents_free(&contents);
	}
	for (disk = intake->disks; disk < end; disk++)
		disk_release(disk);
	return r;
}

/* A disk that the table holds without using it cannot be claimed until it has left. */
static int claim_from_table(struct intake *intake, struct array *array)
{
	dev_t held[XS_MAX_DISKS];
	struct reload reload = { .drop = held };
	unsigned int i;

	for (i = 0; i < intake->nr; i++) {
		const struct array_device *device = array_find(array, intake->devs[i]);

		if (device && !device_in_service(device))
			held[reload.nr_drop++] = device->dev;
	}
	if (reload.nr_drop && live_reload(array, &reload))
		return EXIT_FAILURE;

	for (i = 0; i < intake->nr; i++)
		if (!array_find(array, intake->devs[i]) && disk_claim(&intake->disks[i]))
			return EXIT_FAILURE;
	return 0;
}

int intake_admit(struct intake *intake, struct array *array, const char *verb, dev_t first)
{
	struct reload reload = { .add = intake->devs, .nr_add = intake->nr };
	struct text words = first ? text("%s %s", verb, devno_text(first).s) : text("%s", verb);

	if (check_not_hung(array, true) || claim_from_table(intake, array) ||
	    intake_wipe(intake, NULL) || live_reload(array, &reload))
		return EXIT_FAILURE;
	if (live_message(array, words.s, intake->devs, intake->nr)) {
		live_settle(array);
		return EXIT_FAILURE;
	}
	intake_announce(intake);
	return 0;
}

void intake_announce(const struct intake *intake)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++)
		sysfs_announce(intake->devs[i]);
}
