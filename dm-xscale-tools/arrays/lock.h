/* SPDX-License-Identifier: GPL-2.0 */
/* The lock by which commands that change one array take turns. */
#ifndef XSCTL_LOCK_H
#define XSCTL_LOCK_H

#include "../common/common.h"

#define RUN_DIR		"/run/xscale"

/*
 * A process holds one lock at a time, until lock_drop() or its end.
 * lock_try() prints nothing.
 */
int lock_take(const char *name);
bool lock_try(const char *name);
void lock_drop(void);

#endif
