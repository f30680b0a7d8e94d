// SPDX-License-Identifier: GPL-2.0
/* Fuzzes the search for a growth's boundary with forged, missing and unreadable markers. */

#include "forge.h"

static struct disk *disk_of(struct specimen *copy, unsigned int member)
{
	static u8 buf[XS_SUPER_SIZE] __aligned(8);
	static struct xs_geometry geo;
	static struct xs_super sb;
	const char *why;
	unsigned int i;
	int entry;

	for (i = 0; i < copy->nr_disks; i++) {
		read_super(&copy->disks[i], buf);
		if (xs_super_decode(buf, &sb, &geo, &why))
			continue;
		entry = xs_super_find(&copy->sb, sb.device_uuid);
		if (entry >= 0 && copy->sb.entries[entry].member == member)
			return &copy->disks[i];
	}
	fail("member %u has no disk", member);
}

static void forge_site(struct specimen *copy, struct input *input)
{
	static u8 buf[XS_BLOCK] __aligned(8);
	const struct xs_super *sb = &copy->sb;
	u64 steps = copy->geo.gen[1].steps, site = take(input, 1) % steps;
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	u8 how = take(input, 1);
	unsigned int i, nr;

	nr = xs_step_vacated(&copy->geo, 1, site, cells, sb->layout->redundancy + 1);
	xs_marker_encode(sb, site, take(input, 1) % (steps + 2), buf);
	if (how & 0x10)
		patch(input, buf, XS_SEALED_BYTES, 24);
	xs_seal(sb, buf, XS_SEALED_MARKER, site);

	for (i = 0; i < nr; i++)
		if (!(how & BIT(i)))
			disk_poke(disk_of(copy, cells[i].disk),
				  sb->areas.data + cells[i].row * xs_chunk_blocks(sb),
				  how & 0x80 ? NULL : how & 0x40 ? noise : buf);
}

static void search(struct specimen *copy, struct input *input)
{
	u16 choice = take(input, 2);
	unsigned int count;

	for (count = 0; input->left && count < 32; count++)
		forge_site(copy, input);
	exercise_as(copy, choice);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input input = { data, size };

	forge_run(specimen_of(take(&input, 1), IN_GROWTH), &input, search);
	return 0;
}
