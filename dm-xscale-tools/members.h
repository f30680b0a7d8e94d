/* SPDX-License-Identifier: GPL-2.0 */
/* Taking back a disk that has been away. */
#ifndef XSCTL_MEMBERS_H
#define XSCTL_MEMBERS_H

#include "live.h"

/*
 * Re-adds a disk that has appeared, if it is a failed member whose place is
 * still empty, and otherwise does nothing.  Needs the lock.
 */
int member_arrived(struct array *array, dev_t dev);

#endif
