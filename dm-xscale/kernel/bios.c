// SPDX-License-Identifier: GPL-2.0
/*
 * Bios to the devices.  Transfers that are neighbours on a device share one.
 *
 * A bio cannot be called back, so the array can go on without a device that hangs only
 * if that has no hold on it.  A read therefore goes to pages of its own, and is copied;
 * and since submit_bio() may wait for the device too, a work item calls it in our stead.
 */

#include <linux/highmem.h>
#include <linux/list_sort.h>
#include <linux/vmalloc.h>
#include <linux/wait_bit.h>

#include "kernel.h"

#define POOL_BIOS		8
#define MOST_BOUNCE_ORDER	4U

struct flush {
	atomic_t pending;
	struct completion done;
	unsigned long *devices;
	unsigned long *passing;
};

/* A bio carries a run of neighbouring transfers, or part of one; or a flush. */
struct member_bio {
	struct xs_disk *disk;
	struct list_head list;		/* in the disk's awaited ones, or empty */
	struct xs_batch *batch;
	struct flush *flush;
	struct xs_transfer *first;
	u32 skip;			/* blocks of that which earlier bios have */
	u32 blocks;
	bool reading;
	struct list_head bounce;	/* compound pages */
	struct bio bio;
};

/* A block among the transfers of a batch. */
struct place {
	struct xs_transfer *xfer;
	u32 block;
};

static void *next_block(struct place *place)
{
	if (place->block == place->xfer->blocks)
		*place = (struct place){ list_next_entry(place->xfer, list), 0 };
	return place->xfer->buf + place->block++ * XS_BLOCK;
}

bool xs_error_may_pass(blk_status_t status)
{
	return status == BLK_STS_TRANSPORT || status == BLK_STS_TIMEOUT ||
	       status == BLK_STS_RESOURCE || status == BLK_STS_DEV_RESOURCE ||
	       status == BLK_STS_AGAIN || status == BLK_STS_NOSPC;
}

static enum xs_io_error error_of(const struct member_bio *io)
{
	if (!io->bio.bi_status)
		return XS_IO_OK;
	if (xs_error_may_pass(io->bio.bi_status))
		return XS_IO_PASSING;
	return io->blocks == 1 ? XS_IO_BAD : XS_IO_SUSPECT;
}

static void put_batch(struct xs_batch *batch)
{
	if (atomic_dec_and_test(&batch->pending))
		complete(&batch->done);
}

static void put_flush(struct flush *flush)
{
	if (atomic_dec_and_test(&flush->pending))
		complete(&flush->done);
}

static void copy_bounced(struct member_bio *io)
{
	struct place place = { io->first, io->skip };
	u32 left = io->blocks;
	struct page *page;
	size_t offset;

	list_for_each_entry(page, &io->bounce, lru)
		for (offset = 0; left && offset < page_size(page); offset += XS_BLOCK, left--)
			memcpy(next_block(&place), page_address(page) + offset, XS_BLOCK);
}

static void free_bounce(struct member_bio *io)
{
	struct page *page, *next;

	list_for_each_entry_safe(page, next, &io->bounce, lru) {
		list_del(&page->lru);
		put_page(page);
	}
}

/* A read into the caller's own memory cannot be abandoned. */
static bool has_hold(const struct member_bio *io)
{
	return io->reading && list_empty(&io->bounce);
}

/* Tells whoever waits for a bio how it has gone.  Called once for each. */
static void report(struct member_bio *io, enum xs_io_error error)
{
	enum xs_io_error in_long = error == XS_IO_BAD ? XS_IO_SUSPECT : error;
	struct place place = { io->first, io->skip };
	u32 i;

	if (io->flush) {
		if (!error)
			clear_bit(io->disk->device->index, io->flush->devices);
		else if (error == XS_IO_PASSING)
			set_bit(io->disk->device->index, io->flush->passing);
		put_flush(io->flush);
		return;
	}

	if (!error && !list_empty(&io->bounce))
		copy_bounced(io);
	for (i = 0; i < io->blocks && (error || has_hold(io)); i++) {
		void *block = next_block(&place);

		if (error)
			WRITE_ONCE(place.xfer->error, place.xfer->blocks > 1 ? in_long : error);
		else
			invalidate_kernel_vmap_range(block, XS_BLOCK);
	}
	put_batch(io->batch);
}

static void end_bio(struct bio *bio)
{
	struct member_bio *io = container_of(bio, struct member_bio, bio);
	struct xs_disk *disk = io->disk;
	struct xs_disk_set *set = disk->set;
	unsigned long flags;
	bool awaited;

	spin_lock_irqsave(&disk->lock, flags);
	awaited = !list_empty(&io->list);
	list_del_init(&io->list);
	spin_unlock_irqrestore(&disk->lock, flags);

	if (has_hold(io))
		atomic_dec(&disk->device->readers);
	xs_health_end(disk->device);
	if (awaited)
		report(io, error_of(io));
	free_bounce(io);
	bio_put(bio);
	if (atomic_dec_and_test(&set->bios))
		wake_up_var(&set->bios);
}

void xs_io_abandon(struct xs_device *dev)
{
	struct xs_disk *disk = xs_disk_of(dev);
	struct member_bio *io, *next;

	spin_lock_irq(&disk->lock);
	list_for_each_entry_safe(io, next, &disk->awaited, list) {
		if (has_hold(io))
			continue;
		list_del_init(&io->list);
		report(io, XS_IO_SKIPPED);
	}
	spin_unlock_irq(&disk->lock);
}

static void submit_backlog(struct work_struct *work)
{
	struct xs_disk *disk = container_of(work, struct xs_disk, submitter);
	struct blk_plug plug;
	struct bio *bio;

	blk_start_plug(&plug);
	for (;;) {
		spin_lock_irq(&disk->lock);
		bio = bio_list_pop(&disk->backlog);
		spin_unlock_irq(&disk->lock);
		if (!bio)
			break;
		if (xs_working(disk->device))
			submit_bio(bio);
		else
			bio_io_error(bio);
	}
	blk_finish_plug(&plug);
}

static void send(struct member_bio *io)
{
	struct xs_disk *disk = io->disk;
	struct xs_device *dev = disk->device;
	bool faulty, by_proxy = !xs_indispensable(dev);

	atomic_inc(io->flush ? &io->flush->pending : &io->batch->pending);
	atomic_inc(&disk->set->bios);
	if (has_hold(io))
		atomic_inc(&dev->readers);
	xs_health_begin(dev, io->blocks * XS_BLOCK, op_is_flush(io->bio.bi_opf));

	/* Under the lock, either we see the fault, or xs_io_abandon() sees the bio. */
	spin_lock_irq(&disk->lock);
	faulty = !xs_working(dev);
	if (!faulty)
		list_add_tail(&io->list, &disk->awaited);
	if (!faulty && by_proxy)
		bio_list_add(&disk->backlog, &io->bio);
	spin_unlock_irq(&disk->lock);

	if (faulty) {
		report(io, XS_IO_SKIPPED);
		bio_io_error(&io->bio);
	} else if (by_proxy) {
		queue_work(disk->set->wq, &disk->submitter);
	} else {
		submit_bio(&io->bio);
	}
}

static struct member_bio *start_bio(struct xs_device *dev, u32 blocks, blk_opf_t opf)
{
	struct xs_disk *disk = xs_disk_of(dev);
	struct bio *bio = bio_alloc_bioset(disk->bdev, blocks, opf, GFP_NOIO, &disk->bios);
	struct member_bio *io = container_of(bio, struct member_bio, bio);

	memset(io, 0, offsetof(struct member_bio, bio));
	io->disk = disk;
	io->blocks = blocks;
	io->reading = (opf & REQ_OP_MASK) == REQ_OP_READ;
	INIT_LIST_HEAD(&io->list);
	INIT_LIST_HEAD(&io->bounce);
	bio->bi_end_io = end_bio;
	return io;
}

/* With no memory to be had at once, the read does without, and cannot be abandoned. */
static bool add_bounce(struct member_bio *io)
{
	unsigned int order = MOST_BOUNCE_ORDER;
	size_t left = io->blocks * XS_BLOCK;
	struct page *page;

	while (left) {
		order = min_t(unsigned int, order, ilog2(DIV_ROUND_UP(left, PAGE_SIZE)));
		page = alloc_pages(GFP_NOWAIT | __GFP_NOWARN | __GFP_COMP, order);
		if (page) {
			list_add_tail(&page->lru, &io->bounce);
			left -= min_t(size_t, left, page_size(page));
		} else if (order) {
			order = 0;
		} else {
			free_bounce(io);
			return false;
		}
	}

	left = io->blocks * XS_BLOCK;
	list_for_each_entry(page, &io->bounce, lru) {
		size_t bytes = min_t(size_t, left, page_size(page));

		__bio_add_page(&io->bio, page, bytes, 0);
		left -= bytes;
	}
	return true;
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

/* Sends as much as one bio takes, from @place on, and advances that. */
static void send_run(struct xs_batch *batch, struct place *place)
{
	static const blk_opf_t ops[] = {
		[XS_IO_READ] = REQ_OP_READ,
		[XS_IO_WRITE] = REQ_OP_WRITE | REQ_SYNC | REQ_IDLE,
		[XS_IO_WRITE_FUA] = REQ_OP_WRITE | REQ_SYNC | REQ_IDLE | REQ_FUA,
	};
	struct xs_transfer *next = place->xfer;
	struct xs_device *dev = next->dev;
	u32 i, blocks = next->blocks - place->block;
	struct member_bio *io;
	bool bounced;

	while (blocks < BIO_MAX_VECS && (next = neighbour(batch, next)))
		blocks += next->blocks;

	io = start_bio(dev, bio_max_segs(blocks), ops[batch->op]);
	io->bio.bi_iter.bi_sector = (place->xfer->block + place->block) * XS_BLOCK_SECTORS;
	io->batch = batch;
	io->first = place->xfer;
	io->skip = place->block;

	/* The array cannot go on without a device that it cannot spare, so that saves the copy. */
	bounced = batch->op == XS_IO_READ && !xs_indispensable(dev) && add_bounce(io);
	for (i = 0; i < io->blocks; i++) {
		void *block = next_block(place);

		if (bounced)
			continue;
		flush_kernel_vmap_range(block, XS_BLOCK);
		WARN_ON_ONCE(!bio_add_page(&io->bio, vmalloc_to_page(block), XS_BLOCK,
					   offset_in_page(block)));
	}
	send(io);
}

void xs_io_submit(struct xs_batch *batch)
{
	struct place place = {};
	struct blk_plug plug;

	list_sort(NULL, &batch->transfers, compare_transfers);
	atomic_set(&batch->pending, 1);
	place.xfer = list_first_entry(&batch->transfers, struct xs_transfer, list);

	blk_start_plug(&plug);
	while (!list_entry_is_head(place.xfer, &batch->transfers, list)) {
		send_run(batch, &place);
		if (place.block == place.xfer->blocks)
			place = (struct place){ list_next_entry(place.xfer, list), 0 };
	}
	blk_finish_plug(&plug);
	put_batch(batch);
}

void xs_io_flush(struct xs_members *members, unsigned long *devices, unsigned long *passing)
{
	struct flush flush = { .pending = ATOMIC_INIT(1), .devices = devices, .passing = passing };
	unsigned int i;

	init_completion(&flush.done);
	bitmap_zero(passing, XS_MAX_DEVICES);
	for_each_set_bit(i, devices, members->nr_devices) {
		struct member_bio *io = start_bio(&members->devices[i], 0,
						  REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC);

		io->flush = &flush;
		send(io);
	}
	put_flush(&flush);
	wait_for_completion_io(&flush.done);
}

int xs_disk_start_bios(struct xs_disk *disk)
{
	spin_lock_init(&disk->lock);
	INIT_LIST_HEAD(&disk->awaited);
	bio_list_init(&disk->backlog);
	INIT_WORK(&disk->submitter, submit_backlog);
	return bioset_init(&disk->bios, POOL_BIOS, offsetof(struct member_bio, bio),
			   BIOSET_NEED_BVECS);
}
