// SPDX-License-Identifier: GPL-2.0
/*
 * FAIL_NTH=N LD_PRELOAD=fail-nth.so PROGRAM...
 *
 * Makes the Nth allocation fail of those that the kernel does within PROGRAM's
 * ioctls, and says so on standard error.  The kernel needs fault injection.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static int control;
static unsigned int left;

static void __attribute__((constructor)) prepare(void)
{
	left = atoi(getenv("FAIL_NTH") ?: "0");
	control = open("/proc/thread-self/fail-nth", O_RDWR);
	if (control < 0)
		err(1, "this kernel has no fault injection");
}

static void arm(unsigned int nth)
{
	char text[16];

	if (write(control, text, sprintf(text, "%u", nth)) < 0)
		err(1, "fail-nth");
}

int ioctl(int fd, unsigned long request, ...)
{
	char text[16] = "";
	int result, error;
	va_list args;

	va_start(args, request);
	arm(left);
	result = syscall(SYS_ioctl, fd, request, va_arg(args, void *));
	error = errno;
	va_end(args);

	if (pread(control, text, sizeof(text) - 1, 0) < 0)
		err(1, "fail-nth");
	arm(0);
	if (left && !atoi(text))
		warnx("injected a failure");
	left = atoi(text);
	errno = error;
	return result;
}
