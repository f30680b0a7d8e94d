/* SPDX-License-Identifier: GPL-2.0 */
/* The monitor's configuration file. */
#ifndef XSCTL_CONFIG_H
#define XSCTL_CONFIG_H

#include "util.h"

#define CONFIG_PATH	"/etc/xscalectl.conf"

/* Absolute paths, or empty. */
struct config {
	char alert[PATH_MAX];
	char metrics[PATH_MAX];
};

/* Skips, and reports, each bad line.  With @path NULL, reads CONFIG_PATH if it exists. */
int config_read(struct config *config, const char *path);

#endif
