/* SPDX-License-Identifier: GPL-2.0 */
/* What has happened to an array between two looks at it, and telling its owner. */
#ifndef XSCTL_EVENTS_H
#define XSCTL_EVENTS_H

#include "../devices/devices.h"

struct event {
	const char *name;
	const struct array *array;
	const char *device;		/* or empty */
	struct text message;
};

/*
 * Logs each change, and runs the program @alert, unless that is empty, for those
 * that matter.  @before is NULL for a new array, and @after for one that is gone.
 * Fails if an alert does.
 */
int events_report(const struct array *before, const struct array *after, const char *alert);

/* Runs @alert, with no shell, and waits for it for a minute at most. */
int event_alert(const struct event *event, const char *alert);

#endif
