/* SPDX-License-Identifier: GPL-2.0 */
#ifndef XS_REBUILD_H
#define XS_REBUILD_H

#include "pipeline.h"

/* Sets of members are bit masks. */
struct xs_rebuild {
	struct xs_pipeline *pipeline;
	struct xs_io *io;
	struct xs_members *members;
	struct xs_super *sb;

	struct xs_map_mending map;	/* how much of the written map the replacements have */
	u64 replacements;			/* the members that this window rebuilds */
	bool partial;			/* they need only the missed regions */
	u64 whole;			/* those that are done, for the roster to promote */
	u64 rebuilt;			/* sectors, for the status */
};

/* Does one window of about @bytes of each member, or finds the replacements whole. */
int xs_rebuild_window(struct xs_rebuild *rebuild, u32 bytes, bool accept_loss);

#endif
