// SPDX-License-Identifier: GPL-2.0

#include "aliases.h"
#include "intake.h"
#include "rejoin.h"

static bool of_array(const struct disk *disk, const struct array *array)
{
	return disk_is_labelled(disk) && streq(uuid_text(disk->sb->array_uuid).s, array->uuid);
}

/* What the array's superblock says of the disk, or NULL. */
static const struct xs_entry *entry_of(const struct disk *disk, const struct xs_super *sb)
{
	int i = xs_super_find(sb, disk->sb->device_uuid);

	return i < 0 ? NULL : &sb->entries[i];
}

/* The status does not say which spares are missing, but the labels of the others do. */
static bool spare_is_missing(const struct array *array, const struct xs_entry *entry)
{
	bool missing = array->missing_spares;
	unsigned int i;

	for (i = 0; missing && i < array->nr_devices; i++) {
		struct disk disk;

		if (!has_role(&array->devices[i], ROLE_SPARE))
			continue;
		if (!disk_probe(&disk, array->devices[i].path.s) && disk.sb)
			missing = memcmp(disk.sb->device_uuid, entry->uuid, XS_UUID_SIZE);
		disk_put(&disk);
	}
	return missing;
}

static bool place_is_empty(const struct array *array, const struct xs_entry *entry)
{
	if (entry && entry->state == XS_STATE_SPARE)
		return spare_is_missing(array, entry);
	if (entry && entry->state == XS_STATE_CHECK)
		return array_count_role(array, ROLE_CHECK) < array->check_disks;
	return entry && entry->state == XS_STATE_FAILED && entry->member < array->members &&
	       array->health[entry->member] == 'D';
}

static int take_back(struct array *array, struct disk *disk)
{
	const struct reload drop = { .drop = &disk->dev, .nr_drop = 1 };
	const struct reload add = { .add = &disk->dev, .nr_add = 1 };

	/* A device that stays in the table keeps its old handle, which may be dead. */
	if (array_find(array, disk->dev) && live_reload(array, &drop))
		return EXIT_FAILURE;
	if (disk_claim(disk))
		return EXIT_FAILURE;
	disk_release(disk);
	if (live_reload(array, &add))
		return EXIT_FAILURE;
	if (!device_in_service(array_find(array, disk->dev)) &&
	    live_message(array, "re_add", &disk->dev, 1)) {
		live_settle(array);
		return EXIT_FAILURE;
	}
	say("%s: %s is back", array->name, disk->path.s);
	return 0;
}

static int check_returning(const struct array *array, const struct disk *disk,
			   const struct xs_super *sb)
{
	const struct xs_entry *entry = entry_of(disk, sb);
	struct text instead = text("'xscalectl add-spare %s %s' takes it as a new disk",
				   array->name, disk->path.s);

	if (!entry)
		return fail("%s is no longer part of %s: %s", disk->path.s, array->name, instead.s);
	if (entry->state != XS_STATE_FAILED && !place_is_empty(array, entry))
		return fail("%s is a copy of, or a second path to, a disk that %s uses: %s",
			    disk->path.s, array->name, "leave it out");
	if (!place_is_empty(array, entry))
		return fail("%s has no empty place to return to: %s", disk->path.s, instead.s);
	if (rescue_pending(disk))
		return fail("%s is a rescued copy, with holes: %s", disk->path.s, instead.s);
	if (disk->readonly)
		return fail("%s is read-only: see 'blockdev --setrw'", disk->path.s);
	if (check_apart_from(disk, array))
		return EXIT_FAILURE;
	/* An enclosure may show it with larger sectors, which only a new disk must not have. */
	if (entry->state == XS_STATE_CHECK)
		return check_disk_suits(disk, sb, true);
	return check_disk_size(disk, sb);
}

static int re_add(struct array *array, struct disk *disk, bool automatic)
{
	struct xs_super *sb;
	int r = 0;

	/* The table may still have the disk, under the number with which it vanished. */
	if (check_not_hung(array, false) || live_settle(array))
		return EXIT_FAILURE;
	sb = live_super(array);
	if (!sb)
		return EXIT_FAILURE;
	if (!automatic || place_is_empty(array, entry_of(disk, sb)))
		r = check_returning(array, disk, sb) ?: take_back(array, disk);
	free(sb);
	return r;
}

int member_arrived(struct array *array, dev_t dev)
{
	struct disk disk;
	int r = 0;

	if (!array->managed || array->readonly || device_in_service(array_find(array, dev)))
		return 0;
	if (!disk_probe(&disk, devno_text(dev).s) && of_array(&disk, array))
		r = re_add(array, &disk, true);
	disk_put(&disk);
	return r;
}

int spares_arrived(struct array *array, const struct pool *pool)
{
	const struct disk *disk;
	int r = 0;

	for (disk = pool->disks; disk < pool->disks + pool->nr && array->missing_spares; disk++) {
		const struct xs_entry *entry = entry_of(disk, disk->sb);

		if (entry && entry->state == XS_STATE_SPARE)
			r |= member_arrived(array, disk->dev);
	}
	return r;
}

int member_re_add(struct array *array, const char *name)
{
	struct disk disk;
	int r = disk_probe(&disk, name);

	if (r)
		r = disk_probe_failed(&disk, r);
	else if (disk.error == -EIO || !disk.bytes)
		r = fail("%s still cannot be read: check the disk and its cable", name);
	else if (!of_array(&disk, array))
		r = fail("%s has no label of %s: 'xscalectl add-spare %s %s' takes a new disk%s",
			 name, array->name, array->name, name, disk_also_holds(&disk).s);
	else
		r = re_add(array, &disk, false);
	disk_put(&disk);
	return r;
}
