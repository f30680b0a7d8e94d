// SPDX-License-Identifier: GPL-2.0
/* Checkpoints, which move the journal's tail. */

#include "journal.h"

void xs_journal_init(struct xs_journal *journal, struct xs_maps *maps)
{
	journal->members = maps->written.members;
	journal->sb = maps->written.sb;
	journal->maps = maps;
	mutex_init(&journal->full_lock);
	mutex_init(&journal->checkpoint_lock);
	spin_lock_init(&journal->boundary_lock);
	init_waitqueue_head(&journal->wait);
}

int xs_journal_create(struct xs_journal *journal)
{
	journal->block = xs_alloc_blocks(XS_BLOCK);
	return journal->block ? 0 : -ENOMEM;
}

void xs_journal_destroy(struct xs_journal *journal)
{
	xs_free(journal->block);
}

static bool in_place_below(struct xs_journal *journal, u64 seq)
{
	unsigned int i;

	/* A transaction is listed as open before it is counted; see finish_records(). */
	if (xs_committed(journal) < seq)
		return false;
	for (i = 0; i < journal->nr_txns; i++)
		if ((u64)atomic64_read_acquire(&journal->open[i]) - 1 < seq)
			return false;
	return true;
}

static int write_checkpoint(struct xs_journal *journal)
{
	struct xs_checkpoint *cp = &journal->last;
	struct xs_device *dev;
	struct xs_batch batch;
	int r;

	cp->count++;
	cp->floor = atomic64_read(&journal->members->checkpoint_floor);
	cp->epoch = journal->epoch;
	xs_checkpoint_encode(journal->sb, cp, journal->block);

	xs_batch_init(&batch, journal->members, XS_IO_WRITE_FUA);
	xs_for_each_serving(journal->members, dev) {
		xs_batch_add(&batch, &dev->checkpoint_xfer, dev,
			     journal->sb->areas.checkpoints + dev->checkpoint_slot, 1,
			     journal->block);
		dev->checkpoint_slot ^= 1;
	}
	xs_batch_wait(&batch);

	r = xs_record_faults(journal->members);
	if (!r)
		atomic64_set(&journal->members->checkpoint_floor, cp->count);
	return r;
}

static int checkpoint(struct xs_journal *journal)
{
	struct xs_checkpoint *cp = &journal->last;
	int r = 0;

	lockdep_assert_held(&journal->checkpoint_lock);
	xs_rings_mark(journal, cp);
	wait_event(journal->wait, in_place_below(journal, cp->tail)); /* order: place-before-tail */

	spin_lock(&journal->boundary_lock);
	cp->gen = journal->gen;
	cp->boundary = journal->boundary;
	spin_unlock(&journal->boundary_lock);

	r = xs_map_write_back(&journal->maps->written);	/* order: map-before-tail */
	r = r ?: xs_flush_all(journal->members);	/* order: flush-before-tail */
	r = r ?: xs_regions_store(&journal->maps->regions);	/* order: regions-before-tail */
	r = r ?: write_checkpoint(journal);	/* order: tail-before-reuse */
	if (!r)
		xs_rings_release(journal, cp->tail);
	return r;
}

int xs_checkpoint_past(struct xs_journal *journal, u64 seq)
{
	int r = 0;

	mutex_lock(&journal->checkpoint_lock);
	if (xs_journal_tail(journal) < seq)
		r = checkpoint(journal);
	mutex_unlock(&journal->checkpoint_lock);
	return r;
}

int xs_checkpoint(struct xs_journal *journal)
{
	return xs_checkpoint_past(journal, U64_MAX);
}

void xs_checkpoint_if_due(struct xs_journal *journal)
{
	if (!READ_ONCE(journal->half_full) || !mutex_trylock(&journal->checkpoint_lock))
		return;
	checkpoint(journal);
	mutex_unlock(&journal->checkpoint_lock);
}

int xs_sweep(struct xs_journal *journal, bool all)
{
	int r = 0;

	if (xs_regions_idle(&journal->maps->regions) && !all && xs_journal_empty(journal))
		return 0;

	/* A write that is not recent began before the last sweep, and so before now. */
	xs_gate_drain(&journal->members->gate);	/* order: drain-before-sweep */
	r = xs_flush_all(journal->members);	/* order: flush-before-sweep */
	if (r)
		return r;
	xs_regions_retire(&journal->maps->regions, all);
	return xs_checkpoint(journal);
}

int xs_journal_pass_discards(struct xs_journal *journal)
{
	u64 cleared = atomic64_read(&journal->cleared);

	return cleared > xs_journal_tail(journal) ? xs_checkpoint_past(journal, cleared) : 0;
}

int xs_journal_start(struct xs_journal *journal)
{
	journal->epoch = get_random_u64();	/* order: new-epoch */
	atomic64_set(&journal->committed, 0);
	atomic64_set(&journal->cleared, 0);
	memset(journal->last.positions, 0, sizeof(journal->last.positions));
	xs_rings_reset(journal);

	/* Fill both slots: one that could not be read may hold any count. */
	return xs_checkpoint(journal) ?: xs_checkpoint(journal);
}

u64 xs_checkpoint_read(struct xs_device *dev, struct xs_checkpoint *cp)
{
	const struct xs_super *sb = &dev->members->sb;
	void *buf = dev->super_buf;
	unsigned int slot;
	u64 counts[2];

	for (slot = 0; slot < 2; slot++) {
		void *block = buf + slot * XS_BLOCK;
		bool good = xs_transfer(dev, XS_IO_READ, sb->areas.checkpoints + slot, 1, block) &&
			    xs_checkpoint_decode(sb, block, cp);

		counts[slot] = good ? cp->count : 0;
	}

	slot = counts[1] > counts[0];
	dev->checkpoint_slot = !slot;
	if (counts[slot])
		xs_checkpoint_decode(sb, buf + slot * XS_BLOCK, cp);
	else
		memset(cp, 0, sizeof(*cp));
	return cp->count;
}
