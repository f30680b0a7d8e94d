// SPDX-License-Identifier: GPL-2.0
/*
 * The cost of a growth by one of the target's schemes.  This asks codes/ what
 * the reorganizer asks it, window by window, and counts instead of doing.
 */
#include "../../codes/window-policy.h"
#include "planner.h"

#define MOST_CELLS	(SZ_1M / 2)	/* to follow; a longer growth is sampled */
#define LEAST_WINDOWS	8
#define SAMPLE_RUNS	32
#define SAMPLE_RUN	(32 * SZ_1K)

/* Scatters samples, which would otherwise fall into step with the layout. */
static u64 jitter(u64 n, u64 limit)
{
	return mul_u64_u64_shr((n + 1) * 0x9e3779b97f4a7c15ULL, limit, 64);
}

bool sample_next(struct sample *sample, u64 *n)
{
	u64 run = sample->taken / SAMPLE_RUN, spacing = sample->count / SAMPLE_RUNS;

	if (sample->taken == sample->count || run == SAMPLE_RUNS)
		return false;
	*n = sample->taken++;
	if (spacing >= SAMPLE_RUN)
		*n = run * spacing + jitter(run, spacing - SAMPLE_RUN + 1) + *n % SAMPLE_RUN;
	return true;
}

double skew(const double *amounts, unsigned int disks)
{
	double mean = 0, worst = 0;
	unsigned int i;

	for (i = 0; i < disks; i++)
		mean += amounts[i] / disks;
	for (i = 0; i < disks; i++)
		worst = max(worst, amounts[i] > mean ? amounts[i] - mean : mean - amounts[i]);
	return mean ? worst / mean : 0;
}

void growth_init(struct growth *growth, const struct xs_super *sb, const struct xs_geometry *geo)
{
	unsigned int gen = geo->generations - 1;

	*growth = (struct growth){
		.sb = sb,
		.geo = geo,
		.before = { geo, gen - 1, XS_SETTLED },
		.after = { geo, gen, XS_SETTLED },
		.old_disks = geo->gen[gen - 1].shape.disks,
		.disks = geo->gen[gen].shape.disks,
	};
}

struct window {
	const struct growth *growth;
	struct cost *cost;
	struct xs_view from, to;
	unsigned int logged[XS_MAX_DISKS];	/* cells */
};

static struct xs_view view_at(const struct growth *growth, u64 boundary)
{
	return (struct xs_view){ growth->geo, growth->after.gen, boundary };
}

static bool same_place(const struct xs_cell *a, const struct xs_cell *b)
{
	return a->disk == b->disk && a->row == b->row;
}

static void count_store(struct window *w, const struct xs_cell *cell)
{
	bool logged = xs_cell_live(&w->from, cell);

	w->cost->written[cell->disk] += 1 + logged;
	w->cost->journalled += logged;
	w->logged[cell->disk] += logged;
}

static bool base_cell(const struct window *w, u64 base, unsigned int slot, struct xs_cell *cell)
{
	return base != XS_NO_STRIPE && slot < xs_stripe_shape(&w->from, base)->slots &&
	       xs_stripe_cell(&w->from, base, slot, cell);
}

/* Returns whether the slot's share of the parity changes. */
static bool count_data(struct window *w, u64 stripe, u64 base, unsigned int slot)
{
	struct xs_cell cell, was, source;
	bool has = xs_stripe_cell(&w->to, stripe, slot, &cell);
	bool had = base_cell(w, base, slot, &was);
	bool differs = has != had || (has && cell.chunk != was.chunk);
	bool summed = differs && w->growth->geo->layout->redundancy, moves;

	if (had && summed)
		w->cost->read[was.disk]++;
	if (!has)
		return differs;

	xs_locate(&w->from, cell.chunk, &source);
	moves = !same_place(&source, &cell);
	w->cost->read[source.disk] += moves || summed;
	w->cost->moved += moves;
	if (moves)
		count_store(w, &cell);
	return differs;
}

static void count_stripe(struct window *w, u64 stripe, u64 base)
{
	const struct xs_shape *shape = xs_stripe_shape(&w->to, stripe);
	bool differs[XS_MAX_PARITY_SLOTS] = {}, in_use[XS_MAX_PARITY_SLOTS] = {};
	u16 covers[XS_MAX_PARITIES];
	struct xs_cell cell, was;
	unsigned int slot, i;

	for (slot = shape->parities; slot < shape->slots; slot++) {
		bool changes = count_data(w, stripe, base, slot);
		bool has = xs_stripe_cell(&w->to, stripe, slot, &cell);

		for (i = xs_covers(shape, slot, covers); i--;) {
			differs[covers[i]] |= changes;
			in_use[covers[i]] |= has;
		}
	}
	for (slot = 0; slot < shape->parities; slot++) {
		bool carried = base_cell(w, base, slot, &was);

		xs_stripe_cell(&w->to, stripe, slot, &cell);
		if (!in_use[slot] || (carried && !differs[slot] && same_place(&was, &cell)))
			continue;
		if (carried)
			w->cost->read[was.disk]++;
		count_store(w, &cell);
	}
}

/* Whether the cells that another step may overwrite fit the rings and memory. */
static bool can_log(const struct window *w)
{
	const struct growth *growth = w->growth;
	const struct xs_geometry *geo = growth->geo;
	struct xs_overwrites most = xs_step_overwrites(geo->layout, geo->scheme, growth->old_disks,
						       growth->disks);
	u32 room = (growth->sb->areas.ring_blocks - 1) / xs_chunk_blocks(growth->sb);
	u32 memory = (1 + most.routine) * XS_DEFAULT_ARENA / growth->sb->chunk_size;
	unsigned int disk, kept = 0;

	for (disk = 0; disk < growth->disks; disk++) {
		if (w->logged[disk] + most.per_disk > room)
			return false;
		kept += w->logged[disk];
	}
	return !kept || kept + most.total < memory;
}

/* A record's header on each participant and a checkpoint on every member, or else a marker. */
static void count_commit(struct window *w)
{
	const struct growth *growth = w->growth;
	double block = 1.0 / xs_chunk_blocks(growth->sb);
	struct xs_cell site[XS_MAX_PARITIES + 1];
	unsigned int i;

	if (memchr_inv(w->logged, 0, sizeof(w->logged))) {
		for (i = 0; i < growth->disks; i++)
			w->cost->written[i] += block * (1 + !!w->logged[i]);
		return;
	}
	i = xs_step_vacated(growth->geo, w->to.gen, w->from.boundary, site,
			    growth->geo->layout->redundancy + 1);
	while (i--)
		w->cost->written[site[i].disk] += block;
}

/* Returns the boundary at which the window ends. */
static u64 count_window(const struct growth *growth, struct cost *cost, u64 start, u64 stride)
{
	struct window w = { growth, cost, view_at(growth, start), view_at(growth, start) };
	struct xs_range steps = { start, min(start + stride, growth->geo->gen[w.to.gen].steps) };
	u64 end = xs_window_round_off(growth->geo, w.to.gen, steps), stripe;
	struct xs_range old, new;

	xs_live_stripes(&w.from, &old, &new);
	stripe = new.end;
	do {
		w.to.boundary++;
		xs_live_stripes(&w.to, &old, &new);
		for (; stripe < new.end; stripe++)
			count_stripe(&w, stripe, xs_stripe_base(growth->geo, stripe));
	} while (w.to.boundary < end &&
		 !xs_window_better_stop(&w.from, w.to.boundary, can_log(&w)));

	if (xs_straddles(&w.to))
		count_stripe(&w, old.start, old.start);
	count_commit(&w);
	return w.to.boundary;
}

static void scale(struct cost *cost, double factor)
{
	unsigned int i;

	cost->moved *= factor;
	cost->journalled *= factor;
	for (i = 0; i < XS_MAX_DISKS; i++) {
		cost->read[i] *= factor;
		cost->written[i] *= factor;
	}
}

static u64 old_stripes_left(const struct growth *growth, u64 boundary)
{
	struct xs_view view = view_at(growth, boundary);
	struct xs_range old, new;

	xs_live_stripes(&view, &old, &new);
	return old.end - old.start;
}

/* Samples are weighed by old stripes, not by steps, of which some hold no old data. */
static void count_io(const struct growth *growth, struct cost *cost)
{
	u64 rows = growth->geo->rows, steps = growth->geo->gen[growth->after.gen].steps;
	u64 stride = max_t(u64, XS_DEFAULT_WINDOW / growth->sb->chunk_size * steps / rows, 1);
	u64 affordable = MOST_CELLS * steps / (rows * growth->disks);
	u64 samples = max_t(u64, affordable / stride, LEAST_WINDOWS), spacing = steps / samples;
	u64 done = 0, start, at, i;
	struct xs_range before;

	if (spacing <= 4 * stride) {
		while (done < steps)
			done = count_window(growth, cost, done, stride);
		return;
	}
	for (i = 0; i < samples || !done; i++) {
		start = i % samples * spacing + jitter(i, spacing);
		before = (struct xs_range){ start - min(start, stride), start };
		start = xs_window_round_off(growth->geo, growth->after.gen, before);
		for (at = start; at < min(start + stride / 2 + 1, steps);)
			at = count_window(growth, cost, at, stride);
		done += old_stripes_left(growth, start) - old_stripes_left(growth, at);
	}
	scale(cost, (double)old_stripes_left(growth, 0) / done);
}

static void count_balance(const struct growth *growth, struct cost *cost)
{
	const struct xs_generation *gen = &growth->geo->gen[growth->after.gen];
	struct sample parities = { gen->stripes * gen->shape.parities };
	struct sample chunks = { xs_view_chunks(&growth->before) };
	double data[XS_MAX_DISKS] = {}, parity[XS_MAX_DISKS] = {};
	struct xs_cell cell;
	u64 n;

	while (sample_next(&chunks, &n)) {
		xs_locate(&growth->after, n, &cell);
		data[cell.disk]++;
	}
	while (sample_next(&parities, &n)) {
		u64 stripe = xs_stripe_id(growth->after.gen, n / gen->shape.parities);

		xs_stripe_cell(&growth->after, stripe, n % gen->shape.parities, &cell);
		parity[cell.disk]++;
	}
	cost->data_skew = skew(data, growth->disks);
	cost->parity_skew = skew(parity, growth->disks);
}

void cost_of_scheme(const struct growth *growth, struct cost *cost)
{
	*cost = (struct cost){ .method = growth->geo->scheme->name };
	count_io(growth, cost);
	count_balance(growth, cost);
}
