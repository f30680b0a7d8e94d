/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Blocks of a device that lie elsewhere than in their place.
 *
 * A remap moves a block that cannot be written into the device's margin.  It is
 * listed in that device's own superblock, and like a fault it must be recorded before
 * anything relies on the write.
 *
 * A read-only array cannot replay a block, so an overlay reads it from the ring.
 */
#ifndef XS_REDIRECTS_H
#define XS_REDIRECTS_H

#include "../platform/platform.h"

struct xs_device;

struct xs_overlay_block {
	u64 home;
	u32 position;		/* in the ring */
	u32 order;		/* in which they were added */
};

struct xs_overlay {
	struct xs_overlay_block *blocks;	/* by home, once it is open */
	u32 added;
	u32 nr;					/* in effect */
};

/* Where @block lies.  Cuts @blocks down to those that follow it there. */
u64 xs_redirect(struct xs_device *dev, u64 block, u32 *blocks);

/* Whether there is room for @block, and where; then the same to put it there. */
bool xs_remap_place(struct xs_device *dev, u64 block, u64 *place);
void xs_remap_add(struct xs_device *dev, u64 block);

int xs_overlay_add(struct xs_device *dev, u64 home, u32 position);

/* Puts the overlay into effect; the last position added for a block counts. */
void xs_overlay_open(struct xs_device *dev);
void xs_overlay_free(struct xs_device *dev);

#endif
