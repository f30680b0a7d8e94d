/* SPDX-License-Identifier: GPL-2.0 */
/* Telling a running array's disk under another name from a copy of it. */
#ifndef XSCTL_ALIASES_H
#define XSCTL_ALIASES_H

#include "live.h"

/* Checks that @disk shares no sectors with another device that a running array holds. */
int check_no_overlap(const struct disk *disk);

/* The same, and that @array does not hold @disk itself, at any depth. */
int check_apart_from(const struct disk *disk, const struct array *array);

enum likeness {
	LIKENESS_NONE,		/* no disk of a running array, or a true copy of one */
	LIKENESS_SAME,		/* a second path to one */
	LIKENESS_UNSURE,
};

/*
 * Goes by the label, for paths that the kernel does not know to be one disk, as
 * through two controllers.  If need be, has the array write its labels, to see
 * whether this one follows.  Fills in @array unless the answer is LIKENESS_NONE.
 */
enum likeness disk_likeness(struct disk *disk, struct array *array);

/* Says why a disk of that likeness is refused, and fails. */
int refuse_likeness(const struct disk *disk, const struct array *array, enum likeness likeness);

#endif
