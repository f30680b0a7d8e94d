/* SPDX-License-Identifier: GPL-2.0 */
/* What the kernel tells about block devices without any I/O to them. */
#ifndef XSCTL_SYSFS_H
#define XSCTL_SYSFS_H

#include <sys/types.h>

#include "../common/common.h"

/* The first line of an attribute; empty if there is none. */
struct text sysfs_read(dev_t dev, const char *attribute);

/* The same as a number; 0 if there is none. */
u64 sysfs_number(dev_t dev, const char *attribute);

/* "major:minor" */
struct text devno_text(dev_t dev);

/* The device's usual path, or "major:minor" if it has none. */
struct text sysfs_path(dev_t dev);

/* Whether the device has left the system, or has lost its medium. */
bool sysfs_gone(dev_t dev);

/* Whether no hardware is its own, as with a loop or a mapped device. */
bool sysfs_virtual(dev_t dev);

/* The disk that holds partition @dev, or else @dev. */
dev_t sysfs_disk(dev_t dev);

/* These return a list that ends with 0, which the caller frees. */
dev_t *sysfs_all(void);
dev_t *sysfs_partitions(dev_t disk);
dev_t *sysfs_slaves(dev_t dev);
dev_t *sysfs_mapped(void);
dev_t *sysfs_btrfs_peers(dev_t dev);	/* of a mounted file system, with @dev itself */

/* A device that is stacked on @dev, or 0. */
dev_t sysfs_holder(dev_t dev);

/* How many sectors have been written or discarded since the device appeared. */
u64 sysfs_sectors_changed(dev_t dev);

/* Differs from one boot to the next. */
struct text sysfs_boot_id(void);

/* Who uses a busy device and how to free it, as a phrase to follow its name. */
struct text sysfs_why_busy(dev_t dev);

/* Has udev look at the device again. */
void sysfs_announce(dev_t dev);

#endif
