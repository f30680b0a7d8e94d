/* SPDX-License-Identifier: GPL-2.0 */
/* A running array, as its table and status lines show it.  Nothing here talks to the kernel. */
#ifndef XSCTL_ARRAY_H
#define XSCTL_ARRAY_H

#include "table.h"

#define DM_NAME_SIZE	128
#define NR_ROUTES	3

/* The ways that a read can take while there are check disks. */
extern const char *const route_names[NR_ROUTES];

/*
 * The words of the status line.  A later module may have more, so each is also
 * kept as it came, to be shown.
 */
enum role {
	ROLE_MEMBER,
	ROLE_REBUILDING,
	ROLE_SPARE,
	ROLE_CHECK,
	ROLE_FAILED,
	ROLE_OTHER,		/* left out; the word says why */
};

enum state {
	STATE_OK,
	STATE_DEGRADED,
	STATE_FAILED,
	STATE_OTHER,
};

enum action {
	ACTION_IDLE,
	ACTION_RESYNC,
	ACTION_GROW,
	ACTION_OTHER,
};

enum work_error {
	ERROR_NONE,
	ERROR_BAD_LIST_FULL,
	ERROR_PATH,
	ERROR_IO,
	ERROR_OTHER,
};

enum scrub {
	SCRUB_NONE,
	SCRUB_RUNNING,
	SCRUB_DONE,
	SCRUB_OTHER,
};

enum ailment {
	AILMENT_NONE,
	AILMENT_HUNG,
	AILMENT_UNREADABLE,
	AILMENT_SLOW,
	AILMENT_ERRORS,
	AILMENT_UNWRITABLE,
	AILMENT_ABANDONED,	/* failed, with requests that nobody waits for */
	AILMENT_OTHER,
};

struct array_device {
	dev_t dev;
	struct text path;
	enum role role;
	char role_word[WORD_SIZE];
	enum ailment ailment;
	char ailment_word[WORD_SIZE];	/* empty if none */
	int member;			/* or -1 */
	bool gone;			/* from the system, which an idle array cannot know */
	u64 read_errors;
	u64 wrong;
};

struct array {
	char name[DM_NAME_SIZE];	/* of the mapped device */
	dev_t dev;
	bool managed;			/* xscalectl started it, not dmsetup */
	bool copy;			/* it started it beside an array of the same UUID */
	bool suspended;
	bool has_inactive_table;
	unsigned int open_count;
	struct table table;

	/* The status line; dm-xscale.rst explains each field. */
	unsigned int members;
	char health[XS_MAX_DISKS + 1];
	enum state state;
	char state_word[WORD_SIZE];
	enum action action;
	char action_word[WORD_SIZE];
	u64 done, total;
	u64 capacity;
	char uuid[UUID_TEXT_SIZE];
	char scaling[WORD_SIZE];
	char consistency[WORD_SIZE];
	unsigned int generations;
	u8 history[XS_MAX_GENERATIONS];
	u64 redundancy;
	bool growing;
	u64 boundary, steps;
	u64 paused, readonly;
	enum work_error error;
	char error_word[WORD_SIZE];	/* empty if none */
	u64 min_rate, max_rate;
	u64 moved, rebuilt;
	enum scrub scrub;
	char scrub_word[WORD_SIZE];
	u64 scrub_date;
	u64 mismatches, repaired, bad_sectors, bad_unlisted;
	u64 heartbeat, missing_spares;
	u64 check_disks, check_interval, check_zones, diverted;
	struct {
		u64 reads, us;
	} routes[NR_ROUTES];
	unsigned int nr_devices;
	struct array_device devices[XS_MAX_DEVICES];
};

/* Fills in the status, with major:minor for paths.  Prints nothing. */
bool array_parse_status(struct array *array, const char *status);

/* These return NULL if there is none. */
const struct array_device *array_find(const struct array *array, dev_t dev);
const struct array_device *array_member(const struct array *array, unsigned int member,
					enum role role);

unsigned int array_count_role(const struct array *array, enum role role);

/* A member, in sync or not, a spare or a check disk. */
bool device_in_service(const struct array_device *device);

static inline bool has_role(const struct array_device *device, enum role role)
{
	return device && device->role == role;
}

/* Whether a read of it would wait. */
static inline bool device_silent(const struct array_device *device)
{
	return device->ailment == AILMENT_HUNG || device->ailment == AILMENT_ABANDONED;
}

/* A device that is in service and gone, or NULL. */
const struct array_device *array_vanished(const struct array *array);

/* The device in service with the most pressing ailment, or NULL. */
const struct array_device *array_ailing(const struct array *array);

/* A device that is hung, and one in service before one that has been failed; or NULL. */
const struct array_device *array_hung(const struct array *array);

/* How many members have that letter in the health field. */
unsigned int array_count(const struct array *array, char letter);

static inline bool array_failed(const struct array *array)
{
	return array->state == STATE_FAILED;
}

static inline bool array_degraded(const struct array *array)
{
	return array->state == STATE_DEGRADED;
}

static inline bool array_busy(const struct array *array)
{
	return array->action != ACTION_IDLE;
}

/* What the latest scrub found and did not mend. */
static inline u64 array_unmended(const struct array *array)
{
	return array->mismatches - min(array->repaired, array->mismatches);
}

/* The action's progress, from 0 to 1. */
double array_progress(const struct array *array);

/* "growth" for "grow"; the other actions are nouns already. */
const char *array_work(const struct array *array);

#endif
