// SPDX-License-Identifier: GPL-2.0
#include "map-evidence.h"

#define WORDS	(XS_BLOCK / sizeof(u64))

/* The parity of one chain, and its data. */
struct chain {
	unsigned int parity;
	unsigned int nr_written;
	unsigned int nr_unknown;
	u16 written[XS_MAX_DISKS];	/* slots */
	u16 unknown[XS_MAX_DISKS];

	/* Sets of unknowns are bit masks. */
	u64 guess;			/* what the replicas make of them */
	u64 nonzero;			/* those that have been seen to hold anything */
	u64 pivots;			/* those that lead an equation */
	u64 sums;			/* by pivot: the equation's right side */
	u64 equations[XS_MAX_DISKS];	/* by pivot, which is its lowest unknown */
};

struct inquiry {
	struct xs_background *background;
	struct xs_stripe *stripe;
	struct xs_range chunks;		/* of the block */
	struct xs_replicas replicas;	/* the bits, which get less doubtful */
	bool guessed;			/* parity could not tell some of them */
	bool unproved;			/* and may not even fit what they are taken for */
	bool failed;			/* it might tell, were it not for an error that may pass */
	DECLARE_BITMAP(refuted, XS_MAX_SLOTS);	/* some parity of theirs is not in use */
	DECLARE_BITMAP(upheld, XS_MAX_SLOTS);	/* some may be, though it does not fit */
	struct chain chain;
	struct xs_transfer xfers[XS_MAX_DISKS + 1];
	void *cells;			/* a block of the parity, the unknown and the written */
	void *terms;			/* what each unknown adds to the parity */
	void *scratch;
};

enum finding {
	FITS,
	NOTHING_FITS,
	UNREADABLE,
};

static bool in_block(const struct inquiry *inquiry, u64 chunk)
{
	return chunk >= inquiry->chunks.start && chunk < inquiry->chunks.end;
}

/* Returns whether the chain has a doubtful chunk of our block. */
static bool open_chain(struct inquiry *inquiry, unsigned int parity)
{
	struct chain *chain = &inquiry->chain;
	u16 slots[XS_MAX_DISKS];
	unsigned int i, nr = xs_chain(inquiry->stripe->shape, parity, slots);
	bool ours = false;

	*chain = (struct chain){ .parity = parity };
	for (i = 0; i < nr; i++) {
		const struct xs_cell *cell = xs_stripe_slot(inquiry->stripe, slots[i]);
		bool unknown;
		int written;

		if (!cell)
			continue;
		if (in_block(inquiry, cell->chunk)) {
			u32 bit = cell->chunk - inquiry->chunks.start;

			written = xs_map_bit(inquiry->replicas.data, bit);
			unknown = xs_map_bit(inquiry->replicas.doubt, bit);
			ours |= unknown;
		} else {
			written = xs_map_test(&inquiry->background->io->maps->written,
					      cell->chunk, false);
			unknown = written < 0;
		}

		if (unknown) {
			chain->guess |= (u64)!!written << chain->nr_unknown;
			chain->unknown[chain->nr_unknown++] = slots[i];
		} else if (written) {
			chain->written[chain->nr_written++] = slots[i];
		}
	}
	return ours;
}

static unsigned int slot_at(const struct chain *chain, unsigned int index)
{
	if (!index--)
		return chain->parity;
	return index < chain->nr_unknown ? chain->unknown[index] :
					   chain->written[index - chain->nr_unknown];
}

static bool read_chain(struct inquiry *inquiry, u32 block)
{
	const struct chain *chain = &inquiry->chain;
	unsigned int i, nr = 1 + chain->nr_unknown + chain->nr_written;
	struct xs_background *background = inquiry->background;
	struct xs_batch batch;
	bool whole = true;

	xs_batch_init(&batch, background->members, XS_IO_READ);
	for (i = 0; whole && i < nr; i++) {
		const struct xs_cell *cell = xs_stripe_slot(inquiry->stripe, slot_at(chain, i));
		struct xs_device *dev = xs_source(background->io, &inquiry->stripe->view, cell, 0);

		inquiry->xfers[i].error = XS_IO_SKIPPED;
		if (dev)
			xs_batch_add(&batch, &inquiry->xfers[i], dev,
				     xs_row_block(background->sb, cell->row, block), 1,
				     inquiry->cells + i * XS_BLOCK);
		whole = dev;
	}
	whole &= xs_batch_wait(&batch);
	while (i--)
		inquiry->failed |= inquiry->xfers[i].error == XS_IO_PASSING;
	return whole;
}

/* Takes the written chunks out of the parity, and works out the terms of the others. */
static void make_terms(struct inquiry *inquiry)
{
	const struct chain *chain = &inquiry->chain;
	unsigned int i;

	for (i = 0; i < chain->nr_unknown + chain->nr_written; i++) {
		struct xs_buf data = { inquiry->cells + (1 + i) * XS_BLOCK, slot_at(chain, 1 + i) };
		bool written = i >= chain->nr_unknown;
		struct xs_buf sum = {
			written ? inquiry->cells : inquiry->terms + i * XS_BLOCK, chain->parity
		};

		xs_encode(inquiry->stripe->shape, &data, 1, &sum, 1, XS_BLOCK, written,
			  inquiry->scratch);
	}
}

/* Returns false if it contradicts the earlier ones. */
static bool add_equation(struct chain *chain, u64 unknowns, bool sum)
{
	while (unknowns) {
		unsigned int pivot = __ffs64(unknowns);

		if (!(chain->pivots & BIT_ULL(pivot))) {
			chain->pivots |= BIT_ULL(pivot);
			chain->sums |= (u64)sum << pivot;
			chain->equations[pivot] = unknowns;
			return true;
		}
		unknowns ^= chain->equations[pivot];
		sum ^= chain->sums >> pivot & 1;
	}
	return !sum;
}

/* Completes @values, for the unknowns that no equation leads, to a solution. */
static u64 complete_from(const struct chain *chain, u64 values)
{
	unsigned int i = chain->nr_unknown;

	for (values &= ~chain->pivots; i--;)
		if (chain->pivots & BIT_ULL(i))
			values |= (u64)((hweight64(values & chain->equations[i]) ^
					 chain->sums >> i) & 1) << i;
	return values;
}

/* An unknown that holds only zeros may as well be blank. */
static u64 solution(const struct chain *chain)
{
	return complete_from(chain, 0);
}

/* The unknowns that differ between solutions, as where two chunks are alike. */
static u64 unsure(const struct chain *chain)
{
	u64 free, open = 0;

	for (free = chain->nonzero & ~chain->pivots; free; free &= free - 1)
		open |= complete_from(chain, BIT_ULL(__ffs64(free))) ^ solution(chain);
	return open;
}

static bool solved(const struct chain *chain)
{
	return hweight64(chain->pivots) == chain->nr_unknown;
}

static bool add_word(struct chain *chain, const u64 *terms, u64 sum)
{
	unsigned int i, bit;
	u64 any = 0;

	for (i = 0; i < chain->nr_unknown; i++) {
		any |= terms[i * WORDS];
		chain->nonzero |= (u64)!!terms[i * WORDS] << i;
	}
	for (bit = 0; (any | sum) && bit < 64; bit++) {
		u64 unknowns = 0;

		for (i = 0; i < chain->nr_unknown; i++)
			unknowns |= (terms[i * WORDS] >> bit & 1) << i;
		if (!add_equation(chain, unknowns, sum >> bit & 1))
			return false;
	}
	return true;
}

static bool add_words(struct chain *chain, const u64 *terms, const u64 *sums, unsigned int nr)
{
	unsigned int word, i;
	u64 values;

	for (word = 0; word < nr && !solved(chain); word++)
		if (!add_word(chain, terms + word, sums[word]))
			return false;

	/* The rest only has to agree. */
	for (values = solution(chain); word < nr; word++) {
		u64 sum = sums[word];

		for (i = 0; i < chain->nr_unknown; i++)
			sum ^= values & BIT_ULL(i) ? terms[i * WORDS + word] : 0;
		if (sum)
			return false;
	}
	return true;
}

/* A parity that fits only by being zeros proves nothing about the blocks after it. */
static enum finding solve(struct inquiry *inquiry)
{
	struct chain *chain = &inquiry->chain;
	bool proved = false;
	u32 block;

	for (block = 0; block < xs_chunk_blocks(inquiry->background->sb) && !proved; block++) {
		if (!read_chain(inquiry, block))
			return UNREADABLE;
		make_terms(inquiry);
		if (!add_words(chain, inquiry->terms, inquiry->cells, WORDS))
			return NOTHING_FITS;
		proved = solved(chain) && memchr_inv(inquiry->cells, 0, XS_BLOCK);
		cond_resched();
	}
	return FITS;
}

/* A parity that is only damaged still fits in some sector.  Look at both ends of the cells. */
static bool may_be_in_use(struct inquiry *inquiry)
{
	const unsigned int words = XS_SECTOR / sizeof(u64);
	u32 last = xs_chunk_blocks(inquiry->background->sb) - 1, block;
	struct chain *chain = &inquiry->chain;
	unsigned int at;

	for (block = 0; block <= last; block += max(last, 1U)) {
		if (!read_chain(inquiry, block))
			return true;
		make_terms(inquiry);
		for (at = 0; at < WORDS; at += words) {
			chain->pivots = 0;
			chain->sums = 0;
			if (add_words(chain, (u64 *)inquiry->terms + at, (u64 *)inquiry->cells + at,
				      words) && solution(chain))
				return true;
		}
	}
	return false;
}

static void conclude(struct inquiry *inquiry, unsigned int slot, bool written)
{
	u64 chunk = xs_stripe_slot(inquiry->stripe, slot)->chunk;
	u32 bit = chunk - inquiry->chunks.start;

	if (in_block(inquiry, chunk) && xs_map_bit(inquiry->replicas.doubt, bit)) {
		xs_map_assign(inquiry->replicas.data, bit, written);
		xs_map_assign(inquiry->replicas.doubt, bit, false);
	}
}

/* Whether a parity that is not in use may still fit.  A growth leaves copies and markers. */
static bool any_blanked(const struct xs_background *background)
{
	return background->io->maps->written.discarded || background->sb->generations > 1;
}

static void weigh_chain(struct inquiry *inquiry)
{
	const struct chain *chain = &inquiry->chain;
	enum finding finding = solve(inquiry);
	u64 values = solution(chain), open = unsure(chain);
	unsigned int i;

	if (finding == NOTHING_FITS && !chain->nr_written) {
		bool in_use = false;

		in_use = may_be_in_use(inquiry);	/* order: damaged-is-not-blank */
		for (i = 0; i < chain->nr_unknown; i++)
			__set_bit(chain->unknown[i], in_use ? inquiry->upheld : inquiry->refuted);
	}
	if (finding != FITS)
		return;

	if (!chain->nr_written && values && any_blanked(inquiry->background)) {
		inquiry->guessed = true;	/* order: maybe-discarded */
		values = chain->guess ? values : 0;
	}
	for (i = 0; i < chain->nr_unknown; i++)
		if (!(open & BIT_ULL(i)))
			conclude(inquiry, chain->unknown[i], values >> i & 1);
}

/* A chain with a written chunk has a parity that is surely in use, so those come first. */
static void weigh_stripe(struct inquiry *inquiry)
{
	unsigned int parity, round, slot, slots = inquiry->stripe->shape->slots;

	if (xs_stripe_in(inquiry->stripe, XS_REGIONS_UNSYNCED))
		return;
	bitmap_zero(inquiry->refuted, slots);
	bitmap_zero(inquiry->upheld, slots);
	for (round = 0; round < 2; round++)
		for (parity = 0; parity < inquiry->stripe->shape->parities; parity++)
			if (open_chain(inquiry, parity) && (round || inquiry->chain.nr_written))
				weigh_chain(inquiry);

	/*
	 * A replica that says "written" outweighs this: its disk may have dropped the
	 * parity too.
	 */
	for_each_set_bit(slot, inquiry->refuted, slots)
		if (inquiry->replicas.lost && !test_bit(slot, inquiry->upheld))
			conclude(inquiry, slot, false);
}

/* Gives up early once it is clear that only the owner can decide. */
static void weigh_block(struct inquiry *inquiry, bool accept)
{
	struct xs_background *background = inquiry->background;
	struct xs_replicas *replicas = &inquiry->replicas;
	const struct xs_view *view = &background->members->gate.now.view;
	struct xs_cell cell;
	u32 bit;

	for (bit = 0; bit < XS_BITS_PER_BLOCK; bit++) {
		u64 chunk = inquiry->chunks.start + bit;

		if (!xs_map_bit(replicas->doubt, bit))
			continue;
		if (chunk >= inquiry->chunks.end || chunk >= xs_view_chunks(view)) {
			xs_map_assign(replicas->data, bit, false);
			continue;
		}
		xs_locate(view, chunk, &cell);
		xs_stripe_open(inquiry->stripe, view, cell.stripe);
		weigh_stripe(inquiry);	/* order: ask-parity */
		inquiry->unproved |= xs_map_bit(replicas->doubt, bit);
		inquiry->guessed |= inquiry->unproved;
		if (inquiry->guessed && replicas->lost && !accept)
			return;
	}
}

static struct inquiry *begin_inquiry(struct xs_background *background, u32 number)
{
	struct xs_arena *arena = xs_idle_arena(&background->pipeline);
	struct inquiry *inquiry = xs_arena_take(arena, sizeof(*inquiry));
	unsigned int most = background->members->params.max_disks + 1;

	memset(inquiry, 0, sizeof(*inquiry));
	inquiry->background = background;
	inquiry->stripe = background->pipeline.stripes[0];
	inquiry->scratch = background->pipeline.ws.scratch;
	inquiry->chunks = xs_map_chunks(&background->io->maps->written, number);
	inquiry->cells = xs_arena_blocks(arena, most);
	inquiry->terms = xs_arena_blocks(arena, most);
	xs_replicas_init(&inquiry->replicas, xs_arena_blocks(arena, XS_REPLICAS_BLOCKS));
	xs_replicas_read(&background->io->maps->written, number, true, &inquiry->replicas);
	return inquiry;
}

static int give_up(struct inquiry *inquiry, u32 number, bool known)
{
	struct xs_background *background = inquiry->background;
	struct xs_members *members = background->members;

	if (!known) {
		xs_err(members,
		       "the written map is lost for sectors %llu to %llu; they fail until it can be read again, or accept_loss counts them as written",
		       inquiry->chunks.start << members->chunk_shift,
		       (inquiry->chunks.end << members->chunk_shift) - 1);
		xs_raise_event(members);
	}
	return xs_map_decide(&background->io->maps->written, number, NULL, false) ?: -EIO;
}

/*
 * Parity is not the sum of blank chunks that now count as written.  With members missing,
 * what is decoded from it is the risk that the owner has accepted.
 */
static int resync_guessed(struct inquiry *inquiry)
{
	struct xs_members *members = inquiry->background->members;
	struct xs_journal *journal = inquiry->background->io->journal;
	struct xs_regions *regions = &journal->maps->regions;
	int r;

	/* A member that is behind would seem to have missed all of it. */
	if (!members->sb.layout->redundancy || members->any_behind)
		return 0;

	mutex_lock(&members->super_lock);
	WRITE_ONCE(members->sb.forced, members->sb.forced || members->lost);
	atomic64_set(&regions->resynced, 0);
	xs_regions_add(regions, XS_REGIONS_UNSYNCED, inquiry->chunks);
	r = xs_super_commit(members);
	mutex_unlock(&members->super_lock);
	if (r || members->params.readonly)
		return r;

	/* Not a whole checkpoint: in assembly, the tail must stay until the block is written. */
	mutex_lock(&journal->checkpoint_lock);
	r = xs_regions_store(regions);
	mutex_unlock(&journal->checkpoint_lock);
	return r;
}

static int decide(struct xs_background *background, u32 number, bool accept)
{
	struct xs_members *members = background->members;
	struct xs_map *map = &background->io->maps->written;
	struct inquiry *inquiry = begin_inquiry(background, number);
	struct xs_replicas *replicas = &inquiry->replicas;
	bool known = xs_map_tried(map, number), rewrite, doubtful;
	struct xs_range sectors;
	int r = 0;

	if (!replicas->lost && !replicas->disputed && !xs_map_outdated(map, number))
		return xs_map_decide(map, number, replicas->data, false);
	if (xs_failed(members) ||
	    ((replicas->lost || xs_map_outdated(map, number)) && known && !accept))
		return give_up(inquiry, number, true);
	/* Replay has gone past this block, so a replica that turns up now is not to be believed. */
	if (xs_map_outdated(map, number)) {
		memset(replicas->data, 0xff, XS_BLOCK);
		memset(replicas->doubt, 0xff, XS_BLOCK);
		replicas->lost = true;
	}

	/* Every stripe, but without shutting the gate on the heartbeat. */
	xs_window_hold(&members->gate, (struct xs_range){ 0, XS_ALL_STRIPES.end - 1 });
	weigh_block(inquiry, accept);
	if (replicas->lost && inquiry->guessed && (!accept || inquiry->failed))
		return give_up(inquiry, number, known);
	if (replicas->lost && inquiry->guessed)
		r = resync_guessed(inquiry);	/* order: resync-guessed */
	if (r)
		return r;

	sectors.start = inquiry->chunks.start << members->chunk_shift;
	sectors.end = min(inquiry->chunks.end, xs_view_chunks(&members->gate.now.view)) <<
		      members->chunk_shift;
	xs_warn(members, "the written map %s for sectors %llu to %llu; %s",
		replicas->lost ? "is lost" : "disagrees with itself", sectors.start,
		sectors.end - 1,
		!inquiry->guessed ? "parity has decided it" :
		replicas->lost || replicas->tied ? "what parity cannot tell counts as written" :
						   "the most replicas have decided it");

	/* A check overwrites nothing that can be read. */
	rewrite = replicas->lost || !xs_scrub_checking(&background->scrub);
	doubtful = replicas->lost ? inquiry->guessed : replicas->tied && inquiry->unproved;
	if (doubtful)
		xs_scrub_doubt(&background->scrub, sectors);
	if (rewrite)
		xs_scrub_count(&background->scrub, !doubtful && !members->params.readonly);
	return xs_map_decide(map, number, replicas->data, rewrite);
}

int xs_map_weigh(struct xs_background *background, bool accept)
{
	struct xs_members *members = background->members;
	struct xs_map *map = &background->io->maps->written;
	bool any = false;
	int r, worst = 0;
	u32 number;

	lockdep_assert_held(&members->control);
	for (number = 0; accept && xs_map_next_undecided(map, &number); number++) {
		r = decide(background, number, true);
		worst = worst ?: r;
		any = true;
	}
	while (xs_map_next_doubted(map, &number)) {
		r = decide(background, number, accept && !xs_map_tried(map, number));
		worst = worst ?: r;
		any = true;
	}
	if (!any)
		return 0;

	xs_window_release(&members->gate, NULL);
	if (members->params.readonly)
		return worst;
	r = xs_map_write_back(map) ?: xs_flush_all(members);
	return worst ?: r;
}
