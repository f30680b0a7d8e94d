// SPDX-License-Identifier: GPL-2.0

#include "io.h"

/* How many of the latest slices a new want may join. */
#define SLICES_TO_SEARCH	4

int xs_workspace_create(struct xs_workspace *ws, struct xs_io *io)
{
	ws->io = io;
	ws->txn = xs_txn_create(io->journal);
	ws->scratch = xs_alloc_blocks(XS_CODE_SCRATCH);
	ws->stripe = xs_stripe_create(io);
	return ws->txn && ws->scratch && ws->stripe ? 0 : -ENOMEM;
}

void xs_workspace_destroy(struct xs_workspace *ws)
{
	xs_free(ws->stripe);
	xs_free(ws->scratch);
	xs_txn_destroy(ws->txn);
}

void xs_work_begin(struct xs_workset *work, const struct xs_view *view, unsigned int flags)
{
	xs_arena_reset(&work->arena);
	work->view = *view;
	work->flags = flags;
	work->recorded = XS_NO_STRIPE;
	work->avoid = flags & XS_WORK_THOROUGH ? 0 : xs_avoided(work->ws->io);
	work->unreachable = false;
	work->full = false;
	work->decoding = 0;
	work->slices = NULL;
	work->marked = NULL;
	work->sums = NULL;
	work->direct = NULL;
	work->unannounced = NULL;
	work->mended = 0;
}

static struct xs_arena *arena_for(struct xs_workset *work, bool logged)
{
	return logged && work->ws->keep ? work->ws->keep : &work->arena;
}

void xs_work_mark(struct xs_workset *work, struct xs_mark *mark)
{
	const struct xs_record_head *head = &work->ws->txn->head;

	work->marked = work->slices;
	mark->arena = work->arena;
	mark->keep = *arena_for(work, true);
	mark->decoding = work->decoding;
	mark->slices = work->slices;
	mark->sums = work->sums;
	mark->direct = work->direct;
	mark->unannounced = work->unannounced;
	mark->nr_ops = head->nr_ops;
	if (head->nr_ops)
		mark->last_op = head->ops[head->nr_ops - 1];
}

void xs_work_undo(struct xs_workset *work, const struct xs_mark *mark)
{
	struct xs_txn *txn = work->ws->txn;

	xs_txn_drop_stores(txn, &mark->keep, arena_for(work, true));
	txn->head.nr_ops = mark->nr_ops;
	if (mark->nr_ops)
		txn->head.ops[mark->nr_ops - 1] = mark->last_op;

	*arena_for(work, true) = mark->keep;
	work->arena = mark->arena;
	work->decoding = mark->decoding;
	work->slices = mark->slices;
	work->sums = mark->sums;
	work->direct = mark->direct;
	work->unannounced = mark->unannounced;
	work->recorded = XS_NO_STRIPE;
	work->full = false;
}

bool xs_work_ripe(const struct xs_workset *work)
{
	return xs_arena_left(&work->arena) < work->decoding;
}

static void *unless_full(struct xs_workset *work, void *memory)
{
	work->full |= !memory;
	return work->full ? NULL : memory;
}

void *xs_work_blocks(struct xs_workset *work, u32 blocks, bool logged)
{
	return unless_full(work, xs_arena_blocks(arena_for(work, logged), blocks));
}

void *xs_work_take(struct xs_workset *work, size_t size)
{
	return unless_full(work, xs_arena_take(&work->arena, size));
}

static struct xs_slice *slice_for(struct xs_workset *work, u64 stripe, struct xs_band band)
{
	struct xs_slice *slice = work->slices;
	unsigned int i;

	for (i = 0; i < SLICES_TO_SEARCH && slice != work->marked; i++, slice = slice->next)
		if (slice->stripe == stripe && slice->band.start == band.start &&
		    slice->band.blocks == band.blocks)
			return slice;

	slice = xs_work_take(work, sizeof(*slice));
	if (slice) {
		*slice = (struct xs_slice){ .next = work->slices, .stripe = stripe, .band = band };
		work->slices = slice;
	}
	return slice;
}

struct xs_slice *xs_work_fetch(struct xs_workset *work, const struct xs_cell *cell,
			       struct xs_band band, void *buf)
{
	struct xs_want *want = xs_work_take(work, sizeof(*want));
	struct xs_slice *slice = want ? slice_for(work, cell->stripe, band) : NULL;
	struct xs_io *io = work->ws->io;

	if (slice) {
		want->cell = *cell;
		want->buf = buf;
		want->xfer.error = XS_IO_OK;
		want->next = slice->wants;
		slice->wants = want;
	}
	if ((READ_ONCE(io->members->lost) || work->avoid) &&
	    !xs_source(io, &work->view, cell, work->avoid))
		work->decoding += sizeof(struct xs_recipe) +
				  (xs_stripe_shape(&work->view, cell->stripe)->disks -
				   io->sb->layout->redundancy) * (band.blocks * XS_BLOCK + 256);
	return slice;
}

void xs_work_distrust(struct xs_workset *work, struct xs_slice *slice, bool bad)
{
	struct xs_want *want = slice->wants;

	slice->distrusted = true;
	want->xfer = (struct xs_transfer){
		.dev = xs_source(work->ws->io, &work->view, &want->cell, 0),
		.block = xs_row_block(work->ws->io->sb, want->cell.row, slice->band.start),
		.error = bad ? XS_IO_BAD : XS_IO_SUSPECT,
	};
}

struct xs_sum *xs_work_sum(struct xs_workset *work, const struct xs_shape *shape,
			   struct xs_band band, unsigned int most_data, bool add)
{
	struct xs_sum *sum = xs_work_take(work,
					  struct_size(sum, data, most_data + shape->parities));

	if (sum) {
		*sum = (struct xs_sum){
			.next = work->sums, .shape = shape, .band = band, .add = add,
			.parity = sum->data + most_data,
		};
		work->sums = sum;
	}
	return sum;
}

u64 xs_row_block(const struct xs_super *sb, u64 row, u32 block)
{
	return sb->areas.data + row * xs_chunk_blocks(sb) + block;
}

struct xs_range xs_band_sectors(const struct xs_super *sb, const struct xs_cell *cell,
				struct xs_band band)
{
	u64 block = cell->chunk * xs_chunk_blocks(sb) + band.start;

	return (struct xs_range){ block * XS_BLOCK_SECTORS,
				  (block + band.blocks) * XS_BLOCK_SECTORS };
}

void xs_work_store_on(struct xs_workset *work, struct xs_device *dev, const struct xs_cell *cell,
		      struct xs_band band, void *buf, bool logged)
{
	struct xs_store *store;

	store = unless_full(work, xs_arena_take(arena_for(work, logged), sizeof(*store)));
	if (!store)
		return;

	store->dev = dev;
	store->buf = buf;
	store->block = xs_row_block(&dev->members->sb, cell->row, band.start);
	store->blocks = band.blocks;
	if (logged) {
		work->full = !xs_txn_add_store(work->ws->txn, store);
	} else {
		store->next = work->direct;
		work->direct = store;
	}
}

void xs_work_op(struct xs_workset *work, enum xs_op_type type, const struct xs_cell *cell)
{
	if (!work->full)
		work->full = !xs_txn_add_op(work->ws->txn, type, cell->chunk);
	work->recorded = cell->stripe;
}

static void add_unannounced(struct xs_workset *work, u64 chunk)
{
	struct xs_unannounced *entry = xs_work_take(work, sizeof(*entry));

	if (entry) {
		*entry = (struct xs_unannounced){ work->unannounced, chunk };
		work->unannounced = entry;
	}
}

/* For a parity, any chunk of its stripe will do. */
static void record(struct xs_workset *work, const struct xs_cell *cell, bool logged)
{
	const struct xs_shape *shape = xs_stripe_shape(&work->view, cell->stripe);
	struct xs_io *io = work->ws->io;
	unsigned int slot = shape->parities;
	struct xs_cell data = *cell;

	if (cell->chunk == XS_NO_CHUNK && work->recorded == cell->stripe)
		return;
	while (cell->chunk == XS_NO_CHUNK &&
	       !xs_stripe_cell(&work->view, cell->stripe, slot, &data))
		if (++slot == shape->slots)
			return;

	work->recorded = cell->stripe;
	if (xs_txn_names_region(work->ws->txn, data.chunk))
		return;
	if (logged)
		xs_work_op(work, XS_OP_TOUCH, &data);
	else if (!xs_regions_touch(&io->maps->regions,
				   (struct xs_range){ data.chunk, data.chunk + 1 }))
		add_unannounced(work, data.chunk);
}

void xs_work_store(struct xs_workset *work, const struct xs_cell *cell, struct xs_band band,
		   void *buf, bool logged)
{
	struct xs_device *devs[2];
	unsigned int i, nr = xs_holders(work->ws->io->members, cell->disk, cell->stripe, devs);

	if (!(work->flags & XS_WORK_RECORDED) && work->ws->io->sb->layout->redundancy)
		record(work, cell, logged);	/* order: record-every-change */
	for (i = 0; i < nr; i++)
		xs_work_store_on(work, devs[i], cell, band, buf, logged);
}

void xs_work_run_sums(struct xs_workset *work)
{
	struct xs_sum *sum;

	for (sum = work->sums; sum; sum = sum->next) {
		if (sum->nr_parity)
			xs_encode(sum->shape, sum->data, sum->nr_data, sum->parity, sum->nr_parity,
				  sum->band.blocks * XS_BLOCK, sum->add, work->ws->scratch);
		cond_resched();
	}
}

static u32 start_direct(struct xs_workset *work, enum xs_io_op op, unsigned long *written)
{
	struct xs_store *store;
	u32 blocks = 0;

	xs_batch_init(&work->writes, work->ws->io->members, op);
	work->writes.flags = work->flags & XS_WORK_DEFERRABLE ? XS_BATCH_DEFERRABLE : 0;
	for (store = work->direct; store; store = store->next) {
		xs_batch_add(&work->writes, &store->xfer, store->dev, store->block, store->blocks,
			     store->buf);
		blocks += store->blocks;
		if (written)
			__set_bit(store->dev->index, written);
	}
	xs_batch_submit(&work->writes);
	return blocks;
}

u32 xs_work_start_direct(struct xs_workset *work, unsigned long *written)
{
	WARN_ON_ONCE(work->unannounced);
	return start_direct(work, XS_IO_WRITE, written);
}

/* Not the dirty map: after a crash, that would have parity computed from data that is wrong. */
static int record_missed(struct xs_workset *work)
{
	struct xs_io *io = work->ws->io;
	const struct xs_unannounced *entry;
	int r = xs_record_faults(io->members);

	if (r || !work->unannounced || !xs_any_partial(io->members))
		return r;
	for (entry = work->unannounced; entry; entry = entry->next)
		xs_regions_add(&io->maps->regions, XS_REGIONS_MISSED,
			       (struct xs_range){ entry->chunk, entry->chunk + 1 });

	/* With nothing new, just wait for a checkpoint that may be storing it. */
	return xs_checkpoint_past(io->journal,
				  READ_ONCE(io->maps->regions.missed_changed) ? U64_MAX : 0);
}

int xs_work_write_direct(struct xs_workset *work, unsigned long *written)
{
	int r = 0;

	if (!work->unannounced) {
		xs_work_start_direct(work, written);
		xs_batch_wait(&work->writes);
		return 0;
	}

	r = record_missed(work);	/* order: missed-before-repair */
	if (r)
		return r;
	start_direct(work, XS_IO_WRITE_FUA, written);
	return xs_batch_wait(&work->writes) ? 0 : record_missed(work);
}
