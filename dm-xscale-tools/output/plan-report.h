/* SPDX-License-Identifier: GPL-2.0 */
/* A growth's plan as text and as JSON. */
#ifndef XSCTL_PLAN_REPORT_H
#define XSCTL_PLAN_REPORT_H

#include "../planner/planner.h"

struct report_options {
	bool map;
	u64 speed;			/* bytes a second, of each disk */
};

struct json_object;

void growth_print(const struct growth *growth, const struct report_options *options);
void growth_to_json(const struct growth *growth, const struct report_options *options,
		    struct json_object *to);

#endif
