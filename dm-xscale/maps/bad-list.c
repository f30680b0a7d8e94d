// SPDX-License-Identifier: GPL-2.0

#include "bad-list.h"

/* A write into the middle of a range makes two of it, so leave room for some. */
#define ROOM_FOR_SPLITS	64

bool xs_bad_overlaps(struct xs_bad_list *bad, struct xs_range sectors)
{
	const struct xs_super *sb = bad->sb;
	unsigned int first, nr, seq;
	bool overlaps;

	if (!READ_ONCE(sb->nr_bad))
		return false;

	do {
		seq = read_seqbegin(&bad->lock);
		nr = READ_ONCE(sb->nr_bad);
		first = xs_ranges_search(sb->bad, nr, sectors.start);
		overlaps = first < nr && sb->bad[first].start < sectors.end;
	} while (read_seqretry(&bad->lock, seq));
	return overlaps;
}

int xs_bad_add(struct xs_bad_list *bad, struct xs_range sectors)
{
	int r;

	lockdep_assert_held(&bad->members->super_lock);
	write_seqlock(&bad->lock);
	r = xs_ranges_add(bad->sb->bad, &bad->sb->nr_bad, XS_MAX_BAD_RANGES - ROOM_FOR_SPLITS,
			  sectors);
	/* Whoever sees the count sees the list; pairs with route(). */
	smp_store_release(&bad->additions, bad->additions + 1);
	write_sequnlock(&bad->lock);
	return r;
}

int xs_bad_remove(struct xs_bad_list *bad, struct xs_range sectors)
{
	int r;

	lockdep_assert_held(&bad->members->super_lock);
	write_seqlock(&bad->lock);
	r = xs_ranges_remove(bad->sb->bad, &bad->sb->nr_bad, XS_MAX_BAD_RANGES, sectors);
	write_sequnlock(&bad->lock);
	return r;
}

void xs_bad_drop_blank(struct xs_bad_list *bad, struct xs_map *map)
{
	const struct xs_super *sb = bad->sb;
	unsigned int next, shift = bad->members->chunk_shift;
	u64 chunk = 0;

	while ((next = xs_ranges_search(sb->bad, sb->nr_bad, chunk << shift)) < sb->nr_bad) {
		struct xs_range blank = {
			max(chunk, sb->bad[next].start >> shift),
			((sb->bad[next].end - 1) >> shift) + 1
		};
		struct xs_range rest = blank;

		if (xs_map_find(map, &rest) || rest.start == blank.start) {
			chunk = blank.start + 1;
		} else {
			chunk = rest.start;
			mutex_lock(&bad->members->super_lock);
			xs_bad_remove(bad,
				      (struct xs_range){ blank.start << shift, chunk << shift });
			mutex_unlock(&bad->members->super_lock);
		}
		cond_resched();
	}
}

bool xs_bad_next(struct xs_bad_list *bad, u64 sector, struct xs_range *sectors)
{
	unsigned int first;
	bool found;

	read_seqlock_excl(&bad->lock);
	first = xs_ranges_search(bad->sb->bad, bad->sb->nr_bad, sector);
	found = first < bad->sb->nr_bad;
	if (found)
		*sectors = bad->sb->bad[first];
	read_sequnlock_excl(&bad->lock);
	return found;
}
