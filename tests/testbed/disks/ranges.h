/* SPDX-License-Identifier: GPL-2.0 */
/* A set of byte ranges, which is quick to search however many it has. */
#ifndef RANGES_H
#define RANGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct range {
	uint64_t start, end;
};

/* All zeros is the empty set. */
struct ranges {
	struct range *at;	/* ascending, and none overlaps another */
	size_t nr;
};

void ranges_clear(struct ranges *set);

/* Adds @first and its copies, @count in all, each @stride beyond the last. */
void ranges_add(struct ranges *set, struct range first, size_t count, uint64_t stride);
void ranges_remove(struct ranges *set, struct range gone);

/* Returns the first range that overlaps @range, or NULL. */
const struct range *ranges_find(const struct ranges *set, struct range range);
uint64_t ranges_bytes(const struct ranges *set);

#endif
