// SPDX-License-Identifier: GPL-2.0
/*
 * BEFORE_CALL=COMMAND LD_PRELOAD=interpose.so PROGRAM...
 *
 * Runs a shell command before each such call of PROGRAM's, so that a race goes one
 * way every time.  CALL is FLOCK, or device-mapper's STATUS or RESUME.
 */
#include <err.h>
#include <linux/dm-ioctl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static void run(const char *variable)
{
	const char *command = getenv(variable);

	unsetenv("LD_PRELOAD");
	if (command && system(command))
		errx(99, "%s failed", variable);
}

int flock(int fd, int operation)
{
	run("BEFORE_FLOCK");
	return syscall(SYS_flock, fd, operation);
}

int ioctl(int fd, unsigned long request, ...)
{
	struct dm_ioctl *dm;
	va_list args;

	va_start(args, request);
	dm = va_arg(args, void *);
	va_end(args);

	if (request == DM_TABLE_STATUS && !(dm->flags & DM_STATUS_TABLE_FLAG))
		run("BEFORE_STATUS");
	if (request == DM_DEV_SUSPEND && !(dm->flags & DM_SUSPEND_FLAG))
		run("BEFORE_RESUME");
	return syscall(SYS_ioctl, fd, request, dm);
}
