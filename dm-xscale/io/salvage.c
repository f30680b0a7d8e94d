// SPDX-License-Identifier: GPL-2.0
#include "io.h"
#include "salvage.h"

#define ALL_SECTORS	(BIT(XS_BLOCK_SECTORS) - 1)

enum way {
	AFRESH,
	UPDATE,
	HOLE,
};

static bool unknown(const struct xs_mend *mend, unsigned int slot)
{
	return test_bit(slot, mend->unknown);
}

static bool changed(const struct xs_mend *mend, unsigned int slot)
{
	return test_bit(slot, mend->changed);
}

static enum way way_for(const struct xs_mend *mend, unsigned int parity)
{
	bool afresh = true, update = !unknown(mend, parity);
	u16 chain[XS_MAX_DISKS];
	unsigned int nr = xs_chain(mend->ws.stripe->shape, parity, chain);

	while (nr--) {
		afresh &= !unknown(mend, chain[nr]) || changed(mend, chain[nr]);
		update &= !unknown(mend, chain[nr]) || !changed(mend, chain[nr]);
	}
	return afresh ? AFRESH : update ? UPDATE : HOLE;
}

/* Sums those of a parity's data in @cells that change, or with @all every one. */
static void sum_chain(struct xs_mend *mend, void *const *cells, bool all, struct xs_buf parity,
		      bool add)
{
	u16 chain[XS_MAX_DISKS];
	unsigned int i, nr = 0, length = xs_chain(mend->ws.stripe->shape, parity.slot, chain);

	for (i = 0; i < length; i++)
		if (cells[chain[i]] && (all || changed(mend, chain[i])))
			mend->bufs[nr++] = (struct xs_buf){ cells[chain[i]], chain[i] };
	if (nr)
		xs_encode(mend->ws.stripe->shape, mend->bufs, nr, &parity, 1, XS_BLOCK, add,
			  mend->ws.scratch);
	else if (!add)
		memset(parity.data, 0, XS_BLOCK);
}

static bool covers(const struct xs_sum *sum, u32 block)
{
	return block >= sum->band.start && block < sum->band.start + sum->band.blocks;
}

static int fill_parities(struct xs_mend *mend, const struct xs_sum *sum)
{
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < sum->nr_parity; i++) {
		struct xs_buf parity = sum->parity[i];

		parity.data += (mend->block - sum->band.start) * XS_BLOCK;
		switch (way_for(mend, parity.slot)) {
		case AFRESH:
			sum_chain(mend, mend->fresh, true, parity, false);
			break;
		case UPDATE:
			memcpy(parity.data, mend->cells[parity.slot], XS_BLOCK);
			sum_chain(mend, mend->cells, false, parity, true);
			sum_chain(mend, mend->fresh, false, parity, true);
			break;
		case HOLE:
			r = mend->unreachable ? xs_mend_error(mend) :
			    xs_make_hole(mend->ws.io, xs_stripe_slot(mend->ws.stripe, parity.slot),
					 mend->block, parity.data);
			break;
		}
	}
	return r;
}

static int load(struct xs_workset *work, u64 stripe, u32 block)
{
	struct xs_mend *mend = &work->ws->io->mend;
	int r = xs_mend_load(work, stripe, block, NULL);
	unsigned int slots = mend->ws.stripe->shape->slots;

	memcpy(mend->fresh, mend->cells, slots * sizeof(*mend->fresh));
	bitmap_zero(mend->changed, slots);
	return r;
}

int xs_salvage_sum(struct xs_workset *work, const struct xs_sum *sum, u64 stripe)
{
	struct xs_mend *mend = &work->ws->io->mend;
	u32 block;
	int r = 0;

	for (block = sum->band.start; !r && covers(sum, block); block++) {
		mutex_lock(&mend->lock);
		r = load(work, stripe, block) ?: fill_parities(mend, sum);
		mutex_unlock(&mend->lock);
	}
	return r;
}

/* The bytes of the chunk that a piece has in a block.  Returns whether there are any. */
static bool part_in(const struct xs_piece *piece, u32 block, u32 *start, u32 *end)
{
	*start = max(piece->offset, block * XS_BLOCK);
	*end = min(piece->offset + piece->bytes, (block + 1) * XS_BLOCK);
	return *start < *end;
}

/* Puts the pieces over the old data.  Makes @partial the unknown cells that they leave in part. */
static void lay_over(struct xs_mend *mend, const struct xs_piece *piece,
		     const struct xs_piece *last, unsigned long *partial)
{
	u32 start, end, base = mend->block * XS_BLOCK, sectors = 0;

	bitmap_zero(partial, mend->ws.stripe->shape->slots);
	for (; piece < last; piece++) {
		unsigned int slot = piece->cell.slot;
		void *block = piece->buf ? piece->buf - piece->offset + base : NULL;

		if (!part_in(piece, mend->block, &start, &end))
			continue;
		if (!changed(mend, slot)) {
			__set_bit(slot, mend->changed);
			mend->fresh[slot] = block;
			sectors = 0;
			if (block && mend->cells[slot] && !unknown(mend, slot))
				memcpy(block, mend->cells[slot], XS_BLOCK);
			else if (block)
				memset(block, 0, XS_BLOCK);
		}
		if (!block)
			continue;

		xs_piece_copy_in(piece, start - piece->offset, end - start);
		sectors |= BIT((end - base) / XS_SECTOR) - BIT((start - base) / XS_SECTOR);
		__assign_bit(slot, partial, unknown(mend, slot) && sectors != ALL_SECTORS);
	}
}

static bool held(struct xs_mend *mend, unsigned int slot)
{
	const struct xs_cell *cell = xs_stripe_slot(mend->ws.stripe, slot);

	return !cell || xs_holder(mend->ws.io->members, cell->disk, cell->stripe);
}

/* What the write would do to the stripe. */
struct outcome {
	bool spoils_parity;	/* one that holds something becomes a hole */
	bool replaces_lost;	/* it writes an unknown block */
	bool strands_lost;	/* an unknown block that it leaves has no copy of its own */
	bool leaves_hope;	/* one that it leaves has */
	bool kept;		/* what it writes can be read back */
};

static struct outcome foresee(struct xs_mend *mend, const struct xs_sum *sum)
{
	struct xs_workspace *ws = &mend->ws;
	const struct xs_shape *shape = ws->stripe->shape;
	struct outcome outcome = {};
	unsigned int i, slot;

	bitmap_zero(ws->lost, shape->slots);
	bitmap_zero(ws->want, shape->slots);
	for (slot = 0; slot < shape->slots; slot++) {
		bool absent = !held(mend, slot) && (slot < shape->parities || mend->fresh[slot]);
		bool left = unknown(mend, slot) && !changed(mend, slot);

		__assign_bit(slot, ws->lost, absent || left);
		if (slot < shape->parities)
			continue;
		__assign_bit(slot, ws->want, absent && changed(mend, slot));
		outcome.replaces_lost |= unknown(mend, slot) && changed(mend, slot);
		outcome.strands_lost |= left && !xs_mend_hopeful(mend, slot);
		outcome.leaves_hope |= left && xs_mend_hopeful(mend, slot);
	}

	for (i = 0; sum && i < sum->nr_parity; i++) {
		bool hole = way_for(mend, sum->parity[i].slot) == HOLE;

		slot = sum->parity[i].slot;
		__assign_bit(slot, ws->lost, hole);
		outcome.spoils_parity |= hole && mend->xfers[slot].error != XS_IO_HOLE;
	}
	outcome.kept = bitmap_empty(ws->want, shape->slots) ||
		       !xs_find_recipe(shape, ws->lost, ws->want, &mend->recipe, ws->scratch);
	return outcome;
}

/* Returns 1 if it has given something up, and must start again. */
static int try_block(struct xs_workset *work, const struct xs_piece *pieces, unsigned int nr,
		     u32 block, bool may_give_up)
{
	struct xs_mend *mend = &work->ws->io->mend;
	unsigned long *partial = work->ws->want;
	const struct xs_sum *sum = work->sums;
	struct outcome outcome;
	bool accepted, may_cost;
	int r;

	while (sum && !covers(sum, block))
		sum = sum->next;
	r = load(work, pieces->cell.stripe, block);
	if (r)
		return r;
	lay_over(mend, pieces, pieces + nr, partial);

	outcome = foresee(mend, sum);
	accepted = READ_ONCE(work->ws->io->maps->lost.accepted);
	may_cost = accepted || outcome.replaces_lost;
	if (outcome.spoils_parity && outcome.strands_lost && !may_cost)
		return xs_mend_error(mend);	/* order: spare-the-last-hope */
	if (!outcome.kept && (!may_give_up || !(accepted || (may_cost && !outcome.leaves_hope))))
		return xs_mend_error(mend);
	if (!outcome.kept) {
		r = xs_mend_give_up(mend);
		return r < 0 ? r : 1;
	}

	r = sum ? fill_parities(mend, sum) : 0;
	if (!r && !bitmap_empty(partial, mend->ws.stripe->shape->slots))
		r = mend->unreachable ? xs_mend_error(mend) : xs_mend_list_bad(mend, partial);
	return min(r, 0);
}

int xs_salvage_write(struct xs_workset *work, const struct xs_piece *pieces, unsigned int nr,
		     u32 *block)
{
	struct xs_io *io = work->ws->io;
	unsigned int i;
	int r = 0;

	for (*block = 0; *block < xs_chunk_blocks(io->sb); ++*block) {
		for (i = 0; i < nr && !xs_piece_has(&pieces[i], *block);)
			i++;
		if (i == nr)
			continue;

		mutex_lock(&io->mend.lock);
		r = try_block(work, pieces, nr, *block, true);
		if (r > 0)
			r = try_block(work, pieces, nr, *block, false);
		mutex_unlock(&io->mend.lock);
		if (r)
			break;
	}
	if (r == -EUCLEAN || xs_failed(io->members))
		*block = U32_MAX;
	else if (r == -EIO)
		xs_warn_limit(io->members,
			      "a write beside lost sectors has failed; write over those first, or accept_loss");
	return r;
}
