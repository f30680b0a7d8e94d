/* SPDX-License-Identifier: GPL-2.0 */
/* Timing our code beside a rival's. */
#ifndef XS_BENCH_H
#define XS_BENCH_H

#include "../../../codes/layout.h"

struct race {
	char name[64];
	const char *rival;
	const char *unit;
	double work;		/* units per second if a call took a second */
	double goal;		/* for our speed over the rival's; 0 for none */
	void (*ours)(void *context);
	void (*theirs)(void *context);
	void *context;
};

/* Times the two in alternating rounds, and reports the medians and the spread. */
void run_race(const struct race *race);

void race_codes(void);
void race_lookups(void);

#endif
