/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How devices lie on one another: as partitions, loop devices, mappings and files.
 * Nothing here reads a device's data, or prints.
 */
#ifndef XSCTL_STACK_H
#define XSCTL_STACK_H

#include <sys/types.h>

#include "../common/common.h"

/* Whether @upper is @lower, or keeps its data there by way of any devices and files. */
bool stack_rests_on(dev_t upper, dev_t lower);

/* Whether the two share any sectors.  An array does not count as sharing its members'. */
bool stack_overlap(dev_t a, dev_t b);

/* Finds a disk of a running array that is not @dev but overlaps it; or returns 0. */
dev_t stack_find_member(dev_t dev, dev_t *array);

/* Whether a read of @dev would wait for a device that a running array finds hung. */
bool stack_hung(dev_t dev);

#endif
