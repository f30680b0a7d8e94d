/* SPDX-License-Identifier: GPL-2.0 */
/* Getting the target into the kernel. */
#ifndef XSCTL_MODULE_H
#define XSCTL_MODULE_H

#include "../common/common.h"

/* Loads the module if need be, and checks that this tool can drive it. */
int module_require(void);

/* Turns modprobe's complaint into the cause and the next step. */
void module_explain(const char *complaint, const char *release, bool secure_boot);

/* Whether the loaded target has the options "host" and "holes". */
bool module_knows_hosts_and_holes(void);

#endif
