/* SPDX-License-Identifier: GPL-2.0 */
/* What tells this machine from others that can reach the same disks. */
#ifndef XSCTL_HOST_H
#define XSCTL_HOST_H

#include "../common/common.h"

/* The same in every boot, and in the initramfs; or 0 if there is nothing to go by. */
u64 host_id(void);

#endif
