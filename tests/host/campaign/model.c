// SPDX-License-Identifier: GPL-2.0

#include <stdlib.h>

#include "model.h"

#define ZEROS	1

/* A sector starts with this, and goes on with noise that follows from it. */
struct stamp {
	u32 place;
	u32 version;
};

#define NOISY	(XS_SECTOR - sizeof(struct stamp))

static const void *noise_for(struct stamp stamp)
{
	return noise + mix((u64)stamp.place << 32 | stamp.version) % (16 * SZ_1K);
}

static bool holds(const void *buf, u32 place, u32 version)
{
	static const u8 zeros[XS_SECTOR];
	struct stamp stamp = { place, version };

	if (version & ZEROS)
		return !memcmp(buf, zeros, XS_SECTOR);
	return !memcmp(buf, &stamp, sizeof(stamp)) &&
	       !memcmp(buf + sizeof(stamp), noise_for(stamp), NOISY);
}

void model_create(struct model *model, u32 sectors, u32 island, u64 stride)
{
	u32 i;

	*model = (struct model){
		.sectors = malloc(sectors * sizeof(struct sector)), .nr_sectors = sectors,
		.island = island, .stride = stride, .version = ZEROS,
	};
	expect(model->sectors, "out of memory");
	for (i = 0; i < sectors; i++)
		model->sectors[i] = (struct sector){ ZEROS, ZEROS, ZEROS };
}

void model_copy(struct model *copy, const struct model *model)
{
	*copy = *model;
	copy->sectors = malloc(model->nr_sectors * sizeof(struct sector));
	expect(copy->sectors, "out of memory");
	memcpy(copy->sectors, model->sectors, model->nr_sectors * sizeof(struct sector));
}

void model_destroy(struct model *model)
{
	free(model->sectors);
}

void model_expose(struct model *model, u64 sectors)
{
	u64 usable = sectors / model->stride * model->island +
		     min_t(u64, sectors % model->stride, model->island);

	usable = min_t(u64, usable, model->nr_sectors);
	expect(usable >= model->usable, "the capacity has shrunk to %llu sectors", sectors);
	model->usable = usable;
}

#define for_each_open(model, write) \
	for ((write) = (model)->open; (write) < (model)->open + (model)->nr_open; (write)++)

#define for_each_sector(model, write, sector) \
	for ((sector) = (model)->sectors + (write)->place; \
	     (sector) < (model)->sectors + (write)->place + (write)->sectors; (sector)++)

/* Forgets the writes that no sector can show any more. */
static void prune(struct model *model)
{
	struct open_write *write;
	struct sector *sector;
	unsigned int kept = 0;

	for_each_open(model, write) {
		for_each_sector(model, write, sector) {
			if (sector->floor < write->version) {
				model->open[kept++] = *write;
				break;
			}
		}
	}
	model->nr_open = kept;
}

u32 model_write(struct model *model, u32 place, u32 sectors, void *buf)
{
	u32 i, version = (model->version += 2) - (buf ? ZEROS : 0);

	prune(model);
	expect(model->nr_open < MAX_OPEN_WRITES, "too many writes are in doubt");
	model->open[model->nr_open++] = (struct open_write){ version, place, sectors };
	for (i = 0; i < sectors; i++)
		model->sectors[place + i].latest = version;
	for (i = 0; buf && i < sectors; i++, buf += XS_SECTOR) {
		struct stamp stamp = { place + i, version };

		memcpy(buf, &stamp, sizeof(stamp));
		memcpy(buf + sizeof(stamp), noise_for(stamp), NOISY);
	}
	return version;
}

static void make_durable(struct model *model, const struct open_write *write)
{
	struct sector *sector;

	for_each_sector(model, write, sector) {
		if (sector->floor < write->version) {
			sector->floor = write->version;
			sector->durable = write->version;
		}
	}
}

void model_written(struct model *model, u32 version, bool worked, bool fua)
{
	struct open_write *write = model->open;
	struct sector *sector;

	while (write->version != version)
		write++;
	for_each_sector(model, write, sector)
		sector->now = worked ? version : 0;
	write->ended = true;
	if (worked)
		write->acked = ++model->tick;
	if (worked && fua)
		make_durable(model, write);
}

void model_flushed(struct model *model, u32 tick)
{
	struct open_write *write;

	for_each_open(model, write)
		if (write->acked && write->acked <= tick)
			make_durable(model, write);
	prune(model);
}

void model_crash(struct model *model)
{
	struct open_write *write;
	struct sector *sector;
	u32 i;

	for (i = 0; i < model->usable; i++)
		model->sectors[i].busy = false;
	for_each_open(model, write) {
		write->acked = 0;
		write->ended = true;
		for_each_sector(model, write, sector)
			if (sector->floor < write->version)
				sector->now = 0;
	}
}

/* Finds which of its possible versions a sector in doubt has, and holds it to that. */
static bool resolve(struct model *model, u32 place, const void *buf)
{
	struct sector *sector = &model->sectors[place];
	u32 found = holds(buf, place, sector->durable) ? sector->durable : 0, latest = 0;
	struct open_write *write;

	for_each_open(model, write) {
		if (place - write->place >= write->sectors || write->version <= sector->floor)
			continue;
		latest = write->version;
		if (!found && holds(buf, place, write->version))
			found = write->version;
	}

	sector->now = found;
	if (found && latest <= model->recovered) {
		sector->durable = found;
		sector->floor = model->recovered;
	}
	return found;
}

void model_check(struct model *model, u32 place, u32 sectors, const void *buf)
{
	for (; sectors--; place++, buf += XS_SECTOR) {
		const struct sector *sector = &model->sectors[place];
		const struct stamp *stamp = buf;

		if (sector->now ? holds(buf, place, sector->now) : resolve(model, place, buf))
			continue;
		if ((sector->now ?: sector->durable) < sector->unsure)
			continue;
		fail("sector %llu (place %u) is not version %u%s: it starts as place %u version %u",
		     model_sector(model, place), place, sector->now ?: sector->durable,
		     sector->now ? "" : " or later", stamp->place, stamp->version);
	}
}

bool model_may_fail(const struct model *model, u32 place)
{
	const struct sector *sector = &model->sectors[place];

	return (sector->now ?: sector->durable) < sector->doomed;
}

void model_doom(struct model *model, u32 place, u32 sectors, u32 version)
{
	for (; sectors-- && place < model->nr_sectors; place++)
		model->sectors[place].doomed = max(model->sectors[place].doomed, version);
}

bool model_written_since(const struct model *model, u32 place, u32 sectors, u32 version)
{
	for (; sectors-- && place < model->nr_sectors; place++)
		if (model->sectors[place].latest > version)
			return true;
	return false;
}
