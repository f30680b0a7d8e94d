// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "live.h"

#define CLOSE_TRIES	10
#define CLOSE_PAUSE_US	200000

static int no_such_array(const char *name)
{
	struct guess guess = { .typed = name };
	struct array *arrays;
	unsigned int i, nr;

	live_list(&arrays, &nr);
	for (i = 0; i < nr; i++)
		guess_consider(&guess, arrays[i].name);
	if (guess.best)
		note("no array named '%s' is running: did you mean '%s'?", name, guess.best);
	else
		note("no array named '%s' is running: 'xscalectl assemble --scan' starts arrays",
		     name);
	free(arrays);
	return EXIT_FAILURE;
}

static int is_held_up(const char *name)
{
	return fail("%s is suspended: reconnect its disks, then run 'dmsetup resume %s'", name,
		    name);
}

int live_read(const char *name, struct array *array)
{
	if (starts_with(name, "/dev/mapper/"))
		name += strlen("/dev/mapper/");

	switch (mapper_read(name, array)) {
	case MAPPING_ARRAY:
		return 0;
	case MAPPING_NONE:
		return no_such_array(name);
	case MAPPING_OTHER:
		return fail("%s is not an xscale array: 'xscalectl status' lists those", name);
	case MAPPING_UNSTARTED:
		return fail("%s has not started: run 'xscalectl assemble --scan'", name);
	case MAPPING_REFUSED:
		return is_held_up(name);
	default:
		return EXIT_FAILURE;
	}
}

int live_refresh(struct array *array)
{
	return live_read(text("%s", array->name).s, array);
}

int live_lock(const char *name, struct array *array)
{
	if (live_read(text("%s", name).s, array) || lock_take(array->name) || live_refresh(array))
		return EXIT_FAILURE;
	return array->has_inactive_table && !array->suspended ? mapper_clear(array->name) : 0;
}

/* Programs that udev runs may have the array open for a moment. */
int live_lock_closed(const char *name, struct array *array)
{
	unsigned int tries = CLOSE_TRIES;

	if (live_lock(name, array))
		return EXIT_FAILURE;
	while (array->open_count && --tries) {
		usleep(CLOSE_PAUSE_US);
		if (live_refresh(array))
			return EXIT_FAILURE;
	}
	return 0;
}

int check_running(const struct array *array)
{
	if (array_failed(array))
		return fail("%s has failed: %s", array->name, array_next_step(array).s);
	if (array->suspended)
		return fail("%s is suspended: run 'dmsetup resume %s'", array->name, array->name);
	return 0;
}

int check_writable(const struct array *array)
{
	if (array->readonly)
		return fail("%s is read-only: stop it, and assemble it without --readonly",
			    array->name);
	return 0;
}

int check_not_hung(const struct array *array, bool any)
{
	const struct array_device *hung = array_hung(array);

	if (hung && (any || device_in_service(hung)))
		return fail("%s: %s", array->name, ailment_advice(array, hung).s);
	return 0;
}

int live_lock_writable(const char *name, struct array *array)
{
	/* Whoever has the lock may be waiting for the hung disk. */
	if (live_read(text("%s", name).s, array) || check_not_hung(array, false) ||
	    live_lock(array->name, array))
		return EXIT_FAILURE;
	return check_not_hung(array, false) ?: check_running(array) ?: check_writable(array);
}

int live_list(struct array **arrays, unsigned int *nr)
{
	char **names = mapper_names(), **name;
	int r = names ? 0 : EXIT_FAILURE;

	*arrays = NULL;
	*nr = 0;
	for (name = names; name && *name; name++) {
		enum mapping found;

		*arrays = must(reallocarray(*arrays, *nr + 1, sizeof(**arrays)));
		found = mapper_read(*name, *arrays + *nr);
		if (found == MAPPING_ARRAY)
			++*nr;
		else if (found == MAPPING_ERROR)
			r = EXIT_FAILURE;
		else if (found == MAPPING_REFUSED)
			r = is_held_up(*name);
	}
	mapper_free_names(names);
	return r;
}

bool live_find(const u8 *uuid, struct array *array)
{
	struct array *arrays;
	bool found = false;
	unsigned int i, nr;

	live_list(&arrays, &nr);
	for (i = 0; i < nr && !found; i++) {
		found = !arrays[i].copy && streq(arrays[i].uuid, uuid_text(uuid).s);
		if (found)
			*array = arrays[i];
	}
	free(arrays);
	return found;
}

void live_sweep(void)
{
	char **names = mapper_names(), **name;
	struct array array;

	for (name = names; name && *name; name++) {
		if (mapper_read(*name, &array) == MAPPING_UNSTARTED && lock_try(*name) &&
		    mapper_read(*name, &array) == MAPPING_UNSTARTED)
			mapper_remove(*name);
		lock_drop();
	}
	mapper_free_names(names);
}

int live_reserve(const char *name)
{
	struct array array;

	if (lock_take(name))
		return EXIT_FAILURE;
	switch (mapper_read(name, &array)) {
	case MAPPING_NONE:
		return 0;
	case MAPPING_UNSTARTED:
		return mapper_remove(name);
	case MAPPING_REFUSED:
		return is_held_up(name);
	case MAPPING_ERROR:
		return EXIT_FAILURE;
	default:
		return fail("/dev/mapper/%s exists already: choose another name", name);
	}
}

struct xs_super *live_super(const struct array *array)
{
	struct xs_super *newest = NULL;
	unsigned int i;

	for (i = 0; i < array->nr_devices; i++) {
		const struct array_device *device = &array->devices[i];
		struct disk disk;

		if (!has_role(device, ROLE_MEMBER))
			continue;
		if (!disk_probe(&disk, device->path.s) && disk.sb &&
		    streq(uuid_text(disk.sb->array_uuid).s, array->uuid) &&
		    (!newest || disk.sb->events > newest->events)) {
			free(newest);
			newest = disk.sb;
			disk.sb = NULL;
		}
		disk_put(&disk);
	}
	if (!newest)
		note("%s: no member's superblock can be read: see 'dmesg'", array->name);
	return newest;
}

int live_ranges(const struct array *array, const char *message, struct xs_range **ranges,
		size_t *nr)
{
	char *reply, *rest;
	u64 start, sectors;

	*ranges = NULL;
	*nr = 0;
	if (mapper_message(array->name, message, &reply))
		return EXIT_FAILURE;
	/* A range takes four characters at least, but for the last. */
	*ranges = zalloc((strlen(reply) / 4 + 1) * sizeof(**ranges));
	rest = reply;
	while (parse_u64(next_word(&rest, "\n "), &start) &&
	       parse_u64(next_word(&rest, "\n "), &sectors))
		(*ranges)[(*nr)++] = (struct xs_range){ start, start + sectors };
	free(reply);
	return 0;
}

bool live_tell_doubts(const struct array *array)
{
	struct xs_range *ranges;
	u64 sectors = 0;
	size_t i, nr;

	live_ranges(array, "list_damage", &ranges, &nr);
	for (i = 0; i < nr; i++)
		sectors += ranges[i].end - ranges[i].start;
	free(ranges);
	if (nr)
		say("%s: %s may be wrong: 'xscalectl lost %s --in-doubt' says where", array->name,
		    size_text(sectors << XS_SECTOR_SHIFT).s, array->name);
	return nr;
}

static bool listed(const dev_t *devs, unsigned int nr, dev_t dev)
{
	while (nr--)
		if (devs[nr] == dev)
			return true;
	return false;
}

/* A failed device stays while it answers, so that the status can name it. */
static bool has_a_place(const struct array_device *device)
{
	return device_in_service(device) || has_role(device, ROLE_FAILED);
}

static int next_table(const struct array *array, const struct reload *reload, struct table *table)
{
	unsigned int i, lost = 0;

	*table = array->table;
	table->sectors = array->capacity;
	table->readonly |= reload->readonly;
	table->assemble = true;
	table->force = false;
	table->holes = false;
	format(table->uuid, sizeof(table->uuid), "%s", array->uuid);

	for (i = 0; i < table->nr; i++) {
		const struct array_device *device = array_find(array, table->devs[i]);

		if (has_a_place(device) && !listed(reload->drop, reload->nr_drop, device->dev) &&
		    !device_silent(device) && !disk_dead(device->dev))
			continue;
		lost += has_role(device, ROLE_MEMBER);
		table->devs[i] = 0;
	}
	if (lost > array->redundancy)
		return fail("%s: %u of its members no longer answer: reconnect them first",
			    array->name, lost);

	for (i = 0; i < reload->nr_add; i++)
		if (!listed(table->devs, table->nr, reload->add[i]) &&
		    table_add(table, reload->add[i]))
			return EXIT_FAILURE;
	while (table->nr > array->members && !table->devs[table->nr - 1])
		table->nr--;
	return 0;
}

/* A table that the target refuses at resume is live, and holds up all I/O. */
static void fall_back(const char *name, const struct table *table)
{
	struct array array;

	if (mapper_read(name, &array) == MAPPING_ERROR || !array.suspended)
		return;
	if (mapper_reload(name, table))
		is_held_up(name);
}

int live_reload(struct array *array, const struct reload *reload)
{
	struct table table;

	if (live_refresh(array) || check_running(array) || check_not_hung(array, true) ||
	    next_table(array, reload, &table))
		return EXIT_FAILURE;
	if (mapper_reload(array->name, &table)) {
		fall_back(array->name, &array->table);
		return EXIT_FAILURE;
	}
	/* An array that is in use resumes even if it then fails. */
	return live_refresh(array) ?: check_running(array);
}

/*
 * An idle array does not miss a disk by itself.  But if it cannot spare all that
 * are gone, failing some of them would put those out of date for nothing.
 */
static bool some_vanished(const struct array *array)
{
	unsigned int i, members = 0;

	for (i = 0; i < array->nr_devices; i++)
		members += array->devices[i].gone && has_role(&array->devices[i], ROLE_MEMBER);
	return array_vanished(array) && members <= array->redundancy;
}

bool live_unsettled(const struct array *array)
{
	unsigned int i;

	/*
	 * A reload would shorten the lists that a scrub is making, and a read-only array
	 * may have needed force to start.
	 */
	if (array_failed(array) || array->suspended || array->readonly ||
	    array->scrub == SCRUB_RUNNING)
		return false;
	for (i = 0; i < array->nr_devices; i++)
		if (!has_a_place(&array->devices[i]))
			return true;
	return array->table.sectors < array->capacity || some_vanished(array);
}

int live_settle(struct array *array)
{
	const struct reload nothing = {};

	return live_unsettled(array) ? live_reload(array, &nothing) : 0;
}

int live_message(struct array *array, const char *verb, const dev_t *devs, unsigned int nr)
{
	char message[WORD_SIZE * (XS_MAX_DEVICES + 1)];
	unsigned int i;

	format(message, sizeof(message), "%s", verb);
	for (i = 0; i < nr; i++)
		format(strchr(message, '\0'), WORD_SIZE, " %s", devno_text(devs[i]).s);
	return mapper_message(array->name, message, NULL) ?: live_refresh(array);
}
