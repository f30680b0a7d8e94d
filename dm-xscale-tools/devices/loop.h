/* SPDX-License-Identifier: GPL-2.0 */
/* What lies behind a loop device.  Nothing here prints. */
#ifndef XSCTL_LOOP_H
#define XSCTL_LOOP_H

#include <sys/types.h>

#include "../common/common.h"

struct backing {
	dev_t dev;		/* a block device, or with @inode that of a file system */
	u64 inode;		/* 0 unless it is a file */
	u64 offset;		/* bytes */
};

/* Returns false unless @dev is a loop device that is attached. */
bool loop_backing(dev_t dev, struct backing *backing);

/* The block devices that hold what is behind @dev, then 0.  The caller frees the list. */
dev_t *loop_holding_devices(dev_t dev);

#endif
