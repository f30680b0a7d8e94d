// SPDX-License-Identifier: GPL-2.0
/*
 * After comments, a map has a status line, "POSITION STATUS [PASS]", and then a line
 * "POSITION SIZE STATUS" for each block.  Numbers are bytes, written as in C.
 */
#include <ctype.h>

#include "mapfile.h"
#include "parse.h"

#define BLANKS		" \t\r\n"
#define MOST_WORDS	3
#define MOST_BYTES	(U64_MAX >> 1)
#define LONGEST_LINE	(64 * SZ_1K)	/* a comment has ddrescue's command line */

struct reader {
	struct mapfile *map;
	size_t room;
	bool has_status;
};

static bool parse_number(const char *s, u64 *value)
{
	char *end;

	errno = 0;
	*value = strtoull(s, &end, 0);
	return isdigit((u8)*s) && !*end && !errno && *value <= MOST_BYTES;
}

static bool is_one_of(const char *word, const char *characters)
{
	return strlen(word) == 1 && strchr(characters, *word);
}

static void add_unread(struct reader *reader, u64 start, u64 end)
{
	struct xs_range sectors = { start / XS_SECTOR, DIV_ROUND_UP(end, XS_SECTOR) };
	struct mapfile *map = reader->map;

	if (start == end)
		return;
	if (map->nr && map->unread[map->nr - 1].end >= sectors.start) {
		map->unread[map->nr - 1].end = sectors.end;
		return;
	}
	if (map->nr == reader->room) {
		reader->room = 2 * reader->room + 1;
		map->unread = must(reallocarray(map->unread, reader->room, sizeof(sectors)));
	}
	map->unread[map->nr++] = sectors;
}

/* These return what is wrong with the line, or NULL. */
static const char *take_status(char **words, unsigned int nr)
{
	u64 number;

	if (nr < 2 || nr > 3 || !parse_number(words[0], &number) ||
	    !is_one_of(words[1], "?*/-FG+") || (nr == 3 && !parse_u64(words[2], &number)))
		return "expected ddrescue's status line, such as '0x0 + 1'";
	return NULL;
}

static const char *take_block(struct reader *reader, char **words, unsigned int nr)
{
	struct mapfile *map = reader->map;
	u64 start, size;

	if (nr != 3)
		return "expected a position, a size and a status, such as '0x0 0x200 +'";
	if (!parse_number(words[0], &start) || !parse_number(words[1], &size) ||
	    size > MOST_BYTES - start)
		return "the position or the size is not a number of bytes";
	if (!is_one_of(words[2], "?*/-+"))
		return "the status is none of ? * / - +";
	if (start < map->bytes)
		return "the block starts before the end of the one above";
	if (start > map->bytes && map->bytes)
		return "the block does not start at the end of the one above";

	add_unread(reader, map->bytes, streq(words[2], "+") ? start : start + size);
	map->bytes = start + size;
	return NULL;
}

static const char *take_line(struct reader *reader, char *rest)
{
	char *words[MOST_WORDS + 1];
	unsigned int nr;

	for (nr = 0; nr < ARRAY_SIZE(words); nr++) {
		words[nr] = next_word(&rest, BLANKS);
		if (!*words[nr] || *words[nr] == '#')
			break;
	}
	if (!nr)
		return NULL;
	if (reader->has_status)
		return take_block(reader, words, nr);
	reader->has_status = true;
	return take_status(words, nr);
}

/* Stops early in what is no text, since that may be a whole disk, named by mistake. */
static const char *read_line(FILE *file, char *line)
{
	size_t length = 0;
	int c;

	while ((c = getc(file)) != EOF && c != '\n') {
		if (!c || length == LONGEST_LINE)
			return "this is UTF-16, or not text";
		if (length && line[length - 1] == '\r' && c != '\r')
			return "it ends in a carriage return alone";
		line[length++] = c;
	}
	line[length] = '\0';
	return NULL;
}

int mapfile_read(struct mapfile *map, const char *path)
{
	struct reader reader = { .map = map };
	FILE *file = fopen(path, "re");
	const char *problem = NULL;
	unsigned long number = 0;
	char *line;
	int r = 0;

	*map = (struct mapfile){};
	if (!file)
		return fail("cannot open the map %s: %s", path, strerror(errno));
	line = zalloc(LONGEST_LINE + 1);
	while (!problem && !feof(file) && !ferror(file)) {
		number++;
		problem = read_line(file, line) ?:
			  take_line(&reader, number == 1 ? skip_byte_order_mark(line) : line);
	}

	if (ferror(file))
		r = fail("cannot read the map %s: %s", path, strerror(errno));
	else if (problem)
		r = fail("%s, line %lu: %s: give the map as ddrescue wrote it", path, number,
			 problem);
	else if (!map->bytes)
		r = fail("%s lists no blocks: give the map as ddrescue wrote it", path);
	free(line);
	fclose(file);
	return r;
}

void mapfile_free(struct mapfile *map)
{
	free(map->unread);
	*map = (struct mapfile){};
}

bool mapfile_is_unread(const struct mapfile *map, u64 sector)
{
	size_t i;

	for (i = 0; i < map->nr && map->unread[i].start <= sector; i++)
		if (sector < map->unread[i].end)
			return true;
	return sector >= map->bytes / XS_SECTOR;
}
