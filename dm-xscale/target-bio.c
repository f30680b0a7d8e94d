// SPDX-License-Identifier: GPL-2.0
/* Bios from above: a healthy read is remapped, and all others become requests. */

#include <linux/highmem.h>

#include "target.h"

struct xs_bio {
	struct xs_request req;
	struct bio *bio;
	bool remapped;
	struct xs_target target;
	/* What a device may change, and we need if its read fails. */
	struct block_device *bdev;
	struct bvec_iter iter;
};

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
	xs_request_submit(array, request(io, op));
	return DM_MAPIO_SUBMITTED;
}

static int map_read(struct xs_array *array, struct xs_bio *io)
{
	u32 chunk_sectors = BIT(array->chunk_shift);
	u32 room = chunk_sectors - (io->req.sector & (chunk_sectors - 1));
	struct bio *bio = io->bio;

	if (bio_sectors(bio) > room) {
		/* Kept whole, it is read once for both the user and the decoder. */
		if (READ_ONCE(array->members.lost))
			return submit(array, io, XS_REQ_READ);
		dm_accept_partial_bio(bio, room);
	}

	switch (xs_route_read(array, io->req.sector, bio_sectors(bio), &io->target)) {
	case XS_ROUTE_DEVICE:
		io->remapped = true;
		io->bdev = bio->bi_bdev;
		io->iter = bio->bi_iter;
		bio_set_dev(bio, xs_disk_of(io->target.dev)->dev->bdev);
		bio->bi_iter.bi_sector = io->target.sector;
		return DM_MAPIO_REMAPPED;
	case XS_ROUTE_DODGE:
		xs_dodge(io->target.dodger, request(io, XS_REQ_READ));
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
	xs_read_done(array, &io->target);
	if (!*error)
		return DM_ENDIO_DONE;

	/* A worker tries again.  Only its verdict counts, so a failed read-ahead does not. */
	bio_set_dev(bio, io->bdev);
	bio->bi_iter = io->iter;
	submit(array, io, XS_REQ_READ);
	return DM_ENDIO_INCOMPLETE;
}
