// SPDX-License-Identifier: GPL-2.0
/*
 * A field just past its limit is refused, although its checksum is right, and before
 * anything is allocated by its value.  Prints TAP.
 */

#include <stdlib.h>

#include "../../../dm-xscale/array/parse.h"
#include "forge.h"

#define HISTORY		512
#define FEATURES	16
#define REPORTS		288
#define RANGES		7424
#define REMAPS		14592
#define ENTRIES		2560

/* The offsets are the format's, so this also notices a field that has moved. */
static const struct field {
	const char *name;
	u32 offset;
	u32 bytes;
	u64 value;
} fields[] = {
	{ "version", 12, 4, XS_FORMAT_VERSION + 1 },
	{ "incompatible features", 24, 8, BIT_ULL(63) },
	{ "name", 64, 1, '/' },
	{ "event count", 136, 8, BIT_ULL(62) + 1 },
	{ "layout", 156, 1, 200 },
	{ "scheme", 157, 1, 200 },
	{ "consistency", 158, 1, XS_CONSISTENCY_BITMAP + 1 },
	{ "region shift", 159, 1, 41 },
	{ "sector size", 160, 4, 2 * XS_BLOCK },
	{ "chunk size", 164, 4, 2 * XS_MAX_CHUNK },
	{ "chunk size", 164, 4, XS_MIN_CHUNK / 2 },
	{ "zone", 168, 4, 0 },
	{ "ring", 172, 4, XS_MAX_RING_BLOCKS + 1 },
	{ "ring", 172, 4, 2 },
	{ "rows", 176, 8, XS_MAX_ROWS + 1 },
	{ "rows", 176, 8, XS_MIN_ROWS - 1 },
	{ "checkpoint area", 184, 8, 1 },
	{ "data area", 224, 8, U64_MAX },
	{ "end", 232, 8, XS_MAX_MEMBER / XS_BLOCK + 1 },
	{ "bound", 240, 8, BIT_ULL(40) },
	{ "minimum rate", 256, 4, 0 },
	{ "history", 264, 4, 129 },
	{ "bad list", 268, 4, XS_MAX_BAD_RANGES + 1 },
	{ "number of members", HISTORY + 2, 2, XS_MAX_DISKS + 1 },
	{ "member's number", ENTRIES + 17, 1, XS_MAX_DISKS },
};

static u8 buf[XS_SUPER_SIZE] __aligned(8);

/* Returns the largest allocation. */
static size_t load_refused(struct specimen *copy, const char *what)
{
	expect(exercise(&copy->params, copy, 0), "%s past its limit is accepted", what);
	return machine->largest;
}

static void write_all(struct specimen *copy)
{
	unsigned int i;

	for (i = 0; i < copy->nr_disks; i++)
		write_super(&copy->disks[i], buf, 3);
}

static void check_superblock(struct specimen *copy, struct input *unused)
{
	static u8 good[XS_SUPER_SIZE];
	const struct field *field;
	const char *why;
	size_t blank;

	expect(!exercise(&copy->params, copy, 0), "the array does not start");
	read_super(copy->disks, good);
	write_all(copy);
	blank = load_refused(copy, "nothing");

	for (field = fields; field < fields + ARRAY_SIZE(fields); field++) {
		memcpy(buf, good, sizeof(buf));
		memcpy(buf + field->offset, &(__le64){ cpu_to_le64(field->value) }, field->bytes);
		sign_super(buf);
		expect(xs_super_decode(buf, &copy->sb, &copy->geo, &why) &&
		       !strstr(why, "checksum"), "the %s is not refused by value", field->name);
		write_all(copy);
		expect(load_refused(copy, field->name) <= blank, "%s costs memory", field->name);
	}
	puts("ok - limits of the superblock");
}

static void set_field(u32 offset, u32 bytes, u64 value)
{
	memcpy(buf + offset, &(__le64){ cpu_to_le64(value) }, bytes);
}

static bool decodes(struct specimen *copy)
{
	const char *why;

	sign_super(buf);
	return !xs_super_decode(buf, &copy->sb, &copy->geo, &why);
}

/* The fields that count only with their feature, each at its limit and just past it. */
static void check_edges(struct specimen *copy)
{
	static u8 full[XS_SUPER_SIZE];
	u64 sectors = xs_super_sectors(&copy->sb, &copy->geo), end = copy->sb.areas.end;
	u32 i, last = RANGES + 16 * (XS_SAVED_LOST + XS_SAVED_DAMAGE - 1);
	u32 room = XS_MAX_BAD_RANGES - XS_SAVED_LOST - XS_SAVED_DAMAGE;
	const struct {
		const char *name;
		u32 offset, bytes;
		u64 within, past;
	} edges[] = {
		{ "heartbeat", 276, 4, XS_MAX_HEARTBEAT, XS_MAX_HEARTBEAT + 1 },
		{ "incompatible features", FEATURES + 8, 8, 7, 15 },
		{ "number of lost ranges", REPORTS + 40, 2, XS_SAVED_LOST, XS_SAVED_LOST + 1 },
		{ "number in doubt", REPORTS + 42, 2, XS_SAVED_DAMAGE, XS_SAVED_DAMAGE + 1 },
		{ "scrub's state", REPORTS + 44, 1, XS_SCRUB_ABORTED, XS_SCRUB_ABORTED + 1 },
		{ "number of all ranges", 268, 4, room, room + 1 },
		{ "start of a lost range", RANGES + 16, 8, 2, 1 },
		{ "end of a lost range", RANGES + 8, 8, 1, 0 },
		{ "end of a range in doubt", last + 8, 8, sectors, sectors + 1 },
		{ "number of remaps", 336, 4, XS_MAX_REMAPS, XS_MAX_REMAPS + 1 },
		{ "start of a remap", REMAPS, 8, end - 1, end },
		{ "length of a remap", REMAPS + 8, 4, 1, 0 },
	};

	xs_super_encode(&copy->sb, copy->sb.entries[0].uuid, buf);
	set_field(FEATURES, 8, 2);
	set_field(FEATURES + 8, 8, 7);
	set_field(REPORTS + 40, 2, XS_SAVED_LOST);
	set_field(REPORTS + 42, 2, XS_SAVED_DAMAGE);
	for (i = 0; i < XS_MAX_BAD_RANGES; i++) {
		set_field(RANGES + 16 * i, 8, 2 * i);
		set_field(RANGES + 16 * i + 8, 8, 2 * i + 1);
	}
	set_field(336, 4, XS_MAX_REMAPS);
	for (i = 0; i <= XS_MAX_REMAPS; i++) {
		set_field(REMAPS + 12 * i, 8, copy->sb.areas.data + 2 * i);
		set_field(REMAPS + 12 * i + 8, 4, 1);
	}
	memcpy(full, buf, sizeof(full));

	for (i = 0; i < ARRAY_SIZE(edges); i++) {
		memcpy(buf, full, sizeof(buf));
		set_field(edges[i].offset, edges[i].bytes, edges[i].within);
		expect(decodes(copy), "the %s is refused at its limit", edges[i].name);
		set_field(edges[i].offset, edges[i].bytes, edges[i].past);
		expect(!decodes(copy), "the %s is accepted past its limit", edges[i].name);
	}
}

/* Whether an array starts that needs a member with so many blocks remapped. */
static bool starts_remapped(struct specimen *copy, u64 blocks)
{
	read_super(copy->disks, buf);
	set_field(FEATURES + 8, 8, 2);
	set_field(336, 4, 1);
	set_field(REMAPS, 8, copy->sb.areas.end - 1000);
	set_field(REMAPS + 8, 4, blocks);
	sign_super(buf);
	write_super(copy->disks, buf, 3);
	return !exercise(&copy->params, copy, BIT(1) | BIT(2));
}

static void check_features(struct specimen *copy, struct input *unused)
{
	u64 room = xs_remap_room(&copy->sb, copy->disks->blocks * XS_BLOCK);

	expect(!starts_remapped(copy, room + 1) && starts_remapped(copy, room),
	       "remaps that fill the margin are misjudged");
	/* The specimen is too small for full lists. */
	expect(!xs_super_format(&copy->sb, XS_MIN_MEMBER) &&
	       !xs_super_geometry(&copy->sb, &copy->geo), "the smallest member is refused");
	check_edges(copy);
	puts("ok - limits of the heartbeat, the reports and the remaps");
}

/* Every field is within its limits, and together they describe a disk of 64 TiB. */
static void check_claimed_size(struct specimen *copy, struct input *unused)
{
	struct xs_super *sb = &copy->sb;
	unsigned int i;
	size_t blank;

	memset(buf, 0, sizeof(buf));
	write_all(copy);
	blank = load_refused(copy, "nothing");

	expect(!xs_super_format(sb, XS_MAX_MEMBER), "the largest member is refused");
	for (i = 0; i < xs_super_disks(sb); i++) {
		xs_super_encode(sb, sb->entries[i].uuid, buf);
		write_super(&copy->disks[i], buf, 3);
	}
	expect(load_refused(copy, "a member's size") <= blank, "a claimed size costs memory");
	puts("ok - limits of a superblock that claims a larger disk");
}

/* Whether a record passes that has one good operation, or extent, @count times over. */
static bool takes_items(const struct specimen *specimen, bool extents, unsigned int count)
{
	static struct xs_super sb;
	struct xs_record_head head = {
		.participants = { 1 }, .nr_ops = !extents, .ops = { { 0, 1, XS_OP_SET } },
	};
	struct xs_record_body body = {
		.nr_extents = extents, .extents = { { specimen->sb.areas.data, 1 } },
	};
	unsigned int i;

	sb = specimen->sb;
	sb.areas.ring_blocks = XS_MAX_RING_BLOCKS;
	xs_record_encode(&sb, &head, &body, buf);
	for (i = 1; i < count; i++)
		memcpy(buf + ITEMS + i * ITEM_BYTES, buf + ITEMS, ITEM_BYTES);
	((__le16 *)(buf + COUNTS))[extents] = cpu_to_le16(count);
	sign_header(&sb, buf);
	return xs_record_decode(&sb, &specimen->geo, buf, &head, &body);
}

static void check_record(const struct specimen *specimen)
{
	const struct xs_super *sb = &specimen->sb;
	u64 chunks = specimen->geo.gen[0].chunks;
	u64 end = sb->areas.data + sb->rows * xs_chunk_blocks(sb);
	unsigned int change;

	for (change = 0; change <= 8; change++) {
		struct xs_record_head head = {
			.seq = BIT_ULL(62) + (change == 1),
			.committed = BIT_ULL(62) + (change == 2),
			.boundary = change == 3, .gen = change == 4, .participants = { 1 },
			.nr_ops = 1, .ops = { { chunks - 1, 1 + (change == 5), XS_OP_SET } },
		};
		struct xs_record_body body = {
			.entry = change == 6, .nr_extents = 2,
			.extents = { { end - 1, 1 + (change == 7) },
				     { sb->areas.data - (change == 8), 1 } },
		};

		xs_record_encode(sb, &head, &body, buf);
		expect(xs_record_decode(sb, &specimen->geo, buf, &head, &body) == !change,
		       "record %u is misjudged", change);
	}
	for (change = 0; change <= 1; change++)
		expect(takes_items(specimen, false, XS_RECORD_OPS + change) == !change &&
		       takes_items(specimen, true, XS_RECORD_EXTENTS + change) == !change,
		       "a record's counts are misjudged");
	puts("ok - limits of a record");
}

static void check_checkpoint_and_marker(const struct specimen *specimen)
{
	const struct xs_super *sb = &specimen->sb;
	u64 boundary, steps = specimen->geo.gen[1].steps;
	unsigned int change;

	for (change = 0; change <= 4; change++) {
		struct xs_checkpoint cp = {
			.count = BIT_ULL(62) + (change == 1), .floor = BIT_ULL(62) + (change == 2),
			.tail = BIT_ULL(62) + (change == 3),
			.positions = { sb->areas.ring_blocks - (change != 4) },
		};

		xs_checkpoint_encode(sb, &cp, buf);
		expect(xs_checkpoint_decode(sb, buf, &cp) == !change, "checkpoint %u is misjudged",
		       change);
	}
	for (change = 0; change <= 2; change++) {
		xs_marker_encode(sb, change == 1, steps + (change == 2), buf);
		expect(xs_marker_decode(sb, &specimen->geo, buf, 0, &boundary) == !change,
		       "marker %u is misjudged", change);
	}
	puts("ok - limits of a checkpoint and a marker");
}

/* Whether @start, followed by @nr devices, is a table line or a message. */
static bool parses(const char *start, unsigned int nr)
{
	char text[1024], *words[256], *end = stpcpy(text, start);
	struct xs_command command;
	struct xs_table table;
	unsigned int argc;

	while (nr--)
		end = stpcpy(end, " d");
	argc = split_words(text, words, ARRAY_SIZE(words));
	return !xs_parse_table(argc, words, &table) || !xs_parse_message(argc, words, &command);
}

#define NAME_63 "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

static void check_words(void)
{
	static const struct {
		const char *within, *past;
		unsigned int nr, more;
	} lines[] = {
		{ "raid5 2048 512 0 3", "raid5 4096 512 0 3", 3 },
		{ "raid5 8 512 0 3", "raid5 4 512 0 3", 3 },
		{ "raid5 8 4096 0 3", "raid5 8 8192 0 3", 3 },
		{ "raid5 8 512 0 96", "raid5 8 512 0 97", 96, 1 },
		{ "raid5 8 512 0 3", "raid5 8 512 4294967295 3", 3 },
		{ "raid5 8 512 0 3", "raid5 8 512 0 4294967299", 3 },
		{ "raid5 8 512 2 name " NAME_63 " 3", "raid5 8 512 2 name x" NAME_63 " 3", 3 },
		{ "raid5 8 512 2 host ffffffffffffffff 3",
		  "raid5 8 512 2 host 10000000000000000 3", 3 },
		{ "raid5 8 512 2 host 1 3", "raid5 8 512 2 host 0 3", 3 },
		{ "raid5 8 512 1 holes 3", "raid5 8 512 2 holes 1 3", 3 },
		{ "accept_loss", "accept_loss", 0, 1 },
		{ "inspect", "inspect", 0, 1 },
		{ "scrub trust_data", "scrub trust_data", 0, 1 },
		{ "set heartbeat 4294967295", "set heartbeat 4294967296" },
		{ "grow", "grow", XS_MAX_DISKS, 1 },
		{ "replace", "replace", 2, 1 },
		{ "set max_rate 4294967295", "set max_rate 4294967296" },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(lines); i++)
		expect(parses(lines[i].within, lines[i].nr) &&
		       !parses(lines[i].past, lines[i].nr + lines[i].more), "%s is misjudged",
		       lines[i].past);
	puts("ok - limits of the table line and the messages");
}

int main(int argc, char **argv)
{
	LLVMFuzzerInitialize(&argc, &argv);
	forge_run(specimen_of(0, AT_REST), NULL, check_superblock);
	forge_run(specimen_of(0, AT_REST), NULL, check_features);
	forge_run(specimen_of(0, AT_REST), NULL, check_claimed_size);
	check_record(specimen_of(0, AT_REST));
	check_checkpoint_and_marker(specimen_of(0, IN_GROWTH));
	check_words();
	return 0;
}
