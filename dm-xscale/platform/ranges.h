/* SPDX-License-Identifier: GPL-2.0 */
/* Lists of ranges that are ascending and apart. */
#ifndef XS_RANGES_H
#define XS_RANGES_H

#include "platform.h"

/* The index of the first range that ends after @sector. */
unsigned int xs_ranges_search(const struct xs_range *list, unsigned int nr, u64 sector);

/* How much of @range is in the list. */
u64 xs_ranges_cover(const struct xs_range *list, unsigned int nr, struct xs_range range);

/* Both return -ENOSPC, and change nothing, if the list would grow beyond @most. */
int xs_ranges_add(struct xs_range *list, unsigned int *nr, unsigned int most,
		  struct xs_range range);
int xs_ranges_remove(struct xs_range *list, unsigned int *nr, unsigned int most,
		     struct xs_range range);

#endif
