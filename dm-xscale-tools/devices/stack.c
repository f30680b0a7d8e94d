// SPDX-License-Identifier: GPL-2.0
/*
 * A device's footprint is the bytes that it covers of itself and of each device or
 * file below.  Partitions, loop devices and linear mappings pass a range straight
 * down.  Other drivers may use any part of what is below them, and may share that
 * without harm, as two thin volumes or a snapshot and its origin do.  So two devices
 * overlap where their footprints meet, and at least one has come straight down.
 */
#include <unistd.h>

#include "loop.h"
#include "mapper.h"
#include "stack.h"
#include "sysfs.h"

/* Only a stack that has been bent into a ring is deeper. */
#define MOST_DEPTH	64

struct extent {
	dev_t dev;
	u64 inode;		/* of a file on @dev, or 0 */
	u64 start, end;		/* bytes */
	bool straight;
	unsigned int depth;
};

struct footprint {
	unsigned int nr;
	struct extent *extents;
	struct extent above;	/* whose lower devices are being added */
};

/* Targets that pass a range straight down, and how many words precede "DEV OFFSET". */
static const struct {
	const char *type;
	unsigned int skip;
} straight_targets[] = {
	{ "linear", 0 }, { "delay", 0 }, { "flakey", 0 }, { "crypt", 3 },
};

static void add_below(struct footprint *print, struct extent extent)
{
	extent.straight &= print->above.straight;
	extent.depth = print->above.depth + 1;
	if (extent.start >= extent.end || extent.depth > MOST_DEPTH)
		return;
	print->extents = must(reallocarray(print->extents, print->nr + 1, sizeof(extent)));
	print->extents[print->nr++] = extent;
}

static struct extent all_of(dev_t dev, bool straight)
{
	return (struct extent){ dev, 0, 0, sysfs_number(dev, "size") * XS_SECTOR, straight };
}

static void add_shifted(struct footprint *print, dev_t dev, u64 inode, u64 offset)
{
	u64 start = print->above.start + offset, end = print->above.end + offset;

	add_below(print, (struct extent){ dev, inode, start, end, true });
}

static bool next_place(char **rest, dev_t *dev, u64 *offset)
{
	if (!parse_devno(next_word(rest, " "), dev) || !parse_u64(next_word(rest, " "), offset))
		return false;
	*offset *= XS_SECTOR;
	return true;
}

static void add_stripes(struct footprint *print, char *rest, u64 bytes)
{
	u64 stripes, offset;
	dev_t dev;

	if (!parse_u64(next_word(&rest, " "), &stripes) || !stripes)
		return;
	next_word(&rest, " ");
	while (next_place(&rest, &dev, &offset))
		add_below(print, (struct extent){ dev, 0, offset, offset + bytes / stripes });
}

static void add_segment(const struct segment *segment, void *context)
{
	struct footprint *print = context;
	u64 base = segment->start * XS_SECTOR, bytes = segment->length * XS_SECTOR, offset;
	u64 start = max(print->above.start, base), end = min(print->above.end, base + bytes);
	char *rest = segment->params;
	unsigned int i, word;
	dev_t dev;

	if (start >= end || streq(segment->type, TARGET_NAME))
		return;
	if (streq(segment->type, "striped")) {
		add_stripes(print, rest, bytes);
		return;
	}
	for (i = 0; i < ARRAY_SIZE(straight_targets); i++) {
		if (!streq(segment->type, straight_targets[i].type))
			continue;
		for (word = 0; word < straight_targets[i].skip; word++)
			next_word(&rest, " ");
		if (!next_place(&rest, &dev, &offset))
			return;
		offset -= base;
		add_below(print, (struct extent){ dev, 0, start + offset, end + offset, true });
		return;
	}
	while (*rest)
		if (parse_devno(next_word(&rest, " "), &dev))
			add_below(print, all_of(dev, false));
}

static void add_lower_devices(struct footprint *print)
{
	dev_t dev = print->above.dev, disk = sysfs_disk(dev), *slaves, *slave;
	struct backing backing;

	if (disk != dev) {
		add_shifted(print, disk, 0, sysfs_number(dev, "start") * XS_SECTOR);
	} else if (loop_backing(dev, &backing)) {
		add_shifted(print, backing.dev, backing.inode, backing.offset);
	} else if (sysfs_read(dev, "dm/name").s[0]) {
		mapper_each_segment(dev, add_segment, print);
	} else {
		slaves = sysfs_slaves(dev);
		for (slave = slaves; *slave; slave++)
			add_below(print, all_of(*slave, false));
		free(slaves);
	}
}

/* The caller frees the extents. */
static struct footprint footprint_of(dev_t dev)
{
	struct footprint print = { .above.straight = true };
	unsigned int i;

	add_below(&print, all_of(dev, true));
	for (i = 0; i < print.nr; i++) {
		print.above = print.extents[i];
		if (!print.above.inode)
			add_lower_devices(&print);
	}
	return print;
}

static bool extents_meet(const struct extent *a, const struct extent *b)
{
	return a->dev == b->dev && a->inode == b->inode && a->start < b->end && b->start < a->end &&
	       (a->straight || b->straight);
}

static bool overlaps(const struct footprint *print, dev_t dev)
{
	struct footprint other = footprint_of(dev);
	bool found = false;
	unsigned int i, j;

	for (i = 0; i < print->nr; i++)
		for (j = 0; j < other.nr; j++)
			found |= extents_meet(&print->extents[i], &other.extents[j]);
	free(other.extents);
	return found;
}

bool stack_overlap(dev_t a, dev_t b)
{
	struct footprint print = footprint_of(a);
	bool found = overlaps(&print, b);

	free(print.extents);
	return found;
}

static void spot_array(const struct segment *segment, void *found)
{
	*(bool *)found |= streq(segment->type, TARGET_NAME);
}

static bool is_array(dev_t mapped)
{
	bool found = starts_with(sysfs_read(mapped, "dm/uuid").s, DM_UUID_PREFIX);

	if (!found)
		mapper_each_segment(mapped, spot_array, &found);
	return found;
}

static dev_t overlapping_member(const struct footprint *print, dev_t dev, dev_t mapped)
{
	dev_t *members, *member, found = 0;

	if (!is_array(mapped))
		return 0;
	members = sysfs_slaves(mapped);
	for (member = members; *member && !found; member++)
		if (*member != dev && overlaps(print, *member))
			found = *member;
	free(members);
	return found;
}

dev_t stack_find_member(dev_t dev, dev_t *array)
{
	struct footprint print = footprint_of(dev);
	dev_t *all = sysfs_mapped(), *mapped, found = 0;

	for (mapped = all; *mapped && !found; mapped++) {
		found = overlapping_member(&print, dev, *mapped);
		*array = *mapped;
	}
	free(all);
	free(print.extents);
	return found;
}

static bool rests_on(dev_t upper, dev_t lower, unsigned int depth)
{
	dev_t disk = sysfs_disk(upper), *below, *dev;
	bool found = false;

	if (upper == lower || disk == lower)
		return true;
	if (depth == MOST_DEPTH)
		return false;
	below = sysfs_slaves(disk);
	if (!below[0]) {
		free(below);
		below = loop_holding_devices(disk);
	}
	for (dev = below; *dev && !found; dev++)
		found = rests_on(*dev, lower, depth + 1);
	free(below);
	return found;
}

bool stack_rests_on(dev_t upper, dev_t lower)
{
	return rests_on(upper, lower, 0);
}

/* An array no longer reads a device that it has failed. */
static bool waits_for(dev_t array, const struct array_device *hung, void *context)
{
	dev_t dev = *(dev_t *)context;

	if (stack_rests_on(dev, array))
		return device_in_service(hung);
	return stack_rests_on(dev, hung->dev) || stack_overlap(dev, hung->dev);
}

bool stack_hung(dev_t dev)
{
	dev_t *all, *mapped;
	bool hung = false;

	if (geteuid() || !mapper_present())
		return false;
	all = sysfs_mapped();
	/* One that is being started counts as suspended, and gives no status until it runs. */
	for (mapped = all; *mapped && !hung; mapped++)
		hung = !sysfs_number(*mapped, "dm/suspended") && is_array(*mapped) &&
		       mapper_any_hung(*mapped, waits_for, &dev);
	free(all);
	return hung;
}
