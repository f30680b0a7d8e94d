// SPDX-License-Identifier: GPL-2.0
/*
 * first-part BYTES DISK...
 *
 * Makes the first BYTES of each DISK its partition 1, in the kernel only, which
 * gives a test members of any size.  With 0 it takes the partition away.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/blkpg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

static int change(int fd, int op, long long bytes)
{
	struct blkpg_partition partition = { .length = bytes, .pno = 1 };
	struct blkpg_ioctl_arg arg = { .op = op, .datalen = sizeof(partition), .data = &partition };

	return ioctl(fd, BLKPG, &arg);
}

int main(int argc, char **argv)
{
	long long bytes;
	char *end;

	if (argc < 3)
		errx(2, "usage: first-part BYTES DISK...");
	bytes = strtoll(argv[1], &end, 10);
	if (*end || bytes < 0)
		errx(2, "%s is not a number of bytes", argv[1]);

	for (int i = 2; i < argc; i++) {
		int fd = open(argv[i], O_RDONLY);

		if (fd < 0 || (change(fd, BLKPG_DEL_PARTITION, 0) && errno != ENXIO) ||
		    (bytes && change(fd, BLKPG_ADD_PARTITION, bytes)))
			err(1, "%s", argv[i]);
		close(fd);
	}
	return 0;
}
