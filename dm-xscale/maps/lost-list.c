// SPDX-License-Identifier: GPL-2.0
#include "../platform/ranges.h"
#include "lost-list.h"

/* 32 MiB, or a few hundred thousand scattered bad sectors. */
#define MOST_RANGES	BIT(21)

static struct xs_lost_bucket *bucket_at(struct xs_lost_list *lost, u64 sector)
{
	return &lost->buckets[sector >> lost->shift];
}

/* Takes from @sectors the part that lies in one bucket.  Returns false if none is left. */
static bool next_part(const struct xs_lost_list *lost, struct xs_range *sectors,
		      struct xs_range *part)
{
	part->start = sectors->start;
	part->end = min(sectors->end, ((part->start >> lost->shift) + 1) << lost->shift);
	sectors->start = part->end;
	return part->start < part->end && part->start >> lost->shift < XS_LOST_BUCKETS;
}

static void make_room(struct xs_lost_list *lost, struct xs_lost_bucket *bucket)
{
	unsigned int more = max(bucket->most, 16U);
	struct xs_range *ranges;

	if (bucket->nr < bucket->most || lost->room + more > MOST_RANGES)
		return;
	ranges = xs_try_alloc((bucket->most + more) * sizeof(*ranges));
	if (!ranges)
		return;
	if (bucket->nr)
		memcpy(ranges, bucket->ranges, bucket->nr * sizeof(*ranges));
	xs_free(bucket->ranges);
	bucket->ranges = ranges;
	bucket->most += more;
	lost->room += more;
}

bool xs_lost_add(struct xs_lost_list *lost, struct xs_range sectors)
{
	struct xs_range part;
	bool news = false;

	mutex_lock(&lost->lock);
	while (next_part(lost, &sectors, &part)) {
		struct xs_lost_bucket *bucket = bucket_at(lost, part.start);
		u64 added =
			part.end - part.start - xs_ranges_cover(bucket->ranges, bucket->nr, part);

		if (!added)
			continue;
		make_room(lost, bucket);
		if (xs_ranges_add(bucket->ranges, &bucket->nr, bucket->most, part)) {
			lost->unlisted += added;
		} else {
			/* Most likely these are among those that were only counted. */
			lost->unlisted -= min(lost->unlisted, added);
			WRITE_ONCE(lost->sectors, lost->sectors + added);
		}
		news = true;
	}
	lost->changed |= news;
	if (news)
		WRITE_ONCE(lost->accepted, false);
	mutex_unlock(&lost->lock);
	return news;
}

void xs_lost_remove(struct xs_lost_list *lost, struct xs_range sectors)
{
	struct xs_range part;

	if (!xs_lost_any(lost))
		return;

	mutex_lock(&lost->lock);
	while (next_part(lost, &sectors, &part)) {
		struct xs_lost_bucket *bucket = bucket_at(lost, part.start);
		u64 removed = xs_ranges_cover(bucket->ranges, bucket->nr, part);

		if (!removed)
			continue;
		make_room(lost, bucket);
		if (xs_ranges_remove(bucket->ranges, &bucket->nr, bucket->most, part))
			continue;
		WRITE_ONCE(lost->sectors, lost->sectors - removed);
		lost->changed = true;
	}
	mutex_unlock(&lost->lock);
}

void xs_lost_complete(struct xs_lost_list *lost)
{
	mutex_lock(&lost->lock);
	if (lost->room < MOST_RANGES / 2)
		lost->unlisted = 0;
	mutex_unlock(&lost->lock);
}

static bool find_next(struct xs_lost_list *lost, u64 sector, struct xs_range *sectors)
{
	u64 index;

	lockdep_assert_held(&lost->lock);
	for (index = sector >> lost->shift; index < XS_LOST_BUCKETS; index++) {
		const struct xs_lost_bucket *bucket = &lost->buckets[index];
		unsigned int first = xs_ranges_search(bucket->ranges, bucket->nr, sector);

		if (first < bucket->nr) {
			*sectors = bucket->ranges[first];
			return true;
		}
	}
	return false;
}

bool xs_lost_next(struct xs_lost_list *lost, u64 sector, struct xs_range *sectors)
{
	bool found;

	mutex_lock(&lost->lock);
	found = find_next(lost, sector, sectors);
	mutex_unlock(&lost->lock);
	return found;
}

void xs_lost_save(struct xs_lost_list *lost, struct xs_super *sb)
{
	struct xs_range range = {};

	mutex_lock(&lost->lock);
	sb->nr_lost = 0;
	while (find_next(lost, range.end, &range) &&
	       !xs_ranges_add(sb->lost, &sb->nr_lost, XS_SAVED_LOST, range))
		;
	sb->lost_sectors = lost->sectors + lost->unlisted;
	lost->changed = false;
	mutex_unlock(&lost->lock);
}

void xs_lost_load(struct xs_lost_list *lost, const struct xs_super *sb, u64 most_sectors)
{
	unsigned int i;

	/* This table has more than was saved, unless another has run the array meanwhile. */
	if (lost->shift && lost->sectors + lost->unlisted == sb->lost_sectors)
		return;

	xs_lost_destroy(lost);
	lost->shift = ilog2(most_sectors / XS_LOST_BUCKETS + 1) + 1;
	lost->unlisted = sb->lost_sectors;
	for (i = 0; i < sb->nr_lost; i++)
		xs_lost_add(lost, sb->lost[i]);
	lost->changed = false;
}

void xs_lost_destroy(struct xs_lost_list *lost)
{
	unsigned int i;

	for (i = 0; lost->room && i < XS_LOST_BUCKETS; i++) {
		xs_free(lost->buckets[i].ranges);
		lost->buckets[i] = (struct xs_lost_bucket){};
	}
	lost->room = 0;
	lost->sectors = 0;
}
