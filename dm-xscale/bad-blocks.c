// SPDX-License-Identifier: GPL-2.0

#include "array.h"

/* A write into the middle of a range makes two of it, so leave room for some. */
#define ROOM_FOR_SPLITS	64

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
		first = xs_ranges_search(sb->bad, nr, sectors.start);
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
	int r;

	write_seqlock(&array->bad_lock);
	r = xs_ranges_remove(array->sb.bad, &array->sb.nr_bad, XS_MAX_BAD_RANGES, sectors);
	write_sequnlock(&array->bad_lock);
	return r;
}

void xs_bad_drop_blank(struct xs_array *array)
{
	const struct xs_super *sb = &array->sb;
	unsigned int next, shift = array->chunk_shift;
	u64 chunk = 0;

	while ((next = xs_ranges_search(sb->bad, sb->nr_bad, chunk << shift)) < sb->nr_bad) {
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

bool xs_bad_next(struct xs_array *array, u64 sector, struct xs_range *sectors)
{
	unsigned int first;
	bool found;

	read_seqlock_excl(&array->bad_lock);
	first = xs_ranges_search(array->sb.bad, array->sb.nr_bad, sector);
	found = first < array->sb.nr_bad;
	if (found)
		*sectors = array->sb.bad[first];
	read_sequnlock_excl(&array->bad_lock);
	return found;
}
