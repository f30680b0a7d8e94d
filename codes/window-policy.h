/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where the windows of a growth end.  The reorganizer follows this policy, and the
 * planner asks it in order to count what the reorganizer will do.
 *
 * None of it is on-disk format: a growth is correct wherever its windows end.
 */
#ifndef XS_WINDOW_POLICY_H
#define XS_WINDOW_POLICY_H

#include "layout.h"

#define XS_DEFAULT_ARENA	(6 * SZ_1M)	/* a worker's memory */
#define XS_DEFAULT_WINDOW	(32 * SZ_1M)	/* of each member */

/*
 * Returns the best end for a window of about @steps in the growth to @gen.  Ending
 * between two old stripes saves rewriting one's parity, and the window may shrink
 * to one step or double for that.
 */
u64 xs_window_round_off(const struct xs_geometry *geo, unsigned int gen, struct xs_range steps);

/*
 * Whether the window that began at @from should end at @step rather than take it in.
 * @can_log says whether there is room to log all that one more step may overwrite.
 */
bool xs_window_better_stop(const struct xs_view *from, u64 step, bool can_log);

#endif
