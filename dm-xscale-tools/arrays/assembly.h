/* SPDX-License-Identifier: GPL-2.0 */
/* Chooses, from the disks at hand, the table that starts an array.  Writes nothing. */
#ifndef XSCTL_ASSEMBLY_H
#define XSCTL_ASSEMBLY_H

#include "rescue.h"

struct pool {
	unsigned int nr;
	struct disk *disks;
	bool scanned;		/* before, so what a scan skips has been told */
	unsigned int nr_copies;	/* the first so many disks have come with these maps */
	struct rescue *copies;
};

/* Adds rescued copies to an empty pool, which does not own them. */
int pool_add_copies(struct pool *pool, struct rescue *copies, unsigned int nr);

/* Reads the labels of the disks again, and drops those that have lost them. */
int pool_probe_again(struct pool *pool);

/* Adds the named disks, and notes each one that it skips for having no label. */
void pool_add_named(struct pool *pool, char **names);

/* Adds every labelled block device that nothing is stacked on. */
void pool_scan(struct pool *pool);

/* Takes a disk out, and keeps the order of the others. */
void pool_drop(struct pool *pool, unsigned int i);

void pool_free(struct pool *pool);

struct assembly_rules {
	bool degraded;
	bool readonly;
	bool force;
	bool yes;		/* ask nothing */
	bool fresh_copies;	/* the array has never run on the rescued copies */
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

/* What the array would make of disk number @i of the pool. */
struct xs_offer assembly_offer(const struct pool *pool, const u8 *array_uuid,
			       const struct assembly_rules *rules, unsigned int i);

/* How much of an array the pool has, from the least to the most. */
enum fitness {
	FITNESS_TOO_FEW,
	FITNESS_DEGRADED,	/* it can start, but without some members that were in sync */
	FITNESS_MEMBERS,	/* only spares, or disks that were being rebuilt, are missing */
	FITNESS_WHOLE,
};

/* Prints nothing. */
enum fitness assembly_fitness(const struct pool *pool, const u8 *array_uuid);

/* The newest superblock of that array, or with NULL of the commonest one; or NULL. */
const struct xs_super *pool_newest(const struct pool *pool, const u8 *array_uuid);

#endif
