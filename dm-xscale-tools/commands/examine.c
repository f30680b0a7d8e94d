// SPDX-License-Identifier: GPL-2.0
/* examine: what one disk's superblock says. */

#include "commands.h"

static const char *state_name(u8 state)
{
	switch (state) {
	case XS_STATE_IN_SYNC:
		return "member";
	case XS_STATE_REBUILDING:
		return "rebuilding";
	case XS_STATE_SPARE:
		return "spare";
	case XS_STATE_FAILED:
		return "failed";
	case XS_STATE_CHECK:
		return "check";
	default:
		return "former";
	}
}

static int member_number(const struct xs_entry *entry)
{
	return entry->member == XS_NO_MEMBER ? -1 : entry->member;
}

static const struct xs_entry *own_entry(const struct xs_super *sb)
{
	static const struct xs_entry none = { .member = XS_NO_MEMBER };
	int i = xs_super_find(sb, sb->device_uuid);

	return i < 0 ? &none : &sb->entries[i];
}

static u64 lost_bytes(const struct xs_super *sb)
{
	u64 sectors = 0;
	unsigned int i;

	for (i = 0; i < sb->nr_bad; i++)
		sectors += sb->bad[i].end - sb->bad[i].start;
	return (sectors + sb->lost_sectors) << XS_SECTOR_SHIFT;
}

static struct text role_text(const struct xs_entry *entry)
{
	if (entry->member == XS_NO_MEMBER)
		return text("%s", state_name(entry->state));
	return text("member %u, %s", entry->member,
		    entry->state == XS_STATE_IN_SYNC ? "in sync" : state_name(entry->state));
}

static void print_text(const struct disk *disk)
{
	const struct xs_super *sb = disk->sb;
	struct text history = text("%u", sb->disks[0]);
	unsigned int i;

	for (i = 1; i < sb->generations; i++)
		history = text("%s, %u", history.s, sb->disks[i]);

	say("%s: %s, of the array %s", disk->path.s, role_text(own_entry(sb)).s, sb->name);
	say("  array UUID   %s", uuid_text(sb->array_uuid).s);
	say("  created      %s", date_text(sb->created).s);
	say("  layout       %s, %s scaling, %s chunks, %u-byte sectors, %s", sb->layout->name,
	    sb->scheme->name, size_text(sb->chunk_size).s, sb->sector_size,
	    consistency_name(sb->consistency));
	say("  disks        %s%s", history.s, sb->bound == XS_SETTLED ? "" : " (growing)");
	say("  capacity     %s", size_text(disk->sectors << XS_SECTOR_SHIFT).s);
	say("  a disk needs %llu bytes", xs_super_member_bytes(sb));
	say("  state        %s, at event %llu",
	    sb->clean ? "clean" : "running, or not stopped in good order", sb->events);
	say("  superblocks  %s at the start, %s at the end", disk->good[0] ? "good" : "BAD",
	    disk->good[1] ? "good" : "BAD");
	if (lost_bytes(sb))
		say("  lost         %s", size_text(lost_bytes(sb)).s);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (sb->entries[i].state != XS_STATE_EMPTY)
			say("  %-12s %s  %s", &sb->entries[i] == own_entry(sb) ? "this device" :
			    "device", uuid_text(sb->entries[i].uuid).s,
			    role_text(&sb->entries[i]).s);
}

static void put_entry(struct json_object *to, const u8 *uuid, const struct xs_entry *entry)
{
	json_put_string(to, "device_uuid", uuid_text(uuid).s);
	json_put_string(to, "role", state_name(entry->state));
	json_put_index(to, "member", member_number(entry));
}

static void print_json(const struct disk *disk)
{
	struct json_object *root = json_begin(), *list;
	const struct xs_super *sb = disk->sb;
	unsigned int i;

	json_put_string(root, "path", disk->path.s);
	put_entry(root, sb->device_uuid, own_entry(sb));
	json_put_string(root, "name", sb->name);
	json_put_string(root, "uuid", uuid_text(sb->array_uuid).s);
	json_put_number(root, "created", sb->created);
	json_put_number(root, "events", sb->events);
	json_put_bool(root, "clean", sb->clean);
	json_put_string(root, "layout", sb->layout->name);
	json_put_string(root, "scaling", sb->scheme->name);
	json_put_string(root, "consistency", consistency_name(sb->consistency));
	json_put_number(root, "chunk_bytes", sb->chunk_size);
	json_put_number(root, "sector_bytes", sb->sector_size);
	json_put_number(root, "capacity_bytes", disk->sectors << XS_SECTOR_SHIFT);
	json_put_number(root, "member_bytes", xs_super_member_bytes(sb));
	json_put_number(root, "lost_bytes", lost_bytes(sb));
	json_put_number(root, "members", xs_super_disks(sb));
	json_put_bool(root, "growing", sb->bound != XS_SETTLED);

	list = json_put_array(root, "history");
	for (i = 0; i < sb->generations; i++)
		json_put_number(list, NULL, sb->disks[i]);
	list = json_put_array(root, "good_superblocks");
	for (i = 0; i < XS_SUPER_COPIES; i++)
		json_put_bool(list, NULL, disk->good[i]);
	list = json_put_array(root, "devices");
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (sb->entries[i].state != XS_STATE_EMPTY)
			put_entry(json_put_object(list, NULL), sb->entries[i].uuid,
				  &sb->entries[i]);
	json_end(root);
}

/* Decoding has checked the name, so no value needs quoting. */
static void print_properties(const struct xs_super *sb)
{
	say("XSCALE_NAME=%s", sb->name);
	say("XSCALE_UUID=%s", uuid_text(sb->array_uuid).s);
	say("XSCALE_DEVICE_UUID=%s", uuid_text(sb->device_uuid).s);
	say("XSCALE_LAYOUT=%s", sb->layout->name);
}

static int run_examine(const struct command *cmd, char **args)
{
	bool json = false, export = false;
	const struct cli_option options[] = {
		{ "json", .flag = &json },
		{ "export", .flag = &export },
		{}
	};
	struct disk disk;
	int r;

	cli_parse(cmd, args, options, 1, 1);
	if (json && export)
		cli_misuse(cmd, "choose one of --json and --export");

	r = disk_probe(&disk, args[0]);
	if (r)
		r = disk_probe_failed(&disk, r);
	else if (!disk_is_labelled(&disk))
		r = export ? EXIT_FAILURE : fail("%s is no member of an array: %s", args[0],
						 disk_why_unlabelled(&disk).s);
	else if (export)
		print_properties(disk.sb);
	else if (json)
		print_json(&disk);
	else
		print_text(&disk);
	disk_put(&disk);
	return r;
}

const struct command examine_command = {
	.name = "examine",
	.usage = "DEV [--json | --export]",
	.summary = "Show what a disk, or an image of one, says about its array",
	.help = "Needs no running array, and writes nothing. A disk that has been away knows\n"
		"only how things stood when it left.\n\n"
		"  --json    for scripts\n"
		"  --export  as KEY=VALUE lines, for udev\n\n"
		"Example:\n"
		"  xscalectl examine /dev/sdb\n",
	.run = run_examine,
};
