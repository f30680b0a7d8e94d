// SPDX-License-Identifier: GPL-2.0
/* Reads what is on the devices, and checks that the table fits it.  Writes nothing. */

#include "survey.h"

struct reading {
	struct xs_super sb;
	struct xs_transfer xfers[XS_SUPER_COPIES];
};

struct survey {
	struct xs_array *array;
	struct reading *readings;
	struct xs_offer *offers;
	struct xs_census census;
	struct xs_super sb;		/* scratch */
	struct xs_geometry geo;
};

size_t xs_survey_bytes(unsigned int devices)
{
	return sizeof(struct survey) + 4 * XS_BLOCK +
	       devices * (sizeof(struct reading) + sizeof(struct xs_offer) +
			  XS_SUPER_COPIES * XS_SUPER_SIZE);
}

static void read_copies(struct survey *survey, struct xs_arena *arena)
{
	struct xs_device *dev;
	struct xs_batch batch;
	unsigned int copy;

	xs_batch_init(&batch, &survey->array->members, XS_IO_READ);
	xs_for_each_device(&survey->array->members, dev) {
		for (copy = 0; copy < XS_SUPER_COPIES; copy++) {
			struct xs_transfer *xfer = &survey->readings[dev->index].xfers[copy];

			xfer->error = XS_IO_SKIPPED;
			if (dev->bytes >= XS_MIN_MEMBER)
				xs_batch_add(&batch, xfer, dev, xs_super_block(copy, dev->bytes),
					     XS_SUPER_BLOCKS,
					     xs_arena_blocks(arena, XS_SUPER_BLOCKS));
		}
	}
	xs_batch_wait(&batch);
}

static int make_offer(struct survey *survey, struct xs_device *dev)
{
	struct reading *reading = &survey->readings[dev->index];
	const void *copies[XS_SUPER_COPIES];
	unsigned int copy;
	const char *why;
	int r;

	for (copy = 0; copy < XS_SUPER_COPIES; copy++) {
		copies[copy] = reading->xfers[copy].error ? NULL : reading->xfers[copy].buf;
		r = copies[copy] ? xs_super_decode(copies[copy], &survey->sb, &survey->geo, &why) :
				   -EIO;
		dev->copy_bad[copy] = r;
	}
	/* A copy that a crash has torn still starts as a superblock. */
	dev->end_overwritten = r == -ENODATA || r == -ENOMSG;

	r = xs_super_choose(copies, &reading->sb, &survey->geo, &why);
	if (r == -EOPNOTSUPP)
		return xs_refuse(&survey->array->members, r, "%s: %s", dev->name, why);

	dev->first_copy = !r;
	dev->events = r < 0 ? 0 : reading->sb.events;
	dev->remaps.nr = 0;
	if (r >= 0) {
		memcpy(dev->uuid, reading->sb.device_uuid, XS_UUID_SIZE);
		dev->remaps = reading->sb.remaps;
	}
	survey->offers[dev->index] = (struct xs_offer){
		.sb = r < 0 ? NULL : &reading->sb,
		.blank = r == -ENODATA,
		.bytes = dev->bytes,
	};
	return 0;
}

/* Fills in the superblock of a new array, all but its devices. */
static int design(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	const struct xs_params *params = &members->params;
	struct xs_super *sb = &members->sb;
	struct xs_device *dev;
	u64 bytes = U64_MAX;
	const char *why;

	if (!xs_layout_fits(params->layout, members->nr_devices))
		return xs_refuse(members, -EINVAL, "%s takes %s%u to %u members, not %u",
				 params->layout->name,
				 params->layout->prime_disks ? "a prime, " : "",
				 params->layout->min_disks, params->layout->max_disks,
				 members->nr_devices);
	if (!xs_name_valid(params->name))
		return xs_refuse(members, -EINVAL,
				 "that cannot be an array's name; use the name option");

	xs_for_each_device(members, dev)
		bytes = min(bytes, dev->bytes);

	memset(sb, 0, sizeof(*sb));
	memcpy(sb->name, params->name, XS_NAME_SIZE);
	if (params->has_uuid)
		memcpy(sb->array_uuid, params->uuid, XS_UUID_SIZE);
	else
		generate_random_uuid(sb->array_uuid);
	sb->created = xs_date();
	sb->layout = params->layout;
	sb->scheme = params->scheme ?: params->layout->schemes[0];
	sb->consistency = params->consistency ?: XS_CONSISTENCY_JOURNAL;
	sb->sector_size = params->sector_size;
	sb->chunk_size = params->chunk_size;
	sb->disks[0] = members->nr_devices;

	why = xs_super_format(sb, bytes);
	return why ? xs_refuse(members, -EINVAL, "%s", why) : 0;
}

static int check_blank(struct survey *survey)
{
	struct xs_array *array = survey->array;
	struct xs_members *members = &array->members;
	const struct xs_params *params = &members->params;
	struct xs_device *dev;

	xs_for_each_device(members, dev) {
		if (dev->bytes < XS_MIN_MEMBER)
			return xs_refuse(members, -ENOSPC,
					 "%s is too small: a member needs 16 MiB", dev->name);
		if (dev->verdict != XS_BLANK)
			return xs_refuse(members, -EINVAL,
					 "%s %s; a new array needs zeros in the first and last 64 KiB",
					 dev->name, xs_verdict_text(dev->verdict));
	}
	if (params->assemble_only || params->readonly)
		return xs_refuse(members, -ENODEV,
				 "the devices are blank: there is no array to assemble");
	if (params->max_disks > members->nr_devices)
		return xs_refuse(members, -EINVAL, "a new array needs all its members");
	return 0;
}

static int check_table(struct survey *survey)
{
	const struct xs_super *sb = survey->census.newest;
	struct xs_array *array = survey->array;
	struct xs_members *members = &array->members;
	const struct xs_params *params = &members->params;
	unsigned int disks = xs_super_disks(sb);
	struct xs_device *dev;

	if (params->layout != sb->layout || (params->scheme && params->scheme != sb->scheme))
		return xs_refuse(members, -EINVAL,
				 "the array's layout is %s, with scaling %s", sb->layout->name,
				 sb->scheme->name);
	if (params->chunk_size != sb->chunk_size || params->sector_size != sb->sector_size)
		return xs_refuse(members, -EINVAL,
				 "the array has chunks of %u sectors, and sectors of %u",
				 sb->chunk_size >> XS_SECTOR_SHIFT, sb->sector_size);
	if (params->consistency && params->consistency != sb->consistency)
		return xs_refuse(members, -EINVAL, "the array has the other consistency mode");
	if (sb->events < params->least_events)
		return xs_refuse(members, -ESTALE,
				 "the readable members are older than the running array");
	if (params->max_disks < disks)
		return xs_refuse(members, -EINVAL,
				 "the array has %u members; put - for each missing one",
				 disks);

	xs_for_each_device(members, dev)
		if (dev->verdict == XS_DIVERGED)
			return xs_refuse(members, -EINVAL,
					 "%s %s; assemble only one of the two halves",
					 dev->name, xs_verdict_text(dev->verdict));
	if (survey->census.in_sync + sb->layout->redundancy < disks) {
		unsigned int here = survey->census.in_sync;

		xs_report_left_out(array);
		return xs_refuse(members, -ENODEV,
				 "only %u of %u members are here, and %s needs %u%s", here, disks,
				 sb->layout->name, disks - sb->layout->redundancy,
				 xs_census_force(&survey->census, survey->offers,
						 members->nr_devices) ?
					 "; force can take back those that dropped out" :
					 "");
	}
	return 0;
}

/* The memory that was set aside when the table was loaded fits only that array. */
static bool same_array(const struct xs_super *a, const struct xs_super *b)
{
	return !memcmp(a->array_uuid, b->array_uuid, XS_UUID_SIZE) && a->rows == b->rows &&
	       a->scheme == b->scheme && a->areas.region_shift == b->areas.region_shift;
}

/* An enclosure may show a member with larger sectors, which the engine can use all the same. */
static int check_sectors(struct xs_array *array)
{
	struct xs_members *members = &array->members;
	struct xs_device *dev;

	xs_for_each_device(members, dev)
		if (dev->sector_size > members->params.sector_size && dev->entry < 0)
			return xs_refuse(members, -EINVAL,
					 "%s has larger sectors than the array", dev->name);
	return 0;
}

/* A copy that a rescue has stamped may be the only one that says so. */
static bool any_holes(struct survey *survey)
{
	struct xs_members *members = &survey->array->members;
	const struct xs_offer *offer;

	for (offer = survey->offers; offer < survey->offers + members->nr_devices; offer++)
		if (offer->verdict == XS_ACCEPTED && offer->sb->holes)
			return true;
	return members->params.holes;
}

static int adopt(struct survey *survey, bool opening)
{
	const struct xs_super *newest = survey->census.newest;
	struct xs_array *array = survey->array;
	struct xs_members *members = &array->members;
	int r = check_sectors(array) ?: newest ? check_table(survey) : check_blank(survey);

	if (r)
		return r;
	if (opening && (newest ? !same_array(newest, &members->sb) : !array->creating))
		return xs_refuse(members, -ESTALE,
				 "the devices have changed since the table was loaded");

	array->creating = !newest;
	if (newest)
		members->sb = *newest;
	else if (!opening)
		r = design(array);
	members->sb.holes |= newest && any_holes(survey);
	if (r)
		return r;

	if (xs_super_geometry(&members->sb, &members->geo))
		return xs_refuse(members, -EINVAL, "the members are too small for that layout");
	if (members->params.sectors >
	    xs_super_sectors(&members->sb, &members->geo))
		return xs_refuse(members, -EINVAL,
				 "the target is longer than the capacity, %llu sectors",
				 xs_super_sectors(&members->sb, &members->geo));
	return 0;
}

void xs_report_left_out(struct xs_array *array)
{
	struct xs_device *dev;

	xs_for_each_device(&array->members, dev)
		if (dev->verdict != XS_ACCEPTED && dev->verdict != XS_BLANK)
			xs_warn(&array->members, "%s is left out: it %s", dev->name,
				dev->hangs ? "still hangs" : xs_verdict_text(dev->verdict));
}

int xs_survey(struct xs_array *array, bool opening)
{
	struct xs_members *members = &array->members;
	struct xs_arena *arena = xs_idle_arena(&array->background.pipeline);
	struct survey *survey = xs_arena_take(arena, sizeof(*survey));
	const u8 *uuid = members->params.has_uuid ? members->params.uuid : NULL;
	struct xs_device *dev;
	int r = 0;

	survey->array = array;
	survey->readings = xs_arena_take(arena, members->nr_devices * sizeof(*survey->readings));
	survey->offers = xs_arena_take(arena, members->nr_devices * sizeof(*survey->offers));
	read_copies(survey, arena);
	xs_for_each_device(members, dev)
		r = r ?: make_offer(survey, dev);
	if (r)
		return r;

	xs_census_take(&survey->census, survey->offers, members->nr_devices,
		       opening ? members->sb.array_uuid : uuid);
	if (survey->census.newest && members->params.force)
		xs_census_force(&survey->census, survey->offers, members->nr_devices);
	xs_for_each_device(members, dev) {
		const struct xs_offer *offer = &survey->offers[dev->index];

		dev->verdict = offer->verdict;
		dev->behind = offer->behind;
		dev->entry = offer->verdict == XS_ACCEPTED || offer->verdict == XS_FAILED ?
			     offer->entry : -ENOENT;
	}
	return adopt(survey, opening);
}
