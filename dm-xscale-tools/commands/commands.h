/* SPDX-License-Identifier: GPL-2.0 */
/*
 * commands/ has a file for each command, or each few that belong together.  A
 * command reads its arguments, has the folders below do the work, and says how
 * it went.  No command calls another.
 *
 * A new one defines a struct command, and is named here, in main.c's table and
 * in xscalectl.8.  Help and completion follow from that.
 *
 * May call: arrays output planner devices common
 */
#ifndef XSCTL_COMMANDS_H
#define XSCTL_COMMANDS_H

#include "../arrays/arrays.h"
#include "../common/common.h"
#include "../devices/devices.h"
#include "../output/output.h"
#include "../planner/planner.h"

extern const struct command add_disks_command, add_spare_command, assemble_command,
	create_command, examine_command, fail_command, monitor_command, pause_command,
	plan_command, re_add_command, remove_command, replace_command, resume_command,
	scrub_command, set_command, status_command, stop_command, table_command, undo_command,
	wait_command, wipe_command, add_check_disks_command, remove_check_disks_command,
	lost_command, accept_loss_command;

#endif
