// SPDX-License-Identifier: GPL-2.0

#include "window-policy.h"

static bool straddles_at(const struct xs_geometry *geo, unsigned int gen, u64 boundary)
{
	struct xs_view view = { geo, gen, boundary };

	return xs_straddles(&view);
}

u64 xs_window_round_off(const struct xs_geometry *geo, unsigned int gen, struct xs_range steps)
{
	u64 distance, length = steps.end - steps.start, last = geo->gen[gen].steps;

	for (distance = 0; distance <= min_t(u64, length, XS_MAX_DISKS); distance++) {
		if (distance < length && !straddles_at(geo, gen, steps.end - distance))
			return steps.end - distance;
		if (steps.end + distance <= last && !straddles_at(geo, gen, steps.end + distance))
			return steps.end + distance;
	}
	return steps.end;
}

static u64 next_new_stripe(const struct xs_view *view)
{
	struct xs_range old, new;

	xs_live_stripes(view, &old, &new);
	return new.end;
}

bool xs_window_better_stop(const struct xs_view *from, u64 step, bool can_log)
{
	struct xs_view here = { from->geo, from->gen, step };
	struct xs_view next = { from->geo, from->gen, step + 1 };
	u64 stripe = next_new_stripe(&here);
	struct xs_cell cell;

	if (!can_log)
		return true;

	/* Its parity may go where this window is about to make room. */
	return !xs_straddles(&here) && stripe < next_new_stripe(&next) &&
	       xs_stripe_cell(&next, stripe, 0, &cell) &&
	       xs_cell_live(from, &cell) && !xs_cell_live(&here, &cell);
}
