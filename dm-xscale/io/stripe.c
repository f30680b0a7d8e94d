// SPDX-License-Identifier: GPL-2.0

#include "io.h"

struct xs_stripe *xs_stripe_create(struct xs_io *io)
{
	struct xs_stripe *stripe = xs_alloc(struct_size(stripe, cells, io->members->max_slots));

	if (stripe)
		stripe->io = io;
	return stripe;
}

void xs_stripe_open(struct xs_stripe *stripe, const struct xs_view *view, u64 id)
{
	stripe->view = *view;
	stripe->id = id;
	stripe->shape = xs_stripe_shape(view, id);
	stripe->avoid = 0;
	stripe->error = 0;
	bitmap_zero(stripe->located, stripe->shape->slots);
	bitmap_zero(stripe->judged, stripe->shape->slots);
	bitmap_zero(stripe->blank, stripe->shape->slots);
}

const struct xs_cell *xs_stripe_slot(struct xs_stripe *stripe, unsigned int slot)
{
	struct xs_cell *cell = &stripe->cells[slot];

	if (!test_bit(slot, stripe->located)) {
		__set_bit(slot, stripe->located);
		if (!xs_stripe_cell(&stripe->view, stripe->id, slot, cell))
			cell->disk = XS_NO_MEMBER;
	}
	return cell->disk == XS_NO_MEMBER ? NULL : cell;
}

static bool data_blank(struct xs_stripe *stripe, unsigned int slot)
{
	u16 parities[XS_MAX_PARITIES];
	const struct xs_cell *cell;
	unsigned int i, nr;
	int written;

	if (test_bit(slot, stripe->judged))
		return test_bit(slot, stripe->blank);

	cell = xs_stripe_slot(stripe, slot);
	written = cell ? xs_map_test(&stripe->io->maps->written, cell->chunk, false) : 0;
	if (written < 0)
		stripe->error = written;

	__set_bit(slot, stripe->judged);
	if (written <= 0) {
		__set_bit(slot, stripe->blank);
		return true;
	}

	nr = xs_covers(stripe->shape, slot, parities);
	for (i = 0; i < nr; i++)
		__set_bit(parities[i], stripe->judged);
	return false;
}

bool xs_stripe_blank(struct xs_stripe *stripe, unsigned int slot)
{
	u16 chain[XS_MAX_DISKS];
	unsigned int i, nr;

	if (slot >= stripe->shape->parities)
		return data_blank(stripe, slot);
	if (test_bit(slot, stripe->judged))
		return test_bit(slot, stripe->blank);

	nr = xs_chain(stripe->shape, slot, chain);
	for (i = 0; i < nr; i++)
		if (!data_blank(stripe, chain[i]))
			return false;
	__set_bit(slot, stripe->judged);
	__set_bit(slot, stripe->blank);
	return true;
}

static bool chunk_in(struct xs_io *io, u64 chunk, enum xs_region_set set)
{
	return xs_regions_next(&io->maps->regions, set, &(struct xs_range){ chunk, chunk + 1 });
}

/* Where bits of the written map had to be guessed, no parity is sure to be the sum they say. */
bool xs_outdated(struct xs_io *io, const struct xs_view *view, const struct xs_cell *cell,
		 const struct xs_device *dev)
{
	const struct xs_shape *shape = xs_stripe_shape(view, cell->stripe);
	struct xs_cell data;
	unsigned int slot;

	if (cell->chunk != XS_NO_CHUNK)
		return dev->behind && chunk_in(io, cell->chunk, XS_REGIONS_MISSED);

	for (slot = shape->parities; slot < shape->slots; slot++)
		if (xs_stripe_cell(view, cell->stripe, slot, &data) &&
		    (dev->behind || xs_map_guessed(&io->maps->written, data.chunk)) &&
		    chunk_in(io, data.chunk, XS_REGIONS_MISSED))
			return true;
	return false;
}

struct xs_device *xs_source(struct xs_io *io, const struct xs_view *view,
			    const struct xs_cell *cell, u64 avoid)
{
	struct xs_device *devs[2], *main = READ_ONCE(io->members->member[cell->disk].main);
	unsigned int i, nr = xs_holders(io->members, cell->disk, cell->stripe, devs);

	for (i = 0; i < nr; i++) {
		if (io->members->any_behind && xs_outdated(io, view, cell, devs[i]))
			continue;	/* order: missed-is-lost */
		if (devs[i] != main || !(avoid & BIT_ULL(cell->disk)))
			return devs[i];
	}
	return NULL;
}

u64 xs_avoided(struct xs_io *io)
{
	u64 avoided = atomic64_read(&io->members->avoided);

	/* Force may have accepted parity that awaits a resync, but only for what is lost. */
	if (!avoided || READ_ONCE(io->members->resyncing))
		return 0;
	return (int)hweight64(avoided) <= xs_redundancy_left(io->members) ? avoided : 0;
}

bool xs_stripe_lost(struct xs_stripe *stripe, unsigned int slot)
{
	const struct xs_cell *cell = xs_stripe_slot(stripe, slot);

	return cell && !xs_source(stripe->io, &stripe->view, cell, stripe->avoid) &&
	       !xs_stripe_blank(stripe, slot);
}

bool xs_stripe_in(struct xs_stripe *stripe, enum xs_region_set set)
{
	unsigned int slot;

	for (slot = stripe->shape->parities; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);

		if (cell && chunk_in(stripe->io, cell->chunk, set))
			return true;
	}
	return false;
}

bool xs_stripe_unsynced(struct xs_stripe *stripe)
{
	struct xs_io *io = stripe->io;

	return READ_ONCE(io->members->resyncing) && !READ_ONCE(io->sb->forced) &&
	       stripe->id >= (u64)atomic64_read(&io->maps->regions.resynced) &&
	       xs_stripe_in(stripe, XS_REGIONS_UNSYNCED);
}

void xs_add_chain(const struct xs_shape *shape, unsigned int parity, unsigned long *slots)
{
	u16 chain[XS_MAX_DISKS];
	unsigned int nr = xs_chain(shape, parity, chain);

	while (nr--)
		__set_bit(chain[nr], slots);
}
