// SPDX-License-Identifier: GPL-2.0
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
		if (sysfs_rests_on(dev, other) || sysfs_rests_on(other, dev))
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
		return fail("%s may be a second path to a disk of %s: stop that array first",
			    disk->path.s, array.name);
	r = judge_path(disk, &array, verdict_of(disk, sb));
	free(sb);
	return r;
}

static void survey(struct intake *intake, const struct disk *disk)
{
	struct text what;

	if (disk_is_labelled(disk))
		what = text("the label of the xscale array '%s' (%s)", disk->sb->name,
			    uuid_text(disk->sb->array_uuid).s);
	else if (disk->error == -EBADMSG || disk->error == -EOPNOTSUPP)
		what = text("an xscale label that cannot be used (%s)", disk->why);
	else if (disk_contents(disk, &what) == CONTENTS_UNREADABLE)
		what = text("sectors that cannot be read");

	if (what.s[0]) {
		note("%s holds %s", disk->path.s, what.s);
		intake->occupied = true;
	}
}

int intake_check_unused(struct intake *intake)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++)
		if (disk_claim(&intake->disks[i]))
			return EXIT_FAILURE;
	for (i = 0; i < intake->nr; i++) {
		if (!intake->copies && check_no_second_path(&intake->disks[i]))
			return EXIT_FAILURE;
		survey(intake, &intake->disks[i]);
	}
	return 0;
}

int check_disk_suits(const struct disk *disk, const struct xs_super *sb, bool any_size)
{
	u64 need = xs_super_member_bytes(sb);

	if (!any_size && disk->bytes < need)
		return fail("%s is too small by %s: use a disk of at least %llu bytes (%s)",
			    disk->path.s, size_text(need - disk->bytes).s, need, size_text(need).s);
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

	if ((verdict == XS_FAILED || verdict == XS_FORMER) && disk_is_labelled(disk))
		return 0;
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
		if (sysfs_rests_on(disk->dev, array->dev))
			return fail("%s lies on %s itself: name another disk", disk->path.s,
				    array->name);
		if (check_disk_suits(disk, sb, intake->any_size) ||
		    (!device && disk_claim(disk)) || survey_for(intake, disk, array, sb))
			return EXIT_FAILURE;
	}
	return 0;
}

int intake_confirm(const struct intake *intake, bool yes)
{
	return intake->occupied ? confirm(yes, "Erase that, and go on?") : 0;
}

int intake_wipe(struct intake *intake)
{
	unsigned int i;

	for (i = 0; i < intake->nr; i++)
		if (intake->disks[i].claim >= 0 && disk_wipe(&intake->disks[i]))
			return EXIT_FAILURE;
	for (i = 0; i < intake->nr; i++)
		disk_release(&intake->disks[i]);
	return 0;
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

	if (claim_from_table(intake, array) || intake_wipe(intake) || live_reload(array, &reload))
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
