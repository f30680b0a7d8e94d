/* SPDX-License-Identifier: GPL-2.0 */
/* How well a running array is, and what its owner should do.  Nothing here talks to the kernel. */
#ifndef XSCTL_HEALTH_H
#define XSCTL_HEALTH_H

#include "array.h"

enum health {
	HEALTH_GOOD,
	HEALTH_ATTENTION,
	HEALTH_FAILED,
};

enum health array_health(const struct array *array);

/* "ok" only if the health is good, and otherwise what is wrong, in a few capitals. */
struct text array_condition(const struct array *array);

/* What is wrong with an ailing device, as a phrase to follow its name. */
struct text ailment_text(const struct array_device *device);

/* What to do about that. */
struct text ailment_advice(const struct array *array, const struct array_device *device);

/* What to do about the error that has paused the work. */
struct text error_advice(const struct array *array);

/* What the owner should do now; empty if nothing. */
struct text array_next_step(const struct array *array);

#endif
