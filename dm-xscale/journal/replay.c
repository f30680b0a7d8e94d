// SPDX-License-Identifier: GPL-2.0
/* Replay after a crash.  journal.h says why its rule is right. */

#include "journal.h"

enum ring_state {
	RING_END,		/* no record of this epoch comes next */
	RING_RECORD,
	RING_UNREADABLE,
};

/* A place in one device's ring. */
struct ring {
	struct xs_device *dev;
	enum ring_state state;
	bool moved;		/* past the last transaction */
	u64 position;
	u64 used;		/* blocks since the tail */
	u64 hash;
	struct xs_record_head head;
	struct xs_record_body body;
	void *buf;
	struct xs_transfer xfer;
	struct xs_transfer wrap;
	struct xs_transfer homes[XS_RECORD_EXTENTS];
};

struct replay {
	struct xs_journal *journal;
	struct ring *rings;
	unsigned int nr_rings;
	u32 buf_blocks;
	bool trial;
	u64 seq;
	struct ring *ahead;	/* for looking past the end */
	void *ahead_buf;
	struct xs_record_head *head;
};

#define for_each_ring(replay, ring) \
	for ((ring) = (replay)->rings; (ring) < (replay)->rings + (replay)->nr_rings; (ring)++)

size_t xs_replay_bytes(unsigned int devices)
{
	return (devices + 2) * (sizeof(struct ring) + XS_BLOCK);
}

/*
 * A member that force has taken back may have the only record of a transaction, and then
 * that tells what it has missed.  But it is a mere witness: it may lack any record.
 */
static bool takes_part(const struct replay *replay, const struct ring *ring)
{
	return xs_working(ring->dev) && !ring->dev->behind &&
	       test_bit(ring->dev->entry, replay->head->participants);
}

static bool has_record(const struct replay *replay, const struct ring *ring)
{
	return xs_working(ring->dev) && ring->state == RING_RECORD && ring->head.seq == replay->seq;
}

static void queue_read(struct xs_batch *batch, struct ring *ring, u32 offset, u32 blocks)
{
	ring->wrap.error = XS_IO_OK;
	xs_ring_io(batch, &ring->xfer, &ring->wrap, ring->dev, ring->position + offset, blocks,
		   ring->buf);
}

/* Numbers rise along a ring, which tells this lap's records from the last one's. */
static void decode_header(struct xs_journal *journal, struct ring *ring, u64 least)
{
	if (ring->xfer.error)
		ring->state = RING_UNREADABLE;
	else if (xs_record_decode(journal->sb, &journal->members->geo, ring->buf, &ring->head,
				  &ring->body) &&
		 ring->head.epoch == journal->last.epoch && ring->head.seq >= least &&
		 ring->body.entry == (unsigned int)ring->dev->entry &&
		 ring->used + ring->body.blocks < journal->sb->areas.ring_blocks)
		ring->state = RING_RECORD;
	else
		ring->state = RING_END;
}

static void skip_record(struct ring *ring)
{
	ring->position += 1 + ring->body.blocks;
	ring->used += 1 + ring->body.blocks;
}

/* Reads the next header of the last transaction's participants, or at first of all. */
static void read_headers(struct replay *replay, bool all)
{
	struct xs_batch batch;
	struct ring *ring;

	xs_batch_init(&batch, replay->journal->members, XS_IO_READ);
	for_each_ring(replay, ring)
		if (all || ring->moved)
			queue_read(&batch, ring, 0, 1);
	xs_batch_wait(&batch);

	for_each_ring(replay, ring)
		if (all || ring->moved)
			decode_header(replay->journal, ring, replay->seq);
}

/* Whether any record still to come says that this transaction was committed. */
static bool known_committed(struct replay *replay)
{
	struct ring *ring, *ahead = replay->ahead;
	struct xs_batch batch;

	xs_batch_init(&batch, replay->journal->members, XS_IO_READ);
	for_each_ring(replay, ring) {
		for (*ahead = *ring; ahead->state == RING_RECORD;) {
			if (ahead->head.committed > replay->seq)
				return true;
			skip_record(ahead);
			ahead->buf = replay->ahead_buf;
			queue_read(&batch, ahead, 0, 1);
			xs_batch_wait(&batch);
			decode_header(replay->journal, ahead, ahead->head.seq + 1);
		}
	}
	return false;
}

/* How many blocks of a ring's record, from @offset, go through its buffer at once. */
static u32 portion(const struct replay *replay, const struct ring *ring, u32 offset)
{
	if (!takes_part(replay, ring) || !has_record(replay, ring) || offset >= ring->body.blocks)
		return 0;
	return min(ring->body.blocks - offset, replay->buf_blocks);
}

/* Returns false if all the records end before @offset. */
static bool read_portions(struct replay *replay, u32 offset)
{
	struct xs_batch batch;
	struct ring *ring;
	bool any = false;

	xs_batch_init(&batch, replay->journal->members, XS_IO_READ);
	for_each_ring(replay, ring) {
		u32 blocks = portion(replay, ring, offset);

		if (blocks)
			queue_read(&batch, ring, 1 + offset, blocks);
		any |= blocks != 0;
	}
	xs_batch_wait(&batch);

	for_each_ring(replay, ring)
		if (portion(replay, ring, offset) && (ring->xfer.error || ring->wrap.error))
			ring->state = RING_UNREADABLE;
	return any;
}

/* Ends the rings whose record is torn.  Returns whether the buffers hold all the blocks. */
static bool verify_records(struct replay *replay)
{
	struct ring *ring;
	u32 offset;

	for_each_ring(replay, ring)
		ring->hash = replay->head->epoch;
	for (offset = 0; read_portions(replay, offset); offset += replay->buf_blocks)
		for_each_ring(replay, ring)
			ring->hash = xs_record_hash(ring->hash, ring->buf,
						    portion(replay, ring, offset));

	for_each_ring(replay, ring)
		if (takes_part(replay, ring) && has_record(replay, ring) &&
		    ring->hash != ring->body.hash)
			ring->state = RING_END;	/* order: verify-record */
	return offset <= replay->buf_blocks;
}

/* Retires the participants that have no good record of a transaction that must go on. */
static int retire_damaged(struct replay *replay)
{
	struct ring *ring;

	for_each_ring(replay, ring)
		if (takes_part(replay, ring) && !has_record(replay, ring) &&
		    (replay->trial || !xs_retire(ring->dev, 0, "its journal is damaged")))
			return xs_refuse(replay->journal->members, -EUCLEAN,
					 "the journal on %s is damaged", ring->dev->name);
	return xs_record_faults(replay->journal->members);
}

static void queue_homes(struct xs_batch *batch, struct ring *ring, u32 offset, u32 blocks)
{
	unsigned int i;
	u32 start = 0;

	for (i = 0; blocks && i < ring->body.nr_extents; i++) {
		const struct xs_extent *extent = &ring->body.extents[i];
		u32 from = max(start, offset), to = min(start + extent->blocks, offset + blocks);

		if (from < to)
			xs_batch_add(batch, &ring->homes[i], ring->dev,
				     extent->block + from - start, to - from,
				     ring->buf + (from - offset) * XS_BLOCK);
		start += extent->blocks;
	}
}

static int write_homes(struct replay *replay, bool buffered)
{
	struct xs_batch batch;
	struct ring *ring;
	u32 offset = 0;

	xs_batch_init(&batch, replay->journal->members, XS_IO_WRITE);
	while (buffered ? !offset : read_portions(replay, offset)) {
		for_each_ring(replay, ring)
			queue_homes(&batch, ring, offset, portion(replay, ring, offset));
		xs_batch_wait(&batch);
		offset += replay->buf_blocks;
	}
	return retire_damaged(replay);
}

static int add_to_overlay(struct ring *ring)
{
	u32 ring_blocks = ring->dev->members->sb.areas.ring_blocks;
	u64 position = ring->position + 1;
	unsigned int i;
	u32 block, offset;
	int r = 0;

	for (i = 0; i < ring->body.nr_extents; i++) {
		for (block = 0; !r && block < ring->body.extents[i].blocks; block++) {
			div_u64_rem(position++, ring_blocks, &offset);
			r = xs_overlay_add(ring->dev, ring->body.extents[i].block + block, offset);
		}
	}
	return r;
}

static int apply(struct replay *replay, bool buffered)
{
	struct xs_journal *journal = replay->journal;
	struct ring *ring;
	unsigned int i;
	int r = 0;

	if (!journal->members->params.readonly && !replay->trial)
		r = write_homes(replay, buffered);
	for_each_ring(replay, ring) {
		ring->moved = has_record(replay, ring);
		if (!ring->moved)
			continue;
		if (journal->members->params.readonly && !replay->trial && takes_part(replay, ring))
			r = r ?: add_to_overlay(ring);
		skip_record(ring);
	}

	for (i = 0; journal->members->tracks_dirty && i < replay->head->nr_ops; i++) {
		const struct xs_op *op = &replay->head->ops[i];

		xs_regions_add(&journal->maps->regions, XS_REGIONS_UNSYNCED,
			       (struct xs_range){ op->chunk, op->chunk + op->chunks });
	}
	return r || replay->trial ? r : xs_journal_apply(journal, replay->head, true);
}

/* No ring has the next transaction.  Is that because it never was committed? */
static int check_end(struct replay *replay)
{
	struct xs_journal *journal = replay->journal;
	int unreadable = 0;
	struct ring *ring;

	for_each_ring(replay, ring)
		unreadable += ring->state == RING_UNREADABLE && xs_in_sync(ring->dev);
	if ((unreadable && unreadable + journal->members->lost > journal->sb->layout->redundancy) ||
	    known_committed(replay))
		return xs_refuse(journal->members, -EUCLEAN,
				 "the end of the journal cannot be read");
	return 0;
}

/* Returns 1 if the next transaction was replayed, and 0 at the end. */
static int replay_next(struct replay *replay)
{
	struct ring *ring, *first = NULL;
	bool buffered, missing = false;
	int r;

	for_each_ring(replay, ring)
		if (!first && has_record(replay, ring))
			first = ring;
	if (!first)
		return check_end(replay);

	*replay->head = first->head;
	buffered = verify_records(replay);
	for_each_ring(replay, ring)
		missing |= takes_part(replay, ring) && !has_record(replay, ring) &&
			   ring->state != RING_UNREADABLE;
	if (missing && !known_committed(replay))
		return 0;

	r = retire_damaged(replay) ?: apply(replay, buffered);
	if (r)
		return r;
	replay->seq++;
	read_headers(replay, false);
	return 1;
}

int xs_replay(struct xs_journal *journal, struct xs_arena *arena, bool trial)
{
	struct replay replay = { .journal = journal, .trial = trial, .seq = journal->last.tail };
	struct xs_device *dev;
	struct ring *ring;
	int r;

	replay.rings = xs_arena_take(arena, journal->members->nr_devices * sizeof(*ring));
	replay.ahead = xs_arena_take(arena, sizeof(*ring));
	replay.head = xs_arena_take(arena, sizeof(*replay.head));
	replay.ahead_buf = xs_arena_blocks(arena, 1);
	replay.buf_blocks = xs_arena_left(arena) / XS_BLOCK / journal->members->nr_devices;

	xs_for_each_device(journal->members, dev) {
		if (!xs_working(dev) || !(dev->serving || dev->behind))
			continue;
		ring = &replay.rings[replay.nr_rings++];
		ring->dev = dev;
		ring->position = journal->last.positions[dev->entry];
		ring->used = 0;
		ring->buf = xs_arena_blocks(arena, replay.buf_blocks);
	}

	read_headers(&replay, true);
	do {
		r = replay_next(&replay);
	} while (r > 0);

	if (trial)
		return r;
	xs_for_each_device(journal->members, dev)
		xs_overlay_open(dev);
	if (replay.seq != journal->last.tail)
		xs_info(journal->members, "replayed %llu transactions%s",
			replay.seq - journal->last.tail,
			journal->members->params.readonly ? " into memory" : "");
	return r;
}
