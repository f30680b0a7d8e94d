// SPDX-License-Identifier: GPL-2.0
/* Transactions. */

#include "journal.h"

struct xs_txn *xs_txn_create(struct xs_journal *journal)
{
	struct xs_txn *txn;
	unsigned int i;

	if (WARN_ON_ONCE(journal->nr_txns == XS_TXNS))
		return NULL;
	txn = xs_alloc(struct_size(txn, shares, journal->members->nr_devices));
	if (!txn)
		return NULL;
	txn->journal = journal;
	txn->index = journal->nr_txns++;
	txn->row = txn->index + 1;
	txn->headers = xs_alloc_blocks(journal->members->nr_devices * XS_BLOCK);
	if (!txn->headers) {
		xs_free(txn);
		return NULL;
	}
	memset(txn->headers, 0, journal->members->nr_devices * XS_BLOCK);
	for (i = 0; i < journal->members->nr_devices; i++)
		txn->shares[i].header = txn->headers + i * XS_BLOCK;
	return txn;
}

void xs_txn_destroy(struct xs_txn *txn)
{
	if (txn)
		xs_free(txn->headers);
	xs_free(txn);
}

void xs_txn_begin(struct xs_txn *txn, bool large)
{
	struct xs_journal *journal = txn->journal;
	unsigned int i;

	txn->share_limit = large ? journal->sb->areas.ring_blocks - 1 : xs_half_ring(journal->sb);
	txn->nr_stores = 0;
	txn->head.nr_ops = 0;
	txn->head.boundary = 0;
	txn->head.gen = 0;
	for (i = 0; i < journal->members->nr_devices; i++) {
		INIT_LIST_HEAD(&txn->shares[i].stores);
		txn->shares[i].hashed = &txn->shares[i].stores;
		txn->shares[i].hash = journal->epoch;
		txn->shares[i].blocks = 0;
		txn->shares[i].nr_stores = 0;
	}
}

bool xs_txn_add_store(struct xs_txn *txn, struct xs_store *store)
{
	struct xs_share *share = &txn->shares[store->dev->index];

	if (share->nr_stores == XS_RECORD_EXTENTS ||
	    share->blocks + store->blocks > txn->share_limit)
		return false;
	list_add_tail(&store->list, &share->stores);
	share->blocks += store->blocks;
	share->nr_stores++;
	txn->nr_stores++;
	return true;
}

void xs_txn_drop_stores(struct xs_txn *txn, const struct xs_arena *then,
			const struct xs_arena *now)
{
	const void *start = now->base + now->high, *end = then->base + then->high;
	struct xs_store *store, *before;
	unsigned int i;

	for (i = 0; i < txn->journal->members->nr_devices; i++) {
		struct xs_share *share = &txn->shares[i];

		list_for_each_entry_safe_reverse(store, before, &share->stores, list) {
			if ((void *)store < start || (void *)store >= end)
				break;
			list_del(&store->list);
			share->blocks -= store->blocks;
			share->nr_stores--;
			txn->nr_stores--;
		}
	}
}

bool xs_txn_add_op(struct xs_txn *txn, enum xs_op_type type, u64 chunk)
{
	struct xs_record_head *head = &txn->head;

	if (head->nr_ops) {
		struct xs_op *last = &head->ops[head->nr_ops - 1];

		if (last->type == type && chunk >= last->chunk &&
		    chunk <= last->chunk + last->chunks) {
			last->chunks += chunk == last->chunk + last->chunks;
			return true;
		}
	}
	if (head->nr_ops == XS_RECORD_OPS)
		return false;
	head->ops[head->nr_ops++] = (struct xs_op){ chunk, 1, type };
	return true;
}

bool xs_txn_names_region(const struct xs_txn *txn, u64 chunk)
{
	unsigned int shift = txn->journal->sb->areas.region_shift;
	const struct xs_op *op = txn->head.ops + txn->head.nr_ops;

	while (op-- > txn->head.ops)
		if (op->chunk >> shift <= chunk >> shift &&
		    (op->chunk + op->chunks - 1) >> shift >= chunk >> shift)
			return true;
	return false;
}

void *xs_txn_find(const struct xs_txn *txn, const struct xs_device *dev, u64 block)
{
	const struct xs_store *store;

	list_for_each_entry(store, &txn->shares[dev->index].stores, list)
		if (store->block == block)
			return store->buf;
	return NULL;
}

/* Goes on to the first store whose buffer is not below @end, or with NULL through all. */
static void hash_share(struct xs_share *share, const void *end)
{
	for (; share->hashed->next != &share->stores; share->hashed = share->hashed->next) {
		const struct xs_store *store = container_of(share->hashed->next, struct xs_store,
							    list);

		if (end && store->buf >= end)
			break;
		share->hash = xs_record_hash(share->hash, store->buf, store->blocks);
	}
}

void xs_txn_hash(struct xs_txn *txn, const void *end)
{
	unsigned int i;

	for (i = 0; i < txn->journal->members->nr_devices; i++)
		hash_share(&txn->shares[i], end);
}

unsigned int xs_txn_room(const struct xs_txn *txn)
{
	const struct xs_journal *journal = txn->journal;
	unsigned int i, stores = 0;
	u32 blocks = 0;

	for (i = 0; i < journal->members->nr_devices; i++) {
		blocks = max(blocks, txn->shares[i].blocks);
		stores = max(stores, txn->shares[i].nr_stores);
	}
	return min(XS_RECORD_EXTENTS - stores,
		   (txn->share_limit - blocks) / xs_chunk_blocks(journal->sb));
}

/* All that have stores or are late take part, and enough others for one to survive. */
static void choose_participants(struct xs_txn *txn, const unsigned long *late)
{
	struct xs_journal *journal = txn->journal;
	unsigned int i, first, witnesses = 0;
	struct xs_device *dev;

	xs_for_each_device(journal->members, dev) {
		struct xs_share *share = &txn->shares[dev->index];

		share->late = late && test_bit(dev->index, late);
		share->takes_part = share->nr_stores || share->late;
		witnesses += share->takes_part && xs_in_sync(dev);
	}

	/* Spread the load by where the transaction is. */
	first = txn->head.nr_ops ? (u32)(txn->head.ops[0].chunk * 0x9e3779b1) >> 16 : 0;
	for (i = 0;
	     i < journal->members->nr_devices && witnesses <= journal->sb->layout->redundancy;
	     i++) {
		dev = &journal->members->devices[(first + i) % journal->members->nr_devices];
		if (!txn->shares[dev->index].takes_part && xs_in_sync(dev)) {
			txn->shares[dev->index].takes_part = true;
			witnesses++;
		}
	}

	bitmap_zero(txn->head.participants, XS_MAX_DEVICES);
	xs_for_each_device(journal->members, dev)
		if (txn->shares[dev->index].takes_part)
			__set_bit(dev->entry, txn->head.participants);
}

static bool has_op(const struct xs_txn *txn, enum xs_op_type type)
{
	unsigned int i;

	for (i = 0; i < txn->head.nr_ops; i++)
		if (txn->head.ops[i].type == type)
			return true;
	return false;
}

static void add_record(struct xs_txn *txn, struct xs_device *dev, struct xs_batch *batch)
{
	struct xs_share *share = &txn->shares[dev->index];
	struct xs_record_body *body = &txn->body;
	u64 position = share->position + 1;
	struct xs_store *store;

	body->entry = dev->entry;
	body->nr_extents = 0;
	hash_share(share, NULL);
	body->hash = share->hash;
	list_for_each_entry(store, &share->stores, list) {
		body->extents[body->nr_extents++] = (struct xs_extent){ store->block,
									store->blocks };
		xs_ring_io(batch, &store->xfer, &share->wrap_xfer, dev, position, store->blocks,
			   store->buf);
		position += store->blocks;
	}
	xs_record_encode(txn->journal->sb, &txn->head, body, share->header);
	xs_ring_io(batch, &share->header_xfer, NULL, dev, share->position, 1, share->header);
}

static void start_records(struct xs_txn *txn, struct xs_batch *batch, bool late)
{
	struct xs_device *dev;

	xs_batch_init(batch, txn->journal->members, XS_IO_WRITE_FUA);
	xs_for_each_device(txn->journal->members, dev)
		if (txn->shares[dev->index].takes_part && txn->shares[dev->index].late == late)
			add_record(txn, dev, batch);
	xs_batch_submit(batch);
}

static void wake_waiters(struct xs_journal *journal)
{
	if (wq_has_sleeper(&journal->wait))
		wake_up_all(&journal->wait);
}

static int finish_records(struct xs_txn *txn)
{
	struct xs_journal *journal = txn->journal;
	u64 seq = txn->head.seq;
	struct xs_batch batch;

	start_records(txn, &batch, true);
	xs_batch_wait(&batch);
	xs_batch_wait(&txn->records);
	xs_record_faults(journal->members);	/* order: record-before-commit */

	wait_event(journal->wait, xs_committed(journal) >= seq);	/* order: commit-in-turn */
	if (has_op(txn, XS_OP_CLEAR))
		atomic64_set(&journal->cleared, seq + 1);
	atomic64_set(&journal->open[txn->index], seq + 1);
	atomic64_inc_return_release(&journal->committed);
	wake_waiters(journal);
	return xs_failed(journal->members) ? -EIO : 0;
}

void xs_journal_set_boundary(struct xs_journal *journal, unsigned int gen, u64 boundary)
{
	spin_lock(&journal->boundary_lock);
	journal->gen = gen;
	journal->boundary = boundary;
	spin_unlock(&journal->boundary_lock);
}

int xs_journal_apply(struct xs_journal *journal, const struct xs_record_head *head, bool replay)
{
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < head->nr_ops; i++) {
		const struct xs_op *op = &head->ops[i];
		struct xs_range chunks = { op->chunk, op->chunk + op->chunks };

		xs_regions_activate(&journal->maps->regions, chunks);
		if (op->type != XS_OP_TOUCH)
			r = xs_map_apply(&journal->maps->written, chunks, op->type == XS_OP_SET,
					 replay);
	}

	if (head->boundary)
		xs_journal_set_boundary(journal, head->gen, head->boundary);
	return r;
}

static void start_in_place(struct xs_txn *txn, const void *soon)
{
	struct xs_journal *journal = txn->journal;
	struct xs_store *store;
	struct xs_batch first;
	unsigned int i;

	xs_batch_init(&first, journal->members, XS_IO_WRITE);
	for (i = 0; i < journal->members->nr_devices; i++)
		list_for_each_entry(store, &txn->shares[i].stores, list)
			xs_batch_add(store->buf < soon ? &first : &txn->placing, &store->xfer,
				     store->dev, store->block, store->blocks, store->buf);
	xs_batch_submit(&first);
	xs_batch_submit(&txn->placing);

	/* There is no way back now, and the tail must never pass this transaction. */
	if (xs_journal_apply(journal, &txn->head, false))
		xs_fail_array(journal->members, "the written map cannot be updated");
	xs_batch_wait(&first);
}

int xs_txn_prepare(struct xs_txn *txn)
{
	const struct xs_op *op;
	int r = 0;

	for (op = txn->head.ops; !r && op < txn->head.ops + txn->head.nr_ops; op++)
		if (op->type != XS_OP_TOUCH)
			r = xs_map_prepare(&txn->journal->maps->written,
					   (struct xs_range){ op->chunk, op->chunk + op->chunks },
					   op->type == XS_OP_SET);
	return r;
}

int xs_txn_open(struct xs_txn *txn, const unsigned long *late)
{
	struct xs_journal *journal = txn->journal;
	int r = 0;

	/* The workset may have left out a device whose fault is not yet recorded. */
	r = xs_record_faults(journal->members);	/* order: record-before-logging */
	if (r)
		return r;

	choose_participants(txn, late);
	r = xs_rings_reserve(txn);
	if (r)
		return r;
	txn->head.epoch = journal->epoch;
	txn->head.committed = xs_committed(journal);
	start_records(txn, &txn->records, false);
	return 0;
}

void xs_txn_place(struct xs_txn *txn, const void *soon)
{
	xs_batch_init(&txn->placing, txn->journal->members, XS_IO_WRITE);
	if (!finish_records(txn))
		start_in_place(txn, soon);
}

int xs_txn_close(struct xs_txn *txn)
{
	struct xs_journal *journal = txn->journal;

	xs_batch_wait(&txn->placing);
	atomic64_set_release(&journal->open[txn->index], 0);
	wake_waiters(journal);
	return xs_record_faults(journal->members);
}

/* Should force take back a device that lacks its record, no other may be left to tell of it. */
static int make_up_for_records(struct xs_txn *txn)
{
	struct xs_device *dev;

	xs_for_each_device(txn->journal->members, dev)
		if (txn->shares[dev->index].takes_part && !xs_working(dev))
			return xs_checkpoint_past(txn->journal, txn->head.seq + 1);
	return 0;
}

int xs_txn_commit(struct xs_txn *txn)
{
	int r = xs_txn_open(txn, NULL);

	if (r)
		return r;
	xs_txn_place(txn, NULL);
	r = xs_txn_close(txn);
	r = r ?: make_up_for_records(txn);	/* order: pass-unwitnessed */
	return r;
}
