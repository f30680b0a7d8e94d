/* SPDX-License-Identifier: GPL-2.0 */
/* Device-mapper's ioctls.  A refusal is reported with what the kernel logged. */
#ifndef XSCTL_MAPPER_H
#define XSCTL_MAPPER_H

#include "array.h"

#define DM_UUID_PREFIX	"XSCALE-"

enum mapping {
	MAPPING_ERROR,		/* reported */
	MAPPING_NONE,
	MAPPING_OTHER,		/* a device, but no array */
	MAPPING_UNSTARTED,	/* ours, without a table that has ever run */
	MAPPING_REFUSED,	/* in use, and suspended on a table that would not resume */
	MAPPING_ARRAY,
};

/* Whether the kernel has device-mapper loaded.  If not, there are no mappings. */
bool mapper_present(void);

/* Checks that this user may use device-mapper. */
int mapper_check_access(void);

/* Finds the loaded target's version.  Prints nothing. */
bool mapper_target_version(u32 version[3]);

/* For callers that udev is waiting for, and that therefore must not wait for udev. */
void mapper_no_udev_wait(void);

enum mapping mapper_read(const char *name, struct array *array);

/*
 * Calls @test for each hung or abandoned device of the array @dev, until it returns true.
 * Prints nothing, and is quick if there is none.
 */
bool mapper_any_hung(dev_t dev, bool (*test)(dev_t array, const struct array_device *hung,
					     void *context), void *context);

/* The names of all mapped devices in order, then NULL; or NULL after an error. */
char **mapper_names(void);
void mapper_free_names(char **names);

/* One line of any device's table, in sectors. */
struct segment {
	u64 start, length;
	const char *type;
	char *params;
};

/* Calls @visit for each line of the live table, if there is one.  Prints nothing. */
void mapper_each_segment(dev_t dev, void (*visit)(const struct segment *segment, void *context),
			 void *context);

/* Makes a device with a live table, or leaves nothing behind.  struct array explains @copy. */
int mapper_create(const char *name, const struct table *table, bool copy);

/*
 * Makes a read-only view of the first @sectors of @dev, in which the @nr @errors fail;
 * those are ascending and apart.  The view lasts while anything has it open, and @fd is
 * the first that does.  udev does not look into it.
 */
int mapper_create_view(dev_t dev, u64 sectors, const struct xs_range *errors, size_t nr,
		       dev_t *view, int *fd);

/*
 * Swaps in a table.  The kernel suspends and resumes within one ioctl, so the
 * device does not stay suspended if this process dies.
 */
int mapper_reload(const char *name, const struct table *table);

int mapper_clear(const char *name);
int mapper_remove(const char *name);

/* Makes /dev/mapper/@name if it is missing. */
void mapper_make_node(const char *name);

/* If @reply is not NULL, it gets a string that the caller frees. */
int mapper_message(const char *name, const char *message, char **reply);

/*
 * mapper_await() sleeps until any mapped device has raised an event since
 * mapper_arm(), a signal is caught, or the time is up.
 */
void mapper_arm(void);
void mapper_await(unsigned int milliseconds);

#endif
