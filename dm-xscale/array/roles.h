/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The steps by which devices take up their roles and leave them, for the roster's use.
 *
 * A device joins in steps, each of which leaves an array that assembles.  It is
 * listed, and gets a superblock that does not yet name it.  It is put in service,
 * and gets the region maps and a checkpoint.  Only then does its entry say what
 * it is.  So a crash during that last update finds it at most one count behind.
 */
#ifndef XS_ROLES_H
#define XS_ROLES_H

#include "array.h"

static inline struct xs_entry *xs_entry_of(const struct xs_device *dev)
{
	return &dev->members->sb.entries[dev->entry];
}

/* Holds off all I/O, and records any faults, so that devices can change their roles. */
int xs_begin_change(struct xs_array *array);
int xs_end_change(struct xs_array *array, const struct xs_view *view, int r);

/* Takes a device out of all use, and frees its entry. */
void xs_forget(struct xs_device *dev);

/* The entries whose devices are here. */
void xs_find_taken(struct xs_array *array, unsigned long *taken);

/* Forgets the entries of one state whose devices are not here. */
void xs_forget_missing(struct xs_array *array, enum xs_state state);
int xs_check_unused(struct xs_device *dev, u64 bytes);
int xs_check_newcomer(struct xs_device *dev);
int xs_check_distinct(struct xs_device *const *devs, unsigned int nr);
void xs_list_device(struct xs_device *dev);

/* Gives a newcomer a new identity, and an entry that is still empty. */
void xs_identify(struct xs_device *dev);
void xs_enlist(struct xs_device *dev);

/* Undoes that for a device that did not get a role after all. */
void xs_discharge(struct xs_device *dev);

/* A checkpoint must follow.  Whatever its ring holds is then behind the tail. */
void xs_put_in_service(struct xs_device *dev);
int xs_check_working(struct xs_device *dev);
void xs_give_role(struct xs_device *dev, enum xs_state state, unsigned int disk);

/* For a listed device that has the latest superblock. */
int xs_appoint(struct xs_device *dev, enum xs_state state, unsigned int disk);
int xs_bring_in(struct xs_device *dev, enum xs_state state, unsigned int disk);

#endif
