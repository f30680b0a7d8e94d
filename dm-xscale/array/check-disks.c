// SPDX-License-Identifier: GPL-2.0
/* Adding and removing check disks. */

#include "roles.h"
#include "roster.h"

/* Check disks are listed only for these two updates, and never in service. */
static int label_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_members *members = &array->members;
	unsigned int i;
	int r;

	for (i = 0; i < nr; i++) {
		xs_identify(devs[i]);
		WRITE_ONCE(devs[i]->faulty, false);
		devs[i]->listed = true;
	}
	r = xs_super_update(members);

	mutex_lock(&members->super_lock);
	for (i = 0; i < nr; i++)
		r = r ?: xs_check_working(devs[i]);
	for (i = 0; !r && i < nr; i++)
		xs_give_role(devs[i], XS_STATE_CHECK, XS_NO_MEMBER);
	r = r ?: xs_super_commit(members);
	mutex_unlock(&members->super_lock);

	for (i = 0; i < nr; i++) {
		devs[i]->listed = false;
		xs_discharge(devs[i]);
	}
	return r;
}

int xs_add_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_members *members = &array->members;
	unsigned int i;
	int r = xs_check_distinct(devs, nr);

	for (i = 0; !r && i < nr; i++)
		r = xs_state_of(devs[i]) != XS_STATE_SPARE ?
			    xs_check_unused(devs[i], XS_MIN_MEMBER) :
			    xs_refuse(members, -EBUSY, "%s is a spare; remove it first",
				      devs[i]->name);
	if (!r && xs_super_check_disks(&members->sb) + nr > XS_MAX_CHECK_DISKS)
		r = xs_refuse(members, -EINVAL,
			      "an array has at most %u check disks, missing ones too",
			      XS_MAX_CHECK_DISKS);
	r = r ?: xs_checks_reserve(&array->checks);
	if (r)
		return r;
	return xs_end_change(array, NULL,
			     xs_begin_change(array) ?: label_check_disks(array, devs, nr));
}

int xs_remove_check_disks(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	unsigned int i;
	int r;

	for (i = 0; i < nr; i++)
		if (devs[i] &&
		    (devs[i]->entry < 0 || xs_entry_of(devs[i])->state != XS_STATE_CHECK))
			return xs_refuse(&array->members, -EINVAL, "%s is not a check disk",
					 devs[i]->name);

	r = xs_begin_change(array);
	for (i = 0; !r && i < nr; i++) {
		if (devs[i])
			xs_forget(devs[i]);
		else
			xs_forget_missing(array, XS_STATE_CHECK);
	}
	return xs_end_change(array, NULL, r ?: xs_super_update(&array->members));
}
