// SPDX-License-Identifier: GPL-2.0
#include <blkid/blkid.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "disk.h"
#include "sysfs.h"

#define LABEL_AREA	(64 * SZ_1K)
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
	u8 *buf = must(aligned_alloc(XS_BLOCK, XS_SUPER_COPIES * XS_SUPER_SIZE));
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

	fd = open(disk->path.s, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	r = read_size(disk, fd);
	if (!r && disk->bytes >= XS_MIN_MEMBER)
		read_label(disk, fd);
	close(fd);
	return r;
}

int disk_probe_failed(const struct disk *disk, int error)
{
	if (error == -ESTALE)
		return fail("%s has become the name of another disk: try again", disk->path.s);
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
static int open_again(const struct disk *disk, int flags)
{
	int fd = open(disk->path.s, flags | O_CLOEXEC);
	struct stat st;

	if (fd < 0 || (!fstat(fd, &st) && st.st_rdev == disk->dev))
		return fd;
	close(fd);
	errno = ESTALE;
	return -1;
}

int disk_claim(struct disk *disk)
{
	unsigned int tries = CLAIM_TRIES;

	/* Programs that udev runs may hold a disk for a moment. */
	while (disk->claim < 0) {
		disk->claim = open_again(disk, O_RDONLY | O_EXCL);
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

static blkid_probe new_probe(int fd)
{
	blkid_probe probe = must(blkid_new_probe());

	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	if (blkid_probe_set_device(probe, fd, 0, 0)) {
		blkid_free_probe(probe);
		return NULL;
	}
	blkid_probe_enable_superblocks(probe, 1);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_LABEL | BLKID_SUBLKS_MAGIC |
					  BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static struct text describe_signature(blkid_probe probe)
{
	const char *type, *usage, *label;
	struct text what = {};

	if (!blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
		return text("a partition table (%s)", type);
	if (blkid_probe_lookup_value(probe, "TYPE", &type, NULL))
		return what;

	if (!blkid_probe_lookup_value(probe, "USAGE", &usage, NULL) && streq(usage, "filesystem"))
		what = text("a file system (%s)", type);
	else
		what = text("a signature (%s)", type);
	if (!blkid_probe_lookup_value(probe, "LABEL", &label, NULL))
		what = text("%s labelled '%s'", what.s, label);
	return what;
}

enum contents disk_contents(const struct disk *disk, struct text *what)
{
	int fd = open(disk->path.s, O_RDONLY | O_CLOEXEC);
	blkid_probe probe = fd < 0 ? NULL : new_probe(fd);
	int r = -1;

	what->s[0] = '\0';
	if (probe) {
		do {
			r = blkid_do_probe(probe);
			if (!r)
				*what = describe_signature(probe);
		} while (!r && !what->s[0]);
		blkid_free_probe(probe);
	}
	if (fd >= 0)
		close(fd);
	if (r < 0)
		return CONTENTS_UNREADABLE;
	return r ? CONTENTS_NONE : CONTENTS_FOUND;
}

bool disk_is_labelled(const struct disk *disk)
{
	struct xs_offer offer = disk_offer(disk);
	struct xs_census census;
	struct text what;

	xs_census_take(&census, &offer, 1, NULL);
	/* A member holds its users' data, in which libblkid may see anything. */
	return census.newest && ((disk->good[0] && !disk->start_used) ||
				 disk_contents(disk, &what) != CONTENTS_FOUND);
}

const char *disk_why_unlabelled(const struct disk *disk)
{
	if (disk->good[0])
		return "it has been partitioned or formatted since; if by mistake, see 'wipefs'";
	if (disk->sb)
		return "the label at its end is a partition's, or from before it was reformatted";
	if (disk->bytes >= XS_MIN_MEMBER && (disk->error == -ENODATA || disk->error == -ENOMSG))
		return "it has no xscale label";
	return disk->why;
}

static bool erase_signatures(int fd)
{
	blkid_probe probe = new_probe(fd);
	bool ok = probe;

	while (ok && !blkid_do_probe(probe))
		ok = !blkid_do_wipe(probe, 0);
	blkid_free_probe(probe);
	return ok;
}

static bool erase_ends(int fd, u64 bytes)
{
	static const u8 zeros[LABEL_AREA + XS_BLOCK];
	u64 tail = round_down(bytes - LABEL_AREA, XS_BLOCK);

	return pwrite(fd, zeros, LABEL_AREA, 0) == LABEL_AREA &&
	       pwrite(fd, zeros, bytes - tail, tail) == (ssize_t)(bytes - tail);
}

int disk_wipe(struct disk *disk)
{
	int fd = open_again(disk, O_RDWR);
	dev_t *parts;
	int r = 0;

	if (fd < 0)
		return disk_probe_failed(disk, -errno);
	errno = EIO;
	if (!erase_signatures(fd) || !erase_ends(fd, disk->bytes) || fsync(fd))
		r = fail("cannot erase %s: %s: check the disk, or use another", disk->path.s,
			 strerror(errno));
	close(fd);

	parts = sysfs_partitions(disk->dev);
	if (!r && parts[0] && ioctl(disk->claim, BLKRRPART))
		note("the kernel still lists the old partitions of %s: do not use them",
		     disk->path.s);
	free(parts);
	return r;
}

struct xs_offer disk_offer(const struct disk *disk)
{
	return (struct xs_offer) {
		.sb = disk->sb,
		.blank = disk->error == -ENODATA,
		.bytes = disk->bytes,
	};
}
