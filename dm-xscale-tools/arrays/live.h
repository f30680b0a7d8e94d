/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding and changing running arrays.
 *
 * A change is made under the array's lock, and is a series of steps each of
 * which leaves a sound array.  A command that is killed leaves at worst a table
 * that was never resumed, or a device in the table that has no role.  The next
 * lock clears the first, and the next reload the second.
 */
#ifndef XSCTL_LIVE_H
#define XSCTL_LIVE_H

#include "../devices/devices.h"
#include "lock.h"

/* @name may also be the array's path under /dev/mapper. */
int live_read(const char *name, struct array *array);

/* Reads the same array again. */
int live_refresh(struct array *array);

/* Locks the array, clears what a killed command left, and reads it. */
int live_lock(const char *name, struct array *array);

/* The same, and checks that the array can take a change, which a hung disk would hold up. */
int live_lock_writable(const char *name, struct array *array);

/* As live_lock(), and gives whoever has the array open a moment to close it. */
int live_lock_closed(const char *name, struct array *array);

/* Checks that the array has not failed, and is not suspended. */
int check_running(const struct array *array);
int check_writable(const struct array *array);

/* Checks that no device in service is hung; with @any, nor one that has been failed. */
int check_not_hung(const struct array *array, bool any);

/* Reads all arrays into a list that the caller frees, also after a failure. */
int live_list(struct array **arrays, unsigned int *nr);

/* Reads the running array that has that UUID and is no copy, if there is one. */
bool live_find(const u8 *uuid, struct array *array);

/* Removes the devices that killed commands left half made.  Call it with no lock. */
void live_sweep(void);

/* Locks @name, and checks that no device has it. */
int live_reserve(const char *name);

/* Reads the newest superblock from the members.  The caller frees it. */
struct xs_super *live_super(const struct array *array);

/* Sends list_bad or list_damage.  The caller frees the ranges, which are in sectors. */
int live_ranges(const struct array *array, const char *message, struct xs_range **ranges,
		size_t *nr);

/* Says how much is in doubt, if anything is, and returns whether. */
bool live_tell_doubts(const struct array *array);

/* The functions below need the lock, and bring @array up to date. */

struct reload {
	const dev_t *add;
	unsigned int nr_add;
	const dev_t *drop;
	unsigned int nr_drop;
	bool readonly;
};

/* Also exposes the whole capacity, and lets go of dead and left-out devices. */
int live_reload(struct array *array, const struct reload *reload);

/* Whether there is space to expose or a device to let go of. */
bool live_unsettled(const struct array *array);

/* Reloads if so. */
int live_settle(struct array *array);

/* Sends @verb, followed by the devices' numbers. */
int live_message(struct array *array, const char *verb, const dev_t *devs, unsigned int nr);

#endif
