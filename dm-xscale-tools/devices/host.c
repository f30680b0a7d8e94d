// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host.h"

#define MACHINE_ID	"/etc/machine-id"
#define ID_DIGITS	32

/* On a read-only root, systemd mounts a new one at each boot. */
static bool transient(int fd)
{
	struct statx st;

	return !statx(fd, "", AT_EMPTY_PATH, 0, &st) && st.stx_attributes & STATX_ATTR_MOUNT_ROOT;
}

/* The machine's ID is not for showing, and disks travel, so only a hash of it is used. */
u64 host_id(void)
{
	int fd = open(MACHINE_ID, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	char id[ID_DIGITS + 1] = "";
	u8 digest[DIGEST_SIZE];
	struct text salted;
	__le64 host;
	bool known;

	if (fd < 0)
		return 0;
	known = !transient(fd) && read(fd, id, ID_DIGITS) == ID_DIGITS &&
		strspn(id, "0123456789abcdef") == ID_DIGITS;
	close(fd);
	if (!known)
		return 0;

	salted = text("dm-xscale host %s", id);
	sha512(salted.s, strlen(salted.s), digest);
	memcpy(&host, digest, sizeof(host));
	return le64_to_cpu(host);
}
