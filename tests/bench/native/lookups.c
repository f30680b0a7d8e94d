// SPDX-License-Identifier: GPL-2.0
/* Lookups after the six growths of the Xscale paper, on disks of its size. */
#include <err.h>
#include <stdlib.h>

#include "bench.h"
#include "paper.h"

#define GROWTHS		6
#define ROWS		(2 * SZ_1M)
#define ZONE_ROWS	16384
#define LOOKUPS		65536

static const unsigned int history[GROWTHS + 1] = { 5, 7, 11, 13, 17, 19, 23 };
static struct xs_geometry geo;
static u64 chunks[LOOKUPS];

static void ours(void *context)
{
	struct xs_view view = { &geo, GROWTHS, XS_SETTLED };
	struct xs_cell cell;
	u64 *sum = context;
	unsigned int i;

	for (i = 0; i < LOOKUPS; i++) {
		xs_locate(&view, chunks[i], &cell);
		*sum += cell.disk + cell.row;
	}
}

static void theirs(void *context)
{
	u64 *sum = context, row;
	unsigned int disk, i;

	for (i = 0; i < LOOKUPS; i++) {
		paper_addressing(GROWTHS, history, ROWS, chunks[i], &disk, &row);
		*sum += disk + row;
	}
}

/* A rival that is wrong proves nothing. */
static void check_paper(void)
{
	static u32 taken[1000];
	unsigned int disk;
	u64 x, row;

	for (x = 0; x < paper_blocks(GROWTHS, history, ARRAY_SIZE(taken)); x++) {
		paper_addressing(GROWTHS, history, ARRAY_SIZE(taken), x, &disk, &row);
		if (row >= ARRAY_SIZE(taken) || disk >= history[GROWTHS] || taken[row] & BIT(disk))
			errx(1, "the paper's map is not one-to-one at block %llu", x);
		taken[row] |= BIT(disk);
	}
}

static void race_order(const char *name, unsigned int run, double goal)
{
	const struct xs_layout *layout = xs_layout_by_name(name);
	u64 sum = 0, limit;
	struct race race = {
		.rival = "Fig. 8", .unit = "M/s", .work = LOOKUPS / 1e6, .goal = goal,
		.ours = ours, .theirs = theirs, .context = &sum,
	};
	unsigned int i;
	int r;

	r = xs_geometry_init(&geo, layout, layout->schemes[0], history[0], ROWS, ZONE_ROWS);
	for (i = 1; !r && i <= GROWTHS; i++)
		r = xs_geometry_grow(&geo, history[i]);
	if (r)
		errx(1, "%s does not take the paper's history", name);
	limit = min(geo.gen[GROWTHS].chunks, paper_blocks(GROWTHS, history, ROWS)) - run;
	for (i = 0; i < LOOKUPS; i++)
		chunks[i] = i % run ? chunks[i - 1] + 1 : random() % limit;
	snprintf(race.name, sizeof(race.name), "lookup %s, %s", name,
		 run > 1 ? "sequential" : "random");
	run_race(&race);
}

void race_lookups(void)
{
	check_paper();
	race_order("xcode", 1, 2);
	race_order("xcode", 1024, 2);
	race_order("raid6", 1, 0);
	race_order("raid5", 1, 0);
}
