// SPDX-License-Identifier: GPL-2.0
/* Checkpoints, which move the journal's tail. */

#include "array.h"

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

static int write_checkpoint(struct xs_array *array)
{
	struct xs_journal *journal = &array->journal;
	struct xs_checkpoint *cp = &journal->last;
	struct xs_device *dev;
	struct xs_batch batch;
	int r;

	cp->count++;
	cp->floor = atomic64_read(&journal->floor);
	cp->epoch = journal->epoch;
	xs_checkpoint_encode(&array->sb, cp, journal->block);

	xs_batch_init(&batch, array, XS_IO_WRITE_FUA);
	xs_for_each_serving(array, dev) {
		xs_batch_add(&batch, &dev->checkpoint_xfer, dev,
			     array->sb.areas.checkpoints + dev->checkpoint_slot, 1, journal->block);
		dev->checkpoint_slot ^= 1;
	}
	xs_batch_wait(&batch);

	r = xs_settle(array);
	if (!r)
		atomic64_set(&journal->floor, cp->count);
	return r;
}

/* Needs the checkpoint_lock. */
static int checkpoint(struct xs_array *array)
{
	struct xs_journal *journal = &array->journal;
	struct xs_checkpoint *cp = &journal->last;
	int r = 0;

	xs_rings_mark(array, cp);
	wait_event(journal->wait, in_place_below(journal, cp->tail)); /* order: place-before-tail */

	spin_lock(&journal->boundary_lock);
	cp->gen = journal->gen;
	cp->boundary = journal->boundary;
	spin_unlock(&journal->boundary_lock);

	r = xs_map_write_back(array);	/* order: map-before-tail */
	r = r ?: xs_flush_all(array);	/* order: flush-before-tail */
	r = r ?: xs_regions_store(array);	/* order: regions-before-tail */
	r = r ?: write_checkpoint(array);	/* order: tail-before-reuse */
	if (!r)
		xs_rings_release(array, cp->tail);
	return r;
}

int xs_checkpoint_past(struct xs_array *array, u64 seq)
{
	struct xs_journal *journal = &array->journal;
	int r = 0;

	mutex_lock(&journal->checkpoint_lock);
	if (xs_journal_tail(journal) < seq)
		r = checkpoint(array);
	mutex_unlock(&journal->checkpoint_lock);
	return r;
}

int xs_checkpoint(struct xs_array *array)
{
	return xs_checkpoint_past(array, U64_MAX);
}

void xs_checkpoint_if_due(struct xs_array *array)
{
	struct xs_journal *journal = &array->journal;

	if (!READ_ONCE(journal->half_full) || !mutex_trylock(&journal->checkpoint_lock))
		return;
	checkpoint(array);
	mutex_unlock(&journal->checkpoint_lock);
}

int xs_journal_pass_discards(struct xs_array *array)
{
	u64 cleared = atomic64_read(&array->journal.cleared);

	return cleared > xs_journal_tail(&array->journal) ? xs_checkpoint_past(array, cleared) : 0;
}

int xs_journal_start(struct xs_array *array)
{
	struct xs_journal *journal = &array->journal;

	journal->epoch = get_random_u64();	/* order: new-epoch */
	atomic64_set(&journal->committed, 0);
	atomic64_set(&journal->cleared, 0);
	memset(journal->last.positions, 0, sizeof(journal->last.positions));
	xs_rings_reset(array);

	/* Fill both slots: one that could not be read may hold any count. */
	return xs_checkpoint(array) ?: xs_checkpoint(array);
}

u64 xs_checkpoint_read(struct xs_device *dev, struct xs_checkpoint *cp)
{
	const struct xs_super *sb = &dev->array->sb;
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
