/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Changes to who is who in a running array.  All need the control lock and a
 * writable array that has not failed.  A refusal is logged, and changes nothing.
 */
#ifndef XS_ROSTER_H
#define XS_ROSTER_H

#include "members.h"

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

/* Whether some member is missing that a spare could replace.  These two need no lock. */
bool xs_spare_needed(struct xs_array *array);
unsigned int xs_missing_spares(struct xs_array *array);

/* For assembly: the devices that are behind have caught up, and are in sync. */
int xs_reinstate(struct xs_array *array);

/* Makes heirs of spares, as far as members are missing; with none missing, for a worn-out one. */
void xs_use_spares(struct xs_array *array);

/* Makes the heirs of a set of members, which are whole, their main devices. */
int xs_promote_heirs(struct xs_array *array, u64 disks);

/* The state of a device's entry, with a fault counted at once.  Needs no lock. */
enum xs_state xs_state_of(const struct xs_device *dev);

#endif
