// SPDX-License-Identifier: GPL-2.0
/* Reads: routing the easy ones, and preparing the rest. */

#include "io.h"

/* Whether what a device gives can go to the reader unseen. */
static bool plain(const struct xs_io *io, const struct xs_device *dev)
{
	return !dev->overlay.nr && !READ_ONCE(dev->remaps.nr) && !READ_ONCE(io->sb->holes) &&
	       !xs_lost_any(&io->maps->lost) && dev->sector_size <= io->sb->sector_size;
}

static enum xs_route route(struct xs_io *io, const struct xs_ticket *ticket, u64 sector,
			   u32 sectors, bool may_divert, struct xs_target *target)
{
	u64 chunk = sector >> io->members->chunk_shift;
	const struct xs_side *side = READ_ONCE(io->members->side);
	struct xs_cell cell;
	int written;

	xs_locate(&ticket->view, chunk, &cell);
	if (xs_in_window(ticket, cell.stripe))
		return XS_ROUTE_QUEUE;

	written = xs_map_test(&io->maps->written, chunk, true);
	if (written <= 0)
		return written ? XS_ROUTE_QUEUE : XS_ROUTE_ZEROS;

	/* Pairs with xs_bad_add(). */
	target->bad_additions = smp_load_acquire(&io->maps->bad.additions);
	target->dev = xs_source(io, &ticket->view, &cell, xs_avoided(io));
	if (!target->dev || !plain(io, target->dev) ||
	    xs_bad_overlaps(&io->maps->bad, (struct xs_range){ sector, sector + sectors }))
		return XS_ROUTE_QUEUE;

	target->sector = xs_row_block(io->sb, cell.row, 0) * XS_BLOCK_SECTORS +
			 (sector & (BIT(io->members->chunk_shift) - 1));
	target->diverter = NULL;
	target->side = NULL;
	if (may_divert && side)
		side->route(side, &cell, sector, sectors, target);
	return target->diverter ? XS_ROUTE_DIVERT : XS_ROUTE_DEVICE;
}

static enum xs_route enter_and_route(struct xs_io *io, u64 sector, u32 sectors,
				     bool may_divert, struct xs_target *target)
{
	struct xs_ticket ticket;
	enum xs_route way;

	if (xs_failed(io->members))
		return XS_ROUTE_QUEUE;

	xs_note_io(io);
	xs_gate_enter(&io->members->gate, &ticket);
	target->phase = ticket.phase;
	way = route(io, &ticket, sector, sectors, may_divert, target);
	if (way == XS_ROUTE_DEVICE) {
		xs_health_begin(target->dev, sectors << XS_SECTOR_SHIFT, false);
		atomic_inc(&target->dev->readers);
		target->era = xs_gate_pass_on(&io->members->gate, ticket.phase);
		/* Either we see its fault, or that ends our era. */
		if (!xs_working(target->dev)) {
			xs_read_done(io, target);
			way = XS_ROUTE_QUEUE;
		}
	} else if (way != XS_ROUTE_DIVERT) {
		xs_gate_leave(&io->members->gate, ticket.phase);
	}
	return way;
}

enum xs_route xs_route_read(struct xs_io *io, u64 sector, u32 sectors,
			    struct xs_target *target)
{
	return enter_and_route(io, sector, sectors, true, target);
}

bool xs_route_plainly(struct xs_io *io, u64 sector, u32 sectors, struct xs_target *target)
{
	return enter_and_route(io, sector, sectors, false, target) == XS_ROUTE_DEVICE;
}

bool xs_read_done(struct xs_io *io, const struct xs_target *target)
{
	/* The block may have been given up meanwhile, and have read as zeros. */
	bool good = target->bad_additions == READ_ONCE(io->maps->bad.additions);

	if (target->side)
		target->side->read_done(target->side, target);
	good &= xs_gate_read_back(&io->members->gate, target->phase, target->era);
	atomic_dec(&target->dev->readers);
	xs_health_end(target->dev);
	return good;
}

/* One word, since the parts of a long read end side by side: the block, and if it was alone. */
void xs_read_failed(struct xs_request *req, u64 sector, u32 sectors)
{
	u64 block = sector / XS_BLOCK_SECTORS;

	WRITE_ONCE(req->failed_at,
		   (block + 1) << 1 | ((sector + sectors - 1) / XS_BLOCK_SECTORS == block));
}

static void prepare_piece(struct xs_worker *worker, struct xs_piece *piece)
{
	struct xs_band band = xs_band_of(piece->offset, piece->offset + piece->bytes);
	struct xs_range sectors = xs_piece_sectors(worker->io, piece);
	int written = xs_map_test(&worker->io->maps->written, piece->cell.chunk, false);
	u64 failed_at = piece->req->failed_at;
	void *buf;

	piece->buf = NULL;
	piece->slice = NULL;
	if (written < 0 || (written && xs_bad_overlaps(&worker->io->maps->bad, sectors))) {
		xs_piece_fail(piece, written < 0 ? written : -EIO);
	} else if (written) {
		buf = xs_work_blocks(&worker->work, band.blocks, false);
		piece->slice = xs_work_fetch(&worker->work, &piece->cell, band, buf);
		if (buf)
			piece->buf = buf + piece->offset % XS_BLOCK;
		if (piece->slice && failed_at >> 1 == sectors.start / XS_BLOCK_SECTORS + 1)
			xs_work_distrust(&worker->work, piece->slice, failed_at & 1);
	}
}

/* A chunk that has its own bit is lost all the same if decoding it takes one that is lost. */
static void fail_piece(struct xs_io *io, struct xs_piece *piece)
{
	xs_piece_fail(piece, piece->slice->error);
	if (piece->slice->error == -EUCLEAN && !piece->part->doubted)
		xs_lost_add(&io->maps->lost, xs_piece_sectors(io, piece));
}

void xs_read_pieces(struct xs_worker *worker)
{
	struct xs_piece *piece = worker->pieces, *end = piece + worker->nr_pieces;
	struct xs_workset *work = &worker->work;

	while (piece < end) {
		struct xs_piece *next;

		xs_work_begin(work, &worker->ticket.view, 0);
		for (next = piece; next < end && !xs_work_ripe(work); next++) {
			prepare_piece(worker, next);
			if (work->full)
				break;
		}

		xs_fetch_start(work);
		xs_fetch_finish(work);

		for (; piece < next; piece++) {
			if (piece->slice && piece->slice->error)
				fail_piece(worker->io, piece);
			if (!piece->failed)
				xs_request_copy_out(piece->req, piece->req_offset, piece->buf,
						    piece->bytes);
		}
	}
}
