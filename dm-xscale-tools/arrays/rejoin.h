/* SPDX-License-Identifier: GPL-2.0 */
/* Taking back a disk that has been away. */
#ifndef XSCTL_REJOIN_H
#define XSCTL_REJOIN_H

#include "assembly.h"
#include "live.h"

/*
 * Re-adds a disk that has appeared, if it is a failed member whose place is
 * still empty or a spare that is missing, and otherwise does nothing.  Needs the lock.
 */
int member_arrived(struct array *array, dev_t dev);

/* The same for all the spares in @pool. */
int spares_arrived(struct array *array, const struct pool *pool);

/* The same at the owner's word, so it says why if it cannot.  Needs the lock. */
int member_re_add(struct array *array, const char *name);

#endif
