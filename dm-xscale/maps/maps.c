// SPDX-License-Identifier: GPL-2.0
#include "maps.h"

void xs_maps_init(struct xs_maps *maps, struct xs_members *members)
{
	xs_map_init(&maps->written, members, &maps->regions);

	maps->regions.members = members;
	maps->regions.sb = &members->sb;
	spin_lock_init(&maps->regions.lock);

	maps->bad.members = members;
	maps->bad.sb = &members->sb;
	seqlock_init(&maps->bad.lock);

	mutex_init(&maps->lost.lock);
}

typedef bool (*next_fn)(struct xs_maps *maps, u64 sector, struct xs_range *sectors);

static bool next_bad(struct xs_maps *maps, u64 sector, struct xs_range *sectors)
{
	return xs_bad_next(&maps->bad, sector, sectors);
}

static bool next_lost(struct xs_maps *maps, u64 sector, struct xs_range *sectors)
{
	return xs_lost_next(&maps->lost, sector, sectors);
}

static bool next_without_map(struct xs_maps *maps, u64 sector, struct xs_range *sectors)
{
	u64 end = xs_super_sectors(maps->written.sb, &maps->written.members->geo);
	u32 number;

	for (number = 0; xs_map_next_undecided(&maps->written, &number); number++) {
		struct xs_range chunks = xs_map_chunks(&maps->written, number);

		sectors->start = chunks.start << maps->written.members->chunk_shift;
		sectors->end = min(chunks.end << maps->written.members->chunk_shift, end);
		if (sectors->end > max(sector, sectors->start))
			return true;
	}
	return false;
}

static bool next_of_any(struct xs_maps *maps, u64 sector, struct xs_range *first)
{
	static const next_fn lists[] = { next_bad, next_lost, next_without_map };
	struct xs_range range;
	unsigned int i;

	first->start = U64_MAX;
	for (i = 0; i < ARRAY_SIZE(lists); i++)
		if (lists[i](maps, sector, &range) && range.start < first->start)
			*first = range;
	return first->start != U64_MAX;
}

bool xs_losses_next(struct xs_maps *maps, u64 sector, struct xs_range *sectors)
{
	struct xs_range next;

	if (!next_of_any(maps, sector, sectors))
		return false;
	while (next_of_any(maps, sectors->end, &next) && next.start <= sectors->end)
		sectors->end = next.end;
	return true;
}

static u64 count(struct xs_maps *maps, next_fn next)
{
	struct xs_range range = {};
	u64 sectors = 0;

	while (next(maps, range.end, &range))
		sectors += range.end - range.start;
	return sectors;
}

u64 xs_losses_count(struct xs_maps *maps)
{
	return count(maps, next_bad) + count(maps, next_without_map) +
	       READ_ONCE(maps->lost.sectors) + READ_ONCE(maps->lost.unlisted);
}

void xs_losses_drop_blank(struct xs_maps *maps)
{
	unsigned int shift = maps->written.members->chunk_shift;
	struct xs_range sectors;
	u64 chunk = 0;

	while (xs_lost_next(&maps->lost, chunk << shift, &sectors)) {
		u64 first = max(chunk, sectors.start >> shift);
		struct xs_range rest = { first, ((sectors.end - 1) >> shift) + 1 };

		if (xs_map_find(&maps->written, &rest) || rest.start == first) {
			chunk = first + 1;
		} else {
			chunk = rest.start;
			xs_lost_remove(&maps->lost,
				       (struct xs_range){ first << shift, chunk << shift });
		}
		cond_resched();
	}
}
