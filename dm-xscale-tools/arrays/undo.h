/* SPDX-License-Identifier: GPL-2.0 */
/* Erasing a disk so that it can be put back as it was, and putting it back. */
#ifndef XSCTL_UNDO_H
#define XSCTL_UNDO_H

#include "undo-record.h"

struct undo_plan {
	const struct xs_super *sb;	/* of the array that is about to be made, or NULL */
	const char *folder;		/* out: where records have gone, or NULL */
};

/* As disk_erase(), but first keeps what is needed to undo it, or says that it cannot. */
int undo_erase(struct undo_plan *plan, struct disk *disk, const struct contents *contents);

/* Tells the owner of the way back, if there is one. */
void undo_advise(const struct undo_plan *plan);

/* Finds the disk's record.  record_free() is due either way. */
int undo_find(struct undo_record *record, const struct disk *disk);

/* Checks that nothing but an empty array's metadata has been written to the disk since. */
int undo_check(const struct undo_record *record, struct disk *disk);

/* Whether the array has ever written more than the metadata of an empty one. */
bool array_was_used(const struct xs_super *sb);

/* Restores a claimed and checked disk.  If it is cut short, it can be done again. */
int undo_restore(struct undo_record *record, const struct disk *disk);

#endif
