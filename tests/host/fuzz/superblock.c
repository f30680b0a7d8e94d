// SPDX-License-Identifier: GPL-2.0
/* Fuzzes the superblock: its decoder, and then an assembly of what that accepts. */

#include "forge.h"

/* Where changes are aimed. */
static const struct part {
	u32 start;
	u32 dense;
} parts[] = {
	{ 2560, 320 },		/* the first entries */
	{ 0, 272 },		/* the fields */
	{ 128, 144 },		/* those that are numbers */
	{ 16, 9 },		/* the features */
	{ 268, 72 },		/* the heartbeat, the reports and the lengths of the lists */
	{ 7424, 64 },		/* the first ranges */
	{ 14592, 36 },		/* the first remaps */
};

static u8 buf[XS_SUPER_SIZE] __aligned(8);
static struct xs_geometry geo;
static struct xs_super sb;

static bool forge(const struct disk *disk, struct input input)
{
	const char *why;

	read_super(disk, buf);
	while (input.left) {
		const struct part *part = &parts[take(&input, 1) % ARRAY_SIZE(parts)];

		patch(&input, buf + part->start, XS_SUPER_SIZE - part->start, part->dense);
	}
	sign_super(buf);
	if (!xs_super_decode(buf, &sb, &geo, &why))
		return true;
	expect(why, "a refusal has no cause");
	return false;
}

static void check_round_trip(void)
{
	static u8 first[XS_SUPER_SIZE] __aligned(8), second[XS_SUPER_SIZE] __aligned(8);
	const char *why;

	xs_super_encode(&sb, sb.device_uuid, first);
	expect(!xs_super_decode(first, &sb, &geo, &why), "once written back, %s", why);
	xs_super_encode(&sb, sb.device_uuid, second);
	expect(!memcmp(first, second, XS_SUPER_SIZE), "a superblock changes as it is written back");
}

static void assemble(struct specimen *copy, struct input *input)
{
	u16 choice = take(input, 2), spared = take(input, 2);
	unsigned int i;

	for (i = 0; i < copy->nr_disks; i++) {
		if (spared & BIT(i))
			continue;
		if (forge(&copy->disks[i], *input) && !i) {
			copy->params.layout = sb.layout;
			copy->params.scheme = NULL;
			copy->params.consistency = 0;
			copy->params.chunk_size = sb.chunk_size;
			copy->params.sector_size = sb.sector_size;
		}
		write_super(&copy->disks[i], buf, 3 - (choice >> 3 & 3) % 3);
	}
	exercise_as(copy, choice);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size }, patches;
	u8 which = take(&input, 1);
	const struct specimen *specimen = specimen_of(which / NR_MOMENTS, which % NR_MOMENTS);

	patches = input;
	take(&patches, 4);
	if (forge(&specimen->disks[0], patches)) {
		check_round_trip();
		forge_run(specimen, &input, assemble);
	}
	return 0;
}
