// SPDX-License-Identifier: GPL-2.0
#include "stretch.h"

/* Bounds how much of the written map is read to skip one run. */
#define MOST_ROWS_SKIPPED	BIT_ULL(24)

/*
 * Returns 1 if some of those units may need work, and 0 if none does.  A discard
 * changes parity and leaves its own region blank, so the written chunk and the
 * chunk in the stretch's regions need not be the same.
 */
static int has_work(struct xs_pipeline *pipeline, const struct xs_stretch *stretch, u64 start,
		    u64 end)
{
	struct xs_range stripes =
		stretch->stripes_of(stretch->owner, (struct xs_range){ start, end });
	struct xs_maps *maps = pipeline->io->maps;
	struct xs_range *spans = pipeline->spans;
	unsigned int i, nr = 0;
	struct xs_range chunks;
	bool in_regions = false;

	if (stripes.start < stripes.end)
		nr = xs_stripe_spans(&pipeline->members->geo, stripes, spans);
	for (i = 0; !in_regions && i < nr; i++) {
		chunks = spans[i];
		in_regions = xs_regions_next(&maps->regions, stretch->regions, &chunks);
	}
	for (i = 0; in_regions && i < nr; i++) {
		int r = xs_map_find(&maps->written, &spans[i]);

		if (r || spans[i].start < spans[i].end)
			return r ?: 1;
	}
	return 0;
}

static u64 units_in(const struct xs_pipeline *pipeline, const struct xs_stretch *stretch, u64 rows)
{
	return max_t(u64, div64_u64(rows * stretch->all_units, pipeline->sb->rows), 1);
}

/* Gallops to the end of the run without work, to within @stride. */
static int find_work(struct xs_pipeline *pipeline, const struct xs_stretch *stretch, u64 stride,
		     u64 *at)
{
	u64 end = min(stretch->units.end,
		      stretch->units.start + units_in(pipeline, stretch, MOST_ROWS_SKIPPED));
	u64 length = stride;
	bool widen = true;

	for (*at = stretch->units.start; *at < end;) {
		int r;

		length = min(length, end - *at);
		r = has_work(pipeline, stretch, *at, *at + length);
		if (r < 0)
			return r;
		if (r && length <= stride)
			break;

		widen &= !r;
		if (r)
			length = max(length / 2, stride);
		else
			*at += length;
		if (widen)
			length *= 2;
	}
	return 0;
}

int xs_stretch_next(struct xs_pipeline *pipeline, struct xs_stretch *stretch, u32 bytes)
{
	u64 stride = units_in(pipeline, stretch, bytes >> ilog2(pipeline->sb->chunk_size));
	struct xs_range quiet = { .start = stretch->units.start };
	int r;

	r = find_work(pipeline, stretch, stride, &quiet.end);
	if (r)
		return r;

	if (quiet.end > quiet.start) {
		u64 still = quiet.end;

		xs_window_hold(&pipeline->members->gate,
			       stretch->stripes_of(stretch->owner, quiet));
		/* A write may have come in since we looked. */
		r = find_work(pipeline, stretch, stride, &still);	/* order: look-again */
		quiet.end = min(quiet.end, still);
		if (!r && quiet.end > quiet.start) {
			stretch->units = quiet;
			return 0;
		}
		xs_window_release(&pipeline->members->gate, NULL);
		if (r < 0)
			return r;
	}

	stretch->units.end = min(stretch->units.end, stretch->units.start + stride);
	if (stretch->round_off)
		stretch->round_off(stretch->owner, &stretch->units);
	xs_window_hold(&pipeline->members->gate,
		       stretch->stripes_of(stretch->owner, stretch->units));
	return 1;
}

u64 xs_stretch_bytes(const struct xs_pipeline *pipeline, const struct xs_stretch *stretch)
{
	return div64_u64((stretch->units.end - stretch->units.start) * pipeline->sb->rows,
			 stretch->all_units) * pipeline->sb->chunk_size;
}

static struct xs_range same_stripes(void *owner, struct xs_range stripes)
{
	return stripes;
}

int xs_walk(struct xs_pipeline *pipeline, const struct xs_job *job, enum xs_region_set regions,
	    u32 bytes, u64 *cursor)
{
	struct xs_stretch stretch = { .stripes_of = same_stripes, .regions = regions };
	struct xs_range old, new;
	int written, r;
	u64 stripe;

	xs_live_stripes(&pipeline->members->gate.now.view, &old, &new);
	stretch.units = max(*cursor, old.start) < old.end ? old : new;
	stretch.units.start = max(stretch.units.start, *cursor);
	if (stretch.units.start >= stretch.units.end)
		return 0;
	stretch.all_units = pipeline->members->geo.gen[xs_stripe_gen(stretch.units.start)].stripes;

	r = xs_stretch_next(pipeline, &stretch, bytes);
	if (r < 0)
		return r;

	if (r) {
		pipeline->last_bytes = xs_stretch_bytes(pipeline, &stretch);
		xs_pipeline_begin(pipeline, job);
		for (stripe = stretch.units.start; stripe < stretch.units.end; stripe++)
			xs_pipeline_add(pipeline, stripe);
		r = xs_pipeline_finish(pipeline);
		written = xs_pipeline_wait(pipeline);
		r = r ?: written;
	}
	if (r) {
		xs_window_release(&pipeline->members->gate, NULL);
		return r;
	}
	*cursor = stretch.units.end;
	return 1;
}
