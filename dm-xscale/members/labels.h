/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What marks a device as a member: its two superblocks, and the guards beside its
 * data.  Updates of the superblock record the faults.  Only a device that is being
 * taken in gets its guards written, so they bear witness to a stray write for good.
 */
#ifndef XS_LABELS_H
#define XS_LABELS_H

#include "members.h"

#define XS_INSPECTION_MS	60000	/* while there is I/O */

/* Another host is taken for dead after so many heartbeats have not come. */
#define XS_MISSED_HEARTBEATS	4

/* Records the faults so far.  Returns -EIO if the array has failed. */
int xs_record_faults(struct xs_members *members);

/* Finds out which devices have gone, with a harmless write to each, and records the faults. */
int xs_probe(struct xs_members *members);

/* After a read error, finds out whether @dev can be read at all, and if not, probes. */
void xs_probe_reads(struct xs_device *dev, void *block);

/* Does that if a read has failed, and its device is not yet in the set @probed. */
void xs_probe_after(const struct xs_transfer *xfer, void *block, unsigned long *probed);

/* Writes the superblock to all listed devices, and records the faults. */
int xs_super_commit(struct xs_members *members);

/* The same, for a caller without the super_lock. */
int xs_super_update(struct xs_members *members);

/* Call before writing.  If another host may soon take us for dead, this beats first. */
void xs_await_heartbeat(struct xs_members *members);

/*
 * Writes the superblock as it was found, to finish an update that a crash cut
 * short.  Without this, each crash could leave a device one more count behind.
 */
void xs_super_level(struct xs_members *members);

/* Whether guard @side, 0 or 1, has been overwritten.  Borrows @dev->super_buf. */
bool xs_guard_wiped(struct xs_device *dev, unsigned int side);

/* The same for either guard. */
bool xs_guards_wiped(struct xs_device *dev);

/* Writes both guards of a device. */
void xs_guards_write(struct xs_device *dev);

/*
 * Reads the labels of the running array.  A device whose guard has been overwritten is
 * faulty, and the array fails if another host has taken it.  Restores a superblock.
 */
int xs_labels_inspect(struct xs_members *members);

/* Inspects, and gives the heartbeat, when due.  Returns in how many ms to call it again. */
unsigned int xs_labels_run(struct xs_members *members);

#endif
