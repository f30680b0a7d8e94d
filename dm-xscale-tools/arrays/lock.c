// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lock.h"

static int lock_fd = -1;
static struct text held;		/* the name, once it is locked */

void lock_drop(void)
{
	if (lock_fd >= 0)
		close(lock_fd);
	lock_fd = -1;
	held.s[0] = '\0';
}

/* Lock files stay: unlinking one would let two processes lock different files. */
static bool lock_open(const char *name)
{
	lock_drop();
	mkdir("/run", 0755);
	mkdir(RUN_DIR, 0700);
	lock_fd = open(text(RUN_DIR "/lock.%s", name).s, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return lock_fd >= 0;
}

static bool lock_as(const char *name, int how)
{
	if (flock(lock_fd, how))
		return false;
	held = text("%s", name);
	return true;
}

bool lock_try(const char *name)
{
	return (held.s[0] && streq(held.s, name)) ||
	       (lock_open(name) && lock_as(name, LOCK_EX | LOCK_NB));
}

int lock_take(const char *name)
{
	if (lock_try(name))
		return 0;
	if (lock_fd >= 0 && errno == EWOULDBLOCK) {
		if (isatty(STDERR_FILENO))
			note("waiting for another xscalectl to finish with %s", name);
		if (lock_as(name, LOCK_EX))
			return 0;
	}
	return fail("cannot lock %s in " RUN_DIR ": %s", name, strerror(errno));
}
