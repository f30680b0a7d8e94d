// SPDX-License-Identifier: GPL-2.0
/*
 * A rebuild fetches a replacement's cells like any others, so it copies them while the
 * member's old device works, and decodes them when there is none.  Behind its
 * cursor a replacement is written like a member; ahead of it, it is left alone.
 *
 * What cannot be decoded becomes a hole in the replacement, and the other members keep what
 * they have.  But where the hole would stand for a copy that might yet be good, on a
 * device that is being replaced or has come back, that takes the owner's word.
 */

#include "rebuild.h"
#include "stretch.h"

static int prepare_rebuild(struct xs_workset *work, u64 id, struct xs_band band)
{
	struct xs_rebuild *rebuild = xs_job_owner(work);
	struct xs_stripe *stripe = rebuild->pipeline->stripes[0];
	unsigned int slot;

	xs_stripe_open(stripe, &work->view, id);
	if (rebuild->partial && !xs_stripe_in(stripe, XS_REGIONS_MISSED))
		return 0;

	for (slot = 0; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		void *buf;

		if (!cell || !(rebuild->replacements & BIT_ULL(cell->disk)) ||
		    xs_stripe_blank(stripe, slot))
			continue;
		buf = xs_work_blocks(work, band.blocks, false);
		xs_work_fetch(work, cell, band, buf);
		xs_work_store_on(work, rebuild->members->member[cell->disk].replacement, cell, band,
				 buf, false);
	}
	return stripe->error;
}

/* Replacements at the same point are rebuilt together.  Returns whether any has come back. */
static bool choose_replacements(struct xs_rebuild *rebuild, u64 cursor)
{
	bool any_partial = false;
	unsigned int disk;

	rebuild->replacements = 0;
	rebuild->partial = true;
	for (disk = 0; disk < xs_super_disks(rebuild->sb); disk++) {
		struct xs_device *replacement =
			xs_working(rebuild->members->member[disk].replacement);

		if (!replacement || (u64)atomic64_read(&replacement->cursor) != cursor)
			continue;
		rebuild->replacements |= BIT_ULL(disk);
		rebuild->partial &= READ_ONCE(rebuild->sb->entries[replacement->entry].partial);
		any_partial |= READ_ONCE(rebuild->sb->entries[replacement->entry].partial);
	}
	return any_partial;
}

int xs_rebuild_window(struct xs_rebuild *rebuild, u32 bytes, bool accept_loss)
{
	struct xs_device *first = xs_first_replacement(rebuild->members);
	struct xs_job job = { .unit = prepare_rebuild,
			      .owner = rebuild,
			      .flags = XS_WORK_DEFERRABLE };
	struct xs_map *written = &rebuild->io->maps->written;
	unsigned int disk;
	u64 cursor;
	int r = 0;

	if (!first)
		return 0;
	cursor = atomic64_read(&first->cursor);
	if (!choose_replacements(rebuild, cursor))
		job.flags |= XS_WORK_HOLES;
	if (accept_loss)
		job.flags |= XS_WORK_HOLES_ANYWAY;

	/* A cursor above zero says that the replacement has its part of the written map. */
	if (!cursor)
		r = xs_map_mend(written, &rebuild->map);	/* order: map-to-replacement */
	if (r)
		return min(r, 0);

	rebuild->pipeline->stored = 0;
	r = xs_walk(rebuild->pipeline, &job, rebuild->partial ? XS_REGIONS_MISSED : XS_REGIONS_ALL,
		    bytes, &cursor);
	if (!r)
		rebuild->whole = rebuild->replacements;
	if (r <= 0)
		return r;

	for (disk = 0; disk < XS_MAX_DISKS; disk++)
		if (rebuild->replacements & BIT_ULL(disk))
			atomic64_set(&rebuild->members->member[disk].replacement->cursor, cursor);
	xs_window_release(&rebuild->members->gate, NULL);
	rebuild->rebuilt += rebuild->pipeline->stored * XS_BLOCK_SECTORS;
	return 0;
}
