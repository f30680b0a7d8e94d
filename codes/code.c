// SPDX-License-Identifier: GPL-2.0
/* Entry points of the erasure codes. */
#include "code-ops.h"

unsigned int xs_covers(const struct xs_shape *shape, unsigned int slot,
		       u16 parities[XS_MAX_PARITIES])
{
	return shape->code->covers(shape, slot, parities);
}

unsigned int xs_chain(const struct xs_shape *shape, unsigned int parity, u16 slots[XS_MAX_DISKS])
{
	return shape->code->chain(shape, parity, slots);
}

void xs_encode(const struct xs_shape *shape, const struct xs_buf *data, unsigned int nr_data,
	       const struct xs_buf *parity, unsigned int nr_parity, size_t len, bool add,
	       void *scratch)
{
	if (nr_parity && (nr_data || !add))
		shape->code->encode(shape, data, nr_data, parity, nr_parity, len, add, scratch);
}

int xs_find_recipe(const struct xs_shape *shape, const unsigned long *lost,
		   const unsigned long *want, struct xs_recipe *recipe, void *scratch)
{
	bitmap_zero(recipe->uses, XS_MAX_SLOTS);
	recipe->nr_steps = 0;
	if (bitmap_empty(want, shape->slots))
		return 0;
	return shape->code->find_recipe(shape, lost, want, recipe, scratch);
}

void xs_decode(const struct xs_shape *shape, const struct xs_recipe *recipe,
	       void *const *cells, size_t len, void *scratch)
{
	if (recipe->nr_steps)
		shape->code->decode(shape, recipe, cells, len, scratch);
}
