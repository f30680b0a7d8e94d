/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the schemes that move cells only within their rows have in common.
 *
 * A stripe is a row.  A chunk keeps its row and slot for life, and a growth
 * appends slots, so parity stays valid.  Such a scheme supplies only
 * .row_disk, .row_slot and .overwrites, and takes the rest from XS_IN_ROW_OPS.
 */
#ifndef XS_IN_ROW_H
#define XS_IN_ROW_H

#include "scheme.h"
#include "window.h"

/* The last step takes what is left: from half as many rows to this many. */
#define XS_STEP_ROWS		16
#define XS_MAX_STEP_ROWS	(XS_STEP_ROWS * 3 / 2 - 1)

struct xs_in_row {
	struct xs_divisor disks;
	struct xs_divisor width;	/* chunks in a row */
	struct xs_divisor added;	/* those of them that are new */
	unsigned int old_disks;		/* 0 in generation 0 */
};

static inline const struct xs_in_row *xs_in_row(const struct xs_geometry *geo, unsigned int gen)
{
	return (const void *)geo->gen[gen].priv;
}

/* The generation that added @slot. */
static inline unsigned int xs_slot_gen(const struct xs_geometry *geo, unsigned int slot)
{
	unsigned int gen = 0;

	while (slot >= xs_disks(geo, gen))
		gen++;
	return gen;
}

int xs_in_row_setup(struct xs_geometry *geo, unsigned int gen);
void xs_in_row_locate(const struct xs_geometry *geo, unsigned int gen, u64 chunk,
		      struct xs_cell *cell);
bool xs_in_row_slot_cell(const struct xs_geometry *geo, unsigned int gen, u64 stripe,
			 unsigned int slot, struct xs_cell *cell);
bool xs_in_row_cell_slot(const struct xs_geometry *geo, unsigned int gen, unsigned int disk,
			 u64 row, u64 *stripe, unsigned int *slot);
struct xs_progress xs_in_row_progress(const struct xs_geometry *geo, unsigned int gen,
				      u64 boundary);
void xs_in_row_spans(const struct xs_geometry *geo, unsigned int gen, struct xs_range stripes,
		     struct xs_range *spans);
u64 xs_in_row_base(const struct xs_geometry *geo, unsigned int gen, u64 stripe);
unsigned int xs_in_row_vacated(const struct xs_geometry *geo, unsigned int gen, u64 step,
			       struct xs_cell *cells, unsigned int nr);

#define XS_IN_ROW_OPS				\
	.setup = xs_in_row_setup,		\
	.locate = xs_in_row_locate,		\
	.slot_cell = xs_in_row_slot_cell,	\
	.cell_slot = xs_in_row_cell_slot,	\
	.progress = xs_in_row_progress,		\
	.spans = xs_in_row_spans,		\
	.base = xs_in_row_base,			\
	.vacated = xs_in_row_vacated

#endif
