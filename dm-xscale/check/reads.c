// SPDX-License-Identifier: GPL-2.0
/* Choosing a read's way by the devices' present load, and going round by the check disks. */

#include "../../codes/xor.h"
#include "check.h"

/* A stream gets whole rows read ahead once it has gone on for longer than this. */
#define STREAM_SECTORS		128

/* A way round takes more reads and a copy, so it must be this much better. */
#define DIVERSION_FACTOR		2

static struct xs_stream *continued(struct xs_streams *streams, u64 sector)
{
	unsigned int i;

	for (i = 0; i < XS_STREAMS; i++)
		if (streams->entries[i].sectors && streams->entries[i].next == sector)
			return &streams->entries[i];
	return NULL;
}

static struct xs_stream *recycle(struct xs_streams *streams)
{
	struct xs_stream *stream = &streams->entries[streams->oldest];

	streams->oldest = (streams->oldest + 1) % XS_STREAMS;
	stream->sectors = 0;
	return stream;
}

/* Lone reads have a table of their own, so that they do not push the streams out. */
static bool in_stream(struct xs_lane_reads *lane, u64 sector, u32 sectors)
{
	struct xs_stream *stream, *lone;
	u64 before;

	spin_lock(&lane->lock);
	stream = continued(&lane->sequential, sector);
	if (!stream) {
		lone = continued(&lane->random, sector);
		stream = recycle(lone ? &lane->sequential : &lane->random);
		if (lone) {
			stream->sectors = lone->sectors;
			lone->sectors = 0;
		}
	}
	before = stream->sectors;
	stream->next = sector + sectors;
	stream->sectors += sectors;
	spin_unlock(&lane->lock);
	return before > STREAM_SECTORS;
}

/* How long a read would take if it joined the device's queue now, in 1/16 microseconds. */
static u32 cost_of(struct xs_device *dev, u32 blocks, unsigned int factor)
{
	u64 load;

	if (!xs_working(dev))
		return XS_UNREACHABLE;
	load = atomic_read(&dev->load) + xs_weight(blocks);
	return clamp_t(u64, load * READ_ONCE(dev->service) * factor, 1, XS_UNREACHABLE - 1);
}

static bool included(const struct xs_diverter *diverter, unsigned int disk)
{
	return diverter->segments[disk].included &
	       xs_zone_bit(diverter->checks, diverter->cell.row);
}

static struct xs_device *store_of(const struct xs_diverter *diverter, unsigned int segment)
{
	return diverter->checks->stores[diverter->segments[segment].disk].dev;
}

/* Returns whether any cell of the row is better had by a way round. */
static bool find_ways(struct xs_diverter *diverter, u32 blocks)
{
	struct xs_checks *checks = diverter->checks;
	unsigned int disk, n = checks->nr_members;

	for (disk = 0; disk < n; disk++) {
		struct xs_device *dev = checks->members->member[disk].main;

		diverter->ways.cell[disk] = included(diverter, disk) ? cost_of(dev, blocks, 1) : 0;
		diverter->ways.segment[disk] =
			cost_of(store_of(diverter, disk), blocks, DIVERSION_FACTOR);
	}
	xs_find_ways(&diverter->ways, n);
	return memchr_inv(diverter->ways.way, XS_WAY_DIRECT, n);
}

static unsigned int hops_from(const struct xs_diverter *diverter, unsigned int disk)
{
	unsigned int segment, hops;

	for (hops = 0; diverter->ways.way[disk] != XS_WAY_DIRECT; hops++)
		disk = xs_follow_way(diverter->ways.way[disk], disk, diverter->checks->nr_members,
				     &segment);
	return hops;
}

static struct xs_row_buffer *buffer_for(struct xs_checks *checks, u64 row)
{
	return checks->nr_buffers ? &checks->buffers[(u32)row % checks->nr_buffers] : NULL;
}

static bool worth_diverting(struct xs_diverter *diverter, u32 blocks, bool stream)
{
	struct xs_row_buffer *buffer = buffer_for(diverter->checks, diverter->cell.row);
	bool uneven = find_ways(diverter, blocks);
	s64 wanted = diverter->cell.row + 1;
	unsigned int hops;

	diverter->ahead = buffer && stream && (uneven || atomic64_read(&buffer->wanted) == wanted);
	if (diverter->ahead) {
		atomic64_set(&buffer->wanted, wanted);
		return true;
	}
	hops = hops_from(diverter, diverter->cell.disk);
	return hops && hops <= XS_MAX_HOPS;
}

static void count_read(struct xs_tally *tally, u64 us)
{
	atomic64_add(us, &tally->us);
	atomic64_inc(&tally->reads);
}

/* For a zone that was found, and is kept, under its row's lock. */
static void note_response(struct xs_checks *checks, struct xs_zone *zone, unsigned int disk, u64 us)
{
	count_read(&checks->by_member[disk], us);
	if (zone)
		zone->segments[disk].response = min_t(u64, zone->segments[disk].response + us,
						      U32_MAX);
}

static struct xs_diverter *claim_diverter(struct xs_checks *checks)
{
	unsigned int i;

	for (i = 0; i < XS_DIVERTERS; i++)
		if (!test_and_set_bit_lock(i, &checks->busy))
			return &checks->diverters[i];
	return NULL;
}

void xs_divert_route(const struct xs_side *side, const struct xs_cell *cell, u64 sector,
		     u32 sectors, struct xs_target *target)
{
	u32 blocks = DIV_ROUND_UP(sectors, XS_BLOCK_SECTORS);
	struct xs_checks *checks = xs_checks_of(side);
	spinlock_t *lock = xs_row_lock(checks, cell->row);
	struct xs_diverter *diverter = NULL;
	struct xs_zone *zone;
	bool stream;

	target->start = xs_now_us();
	stream = READ_ONCE(checks->placed) &&
		 in_stream(&checks->lanes[xs_lane_at(checks->io, sector)], sector, sectors);

	spin_lock_irq(lock);
	zone = xs_zone_note_read(checks, cell->row);
	if (zone && target->dev == checks->members->member[cell->disk].main &&
	    zone->valid & zone->segments[cell->disk].included & xs_zone_bit(checks, cell->row))
		diverter = claim_diverter(checks);
	if (diverter) {
		diverter->zone = zone;
		diverter->cell = *cell;
		memcpy(diverter->segments, zone->segments,
		       checks->nr_members * sizeof(*zone->segments));
		if (worth_diverting(diverter, blocks, stream)) {
			diverter->phase = target->phase;
			diverter->build = zone->build;
			diverter->start = target->start;
			target->diverter = diverter;
			/* The member is as busy as ever, though nobody waits for it now. */
			note_response(checks, zone, cell->disk,
				      cost_of(target->dev, blocks, 1) / 16);
		} else {
			clear_bit_unlock(diverter->index, &checks->busy);
		}
	}
	spin_unlock_irq(lock);
	if (target->diverter)
		return;

	target->side = side;
	target->disk = cell->disk;
	target->row = cell->row;
	target->weight = xs_weight(blocks);
	target->load = atomic_add_return(target->weight, &target->dev->load);
}

void xs_divert_note_done(const struct xs_side *side, const struct xs_target *target)
{
	struct xs_checks *checks = xs_checks_of(side);
	spinlock_t *lock = xs_row_lock(checks, target->row);
	u64 us = xs_now_us() - target->start;
	unsigned long flags;

	atomic_sub(target->weight, &target->dev->load);
	xs_note_service(target->dev, us, target->load);
	count_read(&checks->by_route[XS_BY_MEMBER], us);

	spin_lock_irqsave(lock, flags);
	note_response(checks, xs_zone_find(checks, target->row), target->disk, us);
	spin_unlock_irqrestore(lock, flags);
}

/* Reads a member's own cell if its way is direct, and otherwise the segment on its way. */
static void queue_step(struct xs_diverter *diverter, struct xs_batch *batch, unsigned int disk,
		       struct xs_band band, void *buf)
{
	struct xs_checks *checks = diverter->checks;
	u64 row = diverter->cell.row;
	unsigned int segment;

	diverter->xfers[disk].error = XS_IO_OK;
	if (diverter->ways.way[disk] != XS_WAY_DIRECT) {
		xs_follow_way(diverter->ways.way[disk], disk, checks->nr_members, &segment);
		xs_batch_add(batch, &diverter->xfers[disk], store_of(diverter, segment),
			     xs_segment_block(checks, &diverter->segments[segment], row) +
				     band.start,
			     band.blocks, buf);
	} else if (included(diverter, disk)) {
		xs_batch_add(batch, &diverter->xfers[disk], checks->members->member[disk].main,
			     xs_row_block(checks->sb, row, band.start), band.blocks, buf);
	} else {
		memset(buf, 0, band.blocks * XS_BLOCK);
	}
}

/* A member's read errors are left for the workers to find and mend. */
static bool wait_for_steps(struct xs_batch *batch, struct xs_diverter *diverter, u64 disks)
{
	unsigned int disk;

	if (xs_batch_wait(batch))
		return true;
	for (disk = 0; disk < XS_MAX_DISKS; disk++)
		if (disks & BIT_ULL(disk) && diverter->xfers[disk].error &&
		    diverter->ways.way[disk] != XS_WAY_DIRECT)
			xs_fault(diverter->xfers[disk].dev, "a read failed");
	return false;
}

static bool still_valid(struct xs_diverter *diverter)
{
	struct xs_checks *checks = diverter->checks;
	spinlock_t *lock = xs_row_lock(checks, diverter->cell.row);
	bool valid;

	spin_lock_irq(lock);
	valid = diverter->zone->valid & xs_zone_bit(checks, diverter->cell.row);
	spin_unlock_irq(lock);
	return valid;
}

static u32 offset_in_chunk(const struct xs_diverter *diverter)
{
	return (diverter->req->sector & (BIT(diverter->checks->members->chunk_shift) - 1))
	       << XS_SECTOR_SHIFT;
}

/* Gets a band of the wanted cell into the start of the diverter's buffer. */
static bool read_band(struct xs_diverter *diverter, struct xs_band band)
{
	unsigned int segment, nr = 0, disk = diverter->cell.disk;
	const void *sources[XS_MAX_HOPS + 1];
	struct xs_batch batch;
	u64 disks = 0;

	xs_batch_init(&batch, diverter->checks->members, XS_IO_READ);
	for (;;) {
		void *buf = diverter->buf + nr * band.blocks * XS_BLOCK;

		queue_step(diverter, &batch, disk, band, buf);
		sources[nr++] = buf;
		disks |= BIT_ULL(disk);
		if (diverter->ways.way[disk] == XS_WAY_DIRECT)
			break;
		disk = xs_follow_way(diverter->ways.way[disk], disk, diverter->checks->nr_members,
				     &segment);
	}
	if (!wait_for_steps(&batch, diverter, disks))
		return false;
	xs_xor_blocks(diverter->buf, sources, nr, 0, band.blocks * XS_BLOCK);
	return true;
}

static bool read_round(struct xs_diverter *diverter)
{
	u32 most = XS_DIVERTER_BLOCKS / (hops_from(diverter, diverter->cell.disk) + 1) * XS_BLOCK;
	u32 first = offset_in_chunk(diverter), start, end;
	u32 last = first + (diverter->req->sectors << XS_SECTOR_SHIFT);

	for (start = first; start < last; start = end) {
		bool valid = true;

		end = min(last, round_down(start, XS_BLOCK) + most);
		if (!read_band(diverter, xs_band_of(start, end)))
			return false;
		valid = still_valid(diverter);	/* order: check-after-diverting */
		if (!valid)
			return false;
		xs_request_copy_out(diverter->req, start - first, diverter->buf + start % XS_BLOCK,
				    end - start);
	}
	return true;
}

static bool load_row(struct xs_diverter *diverter, void *cells)
{
	struct xs_checks *checks = diverter->checks;
	struct xs_band whole = { 0, xs_chunk_blocks(checks->sb) };
	unsigned int disk, from, segment, hops, n = checks->nr_members;
	size_t bytes = checks->sb->chunk_size;
	struct xs_batch batch;
	bool more = true;

	xs_batch_init(&batch, checks->members, XS_IO_READ);
	for (disk = 0; disk < n; disk++)
		queue_step(diverter, &batch, disk, whole, cells + disk * bytes);
	if (!wait_for_steps(&batch, diverter, U64_MAX >> (XS_MAX_DISKS - n)))
		return false;

	/* Outwards from the cells that were read directly. */
	for (hops = 1; more; hops++) {
		more = false;
		for (disk = 0; disk < n; disk++) {
			const void *sources[2] = { cells + disk * bytes };

			if (hops_from(diverter, disk) != hops)
				continue;
			from = xs_follow_way(diverter->ways.way[disk], disk, n, &segment);
			sources[1] = cells + from * bytes;
			xs_xor_blocks(cells + disk * bytes, sources, 2, 0, bytes);
			more = true;
		}
	}
	return true;
}

static bool read_ahead(struct xs_diverter *diverter)
{
	struct xs_row_buffer *buffer = buffer_for(diverter->checks, diverter->cell.row);
	bool good = true;

	mutex_lock(&buffer->lock);
	if (buffer->row != diverter->cell.row || buffer->build != diverter->build)
		good = load_row(diverter, buffer->cells);
	good = good && still_valid(diverter);
	buffer->row = diverter->cell.row;
	buffer->build = good ? diverter->build : 0;
	if (good)
		xs_request_copy_out(diverter->req, 0,
				    buffer->cells + offset_in_chunk(diverter) +
				    (size_t)diverter->cell.disk * diverter->checks->sb->chunk_size,
				    diverter->req->sectors << XS_SECTOR_SHIFT);
	mutex_unlock(&buffer->lock);
	return good;
}

void xs_divert(struct xs_diverter *diverter, struct xs_request *req)
{
	diverter->req = req;
	xs_wake_diverter(diverter);
}

void xs_diverter_run(struct xs_diverter *diverter)
{
	struct xs_checks *checks = diverter->checks;
	struct xs_tally *tally =
		&checks->by_route[diverter->ahead ? XS_BY_READ_AHEAD : XS_BY_CHECK];
	bool served = diverter->ahead ? read_ahead(diverter) : read_round(diverter);
	struct xs_request *req = diverter->req;
	unsigned int phase = diverter->phase;

	if (served)
		count_read(tally, xs_now_us() - diverter->start);
	clear_bit_unlock(diverter->index, &checks->busy);
	xs_gate_leave(&checks->members->gate, phase);

	req->error = 0;
	if (served)
		xs_request_end(req);
	else
		xs_request_submit(checks->io, req);
}
