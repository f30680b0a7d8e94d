/* SPDX-License-Identifier: GPL-2.0 */
/* Messages, questions and small helpers. */
#ifndef XSCTL_UTIL_H
#define XSCTL_UTIL_H

#include <stdlib.h>

#include "../../dm-xscale/format/superblock.h"

#define EXIT_USAGE	2
#define UUID_TEXT_SIZE	37

#define __printf(f, a)	__attribute__((__format__(__printf__, f, a)))
#define __noreturn	__attribute__((__noreturn__))

/* A string returned by value, which lasts until the end of the full expression. */
struct text {
	char s[256];
};

/*
 * Each prints one line, in which every byte that is not printable ASCII is
 * escaped: say() to standard output, and the others to standard error.
 */
__printf(1, 2) void say(const char *fmt, ...);
__printf(1, 2) void note(const char *fmt, ...);
#define fail(...)	({ note(__VA_ARGS__); EXIT_FAILURE; })

/* Succeeds if @yes is set, or the user agrees on a terminal. */
int confirm(bool yes, const char *question);

/* These exit if there is no memory. */
void *zalloc(size_t size);
void *zalloc_blocks(size_t size);	/* aligned for direct I/O */
void *must(void *allocated);

/* Formats into @buf, and cuts off what does not fit. */
__printf(3, 4) void format(char *buf, size_t size, const char *fmt, ...);
__printf(1, 2) struct text text(const char *fmt, ...);

struct text printable(const char *s);
struct text size_text(u64 bytes);
struct text duration_text(u64 seconds);
struct text date_text(u64 seconds);	/* since 1970 */
struct text uuid_text(const u8 *uuid);

static inline bool streq(const char *a, const char *b)
{
	return !strcmp(a, b);
}

static inline bool starts_with(const char *s, const char *prefix)
{
	return !strncmp(s, prefix, strlen(prefix));
}

static inline const char *plural(u64 n)
{
	return n == 1 ? "" : "s";
}

/* Seconds on a clock that never steps. */
double now(void);

#endif
