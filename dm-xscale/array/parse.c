// SPDX-License-Identifier: GPL-2.0

#include "parse.h"

#define USAGE	"Expected <layout> <chunk sectors> <sector size> <#option args> [<option arg>]* <#devices> <device>+"
#define BAD_SCALING	"Wrong scaling: xcode takes xscale; triplestar, star and raid6 take bdr or pbm; raid5 takes pbm, bdr or fastscale; raid0 takes fastscale"
#define BAD_NAME	"A name is up to 63 of A-Z a-z 0-9 _ . + - and starts with none of . + -"
#define BAD_OPTION	"Unknown option: use scaling, consistency, name, uuid, host, assemble, paused, holes or force"
#define BAD_SET		"expected: set min_rate|max_rate <KiB/s>, or set check_interval <ms>, or set heartbeat <s>"
#define BAD_MESSAGE	"unknown message: use grow, pause, resume, set, fail, remove, add_spare, re_add, replace, add_check, remove_check, scrub, inspect, accept_loss, list_damage or list_bad"

const char *xs_consistency_name(enum xs_consistency consistency)
{
	return consistency == XS_CONSISTENCY_BITMAP ? "bitmap" : "journal";
}

static const char *parse_value(const char *key, const char *value, struct xs_params *params)
{
	uuid_t uuid;

	if (!strcmp(key, "scaling")) {
		params->scheme = xs_scheme_by_name(params->layout, value);
		if (!params->scheme)
			return BAD_SCALING;
	} else if (!strcmp(key, "consistency")) {
		params->consistency = strcmp(value, "bitmap") ? XS_CONSISTENCY_JOURNAL :
								XS_CONSISTENCY_BITMAP;
		if (strcmp(value, xs_consistency_name(params->consistency)))
			return "The consistency must be journal or bitmap";
	} else if (!strcmp(key, "name")) {
		if (!xs_name_valid(value))
			return BAD_NAME;
		memset(params->name, 0, sizeof(params->name));
		memcpy(params->name, value, strlen(value));
	} else if (!strcmp(key, "uuid")) {
		if (strlen(value) != UUID_STRING_LEN || uuid_parse(value, &uuid))
			return "A UUID is 32 hexadecimal digits, grouped 8-4-4-4-12";
		export_uuid(params->uuid, &uuid);
		params->has_uuid = true;
	} else if (!strcmp(key, "host")) {
		if (kstrtoull(value, 16, &params->host) || !params->host)
			return "A host is up to 16 hexadecimal digits, and not 0";
	} else {
		return BAD_OPTION;
	}
	return NULL;
}

static const char *parse_options(unsigned int argc, char **argv, struct xs_table *table)
{
	const char *error = NULL;
	unsigned int i;

	for (i = 0; !error && i < argc; i++) {
		if (!strcmp(argv[i], "assemble")) {
			table->params.assemble_only = true;
		} else if (!strcmp(argv[i], "force")) {
			table->params.force = true;
		} else if (!strcmp(argv[i], "holes")) {
			table->params.holes = true;
		} else if (!strcmp(argv[i], "paused")) {
			table->paused = true;
		} else {
			error = parse_value(argv[i], i + 1 < argc ? argv[i + 1] : "",
					    &table->params);
			i++;
		}
	}
	return error;
}

static const char *parse_devices(unsigned int argc, char **argv, struct xs_table *table)
{
	unsigned int i;

	if (kstrtouint(argv[0], 10, &table->nr_words) || table->nr_words != argc - 1)
		return "The number of devices differs from the devices listed";
	if (table->nr_words > XS_MAX_DEVICES)
		return "A table lists at most 96 devices";
	if (table->nr_words < table->params.layout->min_disks)
		return "Too few devices: raid0 needs 2, raid5 3, raid6 4 and the others 5";

	table->words = argv + 1;
	for (i = 0; i < table->nr_words; i++)
		table->nr_devices += !xs_is_missing(table->words[i]);
	table->params.max_disks = min_t(unsigned int, table->nr_words, XS_MAX_DISKS);
	return table->nr_devices ? NULL : "All the devices are missing";
}

const char *xs_parse_table(unsigned int argc, char **argv, struct xs_table *table)
{
	struct xs_params *params = &table->params;
	unsigned int sectors, options;

	memset(table, 0, sizeof(*table));
	params->arena_bytes = XS_DEFAULT_ARENA;
	params->window_bytes = XS_DEFAULT_WINDOW;
	params->map_blocks = XS_DEFAULT_MAP_BLOCKS;
	params->lane_shift = XS_DEFAULT_LANE_SHIFT;
	if (argc < 6)
		return USAGE;

	params->layout = xs_layout_by_name(argv[0]);
	if (!params->layout)
		return "Unknown layout: use xcode, triplestar, star, raid6, raid5 or raid0";

	if (kstrtouint(argv[1], 10, &sectors) || !is_power_of_2(sectors) ||
	    sectors < XS_MIN_CHUNK / XS_SECTOR || sectors > XS_MAX_CHUNK / XS_SECTOR)
		return "The chunk size must be a power of two from 8 to 2048 sectors";
	params->chunk_size = sectors * XS_SECTOR;

	if (kstrtouint(argv[2], 10, &params->sector_size) || !is_power_of_2(params->sector_size) ||
	    params->sector_size < XS_SECTOR || params->sector_size > XS_BLOCK)
		return "The sector size must be 512, 1024, 2048 or 4096";

	if (kstrtouint(argv[3], 10, &options) || options > argc - 6)
		return "The number of option args is wrong; give 0 if there are none";
	return parse_options(options, argv + 4, table) ?:
	       parse_devices(argc - 4 - options, argv + 4 + options, table);
}

static const struct message {
	const char *words[2];
	enum xs_command_type type;
	u8 least_devs;
	u8 most_devs;
	bool has_value;
	const char *usage;
} messages[] = {
	{ { "grow" }, XS_CMD_GROW, 1, XS_MAX_DISKS, .usage = "expected: grow <device>+" },
	{ { "fail" }, XS_CMD_FAIL, 1, 1, .usage = "expected: fail <device>" },
	{ { "remove" }, XS_CMD_REMOVE, 1, 1, .usage = "expected: remove <device>" },
	{ { "add_spare" }, XS_CMD_ADD_SPARE, 1, 1, .usage = "expected: add_spare <device>" },
	{ { "re_add" }, XS_CMD_RE_ADD, 1, 1, .usage = "expected: re_add <device>" },
	{ { "replace" },
	  XS_CMD_REPLACE,
	  2,
	  2,
	  .usage = "expected: replace <old device> <new device>" },
	{ { "add_check" },
	  XS_CMD_ADD_CHECK,
	  1,
	  XS_MAX_DISKS,
	  .usage = "expected: add_check <device>+" },
	{ { "remove_check" },
	  XS_CMD_REMOVE_CHECK,
	  1,
	  XS_MAX_DISKS,
	  .usage = "expected: remove_check <device>+" },
	{ { "pause" }, XS_CMD_PAUSE, .usage = "pause takes no arguments" },
	{ { "resume" }, XS_CMD_RESUME, .usage = "resume takes no arguments" },
	{ { "set", "min_rate" }, XS_CMD_MIN_RATE, .has_value = true },
	{ { "set", "max_rate" }, XS_CMD_MAX_RATE, .has_value = true },
	{ { "set", "heartbeat" }, XS_CMD_HEARTBEAT, .has_value = true },
	{ { "set", "check_interval" },
	  XS_CMD_CHECK_INTERVAL,
	  .has_value = true,
	  .usage = BAD_SET },
	{ { "scrub", "check" }, XS_CMD_SCRUB },
	{ { "scrub", "repair" }, XS_CMD_REPAIR },
	{ { "scrub", "trust_data" }, XS_CMD_TRUST_DATA },
	{ { "scrub", "abort" },
	  XS_CMD_ABORT_SCRUB,
	  .usage = "expected: scrub check|repair|trust_data|abort" },
	{ { "inspect" }, XS_CMD_INSPECT, .usage = "inspect takes no arguments" },
	{ { "accept_loss" }, XS_CMD_ACCEPT_LOSS, .usage = "accept_loss takes no arguments" },
	{ { "list_damage" }, XS_CMD_LIST_DAMAGE, .usage = "list_damage takes no arguments" },
	{ { "list_bad" }, XS_CMD_LIST_BAD, .usage = "list_bad takes no arguments" },
};

static bool matches(const struct message *message, unsigned int argc, char **argv,
		    struct xs_command *command)
{
	unsigned int used = message->words[1] ? 2 : 1;

	if (argc < used + message->has_value ||
	    (message->words[1] && strcasecmp(argv[1], message->words[1])))
		return false;
	if (message->has_value && kstrtouint(argv[used++], 10, &command->value))
		return false;

	command->type = message->type;
	command->nr_devs = argc - used;
	return command->nr_devs >= message->least_devs && command->nr_devs <= message->most_devs;
}

const char *xs_parse_message(unsigned int argc, char **argv, struct xs_command *command)
{
	unsigned int i;

	/* Of the messages with the same first word, the last has the usage. */
	for (i = 0; argc && i < ARRAY_SIZE(messages); i++) {
		if (strcasecmp(argv[0], messages[i].words[0]))
			continue;
		if (matches(&messages[i], argc, argv, command))
			return NULL;
		if (messages[i].usage)
			return messages[i].usage;
	}
	return BAD_MESSAGE;
}
