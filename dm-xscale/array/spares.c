// SPDX-License-Identifier: GPL-2.0
/* Spares, and when they take over. */

#include "roles.h"
#include "roster.h"

/* A spare that is replacing a worn-out member can still be had for one that is gone. */
static struct xs_device *any_borrowed(struct xs_array *array)
{
	struct xs_device *dev;

	xs_for_each_serving(&array->members, dev)
		if (dev->borrowed &&
		    xs_working(array->members.member[xs_entry_of(dev)->member].main))
			return dev;
	return NULL;
}

/* A change of roles would wait for a device that hangs, with all I/O held off. */
static int first_worn_out(struct xs_array *array)
{
	struct xs_device *dev;
	int disk = -ENOENT;

	xs_for_each_serving(&array->members, dev) {
		if (!xs_in_sync(dev) || xs_ailment_of(dev) == XS_HUNG)
			return -ENOENT;
		if (disk < 0 && xs_worn_out(dev))
			disk = xs_entry_of(dev)->member;
	}
	return array->members.lost ? -ENOENT : disk;
}

static int rebuild_on(struct xs_device *dev, unsigned int disk)
{
	struct xs_array *array = xs_array_of(dev->members);
	int r = xs_begin_change(array);

	if (!r && dev->borrowed)
		r = xs_bring_in(dev, XS_STATE_REBUILDING, disk);
	else if (!r)
		r = xs_appoint(dev, XS_STATE_REBUILDING, disk);
	return xs_end_change(array, NULL, r);
}

void xs_use_spares(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *spare;
	int disk;

	while (!xs_failed(members) && (disk = xs_first_vacant(members)) >= 0 &&
	       (spare = xs_any_spare(members) ?: any_borrowed(array)))
		rebuild_on(spare, disk);

	spare = xs_any_spare(members);
	disk = spare && !xs_failed(members) ? first_worn_out(array) : -ENOENT;
	if (disk >= 0 && !rebuild_on(spare, disk))
		spare->borrowed = true;
}

int xs_add_spare(struct xs_device *dev)
{
	struct xs_array *array = xs_array_of(dev->members);
	struct xs_members *members = &array->members;
	int r = xs_check_newcomer(dev);

	if (r)
		return r;
	if (!members->sb.layout->redundancy)
		return xs_refuse(members, -EINVAL,
				 "%s has no parity to rebuild a spare from",
				 members->sb.layout->name);

	r = xs_end_change(array, NULL,
			  xs_begin_change(array) ?: xs_bring_in(dev, XS_STATE_SPARE, XS_NO_MEMBER));
	xs_use_spares(array);
	return r;
}

unsigned int xs_missing_spares(struct xs_array *array)
{
	DECLARE_BITMAP(taken, XS_MAX_DEVICES);
	unsigned int i, nr = 0;

	xs_find_taken(array, taken);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		nr += READ_ONCE(array->members.sb.entries[i].state) == XS_STATE_SPARE &&
		      !test_bit(i, taken);
	return nr;
}

int xs_remove_missing_spares(struct xs_array *array)
{
	int r = xs_begin_change(array);

	if (!r) {
		xs_forget_missing(array, XS_STATE_SPARE);
		r = xs_super_update(&array->members);
	}
	return xs_end_change(array, NULL, r);
}
