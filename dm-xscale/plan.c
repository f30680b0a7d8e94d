// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* How many of the latest slices a new want may join. */
#define SLICES_TO_SEARCH	4

int xs_workspace_create(struct xs_workspace *ws, struct xs_array *array)
{
	ws->array = array;
	ws->txn = xs_txn_create(array);
	ws->scratch = xs_alloc_blocks(XS_CODE_SCRATCH);
	ws->stripe = xs_stripe_create(array);
	return ws->txn && ws->scratch && ws->stripe ? 0 : -ENOMEM;
}

void xs_workspace_destroy(struct xs_workspace *ws)
{
	xs_free(ws->stripe);
	xs_free(ws->scratch);
	xs_txn_destroy(ws->txn);
}

void xs_plan_begin(struct xs_plan *plan, const struct xs_view *view, unsigned int flags)
{
	xs_arena_reset(&plan->arena);
	plan->view = *view;
	plan->flags = flags;
	plan->recorded = XS_NO_STRIPE;
	plan->avoid = flags & XS_PLAN_THOROUGH ? 0 : xs_avoided(plan->ws->array);
	plan->unreachable = false;
	plan->full = false;
	plan->decoding = 0;
	plan->slices = NULL;
	plan->marked = NULL;
	plan->sums = NULL;
	plan->direct = NULL;
	plan->unannounced = NULL;
	plan->mended = 0;
}

static struct xs_arena *arena_for(struct xs_plan *plan, bool logged)
{
	return logged && plan->ws->keep ? plan->ws->keep : &plan->arena;
}

void xs_plan_mark(struct xs_plan *plan, struct xs_mark *mark)
{
	const struct xs_record_head *head = &plan->ws->txn->head;

	plan->marked = plan->slices;
	mark->arena = plan->arena;
	mark->keep = *arena_for(plan, true);
	mark->decoding = plan->decoding;
	mark->slices = plan->slices;
	mark->sums = plan->sums;
	mark->direct = plan->direct;
	mark->unannounced = plan->unannounced;
	mark->nr_ops = head->nr_ops;
	if (head->nr_ops)
		mark->last_op = head->ops[head->nr_ops - 1];
}

void xs_plan_undo(struct xs_plan *plan, const struct xs_mark *mark)
{
	struct xs_txn *txn = plan->ws->txn;

	xs_txn_drop_stores(txn, &mark->keep, arena_for(plan, true));
	txn->head.nr_ops = mark->nr_ops;
	if (mark->nr_ops)
		txn->head.ops[mark->nr_ops - 1] = mark->last_op;

	*arena_for(plan, true) = mark->keep;
	plan->arena = mark->arena;
	plan->decoding = mark->decoding;
	plan->slices = mark->slices;
	plan->sums = mark->sums;
	plan->direct = mark->direct;
	plan->unannounced = mark->unannounced;
	plan->recorded = XS_NO_STRIPE;
	plan->full = false;
}

bool xs_plan_ripe(const struct xs_plan *plan)
{
	return xs_arena_left(&plan->arena) < plan->decoding;
}

static void *unless_full(struct xs_plan *plan, void *memory)
{
	plan->full |= !memory;
	return plan->full ? NULL : memory;
}

void *xs_plan_blocks(struct xs_plan *plan, u32 blocks, bool logged)
{
	return unless_full(plan, xs_arena_blocks(arena_for(plan, logged), blocks));
}

void *xs_plan_take(struct xs_plan *plan, size_t size)
{
	return unless_full(plan, xs_arena_take(&plan->arena, size));
}

static struct xs_slice *slice_for(struct xs_plan *plan, u64 stripe, struct xs_band band)
{
	struct xs_slice *slice = plan->slices;
	unsigned int i;

	for (i = 0; i < SLICES_TO_SEARCH && slice != plan->marked; i++, slice = slice->next)
		if (slice->stripe == stripe && slice->band.start == band.start &&
		    slice->band.blocks == band.blocks)
			return slice;

	slice = xs_plan_take(plan, sizeof(*slice));
	if (slice) {
		*slice = (struct xs_slice){ .next = plan->slices, .stripe = stripe, .band = band };
		plan->slices = slice;
	}
	return slice;
}

struct xs_slice *xs_plan_fetch(struct xs_plan *plan, const struct xs_cell *cell,
			       struct xs_band band, void *buf)
{
	struct xs_want *want = xs_plan_take(plan, sizeof(*want));
	struct xs_slice *slice = want ? slice_for(plan, cell->stripe, band) : NULL;
	struct xs_array *array = plan->ws->array;

	if (slice) {
		want->cell = *cell;
		want->buf = buf;
		want->xfer.error = XS_IO_OK;
		want->next = slice->wants;
		slice->wants = want;
	}
	if ((READ_ONCE(array->members.lost) || plan->avoid) &&
	    !xs_source(array, &plan->view, cell, plan->avoid))
		plan->decoding += sizeof(struct xs_recipe) +
				  (xs_stripe_shape(&plan->view, cell->stripe)->disks -
				   array->sb.layout->redundancy) * (band.blocks * XS_BLOCK + 256);
	return slice;
}

void xs_plan_distrust(struct xs_plan *plan, struct xs_slice *slice, bool bad)
{
	struct xs_want *want = slice->wants;

	slice->distrusted = true;
	want->xfer = (struct xs_transfer){
		.dev = xs_source(plan->ws->array, &plan->view, &want->cell, 0),
		.block = xs_row_block(plan->ws->array, want->cell.row, slice->band.start),
		.error = bad ? XS_IO_BAD : XS_IO_SUSPECT,
	};
}

struct xs_sum *xs_plan_sum(struct xs_plan *plan, const struct xs_shape *shape,
			   struct xs_band band, unsigned int most_data, bool add)
{
	struct xs_sum *sum = xs_plan_take(plan,
					  struct_size(sum, data, most_data + shape->parities));

	if (sum) {
		*sum = (struct xs_sum){
			.next = plan->sums, .shape = shape, .band = band, .add = add,
			.parity = sum->data + most_data,
		};
		plan->sums = sum;
	}
	return sum;
}

u64 xs_row_block(const struct xs_array *array, u64 row, u32 block)
{
	return array->sb.areas.data + row * xs_chunk_blocks(&array->sb) + block;
}

struct xs_range xs_band_sectors(const struct xs_array *array, const struct xs_cell *cell,
				struct xs_band band)
{
	u64 block = cell->chunk * xs_chunk_blocks(&array->sb) + band.start;

	return (struct xs_range){ block * XS_BLOCK_SECTORS, (block + band.blocks) * XS_BLOCK_SECTORS };
}

void xs_plan_store_on(struct xs_plan *plan, struct xs_device *dev, const struct xs_cell *cell,
		      struct xs_band band, void *buf, bool logged)
{
	struct xs_store *store;

	store = unless_full(plan, xs_arena_take(arena_for(plan, logged), sizeof(*store)));
	if (!store)
		return;

	store->dev = dev;
	store->buf = buf;
	store->block = xs_row_block(dev->array, cell->row, band.start);
	store->blocks = band.blocks;
	if (logged) {
		plan->full = !xs_txn_add_store(plan->ws->txn, store);
	} else {
		store->next = plan->direct;
		plan->direct = store;
	}
}

void xs_plan_op(struct xs_plan *plan, enum xs_op_type type, const struct xs_cell *cell)
{
	if (!plan->full)
		plan->full = !xs_txn_add_op(plan->ws->txn, type, cell->chunk);
	plan->recorded = cell->stripe;
}

static void add_unannounced(struct xs_plan *plan, u64 chunk)
{
	struct xs_unannounced *entry = xs_plan_take(plan, sizeof(*entry));

	if (entry) {
		*entry = (struct xs_unannounced){ plan->unannounced, chunk };
		plan->unannounced = entry;
	}
}

/* For a parity, any chunk of its stripe will do. */
static void record(struct xs_plan *plan, const struct xs_cell *cell, bool logged)
{
	const struct xs_shape *shape = xs_stripe_shape(&plan->view, cell->stripe);
	struct xs_array *array = plan->ws->array;
	unsigned int slot = shape->parities;
	struct xs_cell data = *cell;

	if (cell->chunk == XS_NO_CHUNK && plan->recorded == cell->stripe)
		return;
	while (cell->chunk == XS_NO_CHUNK && !xs_stripe_cell(&plan->view, cell->stripe, slot, &data))
		if (++slot == shape->slots)
			return;

	plan->recorded = cell->stripe;
	if (xs_txn_names_region(plan->ws->txn, data.chunk))
		return;
	if (logged)
		xs_plan_op(plan, XS_OP_TOUCH, &data);
	else if (!xs_regions_touch(array, (struct xs_range){ data.chunk, data.chunk + 1 }))
		add_unannounced(plan, data.chunk);
}

void xs_plan_store(struct xs_plan *plan, const struct xs_cell *cell, struct xs_band band,
		   void *buf, bool logged)
{
	struct xs_device *devs[2];
	unsigned int i, nr = xs_holders(plan->ws->array, cell->disk, cell->stripe, devs);

	if (!(plan->flags & XS_PLAN_RECORDED) && plan->ws->array->sb.layout->redundancy)
		record(plan, cell, logged);	/* order: record-every-change */
	for (i = 0; i < nr; i++)
		xs_plan_store_on(plan, devs[i], cell, band, buf, logged);
}

void xs_plan_run_sums(struct xs_plan *plan)
{
	struct xs_sum *sum;

	for (sum = plan->sums; sum; sum = sum->next) {
		if (sum->nr_parity)
			xs_encode(sum->shape, sum->data, sum->nr_data, sum->parity, sum->nr_parity,
				  sum->band.blocks * XS_BLOCK, sum->add, plan->ws->scratch);
		cond_resched();
	}
}

static u32 start_direct(struct xs_plan *plan, enum xs_io_op op, unsigned long *written)
{
	struct xs_store *store;
	u32 blocks = 0;

	xs_batch_init(&plan->writes, plan->ws->array, op);
	plan->writes.flags = plan->flags & XS_PLAN_DEFERRABLE ? XS_BATCH_DEFERRABLE : 0;
	for (store = plan->direct; store; store = store->next) {
		xs_batch_add(&plan->writes, &store->xfer, store->dev, store->block, store->blocks,
			     store->buf);
		blocks += store->blocks;
		if (written)
			__set_bit(store->dev->index, written);
	}
	xs_batch_submit(&plan->writes);
	return blocks;
}

u32 xs_plan_start_direct(struct xs_plan *plan, unsigned long *written)
{
	WARN_ON_ONCE(plan->unannounced);
	return start_direct(plan, XS_IO_WRITE, written);
}

/* Not the dirty map: after a crash, that would have parity computed from data that is wrong. */
static int record_missed(struct xs_plan *plan)
{
	struct xs_array *array = plan->ws->array;
	const struct xs_unannounced *entry;
	int r = xs_settle(array);

	if (r || !plan->unannounced || !xs_any_partial(array))
		return r;
	for (entry = plan->unannounced; entry; entry = entry->next)
		xs_regions_add(array, XS_REGIONS_MISSED,
			       (struct xs_range){ entry->chunk, entry->chunk + 1 });

	/* With nothing new, just wait for a checkpoint that may be storing it. */
	return xs_checkpoint_past(array, READ_ONCE(array->regions.missed_changed) ? U64_MAX : 0);
}

int xs_plan_write_direct(struct xs_plan *plan, unsigned long *written)
{
	int r = 0;

	if (!plan->unannounced) {
		xs_plan_start_direct(plan, written);
		xs_batch_wait(&plan->writes);
		return 0;
	}

	r = record_missed(plan);	/* order: missed-before-repair */
	if (r)
		return r;
	start_direct(plan, XS_IO_WRITE_FUA, written);
	return xs_batch_wait(&plan->writes) ? 0 : record_missed(plan);
}
