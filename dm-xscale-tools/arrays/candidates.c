// SPDX-License-Identifier: GPL-2.0

#include <uuid/uuid.h>

#include "candidates.h"
#include "live.h"

static struct candidate *find_or_add(struct candidates *all, const u8 *uuid, const char *name)
{
	struct candidate *new;
	unsigned int i;

	for (i = 0; i < all->nr; i++)
		if (!uuid_compare(all->list[i].uuid, uuid))
			return &all->list[i];
	all->list = must(reallocarray(all->list, all->nr + 1, sizeof(*new)));
	new = &all->list[all->nr++];
	*new = (struct candidate){ .name = text("%s", name) };
	uuid_copy(new->uuid, uuid);
	return new;
}

int candidates_add_running(struct candidates *all)
{
	struct array *arrays;
	unsigned int i, nr;
	int r = live_list(&arrays, &nr);
	uuid_t uuid;

	for (i = 0; i < nr; i++)
		if (!arrays[i].copy && !uuid_parse(arrays[i].uuid, uuid))
			find_or_add(all, uuid, arrays[i].name)->running = true;
	free(arrays);
	return r;
}

void candidates_add_pool(struct candidates *all, const struct pool *pool)
{
	unsigned int i;

	for (i = 0; i < pool->nr; i++) {
		const struct xs_super *sb = pool->disks[i].sb;

		find_or_add(all, sb->array_uuid, sb->name)->created = sb->created;
	}
	for (i = 0; i < all->nr; i++)
		if (!all->list[i].taken)
			all->list[i].fitness = assembly_fitness(pool, all->list[i].uuid);
}

static bool goes_before(const struct candidate *a, const struct candidate *b)
{
	if (a->running != b->running)
		return a->running;
	if (a->fitness != b->fitness)
		return a->fitness > b->fitness;
	return a->created < b->created;
}

struct candidate *candidates_next(struct candidates *all)
{
	struct candidate *next = NULL;
	unsigned int i;

	for (i = 0; i < all->nr; i++)
		if (!all->list[i].taken && (!next || goes_before(&all->list[i], next)))
			next = &all->list[i];
	if (next)
		next->taken = true;
	return next;
}

bool candidate_has_rival(const struct candidates *all, const struct candidate *candidate,
			 enum fitness least)
{
	const struct candidate *other;

	for (other = all->list; other < all->list + all->nr; other++)
		if (other != candidate && streq(other->name.s, candidate->name.s) &&
		    (other->running || other->fitness >= least))
			return true;
	return false;
}
