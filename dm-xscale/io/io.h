/* SPDX-License-Identifier: GPL-2.0 */
/*
 * io/ serves the array's reads and writes, and has what background work shares with them:
 * stripes, worksets, fetching around lost cells, and mending.
 *
 * May call: journal maps members platform format
 */
#ifndef XS_IO_H
#define XS_IO_H

#include "mend.h"
#include "request.h"

struct xs_io {
	struct xs_members *members;
	struct xs_super *sb;
	struct xs_maps *maps;
	struct xs_journal *journal;

	struct xs_queue queue;		/* requests, and the workers that serve them */
	struct xs_mend mend;		/* the one mender */
	bool saw_io;			/* since background work last looked */
	u64 holes_made;			/* under the super_lock */
};

void xs_io_init(struct xs_io *io, struct xs_journal *journal, struct xs_maps *maps);

static inline unsigned int xs_lane_at(const struct xs_io *io, u64 sector)
{
	return sector >> io->members->params.lane_shift & (XS_LANES - 1);
}

/* Tells background work that the array is in use. */
static inline void xs_note_io(struct xs_io *io)
{
	if (!READ_ONCE(io->saw_io))
		WRITE_ONCE(io->saw_io, true);
}

#endif
