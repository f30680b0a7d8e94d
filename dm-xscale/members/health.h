/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Judges a device by the time that it costs.
 *
 * Each request is allowed what a slow but sound hard disk would take.  The time for
 * which a device is busy beyond that is its debt, unless the others are as slow.  So
 * one measure covers bad sectors that take seconds each, a disk that crawls, and one
 * that hangs.  Reads go round a device that is deep in debt, and a spare replaces it.
 */
#ifndef XS_HEALTH_H
#define XS_HEALTH_H

#include "../platform/platform.h"

struct xs_device;
struct xs_members;

/* The most telling first. */
/* How long abandoned I/O is given to end, before its device is refused. */
#define XS_IDLE_WAIT_MS	5000
#define XS_IDLE_POLL_MS	20

enum xs_ailment {
	XS_WELL,
	XS_HUNG,		/* it has requests, and ends none */
	XS_ABANDONED,		/* likewise, but it is faulty and nobody waits for them */
	XS_UNREADABLE,		/* all reads fail, for now */
	XS_SLOW,
	XS_ERRORS,		/* it has very many bad blocks */
	XS_UNWRITABLE,		/* some of its blocks are remapped */
};

struct xs_health {
	atomic_t in_flight;		/* requests, abandoned ones too */
	atomic64_t since;		/* when one last ended, or it stopped being idle; in us */
	atomic64_t busy;		/* us with requests in flight, up to @since */
	atomic64_t allowed;		/* us */
	bool unreadable;		/* all reads fail, for now */
	bool despaired;			/* and have failed through all the retries */
	bool slow;

	atomic_t read_errors;		/* blocks */
	unsigned int errors_lately;	/* those since @first_error; under the mender's lock */
	u64 first_error;		/* ms */

	/* The review's own: */
	u64 seen_busy;			/* the two sums, at the last one */
	u64 seen_allowed;
	u64 spent;			/* their growth since the one before */
	u64 granted;
	u64 debt;			/* us */
	enum xs_ailment reported;
};

/* Around each request to a device.  Both are safe in an interrupt. */
void xs_health_begin(struct xs_device *dev, u32 bytes, bool flushes);
void xs_health_end(struct xs_device *dev);

void xs_health_note_readable(struct xs_device *dev, bool readable);

/* Counts a bad block, and returns whether the device is getting worse too fast. */
bool xs_health_note_error(struct xs_device *dev);

/* For a device that comes into use. */
void xs_health_reset(struct xs_device *dev);

enum xs_ailment xs_ailment_of(struct xs_device *dev);
const char *xs_ailment_word(enum xs_ailment ailment);

/* Whether a spare should take over from it. */
bool xs_worn_out(struct xs_device *dev);

/* Does no I/O, and waits for nothing.  Returns in how many ms to call it again. */
unsigned int xs_health_review(struct xs_members *members);

#endif
