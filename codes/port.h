/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The few kernel names that portable code uses, so that the same source
 * builds in the module, the tool and the host tests.
 */
#ifndef XS_PORT_H
#define XS_PORT_H

#ifdef __KERNEL__

#include <linux/bitmap.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/limits.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/sizes.h>
#include <linux/string.h>
#include <linux/types.h>
#include <asm/byteorder.h>

#else

#include "port-user.h"

#endif

#endif
