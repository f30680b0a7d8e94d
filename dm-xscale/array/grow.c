// SPDX-License-Identifier: GPL-2.0
/* Adding members: the checks, and the start of a growth. */

#include "../background/markers.h"
#include "roles.h"
#include "roster.h"

static int check_count(struct xs_array *array, unsigned int nr)
{
	struct xs_members *members = &array->members;
	const struct xs_layout *layout = members->sb.layout;
	unsigned int disks = xs_super_disks(&members->sb), next = disks + nr;

	if (next > layout->max_disks)
		return xs_refuse(members, -EINVAL,
				 "%s takes at most %u members, and %u + %u is %u", layout->name,
				 layout->max_disks, disks, nr, next);
	if (!xs_layout_fits(layout, next)) {
		while (!xs_layout_fits(layout, next))
			next++;
		return xs_refuse(members, -EINVAL,
				 "%s needs a prime number of members, and %u + %u is %u: add %u",
				 layout->name, disks, nr, disks + nr, next - disks);
	}
	if (!xs_super_can_grow(&members->sb, next))
		return xs_refuse(members, -ENOSPC,
				 "the journal is too small for a growth to %u members",
				 next);
	return 0;
}

static int check_growth(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_members *members = &array->members;
	enum xs_action action = xs_action(&array->background);
	unsigned int i;
	int r = 0;

	if (members->sb.bound != XS_SETTLED)
		return xs_refuse(members, -EBUSY, "a growth is under way; wait for it to end");
	if (action == XS_ACTION_RESYNC || action == XS_ACTION_REBUILD)
		return xs_refuse(members, -EBUSY, "a %s is under way; wait for it to end",
				 action == XS_ACTION_RESYNC ? "resync" : "rebuild");
	if (members->lost)
		return xs_refuse(members, -EBUSY, "a member is missing; rebuild it first");

	for (i = 0; !r && i < nr; i++)
		r = xs_check_newcomer(devs[i]);
	return r ?: xs_check_distinct(devs, nr) ?: check_count(array, nr);
}

static int start_growth(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_members *members = &array->members;
	struct xs_super *sb = &members->sb;
	unsigned int i, old = xs_super_disks(sb);
	int r = 0;

	for (i = 0; i < nr; i++)
		xs_enlist(devs[i]);
	r = xs_super_update(members);	/* order: list-before-growth */
	for (i = 0; !r && i < nr; i++)
		xs_put_in_service(devs[i]);
	r = r ?: xs_checkpoint(&array->journal);	/* order: checkpoint-before-growth */

	mutex_lock(&members->super_lock);
	for (i = 0; i < nr; i++)
		r = r ?: xs_check_working(devs[i]);
	if (!r) {
		for (i = 0; i < nr; i++)
			xs_give_role(devs[i], XS_STATE_IN_SYNC, old + i);
		sb->disks[sb->generations] = old + nr;
		sb->generations++;
		xs_members_changed(members);
		xs_markers_restart(&array->background.growth, 0);
		r = xs_super_commit(members);
	}
	mutex_unlock(&members->super_lock);
	return r;
}

int xs_grow(struct xs_array *array, struct xs_device *const *devs, unsigned int nr)
{
	struct xs_members *members = &array->members;
	struct xs_view view = { &members->geo, members->sb.generations, 0 };
	const struct xs_scrub_record *scrub = &array->background.scrub.record;
	unsigned int i, disks = xs_super_disks(&members->sb) + nr;
	int r = check_growth(array, devs, nr);

	if (r)
		return r;
	if (xs_geometry_grow(&members->geo, disks))
		return xs_refuse(members, -EINVAL,
				 "the members are too small for %u of them", disks);

	r = xs_begin_change(array) ?: start_growth(array, devs, nr);
	if (members->sb.generations == view.gen) {
		members->geo.generations--;
		for (i = 0; i < nr; i++)
			xs_discharge(devs[i]);
		return xs_end_change(array, NULL, r);
	}

	array->background.growth.moved = 0;
	if (scrub->state == XS_SCRUB_RUNNING)
		xs_scrub_start(&array->background.scrub, scrub->repair, scrub->trust_data, false);
	if (!r)
		xs_info(members, "growing to %u members", disks);
	return xs_end_change(array, &view, r);
}
