/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Markers record a growth's progress without a superblock write.
 *
 * Site k is a few cells, on more members than may be lost, that step k vacated.
 * Each window that needs no journal leaves a marker with its boundary at the next
 * site.  A window is at least a step long, so that site is always free by then.
 * The marked sites form a run that starts just below the superblock's bound, and
 * assembly finds its end by binary search: Xscale's Identifying algorithm.
 */
#ifndef XS_MARKERS_H
#define XS_MARKERS_H

#include "reorganizer.h"

/*
 * Raises the bound in the superblock in memory, and voids all markers.  Commit
 * before leaving another marker.
 */
void xs_markers_restart(struct xs_growth *growth, u64 bound);

/* Whether the window that starts at the present boundary can leave a marker. */
bool xs_marker_possible(struct xs_growth *growth);

/* Durably advances the boundary.  All that the window wrote must be flushed. */
int xs_marker_leave(struct xs_growth *growth, u64 boundary);

/* Raises @boundary to the last marker's.  Returns -EUCLEAN if a later one may be unreadable. */
int xs_markers_search(struct xs_growth *growth, u64 *boundary);

#endif
