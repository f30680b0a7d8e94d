// SPDX-License-Identifier: GPL-2.0
/* The clock and the report. */
#include <err.h>
#include <stdlib.h>
#include <time.h>

#include "../../../codes/xor.h"
#include "bench.h"

#define ROUNDS		21
#define ROUND_SECONDS	0.01

/* CPU time, so that other processes matter less. */
static double now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static double seconds_per_call(void (*function)(void *), void *context, unsigned int calls)
{
	unsigned int i;
	double start;

	function(context);
	start = now();
	for (i = 0; i < calls; i++)
		function(context);
	return (now() - start) / calls;
}

static int compare(const void *a, const void *b)
{
	const double *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static double median(double *values)
{
	qsort(values, ROUNDS, sizeof(*values), compare);
	return values[ROUNDS / 2];
}

void run_race(const struct race *race)
{
	unsigned int calls = 1 + ROUND_SECONDS / seconds_per_call(race->theirs, race->context, 3);
	double ours[ROUNDS], theirs[ROUNDS], ratios[ROUNDS], ratio;
	static const char *separator = "";
	unsigned int i;

	for (i = 0; i < ROUNDS; i++) {
		ours[i] = race->work / seconds_per_call(race->ours, race->context, calls);
		theirs[i] = race->work / seconds_per_call(race->theirs, race->context, calls);
		ratios[i] = ours[i] / theirs[i];
	}
	ratio = median(ratios);

	printf("%s\n    {\"name\": \"%s\", \"unit\": \"%s\", \"ours\": %.1f, ", separator,
	       race->name, race->unit, median(ours));
	printf("\"rival\": \"%s\", \"theirs\": %.1f, \"ratio\": %.2f, \"quartiles\": [%.2f, %.2f]",
	       race->rival, median(theirs), ratio, ratios[ROUNDS / 4], ratios[ROUNDS * 3 / 4]);
	if (race->goal)
		printf(", \"goal\": %.1f, \"met\": %s", race->goal,
		       ratio >= race->goal ? "true" : "false");
	putchar('}');
	separator = ",";

	fprintf(stderr, "%-42s %6.1f %-4s  %-14s %6.1f  %5.2fx", race->name, median(ours),
		race->unit, race->rival, median(theirs), ratio);
	if (race->goal)
		fprintf(stderr, "  goal %.1fx%s", race->goal, ratio >= race->goal ? "" : " missed");
	fputc('\n', stderr);
}

static const char *select_xor(const char *name)
{
	const struct xs_xor *const *xor;

	if (!name)
		return xs_codes_init();
	for (xor = xs_xor_variants; *xor; xor++)
		if (!strcmp((*xor)->name, name) && xs_xor_select(*xor))
			return name;
	errx(2, "this CPU runs no XOR variant called %s", name);
}

static const char *cpu_model(void)
{
	FILE *file = fopen("/proc/cpuinfo", "r");
	static char model[128] = "unknown";
	char line[256];

	if (!file)
		return model;
	while (fgets(line, sizeof(line), file))
		if (sscanf(line, "model name : %127[^\"\n]", model) == 1)
			break;
	fclose(file);
	return model;
}

int main(int argc, char **argv)
{
	printf("{\n  \"cpu\": \"%s\",\n  \"xor\": \"%s\",\n  \"results\": [", cpu_model(),
	       select_xor(argv[1]));
	race_codes();
	race_lookups();
	puts("\n  ]\n}");
	return 0;
}
