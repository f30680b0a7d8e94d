// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <linux/loop.h>
#include <mntent.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "loop.h"
#include "sysfs.h"

/* The kernel stacks no more file systems than this. */
#define MOST_OVERLAYS	2

/* Unlike the path in sysfs, this holds for a file that is deleted, or in another namespace. */
bool loop_backing(dev_t dev, struct backing *backing)
{
	struct loop_info64 info;
	bool ok;
	int fd;

	if (!sysfs_read(dev, "loop/backing_file").s[0])
		return false;
	fd = open(sysfs_path(dev).s, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	ok = !ioctl(fd, LOOP_GET_STATUS64, &info);
	close(fd);
	if (ok && info.lo_rdevice)
		*backing = (struct backing){ info.lo_rdevice, 0, info.lo_offset };
	else if (ok)
		*backing = (struct backing){ info.lo_device, info.lo_inode, info.lo_offset };
	return ok;
}

static bool in_folder(const char *path, const char *folder)
{
	size_t len = strlen(folder);

	return starts_with(path, folder) && (len == 1 || !path[len] || path[len] == '/');
}

/* The source of the mount that has @path; for an overlay, the folder that takes its writes. */
static struct text mount_source(const char *path)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	struct text source = {};
	struct mntent *mount;
	size_t longest = 0;

	if (!mounts)
		return source;
	while ((mount = getmntent(mounts))) {
		char *upper = hasmntopt(mount, "upperdir");

		if (!in_folder(path, mount->mnt_dir) || strlen(mount->mnt_dir) < longest)
			continue;
		longest = strlen(mount->mnt_dir);
		if (upper)
			next_word(&upper, "=");
		source = text("%s", upper ? next_word(&upper, ",") : mount->mnt_fsname);
	}
	endmntent(mounts);
	return source;
}

/* For btrfs and overlays, whose files have a device number that is made up. */
static dev_t device_of_path(struct text path)
{
	unsigned int depth;
	struct stat st;

	for (depth = 0; depth <= MOST_OVERLAYS; depth++) {
		path = mount_source(path.s);
		if (path.s[0] != '/' || stat(path.s, &st))
			break;
		if (S_ISBLK(st.st_mode))
			return st.st_rdev;
	}
	return 0;
}

dev_t *loop_holding_devices(dev_t dev)
{
	struct backing backing = {};
	dev_t *devs;

	if (loop_backing(dev, &backing) && !major(backing.dev)) {
		backing.dev = device_of_path(sysfs_read(dev, "loop/backing_file"));
		devs = sysfs_btrfs_peers(backing.dev);
		if (devs[0])
			return devs;
		free(devs);
	}
	devs = zalloc(2 * sizeof(*devs));
	devs[0] = backing.dev;
	return devs;
}
