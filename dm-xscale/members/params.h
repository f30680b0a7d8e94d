/* SPDX-License-Identifier: GPL-2.0 */
/* What the table says, and the sizes that it leaves to the engine. */
#ifndef XS_PARAMS_H
#define XS_PARAMS_H

#include "../../codes/window-policy.h"
#include "../platform/platform.h"

/* 256 MiB.  Where a stream changes lanes, one stripe may be written in two parts. */
#define XS_DEFAULT_LANE_SHIFT	19

/* 4 MiB of the written map. */
#define XS_DEFAULT_MAP_BLOCKS	1024

struct xs_params {
	const struct xs_layout *layout;
	const struct xs_scheme *scheme;		/* or NULL */
	enum xs_consistency consistency;	/* or 0 */
	u32 chunk_size;				/* bytes */
	u32 sector_size;			/* bytes */
	u64 sectors;				/* the target's length */
	unsigned int max_disks;			/* devices, and places left for missing ones */
	char name[XS_NAME_SIZE];		/* for a new array */
	u8 uuid[XS_UUID_SIZE];			/* if @has_uuid */
	u64 least_events;			/* that the array is known to have reached */
	u64 host;				/* tells this machine from others, or 0 */
	bool has_uuid;
	bool assemble_only;			/* never create */
	bool force;				/* start although data may be damaged */
	bool holes;				/* some member has been given holes */
	bool readonly;				/* write nothing at all */

	size_t arena_bytes;			/* for a worker; the pipeline has three times it */
	u32 window_bytes;			/* of each member, at most */
	u32 map_blocks;				/* of the written map, that are cached */
	unsigned int lane_shift;		/* log2 of a run of sectors that share a lane */
};

#endif
