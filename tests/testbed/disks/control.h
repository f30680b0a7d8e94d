/* SPDX-License-Identifier: GPL-2.0 */
/* The commands by which a test handles the disks, and the power switch. */
#ifndef CONTROL_H
#define CONTROL_H

#include "disk.h"

/* Reads a number with an optional K, M, G or T, which are powers of 1024. */
bool parse_size(const char *text, uint64_t *value);

/* Obeys one line from the client @fd, and answers with one line. */
void control_command(int fd, char *line);

/* Call before each write and flush: it cuts the power when the time has come. */
void control_before_change(const struct disk *disk);

#endif
