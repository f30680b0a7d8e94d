// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes the table line, and loads what the parser accepts.  d0 and up are the
 * members of an array, and any other word is a blank disk.
 */

#include <stdlib.h>

#include "../../../dm-xscale/array/parse.h"
#include "forge.h"

static struct xs_table table;

static void check_limits(char **end)
{
	const struct xs_params *params = &table.params;

	expect(is_power_of_2(params->chunk_size) && params->chunk_size >= XS_MIN_CHUNK &&
	       params->chunk_size <= XS_MAX_CHUNK, "a chunk of %u is accepted", params->chunk_size);
	expect(is_power_of_2(params->sector_size) && params->sector_size >= XS_SECTOR &&
	       params->sector_size <= XS_BLOCK, "a sector of %u is accepted", params->sector_size);
	expect(table.nr_devices && table.nr_devices <= table.nr_words &&
	       table.nr_words <= XS_MAX_DEVICES && table.words + table.nr_words == end &&
	       params->max_disks <= XS_MAX_DISKS, "the devices are miscounted");
	expect(!params->name[0] || xs_name_valid(params->name), "an invalid name is accepted");
}

static void load(struct specimen *copy, struct input *unused)
{
	unsigned int i, members = copy->nr_disks;
	u32 present = 0;

	for (i = 0; i < table.nr_words; i++) {
		int disk = disk_number(table.words[i], members);

		if (xs_is_missing(table.words[i]))
			continue;
		if (disk < 0 && copy->nr_disks < MAX_TABLE) {
			disk = copy->nr_disks++;
			disk_create(&copy->disks[disk], XS_MIN_MEMBER * strlen(table.words[i]), 1);
		}
		if (disk >= 0)
			present |= BIT(disk);
	}
	if (!table.params.name[0])
		strcpy(table.params.name, "fuzz");
	exercise(&table.params, copy, ~present);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *text = strndup((const char *)data, size), *words[256], **argv;
	unsigned int argc = split_words(text, words, ARRAY_SIZE(words));

	/* Of the exact size, so that a look past the last word is caught. */
	argv = memcpy(malloc(argc * sizeof(*argv)), words, argc * sizeof(*argv));
	if (!xs_parse_table(argc, argv, &table)) {
		check_limits(argv + argc);
		forge_run(specimen_of(table.params.layout - xs_layouts, DIRTY), NULL, load);
	}
	free(argv);
	free(text);
	return 0;
}
