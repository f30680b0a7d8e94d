// SPDX-License-Identifier: GPL-2.0
/* Bios to the devices.  Transfers that are neighbours on a device share one. */

#include <linux/highmem.h>
#include <linux/list_sort.h>
#include <linux/vmalloc.h>

#include "target.h"

#define POOL_BIOS	32

/* A bio carries a run of neighbouring transfers, or part of one. */
struct member_bio {
	struct xs_batch *batch;
	struct xs_transfer *first;
	struct xs_transfer *last;
	unsigned int index;	/* of the device, in a flush */
	struct bio bio;
};

int xs_io_create(struct xs_context *context)
{
	return bioset_init(&context->bios, POOL_BIOS, offsetof(struct member_bio, bio),
			   BIOSET_NEED_BVECS);
}

void xs_io_destroy(struct xs_context *context)
{
	bioset_exit(&context->bios);
}

static void put_batch(struct xs_batch *batch)
{
	if (atomic_dec_and_test(&batch->pending))
		complete(&batch->done);
}

static void end_transfers(struct bio *bio)
{
	struct member_bio *io = container_of(bio, struct member_bio, bio);
	struct xs_batch *batch = io->batch;
	struct xs_transfer *xfer;

	for (xfer = io->first;; xfer = list_next_entry(xfer, list)) {
		if (bio->bi_status)
			WRITE_ONCE(xfer->failed, true);
		else if (bio_op(bio) == REQ_OP_READ)
			invalidate_kernel_vmap_range(xfer->buf, xfer->blocks * XS_BLOCK);
		if (xfer == io->last)
			break;
	}
	bio_put(bio);
	put_batch(batch);
}

static int compare_transfers(void *unused, const struct list_head *left,
			     const struct list_head *right)
{
	const struct xs_transfer *a = list_entry(left, struct xs_transfer, list);
	const struct xs_transfer *b = list_entry(right, struct xs_transfer, list);

	return a->dev != b->dev ? a->dev > b->dev : a->block > b->block;
}

/* The transfer that carries on where @xfer ends, or NULL. */
static struct xs_transfer *neighbour(struct xs_batch *batch, struct xs_transfer *xfer)
{
	struct xs_transfer *next = list_next_entry(xfer, list);

	return !list_is_last(&xfer->list, &batch->transfers) && next->dev == xfer->dev &&
	       next->block == xfer->block + xfer->blocks ? next : NULL;
}

static struct member_bio *start_bio(struct xs_batch *batch, struct xs_transfer *xfer, u32 done)
{
	static const blk_opf_t ops[] = {
		[XS_IO_READ] = REQ_OP_READ,
		[XS_IO_WRITE] = REQ_OP_WRITE | REQ_SYNC | REQ_IDLE,
		[XS_IO_WRITE_FUA] = REQ_OP_WRITE | REQ_SYNC | REQ_IDLE | REQ_FUA,
	};
	struct xs_transfer *next = xfer;
	u32 blocks = xfer->blocks - done;
	struct member_bio *io;
	struct bio *bio;

	while (blocks < BIO_MAX_VECS && (next = neighbour(batch, next)))
		blocks += next->blocks;

	bio = bio_alloc_bioset(xs_disk_of(xfer->dev)->dev->bdev, bio_max_segs(blocks),
			       ops[batch->op], GFP_NOIO, &xs_context_of(batch->array)->bios);
	bio->bi_iter.bi_sector = (xfer->block + done) * XS_BLOCK_SECTORS;
	bio->bi_end_io = end_transfers;
	io = container_of(bio, struct member_bio, bio);
	io->batch = batch;
	io->first = xfer;
	return io;
}

static void send(struct member_bio *io)
{
	atomic_inc(&io->batch->pending);
	submit_bio(&io->bio);
}

void xs_io_submit(struct xs_batch *batch)
{
	struct member_bio *io = NULL;
	struct xs_transfer *xfer;
	struct blk_plug plug;
	u32 done;

	list_sort(NULL, &batch->transfers, compare_transfers);
	atomic_set(&batch->pending, 1);

	blk_start_plug(&plug);
	list_for_each_entry(xfer, &batch->transfers, list) {
		flush_kernel_vmap_range(xfer->buf, xfer->blocks * XS_BLOCK);
		for (done = 0; done < xfer->blocks;) {
			void *block = xfer->buf + done * XS_BLOCK;

			if (!io)
				io = start_bio(batch, xfer, done);
			if (bio_add_page(&io->bio, vmalloc_to_page(block), XS_BLOCK,
					 offset_in_page(block))) {
				io->last = xfer;
				done++;
			} else {
				send(io);
				io = NULL;
			}
		}
		if (!neighbour(batch, xfer)) {
			send(io);
			io = NULL;
		}
	}
	blk_finish_plug(&plug);
	put_batch(batch);
}

struct flush {
	atomic_t pending;
	struct completion done;
	unsigned long *devices;
};

static void put_flush(struct flush *flush)
{
	if (atomic_dec_and_test(&flush->pending))
		complete(&flush->done);
}

static void end_flush(struct bio *bio)
{
	struct member_bio *io = container_of(bio, struct member_bio, bio);
	struct flush *flush = bio->bi_private;

	if (!bio->bi_status)
		clear_bit(io->index, flush->devices);
	bio_put(bio);
	put_flush(flush);
}

void xs_io_flush(struct xs_array *array, unsigned long *devices)
{
	struct flush flush = { .pending = ATOMIC_INIT(1), .devices = devices };
	unsigned int i;

	init_completion(&flush.done);
	for_each_set_bit(i, devices, array->nr_devices) {
		struct bio *bio = bio_alloc_bioset(xs_disk_of(&array->devices[i])->dev->bdev, 0,
						   REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC, GFP_NOIO,
						   &xs_context_of(array)->bios);

		container_of(bio, struct member_bio, bio)->index = i;
		bio->bi_private = &flush;
		bio->bi_end_io = end_flush;
		atomic_inc(&flush.pending);
		submit_bio(bio);
	}
	put_flush(&flush);
	wait_for_completion_io(&flush.done);
}
