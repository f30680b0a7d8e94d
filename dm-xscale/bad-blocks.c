// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* A write into the middle of a range makes two of it, so leave room for some. */
#define ROOM_FOR_SPLITS	64

/* The index of the first range that ends after @sector. */
static unsigned int search(const struct xs_range *list, unsigned int nr, u64 sector)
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
	unsigned int first = range.start ? search(list, *nr, range.start - 1) : 0, last;

	for (last = first; last < *nr && list[last].start <= range.end; last++) {
		range.start = min(range.start, list[last].start);
		range.end = max(range.end, list[last].end);
	}
	return replace(list, nr, most, first, last, &range, 1);
}

bool xs_bad_overlaps(struct xs_array *array, struct xs_range sectors)
{
	const struct xs_super *sb = &array->sb;
	unsigned int first, nr, seq;
	bool overlaps;

	if (!READ_ONCE(sb->nr_bad))
		return false;

	do {
		seq = read_seqbegin(&array->bad_lock);
		nr = READ_ONCE(sb->nr_bad);
		first = search(sb->bad, nr, sectors.start);
		overlaps = first < nr && sb->bad[first].start < sectors.end;
	} while (read_seqretry(&array->bad_lock, seq));
	return overlaps;
}

int xs_bad_add(struct xs_array *array, struct xs_range sectors)
{
	int r;

	write_seqlock(&array->bad_lock);
	r = xs_ranges_add(array->sb.bad, &array->sb.nr_bad, XS_MAX_BAD_RANGES - ROOM_FOR_SPLITS,
			  sectors);
	/* Whoever sees the count sees the list; pairs with route(). */
	smp_store_release(&array->bad_additions, array->bad_additions + 1);
	write_sequnlock(&array->bad_lock);
	return r;
}

int xs_bad_remove(struct xs_array *array, struct xs_range sectors)
{
	struct xs_super *sb = &array->sb;
	unsigned int first, last, count = 0;
	struct xs_range rest[2];
	int r;

	write_seqlock(&array->bad_lock);
	first = search(sb->bad, sb->nr_bad, sectors.start);
	for (last = first; last < sb->nr_bad && sb->bad[last].start < sectors.end; last++) {
		if (sb->bad[last].start < sectors.start)
			rest[count++] = (struct xs_range){ sb->bad[last].start, sectors.start };
		if (sb->bad[last].end > sectors.end)
			rest[count++] = (struct xs_range){ sectors.end, sb->bad[last].end };
	}
	r = replace(sb->bad, &sb->nr_bad, XS_MAX_BAD_RANGES, first, last, rest, count);
	write_sequnlock(&array->bad_lock);
	return r;
}

void xs_bad_drop_blank(struct xs_array *array)
{
	const struct xs_super *sb = &array->sb;
	unsigned int next, shift = array->chunk_shift;
	u64 chunk = 0;

	while ((next = search(sb->bad, sb->nr_bad, chunk << shift)) < sb->nr_bad) {
		struct xs_range blank = {
			max(chunk, sb->bad[next].start >> shift),
			((sb->bad[next].end - 1) >> shift) + 1
		};
		struct xs_range rest = blank;

		if (xs_map_find(array, &rest) || rest.start == blank.start) {
			chunk = blank.start + 1;
		} else {
			chunk = rest.start;
			xs_bad_remove(array,
				      (struct xs_range){ blank.start << shift, chunk << shift });
		}
		cond_resched();
	}
}

bool xs_bad_get(struct xs_array *array, unsigned int index, struct xs_range *sectors)
{
	bool found;

	read_seqlock_excl(&array->bad_lock);
	found = index < array->sb.nr_bad;
	if (found)
		*sectors = array->sb.bad[index];
	read_sequnlock_excl(&array->bad_lock);
	return found;
}
