/* SPDX-License-Identifier: GPL-2.0 */
#ifndef XS_SCRUB_H
#define XS_SCRUB_H

#include "pipeline.h"

struct xs_scrub {
	struct xs_pipeline *pipeline;
	struct xs_io *io;
	struct xs_members *members;
	struct xs_super *sb;

	struct xs_scrub_record record;	/* its position and its counts */
	struct xs_map_mending map;	/* its position in the written map, which comes first */
	bool passed;			/* the tail is past all records of this window */
	bool untestable;		/* some supposition about the block at hand is */
	bool holes_left;		/* some may be behind its cursor */
	u64 holes_made;			/* by the array, when it began */
	void **trial;			/* by slot: the block at hand, as it may be right */
	void *spare;			/* blocks for that, and for parities */

	spinlock_t lock;		/* the next two */
	unsigned int nr_damage;
	struct xs_range damage[XS_MAX_DAMAGE];	/* sectors in doubt */
};

int xs_scrub_create(struct xs_scrub *scrub);
void xs_scrub_destroy(struct xs_scrub *scrub);

void xs_scrub_start(struct xs_scrub *scrub, bool repair, bool trust_data, bool despite_pause);

/* Does one window of about @bytes of each member, or ends the scrub. */
int xs_scrub_window(struct xs_scrub *scrub, u32 bytes);

/* Finds the first range in doubt that ends after @sector.  May be called at any time. */
bool xs_scrub_next_damage(struct xs_scrub *scrub, u64 sector, struct xs_range *range);

/* From and to the superblock in memory. */
void xs_scrub_load(struct xs_scrub *scrub);
void xs_scrub_save(struct xs_scrub *scrub);

/* Whether a scrub is under way that is to overwrite nothing that can be read. */
bool xs_scrub_checking(struct xs_scrub *scrub);

/* For damage that is found without a scrub: counts a mismatch, and lists sectors in doubt. */
void xs_scrub_count(struct xs_scrub *scrub, bool repaired);
void xs_scrub_doubt(struct xs_scrub *scrub, struct xs_range sectors);

#endif
