// SPDX-License-Identifier: GPL-2.0
/* Running a scenario, and branching at its cut points. */

#include "faults.h"

struct world *world;
struct tally *tally;

static struct run {
	const struct scenario *scenario;
	u64 seed;
	u64 key;		/* differs between scenarios too */
	struct selection selection;
	u64 point;
} run;

static void enter(struct world *next)
{
	world = next;
	machine = next ? &next->machine : NULL;
}

static void name_case(u64 point)
{
	snprintf(case_name, sizeof(case_name), "%s:%llu:%llu", run.scenario->name, run.seed, point);
}

/* All disks alike, or each by itself. */
static enum fate fate_of(unsigned int disk, enum fate common)
{
	/* A disk that has only one superblock does not survive its being torn. */
	if (facts->one_label & BIT(disk))
		return one_in(2) ? FATE_DROP : FATE_KEEP;
	return common < NR_FATES ? common : below(NR_FATES);
}

static void switch_off(void)
{
	enum fate common = below(2 * NR_FATES);
	unsigned int i;

	machine_power_off();
	for (i = 0; i < facts->nr_disks; i++)
		disk_power_off(&world->disks[i], fate_of(i, common));
	model_crash(&world->model);
	world->fuse = 0;
}

void cut_power(void)
{
	note("the power fails");
	tally->cuts++;
	switch_off();
}

static void destroy(void)
{
	unsigned int i;

	machine_power_off();
	for (i = 0; i < facts->nr_disks; i++)
		disk_destroy(&world->disks[i]);
	model_destroy(&world->model);
}

static void run_branch(void *arg)
{
	enum fate common = below(2 * NR_FATES);
	struct world *trunk = arg;
	unsigned int i;

	for (i = 0; i < facts->nr_disks; i++)
		disk_image(&world->disks[i], &trunk->disks[i], fate_of(i, common));
	for (i = 0; i < facts->nr_disks; i++)
		memset(world->disks[i].extra_time, 0, sizeof(world->disks[i].extra_time));
	model_copy(&world->model, &trunk->model);
	model_crash(&world->model);
	note("the power fails at cut point %llu", run.point);
	(facts->aftermath ?: aftermath)();
	destroy();
}

static void branch(void)
{
	static struct world copy;
	struct world *trunk = world;

	enter(&copy);
	copy = (struct world){};
	*facts = trunk->known;
	name_case(run.point);
	scheduler_run(&copy.scheduler, mix(run.key + run.point), run_branch, trunk);
	tally->cases++;
	tally->cuts++;
	notes_clear();
	name_case(0);
	enter(trunk);
}

static bool selected(void)
{
	if (run.selection.only || !run.selection.thinning)
		return run.point == run.selection.only;
	return !(mix(run.key - run.point) % (run.selection.thinning * run.scenario->density));
}

static bool at_cut_point(void)
{
	allow_for_lost_members();
	if (world->cutting && run.scenario->density) {
		run.point++;
		tally->points++;
		if (selected())
			branch();
	}
	if (!world->fuse || --world->fuse)
		return true;
	cut_power();
	return false;
}

static void fire_cut_point(void *unused, u64 token)
{
	at_cut_point();
}

void cut_point(void)
{
	event_post(0, fire_cut_point, NULL, 0);
	task_sleep(1);
}

static void run_trunk(void *unused)
{
	choose_config(run.scenario, run.seed);
	create_array();
	run.scenario->script();
	destroy();
}

void scenario_run(const struct scenario *scenario, u64 seed, struct selection selection)
{
	static struct world trunk;
	const char *c;

	run = (struct run){ scenario, seed, mix(seed), selection };
	for (c = scenario->name; *c; c++)
		run.key = mix(run.key + *c);
	trunk = (struct world){};
	enter(&trunk);
	name_case(0);
	notes_clear();
	disk_hook = at_cut_point;
	disk_read_hook = allow_for_salvage;
	disk_overwrite_hook = check_overwrite;
	remap_slowness = 0;
	watching = !scenario->spares && !scenario->unwatched;
	scheduler_run(&trunk.scheduler, run.key, run_trunk, NULL);
	tally->runs++;
	disk_read_hook = NULL;
	disk_overwrite_hook = NULL;
	enter(NULL);
}
