// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <stdio.h>
#include <string.h>

#include "disk.h"

#define NS_PER_SECOND	1000000000ULL

struct disk disks[MAX_DISKS];
unsigned int nr_disks;
uint64_t disk_ration;

/* Disks bear the names that Linux gives them. */
struct disk *disk_add(uint64_t bytes)
{
	unsigned int nr = nr_disks++;
	struct disk *disk = &disks[nr];

	if (nr >= MAX_DISKS)
		errx(2, "more than %d disks", MAX_DISKS);
	if (nr < 26)
		sprintf(disk->name, "vd%c", 'a' + nr);
	else
		sprintf(disk->name, "vd%c%c", 'a' + nr / 26 - 1, 'a' + nr % 26);
	disk->bytes = bytes;
	disk->cache = zalloc(CACHE_PAGES * sizeof(*disk->cache));
	disk_reset(disk, 0);
	return disk;
}

struct disk *disk_by_name(const char *name, size_t len)
{
	for (unsigned int i = 0; i < nr_disks; i++)
		if (strlen(disks[i].name) == len && !memcmp(disks[i].name, name, len))
			return &disks[i];
	return NULL;
}

static struct cached *cached_at(struct disk *disk, unsigned int age)
{
	return &disk->cache[(disk->oldest + age) % CACHE_PAGES];
}

static void evict_oldest(struct disk *disk, bool keep)
{
	struct cached *cached = cached_at(disk, 0);

	if (keep)
		image_merge(&disk->medium, cached->index, cached->page, cached->sectors);
	page_put(cached->page);
	disk->oldest = (disk->oldest + 1) % CACHE_PAGES;
	disk->nr_cached--;
}

void disk_load(struct disk *disk, const struct image *image)
{
	while (disk->nr_cached)
		evict_oldest(disk, false);
	image_copy(&disk->medium, image);
	image_copy(&disk->live, image);
}

void disk_reset(struct disk *disk, uint64_t garbage)
{
	image_clear(&disk->saved);
	disk->saved.garbage = garbage;
	disk_load(disk, &disk->saved);
	for (enum fault fault = 0; fault < NR_FAULTS; fault++)
		ranges_clear(&disk->is.faults[fault]);
	disk->is = (struct behaviour){};
	disk->count = (struct counters){};
	disk->random = disk - disks;
	disk->busy_until = 0;
}

static void store(struct disk *disk, uint64_t offset, const void *buf, size_t len, bool durable)
{
	/* No older write in the cache may come to lie over a durable one. */
	for (unsigned int age = 0; durable && age < disk->nr_cached; age++) {
		struct cached *old = cached_at(disk, age);

		for (unsigned int i = 0; i < PAGE_SECTORS; i++)
			if (old->index * PAGE_BYTES + i * SECTOR_BYTES - offset < len)
				old->sectors &= ~(1U << i);
	}

	for (bool first = true; len; first = false) {
		size_t skip = offset % PAGE_BYTES;
		size_t part = len < PAGE_BYTES - skip ? len : PAGE_BYTES - skip;
		struct cached new = {
			.page = image_write(&disk->live, offset, buf, part),
			.index = offset / PAGE_BYTES,
			.sectors = ((1U << part / SECTOR_BYTES) - 1) << skip / SECTOR_BYTES,
			.first = first,
		};

		if (durable) {
			image_merge(&disk->medium, new.index, new.page, new.sectors);
			page_put(new.page);
		} else {
			if (disk->nr_cached == CACHE_PAGES)
				evict_oldest(disk, true);
			*cached_at(disk, disk->nr_cached++) = new;
		}
		buf += part;
		offset += part;
		len -= part;
	}
}

void disk_poke(struct disk *disk, uint64_t offset, const void *buf, size_t len)
{
	store(disk, offset, buf, len, true);
}

bool disk_holds(const struct disk *disk, struct range written)
{
	return disk->is.hung || (disk->is.rationed && !disk_ration) ||
	       ranges_find(&disk->is.faults[FAULT_HOLDS_WRITES], written);
}

static bool answers(struct disk *disk)
{
	struct behaviour *is = &disk->is;

	if (is->rationed)
		disk_ration--;
	if (is->life && !--is->life)
		is->unplugged = true;
	if (!is->unplugged && next_random(&disk->random) % 100 >= is->flaky)
		return true;
	disk->count.errors++;
	return false;
}

static bool fails(struct disk *disk, enum fault fault, struct range range)
{
	if (!ranges_find(&disk->is.faults[fault], range))
		return false;
	disk->count.errors++;
	return true;
}

bool disk_read(struct disk *disk, uint64_t offset, void *buf, size_t len)
{
	struct range range = { offset, offset + len };

	if (!answers(disk) || fails(disk, FAULT_BAD, range) || fails(disk, FAULT_UNREADABLE, range))
		return false;
	image_read(&disk->live, offset, buf, len);
	disk->count.reads++;
	disk->count.read_bytes += len;
	return true;
}

bool disk_write(struct disk *disk, uint64_t offset, const void *buf, size_t len, bool fua)
{
	struct ranges *drops = &disk->is.faults[FAULT_DROPS_WRITE];
	struct range range = { offset, offset + len };
	const struct range *drop = ranges_find(drops, range);

	if (!answers(disk) || fails(disk, FAULT_UNWRITABLE, range))
		return false;
	if (drop) {
		for (; drop; drop = ranges_find(drops, range))
			ranges_remove(drops, *drop);
	} else {
		ranges_remove(&disk->is.faults[FAULT_BAD], range);
		store(disk, offset, buf, len, fua || disk->is.write_through);
	}
	disk->count.writes++;
	disk->count.written_bytes += len;
	return true;
}

bool disk_flush(struct disk *disk)
{
	if (!answers(disk))
		return false;
	while (disk->nr_cached)
		evict_oldest(disk, true);
	disk->count.flushes++;
	return true;
}

/*
 * One request at a time, in order of arrival.  The head passes over a short gap
 * ahead of it at the speed of reading, and seeks to anywhere else.
 */
uint64_t disk_schedule(struct disk *disk, uint64_t arrival, uint64_t offset, size_t len)
{
	const struct behaviour *is = &disk->is;
	uint64_t busy = 0;

	if (len && is->rate) {
		double skip = (double)(offset - disk->head) * NS_PER_SECOND / is->rate;

		busy = len * NS_PER_SECOND / is->rate + (skip < is->seek ? skip : is->seek);
		disk->head = offset + len;
	} else if (!len) {
		busy = is->flush_delay;
	}
	if (disk->busy_until < arrival)
		disk->busy_until = arrival;
	disk->busy_until += busy;
	return disk->busy_until + is->delay;
}

/*
 * A disk keeps a share of its unflushed writes that is none, all, or anything
 * between.  In the last case a quarter of the writes are also torn.
 */
uint64_t disk_save_crashed(struct disk *disk, uint64_t *random)
{
	int percent = (int)(next_random(random) % 200) - 60;
	bool keep = true, torn = false;
	uint64_t lost = 0;

	image_copy(&disk->saved, &disk->medium);
	for (unsigned int age = 0; age < disk->nr_cached; age++) {
		struct cached *cached = cached_at(disk, age);
		unsigned int sectors;

		if (cached->first) {
			keep = (int)(next_random(random) % 100) < percent;
			torn = percent > 0 && percent < 100 && next_random(random) % 4 == 0;
		}
		sectors = cached->sectors & (torn ? next_random(random) : keep ? ALL_SECTORS : 0);
		image_merge(&disk->saved, cached->index, cached->page, sectors);
		lost += __builtin_popcount(cached->sectors ^ sectors);
	}
	return lost;
}
