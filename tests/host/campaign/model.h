/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What each sector may hold, given what the array has acknowledged.  The model
 * knows nothing of the engine.  It covers the whole of a small array, and evenly
 * spaced islands of a large one; places number the sectors that it covers.
 */
#ifndef CAMPAIGN_MODEL_H
#define CAMPAIGN_MODEL_H

#include "../sim/machine.h"

#define MAX_OPEN_WRITES	512
#define FOR_GOOD	U32_MAX

/* A version is twice the number of the write that made it, plus one for zeros. */
struct sector {
	u32 now;		/* or 0 if it may be any of those open */
	u32 durable;
	u32 floor;		/* no version up to this one can come back */
	u32 doomed;		/* a read may fail while the version is below this */
	u32 unsure;		/* likewise, it may read as anything */
	u32 latest;		/* that a write has tried to give it */
	bool busy;		/* a client has I/O on it */
};

/* A write that may or may not outlive a crash. */
struct open_write {
	u32 version;
	u32 place;
	u32 sectors;
	bool ended;
	u32 acked;		/* the tick, or 0 */
};

struct model {
	struct sector *sectors;
	u32 nr_sectors;
	u32 usable;
	u32 island;		/* sectors */
	u64 stride;
	u32 version;		/* the latest, as for zeros */
	u32 recovered;		/* @version at the last writable assembly */
	u32 tick;
	unsigned int nr_open;
	struct open_write open[MAX_OPEN_WRITES];
};

void model_create(struct model *model, u32 sectors, u32 island, u64 stride);
void model_copy(struct model *copy, const struct model *model);
void model_destroy(struct model *model);

static inline u64 model_sector(const struct model *model, u32 place)
{
	return place / model->island * model->stride + place % model->island;
}

/* The array has that capacity, which must not be less than before. */
void model_expose(struct model *model, u64 sectors);

/* Begins a write, and fills @buf for it; NULL is for zeros.  Returns its version. */
u32 model_write(struct model *model, u32 place, u32 sectors, void *buf);
void model_written(struct model *model, u32 version, bool worked, bool fua);

/* A flush covers the writes that were acknowledged by the tick at which it began. */
void model_flushed(struct model *model, u32 tick);

void model_crash(struct model *model);

/* Fails the run unless @buf is allowed.  A sector that was in doubt must stay as found. */
void model_check(struct model *model, u32 place, u32 sectors, const void *buf);

bool model_may_fail(const struct model *model, u32 place);
/* Lets those sectors fail for as long as they have a version below @version. */
void model_doom(struct model *model, u32 place, u32 sectors, u32 version);
/* Whether a write after @version has been to any of them. */
bool model_written_since(const struct model *model, u32 place, u32 sectors, u32 version);

#endif
