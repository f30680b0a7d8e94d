/* SPDX-License-Identifier: GPL-2.0 */
/*
 * journal/ makes a set of writes to several members atomic, also against the loss of
 * members after a crash.
 *
 * Transactions are numbered array-wide.  Each participant logs, in its own ring,
 * a record of the blocks that it is to receive.  Every record also carries the
 * list of participants, the changes to the written map, and any new boundary.
 * There are more participants than members that may be lost.  A transaction is
 * committed when its records and those of all earlier ones are durable; only
 * then is anything written in place.
 *
 * Replay goes on from the tail while every surviving participant has its record:
 *
 *  - A committed transaction passes that test, as do all before it, and at least
 *    one of its participants survives to tell of it.
 *  - One that fails the test has changed nothing, nor has any after it.
 *  - One that passes although a lost member lacked its record is replayed on all
 *    the survivors.  Their stripe is then the new one, and decodes as such.
 *
 * A device may also have unlogged writes that the transaction makes count.  It then
 * takes part, and logs its record only once they are durable.  So the rule above
 * covers them too, and the other participants need not wait.
 *
 * A checkpoint moves the tail past transactions that are durably in place.  Ring
 * space is reused only after every device has the checkpoint.
 *
 * May call: maps members platform format
 */
#ifndef XS_JOURNAL_H
#define XS_JOURNAL_H

#include "../format/encodings.h"
#include "../maps/maps.h"
#include "../platform/arena.h"

/* One for each worker, one for the mender, and two for the pipeline. */
#define XS_TXNS		7

/* Blocks that one device is to receive. */
struct xs_store {
	union {
		struct list_head list;	/* if it is logged */
		struct xs_store *next;	/* if it is direct */
	};
	struct xs_device *dev;
	void *buf;			/* their content */
	u64 block;			/* the first, on the device */
	u32 blocks;
	struct xs_transfer xfer;	/* to the ring, and then to their place */
};

/* One device's part in a transaction. */
struct xs_share {
	struct list_head stores;	/* in the order of the record */
	struct list_head *hashed;	/* the last of them that is in @hash */
	u64 hash;			/* of their blocks */
	u32 blocks;			/* in all of them */
	unsigned int nr_stores;
	bool takes_part;		/* it logs a record, if only as a witness */
	bool late;			/* its record follows unlogged writes */
	u64 position;			/* of the record, in blocks logged in this epoch */
	void *header;			/* the record's first block */
	struct xs_transfer header_xfer;
	struct xs_transfer wrap_xfer;	/* for the store that the ring's end cuts in two */
};

struct xs_txn {
	struct xs_journal *journal;
	unsigned int index;		/* among the journal's transactions */
	unsigned int row;		/* its own, of the journal's heads */
	u32 share_limit;		/* blocks */
	unsigned int nr_stores;		/* in all the shares */
	struct xs_record_head head;	/* what all its records say */
	struct xs_record_body body;	/* scratch */
	struct xs_batch records;	/* those that are not late */
	struct xs_batch placing;	/* the stores, on their way to their places */
	void *headers;			/* the shares' */
	struct xs_share shares[];	/* by device index */
};

struct xs_journal {
	struct xs_members *members;
	const struct xs_super *sb;
	struct xs_maps *maps;		/* which transactions change */

	atomic64_t latest;		/* this and the next are explained in rings.c */
	u64 heads[XS_TXNS + 1][XS_MAX_DEVICES];	/* blocks logged in this epoch */
	atomic64_t committed;		/* all below are committed */
	atomic64_t tail;		/* durable */
	atomic64_t cleared;		/* none that is committed from here on blanks a chunk */
	atomic64_t open[XS_TXNS];	/* 1 + the number of each, from its commit until in place */
	unsigned int nr_txns;		/* that have been created */
	wait_queue_head_t wait;		/* for @committed and @open */
	bool half_full;			/* a checkpoint is due */

	struct mutex full_lock;		/* those who wait for room, in turn */
	bool full;			/* there is such a one */

	spinlock_t boundary_lock;	/* the next two */
	unsigned int gen;		/* that the growth leads to */
	u64 boundary;			/* the latest that is committed */

	struct mutex checkpoint_lock;	/* one checkpoint at a time; the rest */
	u64 epoch;			/* random, and new at each assembly */
	struct xs_checkpoint last;	/* written, or found at assembly */
	void *block;			/* that, as it is stored */
};

void xs_journal_init(struct xs_journal *journal, struct xs_maps *maps);
int xs_journal_create(struct xs_journal *journal);
void xs_journal_destroy(struct xs_journal *journal);

static inline u64 xs_committed(struct xs_journal *journal)
{
	return atomic64_read_acquire(&journal->committed);
}

static inline u64 xs_journal_tail(struct xs_journal *journal)
{
	/* Pairs with xs_rings_release(), so that the room is seen too. */
	return atomic64_read_acquire(&journal->tail);
}

static inline u32 xs_half_ring(const struct xs_super *sb)
{
	return (sb->areas.ring_blocks - 1) / 2;
}

struct xs_txn *xs_txn_create(struct xs_journal *journal);
void xs_txn_destroy(struct xs_txn *txn);

/* Empties a transaction.  It may fill half of a ring, or with @large all of one. */
void xs_txn_begin(struct xs_txn *txn, bool large);

/* Both return false if the transaction is full. */
bool xs_txn_add_store(struct xs_txn *txn, struct xs_store *store);
bool xs_txn_add_op(struct xs_txn *txn, enum xs_op_type type, u64 chunk);

/* Whether some op is about a chunk of the same region. */
bool xs_txn_names_region(const struct xs_txn *txn, u64 chunk);

/* Takes out the stores that lie between two states of the arena they came from. */
void xs_txn_drop_stores(struct xs_txn *txn, const struct xs_arena *then,
			const struct xs_arena *now);

/* The buffer of the store that starts at @block of @dev, or NULL. */
void *xs_txn_find(const struct xs_txn *txn, const struct xs_device *dev, u64 block);

/* Saves the commit some time.  The buffers below @end must have their final content. */
void xs_txn_hash(struct xs_txn *txn, const void *end);

/* How many more cells every device's share has room for. */
unsigned int xs_txn_room(const struct xs_txn *txn);

static inline bool xs_txn_empty(const struct xs_txn *txn)
{
	return !txn->nr_stores && !txn->head.nr_ops && !txn->head.boundary;
}

/* For one that changes the written map: call this before anything is written for it. */
int xs_txn_prepare(struct xs_txn *txn);

/*
 * Logs a transaction and puts it in place.  The caller holds its stripes, and
 * has flushed any unlogged write that it depends on.
 */
int xs_txn_commit(struct xs_txn *txn);

/*
 * The same in three parts.  The first starts the records, but for those of the device
 * indices in @late, which may be NULL.  If it succeeds, the caller makes its unlogged
 * writes to those durable, and must call the others: later transactions wait for the
 * second, and checkpoints for the third.  The second commits and starts the stores.
 * It waits for those whose buffers lie below @soon.
 */
int xs_txn_open(struct xs_txn *txn, const unsigned long *late);
void xs_txn_place(struct xs_txn *txn, const void *soon);
int xs_txn_close(struct xs_txn *txn);

/* For a boundary that is durable already.  The next checkpoint has it too. */
void xs_journal_set_boundary(struct xs_journal *journal, unsigned int gen, u64 boundary);
/* Applies a committed transaction's changes to the maps and the boundary. */
int xs_journal_apply(struct xs_journal *journal, const struct xs_record_head *head, bool replay);

/* Moves the tail past every transaction that has a number by now. */
int xs_checkpoint(struct xs_journal *journal);

/* The same, unless the tail has reached @seq, as it may while this waits its turn. */
int xs_checkpoint_past(struct xs_journal *journal, u64 seq);

/* Takes a checkpoint if one is due, unless someone else is doing so. */
void xs_checkpoint_if_due(struct xs_journal *journal);

/*
 * Retires the regions that have been quiet since the last sweep, or with @all every
 * region, and takes a checkpoint.  @all needs the array to be without I/O.
 */
int xs_sweep(struct xs_journal *journal, bool all);

/*
 * Makes it safe to write blank cells without the journal.  A record from before
 * a cell was blanked would otherwise be replayed over the write.
 */
int xs_journal_pass_discards(struct xs_journal *journal);

bool xs_journal_empty(struct xs_journal *journal);

/* Voids all records, by durably starting a new epoch with empty rings. */
int xs_journal_start(struct xs_journal *journal);

/* Reads a device's later checkpoint, and returns its count or 0.  Borrows @dev->super_buf. */
u64 xs_checkpoint_read(struct xs_device *dev, struct xs_checkpoint *cp);

/*
 * Replays from the checkpoint in @journal->last.  A device whose ring is damaged
 * is retired.  Returns -EUCLEAN if the array cannot do without it.  A @trial only
 * finds the dirty regions, and retires nothing.
 */
int xs_replay(struct xs_journal *journal, struct xs_arena *arena, bool trial);

/* The memory that replay needs at the least. */
size_t xs_replay_bytes(unsigned int devices);

/* Gives a transaction its number and its place in each ring.  May take checkpoints. */
int xs_rings_reserve(struct xs_txn *txn);

/* For a checkpoint: the first sets its tail and positions, the second frees that room. */
void xs_rings_mark(struct xs_journal *journal, struct xs_checkpoint *cp);
void xs_rings_release(struct xs_journal *journal, u64 tail);

/* Numbers and positions start from 0.  The room is known after the next checkpoint. */
void xs_rings_reset(struct xs_journal *journal);

/* Adds transfers for @blocks at @position of a ring; @wrap is used if they wrap. */
void xs_ring_io(struct xs_batch *batch, struct xs_transfer *xfer, struct xs_transfer *wrap,
		struct xs_device *dev, u64 position, u32 blocks, void *buf);

#endif
