// SPDX-License-Identifier: GPL-2.0

#include "check-ring.h"

unsigned int xs_follow_way(enum xs_way way, unsigned int member, unsigned int n,
			   unsigned int *segment)
{
	unsigned int before = member ? member - 1 : n - 1;

	*segment = way == XS_WAY_BEFORE ? before : member;
	if (way == XS_WAY_BEFORE)
		return before;
	return member + 1 < n ? member + 1 : 0;
}

/* Only a strictly cheaper way is taken, so the ways form no loop. */
static void try_way(struct xs_ways *ways, unsigned int member, unsigned int n, enum xs_way way)
{
	unsigned int segment, from = xs_follow_way(way, member, n, &segment);
	u64 cost = (u64)ways->cell[from] + ways->segment[segment];

	if (cost < ways->cell[member]) {
		ways->cell[member] = cost;
		ways->way[member] = way;
	}
}

void xs_find_ways(struct xs_ways *ways, unsigned int n)
{
	unsigned int lap, i;

	memset(ways->way, XS_WAY_DIRECT, n);

	/* A cheapest way never turns back, and may start anywhere in a lap. */
	for (lap = 0; lap < 2; lap++)
		for (i = 0; i < n; i++)
			try_way(ways, i, n, XS_WAY_BEFORE);
	for (lap = 0; lap < 2; lap++)
		for (i = n; i--;)
			try_way(ways, i, n, XS_WAY_AFTER);
}

u64 xs_load_value(const struct xs_check_disk *disk, u32 response, u32 next_response)
{
	u32 load = (response > next_response ? response - next_response :
					       next_response - response) / 2;

	return div_u64((u64)load * disk->rate, XS_SLOWEST_RATE);
}

static bool better(const struct xs_check_disk *a, unsigned int a_clashes,
		   const struct xs_check_disk *b, unsigned int b_clashes)
{
	if (a_clashes != b_clashes)
		return a_clashes < b_clashes;
	return a->total != b->total ? a->total < b->total : a->room > b->room;
}

void xs_place_segments(struct xs_check_disk *disks, unsigned int nr_disks, const u32 *responses,
		       unsigned int n, u8 *choices)
{
	unsigned int segment, i;

	for (segment = 0; segment < n; segment++) {
		struct xs_check_disk *best = NULL;
		unsigned int least = 0;

		for (i = 0; i < nr_disks; i++) {
			unsigned int clashes = segment ? choices[segment - 1] == i : 0;

			if (segment && segment == n - 1)
				clashes += choices[0] == i;
			if (disks[i].room && (!best || better(&disks[i], clashes, best, least))) {
				best = &disks[i];
				least = clashes;
			}
		}
		best->room--;
		best->total += xs_load_value(best, responses[segment],
					     responses[(segment + 1) % n]);
		choices[segment] = best - disks;
	}
}
