/* SPDX-License-Identifier: GPL-2.0 */
/* Waiting for background work. */
#ifndef XSCTL_FOLLOW_H
#define XSCTL_FOLLOW_H

#include "../devices/devices.h"

/*
 * Waits, with no lock, until the array has no work left or @until is true of
 * it.  Fails if the work cannot go on.  At Ctrl-C it says that the work goes
 * on, and ends the process.
 */
int progress_follow(struct array *array, bool (*until)(const struct array *array));

/* Follows all work, exposes any new space, and says how things stand. */
int progress_finish(struct array *array);

#endif
