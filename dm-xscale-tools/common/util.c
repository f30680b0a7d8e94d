// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <time.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "util.h"

#define LINE_SIZE	1024

static void escape(char *out, size_t size, const char *s)
{
	size_t len = 0;

	for (; *s && len + sizeof("\\xff") <= size; s++) {
		if (*s >= ' ' && *s <= '~')
			out[len++] = *s;
		else
			len += sprintf(out + len, "\\x%02x", (u8)*s);
	}
	out[len] = '\0';
}

static __printf(3, 0) void print_line(FILE *out, const char *prefix, const char *fmt, va_list args)
{
	char raw[LINE_SIZE], line[4 * LINE_SIZE];

	vsnprintf(raw, sizeof(raw), fmt, args);
	escape(line, sizeof(line), raw);
	fprintf(out, "%s%s\n", prefix, line);
}

void say(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	print_line(stdout, "", fmt, args);
	va_end(args);
}

void note(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	print_line(stderr, "xscalectl: ", fmt, args);
	va_end(args);
}

int confirm(bool yes, const char *question)
{
	char answer[16];

	if (yes)
		return 0;
	if (!isatty(STDIN_FILENO))
		return fail("there is no terminal to ask on: add --yes to go ahead");

	fprintf(stderr, "%s [y/N] ", printable(question).s);
	if (fgets(answer, sizeof(answer), stdin)) {
		answer[strcspn(answer, "\r\n")] = '\0';
		if (!strcasecmp(answer, "y") || !strcasecmp(answer, "yes"))
			return 0;
	}
	return fail("cancelled; nothing was written");
}

void *must(void *allocated)
{
	if (!allocated)
		exit(fail("out of memory"));
	return allocated;
}

void *zalloc(size_t size)
{
	return must(calloc(1, size ?: 1));
}

void *zalloc_blocks(size_t size)
{
	size = round_up(size ?: 1, XS_BLOCK);
	return memset(must(aligned_alloc(XS_BLOCK, size)), 0, size);
}

void format(char *buf, size_t size, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(buf, size, fmt, args);
	va_end(args);
}

struct text text(const char *fmt, ...)
{
	struct text t;
	va_list args;

	va_start(args, fmt);
	vsnprintf(t.s, sizeof(t.s), fmt, args);
	va_end(args);
	return t;
}

struct text printable(const char *s)
{
	struct text t;

	escape(t.s, sizeof(t.s), s);
	return t;
}

struct text size_text(u64 bytes)
{
	static const char units[] = "KMGTPE";
	unsigned int i = 0;
	u64 unit = SZ_1K;

	if (bytes < unit)
		return text("%llu B", bytes);
	while (bytes / unit >= SZ_1K) {
		unit *= SZ_1K;
		i++;
	}
	return text("%.*f %ciB", !!(bytes % unit), (double)bytes / unit, units[i]);
}

struct text duration_text(u64 seconds)
{
	if (seconds < 60)
		return text("%llu s", seconds);
	if (seconds < 3600)
		return text("%llu min %llu s", seconds / 60, seconds % 60);
	return text("%llu h %llu min", seconds / 3600, seconds / 60 % 60);
}

struct text date_text(u64 seconds)
{
	time_t when = seconds;
	struct text date;
	struct tm tm;

	if (!gmtime_r(&when, &tm) || !strftime(date.s, sizeof(date.s), "%F %T UTC", &tm))
		return text("%llu", seconds);
	return date;
}

struct text uuid_text(const u8 *uuid)
{
	struct text t;

	uuid_unparse_lower(uuid, t.s);
	return t;
}

double now(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_MONOTONIC, &ts);
	return ts.tv_sec + ts.tv_nsec / 1e9;
}
