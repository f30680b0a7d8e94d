// SPDX-License-Identifier: GPL-2.0

#include <unistd.h>

#include "aliases.h"
#include "launch.h"

/* The disk's place in the table, or NULL. */
static dev_t *place_of(struct table *table, const struct disk *disk)
{
	unsigned int i;

	for (i = 0; disk->dev && i < table->nr; i++)
		if (table->devs[i] == disk->dev)
			return &table->devs[i];
	return NULL;
}

static struct xs_offer offer_of(const struct launch *launch, unsigned int i)
{
	return assembly_offer(launch->pool, launch->uuid, launch->rules, i);
}

static u64 unread_bytes(const struct mapfile *map)
{
	u64 sectors = 0;
	size_t i;

	for (i = 0; i < map->nr; i++)
		sectors += map->unread[i].end - map->unread[i].start;
	return sectors * XS_SECTOR;
}

static int check_copy(const struct launch *launch, unsigned int i)
{
	const struct rescue *rescue = &launch->pool->copies[i];
	const struct disk *disk = &launch->pool->disks[i];

	if (rescue->state == RESCUE_SPENT)
		note("%s: %s was applied to %s before, and is no longer needed", launch->name,
		     rescue->path, disk->path.s);
	if (!rescue_needed(rescue))
		return 0;
	/* It would stay in the table, and could be taken back later without its map. */
	if (offer_of(launch, i).verdict != XS_ACCEPTED)
		return fail("%s cannot use the copy %s: leave it out, with its map; %s",
			    launch->name, disk->path.s, "'add-spare' then takes it as a new disk");
	if (!launch->table.readonly && !launch->rules->fresh_copies &&
	    rescue_check_unused(rescue, disk))
		return EXIT_FAILURE;
	note("%s: %s of %s was not copied, and counts as unreadable", launch->name,
	     size_text(unread_bytes(&rescue->map)).s, disk->path.s);
	return 0;
}

int launch_check(const struct launch *launch)
{
	const struct pool *pool = launch->pool;
	unsigned int i;

	for (i = 0; i < pool->nr_copies; i++)
		if (check_copy(launch, i))
			return EXIT_FAILURE;
	for (; i < pool->nr; i++)
		if (!memcmp(pool->disks[i].sb->array_uuid, launch->uuid, XS_UUID_SIZE) &&
		    rescue_unfinished(&pool->disks[i]))
			return fail("%s: the map of the copy %s was applied only in part: %s",
				    launch->name, pool->disks[i].path.s,
				    "give --rescue-map again, or leave the disk out");
	return 0;
}

static int check_free(struct disk *disk, const struct table *table)
{
	if (disk->readonly && !table->readonly)
		return fail("%s is read-only: add --readonly, or leave it out", disk->path.s);
	if (disk_claim(disk))
		return EXIT_FAILURE;
	disk_release(disk);
	return check_no_overlap(disk);
}

/* Only a disk that serves as a member is worth refusing the array for. */
static int keep_free_disks(struct launch *launch, const struct xs_super *sb)
{
	unsigned int i;

	for (i = 0; i < launch->pool->nr; i++) {
		struct disk *disk = &launch->pool->disks[i];
		dev_t *place = place_of(&launch->table, disk);
		struct xs_offer offer;

		if (!place || !check_free(disk, &launch->table))
			continue;
		offer = offer_of(launch, i);
		if (offer.behind || sb->entries[offer.entry].state == XS_STATE_IN_SYNC)
			return EXIT_FAILURE;
		note("%s: leaving out %s, which it can do without", sb->name, disk->path.s);
		*place = 0;
	}
	return 0;
}

/* Scripts rely on --force needing no answer. */
static int confirm_force(const struct launch *launch)
{
	if (!launch->table.force || launch->table.readonly || launch->rules->yes ||
	    !isatty(STDIN_FILENO))
		return 0;
	note("%s: a writable --force cannot be undone: %s", launch->name,
	     "what these disks lack is given up, even if the others come back");
	note("%s: --readonly --force writes nothing, and shows what is lost", launch->name);
	return confirm(false, "Start it writable?");
}

static int ready_copy(struct launch *launch, unsigned int i)
{
	struct rescue *rescue = &launch->pool->copies[i];
	struct disk *disk = &launch->pool->disks[i];
	dev_t *place = place_of(&launch->table, disk);
	int r;

	if (!place || !rescue_needed(rescue))
		return 0;
	if (launch->table.readonly)
		return rescue_view(rescue, disk, place);
	if (!module_knows_hosts_and_holes())
		return fail("the loaded module is too old for --rescue-map: reboot, or reload it");

	launch->table.holes = true;
	r = disk_claim(disk) ?: rescue_stamp(rescue, disk);
	disk_release(disk);
	return r;
}

static void explain_refusal(const struct launch *launch, const struct xs_super *sb)
{
	if (sb->clean || launch->table.force)
		return;
	if (sb->heartbeat && !launch->table.readonly)
		note("%s: if another host is running it, stop it there: %s", launch->name,
		     "--force would take it from that host, and lose its writes");
	if (sb->consistency == XS_CONSISTENCY_BITMAP)
		note("%s: %s, %s: connect all disks, or add --force to accept that", launch->name,
		     "with a bitmap, a crash and a missing disk together",
		     "stripes that were being written may give wrong data");
}

int launch_array(struct launch *launch)
{
	const struct xs_super *sb = pool_newest(launch->pool, launch->uuid);
	struct table *table = &launch->table;
	unsigned int i;

	if (keep_free_disks(launch, sb) || confirm_force(launch))
		return EXIT_FAILURE;
	for (i = 0; i < launch->pool->nr_copies; i++)
		if (ready_copy(launch, i))
			return EXIT_FAILURE;

	if (!module_knows_hosts_and_holes())
		table->host = 0;
	if (sb->heartbeat && !sb->clean && !table->readonly && !table->force)
		note("%s: was not stopped, so it first listens for another host's heartbeat",
		     launch->name);
	if (mapper_create(launch->name, table, launch->copy)) {
		explain_refusal(launch, sb);
		return EXIT_FAILURE;
	}
	return 0;
}
