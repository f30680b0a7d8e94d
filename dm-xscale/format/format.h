/* SPDX-License-Identifier: GPL-2.0 */
/*
 * format/ is what lies on the disks, and how a set of superblocks is judged.  It is portable,
 * does no I/O and allocates nothing, so the tool builds it too and cannot disagree.
 *
 * May call: nothing
 */
#ifndef XS_FORMAT_H
#define XS_FORMAT_H

#include "census.h"
#include "encodings.h"
#include "holes.h"
#include "superblock.h"

#endif
