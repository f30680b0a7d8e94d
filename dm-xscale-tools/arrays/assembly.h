/* SPDX-License-Identifier: GPL-2.0 */
/* Chooses, from the disks at hand, the table that starts an array.  Writes nothing. */
#ifndef XSCTL_ASSEMBLY_H
#define XSCTL_ASSEMBLY_H

#include "../devices/devices.h"

struct pool {
	unsigned int nr;
	struct disk *disks;
};

/* Adds the named disks, and notes each one that it skips for having no label. */
void pool_add_named(struct pool *pool, char **names);

/* Adds every labelled block device that nothing is stacked on. */
void pool_scan(struct pool *pool);

void pool_free(struct pool *pool);

struct assembly_rules {
	bool degraded;
	bool readonly;
	bool force;
	bool automatic;		/* nobody is there to decide */
	bool many;		/* the pool is expected to hold other arrays too */
};

enum decision {
	DECISION_START,
	DECISION_WAIT,		/* only if automatic: more disks may appear */
	DECISION_REFUSE,	/* reported */
};

/* Also says which disks are left out, and why. */
enum decision assembly_decide(const struct pool *pool, const u8 *array_uuid,
			      const struct assembly_rules *rules, struct table *table);

/* The newest superblock of that array, or with NULL of the commonest one; or NULL. */
const struct xs_super *pool_newest(const struct pool *pool, const u8 *array_uuid);

#endif
