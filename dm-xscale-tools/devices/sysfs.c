// SPDX-License-Identifier: GPL-2.0
#include <glob.h>
#include <libgen.h>
#include <mntent.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "sysfs.h"

struct text devno_text(dev_t dev)
{
	return text("%u:%u", major(dev), minor(dev));
}

static struct text attribute_path(dev_t dev, const char *attribute)
{
	return text("/sys/dev/block/%s/%s", devno_text(dev).s, attribute);
}

/* The rest of the first line that starts with @prefix. */
static struct text read_line(const char *path, const char *prefix)
{
	FILE *file = fopen(path, "re");
	struct text line, found = {};

	if (!file)
		return found;
	while (fgets(line.s, sizeof(line.s), file)) {
		if (starts_with(line.s, prefix)) {
			line.s[strcspn(line.s, "\n")] = '\0';
			found = text("%s", line.s + strlen(prefix));
			break;
		}
	}
	fclose(file);
	return found;
}

struct text sysfs_read(dev_t dev, const char *attribute)
{
	return read_line(attribute_path(dev, attribute).s, "");
}

static bool is_node_of(const char *path, dev_t dev)
{
	struct stat st;

	return !stat(path, &st) && S_ISBLK(st.st_mode) && st.st_rdev == dev;
}

struct text sysfs_path(dev_t dev)
{
	struct text path = text("/dev/mapper/%s", sysfs_read(dev, "dm/name").s);

	if (is_node_of(path.s, dev))
		return path;
	path = text("/dev/%s", read_line(attribute_path(dev, "uevent").s, "DEVNAME=").s);
	return is_node_of(path.s, dev) ? path : devno_text(dev);
}

bool sysfs_gone(dev_t dev)
{
	return !access("/sys/dev/block", F_OK) && !sysfs_number(dev, "size");
}

dev_t sysfs_disk(dev_t dev)
{
	dev_t disk;

	if (sysfs_read(dev, "partition").s[0] && parse_devno(sysfs_read(dev, "../dev").s, &disk))
		return disk;
	return dev;
}

bool sysfs_virtual(dev_t dev)
{
	return access(text("/sys/dev/block/%s/device", devno_text(sysfs_disk(dev)).s).s, F_OK);
}

/* The devices that have a file matching @pattern in their folders. */
static dev_t *list_devices(const char *pattern)
{
	glob_t found = {};
	size_t i, nr = 0;
	dev_t *devs;

	glob(pattern, 0, NULL, &found);
	devs = zalloc((found.gl_pathc + 1) * sizeof(*devs));
	for (i = 0; i < found.gl_pathc; i++) {
		*strrchr(found.gl_pathv[i], '/') = '\0';
		nr += parse_devno(read_line(text("%s/dev", found.gl_pathv[i]).s, "").s, &devs[nr]);
	}
	globfree(&found);
	return devs;
}

dev_t *sysfs_all(void)
{
	return list_devices("/sys/class/block/*/dev");
}

dev_t *sysfs_partitions(dev_t disk)
{
	return list_devices(attribute_path(disk, "*/partition").s);
}

dev_t sysfs_holder(dev_t dev)
{
	dev_t *holders = list_devices(attribute_path(dev, "holders/*/dev").s);
	dev_t first = holders[0];

	free(holders);
	return first;
}

dev_t *sysfs_slaves(dev_t dev)
{
	return list_devices(attribute_path(dev, "slaves/*/dev").s);
}

dev_t *sysfs_mapped(void)
{
	return list_devices("/sys/block/dm-*/dev");
}

dev_t *sysfs_btrfs_peers(dev_t dev)
{
	struct text name = read_line(attribute_path(dev, "uevent").s, "DEVNAME=");
	struct text pattern = {};
	glob_t found = {};

	if (name.s[0] && !glob(text("/sys/fs/btrfs/*/devices/%s", name.s).s, 0, NULL, &found))
		pattern = text("%s/*/dev", dirname(found.gl_pathv[0]));
	globfree(&found);
	return list_devices(pattern.s);
}

u64 sysfs_number(dev_t dev, const char *attribute)
{
	u64 value;

	return parse_u64(sysfs_read(dev, attribute).s, &value) ? value : 0;
}

u64 sysfs_sectors_changed(dev_t dev)
{
	enum { WRITTEN = 6, DISCARDED = 13 };
	struct text line = sysfs_read(dev, "stat");
	char *rest = line.s;
	u64 value, sum = 0;
	unsigned int field;

	for (field = 0; parse_u64(next_word(&rest, " "), &value); field++)
		if (field == WRITTEN || field == DISCARDED)
			sum += value;
	return sum;
}

struct text sysfs_boot_id(void)
{
	return read_line("/proc/sys/kernel/random/boot_id", "");
}

static bool is_mounted(dev_t dev, struct text *why)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	struct mntent *mount;

	if (!mounts)
		return false;
	do {
		mount = getmntent(mounts);
	} while (mount && !(mount->mnt_fsname[0] == '/' && is_node_of(mount->mnt_fsname, dev)));
	if (mount)
		*why = text("is mounted on %s: unmount it first", mount->mnt_dir);
	endmntent(mounts);
	return mount;
}

static bool is_swap(dev_t dev, struct text *why)
{
	FILE *swaps = fopen("/proc/swaps", "re");
	bool found = false;
	struct text line;

	if (!swaps)
		return false;
	while (!found && fgets(line.s, sizeof(line.s), swaps)) {
		line.s[strcspn(line.s, " \t")] = '\0';
		found = line.s[0] == '/' && is_node_of(line.s, dev);
	}
	fclose(swaps);
	if (found)
		*why = text("is in use as swap: run 'swapoff %s' first", line.s);
	return found;
}

static bool is_held(dev_t dev, struct text *why)
{
	dev_t holder = sysfs_holder(dev);

	if (!holder)
		return false;
	if (starts_with(sysfs_read(holder, "dm/uuid").s, "XSCALE-"))
		*why = text("is in use by the array %s: remove it from there, or stop that array",
			    sysfs_read(holder, "dm/name").s);
	else
		*why = text("is in use by %s: stop that first", sysfs_path(holder).s);
	return true;
}

static bool find_user(dev_t dev, struct text *why)
{
	return is_mounted(dev, why) || is_swap(dev, why) || is_held(dev, why);
}

struct text sysfs_why_busy(dev_t dev)
{
	dev_t disk = sysfs_disk(dev), *parts, *part;
	struct text why;

	if (find_user(dev, &why))
		return why;
	if (disk != dev && find_user(disk, &why))
		return text("is part of %s, which %s", sysfs_path(disk).s, why.s);

	parts = sysfs_partitions(dev);
	for (part = parts; *part && !find_user(*part, &why); part++)
		;
	if (*part)
		why = text("has the partition %s, which %s", sysfs_path(*part).s, why.s);
	else
		why = text("is in use: 'fuser -v %s' may show by what", sysfs_path(dev).s);
	free(parts);
	return why;
}

void sysfs_announce(dev_t dev)
{
	FILE *uevent = fopen(attribute_path(dev, "uevent").s, "we");

	if (uevent) {
		fputs("change", uevent);
		fclose(uevent);
	}
}
