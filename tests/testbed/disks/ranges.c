// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "ranges.h"

void ranges_clear(struct ranges *set)
{
	free(set->at);
	*set = (struct ranges){};
}

static void make_room(struct ranges *set, size_t more)
{
	set->at = reallocarray(set->at, set->nr + more, sizeof(*set->at));
	if (!set->at)
		errx(1, "out of memory");
}

static int by_start(const void *a, const void *b)
{
	const struct range *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

void ranges_add(struct ranges *set, struct range first, size_t count, uint64_t stride)
{
	struct range *last;

	if (!count || first.start == first.end)
		return;
	make_room(set, count);
	for (uint64_t shift = 0; count--; shift += stride)
		set->at[set->nr++] = (struct range){ first.start + shift, first.end + shift };
	qsort(set->at, set->nr, sizeof(*set->at), by_start);

	last = set->at;
	for (size_t i = 1; i < set->nr; i++) {
		if (set->at[i].start >= last->end)
			*++last = set->at[i];
		else if (set->at[i].end > last->end)
			last->end = set->at[i].end;
	}
	set->nr = last - set->at + 1;
}

const struct range *ranges_find(const struct ranges *set, struct range range)
{
	size_t low = 0, high = set->nr;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (set->at[middle].end <= range.start)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == set->nr || set->at[low].start >= range.end || range.start == range.end)
		return NULL;
	return &set->at[low];
}

void ranges_remove(struct ranges *set, struct range gone)
{
	const struct range *found = ranges_find(set, gone);
	size_t first, end, nr_kept = 0;
	struct range kept[2];

	if (!found)
		return;
	first = found - set->at;
	for (end = first; end < set->nr && set->at[end].start < gone.end;)
		end++;
	if (found->start < gone.start)
		kept[nr_kept++] = (struct range){ found->start, gone.start };
	if (set->at[end - 1].end > gone.end)
		kept[nr_kept++] = (struct range){ gone.end, set->at[end - 1].end };

	make_room(set, 1);
	memmove(set->at + first + nr_kept, set->at + end, (set->nr - end) * sizeof(*set->at));
	memcpy(set->at + first, kept, nr_kept * sizeof(*kept));
	set->nr = set->nr - (end - first) + nr_kept;
}

uint64_t ranges_bytes(const struct ranges *set)
{
	uint64_t bytes = 0;

	for (size_t i = 0; i < set->nr; i++)
		bytes += set->at[i].end - set->at[i].start;
	return bytes;
}
