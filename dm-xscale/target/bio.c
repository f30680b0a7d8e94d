// SPDX-License-Identifier: GPL-2.0
/* Bios from above: a healthy read is remapped, and all others become requests. */

#include <linux/highmem.h>

#include "target.h"

struct xs_bio {
	struct xs_request req;
	struct bio *bio;
	struct xs_array *array;
	atomic_t clones;		/* in flight, plus one while they are being sent */
	bool clone_failed;
	bool remapped;
	struct xs_target target;
	/* What a device may change, and we need if its read fails. */
	struct block_device *bdev;
	struct bvec_iter iter;
};

/* One chunk of a long read. */
struct clone {
	struct xs_bio *io;
	struct xs_target target;
	u32 offset;			/* sectors, as is the next */
	u32 sectors;
	struct bio bio;
};

int xs_clones_create(struct xs_context *context)
{
	return bioset_init(&context->clones, BIO_POOL_SIZE, offsetof(struct clone, bio), 0);
}

size_t xs_per_bio_size(void)
{
	return sizeof(struct xs_bio);
}

static void copy(struct xs_request *req, u32 offset, void *buf, u32 bytes, bool in)
{
	struct bio *bio = container_of(req, struct xs_bio, req)->bio;
	struct bvec_iter start = bio->bi_iter, iter;
	struct bio_vec bvec;

	bio_advance_iter(bio, &start, offset);
	start.bi_size = bytes;
	__bio_for_each_segment(bvec, bio, iter, start) {
		if (!buf) {
			memzero_bvec(&bvec);
			continue;
		}
		if (in)
			memcpy_from_bvec(buf, &bvec);
		else
			memcpy_to_bvec(&bvec, buf);
		buf += bvec.bv_len;
	}
}

void xs_request_copy_in(struct xs_request *req, u32 offset, void *buf, u32 bytes)
{
	copy(req, offset, buf, bytes, true);
}

void xs_request_copy_out(struct xs_request *req, u32 offset, const void *buf, u32 bytes)
{
	copy(req, offset, (void *)buf, bytes, false);
}

void xs_request_end(struct xs_request *req)
{
	struct bio *bio = container_of(req, struct xs_bio, req)->bio;

	bio->bi_status = req->error ? BLK_STS_IOERR : BLK_STS_OK;
	bio_endio(bio);
}

static struct xs_request *request(struct xs_bio *io, enum xs_request_op op)
{
	io->req.op = op;
	io->req.fua = io->bio->bi_opf & REQ_FUA;
	io->req.sectors = bio_sectors(io->bio);
	return &io->req;
}

static int submit(struct xs_array *array, struct xs_bio *io, enum xs_request_op op)
{
	xs_request_submit(&array->io, request(io, op));
	return DM_MAPIO_SUBMITTED;
}

static void put_clones(struct xs_bio *io)
{
	if (!atomic_dec_and_test(&io->clones))
		return;
	if (READ_ONCE(io->clone_failed))
		submit(io->array, io, XS_REQ_READ);
	else
		bio_endio(io->bio);
}

/* A failed read-ahead says nothing about the device. */
static void note_failure(struct xs_bio *io, blk_status_t status, u32 offset, u32 sectors)
{
	if (status && !xs_error_may_pass(status) && !(io->bio->bi_opf & REQ_RAHEAD))
		xs_read_failed(&io->req, io->req.sector + offset, sectors);
}

static void end_clone(struct bio *bio)
{
	struct clone *clone = container_of(bio, struct clone, bio);
	struct xs_bio *io = clone->io;

	if (!xs_read_done(&io->array->io, &clone->target) || bio->bi_status)
		WRITE_ONCE(io->clone_failed, true);
	note_failure(io, bio->bi_status, clone->offset, clone->sectors);
	bio_put(bio);
	put_clones(io);
}

/* Returns false if that part of the read needs more than a clone, or there is no memory. */
static bool send_clone(struct xs_bio *io, u32 offset, u32 sectors)
{
	struct xs_array *array = io->array;
	struct clone *clone;
	struct bio *bio;

	/* The earlier clones start only after we return, so there is no waiting for the pool. */
	bio = bio_alloc_clone(io->bio->bi_bdev, io->bio, GFP_NOWAIT | __GFP_NOWARN,
			      &xs_context_of(&array->members)->clones);
	if (!bio)
		return false;
	clone = container_of(bio, struct clone, bio);
	if (!xs_route_plainly(&array->io, io->req.sector + offset, sectors, &clone->target)) {
		bio_put(bio);
		return false;
	}

	/* It is submitted after the earlier ones, and must be forgotten with them. */
	if (offset && clone->target.era != io->target.era) {
		xs_read_done(&array->io, &clone->target);
		bio_put(bio);
		return false;
	}

	io->target.era = clone->target.era;
	clone->io = io;
	clone->offset = offset;
	clone->sectors = sectors;
	bio_clear_polled(bio);
	bio_trim(bio, offset, sectors);
	bio_set_dev(bio, xs_disk_of(clone->target.dev)->dev->bdev);
	bio->bi_iter.bi_sector = clone->target.sector;
	bio->bi_end_io = end_clone;
	atomic_inc(&io->clones);
	submit_bio_noacct(bio);
	return true;
}

/* Sends as many chunks as are easy, which is cheaper than a pass through dm for each. */
static bool send_clones(struct xs_array *array, struct xs_bio *io, u32 sectors)
{
	u32 sent = 0, all = bio_sectors(io->bio);

	io->array = array;
	io->clone_failed = false;
	atomic_set(&io->clones, 1);
	while (sent < all && send_clone(io, sent, sectors)) {
		sent += sectors;
		sectors = min_t(u32, all - sent, BIT(array->members.chunk_shift));
	}
	if (!sent)
		return false;

	if (sent < all)
		dm_accept_partial_bio(io->bio, sent);
	put_clones(io);
	return true;
}

static int map_read(struct xs_array *array, struct xs_bio *io)
{
	u32 chunk_sectors = BIT(array->members.chunk_shift);
	u32 room = chunk_sectors - (io->req.sector & (chunk_sectors - 1));
	struct bio *bio = io->bio;

	if (bio_sectors(bio) > room) {
		/* Kept whole, it is read once for both the user and the decoder. */
		if (READ_ONCE(array->members.lost))
			return submit(array, io, XS_REQ_READ);
		if (!READ_ONCE(array->members.side) && send_clones(array, io, room))
			return DM_MAPIO_SUBMITTED;
		dm_accept_partial_bio(bio, room);
	}

	switch (xs_route_read(&array->io, io->req.sector, bio_sectors(bio), &io->target)) {
	case XS_ROUTE_DEVICE:
		io->remapped = true;
		io->bdev = bio->bi_bdev;
		io->iter = bio->bi_iter;
		/* It holds up the gate, so it must end without the help of its submitter. */
		bio_clear_polled(bio);
		bio_set_dev(bio, xs_disk_of(io->target.dev)->dev->bdev);
		bio->bi_iter.bi_sector = io->target.sector;
		return DM_MAPIO_REMAPPED;
	case XS_ROUTE_DIVERT:
		xs_divert(io->target.diverter, request(io, XS_REQ_READ));
		return DM_MAPIO_SUBMITTED;
	case XS_ROUTE_ZEROS:
		zero_fill_bio(bio);
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	default:
		return submit(array, io, XS_REQ_READ);
	}
}

int xs_target_map(struct dm_target *ti, struct bio *bio)
{
	struct xs_array *array = ((struct xs_context *)ti->private)->array;
	struct xs_bio *io = dm_per_bio_data(bio, sizeof(*io));

	io->bio = bio;
	io->remapped = false;
	io->req.failed_at = 0;
	io->req.sector = dm_target_offset(ti, bio->bi_iter.bi_sector);

	/* Device-mapper sends the flush of a write apart from it, and first. */
	if (bio->bi_opf & REQ_PREFLUSH)
		return submit(array, io, XS_REQ_FLUSH);

	switch (bio_op(bio)) {
	case REQ_OP_READ:
		return map_read(array, io);
	case REQ_OP_WRITE:
		return submit(array, io, XS_REQ_WRITE);
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		return submit(array, io, XS_REQ_ZERO);
	default:
		return DM_MAPIO_KILL;
	}
}

int xs_target_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *error)
{
	struct xs_array *array = ((struct xs_context *)ti->private)->array;
	struct xs_bio *io = dm_per_bio_data(bio, sizeof(*io));

	if (!io->remapped)
		return DM_ENDIO_DONE;
	io->remapped = false;
	if (xs_read_done(&array->io, &io->target) && !*error)
		return DM_ENDIO_DONE;

	bio_set_dev(bio, io->bdev);
	bio->bi_iter = io->iter;
	note_failure(io, *error, 0, bio_sectors(bio));
	submit(array, io, XS_REQ_READ);
	return DM_ENDIO_INCOMPLETE;
}
