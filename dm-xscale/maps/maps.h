/* SPDX-License-Identifier: GPL-2.0 */
/*
 * maps/ has what the array knows about its address space: which chunks are written, which
 * regions are dirty or were missed by a member, and which sectors are lost or given up.
 *
 * May call: members platform format
 */
#ifndef XS_MAPS_H
#define XS_MAPS_H

#include "bad-list.h"
#include "lost-list.h"
#include "regions.h"
#include "written-map.h"

struct xs_maps {
	struct xs_map written;
	struct xs_regions regions;
	struct xs_bad_list bad;
	struct xs_lost_list lost;
};

void xs_maps_init(struct xs_maps *maps, struct xs_members *members);

/* Finds the first range of sectors that fail, for whatever reason, that ends after @sector. */
bool xs_losses_next(struct xs_maps *maps, u64 sector, struct xs_range *sectors);

/* Also counts those that are known only by their number.  Neither does I/O. */
u64 xs_losses_count(struct xs_maps *maps);
/* Takes blank chunks off the list of lost sectors, which may be older than their discard. */
void xs_losses_drop_blank(struct xs_maps *maps);

#endif
