// SPDX-License-Identifier: GPL-2.0
/*
 * The hold on the devices.  A bio that was abandoned may outlast the table, and its device
 * must not be removed under it, nor its driver unloaded.  So each is opened once more.
 */

#include <linux/file.h>
#include <linux/wait_bit.h>

#include "kernel.h"

#if defined(HAVE_BDEV_FILE_OPEN_BY_DEV)
#define open_bdev(dev)		bdev_file_open_by_dev(dev, BLK_OPEN_READ, NULL, NULL)
#define close_bdev(opened)	fput(opened)
#elif defined(HAVE_BDEV_OPEN_BY_DEV)
#define open_bdev(dev)		bdev_open_by_dev(dev, BLK_OPEN_READ, NULL, NULL)
#define close_bdev(opened)	bdev_release(opened)
#elif defined(BLK_OPEN_READ)
#define open_bdev(dev)		blkdev_get_by_dev(dev, BLK_OPEN_READ, NULL, NULL)
#define close_bdev(opened)	blkdev_put(opened, NULL)
#else
#define open_bdev(dev)		blkdev_get_by_dev(dev, FMODE_READ, NULL)
#define close_bdev(opened)	blkdev_put(opened, FMODE_READ)
#endif

int xs_disk_set_init(struct xs_disk_set *set, const char *name)
{
	set->wq = alloc_workqueue("xscale-submit/%s", WQ_MEM_RECLAIM | WQ_UNBOUND, 0, name);
	return set->wq ? 0 : -ENOMEM;
}

bool xs_disk_set_drain(struct xs_disk_set *set, unsigned long timeout)
{
	return wait_var_event_timeout(&set->bios, !atomic_read(&set->bios), timeout);
}

void xs_disk_set_exit(struct xs_disk_set *set)
{
	/* In short waits, since a device that hangs has been reported already. */
	while (!xs_disk_set_drain(set, 10 * HZ))
		cond_resched();
	if (set->wq)
		destroy_workqueue(set->wq);
}

int xs_disk_init(struct xs_disk *disk, struct xs_disk_set *set, struct xs_device *dev,
		 struct block_device *bdev)
{
	void *opened = open_bdev(bdev->bd_dev);

	if (IS_ERR(opened))
		return PTR_ERR(opened);
	disk->opened = opened;
	disk->set = set;
	disk->device = dev;
	disk->bdev = bdev;
	return xs_disk_start_bios(disk);
}

void xs_disk_exit(struct xs_disk *disk)
{
	bioset_exit(&disk->bios);
	if (disk->opened)
		close_bdev(disk->opened);
}
