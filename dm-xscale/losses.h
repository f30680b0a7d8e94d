/* SPDX-License-Identifier: GPL-2.0 */
/* All the sectors that fail: those that were given up or are lost, and those without a map. */
#ifndef XS_LOSSES_H
#define XS_LOSSES_H

#include "platform.h"

/* Finds the first range that ends after @sector.  Neither does I/O. */
bool xs_losses_next(struct xs_array *array, u64 sector, struct xs_range *sectors);

/* Also counts those that are known only by their number. */
u64 xs_losses_count(struct xs_array *array);

#endif
