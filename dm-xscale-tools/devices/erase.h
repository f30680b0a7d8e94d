/* SPDX-License-Identifier: GPL-2.0 */
/* Writing to a claimed disk: making it blank, and putting back what was there. */
#ifndef XSCTL_ERASE_H
#define XSCTL_ERASE_H

#include "contents.h"

/* Where a stamp goes: the last block of the erased start, clear of the superblock. */
#define STAMP_SPAN	((struct span){ 60 * SZ_1K, XS_BLOCK })

/* What is erased at the start or the end, whatever it holds. */
struct span disk_end(const struct disk *disk, unsigned int end);

/*
 * Durably erases both ends, and the magic of each of @contents.  Unless it is
 * NULL, the block @stamp is written before anything else, and stays.
 */
int disk_erase(struct disk *disk, const struct contents *contents, const void *stamp);

/* Durably writes @buf, or zeros if that is NULL. */
int disk_write(const struct disk *disk, struct span span, const void *buf);

/* Has the kernel read the partition table again.  Prints nothing. */
bool disk_reread_partitions(const struct disk *disk);

#endif
