// SPDX-License-Identifier: GPL-2.0
/*
 * test-label FILE [KEY=VALUE...]
 *
 * Writes both superblocks of one member into an existing file.  UUIDs follow
 * from the numbers "array" and "member", so that separate runs agree.
 */
#include <err.h>
#include <fcntl.h>
#include <unistd.h>

#include "../../dm-xscale-tools/common/common.h"

static char **settings;

static const char *setting(const char *key, const char *otherwise)
{
	char **word;

	for (word = settings; *word; word++)
		if (starts_with(*word, text("%s=", key).s))
			otherwise = *word + strlen(key) + 1;
	return otherwise;
}

static u64 number(const char *key, const char *otherwise)
{
	return strtoull(setting(key, otherwise), NULL, 0);
}

static void make_uuid(u8 *uuid, u8 last)
{
	memset(uuid, number("array", "0x11"), XS_UUID_SIZE);
	uuid[XS_UUID_SIZE - 1] = last;
}

/*
 * "states" has a letter for each member: A in sync, a rebuilding, D failed,
 * and d failed and lacking only what the missed map lists.
 */
static void describe(struct xs_super *sb, u64 bytes)
{
	const char *states = setting("states", "AAAAA"), *why;
	unsigned int i;

	sb->layout = xs_layout_by_name(setting("layout", "xcode"));
	if (!sb->layout)
		errx(1, "no such layout");
	sb->scheme = sb->layout->schemes[0];
	sb->consistency = XS_CONSISTENCY_JOURNAL;
	sb->sector_size = XS_SECTOR;
	sb->chunk_size = xs_default_chunk(bytes);
	sb->disks[0] = strlen(states);
	why = xs_super_format(sb, bytes);
	if (why)
		errx(1, "%s", why);

	format(sb->name, sizeof(sb->name), "%s", setting("name", "tank"));
	make_uuid(sb->array_uuid, U8_MAX);
	sb->events = number("events", "10");
	sb->host = number("host", "0");
	sb->clean = number("clean", "1");
	for (i = 0; states[i]; i++) {
		struct xs_entry *entry = &sb->entries[i];

		make_uuid(entry->uuid, i);
		entry->member = i;
		entry->state = states[i] == 'a' ? XS_STATE_REBUILDING : XS_STATE_IN_SYNC;
		if (states[i] == 'D' || states[i] == 'd') {
			entry->partial = states[i] == 'd';
			entry->state = XS_STATE_FAILED;
			entry->since = sb->events;
		}
	}
}

int main(int argc, char **argv)
{
	static u64 buf[XS_SUPER_SIZE / sizeof(u64)];
	int fd = argc > 1 ? open(argv[1], O_WRONLY) : -1;
	static struct xs_super sb;
	unsigned int copy;
	u64 bytes;

	if (fd < 0)
		err(1, "cannot open the file");
	settings = argv + 2;
	bytes = lseek(fd, 0, SEEK_END);
	describe(&sb, bytes);

	sb.device_blocks = bytes / XS_BLOCK;
	xs_super_encode(&sb, sb.entries[number("member", "0")].uuid, buf);
	for (copy = 0; copy < XS_SUPER_COPIES; copy++)
		if (pwrite(fd, buf, sizeof(buf), xs_super_block(copy, bytes) * XS_BLOCK) < 0)
			err(1, "cannot write");
	return 0;
}
