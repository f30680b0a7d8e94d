// SPDX-License-Identifier: GPL-2.0

#include "health.h"

enum health array_health(const struct array *array)
{
	if (array_failed(array))
		return HEALTH_FAILED;
	if (array->state != STATE_OK || array->error || array->bad_sectors || array->suspended ||
	    array->missing_spares || array_unmended(array) || array_vanished(array) ||
	    array_ailing(array) || array_hung(array))
		return HEALTH_ATTENTION;
	return HEALTH_GOOD;
}

struct text array_condition(const struct array *array)
{
	const struct {
		bool holds;
		const char *words;
	} troubles[] = {
		{ array_failed(array), "FAILED" },
		{ array->suspended, "SUSPENDED" },
		{ array_degraded(array), "DEGRADED" },
		{ array->bad_sectors, "DATA LOST" },
		{ array_hung(array), "DISK HUNG" },
		{ array->error, "STALLED" },
	};
	struct text list = {};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(troubles); i++)
		if (troubles[i].holds)
			list = text("%s%s%s", list.s, list.s[0] ? ", " : "", troubles[i].words);
	if (list.s[0])
		return list;
	return text("%s", array_health(array) == HEALTH_GOOD ? "ok" : "NEEDS ATTENTION");
}

struct text ailment_text(const struct array_device *device)
{
	static const char *const phrases[AILMENT_OTHER] = {
		[AILMENT_NONE] = "is well",
		[AILMENT_HUNG] = "is hung",
		[AILMENT_UNREADABLE] = "fails all reads",
		[AILMENT_SLOW] = "is very slow",
		[AILMENT_ERRORS] = "has very many bad blocks",
		[AILMENT_UNWRITABLE] = "has blocks that cannot be written",
		[AILMENT_ABANDONED] = "still hangs",
	};

	if (device->ailment == AILMENT_OTHER)
		return text("is ailing (%s)", device->ailment_word);
	return text("%s", phrases[device->ailment]);
}

static struct text remedy(const struct array *array, const struct array_device *device)
{
	bool member = has_role(device, ROLE_MEMBER), hung = device->ailment == AILMENT_HUNG;
	const char *name = array->name, *path = device->path.s;

	if (hung && (!device_in_service(device) || array->readonly || array_failed(array)))
		return text("reset or unplug it, so that its requests end");
	if (hung && member && !array->redundancy)
		return text("the array cannot do without it, so reset it or check its cable");
	if (hung)
		return text("if it stays so, run 'xscalectl fail %s %s'", name, path);
	if (device->ailment == AILMENT_UNREADABLE)
		return text("check its cable and its power");
	if (array->readonly)
		return text("copy the data off");
	if (!member || device->member < 0)
		return text("'xscalectl fail %s %s', and use another disk", name, path);
	if (array->health[device->member] == 'R')
		return text("'xscalectl wait %s' follows its replacement", name);
	return text("'xscalectl replace %s %s NEW'", name, path);
}

struct text ailment_advice(const struct array *array, const struct array_device *device)
{
	return text("%s %s: %s", device->path.s, ailment_text(device).s, remedy(array, device).s);
}

struct text error_advice(const struct array *array)
{
	const char *name = array->name, *work = array_work(array);

	switch (array->error) {
	case ERROR_PATH:
		return text("a disk has errors that may pass: %s, then 'xscalectl resume %s'",
			    "find it in 'dmesg' and check its cable", name);
	case ERROR_IO:
		return text("lost data stops the %s: write over what 'xscalectl lost %s' lists %s",
			    work, name, "and 'resume', or give it up with 'accept-loss'");
	case ERROR_BAD_LIST_FULL:
		return text("too much is given up: write over what 'xscalectl lost %s' lists, %s",
			    name, "then 'resume'");
	default:
		return text("an error stopped the %s: see 'dmesg', then 'xscalectl resume %s'",
			    work, name);
	}
}

static struct text read_only_advice(const struct array *array)
{
	if (array->table.force)
		return text("copy off what you need; to write, 'xscalectl stop %s' and %s",
			    array->name, "assemble with more disks, or with --force");
	return text("%s, then 'xscalectl stop %s' and 'xscalectl %s --uuid %s'",
		    "to write, connect what disks you can", array->name,
		    "assemble --scan --degraded", array->uuid);
}

/* What holds up I/O comes first, then what may cost data, and then what has. */
struct text array_next_step(const struct array *array)
{
	const struct array_device *ailing = array_ailing(array), *hung = array_hung(array);
	const char *name = array->name;

	if (array_failed(array))
		return text("reconnect the lost disks, unmount %s, and run '%s'", name,
			    "xscalectl assemble --scan");
	if (device_in_service(hung))
		return ailment_advice(array, hung);
	if (array->suspended)
		return hung ? ailment_advice(array, hung) :
			      text("all I/O is held up: run 'dmsetup resume %s'", name);
	if (array->readonly && (array_degraded(array) || array->table.force))
		return read_only_advice(array);
	if (array_vanished(array))
		return text("%s has vanished: check its cable and its power",
			    array_vanished(array)->path.s);
	if (ailing && ailing->ailment == AILMENT_UNREADABLE)
		return ailment_advice(array, ailing);
	if (array_count(array, 'D'))
		return text("'xscalectl add-spare %s DEV' with a new disk, or %s", name,
			    "'re-add' if the old one is back");
	if (array->error)
		return error_advice(array);
	if (ailing || hung)
		return ailment_advice(array, ailing ?: hung);
	if (array->bad_sectors)
		return text("restore from a backup what 'xscalectl lost %s' lists", name);
	if (array_unmended(array) && array->scrub != SCRUB_RUNNING)
		return text("'xscalectl scrub %s --repair'", name);
	if (array->paused && array_busy(array))
		return text("'xscalectl resume %s' continues the %s", name, array_work(array));
	if (array->table.sectors < array->capacity)
		return text("'xscalectl wait %s' exposes the new space", name);
	if (array->missing_spares)
		return text("a spare is missing: connect it, or 'xscalectl remove %s --missing'",
			    name);
	return text("%s", "");
}
