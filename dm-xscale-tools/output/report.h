/* SPDX-License-Identifier: GPL-2.0 */
/* The forms of "xscalectl status".  Documentation/reference/scripting.rst fixes the last two. */
#ifndef XSCTL_REPORT_H
#define XSCTL_REPORT_H

#include "../devices/devices.h"

void report_text(const struct array *arrays, unsigned int nr);

/* For the end of a command: a line each on lost data, missing spares and the next step. */
void report_troubles(const struct array *array);

/* With @single, the one array is the document, and not an element of "arrays". */
void report_json(const struct array *arrays, unsigned int nr, bool single);

void report_metrics(FILE *out, const struct array *arrays, unsigned int nr);

#endif
