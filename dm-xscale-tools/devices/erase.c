// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "erase.h"
#include "sysfs.h"

#define LABEL_AREA	(64 * SZ_1K)

struct span disk_end(const struct disk *disk, unsigned int end)
{
	u64 tail = round_down(disk->bytes - LABEL_AREA, XS_BLOCK);

	return end ? (struct span){ tail, disk->bytes - tail } : (struct span){ 0, LABEL_AREA };
}

int disk_write(const struct disk *disk, struct span span, const void *buf)
{
	int fd = disk_open(disk, O_RDWR), r = 0;
	void *zeros;

	if (fd < 0)
		return disk_probe_failed(disk, -errno);
	zeros = zalloc(buf ? 0 : span.bytes);
	/* A part of a page must not be completed from a stale cache. */
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	errno = EIO;
	if (pwrite(fd, buf ?: zeros, span.bytes, span.start) != (ssize_t)span.bytes || fsync(fd))
		r = fail("cannot write to %s: %s: check the disk, or use another", disk->path.s,
			 strerror(errno));
	free(zeros);
	close(fd);
	return r;
}

bool disk_reread_partitions(const struct disk *disk)
{
	return !ioctl(disk->claim, BLKRRPART);
}

static bool within(struct span inner, struct span outer)
{
	return inner.start >= outer.start && inner.start + inner.bytes <= outer.start + outer.bytes;
}

int disk_erase(struct disk *disk, const struct contents *contents, const void *stamp)
{
	struct span start = disk_end(disk, 0), end = disk_end(disk, 1);
	struct span before_stamp = { 0, STAMP_SPAN.start };
	unsigned int i;
	dev_t *parts;

	if (disk_write(disk, STAMP_SPAN, stamp))
		return EXIT_FAILURE;
	for (i = 0; i < contents->nr; i++) {
		struct span magic = contents->signatures[i].magic;

		if (!within(magic, start) && !within(magic, end) && disk_write(disk, magic, NULL))
			return EXIT_FAILURE;
	}
	if (disk_write(disk, before_stamp, NULL) || disk_write(disk, end, NULL))
		return EXIT_FAILURE;

	parts = sysfs_partitions(disk->dev);
	if (parts[0] && !disk_reread_partitions(disk))
		note("the kernel still lists the old partitions of %s: do not use them",
		     disk->path.s);
	free(parts);
	return 0;
}
