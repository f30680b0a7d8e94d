/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Has arrays look for members that something else has overwritten.  An array with I/O
 * does so by itself, but an idle one leaves its disks alone.  So the occasion is a write
 * to a member, by the kernel's count, and disks that nothing writes to may sleep.
 */
#ifndef XSCTL_INSPECTION_H
#define XSCTL_INSPECTION_H

#include "../devices/devices.h"

/* Begins the inspections that are due.  They run in processes of their own, and may hang. */
void inspections_begin(const struct array *arrays, unsigned int nr);

/* Waits for them to end, for at most that long. */
void inspections_await(unsigned int seconds);

#endif
