/* SPDX-License-Identifier: GPL-2.0 */
#ifndef XS_SURVEY_H
#define XS_SURVEY_H

#include "array.h"

/* Reads the superblocks, takes the census, and checks the table against it. */
int xs_survey(struct xs_array *array, bool opening);
size_t xs_survey_bytes(unsigned int devices);

/* Logs each device that is left out, and why. */
void xs_report_left_out(struct xs_array *array);

#endif
