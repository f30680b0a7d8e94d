/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Taking disks into an array.  All of them are checked, and held against other
 * users, before any is written.
 */
#ifndef XSCTL_INTAKE_H
#define XSCTL_INTAKE_H

#include "live.h"
#include "undo.h"

struct intake {
	unsigned int nr;
	struct disk disks[XS_MAX_DISKS];
	dev_t devs[XS_MAX_DISKS];
	bool any_size;		/* they need not hold a member */
	bool copies;		/* they may be true copies of a running array's disks */
	bool occupied;		/* some disk holds something that its owner may want */
	bool has_data;		/* some disk is not blank, but holds nothing that is known */
};

/* Checks that the names are distinct, writable block devices of a usable size. */
int intake_open(struct intake *intake, char **names, unsigned int nr);
void intake_close(struct intake *intake);

/* Claims the disks, and checks that no running array has their sectors. */
int intake_claim(struct intake *intake);

/* The same, and tells what they hold. */
int intake_check_unused(struct intake *intake);

/* The same for a locked, running array, whose superblock they must also suit. */
int intake_check_for(struct intake *intake, const struct array *array, const struct xs_super *sb);

/* Asks if a disk is occupied, and on a terminal also if one has data. */
int intake_confirm(const struct intake *intake, bool yes);

/* Erases the disks, and lets go of them.  With @undo, keeps what they lose. */
int intake_wipe(struct intake *intake, struct undo_plan *undo);

/*
 * Erases those that are not spares already, puts them in the table, and sends
 * @verb with their numbers, after that of @first unless it is 0.
 */
int intake_admit(struct intake *intake, struct array *array, const char *verb, dev_t first);

/* Tells udev that the disks have new superblocks. */
void intake_announce(const struct intake *intake);

/* Checks that @disk has small enough sectors and, unless @any_size, holds a member. */
int check_disk_suits(const struct disk *disk, const struct xs_super *sb, bool any_size);
int check_disk_size(const struct disk *disk, const struct xs_super *sb);

#endif
