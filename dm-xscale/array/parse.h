/* SPDX-License-Identifier: GPL-2.0 */
/* The table line and the messages.  Both are untrusted; neither parser touches a device. */
#ifndef XS_PARSE_H
#define XS_PARSE_H

#include "array.h"
#include "control.h"

struct xs_table {
	struct xs_params params;	/* all but the length and the mode */
	bool paused;
	unsigned int nr_words;		/* devices and dashes */
	unsigned int nr_devices;
	char **words;
};

/* Both return NULL, or what is wrong. */
const char *xs_parse_table(unsigned int argc, char **argv, struct xs_table *table);

/* The last @command->nr_devs words name devices, for the caller to look up. */
const char *xs_parse_message(unsigned int argc, char **argv, struct xs_command *command);

static inline bool xs_is_missing(const char *word)
{
	return !strcmp(word, "-");
}

const char *xs_consistency_name(enum xs_consistency consistency);

#endif
