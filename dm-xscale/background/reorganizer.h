/* SPDX-License-Identifier: GPL-2.0 */
/* A growth, as background work.  reorganizer.c says why it is safe. */
#ifndef XS_REORGANIZER_H
#define XS_REORGANIZER_H

#include "pipeline.h"

struct xs_growth {
	struct xs_pipeline *pipeline;
	struct xs_io *io;
	struct xs_members *members;
	struct xs_super *sb;

	struct xs_view to;		/* what the window will make of the view */
	bool unmarked;			/* the last window awaits its flush and marker */
	u64 short_stretch;		/* steps of the next, if the last gave way to a request */
	u64 site;			/* where the next marker goes */
	unsigned int stripe_moves;	/* chunks, in the stripe last prepared */
	u64 moved;			/* sectors, for the status */
};

/* Does a stretch of about @bytes of each member, or ends the growth. */
int xs_grow_window(struct xs_growth *growth, u32 bytes, bool accept_loss);

/* Adds a band of @stripe to a workset, as it differs between its view and @growth->to. */
int xs_prepare_change(struct xs_workset *work, u64 stripe, struct xs_band band);

/* Adds the chunks that those steps reorganize to the missed map, if a device could come back. */
void xs_miss_steps(struct xs_growth *growth, struct xs_range steps);

#endif
