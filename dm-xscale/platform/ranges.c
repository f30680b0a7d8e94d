// SPDX-License-Identifier: GPL-2.0
#include "ranges.h"

unsigned int xs_ranges_search(const struct xs_range *list, unsigned int nr, u64 sector)
{
	unsigned int low = 0;

	while (low < nr) {
		unsigned int middle = (low + nr) / 2;

		if (list[middle].end <= sector)
			low = middle + 1;
		else
			nr = middle;
	}
	return low;
}

/* Replaces the ranges from @first up to @last with @count others. */
static int replace(struct xs_range *list, unsigned int *nr, unsigned int most, unsigned int first,
		   unsigned int last, const struct xs_range *with, unsigned int count)
{
	unsigned int total = *nr - (last - first) + count;

	if (total > most && total > *nr)
		return -ENOSPC;
	memmove(list + first + count, list + last, (*nr - last) * sizeof(*list));
	memcpy(list + first, with, count * sizeof(*list));
	WRITE_ONCE(*nr, total);
	return 0;
}

int xs_ranges_add(struct xs_range *list, unsigned int *nr, unsigned int most,
		  struct xs_range range)
{
	unsigned int first = range.start ? xs_ranges_search(list, *nr, range.start - 1) : 0, last;

	for (last = first; last < *nr && list[last].start <= range.end; last++) {
		range.start = min(range.start, list[last].start);
		range.end = max(range.end, list[last].end);
	}
	return replace(list, nr, most, first, last, &range, 1);
}

int xs_ranges_remove(struct xs_range *list, unsigned int *nr, unsigned int most,
		     struct xs_range range)
{
	unsigned int first = xs_ranges_search(list, *nr, range.start), last, count = 0;
	struct xs_range rest[2];

	for (last = first; last < *nr && list[last].start < range.end; last++) {
		if (list[last].start < range.start)
			rest[count++] = (struct xs_range){ list[last].start, range.start };
		if (list[last].end > range.end)
			rest[count++] = (struct xs_range){ range.end, list[last].end };
	}
	return replace(list, nr, most, first, last, rest, count);
}

u64 xs_ranges_cover(const struct xs_range *list, unsigned int nr, struct xs_range range)
{
	unsigned int i = xs_ranges_search(list, nr, range.start);
	u64 covered = 0;

	for (; i < nr && list[i].start < range.end; i++)
		covered += min(list[i].end, range.end) - max(list[i].start, range.start);
	return covered;
}
