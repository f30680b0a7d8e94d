// SPDX-License-Identifier: GPL-2.0

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "inspection.h"

#define INTERVAL_SECONDS	60
#define POLL_US			20000

/* One for each device number that an array has had.  Numbers are reused, so there are few. */
struct watch {
	dev_t dev;
	char uuid[UUID_TEXT_SIZE];
	u64 written;		/* sectors, of all the members, at the last inspection */
	double not_before;
	pid_t inspector;	/* or 0 */
};

static struct watch *watches;
static unsigned int nr_watches;

static struct watch *watch_of(const struct array *array)
{
	unsigned int i;

	for (i = 0; i < nr_watches; i++)
		if (watches[i].dev == array->dev)
			return &watches[i];
	watches = must(reallocarray(watches, nr_watches + 1, sizeof(*watches)));
	watches[nr_watches] = (struct watch){ .dev = array->dev };
	return &watches[nr_watches++];
}

/* Returns whether any is still running. */
static bool reap(void)
{
	struct watch *watch;
	bool any = false;

	for (watch = watches; watch < watches + nr_watches; watch++) {
		if (watch->inspector && waitpid(watch->inspector, NULL, WNOHANG))
			watch->inspector = 0;
		any |= watch->inspector;
	}
	return any;
}

static u64 members_written(const struct array *array)
{
	unsigned int i;
	u64 sum = 0;

	for (i = 0; i < array->nr_devices; i++)
		if (has_role(&array->devices[i], ROLE_MEMBER))
			sum += sysfs_sectors_changed(array->devices[i].dev);
	return sum;
}

/* What it finds shows in the status.  It must not keep the monitor's reader waiting either. */
static __noreturn void inspect(const struct array *array)
{
	int null = open("/dev/null", O_WRONLY);

	dup2(null, STDOUT_FILENO);
	dup2(null, STDERR_FILENO);
	_exit(mapper_message(array->name, "inspect", NULL));
}

static void begin_if_due(const struct array *array)
{
	struct watch *watch = watch_of(array);
	bool known = streq(watch->uuid, array->uuid);
	u64 written = members_written(array);
	pid_t pid;

	if (watch->inspector || array_failed(array) || array->suspended ||
	    device_in_service(array_hung(array)))
		return;
	if (known && (written == watch->written || now() < watch->not_before))
		return;
	pid = fork();
	if (!pid)
		inspect(array);
	if (pid < 0)
		return;
	watch->inspector = pid;
	watch->written = written;
	watch->not_before = known ? now() + INTERVAL_SECONDS : 0;
	format(watch->uuid, sizeof(watch->uuid), "%s", array->uuid);
}

void inspections_begin(const struct array *arrays, unsigned int nr)
{
	unsigned int i;

	reap();
	for (i = 0; i < nr; i++)
		begin_if_due(&arrays[i]);
}

void inspections_await(unsigned int seconds)
{
	double deadline = now() + seconds;

	while (reap() && now() < deadline)
		usleep(POLL_US);
}
