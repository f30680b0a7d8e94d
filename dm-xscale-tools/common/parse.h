/* SPDX-License-Identifier: GPL-2.0 */
/* Values as people type them. */
#ifndef XSCTL_PARSE_H
#define XSCTL_PARSE_H

#include <sys/types.h>

#include "util.h"

/* These print nothing, and return whether all of @s was understood. */
bool parse_u64(const char *s, u64 *value);
bool parse_devno(const char *s, dev_t *dev);

/* Bytes, or 64k, 64K, 64KB or 64KiB, all of which are 65536; up to P. */
bool parse_size(const char *s, u64 *bytes);

/* KiB/s, or a size with a unit and an optional "/s". */
bool parse_rate(const char *s, u32 *kib);

/* Cuts the next word off @rest.  At the end, returns an empty one. */
char *next_word(char **rest, const char *separators);

/* Some editors put one at the start of a file. */
char *skip_byte_order_mark(char *line);

/* Whether two words differ only in case, hyphens, underscores and spaces. */
bool same_word(const char *a, const char *b);

/* These list the choices, and return NULL, if there is no such thing. */
const struct xs_layout *parse_layout(const char *s);
const struct xs_scheme *parse_scheme(const struct xs_layout *layout, const char *s);

/* Checks that @layout can have @have + @add disks.  @have is 0 for a new array. */
int check_disk_count(const struct xs_layout *layout, unsigned int have, unsigned int add);

/* Checks that an array can be called @name. */
int check_name(const char *name);

/* Finds the likeliest meaning of a mistyped word.  Start with only @typed set. */
struct guess {
	const char *typed;
	const char *best;	/* NULL if no candidate is near */
	unsigned int distance;
};

void guess_consider(struct guess *guess, const char *candidate);

#endif
