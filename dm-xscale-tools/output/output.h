/* SPDX-License-Identifier: GPL-2.0 */
/*
 * output/ turns arrays and plans into text, JSON, metrics and alerts.  It reads
 * no device, and changes no array.
 *
 * May call: planner devices common
 */
#ifndef XSCTL_OUTPUT_H
#define XSCTL_OUTPUT_H

#include "events.h"
#include "json.h"
#include "plan-report.h"
#include "progress.h"
#include "report.h"

#endif
