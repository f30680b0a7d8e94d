// SPDX-License-Identifier: GPL-2.0
/* The numbering of chunks and steps for the schemes that move within the row. */
#include "in-row.h"

static_assert(XS_FITS_GENERATION(struct xs_in_row));
static_assert(XS_STEP_ROWS <= 2 * XS_MIN_ROWS);

/* The first data slot that @gen added. */
static unsigned int first_slot(const struct xs_geometry *geo, unsigned int gen)
{
	return gen ? xs_disks(geo, gen - 1) : geo->layout->redundancy;
}

int xs_in_row_setup(struct xs_geometry *geo, unsigned int gen)
{
	struct xs_generation *generation = &geo->gen[gen];
	struct xs_in_row *g = (void *)generation->priv;
	unsigned int disks = generation->shape.disks;

	g->disks = xs_divisor(disks);
	g->width = xs_divisor(disks - geo->layout->redundancy);
	g->added = xs_divisor(disks - first_slot(geo, gen));
	generation->chunks = geo->rows * g->width.value;
	generation->stripes = geo->rows;
	if (gen) {
		g->old_disks = xs_disks(geo, gen - 1);
		generation->steps = div_u64(geo->rows + XS_STEP_ROWS / 2, XS_STEP_ROWS);
	}
	return 0;
}

void xs_in_row_locate(const struct xs_geometry *geo, unsigned int gen, u64 chunk,
		      struct xs_cell *cell)
{
	unsigned int i = 0;
	u64 rank;

	while (chunk >= geo->gen[i].chunks)
		i++;
	cell->row = xs_divide(chunk - xs_first_chunk(geo, i), &xs_in_row(geo, i)->added, &rank);
	cell->stripe = cell->row;
	cell->slot = first_slot(geo, i) + rank;
	cell->disk = geo->scheme->ops->row_disk(geo, gen, cell->row, cell->slot);
}

/* The first chunk that @gen added to a row. */
static u64 first_added(const struct xs_geometry *geo, unsigned int gen, u64 row)
{
	return xs_first_chunk(geo, gen) + row * xs_in_row(geo, gen)->added.value;
}

bool xs_in_row_slot_cell(const struct xs_geometry *geo, unsigned int gen, u64 stripe,
			 unsigned int slot, struct xs_cell *cell)
{
	cell->row = stripe;
	cell->disk = geo->scheme->ops->row_disk(geo, gen, stripe, slot);
	if (slot >= geo->layout->redundancy) {
		gen = xs_slot_gen(geo, slot);
		cell->chunk = first_added(geo, gen, stripe) + slot - first_slot(geo, gen);
	}
	return true;
}

bool xs_in_row_cell_slot(const struct xs_geometry *geo, unsigned int gen, unsigned int disk,
			 u64 row, u64 *stripe, unsigned int *slot)
{
	*stripe = row;
	*slot = geo->scheme->ops->row_slot(geo, gen, row, disk);
	return true;
}

static u64 rows_done(const struct xs_geometry *geo, unsigned int gen, u64 boundary)
{
	return boundary < geo->gen[gen].steps ? boundary * XS_STEP_ROWS : geo->rows;
}

struct xs_progress xs_in_row_progress(const struct xs_geometry *geo, unsigned int gen,
				      u64 boundary)
{
	u64 rows = rows_done(geo, gen, boundary);

	return (struct xs_progress){ rows, rows, false };
}

void xs_in_row_spans(const struct xs_geometry *geo, unsigned int gen, struct xs_range stripes,
		     struct xs_range *spans)
{
	unsigned int i;

	for (i = 0; i <= gen; i++) {
		spans[i].start = first_added(geo, i, stripes.start);
		spans[i].end = first_added(geo, i, stripes.end);
	}
}

u64 xs_in_row_base(const struct xs_geometry *geo, unsigned int gen, u64 stripe)
{
	return stripe;
}

/* The cells of the slots that the growth adds. */
unsigned int xs_in_row_vacated(const struct xs_geometry *geo, unsigned int gen, u64 step,
			       struct xs_cell *cells, unsigned int nr)
{
	const struct xs_scheme_ops *ops = geo->scheme->ops;
	u64 row, end = rows_done(geo, gen, step + 1);
	unsigned int count = 0, slot;

	for (row = rows_done(geo, gen, step); row < end; row++) {
		for (slot = first_slot(geo, gen); slot < xs_disks(geo, gen); slot++) {
			if (count == nr)
				return count;
			count = xs_list_cell(cells, count, ops->row_disk(geo, gen, row, slot), row);
		}
	}
	return count;
}
