/* SPDX-License-Identifier: GPL-2.0 */
/*
 * common/ has what every part of the tool needs: messages, the command line, and
 * values as people type them.  It knows nothing of devices.
 *
 * Unless its header says otherwise, a function of the tool that returns int
 * gives 0, or prints the cause and gives EXIT_FAILURE.
 *
 * May call: nothing
 */
#ifndef XSCTL_COMMON_H
#define XSCTL_COMMON_H

#include "checksums.h"
#include "cli.h"
#include "config.h"
#include "mapfile.h"
#include "parse.h"
#include "util.h"

#endif
