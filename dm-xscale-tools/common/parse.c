// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <sys/sysmacros.h>

#include "parse.h"

#define MAX_GUESSED	32

/* Returns what follows the digits, or NULL. */
static const char *scan_u64(const char *s, u64 *value)
{
	char *end;

	if (!isdigit((u8)*s))
		return NULL;
	errno = 0;
	*value = strtoull(s, &end, 10);
	return errno ? NULL : end;
}

bool parse_u64(const char *s, u64 *value)
{
	s = scan_u64(s, value);
	return s && !*s;
}

bool parse_devno(const char *s, dev_t *dev)
{
	u64 maj, min;

	s = scan_u64(s, &maj);
	if (!s || *s != ':' || !parse_u64(s + 1, &min) || maj >= BIT(12) || min >= BIT(20))
		return false;
	*dev = makedev(maj, min);
	return true;
}

bool parse_size(const char *s, u64 *bytes)
{
	static const char units[] = "kmgtp";
	const char *unit;
	unsigned int shift;

	s = scan_u64(s, bytes);
	if (!s)
		return false;
	if (!*s || !strcasecmp(s, "b"))
		return true;

	s += *s == ' ';
	unit = *s ? strchr(units, tolower((u8)*s)) : NULL;
	if (!unit || (s[1] && strcasecmp(s + 1, "b") && strcasecmp(s + 1, "ib")))
		return false;
	shift = 10 * (unit - units + 1);
	if (*bytes > U64_MAX >> shift)
		return false;
	*bytes <<= shift;
	return true;
}

bool parse_rate(const char *s, u32 *kib)
{
	struct text size = text("%s", s);
	char *slash = strchr(size.s, '/');
	u64 value;

	if (!parse_u64(s, &value)) {
		if (slash && !strcasecmp(slash, "/s"))
			*slash = '\0';
		if (parse_u64(size.s, &value) || !parse_size(size.s, &value) || value % SZ_1K)
			return false;
		value /= SZ_1K;
	}
	*kib = value;
	return value <= U32_MAX;
}

char *skip_byte_order_mark(char *line)
{
	static const char mark[] = "\xef\xbb\xbf";

	return starts_with(line, mark) ? line + strlen(mark) : line;
}

bool same_word(const char *a, const char *b)
{
	for (;; a++, b++) {
		a += strspn(a, "-_ ");
		b += strspn(b, "-_ ");
		if (tolower((u8)*a) != tolower((u8)*b))
			return false;
		if (!*a)
			return true;
	}
}

static void list_add(struct text *list, const char *word)
{
	*list = text("%s%s%s", list->s, list->s[0] ? ", " : "", word);
}

const struct xs_layout *parse_layout(const char *s)
{
	const struct xs_layout *layout;
	struct text choices = {};

	for (layout = xs_layouts; layout->name; layout++) {
		if (same_word(s, layout->name))
			return layout;
		list_add(&choices, layout->name);
	}
	note("there is no layout '%s': choose from %s", s, choices.s);
	return NULL;
}

const struct xs_scheme *parse_scheme(const struct xs_layout *layout, const char *s)
{
	const struct xs_scheme *const *scheme;
	struct text choices = {};

	for (scheme = layout->schemes; *scheme; scheme++) {
		if (same_word(s, (*scheme)->name))
			return *scheme;
		list_add(&choices, (*scheme)->name);
	}
	note("%s has no scaling '%s': choose from %s", layout->name, s, choices.s);
	return NULL;
}

/* The nearest count from @disks on, in @direction, that fits and exceeds @floor; or 0. */
static unsigned int next_fit(const struct xs_layout *layout, unsigned int disks, int direction,
			     unsigned int floor)
{
	for (; disks > floor && disks <= layout->max_disks; disks += direction)
		if (xs_layout_fits(layout, disks))
			return disks;
	return 0;
}

static struct text count_choice(unsigned int have, unsigned int disks)
{
	return have ? text("%u (for %u)", disks - have, disks) : text("%u", disks);
}

int check_disk_count(const struct xs_layout *layout, unsigned int have, unsigned int add)
{
	const char *verb = have ? "add" : "use";
	unsigned int disks = have + add, low, high;
	struct text count, choices;

	if (xs_layout_fits(layout, disks))
		return 0;

	count = have ? text("%u + %u is %u", have, add, disks) :
		       text("%u %s given", disks, disks == 1 ? "was" : "were");
	if (have >= layout->max_disks)
		return fail("%s takes at most %u disks, and the array has them all",
			    layout->name, layout->max_disks);
	if (disks > layout->max_disks)
		return fail("%s takes at most %u disks, and %s: %s at most %u", layout->name,
			    layout->max_disks, count.s, verb, layout->max_disks - have);
	if (disks < layout->min_disks)
		return fail("%s takes %u to %u disks, and %s: name %u more", layout->name,
			    layout->min_disks, layout->max_disks, count.s,
			    layout->min_disks - disks);

	high = next_fit(layout, disks, 1, have);
	low = next_fit(layout, disks, -1, have);
	if (!low) {
		low = high;
		high = next_fit(layout, low + 1, 1, have);
	}
	choices = count_choice(have, low);
	if (high)
		choices = text("%s or %s", choices.s, count_choice(have, high).s);
	return fail("%s needs a prime number of disks, and %s: %s %s", layout->name, count.s, verb,
		    choices.s);
}

int check_name(const char *name)
{
	if (streq(name, "control"))
		return fail("/dev/mapper/control belongs to device-mapper: choose another name");
	if (starts_with(name, "/dev/"))
		return fail("'%s' is a path: give the array's name first, such as 'tank'", name);
	if (!xs_name_valid(name))
		return fail("'%s' cannot name an array: use 1 to %d of %s", name, XS_NAME_SIZE - 1,
			    "A-Z a-z 0-9 _ . + -, and start with none of . + -");
	return 0;
}

/* Insertions, deletions, changes and swaps of neighbours. */
static unsigned int edit_distance(const char *a, const char *b)
{
	unsigned int n = strnlen(a, MAX_GUESSED), m = strnlen(b, MAX_GUESSED);
	unsigned int d[MAX_GUESSED + 1][MAX_GUESSED + 1];
	unsigned int i, j;

	for (i = 0; i <= n; i++) {
		for (j = 0; j <= m; j++) {
			unsigned int best = i + j;

			if (i && j) {
				best = min(d[i - 1][j], d[i][j - 1]) + 1;
				best = min(best, d[i - 1][j - 1] +
						 (tolower((u8)a[i - 1]) != tolower((u8)b[j - 1])));
			}
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				best = min(best, d[i - 2][j - 2] + 1);
			d[i][j] = best;
		}
	}
	return d[n][m];
}

void guess_consider(struct guess *guess, const char *candidate)
{
	unsigned int distance = edit_distance(guess->typed, candidate);
	size_t len = strlen(guess->typed);

	if (len >= 3 && starts_with(candidate, guess->typed))
		distance = min(distance, 1U);
	if (distance > (len > 4 ? 2 : 1) || (guess->best && distance >= guess->distance))
		return;
	guess->best = candidate;
	guess->distance = distance;
}

char *next_word(char **rest, const char *separators)
{
	char *word = *rest + strspn(*rest, separators);

	*rest = word + strcspn(word, separators);
	if (**rest)
		*(*rest)++ = '\0';
	return word;
}
