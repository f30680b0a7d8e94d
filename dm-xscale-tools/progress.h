/* SPDX-License-Identifier: GPL-2.0 */
/* Following background work: a bar on a terminal, and plain lines elsewhere. */
#ifndef XSCTL_PROGRESS_H
#define XSCTL_PROGRESS_H

#include "array.h"

/*
 * Waits, with no lock, until the array has no work left or @until is true of
 * it.  Fails if the work cannot go on.  At Ctrl-C it says that the work goes
 * on, and ends the process.
 */
int progress_follow(struct array *array, bool (*until)(const struct array *array));

/* Follows all work, exposes any new space, and says how things stand. */
int progress_finish(struct array *array);

/* One line.  @per_second is the share done in a second, or 0 if it is not known. */
struct text progress_line(const struct array *array, double per_second, bool bar);

#endif
