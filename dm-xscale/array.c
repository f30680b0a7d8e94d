// SPDX-License-Identifier: GPL-2.0
/* An array's memory. */

#include "array.h"

struct xs_array *xs_array_create(const struct xs_params *params, unsigned int nr_devices)
{
	struct xs_array *array = xs_alloc(sizeof(*array));
	struct xs_device *dev;

	if (!array)
		return NULL;
	array->devices = xs_alloc(nr_devices * sizeof(*array->devices));
	if (!array->devices) {
		xs_free(array);
		return NULL;
	}

	array->params = *params;
	array->nr_devices = nr_devices;
	array->max_slots = xs_layout_max_slots(params->layout, params->max_disks);
	array->chunk_shift = ilog2(params->chunk_size) - XS_SECTOR_SHIFT;
	array->members.failed = true;
	xs_for_each_device(array, dev) {
		dev->array = array;
		dev->index = dev - array->devices;
		dev->entry = -ENOENT;
	}

	mutex_init(&array->control);
	seqlock_init(&array->bad_lock);
	spin_lock_init(&array->members.fault_lock);
	mutex_init(&array->members.super_lock);
	mutex_init(&array->members.remap_lock);
	mutex_init(&array->lost.lock);
	xs_gate_init(&array->gate, array);
	xs_map_init(&array->map);
	spin_lock_init(&array->regions.lock);
	mutex_init(&array->journal.full_lock);
	mutex_init(&array->journal.checkpoint_lock);
	spin_lock_init(&array->journal.boundary_lock);
	init_waitqueue_head(&array->journal.wait);
	init_waitqueue_head(&array->queue.unlocked);
	mutex_init(&array->mend.lock);
	spin_lock_init(&array->background.scrub.lock);
	return array;
}

static int allocate_buffers(struct xs_array *array)
{
	struct xs_device *dev;

	xs_for_each_device(array, dev) {
		dev->super_buf = xs_alloc_blocks(XS_SUPER_SIZE);
		if (!dev->super_buf)
			return -ENOMEM;
	}
	array->members.guard = xs_alloc_blocks(2 * XS_BLOCK);
	array->members.probed = array->members.guard ? array->members.guard + XS_BLOCK : NULL;
	array->journal.block = xs_alloc_blocks(XS_BLOCK);
	return array->members.guard && array->journal.block ? 0 : -ENOMEM;
}

int xs_array_prepare(struct xs_array *array)
{
	int r = xs_conveyor_create_idle(array);

	/* The survey borrows the conveyor's memory, and finds the sizes of the rest. */
	r = r ?: xs_survey(array, false);
	r = r ?: xs_conveyor_create(array);
	r = r ?: allocate_buffers(array);
	r = r ?: xs_map_create(array);
	r = r ?: xs_regions_create(array);
	r = r ?: xs_mend_create(array);
	r = r ?: xs_queue_create(array);
	r = r ?: xs_background_create(array);
	if (!r && xs_super_check_disks(&array->sb) && !array->params.readonly)
		r = xs_checks_reserve(array);
	return r;
}

unsigned int xs_task_run(struct xs_array *array, enum xs_task task)
{
	switch (task) {
	case XS_TASK_HEALTH:
		return xs_health_review(array);
	case XS_TASK_LABELS:
		return xs_labels_run(array);
	default:
		return xs_background_run(array);
	}
}

void xs_array_destroy(struct xs_array *array)
{
	struct xs_device *dev;

	xs_lost_destroy(&array->lost);
	xs_checks_destroy(array);
	xs_background_destroy(array);
	xs_queue_destroy(array);
	xs_mend_destroy(array);
	xs_regions_destroy(array);
	xs_map_destroy(array);
	xs_free(array->journal.block);
	xs_free(array->members.guard);
	xs_for_each_device(array, dev) {
		xs_overlay_free(dev);
		xs_free(dev->super_buf);
	}
	xs_conveyor_destroy(array);
	xs_free(array->devices);
	xs_free(array);
}
