// SPDX-License-Identifier: GPL-2.0
/* Computes the parity of the regions that were dirty at a crash afresh from their data. */

#include "../io/salvage.h"
#include "resync.h"
#include "stretch.h"

static int prepare_resync(struct xs_workset *work, u64 id, struct xs_band band)
{
	struct xs_stripe *stripe = xs_pipeline_of(work)->stripes[0];
	struct xs_sum *sum;
	unsigned int slot;

	xs_stripe_open(stripe, &work->view, id);
	if (!xs_stripe_in(stripe, XS_REGIONS_UNSYNCED))
		return 0;

	sum = xs_work_sum(work, stripe->shape, band, stripe->shape->slots, false);
	for (slot = 0; sum && slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		void *buf;

		if (xs_stripe_blank(stripe, slot))
			continue;
		buf = xs_work_blocks(work, band.blocks, false);
		if (slot < stripe->shape->parities) {
			xs_sum_parity(sum, slot, buf);
			xs_work_store(work, cell, band, buf, false);
		} else {
			xs_sum_data(sum, slot, buf);
			sum->slice = xs_work_fetch(work, cell, band, buf);
		}
	}
	return stripe->error;
}

static int salvage_resync(struct xs_workset *work)
{
	const struct xs_sum *sum;
	int r = 0;

	for (sum = work->sums; !r && sum; sum = sum->next)
		if (sum->slice && sum->slice->error)
			r = xs_salvage_sum(work, sum, sum->slice->stripe);
	return r;
}

static const struct xs_job resync_job = {
	.unit = prepare_resync,
	.inspect = salvage_resync,
	.flags = XS_WORK_RECORDED,
};

static int finish_resync(struct xs_pipeline *pipeline)
{
	int r = 0;

	r = xs_checkpoint(pipeline->io->journal);	/* order: flush-before-resynced */
	if (r)
		return r;
	xs_regions_resynced(&pipeline->io->maps->regions);
	r = xs_checkpoint(pipeline->io->journal);
	if (r)
		return r;

	mutex_lock(&pipeline->members->super_lock);
	WRITE_ONCE(pipeline->sb->forced, false);
	r = xs_super_commit(pipeline->members);
	mutex_unlock(&pipeline->members->super_lock);

	xs_info(pipeline->members, "the resync has ended");
	xs_raise_event(pipeline->members);
	return r;
}

int xs_resync_window(struct xs_pipeline *pipeline, u32 bytes)
{
	u64 cursor = atomic64_read(&pipeline->io->maps->regions.resynced);
	int r = xs_walk(pipeline, &resync_job, XS_REGIONS_UNSYNCED, bytes, &cursor);

	if (r <= 0)
		return r ?: finish_resync(pipeline);
	atomic64_set(&pipeline->io->maps->regions.resynced, cursor);
	xs_window_release(&pipeline->members->gate, NULL);
	return 0;
}
