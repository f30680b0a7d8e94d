// SPDX-License-Identifier: GPL-2.0
/* create and wipe: the commands that erase disks outside any running array. */
#include <uuid/uuid.h>

#include "commands.h"

struct create_args {
	const char *layout, *scaling, *chunk, *consistency, *sector_size;
	bool yes, no_undo;
};

static u32 take_size(const struct command *cmd, const char *option, const char *s, u32 least,
		     u32 most)
{
	u64 bytes;

	if (!s)
		return 0;
	if (!parse_size(s, &bytes) || !is_power_of_2(bytes) || bytes < least || bytes > most)
		cli_misuse(cmd, "--%s cannot be '%s': give a power of two from %s to %s, as in 4K",
			   option, s, size_text(least).s, size_text(most).s);
	return bytes;
}

static void take_options(const struct command *cmd, const struct create_args *opt,
			 struct xs_super *sb)
{
	if (!opt->layout)
		cli_misuse(cmd, "create needs --layout, such as --layout raid6");
	sb->layout = parse_layout(opt->layout);
	if (!sb->layout)
		exit(EXIT_USAGE);
	sb->scheme = opt->scaling ? parse_scheme(sb->layout, opt->scaling) : sb->layout->schemes[0];
	if (!sb->scheme)
		exit(EXIT_USAGE);

	if (!opt->consistency || same_word(opt->consistency, "journal"))
		sb->consistency = XS_CONSISTENCY_JOURNAL;
	else if (same_word(opt->consistency, "bitmap"))
		sb->consistency = XS_CONSISTENCY_BITMAP;
	else
		cli_misuse(cmd, "--consistency cannot be '%s': choose journal or bitmap",
			   opt->consistency);

	sb->chunk_size = take_size(cmd, "chunk", opt->chunk, XS_MIN_CHUNK, XS_MAX_CHUNK);
	sb->sector_size = take_size(cmd, "sector-size", opt->sector_size, XS_SECTOR, XS_BLOCK);
}

/* Works out the superblock that the target will write, and from it the table. */
static int design(struct xs_super *sb, const struct intake *intake, struct table *table)
{
	const struct disk *smallest = intake->disks, *coarsest = intake->disks, *disk;
	struct xs_geometry geo;
	const char *why;

	for (disk = intake->disks; disk < intake->disks + intake->nr; disk++) {
		if (disk->bytes < smallest->bytes)
			smallest = disk;
		if (disk->sector_size > coarsest->sector_size)
			coarsest = disk;
		table->devs[table->nr++] = disk->dev;
	}
	sb->chunk_size = sb->chunk_size ?: xs_default_chunk(smallest->bytes);
	sb->sector_size = sb->sector_size ?: coarsest->sector_size;
	if (sb->sector_size < coarsest->sector_size)
		return fail("%s has sectors of %u bytes: leave out --sector-size, or raise it",
			    coarsest->path.s, coarsest->sector_size);

	sb->generations = 1;
	sb->disks[0] = intake->nr;
	sb->bound = XS_SETTLED;
	why = xs_super_format(sb, smallest->bytes);
	if (!why && xs_super_geometry(sb, &geo))
		why = "the layout does not fit";
	if (why)
		return fail("%s (%s) cannot take chunks of %s: %s: try another --chunk or disk",
			    smallest->path.s, size_text(smallest->bytes).s,
			    size_text(sb->chunk_size).s, why);

	for (disk = intake->disks; disk < intake->disks + intake->nr; disk++)
		if (disk->bytes - smallest->bytes > smallest->bytes / 100)
			note("%s of %s stays unused, because %s is smaller",
			     size_text(disk->bytes - smallest->bytes).s, disk->path.s,
			     smallest->path.s);

	uuid_generate_random(sb->array_uuid);
	table_describe(table, sb, xs_super_sectors(sb, &geo));
	return 0;
}

/* Who comes from mdadm may hope that creating an array again brings it back. */
static void suggest_assembly(struct intake *intake)
{
	const struct pool pool = { intake->nr, intake->disks };
	const struct xs_super *old = pool_newest(&pool, NULL);

	if (old && assembly_fitness(&pool, old->array_uuid) != FITNESS_TOO_FEW)
		note("these disks hold the array %s, whose data 'create' does not keep: %s",
		     old->name, "'xscalectl assemble' starts it");
}

static int start(const struct xs_super *sb, const struct table *table, const struct intake *intake)
{
	struct array array;

	if (mapper_create(sb->name, table, false) || live_read(sb->name, &array) ||
	    check_running(&array) || live_settle(&array))
		return EXIT_FAILURE;
	intake_announce(intake);

	say("%s: created /dev/mapper/%s, %s, as %s on %u disks, of which it may lose %u", sb->name,
	    sb->name, size_text(array.capacity << XS_SECTOR_SHIFT).s, sb->layout->name, intake->nr,
	    sb->layout->redundancy);
	return 0;
}

static int create(struct xs_super *sb, struct intake *intake, const struct create_args *opt)
{
	struct undo_plan undo = { .sb = sb };
	struct table table = {};
	int r;

	if (design(sb, intake, &table) || module_require())
		return EXIT_FAILURE;
	if (module_knows_hosts_and_holes())
		table.host = host_id();
	live_sweep();
	if (live_reserve(sb->name) || intake_check_unused(intake))
		return EXIT_FAILURE;
	suggest_assembly(intake);
	if (intake_confirm(intake, opt->yes))
		return EXIT_FAILURE;

	r = intake_wipe(intake, opt->no_undo ? NULL : &undo) ?: start(sb, &table, intake);
	if (intake->occupied || intake->has_data)
		undo_advise(&undo);
	return r;
}

static int run_create(const struct command *cmd, char **args)
{
	struct create_args opt = {};
	const struct cli_option options[] = {
		{ "layout", .value = &opt.layout },
		{ "scaling", .value = &opt.scaling },
		{ "chunk", .value = &opt.chunk },
		{ "consistency", .value = &opt.consistency },
		{ "sector-size", .value = &opt.sector_size },
		{ "yes", .flag = &opt.yes },
		{ "no-undo", .flag = &opt.no_undo },
		{}
	};
	unsigned int nr = cli_parse(cmd, args, options, 2, CLI_ANY) - 1;
	struct xs_super sb = {};
	struct intake intake;
	int r;

	take_options(cmd, &opt, &sb);
	if (check_name(args[0]))
		return EXIT_USAGE;
	if (check_disk_count(sb.layout, 0, nr))
		return EXIT_FAILURE;
	format(sb.name, sizeof(sb.name), "%s", args[0]);

	r = intake_open(&intake, args + 1, nr) ?: create(&sb, &intake, &opt);
	intake_close(&intake);
	return r;
}

const struct command create_command = {
	.name = "create",
	.usage = "NAME --layout LAYOUT [OPTION...] DEV...",
	.summary = "Make a new array, and start it as /dev/mapper/NAME",
	.help = "The array is ready at once, and reads as zeros.\n\n"
		"  --layout LAYOUT     raid0, raid5, raid6 or xcode (which may lose 0, 1, 2\n"
		"                      and 2 disks), or triplestar or star (3 disks)\n"
		"  --scaling SCHEME    how it grows: xscale, bdr, pbm or fastscale\n"
		"  --chunk SIZE        4K to 1M; by default, what suits the disks\n"
		"  --consistency MODE  journal (the default) or bitmap\n"
		"  --sector-size SIZE  512 to 4096; by default, the disks' largest. Disks with\n"
		"                      larger sectors can never join.\n"
		"  --no-undo           keep no copy of what is overwritten, for 'undo'\n"
		"  -y, --yes           erase disks that hold something, without asking\n\n"
		"Examples:\n"
		"  xscalectl create tank --layout raid6 /dev/sd[b-f]\n"
		"  xscalectl create tank --layout RAID-5 --chunk 64K /dev/sd[b-d]1\n",
	.run = run_create,
};

static int run_wipe(const struct command *cmd, char **args)
{
	bool yes = false, no_undo = false;
	const struct cli_option options[] = {
		{ "yes", .flag = &yes },
		{ "no-undo", .flag = &no_undo },
		{}
	};
	unsigned int i, nr = cli_parse(cmd, args, options, 1, CLI_ANY);
	struct undo_plan undo = {};
	struct intake intake;
	int r = intake_open(&intake, args, nr);

	intake.copies = true;
	for (i = 0; !r && i < nr; i++) {
		const struct disk *disk = &intake.disks[i];

		if (!disk_is_labelled(disk) && disk->error != -EBADMSG &&
		    disk->error != -EOPNOTSUPP)
			r = fail("%s has no xscale label: 'wipefs' erases others%s", disk->path.s,
				 disk_also_holds(disk).s);
	}
	if (!r && (intake_check_unused(&intake) || intake_confirm(&intake, yes) ||
		   intake_wipe(&intake, no_undo ? NULL : &undo)))
		r = EXIT_FAILURE;
	for (i = 0; !r && i < nr; i++)
		say("%s: erased the label", intake.disks[i].path.s);
	undo_advise(&undo);
	intake_close(&intake);
	return r;
}

const struct command wipe_command = {
	.name = "wipe",
	.usage = "[--yes] [--no-undo] DEV...",
	.summary = "Erase the labels of disks that no running array uses",
	.help = "The disks are no longer members of any array. Their data is not overwritten.\n\n"
		"  --no-undo  keep no copy of the labels, for 'undo'\n"
		"  -y, --yes  do not ask\n\n"
		"Example:\n"
		"  xscalectl stop tank && xscalectl wipe /dev/sd[b-f]\n",
	.run = run_wipe,
};
