// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "config.h"
#include "parse.h"

static char *trim(char *s)
{
	char *end = strchr(s, '\0');

	while (end > s && isspace((u8)end[-1]))
		*--end = '\0';
	while (isspace((u8)*s))
		s++;
	return s;
}

/* Returns what is wrong with the line, or NULL. */
static const char *take_line(struct config *config, char *line)
{
	char *value = strchr(line, '='), *field;

	if (strchr(line, '\r'))
		return "end each line with a line feed, not a carriage return alone";
	if (!*line || *line == '#')
		return NULL;
	if (!value)
		return "write KEY = VALUE";
	if (strstr(line, " #") || strstr(line, "\t#"))
		return "put a comment on a line of its own";
	*value = '\0';
	value = trim(value + 1);

	if (same_word(trim(line), "alert"))
		field = config->alert;
	else if (same_word(line, "metrics"))
		field = config->metrics;
	else
		return "the keys are 'alert' and 'metrics'";
	if ((*value && *value != '/') || strlen(value) >= PATH_MAX)
		return "give an absolute path, with no quotes";
	format(field, PATH_MAX, "%s", value);
	return NULL;
}

int config_read(struct config *config, const char *path)
{
	FILE *file = fopen(path ?: CONFIG_PATH, "re");
	unsigned int number = 0;
	char *line = NULL;
	ssize_t length;
	size_t size;
	int r = 0;

	memset(config, 0, sizeof(*config));
	if (!file && !path && errno == ENOENT)
		return 0;
	path = path ?: CONFIG_PATH;
	if (!file)
		return fail("cannot open %s: %s", path, strerror(errno));

	while ((length = getline(&line, &size, file)) >= 0) {
		const char *problem;

		if (memchr(line, '\0', length)) {
			r = fail("%s is UTF-16, or not text; save it as UTF-8", path);
			break;
		}
		problem = take_line(config, trim(number++ ? line : skip_byte_order_mark(line)));
		if (problem)
			r = fail("%s, line %u: %s", path, number, problem);
	}
	if (ferror(file))
		r = fail("cannot read %s: %s", path, strerror(errno));
	free(line);
	fclose(file);
	return r;
}
