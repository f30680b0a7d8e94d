// SPDX-License-Identifier: GPL-2.0
/*
 * dm-xscale: a RAID target that takes new disks online, and moves the least data.
 *
 * This file has a table's life.  A new table is built while the old one runs, so
 * the constructor only looks; the array is opened at resume and closed at suspend.
 */

#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "target.h"

#define MAX_ZERO_SECTORS	(round_down(UINT_MAX, XS_MAX_CHUNK) >> SECTOR_SHIFT)

static LIST_HEAD(contexts);
static DEFINE_MUTEX(contexts_lock);
static struct workqueue_struct *reaper_wq;

static void run_worker(struct work_struct *work)
{
	unsigned int flags = memalloc_noio_save();

	xs_worker_run(container_of(work, struct xs_runner, work)->subject);
	memalloc_noio_restore(flags);
}

void xs_wake_worker(struct xs_worker *worker)
{
	struct xs_context *context = xs_context_of(worker->io->members);

	queue_work(context->io_wq, &context->works[worker->index].work);
}

static void run_diverter(struct work_struct *work)
{
	unsigned int flags = memalloc_noio_save();

	xs_diverter_run(container_of(work, struct xs_runner, work)->subject);
	memalloc_noio_restore(flags);
}

void xs_wake_diverter(struct xs_diverter *diverter)
{
	struct xs_context *context = xs_context_of(diverter->checks->members);

	context->diversions[diverter->index].subject = diverter;
	queue_work(context->io_wq, &context->diversions[diverter->index].work);
}

static void run_task(struct work_struct *work)
{
	struct xs_task_work *task = container_of(work, struct xs_task_work, work.work);
	struct xs_context *context = task->context;
	unsigned int flags, delay;

	if (!READ_ONCE(context->running))
		return;

	flags = memalloc_noio_save();
	delay = xs_task_run(context->array, task - context->tasks);
	memalloc_noio_restore(flags);
	queue_delayed_work(context->task_wq, &task->work, msecs_to_jiffies(delay));
}

static void cancel_tasks(struct xs_context *context)
{
	unsigned int i;

	for (i = 0; i < XS_NR_TASKS; i++)
		cancel_delayed_work_sync(&context->tasks[i].work);
}

void xs_wake_task(struct xs_members *members, enum xs_task task)
{
	struct xs_context *context = xs_context_of(members);

	if (READ_ONCE(context->running))
		mod_delayed_work(context->task_wq, &context->tasks[task].work, 0);
}

static void raise_event(struct work_struct *work)
{
	dm_table_event(container_of(work, struct xs_context, event)->ti->table);
}

void xs_raise_event(struct xs_members *members)
{
	/* An event allocates, so it must not hold up I/O. */
	schedule_work(&xs_context_of(members)->event);
}

static void free_context(struct xs_context *context)
{
	unsigned int i;

	xs_disk_set_exit(&context->disk_set);
	mutex_lock(&contexts_lock);
	list_del(&context->list);
	mutex_unlock(&contexts_lock);

	if (context->array)
		xs_array_destroy(context->array);
	for (i = 0; i < context->nr_disks; i++)
		xs_disk_exit(&context->disks[i]);
	kvfree(context);
}

static void reap(struct work_struct *work)
{
	free_context(container_of(work, struct xs_context, reaper));
	module_put(THIS_MODULE);
}

/* A device that hangs keeps the memory that its bios point to, but not the table. */
static void destroy(struct xs_context *context)
{
	struct dm_target *ti = context->ti;
	unsigned int i;
	bool idle;

	cancel_tasks(context);
	if (context->task_wq)
		destroy_workqueue(context->task_wq);
	if (context->io_wq)
		destroy_workqueue(context->io_wq);
	flush_work(&context->event);
	bioset_exit(&context->clones);
	idle = xs_disk_set_drain(&context->disk_set, HZ);

	mutex_lock(&contexts_lock);
	context->ti = NULL;
	mutex_unlock(&contexts_lock);
	for (i = 0; i < context->nr_disks; i++)
		dm_put_device(ti, context->disks[i].dev);

	if (idle) {
		free_context(context);
	} else {
		__module_get(THIS_MODULE);
		INIT_WORK(&context->reaper, reap);
		queue_work(reaper_wq, &context->reaper);
	}
}

static bool has_disk(const struct xs_context *context, const struct block_device *bdev)
{
	unsigned int i;

	for (i = 0; i < context->nr_disks; i++)
		if (context->disks[i].dev->bdev == bdev)
			return true;
	return false;
}

/* Whether any table, even one that is gone, has abandoned bios with a device. */
static bool has_abandoned(const struct block_device *bdev)
{
	const struct xs_context *other;
	bool found = false;
	unsigned int i;

	mutex_lock(&contexts_lock);
	list_for_each_entry(other, &contexts, list) {
		for (i = 0; READ_ONCE(other->resumed) && i < other->nr_disks; i++) {
			struct xs_device *dev = other->disks[i].device;

			found |= other->disks[i].bdev == bdev && !xs_working(dev) &&
				 atomic_read(&dev->health.in_flight);
		}
	}
	mutex_unlock(&contexts_lock);
	return found;
}

/* Such a device must not be used again: a read would hang, and a write be overtaken. */
static bool still_hangs(const struct block_device *bdev)
{
	unsigned int waited;

	for (waited = 0; has_abandoned(bdev); waited += XS_IDLE_POLL_MS) {
		if (waited >= XS_IDLE_WAIT_MS)
			return true;
		xs_sleep_ms(XS_IDLE_POLL_MS);
	}
	return false;
}

/* Device-mapper lets any number of tables share a device. */
static const char *check_unclaimed(const struct xs_context *context, struct block_device *bdev)
{
	struct mapped_device *md = dm_table_get_md(context->ti->table);
	const struct xs_context *other;

	lockdep_assert_held(&contexts_lock);
	if (has_disk(context, bdev))
		return "A device is named twice";
	list_for_each_entry(other, &contexts, list)
		if (other->ti && dm_table_get_md(other->ti->table) != md && has_disk(other, bdev))
			return "A device is in use by another array; stop that one first";
	return NULL;
}

static int add_disk_to_table(struct xs_context *context, const char *path)
{
	struct xs_device *dev = &context->array->members.devices[context->nr_disks];
	struct xs_disk *disk = &context->disks[context->nr_disks];
	struct dm_target *ti = context->ti;
	const char *error;
	int r;

	r = dm_get_device(ti, path, dm_table_get_mode(ti->table), &disk->dev);
	if (r) {
		ti->error = r == -EBUSY ? "A device is mounted or in use" : "Cannot open a device";
		return r;
	}

	dev->handle = disk;
	dev->bytes = bdev_nr_bytes(disk->dev->bdev);
	dev->sector_size = bdev_logical_block_size(disk->dev->bdev);
	snprintf(dev->name, sizeof(dev->name), "%pg", disk->dev->bdev);

	mutex_lock(&contexts_lock);
	error = check_unclaimed(context, disk->dev->bdev);
	context->nr_disks++;
	mutex_unlock(&contexts_lock);

	if (dev->sector_size > XS_BLOCK)
		error = "A device has larger sectors than the array";
	if (bdev_is_zoned(disk->dev->bdev))
		error = "A zoned device cannot be a member";
	if (!error && still_hangs(disk->dev->bdev))
		error = "A device still hangs; reset or unplug it first";
	if (error) {
		ti->error = (char *)error;
		return -EINVAL;
	}
	return xs_disk_init(disk, &context->disk_set, dev, disk->dev->bdev);
}

static int get_disks(struct xs_context *context, const struct xs_table *table)
{
	unsigned int i;
	int r;

	context->nr_words = table->nr_words;
	for (i = 0; i < table->nr_words; i++) {
		context->words[i] = xs_is_missing(table->words[i]) ? -1 : context->nr_disks;
		r = context->words[i] < 0 ? 0 : add_disk_to_table(context, table->words[i]);
		if (r)
			return xs_refuse(&context->array->members, r,
					 "cannot use device %u of the table", i + 1);
	}
	return 0;
}

static int start_queues(struct xs_context *context)
{
	const char *name = dm_table_device_name(context->ti->table);
	unsigned int i;

	for (i = 0; i < XS_WORKERS; i++) {
		INIT_WORK(&context->works[i].work, run_worker);
		context->works[i].subject = &context->array->io.queue.workers[i];
	}
	for (i = 0; i < XS_DIVERTERS; i++)
		INIT_WORK(&context->diversions[i].work, run_diverter);

	/* A worker waits only for others that are running, so one rescuer is enough. */
	context->io_wq = alloc_workqueue("xscale-io/%s", WQ_MEM_RECLAIM | WQ_UNBOUND, 0, name);
	/* A growth must not run on behind the back of a hibernation image. */
	context->task_wq = alloc_workqueue("xscale/%s", WQ_MEM_RECLAIM | WQ_UNBOUND | WQ_FREEZABLE,
					   0, name);
	return context->io_wq && context->task_wq ? xs_disk_set_init(&context->disk_set, name) :
						    -ENOMEM;
}

/*
 * Whoever uses the device must never be moved to another array for want of a UUID,
 * nor to members that fell behind.  So a table learns both from the one before.
 */
static void inherit(struct xs_context *context, struct xs_params *params)
{
	const struct xs_params *before;
	const struct xs_context *other;

	mutex_lock(&contexts_lock);
	list_for_each_entry(other, &contexts, list) {
		if (other == context || !other->ti || !READ_ONCE(other->resumed) ||
		    dm_table_get_md(other->ti->table) != dm_table_get_md(context->ti->table))
			continue;
		before = &other->array->members.params;
		params->host = params->host ?: before->host;
		if (!params->has_uuid) {
			memcpy(params->uuid, other->uuid, XS_UUID_SIZE);
			params->has_uuid = true;
			params->assemble_only = true;
		}
		if (memcmp(params->uuid, other->uuid, XS_UUID_SIZE))
			continue;
		params->least_events = max(params->least_events, READ_ONCE(before->least_events));
		params->holes |= before->holes;
	}
	mutex_unlock(&contexts_lock);
}

static int build(struct xs_context *context, struct xs_table *table)
{
	struct dm_target *ti = context->ti;
	int r;

	if (dm_copy_name_and_uuid(dm_table_get_md(ti->table), context->label, NULL))
		strscpy(context->label, dm_table_device_name(ti->table), sizeof(context->label));
	if (!table->params.name[0] && xs_name_valid(context->label))
		strscpy(table->params.name, context->label, sizeof(table->params.name));
	inherit(context, &table->params);
	table->params.sectors = ti->len;
#ifdef BLK_OPEN_WRITE
	table->params.readonly = !(dm_table_get_mode(ti->table) & BLK_OPEN_WRITE);
#else
	table->params.readonly = !(dm_table_get_mode(ti->table) & FMODE_WRITE);
#endif

	ti->error = "Out of memory";
	context->array = xs_array_create(&table->params, table->nr_devices);
	if (!context->array)
		return -ENOMEM;
	context->array->members.label = context->label;
	context->array->members.owner = context;
	context->array->background.paused = table->paused;

	r = get_disks(context, table) ?: xs_clones_create(context) ?: start_queues(context);
	if (r)
		return r;

	r = xs_array_prepare(context->array);
	memcpy(context->uuid, context->array->members.sb.array_uuid, XS_UUID_SIZE);
	if (r && r != -ENOMEM)
		ti->error = "The table does not fit the devices";
	return r;
}

static int xs_target_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct xs_context *context;
	struct xs_table table;
	unsigned int i;
	int r;

	ti->error = (char *)xs_parse_table(argc, argv, &table);
	if (ti->error)
		return -EINVAL;
	if (!IS_ALIGNED(ti->len, table.params.sector_size >> SECTOR_SHIFT)) {
		ti->error = "The length must be a multiple of the sector size";
		return -EINVAL;
	}

	context = kvzalloc(sizeof(*context), GFP_KERNEL);
	if (!context) {
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	context->ti = ti;
	init_rwsem(&context->life);
	for (i = 0; i < XS_NR_TASKS; i++) {
		context->tasks[i].context = context;
		INIT_DELAYED_WORK(&context->tasks[i].work, run_task);
	}
	INIT_WORK(&context->event, raise_event);
	mutex_lock(&contexts_lock);
	list_add(&context->list, &contexts);
	mutex_unlock(&contexts_lock);

	r = build(context, &table);
	if (r) {
		destroy(context);
		return r;
	}

	ti->private = context;
	ti->per_io_data_size = xs_per_bio_size();
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	ti->num_write_zeroes_bios = 1;
	return 0;
}

static void xs_target_dtr(struct dm_target *ti)
{
	destroy(ti->private);
}

static int xs_target_preresume(struct dm_target *ti)
{
	struct xs_context *context = ti->private;
	unsigned int i, flags = memalloc_noio_save();
	int r;

	for (i = 0; i < context->nr_disks; i++)
		context->disks[i].device->hangs = still_hangs(context->disks[i].bdev);
	inherit(context, &context->array->members.params);
	down_write(&context->life);
	r = xs_array_open(context->array);
	WRITE_ONCE(context->resumed, true);
	up_write(&context->life);
	memalloc_noio_restore(flags);

	/* If the device stayed suspended its users would hang; let their I/O fail. */
	return disk_openers(dm_disk(dm_table_get_md(ti->table))) ? 0 : r;
}

/* Device-mapper withholds write-zeroes unless every device has it, but none reaches them. */
static void offer_write_zeroes(struct dm_target *ti)
{
	struct request_queue *queue = dm_disk(dm_table_get_md(ti->table))->queue;
#ifdef BLK_FEAT_WRITE_CACHE
	struct queue_limits limits = queue_limits_start_update(queue);

	limits.max_write_zeroes_sectors = MAX_ZERO_SECTORS;
	queue_limits_commit_update(queue, &limits);
#else
	blk_queue_max_write_zeroes_sectors(queue, MAX_ZERO_SECTORS);
#endif
}

static void xs_target_resume(struct dm_target *ti)
{
	struct xs_context *context = ti->private;
	unsigned int i;

	offer_write_zeroes(ti);
	WRITE_ONCE(context->running, context->array->open);
	for (i = 0; i < XS_NR_TASKS; i++)
		xs_wake_task(&context->array->members, i);
}

/*
 * Background work goes on until now, since requests may be waiting for its window.  This
 * may meet a device that hangs, so it leaves the way open for the message that fails it.  In a
 * removal there is no name left to send that to.
 */
static void xs_target_postsuspend(struct dm_target *ti)
{
	struct xs_context *context = ti->private;
	unsigned int flags = memalloc_noio_save();

	WRITE_ONCE(context->running, false);
	/* A worker may yet wake another, for a request that a third has served since. */
	drain_workqueue(context->io_wq);
	cancel_tasks(context);
	xs_array_close(context->array);
	memalloc_noio_restore(flags);
}

static int xs_target_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn,
				     void *data)
{
	struct xs_context *context = ti->private;
	unsigned int i;
	int r = 0;

	for (i = 0; !r && i < context->nr_disks; i++) {
		u64 bytes = min(context->array->members.devices[i].bytes,
				xs_super_member_bytes(&context->array->members.sb));

		r = fn(ti, context->disks[i].dev, 0, round_down(bytes, XS_BLOCK) >> SECTOR_SHIFT,
		       data);
	}
	return r;
}

static void xs_target_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	const struct xs_array *array = ((struct xs_context *)ti->private)->array;
	const struct xs_super *sb = &array->members.sb;
	const struct xs_shape *shape = &array->members.geo.gen[sb->generations - 1].shape;

	limits->logical_block_size = sb->sector_size;
	limits->physical_block_size = XS_BLOCK;
	limits->alignment_offset = 0;
	limits->io_min = sb->chunk_size;
	limits->io_opt = (shape->slots - shape->parities) * sb->chunk_size;
	/* Read-ahead follows this, and no write is that long; so make do with a row. */
	if (limits->io_opt > XS_DEFAULT_ARENA)
		limits->io_opt = min_t(u32, shape->slots - shape->parities, shape->disks) *
				 sb->chunk_size;

	/* Discards and zeroing end at the written map, whatever the members can do. */
	limits->discard_granularity = sb->chunk_size;
	limits->discard_alignment = 0;
	limits->max_discard_sectors = MAX_ZERO_SECTORS;
	limits->max_hw_discard_sectors = MAX_ZERO_SECTORS;
	limits->max_write_zeroes_sectors = MAX_ZERO_SECTORS;
}

static struct target_type xs_target_type = {
	.name = "xscale",
	.version = { 1, 1, 0 },
	.features = DM_TARGET_SINGLETON,
	.module = THIS_MODULE,
	.ctr = xs_target_ctr,
	.dtr = xs_target_dtr,
	.map = xs_target_map,
	.end_io = xs_target_end_io,
	.preresume = xs_target_preresume,
	.resume = xs_target_resume,
	.postsuspend = xs_target_postsuspend,
	.status = xs_target_status,
	.message = xs_target_message,
	.iterate_devices = xs_target_iterate_devices,
	.io_hints = xs_target_io_hints,
};

static int __init dm_xscale_init(void)
{
	int r;

	reaper_wq = alloc_workqueue("xscale-reaper", WQ_UNBOUND, 0);
	if (!reaper_wq)
		return -ENOMEM;
	DMINFO("using %s routines", xs_codes_init());
	r = dm_register_target(&xs_target_type);
	if (r)
		destroy_workqueue(reaper_wq);
	return r;
}

static void __exit dm_xscale_exit(void)
{
	dm_unregister_target(&xs_target_type);
	destroy_workqueue(reaper_wq);
}

module_init(dm_xscale_init);
module_exit(dm_xscale_exit);

MODULE_DESCRIPTION(DM_NAME " RAID target that grows online with the least movement");
MODULE_LICENSE("GPL");
