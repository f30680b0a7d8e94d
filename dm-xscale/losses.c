// SPDX-License-Identifier: GPL-2.0
#include "array.h"
#include "losses.h"

typedef bool (*next_fn)(struct xs_array *array, u64 sector, struct xs_range *sectors);

static bool next_lost(struct xs_array *array, u64 sector, struct xs_range *sectors)
{
	return xs_lost_next(&array->lost, sector, sectors);
}

static bool next_without_map(struct xs_array *array, u64 sector, struct xs_range *sectors)
{
	u64 end = xs_super_sectors(&array->sb, &array->geo);
	u32 number;

	for (number = 0; xs_map_next_undecided(array, &number); number++) {
		struct xs_range chunks = xs_map_chunks(array, number);

		sectors->start = chunks.start << array->chunk_shift;
		sectors->end = min(chunks.end << array->chunk_shift, end);
		if (sectors->end > max(sector, sectors->start))
			return true;
	}
	return false;
}

static bool next_of_any(struct xs_array *array, u64 sector, struct xs_range *first)
{
	static const next_fn lists[] = { xs_bad_next, next_lost, next_without_map };
	struct xs_range range;
	unsigned int i;

	first->start = U64_MAX;
	for (i = 0; i < ARRAY_SIZE(lists); i++)
		if (lists[i](array, sector, &range) && range.start < first->start)
			*first = range;
	return first->start != U64_MAX;
}

bool xs_losses_next(struct xs_array *array, u64 sector, struct xs_range *sectors)
{
	struct xs_range next;

	if (!next_of_any(array, sector, sectors))
		return false;
	while (next_of_any(array, sectors->end, &next) && next.start <= sectors->end)
		sectors->end = next.end;
	return true;
}

static u64 count(struct xs_array *array, next_fn next)
{
	struct xs_range range = {};
	u64 sectors = 0;

	while (next(array, range.end, &range))
		sectors += range.end - range.start;
	return sectors;
}

u64 xs_losses_count(struct xs_array *array)
{
	return count(array, xs_bad_next) + count(array, next_without_map) +
	       READ_ONCE(array->lost.sectors) + READ_ONCE(array->lost.unlisted);
}
