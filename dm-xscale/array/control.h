/* SPDX-License-Identifier: GPL-2.0 */
/* What the owner may ask of a running array. */
#ifndef XS_CONTROL_H
#define XS_CONTROL_H

#include "array.h"

enum xs_command_type {
	XS_CMD_GROW,
	XS_CMD_FAIL,
	XS_CMD_REMOVE,		/* a NULL device stands for the missing spares */
	XS_CMD_ADD_SPARE,
	XS_CMD_RE_ADD,
	XS_CMD_REPLACE,		/* the old device, then the new */
	XS_CMD_ADD_CHECK,
	XS_CMD_REMOVE_CHECK,	/* a NULL device stands for the missing ones */
	XS_CMD_PAUSE,
	XS_CMD_RESUME,
	XS_CMD_MIN_RATE,
	XS_CMD_MAX_RATE,
	XS_CMD_CHECK_INTERVAL,
	XS_CMD_SCRUB,
	XS_CMD_REPAIR,
	XS_CMD_TRUST_DATA,
	XS_CMD_ABORT_SCRUB,
	XS_CMD_HEARTBEAT,
	XS_CMD_ACCEPT_LOSS,
	XS_CMD_INSPECT,
	XS_CMD_LIST_DAMAGE,	/* these two are the caller's to answer */
	XS_CMD_LIST_BAD,
};

struct xs_command {
	enum xs_command_type type;
	u32 value;
	unsigned int nr_devs;
	struct xs_device *devs[XS_MAX_DISKS];
};

/* All but XS_CMD_FAIL first wait for the window in progress.  A refusal is logged. */
int xs_command(struct xs_array *array, const struct xs_command *command);

#endif
