// SPDX-License-Identifier: GPL-2.0
/* plan: what growing a running or an imagined array would cost. */
#include "commands.h"

#define DEFAULT_SPEED	(150 * SZ_1M)

struct plan_args {
	const char *layout, *scaling, *disks, *size, *chunk, *add, *speed;
	bool compare, map, json;
};

/* Ends with 0. */
struct additions {
	unsigned int disks[XS_MAX_DISKS + 1];
};

static unsigned int take_count(const struct command *cmd, const char *option, const char *s)
{
	u64 count;

	if (!parse_u64(s, &count) || !count || count > U16_MAX)
		cli_misuse(cmd, "--%s cannot have '%s': give a number of disks", option, s);
	return count;
}

static struct additions take_additions(const struct command *cmd, const char *s)
{
	struct additions add = {};
	unsigned int nr = 0;

	if (!s)
		cli_misuse(cmd, "plan needs --add, such as --add 2, or --add 2,4 for two growths");
	do {
		int len = strcspn(s, ",");

		if (nr == XS_MAX_DISKS)
			cli_misuse(cmd, "--add lists more growths than an array can have");
		add.disks[nr++] = take_count(cmd, "add", text("%.*s", len, s).s);
		s += len;
	} while (*s++);
	return add;
}

static u64 take_size(const struct command *cmd, const char *option, const char *s,
		     const char *example)
{
	u64 bytes;

	if (!parse_size(s, &bytes) || !bytes)
		cli_misuse(cmd, "--%s cannot be '%s': give a size, as in %s", option, s, example);
	return bytes;
}

static u64 take_speed(const struct command *cmd, const char *s)
{
	u32 kib;

	if (!s)
		return DEFAULT_SPEED;
	if (!parse_rate(s, &kib) || !kib)
		cli_misuse(cmd, "--speed cannot be '%s': give a rate, as in 200M", s);
	return (u64)kib * SZ_1K;
}

/* The superblock that create would write. */
static int imagine(const struct command *cmd, const struct plan_args *opt, struct xs_super *sb)
{
	unsigned int disks;
	u64 bytes, chunk;
	const char *why;

	if (!opt->layout || !opt->disks || !opt->size)
		cli_misuse(cmd, "plan needs an array's name, or --layout, --disks and --size");
	sb->layout = parse_layout(opt->layout);
	if (!sb->layout)
		return EXIT_USAGE;
	sb->scheme = opt->scaling ? parse_scheme(sb->layout, opt->scaling) : sb->layout->schemes[0];
	if (!sb->scheme)
		return EXIT_USAGE;
	disks = take_count(cmd, "disks", opt->disks);
	bytes = take_size(cmd, "size", opt->size, "4T");
	chunk = opt->chunk ? take_size(cmd, "chunk", opt->chunk, "64K") : xs_default_chunk(bytes);
	if (check_disk_count(sb->layout, 0, disks))
		return EXIT_FAILURE;

	sb->disks[0] = disks;
	sb->chunk_size = min_t(u64, chunk, U32_MAX);
	why = xs_super_format(sb, bytes);
	if (why)
		return fail("disks of %s cannot take chunks of %s: %s: change --size or --chunk",
			    size_text(bytes).s, size_text(chunk).s, why);
	return 0;
}

static int look_up(const struct command *cmd, const struct plan_args *opt, const char *name,
		   struct xs_super *sb)
{
	struct xs_super *found;
	struct array array;

	if (opt->layout || opt->scaling || opt->disks || opt->size || opt->chunk)
		cli_misuse(cmd, "plan takes either an array's name or a description, not both");
	if (live_read(name, &array))
		return EXIT_FAILURE;
	found = live_super(&array);
	if (!found)
		return EXIT_FAILURE;
	*sb = *found;
	free(found);
	return 0;
}

/* Appends the growths to the history. */
static int extend(struct xs_super *sb, const struct additions *add)
{
	const unsigned int *more;

	for (more = add->disks; *more; more++) {
		unsigned int disks = xs_super_disks(sb) + *more;

		if (check_disk_count(sb->layout, xs_super_disks(sb), *more))
			return EXIT_FAILURE;
		if (!xs_super_can_grow(sb, disks))
			return fail("the journal is too small for a growth from %u disks: %s",
				    xs_super_disks(sb), "it takes larger disks or smaller chunks");
		sb->disks[sb->generations++] = disks;
	}
	return 0;
}

/* The geometry up to generation @gen, had the array used @scheme. */
static int build(const struct xs_super *sb, const struct xs_scheme *scheme, unsigned int gen,
		 struct xs_geometry *geo)
{
	int r = xs_geometry_init(geo, sb->layout, scheme, sb->disks[0], sb->rows, sb->zone_rows);
	unsigned int i;

	for (i = 1; !r && i <= gen; i++)
		r = xs_geometry_grow(geo, sb->disks[i]);
	return r ? fail("%s does not fit on these members: try larger ones", scheme->name) : 0;
}

static void compare(struct growth *growth)
{
	const struct xs_scheme *const *scheme;
	struct xs_geometry geo;
	struct growth other;

	for (scheme = growth->sb->layout->schemes; *scheme; scheme++) {
		if (*scheme == growth->sb->scheme ||
		    build(growth->sb, *scheme, growth->after.gen, &geo))
			continue;
		growth_init(&other, growth->sb, &geo);
		cost_of_scheme(&other, &growth->costs[growth->nr_costs++]);
	}
	add_round_robin(growth);
	add_semi_rr(growth);
	add_published_bdr(growth);
}

/* Returns the list that takes the growths. */
static struct json_object *put_array(const struct xs_super *sb, u64 speed, struct json_object *to)
{
	json_put_string(to, "name", sb->name);
	json_put_string(to, "layout", sb->layout->name);
	json_put_string(to, "scaling", sb->scheme->name);
	json_put_number(to, "chunk_bytes", sb->chunk_size);
	json_put_number(to, "member_data_bytes", sb->rows * sb->chunk_size);
	json_put_number(to, "bytes_per_second", speed);
	return json_put_array(to, "growths");
}

static void report(const struct xs_super *sb, struct xs_geometry *geo, unsigned int first,
		   const struct plan_args *opt, const struct report_options *options)
{
	struct json_object *root = opt->json ? json_begin() : NULL, *list = NULL;
	struct growth growth;

	if (root) {
		list = put_array(sb, options->speed, root);
	} else {
		say("%s%s%s with %s, in chunks of %s; each disk holds %s", sb->name,
		    sb->name[0] ? ": " : "", sb->layout->name, sb->scheme->name,
		    size_text(sb->chunk_size).s, size_text(sb->rows * sb->chunk_size).s);
		say("The figures are for a full array. Blank space costs nothing.");
	}
	for (geo->generations = first + 1; geo->generations <= sb->generations;
	     geo->generations++) {
		growth_init(&growth, sb, geo);
		cost_of_scheme(&growth, &growth.costs[growth.nr_costs++]);
		if (opt->compare)
			compare(&growth);
		if (root)
			growth_to_json(&growth, options, json_put_object(list, NULL));
		else
			growth_print(&growth, options);
	}
	if (root)
		json_end(root);
}

static int run_plan(const struct command *cmd, char **args)
{
	struct plan_args opt = {};
	const struct cli_option options[] = {
		{ "layout", .value = &opt.layout },
		{ "scaling", .value = &opt.scaling },
		{ "disks", .value = &opt.disks },
		{ "size", .value = &opt.size },
		{ "chunk", .value = &opt.chunk },
		{ "add", .value = &opt.add },
		{ "speed", .value = &opt.speed },
		{ "compare", .flag = &opt.compare },
		{ "map", .flag = &opt.map },
		{ "json", .flag = &opt.json },
		{}
	};
	bool named = cli_parse(cmd, args, options, 0, 1);
	struct report_options how = { opt.map, take_speed(cmd, opt.speed) };
	struct additions add = take_additions(cmd, opt.add);
	struct xs_super sb = {};
	struct xs_geometry geo;
	unsigned int first;
	int r;

	r = named ? look_up(cmd, &opt, args[0], &sb) : imagine(cmd, &opt, &sb);
	first = sb.generations;
	r = r ?: extend(&sb, &add) ?: build(&sb, sb.scheme, sb.generations - 1, &geo);
	if (!r)
		report(&sb, &geo, first, &opt, &how);
	return r;
}

const struct command plan_command = {
	.name = "plan",
	.usage = "(NAME | --layout LAYOUT --disks N --size SIZE) --add M[,M...] [OPTION...]",
	.summary = "Show what a growth would cost, and change nothing",
	.help = "Works on a running array, or without root or disks on an imagined one. The\n"
		"figures are for a full array, and come from a sample if it is large.\n\n"
		"  --add M[,M...]    the disks to add in each growth\n"
		"  --layout LAYOUT   the imagined array's layout,\n"
		"  --disks N         its number of disks,\n"
		"  --size SIZE       and the size of each\n"
		"  --scaling SCHEME  as for create\n"
		"  --chunk SIZE      as for create\n"
		"  --speed RATE      what a disk reads or writes in a second; 150M by default\n"
		"  --compare         also show the layout's other schemes, round-robin (as md\n"
		"                    does it), Semi-RR, and BDR as published where that applies\n"
		"  --map             draw the first rows before and after\n"
		"  --json            print JSON\n\n"
		"Examples:\n"
		"  xscalectl plan tank --add 2\n"
		"  xscalectl plan --layout raid6 --disks 5 --size 8T --add 1,2 --compare\n",
	.run = run_plan,
};
