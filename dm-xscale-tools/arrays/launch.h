/* SPDX-License-Identifier: GPL-2.0 */
/* Starts an array from the table that assembly.c has chosen. */
#ifndef XSCTL_LAUNCH_H
#define XSCTL_LAUNCH_H

#include "assembly.h"

struct launch {
	const struct pool *pool;
	const u8 *uuid;
	const struct assembly_rules *rules;
	const char *name;
	bool copy;		/* of an array that is running */
	struct table table;
};

/* Checks what the labels cannot tell of rescued copies.  Writes nothing. */
int launch_check(const struct launch *launch);

/* After that, and with the name locked: asks if need be, readies the disks, and starts it. */
int launch_array(struct launch *launch);

#endif
