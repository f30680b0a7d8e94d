/* SPDX-License-Identifier: GPL-2.0 */
/* What an erasure code supplies.  The contracts are those in code.h. */
#ifndef XS_CODE_OPS_H
#define XS_CODE_OPS_H

#include "code.h"

struct xs_code {
	/* Sets the numbers of slots and parities, given the disks. */
	void (*measure)(struct xs_shape *shape, unsigned int redundancy);
	unsigned int (*covers)(const struct xs_shape *shape, unsigned int slot, u16 *parities);
	unsigned int (*chain)(const struct xs_shape *shape, unsigned int parity, u16 *slots);
	void (*encode)(const struct xs_shape *shape, const struct xs_buf *data,
		       unsigned int nr_data, const struct xs_buf *parity, unsigned int nr_parity,
		       size_t len, bool add, void *scratch);
	/* Starts from an empty recipe, and at least one slot is wanted. */
	int (*find_recipe)(const struct xs_shape *shape, const unsigned long *lost,
			   const unsigned long *want, struct xs_recipe *recipe, void *scratch);
	void (*decode)(const struct xs_shape *shape, const struct xs_recipe *recipe,
		       void *const *cells, size_t len, void *scratch);
};

extern const struct xs_code xs_xcode;
extern const struct xs_code xs_triplestar;	/* with fewer parities RDP, RAID-5 and RAID-0 */
extern const struct xs_code xs_star;

#endif
