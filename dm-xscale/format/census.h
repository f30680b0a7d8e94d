/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Decides, from their superblocks, which of the devices on offer make up an
 * array.  Portable, so that the tool and the target agree.
 */
#ifndef XS_CENSUS_H
#define XS_CENSUS_H

#include "superblock.h"

enum xs_verdict {
	XS_ACCEPTED,	/* in use, as its entry says */
	XS_BLANK,	/* both superblock areas are zero */
	XS_UNKNOWN,	/* no good superblock */
	XS_FOREIGN,	/* of another array */
	XS_FORMER,	/* of this array, which no longer lists it */
	XS_FAILED,	/* listed as failed */
	XS_STALE,	/* an old image of a member */
	XS_COPY,	/* another device on offer is the same member */
	XS_TOO_SMALL,
	XS_DIVERGED,	/* has run as an array apart from the newest members */
};

struct xs_offer {
	/* In: */
	const struct xs_super *sb;	/* or NULL */
	bool blank;
	u64 bytes;
	/* Out: */
	enum xs_verdict verdict;
	int entry;			/* in the newest superblock, or -ENOENT */
	bool behind;			/* accepted by force, and lacks the missed regions */
};

struct xs_census {
	const struct xs_super *newest;	/* NULL if no offer is of the array */
	unsigned int in_sync;		/* members with an accepted, whole device */
	unsigned int absent;		/* members in sync by @newest, but without one */
	unsigned int missing_spares;
	bool diverged;			/* the array must not start */
};

/* With @array_uuid NULL, the array is the one with the most devices on offer. */
void xs_census_take(struct xs_census *census, struct xs_offer *offers, unsigned int nr,
		    const u8 *array_uuid);

/*
 * If too few members are here, takes back as many as are needed of those that dropped
 * out, the latest first.  Changes nothing, and returns false, if that is not enough.
 */
bool xs_census_force(struct xs_census *census, struct xs_offer *offers, unsigned int nr);

/* One word for the status line, and a phrase to follow a device's name. */
const char *xs_verdict_word(enum xs_verdict verdict);
const char *xs_verdict_text(enum xs_verdict verdict);

#endif
