/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Changes to who is who in a running array.  All need a writable array that has not
 * failed.  A refusal is logged, and changes nothing.
 */
#ifndef XS_ROSTER_H
#define XS_ROSTER_H

#include "array.h"

/* Returns once the growth has durably begun. */
int xs_grow(struct xs_array *array, struct xs_device *const *devs, unsigned int nr);

/* Must not have the control lock, whose holder may be waiting for that very device. */
int xs_fail_device(struct xs_device *dev);

int xs_remove_device(struct xs_device *dev);
int xs_remove_missing_spares(struct xs_array *array);
int xs_add_spare(struct xs_device *dev);
int xs_re_add(struct xs_device *dev);
int xs_replace(struct xs_device *old, struct xs_device *new);

int xs_add_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr);

/* A NULL among @devs stands for all the check disks that are missing. */
int xs_remove_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr);

/* Needs no lock. */
unsigned int xs_missing_spares(struct xs_array *array);

/* For assembly: the devices that are behind have caught up, and are in sync. */
int xs_reinstate(struct xs_array *array);

/*
 * Makes replacements of spares, as far as members are missing; with none missing, for a
 * worn-out one.
 */
void xs_use_spares(struct xs_array *array);

/* Makes the replacements of a set of members, which are whole, their main devices. */
int xs_promote_replacements(struct xs_array *array, u64 disks);

#endif
