// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "disk.h"
#include "stack.h"
#include "sysfs.h"

#define CLAIM_TRIES	5
#define CLAIM_PAUSE_US	100000

int disk_number(const char *name, dev_t *dev)
{
	struct stat st;

	if (parse_devno(name, dev) && *dev)
		return 0;
	if (stat(name, &st))
		return fail("%s: %s: 'lsblk' lists the disks", name, strerror(errno));
	if (S_ISREG(st.st_mode))
		return fail("%s is a file, not a block device: attach it with 'losetup' first",
			    name);
	if (!S_ISBLK(st.st_mode))
		return fail("%s is not a block device: 'lsblk' lists the disks", name);
	*dev = st.st_rdev;
	return 0;
}

static int read_size(struct disk *disk, int fd)
{
	int sector_size, readonly;
	struct stat st;

	if (fstat(fd, &st))
		return -errno;
	if (S_ISREG(st.st_mode)) {
		disk->bytes = st.st_size;
		disk->sector_size = XS_SECTOR;
		return 0;
	}
	if (!S_ISBLK(st.st_mode))
		return -ENOTBLK;

	/* The target writes past the page cache, so read past it too. */
	if (ioctl(fd, BLKGETSIZE64, &disk->bytes) || ioctl(fd, BLKSSZGET, &sector_size) ||
	    ioctl(fd, BLKROGET, &readonly) || fcntl(fd, F_SETFL, O_DIRECT))
		return -errno;
	disk->dev = st.st_rdev;
	disk->sector_size = sector_size;
	disk->readonly = readonly;
	return 0;
}

static void read_label(struct disk *disk, int fd)
{
	u8 *buf = zalloc_blocks(XS_SUPER_COPIES * XS_SUPER_SIZE);
	struct xs_geometry *geo = zalloc(sizeof(*geo));
	struct xs_super *sb = zalloc(sizeof(*sb));
	const void *copies[XS_SUPER_COPIES] = {};
	unsigned int i;

	for (i = 0; i < XS_SUPER_COPIES; i++) {
		off_t offset = xs_super_block(i, disk->bytes) * XS_BLOCK;
		u8 *copy = buf + i * XS_SUPER_SIZE;

		if (pread(fd, copy, XS_SUPER_SIZE, offset) != XS_SUPER_SIZE)
			continue;
		copies[i] = copy;
		disk->good[i] = !xs_super_decode(copy, sb, geo, &disk->why);
	}

	if (copies[0] || copies[1]) {
		disk->error = min(xs_super_choose(copies, sb, geo, &disk->why), 0);
	} else {
		disk->error = -EIO;
		disk->why = "neither end of it can be read";
	}
	disk->start_used = pread(fd, buf, XS_BLOCK, 0) == XS_BLOCK && memchr_inv(buf, 0, XS_BLOCK);
	if (disk->error) {
		free(sb);
	} else {
		disk->sb = sb;
		disk->sectors = xs_super_sectors(sb, geo);
	}
	free(geo);
	free(buf);
}

int disk_probe(struct disk *disk, const char *name)
{
	struct stat st;
	dev_t dev;
	int fd, r;

	*disk = (struct disk) {
		.path = parse_devno(name, &dev) ? sysfs_path(dev) : text("%s", name),
		.claim = -1,
		.error = -ENOMSG,
		.why = "it is too small to be a member",
	};
	if (strlen(name) >= sizeof(disk->path.s))
		return -ENAMETOOLONG;
	if (!stat(disk->path.s, &st) && S_ISBLK(st.st_mode) && stack_hung(st.st_rdev))
		return -ETIMEDOUT;

	fd = open(disk->path.s, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	r = read_size(disk, fd);
	if (!r && disk->bytes >= XS_MIN_MEMBER)
		read_label(disk, fd);
	close(fd);
	return r;
}

int disk_probe_again(struct disk *disk)
{
	struct disk fresh;
	int error = disk_probe(&fresh, disk->path.s);

	if (!error && fresh.dev != disk->dev)
		error = -ESTALE;
	if (error) {
		disk_put(&fresh);
		return disk_probe_failed(disk, error);
	}
	fresh.claim = disk->claim;
	free(disk->sb);
	*disk = fresh;
	return 0;
}

int disk_probe_failed(const struct disk *disk, int error)
{
	if (error == -ESTALE)
		return fail("%s has become the name of another disk: try again", disk->path.s);
	if (error == -ETIMEDOUT)
		return fail("%s is hung, or lies on a disk that is: 'xscalectl status' %s",
			    disk->path.s, "says what to do");
	if (error == -ENOTBLK)
		return fail("%s is not a block device: 'lsblk' lists the disks", disk->path.s);
	return fail("cannot open %s: %s%s", disk->path.s, strerror(-error),
		    error == -EACCES ? ": run this as root" : "");
}

void disk_put(struct disk *disk)
{
	disk_release(disk);
	free(disk->sb);
	disk->sb = NULL;
}

bool disk_dead(dev_t dev)
{
	struct disk disk;
	int r;

	if (sysfs_gone(dev))
		return true;
	/* The lack of a node in /dev, or of permission, says nothing about the disk. */
	r = disk_probe(&disk, devno_text(dev).s) ?: disk.error;
	disk_put(&disk);
	return r == -EIO || r == -ENXIO || r == -ENODEV || r == -ENOMEDIUM;
}

/* A link may have moved on to another disk, which nobody has looked at. */
int disk_open(const struct disk *disk, int flags)
{
	int fd = open(disk->path.s, flags | O_CLOEXEC);
	struct stat st;

	if (fd < 0 || (!fstat(fd, &st) && st.st_rdev == disk->dev))
		return fd;
	close(fd);
	errno = ESTALE;
	return -1;
}

bool disk_read(const struct disk *disk, struct span span, void *buf)
{
	int fd = disk_open(disk, O_RDONLY | O_DIRECT);
	bool ok = fd >= 0 && pread(fd, buf, span.bytes, span.start) == (ssize_t)span.bytes;

	if (fd >= 0)
		close(fd);
	return ok;
}

int disk_claim(struct disk *disk)
{
	unsigned int tries = CLAIM_TRIES;

	/* Programs that udev runs may hold a disk for a moment. */
	while (disk->claim < 0) {
		disk->claim = disk_open(disk, O_RDONLY | O_EXCL);
		if (disk->claim >= 0)
			break;
		if (errno != EBUSY)
			return disk_probe_failed(disk, -errno);
		if (!--tries)
			return fail("%s %s", disk->path.s, sysfs_why_busy(disk->dev).s);
		usleep(CLAIM_PAUSE_US);
	}
	return 0;
}

void disk_release(struct disk *disk)
{
	if (disk->claim >= 0)
		close(disk->claim);
	disk->claim = -1;
}

struct xs_offer disk_offer(const struct disk *disk)
{
	return (struct xs_offer) {
		.sb = disk->sb,
		.blank = disk->error == -ENODATA,
		.bytes = disk->bytes,
	};
}
