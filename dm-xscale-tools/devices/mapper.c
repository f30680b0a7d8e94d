// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <libdevmapper.h>
#include <linux/dm-ioctl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "mapper.h"
#include "sysfs.h"

#define CONTROL		"/dev/mapper/control"
#define COPY_MARK	"-copy-"	/* in the UUID, before the name */
#define VIEW_PREFIX	"xscale-rescue-"
#define KMSG_RECORD	8192
#define SWAP_TRIES	10
#define SWAP_PAUSE_US	30000

static u16 udev_flags;
static int event_fd = -1;

/* The library's own messages name ioctls, not causes. */
static void log_nothing(int level, const char *file, int line, int error, const char *fmt, ...)
{
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	dm_log_with_errno_init(log_nothing);
	dm_set_name_mangling_mode(DM_STRING_MANGLING_NONE);
	task = dm_task_create(type);
	if (task && name && !dm_task_set_name(task, name)) {
		dm_task_destroy(task);
		return NULL;
	}
	return task;
}

static int no_task(const char *name)
{
	return fail("cannot ask device-mapper about '%s': check the name, and %s", name, CONTROL);
}

static int open_kernel_log(void)
{
	int fd = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (fd >= 0)
		lseek(fd, 0, SEEK_END);
	return fd;
}

/* Prints what the target has logged since @fd was opened.  Returns how many lines. */
static unsigned int show_kernel_log(int fd)
{
	char record[KMSG_RECORD], *line;
	unsigned int lines = 0;
	ssize_t len;

	while ((len = read(fd, record, sizeof(record) - 1)) > 0 || (len && errno == EPIPE)) {
		record[max_t(ssize_t, len, 0)] = '\0';
		record[strcspn(record, "\n")] = '\0';
		line = strstr(record, ";device-mapper: ");
		if (line && strstr(line, " " TARGET_NAME ": ")) {
			note("%s", line + 1);
			lines++;
		}
	}
	return lines;
}

/* Runs and destroys a task that changes something.  @deed follows "refused to". */
static int run_change(struct dm_task *task, bool uevent, const char *name, const char *deed,
		      char **reply)
{
	int log = open_kernel_log(), r = 0;
	sigset_t all, old;
	u32 cookie = 0;
	bool ok;

	/* A signal would abort a suspend half way, or strand udev's cookie. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &old);
	ok = (!uevent || dm_task_set_cookie(task, &cookie, udev_flags)) && dm_task_run(task);
	sigprocmask(SIG_SETMASK, &old, NULL);
	if (uevent)
		dm_udev_wait(cookie);

	if (!ok) {
		r = fail("%s: the kernel refused to %s: %s", name, deed,
			 strerror(dm_task_get_errno(task) ?: EIO));
		if (!show_kernel_log(log))
			note("'dmesg' may have the cause");
	} else if (reply) {
		*reply = must(strdup(dm_task_get_message_response(task) ?: ""));
	}
	if (log >= 0)
		close(log);
	dm_task_destroy(task);
	return r;
}

bool mapper_present(void)
{
	return !access("/sys/class/misc/device-mapper", F_OK);
}

int mapper_check_access(void)
{
	return geteuid() ? fail("only root can use device-mapper: run this with sudo") : 0;
}

bool mapper_target_version(u32 version[3])
{
	struct dm_task *task = mapper_present() ? new_task(DM_DEVICE_LIST_VERSIONS, NULL) : NULL;
	struct dm_versions *target;
	bool found = false;

	if (!task)
		return false;
	for (target = dm_task_run(task) ? dm_task_get_versions(task) : NULL; target;
	     target = target->next ? (void *)target + target->next : NULL) {
		if (streq(target->name, TARGET_NAME)) {
			memcpy(version, target->version, sizeof(target->version));
			found = true;
		}
	}
	dm_task_destroy(task);
	return found;
}

void mapper_no_udev_wait(void)
{
	if (dm_udev_get_sync_support())
		udev_flags = DM_UDEV_DISABLE_LIBRARY_FALLBACK;
	dm_udev_set_sync_support(0);
}

/* The parameters of the only target, if it is ours. */
static const char *target_params(struct dm_task *task, u64 *sectors)
{
	char *type = NULL, *params = NULL;
	uint64_t start, length;

	if (dm_get_next_target(task, NULL, &start, &length, &type, &params) || !type ||
	    !streq(type, TARGET_NAME))
		return NULL;
	*sectors = length;
	return params;
}

static enum mapping not_understood(const struct array *array, const char *what, const char *line)
{
	note("%s: cannot read the %s '%s': install the xscalectl that goes with the module",
	     array->name, what, line);
	return MAPPING_ERROR;
}

static enum mapping take_status(struct dm_task *task, const struct dm_info *info,
				struct array *array)
{
	const char *params;
	unsigned int i;
	bool inactive;
	u64 sectors;

	array->dev = makedev(info->major, info->minor);
	array->managed = starts_with(dm_task_get_uuid(task) ?: "", DM_UUID_PREFIX);
	array->copy = array->managed && strstr(dm_task_get_uuid(task), COPY_MARK);
	array->suspended = info->suspended;
	array->has_inactive_table = info->inactive_table;
	array->open_count = info->open_count;

	params = target_params(task, &sectors);
	inactive = params && starts_with(params, "inactive");
	if (inactive && info->open_count)
		return MAPPING_REFUSED;
	if (inactive || !info->live_table)
		return array->managed ? MAPPING_UNSTARTED : MAPPING_OTHER;
	if (!params)
		return MAPPING_OTHER;
	if (!array_parse_status(array, params))
		return not_understood(array, "status", params);
	for (i = 0; i < array->nr_devices; i++) {
		array->devices[i].path = sysfs_path(array->devices[i].dev);
		array->devices[i].gone = sysfs_gone(array->devices[i].dev);
	}
	return MAPPING_ARRAY;
}

static enum mapping take_table(struct dm_task *task, const struct dm_info *info,
			       struct array *array)
{
	u64 sectors;
	const char *params = target_params(task, &sectors);

	if (!params)
		return MAPPING_OTHER;
	if (!table_parse(&array->table, params))
		return not_understood(array, "table", params);
	array->table.sectors = sectors;
	array->table.readonly = info->read_only;
	return MAPPING_ARRAY;
}

static enum mapping query(int type, struct array *array)
{
	struct dm_task *task = new_task(type, array->name);
	enum mapping found = MAPPING_ERROR;
	struct dm_info info;

	if (!task) {
		no_task(array->name);
		return MAPPING_ERROR;
	}
	/* Other targets would commit their metadata for a status. */
	dm_task_no_flush(task);
	if (dm_task_run(task) && dm_task_get_info(task, &info)) {
		if (!info.exists)
			found = MAPPING_NONE;
		else if (type == DM_DEVICE_STATUS)
			found = take_status(task, &info, array);
		else
			found = take_table(task, &info, array);
	} else if (dm_task_get_errno(task) == ENXIO) {
		found = MAPPING_NONE;
	} else {
		no_task(array->name);
	}
	dm_task_destroy(task);
	return found;
}

static void forget(struct array *array, const char *name)
{
	memset(array, 0, sizeof(*array));
	format(array->name, sizeof(array->name), "%s", name);
}

static bool may_be_swapping(enum mapping found, const struct array *array)
{
	return found == MAPPING_UNSTARTED || found == MAPPING_REFUSED ||
	       (found == MAPPING_ARRAY && array->suspended);
}

enum mapping mapper_read(const char *name, struct array *array)
{
	struct text saved = text("%s", name);
	unsigned int tries = SWAP_TRIES;
	enum mapping found;

	forget(array, saved.s);
	if (!mapper_present() || !saved.s[0] || strchr(saved.s, '/') ||
	    !streq(array->name, saved.s))
		return MAPPING_NONE;
	if (mapper_check_access())
		return MAPPING_ERROR;

	/* Any reload suspends the array, and then the new table is inactive for a moment. */
	found = query(DM_DEVICE_STATUS, array);
	while (may_be_swapping(found, array) && --tries) {
		usleep(SWAP_PAUSE_US);
		forget(array, saved.s);
		found = query(DM_DEVICE_STATUS, array);
	}
	return found == MAPPING_ARRAY ? query(DM_DEVICE_TABLE, array) : found;
}

bool mapper_any_hung(dev_t dev, bool (*test)(dev_t array, const struct array_device *hung,
					     void *context), void *context)
{
	struct dm_task *task = new_task(DM_DEVICE_STATUS, NULL);
	const char *status = NULL;
	struct array array = {};
	bool found = false;
	unsigned int i;
	u64 sectors;

	if (!task)
		return false;
	dm_task_no_flush(task);
	if (dm_task_set_major_minor(task, major(dev), minor(dev), 0) && dm_task_run(task))
		status = target_params(task, &sectors);
	if (status && strstr(status, " ailing=") && array_parse_status(&array, status))
		for (i = 0; i < array.nr_devices && !found; i++)
			found = device_silent(&array.devices[i]) &&
				test(dev, &array.devices[i], context);
	dm_task_destroy(task);
	return found;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

static char **copy_names(struct dm_names *entry)
{
	char **names = zalloc(sizeof(*names));
	size_t nr = 0;

	for (; entry && entry->dev; entry = entry->next ? (void *)entry + entry->next : NULL) {
		names = must(reallocarray(names, nr + 2, sizeof(*names)));
		names[nr++] = must(strdup(entry->name));
		names[nr] = NULL;
	}
	qsort(names, nr, sizeof(*names), compare_names);
	return names;
}

char **mapper_names(void)
{
	struct dm_task *task;
	char **names = NULL;

	if (!mapper_present())
		return copy_names(NULL);
	if (mapper_check_access())
		return NULL;

	task = new_task(DM_DEVICE_LIST, NULL);
	if (task && dm_task_run(task))
		names = copy_names(dm_task_get_names(task));
	else
		note("cannot list the mapped devices: check %s", CONTROL);
	if (task)
		dm_task_destroy(task);
	return names;
}

void mapper_free_names(char **names)
{
	char **name;

	for (name = names; name && *name; name++)
		free(*name);
	free(names);
}

void mapper_each_segment(dev_t dev, void (*visit)(const struct segment *segment, void *context),
			 void *context)
{
	struct dm_task *task = new_task(DM_DEVICE_TABLE, NULL);
	uint64_t start, length;
	char *type, *params;
	void *next = NULL;

	if (!task)
		return;
	/* The table of an encrypted device may hold its key. */
	if (dm_task_secure_data(task) && dm_task_set_major_minor(task, major(dev), minor(dev), 0) &&
	    dm_task_run(task)) {
		do {
			next = dm_get_next_target(task, next, &start, &length, &type, &params);
			if (type && params)
				visit(&(struct segment){ start, length, type, params }, context);
		} while (next);
	}
	dm_task_destroy(task);
}

static int load_table(const char *name, const struct table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);
	char *params;

	if (!task)
		return no_task(name);
	params = table_format(table);
	must(dm_task_add_target(task, 0, table->sectors, TARGET_NAME, params) ? task : NULL);
	free(params);
	if (table->readonly)
		dm_task_set_ro(task);
	return run_change(task, false, name, "load the table", NULL);
}

static int resume(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_RESUME, name);

	if (!task)
		return no_task(name);
	/* The contents do not change, so a file system on top need not be frozen. */
	dm_task_skip_lockfs(task);
	return run_change(task, true, name, "start the array", NULL);
}

int mapper_reload(const char *name, const struct table *table)
{
	return load_table(name, table) ?: resume(name);
}

int mapper_create(const char *name, const struct table *table, bool copy)
{
	struct text uuid = text(DM_UUID_PREFIX "%s%s%s", table->uuid, copy ? COPY_MARK : "",
				copy ? name : "");
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name);

	if (!task)
		return no_task(name);
	must(dm_task_set_uuid(task, uuid.s) ? task : NULL);
	if (run_change(task, false, name, "create the device", NULL))
		return EXIT_FAILURE;
	if (mapper_reload(name, table)) {
		mapper_remove(name);
		return EXIT_FAILURE;
	}
	return 0;
}

static void add_range(struct dm_task *task, dev_t dev, u64 start, u64 end)
{
	struct text params = dev ? text("%s %llu", devno_text(dev).s, start) : text("%s", "");

	if (start < end)
		must(dm_task_add_target(task, start, end - start, dev ? "linear" : "error",
					params.s) ? task : NULL);
}

static int remove_at_last_close(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	if (!task)
		return no_task(name);
	dm_task_deferred_remove(task);
	return run_change(task, true, name, "remove the mapping", NULL);
}

static int open_view(const char *name, dev_t *view, int *fd)
{
	struct text path = text("/dev/mapper/%s", name);
	struct stat st;

	mapper_make_node(name);
	*fd = open(path.s, O_RDONLY | O_CLOEXEC);
	if (*fd < 0 || fstat(*fd, &st))
		return fail("cannot open %s: %s", path.s, strerror(errno));
	*view = st.st_rdev;
	return 0;
}

int mapper_create_view(dev_t dev, u64 sectors, const struct xs_range *errors, size_t nr,
		       dev_t *view, int *fd)
{
	struct text name = text(VIEW_PREFIX "%u-%u", major(dev), minor(dev));
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name.s);
	u16 usual_flags = udev_flags;
	u64 done = 0;
	size_t i;
	int r;

	if (!task)
		return no_task(name.s);
	for (i = 0; i < nr; done = errors[i++].end) {
		add_range(task, dev, done, errors[i].start);
		add_range(task, 0, errors[i].start, errors[i].end);
	}
	add_range(task, dev, done, sectors);
	dm_task_set_ro(task);

	udev_flags |= DM_UDEV_DISABLE_SUBSYSTEM_RULES_FLAG | DM_UDEV_DISABLE_DISK_RULES_FLAG |
		      DM_UDEV_DISABLE_OTHER_RULES_FLAG;
	r = run_change(task, true, name.s, "create the mapping", NULL);
	udev_flags = usual_flags;
	if (r)
		return r;
	r = open_view(name.s, view, fd);
	return remove_at_last_close(name.s) ?: r;
}

int mapper_clear(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_CLEAR, name);

	return task ? run_change(task, false, name, "drop an unused table", NULL) : no_task(name);
}

int mapper_remove(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	if (!task)
		return no_task(name);
	dm_task_retry_remove(task);
	return run_change(task, true, name, "stop the array", NULL);
}

void mapper_make_node(const char *name)
{
	if (!udev_flags && access(text("/dev/mapper/%s", name).s, F_OK))
		dm_mknodes(name);
}

int mapper_message(const char *name, const char *message, char **reply)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);

	if (!task)
		return no_task(name);
	must(dm_task_set_sector(task, 0) && dm_task_set_message(task, message) ? task : NULL);
	return run_change(task, false, name, text("take '%s'", message).s, reply);
}

/* libdevmapper does not give out its descriptor, and poll() needs one. */
void mapper_arm(void)
{
	struct dm_ioctl arm = { .version = { DM_VERSION_MAJOR }, .data_size = sizeof(arm) };

	if (event_fd < 0 && mapper_present())
		event_fd = open(CONTROL, O_RDWR | O_CLOEXEC);
	if (event_fd >= 0 && ioctl(event_fd, DM_DEV_ARM_POLL, &arm)) {
		close(event_fd);
		event_fd = -1;
	}
}

void mapper_await(unsigned int milliseconds)
{
	struct pollfd event = { .fd = event_fd, .events = POLLIN };

	poll(&event, 1, milliseconds);
}
