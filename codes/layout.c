// SPDX-License-Identifier: GPL-2.0
/*
 * Geometries and views, for any scheme.
 *
 * One rule gives every view inside a growth: a chunk lies where the new
 * generation has it if that stripe is complete, and otherwise where the old
 * generation has it.
 */
#include "code-ops.h"
#include "scheme.h"

static int add_generation(struct xs_geometry *geo, unsigned int disks)
{
	struct xs_generation *gen = &geo->gen[geo->generations];
	int r;

	if (!xs_layout_fits(geo->layout, disks))
		return -EINVAL;
	memset(gen, 0, sizeof(*gen));
	gen->shape.code = geo->layout->code;
	gen->shape.disks = disks;
	gen->shape.code->measure(&gen->shape, geo->layout->redundancy);
	r = geo->scheme->ops->setup(geo, geo->generations);
	if (!r)
		geo->generations++;
	return r;
}

int xs_geometry_init(struct xs_geometry *geo, const struct xs_layout *layout,
		     const struct xs_scheme *scheme, unsigned int disks, u64 rows, u32 zone_rows)
{
	if (!layout || !scheme || xs_scheme_by_id(layout, scheme->id) != scheme)
		return -EINVAL;
	if (rows < XS_MIN_ROWS || rows > XS_MAX_ROWS)
		return -EINVAL;
	memset(geo, 0, offsetof(struct xs_geometry, gen));
	geo->layout = layout;
	geo->scheme = scheme;
	geo->rows = rows;
	geo->zone_rows = zone_rows;
	return add_generation(geo, disks);
}

int xs_geometry_grow(struct xs_geometry *geo, unsigned int disks)
{
	if (geo->generations >= XS_MAX_GENERATIONS || disks <= xs_disks(geo, geo->generations - 1))
		return -EINVAL;
	return add_generation(geo, disks);
}

static bool growing(const struct xs_view *view)
{
	return view->boundary != XS_SETTLED;
}

static struct xs_progress progress(const struct xs_view *view)
{
	return view->geo->scheme->ops->progress(view->geo, view->gen, view->boundary);
}

void xs_locate(const struct xs_view *view, u64 chunk, struct xs_cell *cell)
{
	const struct xs_scheme_ops *ops = view->geo->scheme->ops;
	unsigned int gen = view->gen;

	ops->locate(view->geo, gen, chunk, cell);
	if (growing(view) && cell->stripe >= progress(view).new_end)
		ops->locate(view->geo, --gen, chunk, cell);
	cell->stripe = xs_stripe_id(gen, cell->stripe);
	cell->chunk = chunk;
}

/* Whether the chunk that a whole generation has in @cell is there in @view. */
static bool chunk_present(const struct xs_view *view, const struct xs_cell *cell)
{
	struct xs_progress done;
	struct xs_cell moved;

	if (xs_stripe_gen(cell->stripe) == view->gen)
		return cell->chunk < xs_view_chunks(view);

	done = progress(view);
	if (!done.straddles || xs_stripe_number(cell->stripe) != done.old_start)
		return true;
	view->geo->scheme->ops->locate(view->geo, view->gen, cell->chunk, &moved);
	return moved.stripe >= done.new_end;
}

bool xs_stripe_cell(const struct xs_view *view, u64 stripe, unsigned int slot,
		    struct xs_cell *cell)
{
	cell->stripe = stripe;
	cell->slot = slot;
	cell->chunk = XS_NO_CHUNK;
	if (!view->geo->scheme->ops->slot_cell(view->geo, xs_stripe_gen(stripe),
					       xs_stripe_number(stripe), slot, cell))
		return false;
	if (cell->chunk == XS_NO_CHUNK || chunk_present(view, cell))
		return true;
	cell->chunk = XS_NO_CHUNK;
	return false;
}

static bool cell_among(const struct xs_view *view, struct xs_range stripes, unsigned int disk,
		       u64 row, struct xs_cell *cell)
{
	const struct xs_geometry *geo = view->geo;
	unsigned int gen = xs_stripe_gen(stripes.start), slot;
	u64 stripe;

	if (stripes.start == stripes.end || disk >= xs_disks(geo, gen) ||
	    !geo->scheme->ops->cell_slot(geo, gen, disk, row, &stripe, &slot))
		return false;
	stripe = xs_stripe_id(gen, stripe);
	return stripe >= stripes.start && stripe < stripes.end &&
	       xs_stripe_cell(view, stripe, slot, cell);
}

bool xs_cell_at(const struct xs_view *view, unsigned int disk, u64 row, struct xs_cell *cell)
{
	struct xs_range old, new;

	if (row >= view->geo->rows)
		return false;
	xs_live_stripes(view, &old, &new);
	return cell_among(view, new, disk, row, cell) || cell_among(view, old, disk, row, cell);
}

void xs_live_stripes(const struct xs_view *view, struct xs_range *old, struct xs_range *new)
{
	const struct xs_generation *gen = &view->geo->gen[view->gen];
	struct xs_progress done;

	new->start = xs_stripe_id(view->gen, 0);
	if (!growing(view)) {
		new->end = new->start + gen->stripes;
		*old = (struct xs_range){ new->start, new->start };
		return;
	}
	done = progress(view);
	new->end = new->start + done.new_end;
	old->start = xs_stripe_id(view->gen - 1, done.old_start);
	old->end = xs_stripe_id(view->gen - 1, gen[-1].stripes);
}

bool xs_straddles(const struct xs_view *view)
{
	return growing(view) && progress(view).straddles;
}

unsigned int xs_stripe_spans(const struct xs_geometry *geo, struct xs_range stripes,
			     struct xs_range spans[XS_MAX_GENERATIONS])
{
	unsigned int gen = xs_stripe_gen(stripes.start), count = 0, i;

	if (stripes.start >= stripes.end)
		return 0;
	stripes.start = xs_stripe_number(stripes.start);
	stripes.end = xs_stripe_number(stripes.end);
	geo->scheme->ops->spans(geo, gen, stripes, spans);

	for (i = 0; i <= gen; i++) {
		if (spans[i].start == spans[i].end)
			continue;
		if (count && spans[count - 1].end == spans[i].start)
			spans[count - 1].end = spans[i].end;
		else
			spans[count++] = spans[i];
	}
	return count;
}

u64 xs_stripe_base(const struct xs_geometry *geo, u64 stripe)
{
	const struct xs_scheme_ops *ops = geo->scheme->ops;
	unsigned int gen = xs_stripe_gen(stripe);
	u64 base;

	if (!gen || !ops->base)
		return XS_NO_STRIPE;
	base = ops->base(geo, gen, xs_stripe_number(stripe));
	return base == XS_NO_STRIPE ? base : xs_stripe_id(gen - 1, base);
}

unsigned int xs_list_cell(struct xs_cell *cells, unsigned int count, unsigned int disk, u64 row)
{
	unsigned int i;

	for (i = 0; i < count; i++)
		if (cells[i].disk == disk)
			return count;
	cells[count].disk = disk;
	cells[count].row = row;
	return count + 1;
}

unsigned int xs_step_vacated(const struct xs_geometry *geo, unsigned int gen, u64 step,
			     struct xs_cell *cells, unsigned int nr)
{
	return geo->scheme->ops->vacated(geo, gen, step, cells, nr);
}

struct xs_overwrites xs_step_overwrites(const struct xs_layout *layout,
					const struct xs_scheme *scheme,
					unsigned int old_disks, unsigned int disks)
{
	return scheme->ops->overwrites(layout, old_disks, disks);
}
