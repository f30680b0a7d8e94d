// SPDX-License-Identifier: GPL-2.0
#include "array.h"
#include "sysfs.h"

const char *const route_names[NR_ROUTES] = { "member", "check", "read_ahead" };

static const char *const role_words[ROLE_OTHER] = {
	[ROLE_MEMBER] = "member", [ROLE_REBUILDING] = "rebuilding", [ROLE_SPARE] = "spare",
	[ROLE_CHECK] = "check", [ROLE_FAILED] = "failed",
};

static const char *const state_words[STATE_OTHER] = {
	[STATE_OK] = "ok", [STATE_DEGRADED] = "degraded", [STATE_FAILED] = "failed",
};

static const char *const action_words[ACTION_OTHER] = {
	[ACTION_IDLE] = "idle", [ACTION_RESYNC] = "resync", [ACTION_GROW] = "grow",
};

static const char *const error_words[ERROR_OTHER] = {
	[ERROR_NONE] = "", [ERROR_BAD_LIST_FULL] = "bad_list_full", [ERROR_PATH] = "path",
	[ERROR_IO] = "io",
};

static const char *const ailment_words[AILMENT_OTHER] = {
	[AILMENT_NONE] = "", [AILMENT_HUNG] = "hung", [AILMENT_UNREADABLE] = "unreadable",
	[AILMENT_SLOW] = "slow", [AILMENT_ERRORS] = "errors", [AILMENT_UNWRITABLE] = "unwritable",
	[AILMENT_ABANDONED] = "abandoned",
};

static const char *const scrub_words[SCRUB_OTHER] = {
	[SCRUB_NONE] = "none", [SCRUB_RUNNING] = "running", [SCRUB_DONE] = "done",
};

/* The place of @word among the @nr @words, or else @nr. */
static unsigned int look_up(const char *word, const char *const *words, unsigned int nr)
{
	unsigned int i;

	for (i = 0; i < nr && !streq(word, words[i]); i++)
		;
	return i;
}

static bool parse_fraction(char *s, u64 *done, u64 *total)
{
	return parse_u64(next_word(&s, "/"), done) && parse_u64(s, total);
}

static bool parse_history(struct array *array, char *s)
{
	u64 disks;

	for (array->generations = 0; *s; array->generations++) {
		if (array->generations == XS_MAX_GENERATIONS ||
		    !parse_u64(next_word(&s, ","), &disks) || disks > XS_MAX_DISKS)
			return false;
		array->history[array->generations] = disks;
	}
	return true;
}

static bool parse_device(struct array *array, char *s)
{
	struct array_device *device = &array->devices[array->nr_devices];
	const char *word;
	u64 member;

	if (array->nr_devices == XS_MAX_DEVICES || !parse_devno(next_word(&s, ","), &device->dev))
		return false;
	device->path = devno_text(device->dev);
	format(device->role_word, sizeof(device->role_word), "%s", next_word(&s, ","));
	device->role = look_up(device->role_word, role_words, ROLE_OTHER);

	word = next_word(&s, ",");
	if (streq(word, "-"))
		device->member = -1;
	else if (parse_u64(word, &member) && member < array->members)
		device->member = member;
	else
		return false;

	array->nr_devices++;
	return parse_u64(next_word(&s, ","), &device->read_errors) &&
	       parse_u64(next_word(&s, ","), &device->wrong);
}

static bool parse_ailment(struct array *array, char *s)
{
	struct array_device *device;
	dev_t dev;

	if (!parse_devno(next_word(&s, ","), &dev))
		return false;
	for (device = array->devices; device < array->devices + array->nr_devices; device++) {
		if (device->dev != dev)
			continue;
		format(device->ailment_word, WORD_SIZE, "%s", next_word(&s, ","));
		device->ailment = look_up(device->ailment_word, ailment_words, AILMENT_OTHER);
	}
	return true;
}

/* Ailments may come before their devices, so they take a pass of their own. */
static bool parse_ailments(struct array *array, char *rest)
{
	while (*rest) {
		char *value = next_word(&rest, " ");

		if (streq(next_word(&value, "="), "ailing") && !parse_ailment(array, value))
			return false;
	}
	return true;
}

static bool parse_key(struct array *array, char *value)
{
	const struct {
		const char *key;
		u64 *number;
		char *word;
		size_t size;
	} fields[] = {
		{ "uuid", .word = array->uuid, sizeof(array->uuid) },
		{ "scaling", .word = array->scaling, sizeof(array->scaling) },
		{ "consistency", .word = array->consistency, sizeof(array->consistency) },
		{ "error", .word = array->error_word, sizeof(array->error_word) },
		{ "scrub", .word = array->scrub_word, sizeof(array->scrub_word) },
		{ "redundancy", .number = &array->redundancy },
		{ "paused", .number = &array->paused },
		{ "readonly", .number = &array->readonly },
		{ "min_rate", .number = &array->min_rate },
		{ "max_rate", .number = &array->max_rate },
		{ "moved", .number = &array->moved },
		{ "rebuilt", .number = &array->rebuilt },
		{ "mismatches", .number = &array->mismatches },
		{ "repaired", .number = &array->repaired },
		{ "bad_sectors", .number = &array->bad_sectors },
		{ "bad_unlisted", .number = &array->bad_unlisted },
		{ "scrub_date", .number = &array->scrub_date },
		{ "heartbeat", .number = &array->heartbeat },
		{ "missing_spares", .number = &array->missing_spares },
		{ "check_disks", .number = &array->check_disks },
		{ "check_interval", .number = &array->check_interval },
		{ "check_zones", .number = &array->check_zones },
		{ "diverted", .number = &array->diverted },
	};
	const char *key = next_word(&value, "=");
	unsigned int i;

	if (streq(value, "-"))
		return true;
	if (streq(key, "dev"))
		return parse_device(array, value);
	if (streq(key, "history"))
		return parse_history(array, value);
	if (streq(key, "growth")) {
		array->growing = true;
		return parse_fraction(value, &array->boundary, &array->steps);
	}
	for (i = 0; i < NR_ROUTES; i++)
		if (streq(key, text("by_%s", route_names[i]).s))
			return parse_u64(next_word(&value, ","), &array->routes[i].reads) &&
			       parse_u64(value, &array->routes[i].us);
	for (i = 0; i < ARRAY_SIZE(fields); i++) {
		if (!streq(key, fields[i].key))
			continue;
		if (fields[i].number)
			return parse_u64(value, fields[i].number);
		format(fields[i].word, fields[i].size, "%s", value);
	}
	return true;
}

static bool parse_words(struct array *array, char *rest)
{
	const char *health;
	u64 members;

	next_word(&rest, " ");
	if (!parse_u64(next_word(&rest, " "), &members) || members > XS_MAX_DISKS)
		return false;
	health = next_word(&rest, " ");
	if (strlen(health) != members)
		return false;
	array->members = members;
	format(array->health, sizeof(array->health), "%s", health);
	format(array->state_word, sizeof(array->state_word), "%s", next_word(&rest, " "));
	format(array->action_word, sizeof(array->action_word), "%s", next_word(&rest, " "));
	if (!parse_fraction(next_word(&rest, " "), &array->done, &array->total) ||
	    !parse_u64(next_word(&rest, " "), &array->capacity))
		return false;

	while (*rest)
		if (!parse_key(array, next_word(&rest, " ")))
			return false;

	array->state = look_up(array->state_word, state_words, STATE_OTHER);
	array->action = look_up(array->action_word, action_words, ACTION_OTHER);
	array->error = look_up(array->error_word, error_words, ERROR_OTHER);
	array->scrub = look_up(array->scrub_word, scrub_words, SCRUB_OTHER);
	return true;
}

bool array_parse_status(struct array *array, const char *status)
{
	char *copy = must(strdup(status));
	bool ok = parse_words(array, copy);

	memcpy(copy, status, strlen(status));
	ok = ok && parse_ailments(array, copy);
	free(copy);
	return ok;
}

const struct array_device *array_find(const struct array *array, dev_t dev)
{
	unsigned int i;

	for (i = 0; i < array->nr_devices; i++)
		if (array->devices[i].dev == dev)
			return &array->devices[i];
	return NULL;
}

const struct array_device *array_member(const struct array *array, unsigned int member,
					enum role role)
{
	unsigned int i;

	for (i = 0; i < array->nr_devices; i++)
		if (array->devices[i].member == (int)member && has_role(&array->devices[i], role))
			return &array->devices[i];
	return NULL;
}

unsigned int array_count_role(const struct array *array, enum role role)
{
	unsigned int i, nr = 0;

	for (i = 0; i < array->nr_devices; i++)
		nr += has_role(&array->devices[i], role);
	return nr;
}

bool device_in_service(const struct array_device *device)
{
	return has_role(device, ROLE_MEMBER) || has_role(device, ROLE_REBUILDING) ||
	       has_role(device, ROLE_SPARE) || has_role(device, ROLE_CHECK);
}

const struct array_device *array_vanished(const struct array *array)
{
	unsigned int i;

	for (i = 0; i < array->nr_devices; i++)
		if (array->devices[i].gone && device_in_service(&array->devices[i]))
			return &array->devices[i];
	return NULL;
}

const struct array_device *array_ailing(const struct array *array)
{
	const struct array_device *device, *worst = NULL;

	for (device = array->devices; device < array->devices + array->nr_devices; device++)
		if (device->ailment && device_in_service(device) &&
		    (!worst || device->ailment < worst->ailment))
			worst = device;
	return worst;
}

const struct array_device *array_hung(const struct array *array)
{
	const struct array_device *device, *hung = NULL;

	for (device = array->devices; device < array->devices + array->nr_devices; device++)
		if (device->ailment == AILMENT_HUNG && !device_in_service(hung))
			hung = device;
	return hung;
}

unsigned int array_count(const struct array *array, char letter)
{
	unsigned int i, nr = 0;

	for (i = 0; i < array->members; i++)
		nr += array->health[i] == letter;
	return nr;
}

double array_progress(const struct array *array)
{
	return array->total ? (double)min(array->done, array->total) / array->total : 0;
}

const char *array_work(const struct array *array)
{
	return array->action == ACTION_GROW ? "growth" : array->action_word;
}
