/* SPDX-License-Identifier: GPL-2.0 */
/*
 * devices/ is the system's block devices: disks and what they hold, how they
 * lie on one another, the module, and device-mapper with its table and status
 * lines.  It takes no lock, and does not decide what becomes of an array.
 *
 * May call: common
 */
#ifndef XSCTL_DEVICES_H
#define XSCTL_DEVICES_H

#include "array.h"
#include "contents.h"
#include "disk.h"
#include "erase.h"
#include "health.h"
#include "host.h"
#include "mapper.h"
#include "module.h"
#include "stack.h"
#include "sysfs.h"
#include "table.h"

#endif
