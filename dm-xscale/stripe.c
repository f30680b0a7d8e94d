// SPDX-License-Identifier: GPL-2.0

#include "array.h"

struct xs_stripe *xs_stripe_create(struct xs_array *array)
{
	struct xs_stripe *stripe = xs_alloc(struct_size(stripe, cells, array->max_slots));

	if (stripe)
		stripe->array = array;
	return stripe;
}

void xs_stripe_open(struct xs_stripe *stripe, const struct xs_view *view, u64 id)
{
	stripe->view = *view;
	stripe->id = id;
	stripe->shape = xs_stripe_shape(view, id);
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
	written = cell ? xs_map_test(stripe->array, cell->chunk, false) : 0;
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

bool xs_stripe_lost(struct xs_stripe *stripe, unsigned int slot)
{
	const struct xs_cell *cell = xs_stripe_slot(stripe, slot);

	return cell && !xs_holder(stripe->array, cell->disk, stripe->id) &&
	       !xs_stripe_blank(stripe, slot);
}

bool xs_stripe_in(struct xs_stripe *stripe, enum xs_region_set set)
{
	unsigned int slot;

	for (slot = stripe->shape->parities; slot < stripe->shape->slots; slot++) {
		const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
		struct xs_range chunks;

		if (!cell)
			continue;
		chunks = (struct xs_range){ cell->chunk, cell->chunk + 1 };
		if (xs_regions_next(stripe->array, set, &chunks))
			return true;
	}
	return false;
}

bool xs_stripe_unsynced(struct xs_stripe *stripe)
{
	struct xs_array *array = stripe->array;

	return READ_ONCE(array->regions.resyncing) && !READ_ONCE(array->sb.forced) &&
	       stripe->id >= (u64)atomic64_read(&array->background.resynced) &&
	       xs_stripe_in(stripe, XS_REGIONS_UNSYNCED);
}

void xs_add_chain(const struct xs_shape *shape, unsigned int parity, unsigned long *slots)
{
	u16 chain[XS_MAX_DISKS];
	unsigned int nr = xs_chain(shape, parity, chain);

	while (nr--)
		__set_bit(chain[nr], slots);
}
