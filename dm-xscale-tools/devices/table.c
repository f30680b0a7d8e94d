// SPDX-License-Identifier: GPL-2.0
#include "sysfs.h"
#include "table.h"

const char *consistency_name(enum xs_consistency consistency)
{
	return consistency == XS_CONSISTENCY_BITMAP ? "bitmap" : "journal";
}

static bool next_number(char **rest, u64 limit, u64 *value)
{
	return parse_u64(next_word(rest, " "), value) && *value <= limit;
}

/* Returns how many words the option has. */
static unsigned int parse_option(struct table *table, char **rest)
{
	const char *word = next_word(rest, " ");

	if (streq(word, "scaling")) {
		format(table->scaling, sizeof(table->scaling), "%s", next_word(rest, " "));
	} else if (streq(word, "consistency")) {
		format(table->consistency, sizeof(table->consistency), "%s", next_word(rest, " "));
	} else if (streq(word, "name")) {
		format(table->name, sizeof(table->name), "%s", next_word(rest, " "));
	} else if (streq(word, "uuid")) {
		format(table->uuid, sizeof(table->uuid), "%s", next_word(rest, " "));
	} else {
		if (streq(word, "assemble"))
			table->assemble = true;
		else if (streq(word, "paused"))
			table->paused = true;
		else if (streq(word, "force"))
			table->force = true;
		else if (streq(word, "holes"))
			table->holes = true;
		else
			table->others = text("%s %s", table->others.s, word);
		return 1;
	}
	return 2;
}

static bool parse_words(struct table *table, char *rest)
{
	u64 chunk, sector_size, nr, i;

	format(table->layout, sizeof(table->layout), "%s", next_word(&rest, " "));
	if (!next_number(&rest, U32_MAX >> XS_SECTOR_SHIFT, &chunk) ||
	    !next_number(&rest, U32_MAX, &sector_size) || !next_number(&rest, U8_MAX, &nr))
		return false;
	table->chunk_size = chunk << XS_SECTOR_SHIFT;
	table->sector_size = sector_size;

	for (i = 0; i < nr;)
		i += parse_option(table, &rest);
	if (i != nr || !next_number(&rest, XS_MAX_DEVICES, &nr))
		return false;

	for (table->nr = 0; table->nr < nr; table->nr++) {
		const char *word = next_word(&rest, " ");

		if (!streq(word, "-") && !parse_devno(word, &table->devs[table->nr]))
			return false;
	}
	return !*next_word(&rest, " ");
}

bool table_parse(struct table *table, const char *params)
{
	char *copy = must(strdup(params));
	bool ok;

	*table = (struct table) {};
	ok = parse_words(table, copy);
	free(copy);
	return ok;
}

static struct text keyed(const char *key, const char *value)
{
	return value[0] ? text(" %s %s", key, value) : text("%s", "");
}

char *table_format(const struct table *table)
{
	char options[2 * sizeof(struct text)], *line;
	unsigned int i, words = 0;
	size_t size;
	FILE *out;

	format(options, sizeof(options), "%s%s%s%s%s%s%s%s%s%s", keyed("scaling", table->scaling).s,
	       keyed("consistency", table->consistency).s, keyed("name", table->name).s,
	       keyed("uuid", table->uuid).s, table->assemble ? " assemble" : "",
	       table->paused ? " paused" : "", table->force ? " force" : "",
	       table->holes ? " holes" : "", table->host ? text(" host %llx", table->host).s : "",
	       table->others.s);
	for (i = 0; options[i]; i++)
		words += options[i] == ' ';

	out = must(open_memstream(&line, &size));
	fprintf(out, "%s %u %u %u%s %u", table->layout, table->chunk_size >> XS_SECTOR_SHIFT,
		table->sector_size, words, options, table->nr);
	for (i = 0; i < table->nr; i++)
		fprintf(out, " %s", table->devs[i] ? devno_text(table->devs[i]).s : "-");
	return must(fclose(out) ? NULL : line);
}

void table_describe(struct table *table, const struct xs_super *sb, u64 sectors)
{
	table->sectors = sectors;
	table->chunk_size = sb->chunk_size;
	table->sector_size = sb->sector_size;
	format(table->layout, sizeof(table->layout), "%s", sb->layout->name);
	format(table->scaling, sizeof(table->scaling), "%s", sb->scheme->name);
	format(table->consistency, sizeof(table->consistency), "%s",
	       consistency_name(sb->consistency));
	format(table->name, sizeof(table->name), "%s", sb->name);
	format(table->uuid, sizeof(table->uuid), "%s", uuid_text(sb->array_uuid).s);
}

int table_add(struct table *table, dev_t dev)
{
	unsigned int i;

	for (i = 0; i < table->nr && table->devs[i]; i++)
		;
	if (i == XS_MAX_DEVICES)
		return fail("an array holds at most %d devices: remove a spare or a failed one",
			    XS_MAX_DEVICES);
	table->devs[i] = dev;
	table->nr = max(table->nr, i + 1);
	return 0;
}
