/* SPDX-License-Identifier: GPL-2.0 */
/*
 * arrays/ does what commands have in common: it finds, locks and reloads running
 * arrays, chooses the disks to start one from, takes disks in and gives them
 * back, and waits for background work.
 *
 * May call: output devices common
 */
#ifndef XSCTL_ARRAYS_H
#define XSCTL_ARRAYS_H

#include "aliases.h"
#include "assembly.h"
#include "candidates.h"
#include "follow.h"
#include "inspection.h"
#include "intake.h"
#include "launch.h"
#include "live.h"
#include "lock.h"
#include "rejoin.h"
#include "rescue.h"
#include "undo.h"

#endif
