/* SPDX-License-Identifier: GPL-2.0 */
/* How far background work is: a bar on a terminal, and plain lines elsewhere. */
#ifndef XSCTL_PROGRESS_H
#define XSCTL_PROGRESS_H

#include "../devices/devices.h"

/* One line.  @per_second is the share done in a second, or 0 if it is not known. */
struct text progress_line(const struct array *array, double per_second, bool bar);

/* Start with only @terminal set. */
struct meter {
	bool terminal;
	char action[WORD_SIZE];
	double time, share;	/* of the latest sample */
	double seconds, advance;	/* sums over the samples, in which old ones fade */
	double printed;
};

void meter_show(struct meter *meter, const struct array *array);
void meter_hide(const struct meter *meter);

#endif
