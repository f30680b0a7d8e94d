/* SPDX-License-Identifier: GPL-2.0 */
/* The target's table line.  Nothing here talks to the kernel. */
#ifndef XSCTL_TABLE_H
#define XSCTL_TABLE_H

#include <sys/types.h>

#include "../common/common.h"

#define TARGET_NAME	"xscale"
#define WORD_SIZE	32

struct table {
	u64 sectors;
	bool readonly;
	char layout[WORD_SIZE];
	u32 chunk_size;			/* bytes */
	u32 sector_size;

	/* An empty string leaves the option out. */
	char scaling[WORD_SIZE];
	char consistency[WORD_SIZE];
	char name[XS_NAME_SIZE];
	char uuid[UUID_TEXT_SIZE];
	bool assemble;
	bool paused;
	bool force;
	bool holes;
	u64 host;			/* or 0; the kernel keeps it, and does not show it */
	struct text others;		/* options of a later release, each word after a space */

	unsigned int nr;
	dev_t devs[XS_MAX_DEVICES];	/* 0 for a missing member */
};

/* Reads what follows the target's name.  Prints nothing. */
bool table_parse(struct table *table, const char *params);

/* The inverse.  The caller frees the result. */
char *table_format(const struct table *table);

/* Sets all that a superblock decides, which is all but the devices and the flags. */
void table_describe(struct table *table, const struct xs_super *sb, u64 sectors);

/* Puts @dev in the place of a missing member, or at the end. */
int table_add(struct table *table, dev_t dev);

const char *consistency_name(enum xs_consistency consistency);

#endif
