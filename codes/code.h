/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Erasure codes: which cells of a stripe make up each parity, and how lost
 * cells follow from the others.
 *
 * A code sees a stripe as numbered slots, parity first and data after.  It
 * knows nothing of where they lie.  Every code is linear, and works on each
 * XS_BLOCK of its cells apart from the other blocks, so any block-aligned
 * slice of a stripe can be encoded or decoded alone.
 *
 * Nothing here allocates, locks or sleeps.  Buffers are XS_BLOCK-aligned,
 * lengths are multiples of XS_BLOCK, and @scratch is XS_CODE_SCRATCH bytes.
 */
#ifndef XS_CODE_H
#define XS_CODE_H

#include "port.h"

#define XS_BLOCK_SHIFT		12
#define XS_BLOCK		4096U
#define XS_MAX_DISKS		64
#define XS_MAX_PARITIES		3
#define XS_MAX_SLOTS		(61 * 61)
#define XS_MAX_PARITY_SLOTS	(2 * 61)
#define XS_CODE_SCRATCH		(24 * XS_BLOCK)

struct xs_code;

/* A code at one width. */
struct xs_shape {
	const struct xs_code *code;
	u16 disks;
	u16 slots;
	u16 parities;		/* slots below this hold parity */
};

struct xs_buf {
	void *data;
	unsigned int slot;
};

/* Picks the fastest XOR routines for this CPU and returns their name. */
const char *xs_codes_init(void);

/* Lists the parity slots that depend on data slot @slot; returns how many. */
unsigned int xs_covers(const struct xs_shape *shape, unsigned int slot,
		       u16 parities[XS_MAX_PARITIES]);

/* Lists the data slots on which @parity depends; returns how many. */
unsigned int xs_chain(const struct xs_shape *shape, unsigned int parity,
		      u16 slots[XS_MAX_DISKS]);

/*
 * Computes the listed parities, any subset in any order, of a stripe whose
 * data slots are zero but for those listed.  A data slot may be listed twice,
 * and then counts as the XOR of both.  With @add the result is XORed into the
 * parity buffers; so listing old and new data updates old parity.
 */
void xs_encode(const struct xs_shape *shape, const struct xs_buf *data, unsigned int nr_data,
	       const struct xs_buf *parity, unsigned int nr_parity, size_t len, bool add,
	       void *scratch);

/* How to work out some lost slots.  May be copied. */
struct xs_recipe {
	/* The slots to read, and the lost slots that are worked out on the way. */
	DECLARE_BITMAP(uses, XS_MAX_SLOTS);
	unsigned int nr_steps;
	struct xs_recipe_step {
		u16 slot;
		u16 parity;
	} steps[2 * XS_MAX_PARITY_SLOTS];
};

/*
 * Finds a recipe that reads few slots and yields those in @want, which are
 * among @lost and may be parity.  Returns -EIO if too much is lost.  Cheap
 * enough to call for each stripe.
 */
int xs_find_recipe(const struct xs_shape *shape, const unsigned long *lost,
		   const unsigned long *want, struct xs_recipe *recipe, void *scratch);

/*
 * Follows a recipe.  @cells is indexed by slot, and only the slots in
 * @recipe->uses matter: a lost one receives its content, and any other holds
 * its content, which stays as it is, or is NULL for zeros.
 */
void xs_decode(const struct xs_shape *shape, const struct xs_recipe *recipe,
	       void *const *cells, size_t len, void *scratch);

#endif
