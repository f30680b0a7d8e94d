/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A copy that ddrescue has made of a member, with its map.  Where the original could
 * not be read the copy holds whatever it held before, which must never pass for data.
 */
#ifndef XSCTL_RESCUE_H
#define XSCTL_RESCUE_H

#include "../devices/devices.h"

enum rescue_state {
	RESCUE_NEW,		/* no map has been applied to it */
	RESCUE_BEGUN,		/* one has, at least in part, and the array has not run since */
	RESCUE_SPENT,		/* this one has, and the array has run: the holes may be filled */
	RESCUE_SUPERSEDED,	/* the array has run, but not after this map */
};

struct rescue {
	struct text device;	/* as it was named */
	const char *path;	/* of the map */
	struct mapfile map;
	enum rescue_state state;
	int view;		/* keeps the read-only view, or -1 */
};

/* Reads the map.  rescue_close() is due either way. */
int rescue_open(struct rescue *rescue, const char *device, const char *path);
void rescue_close(struct rescue *rescue);

/*
 * As disk_probe(), but trusts only a label that was copied, checks that the map is
 * that member's, and reports a failure.  Sets the state.
 */
int rescue_probe(struct rescue *rescue, struct disk *disk);

/* Whether the copy has unread sectors that the array is yet to be kept from. */
static inline bool rescue_needed(const struct rescue *rescue)
{
	return rescue->map.nr && rescue->state != RESCUE_SPENT;
}

/* For a read-only start: makes a device to use in the copy's place.  Writes nothing. */
int rescue_view(struct rescue *rescue, const struct disk *disk, dev_t *view);

/* For a writable start: checks that stamping would destroy nothing that the array wrote. */
int rescue_check_unused(const struct rescue *rescue, const struct disk *disk);

/* Stamps holes into the unread sectors, durably.  May be repeated if it is cut short. */
int rescue_stamp(const struct rescue *rescue, struct disk *disk);

/* Whether that was cut short, so that the disk must not be used without its map. */
bool rescue_unfinished(const struct disk *disk);

/* Whether it was begun, and the array has not run on the disk since. */
bool rescue_pending(const struct disk *disk);

#endif
