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

int xs_fail_device(struct xs_device *dev);
int xs_remove_device(struct xs_device *dev);
int xs_add_spare(struct xs_device *dev);
int xs_re_add(struct xs_device *dev);
int xs_replace(struct xs_device *old, struct xs_device *new);

int xs_add_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr);

/* A NULL among @devs stands for all the check disks that are missing. */
int xs_remove_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr);

/* A spare, if some member needs one, and in @disk unless NULL, that member.  Needs no lock. */
struct xs_device *xs_spare_needed(struct xs_array *array, unsigned int *disk);

/* Makes heirs of spares, as far as members are missing. */
void xs_use_spares(struct xs_array *array);

/* Makes the heirs of a set of members, which are whole, their main devices. */
int xs_promote_heirs(struct xs_array *array, u64 disks);

/* The state of a device's entry, with a fault counted at once.  Needs no lock. */
enum xs_state xs_state_of(const struct xs_device *dev);

#endif
