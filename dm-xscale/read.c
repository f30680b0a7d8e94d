// SPDX-License-Identifier: GPL-2.0
/* Reads: routing the easy ones, and planning the rest. */

#include "array.h"

/* Whether what a device gives can go to the reader unseen. */
static bool plain(const struct xs_device *dev)
{
	const struct xs_array *array = dev->array;

	return !dev->overlay.nr && !READ_ONCE(dev->remaps.nr) && !READ_ONCE(array->sb.holes) &&
	       !xs_lost_any(&array->lost) && dev->sector_size <= array->sb.sector_size;
}

static enum xs_route route(struct xs_array *array, const struct xs_ticket *ticket, u64 sector,
			   u32 sectors, bool may_dodge, struct xs_target *target)
{
	u64 chunk = sector >> array->chunk_shift;
	struct xs_cell cell;
	int written;

	xs_locate(&ticket->view, chunk, &cell);
	if (xs_in_window(ticket, cell.stripe))
		return XS_ROUTE_QUEUE;

	written = xs_map_test(array, chunk, true);
	if (written <= 0)
		return written ? XS_ROUTE_QUEUE : XS_ROUTE_ZEROS;

	/* Pairs with xs_bad_add(). */
	target->bad_additions = smp_load_acquire(&array->bad_additions);
	target->dev = xs_source(array, &ticket->view, &cell, xs_avoided(array));
	if (!target->dev || !plain(target->dev) ||
	    xs_bad_overlaps(array, (struct xs_range){ sector, sector + sectors }))
		return XS_ROUTE_QUEUE;

	target->sector = xs_row_block(array, cell.row, 0) * XS_BLOCK_SECTORS +
			 (sector & (BIT(array->chunk_shift) - 1));
	target->dodger = NULL;
	target->weight = 0;
	if (may_dodge && READ_ONCE(array->checks.active))
		xs_dodge_route(array, &cell, sector, sectors, target);
	return target->dodger ? XS_ROUTE_DODGE : XS_ROUTE_DEVICE;
}

static enum xs_route enter_and_route(struct xs_array *array, u64 sector, u32 sectors,
				     bool may_dodge, struct xs_target *target)
{
	struct xs_ticket ticket;
	enum xs_route way;

	if (xs_failed(array))
		return XS_ROUTE_QUEUE;

	xs_note_io(array);
	xs_gate_enter(&array->gate, &ticket);
	target->phase = ticket.phase;
	way = route(array, &ticket, sector, sectors, may_dodge, target);
	if (way == XS_ROUTE_DEVICE) {
		xs_health_begin(target->dev, sectors << XS_SECTOR_SHIFT, false);
		xs_gate_pass_on(&array->gate, ticket.phase, target->dev);
	} else if (way != XS_ROUTE_DODGE) {
		xs_gate_leave(&array->gate, ticket.phase);
	}
	return way;
}

enum xs_route xs_route_read(struct xs_array *array, u64 sector, u32 sectors,
			    struct xs_target *target)
{
	return enter_and_route(array, sector, sectors, true, target);
}

bool xs_route_plainly(struct xs_array *array, u64 sector, u32 sectors, struct xs_target *target)
{
	return enter_and_route(array, sector, sectors, false, target) == XS_ROUTE_DEVICE;
}

bool xs_read_done(struct xs_array *array, const struct xs_target *target)
{
	/* The block may have been given up meanwhile, and have read as zeros. */
	bool good = target->bad_additions == READ_ONCE(array->bad_additions);

	if (target->weight)
		xs_dodge_note_done(array, target);
	good &= xs_gate_read_back(&array->gate, target->phase, target->dev);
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

static void plan_piece(struct xs_worker *worker, struct xs_piece *piece)
{
	struct xs_band band = xs_band_of(piece->offset, piece->offset + piece->bytes);
	struct xs_range sectors = xs_piece_sectors(worker->array, piece);
	int written = xs_map_test(worker->array, piece->cell.chunk, false);
	u64 failed_at = piece->req->failed_at;
	void *buf;

	piece->buf = NULL;
	piece->slice = NULL;
	if (written < 0 || (written && xs_bad_overlaps(worker->array, sectors))) {
		xs_piece_fail(piece, written < 0 ? written : -EIO);
	} else if (written) {
		buf = xs_plan_blocks(&worker->plan, band.blocks, false);
		piece->slice = xs_plan_fetch(&worker->plan, &piece->cell, band, buf);
		if (buf)
			piece->buf = buf + piece->offset % XS_BLOCK;
		if (piece->slice && failed_at >> 1 == sectors.start / XS_BLOCK_SECTORS + 1)
			xs_plan_distrust(&worker->plan, piece->slice, failed_at & 1);
	}
}

void xs_read_pieces(struct xs_worker *worker)
{
	struct xs_piece *piece = worker->pieces, *end = piece + worker->nr_pieces;
	struct xs_plan *plan = &worker->plan;

	while (piece < end) {
		struct xs_piece *next;

		xs_plan_begin(plan, &worker->ticket.view, 0);
		for (next = piece; next < end && !xs_plan_ripe(plan); next++) {
			plan_piece(worker, next);
			if (plan->full)
				break;
		}

		xs_fetch_start(plan);
		xs_fetch_finish(plan);

		for (; piece < next; piece++) {
			if (piece->slice && piece->slice->error)
				xs_piece_fail(piece, piece->slice->error);
			if (!piece->failed)
				xs_request_copy_out(piece->req, piece->req_offset, piece->buf,
						    piece->bytes);
		}
	}
}
