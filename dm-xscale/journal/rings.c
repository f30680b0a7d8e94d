// SPDX-License-Identifier: GPL-2.0
/*
 * Room in the journal's rings, and the numbers of transactions.
 *
 * Each ring must have its records in the order of their numbers, so a transaction
 * takes its number and its place in all the rings at one stroke.  @journal->latest
 * holds the next number, and says which row of @journal->heads is the true one.  A
 * transaction owns another row.  It writes there the heads as they will be after it,
 * and swaps the two rows with a cmpxchg.  The old row may be overwritten while others
 * still read it, but then the number has changed, and they start again.
 */

#include "journal.h"

/* Keeps replay short when transactions are small. */
#define CHECKPOINT_EVERY	1024

#define ROW_BITS		4

static_assert(BIT(ROW_BITS) > XS_TXNS);

static u64 number_in(s64 latest)
{
	return (u64)latest >> ROW_BITS;
}

static unsigned int row_in(s64 latest)
{
	return latest & (BIT(ROW_BITS) - 1);
}

static u32 ring_offset(const struct xs_super *sb, u64 position)
{
	u32 offset;

	div_u64_rem(position, sb->areas.ring_blocks, &offset);
	return offset;
}

void xs_ring_io(struct xs_batch *batch, struct xs_transfer *xfer, struct xs_transfer *wrap,
		struct xs_device *dev, u64 position, u32 blocks, void *buf)
{
	const struct xs_areas *areas = &dev->members->sb.areas;
	u32 offset = ring_offset(&dev->members->sb, position);
	u32 first = min(blocks, areas->ring_blocks - offset);

	xs_batch_add(batch, xfer, dev, areas->ring + offset, first, buf);
	if (first < blocks)
		xs_batch_add(batch, wrap, dev, areas->ring, blocks - first, buf + first * XS_BLOCK);
}

/* Puts the records after @heads.  Returns how many blocks the fullest ring would hold. */
static u64 place_records(struct xs_txn *txn, const u64 *heads)
{
	u64 *after = txn->journal->heads[txn->row], fullest = 0;
	struct xs_device *dev;

	xs_for_each_device(txn->journal->members, dev) {
		struct xs_share *share = &txn->shares[dev->index];
		u64 head = READ_ONCE(heads[dev->index]);

		share->position = head;
		if (share->takes_part) {
			head += 1 + share->blocks;
			if (READ_ONCE(dev->serving) && xs_working(dev))
				fullest = max(fullest, head - (u64)atomic64_read(&dev->ring_tail));
		}
		WRITE_ONCE(after[dev->index], head);
	}
	return fullest;
}

static bool try_reserve(struct xs_txn *txn)
{
	struct xs_journal *journal = txn->journal;
	s64 latest, mine;
	u64 fullest;
	bool room;

	do {
		latest = atomic64_read_acquire(&journal->latest);
		fullest = place_records(txn, journal->heads[row_in(latest)]);
		room = fullest <= journal->sb->areas.ring_blocks;
		mine = (number_in(latest) + 1) << ROW_BITS | txn->row;
		/* A refusal, too, counts only if the heads were the true ones. */
	} while (!atomic64_try_cmpxchg(&journal->latest, &latest, room ? mine : latest));
	if (!room)
		return false;

	txn->row = row_in(latest);
	txn->head.seq = number_in(latest);
	if (fullest > xs_half_ring(journal->sb) ||
	    number_in(mine) - xs_journal_tail(journal) >= CHECKPOINT_EVERY)
		WRITE_ONCE(journal->half_full, true);
	return true;
}

int xs_rings_reserve(struct xs_txn *txn)
{
	struct xs_journal *journal = txn->journal;
	int r = 0;

	if (!READ_ONCE(journal->full) && try_reserve(txn))
		return 0;

	/* Later ones wait their turn, or small transactions could starve a large one. */
	mutex_lock(&journal->full_lock);
	WRITE_ONCE(journal->full, true);
	while (!r) {
		u64 tail = xs_journal_tail(journal);

		if (try_reserve(txn))
			break;
		r = xs_checkpoint_past(txn->journal, tail + 1);
	}
	WRITE_ONCE(journal->full, false);
	mutex_unlock(&journal->full_lock);
	return r;
}

void xs_rings_mark(struct xs_journal *journal, struct xs_checkpoint *cp)
{
	struct xs_device *dev;
	s64 latest;

	do {
		latest = atomic64_read_acquire(&journal->latest);
		xs_for_each_serving(journal->members, dev) {
			dev->ring_next_tail = READ_ONCE(journal->heads[row_in(latest)][dev->index]);
			cp->positions[dev->entry] = ring_offset(journal->sb, dev->ring_next_tail);
		}
		/* If the row has been reused, we see the cmpxchg that freed it. */
		smp_rmb();
	} while (atomic64_read(&journal->latest) != latest);
	cp->tail = number_in(latest);
}

void xs_rings_release(struct xs_journal *journal, u64 tail)
{
	struct xs_device *dev;

	WRITE_ONCE(journal->half_full, false);
	xs_for_each_serving(journal->members, dev)
		atomic64_set(&dev->ring_tail, dev->ring_next_tail);
	atomic64_set_release(&journal->tail, tail);
}

void xs_rings_reset(struct xs_journal *journal)
{
	unsigned int row = row_in(atomic64_read(&journal->latest));

	memset(journal->heads[row], 0, sizeof(journal->heads[row]));
	atomic64_set(&journal->latest, row);
	atomic64_set(&journal->tail, 0);
}

bool xs_journal_empty(struct xs_journal *journal)
{
	u64 tail = xs_journal_tail(journal);

	return tail == number_in(atomic64_read(&journal->latest));
}
