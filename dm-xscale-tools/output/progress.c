// SPDX-License-Identifier: GPL-2.0

#include "progress.h"

#define BAR_WIDTH	20
#define LINE_SECONDS	30	/* between plain lines */
#define RATE_SECONDS	20	/* over which the rate is averaged */

struct text progress_line(const struct array *array, double per_second, bool bar)
{
	double share = array_progress(array);
	struct text line = text("%s", array_work(array));
	char cells[BAR_WIDTH + 1] = "";

	if (bar) {
		memset(cells, '.', BAR_WIDTH);
		memset(cells, '#', share * BAR_WIDTH);
		line = text("%s [%s]", line.s, cells);
	}
	line = text("%s %.1f%%", line.s, (unsigned int)(share * 1000) / 10.0);
	if (array->paused)
		return text("%s, paused", line.s);
	if (per_second <= 0)
		return line;
	return text("%s, %s/s, %s left", line.s,
		    size_text(per_second * (array->capacity << XS_SECTOR_SHIFT)).s,
		    duration_text(min((1 - share) / per_second + 1, (double)U32_MAX)).s);
}

void meter_show(struct meter *meter, const struct array *array)
{
	double time = now(), share = array_progress(array), rate = 0;

	if (!streq(meter->action, array->action_word) || share < meter->share) {
		format(meter->action, sizeof(meter->action), "%s", array->action_word);
		meter->seconds = 0;
		meter->advance = 0;
		meter->printed = time - LINE_SECONDS;
	} else if (!array->paused) {
		double keep = RATE_SECONDS / (RATE_SECONDS + time - meter->time);

		meter->seconds = meter->seconds * keep + time - meter->time;
		meter->advance = meter->advance * keep + share - meter->share;
	}
	meter->time = time;
	meter->share = share;
	if (meter->seconds >= 1)
		rate = meter->advance / meter->seconds;

	if (meter->terminal) {
		printf("\r%s: %s\033[K", printable(array->name).s,
		       progress_line(array, rate, true).s);
		fflush(stdout);
	} else if (time - meter->printed >= LINE_SECONDS) {
		say("%s: %s", array->name, progress_line(array, rate, false).s);
		meter->printed = time;
	}
}

void meter_hide(const struct meter *meter)
{
	if (meter->terminal && meter->action[0]) {
		fputs("\r\033[K", stdout);
		fflush(stdout);
	}
}
