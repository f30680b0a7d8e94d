// SPDX-License-Identifier: GPL-2.0
/* An array's parts, their memory, and its tasks. */

#include "array.h"
#include "roster.h"
#include "survey.h"

struct xs_array *xs_array_create(const struct xs_params *params, unsigned int nr_devices)
{
	struct xs_array *array = xs_alloc(sizeof(*array));

	if (!array || xs_members_init(&array->members, params, nr_devices)) {
		xs_free(array);
		return NULL;
	}
	xs_maps_init(&array->maps, &array->members);
	xs_journal_init(&array->journal, &array->maps);
	xs_io_init(&array->io, &array->journal, &array->maps);
	xs_background_init(&array->background, &array->io);
	xs_checks_init(&array->checks, &array->io);
	return array;
}

int xs_array_prepare(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	int r = xs_pipeline_create_idle(&array->background.pipeline,
					xs_survey_bytes(members->nr_devices));

	/* The survey borrows the pipeline's memory, and finds the sizes of the rest. */
	r = r ?: xs_survey(array, false);
	r = r ?: xs_pipeline_create(&array->background.pipeline);
	r = r ?: xs_members_create(members);
	r = r ?: xs_journal_create(&array->journal);
	r = r ?: xs_map_create(&array->maps.written);
	r = r ?: xs_regions_create(&array->maps.regions);
	r = r ?: xs_mend_create(&array->io);
	r = r ?: xs_queue_create(&array->io);
	r = r ?: xs_scrub_create(&array->background.scrub);
	if (!r && xs_super_check_disks(&members->sb) && !members->params.readonly)
		r = xs_checks_reserve(&array->checks);
	return r;
}

/* Spares take over before a window, and the replacements that it makes whole after it. */
static unsigned int run_background(struct xs_array *array)
{
	unsigned int delay = XS_SWEEP_MS;

	mutex_lock(&array->members.control);
	if (xs_background_tidy(&array->background)) {
		xs_use_spares(array);
		delay = xs_background_step(&array->background);
	}
	if (array->background.rebuild.whole)
		xs_promote_replacements(array, array->background.rebuild.whole);
	array->background.rebuild.whole = 0;
	mutex_unlock(&array->members.control);
	return delay;
}

unsigned int xs_task_run(struct xs_array *array, enum xs_task task)
{
	switch (task) {
	case XS_TASK_HEALTH:
		return xs_health_review(&array->members);
	case XS_TASK_LABELS:
		return xs_labels_run(&array->members);
	default:
		return run_background(array);
	}
}

void xs_array_destroy(struct xs_array *array)
{
	xs_lost_destroy(&array->maps.lost);
	xs_checks_destroy(&array->checks);
	xs_scrub_destroy(&array->background.scrub);
	xs_queue_destroy(&array->io);
	xs_mend_destroy(&array->io);
	xs_regions_destroy(&array->maps.regions);
	xs_map_destroy(&array->maps.written);
	xs_journal_destroy(&array->journal);
	xs_pipeline_destroy(&array->background.pipeline);
	xs_members_destroy(&array->members);
	xs_free(array);
}
