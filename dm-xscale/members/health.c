// SPDX-License-Identifier: GPL-2.0
#include "members.h"

#define REVIEW_MS		2000
#define SECOND_US			1000000ULL	/* in us */

/* What a request is allowed. */
#define SEEK_US			15000
#define FLUSH_US		100000
#define BYTES_PER_US		16

/* A device owes nothing unless it is this many times as slow as half of the others. */
#define PEER_FACTOR		4

#define SLOW_DEBT		(20 * SECOND_US)
#define MOST_DEBT		(60 * SECOND_US)
#define FORGIVEN_SHARE		16	/* of the time that passes */
#define HUNG_AFTER		(10 * SECOND_US)

#define TOO_MANY_READ_ERRORS	1024	/* in an hour */
#define HOUR_MS			(3600 * 1000)

static const struct {
	const char *word;
	const char *text;
} ailments[] = {
	[XS_WELL]	= { "well", "is well again" },
	[XS_HUNG]	= { "hung", "does not answer; if it stays so, fail it" },
	[XS_ABANDONED]	= { "abandoned", "still has requests that nobody waits for" },
	[XS_UNREADABLE]	= { "unreadable", "fails all reads; check its cable and its path" },
	[XS_SLOW]	= { "slow", "is very slow, so reads go round it; replace it" },
	[XS_ERRORS]	= { "errors", "has very many bad blocks; replace it" },
	[XS_UNWRITABLE]	= { "unwritable", "has blocks that cannot be written; replace it" },
};

void xs_health_begin(struct xs_device *dev, u32 bytes, bool flushes)
{
	struct xs_health *health = &dev->health;

	/* Before the count, so that nobody takes the idle time for work. */
	if (!atomic_read(&health->in_flight))
		atomic64_set(&health->since, xs_now_us());
	atomic_inc(&health->in_flight);
	atomic64_add((flushes ? FLUSH_US : SEEK_US) + bytes / BYTES_PER_US, &health->allowed);
}

void xs_health_end(struct xs_device *dev)
{
	struct xs_health *health = &dev->health;
	s64 now = xs_now_us();

	atomic64_add(now - atomic64_xchg(&health->since, now), &health->busy);
	atomic_dec(&health->in_flight);
}

/* For how long it has had requests, and has ended none. */
static u64 silence(struct xs_health *health)
{
	s64 since;

	if (!atomic_read_acquire(&health->in_flight))
		return 0;
	since = atomic64_read(&health->since);
	return max_t(s64, xs_now_us() - since, 0);
}

static void find_avoided(struct xs_members *members)
{
	unsigned int disk;
	u64 avoided = 0;

	spin_lock(&members->fault_lock);
	for (disk = 0; disk < XS_MAX_DISKS; disk++) {
		struct xs_device *dev = xs_working(READ_ONCE(members->member[disk].main));

		if (dev && (READ_ONCE(dev->health.slow) || xs_unreadable(dev)))
			avoided |= BIT_ULL(disk);
	}
	atomic64_set(&members->avoided, avoided);
	spin_unlock(&members->fault_lock);
}

void xs_health_note_readable(struct xs_device *dev, bool readable)
{
	if (readable)
		WRITE_ONCE(dev->health.despaired, false);
	if (xs_unreadable(dev) != readable)
		return;
	WRITE_ONCE(dev->health.unreadable, !readable);
	find_avoided(dev->members);
	xs_wake_task(dev->members, XS_TASK_LABELS);
}

static bool errors_count(const struct xs_health *health)
{
	return xs_now_ms() - READ_ONCE(health->first_error) < HOUR_MS;
}

static bool too_many_errors(const struct xs_health *health)
{
	return READ_ONCE(health->errors_lately) >= TOO_MANY_READ_ERRORS && errors_count(health);
}

bool xs_health_note_error(struct xs_device *dev)
{
	struct xs_health *health = &dev->health;

	if (!health->errors_lately || !errors_count(health)) {
		WRITE_ONCE(health->errors_lately, 0);
		WRITE_ONCE(health->first_error, xs_now_ms());
	}
	atomic_inc(&health->read_errors);
	WRITE_ONCE(health->errors_lately, health->errors_lately + 1);
	return too_many_errors(health);
}

void xs_health_reset(struct xs_device *dev)
{
	struct xs_health *health = &dev->health;

	atomic_set(&health->read_errors, 0);
	WRITE_ONCE(health->errors_lately, 0);
	WRITE_ONCE(health->unreadable, false);
	WRITE_ONCE(health->despaired, false);
	WRITE_ONCE(health->debt, 0);
	WRITE_ONCE(health->slow, false);
}

enum xs_ailment xs_ailment_of(struct xs_device *dev)
{
	struct xs_health *health = &dev->health;

	/* Nothing new is sent to a faulty device, so whatever it has is overdue. */
	if (silence(health) > (xs_working(dev) ? HUNG_AFTER : SECOND_US / 2))
		return xs_working(dev) || atomic_read(&dev->readers) ? XS_HUNG : XS_ABANDONED;
	if (!xs_working(dev) || !READ_ONCE(dev->serving))
		return XS_WELL;
	if (xs_unreadable(dev))
		return XS_UNREADABLE;
	if (READ_ONCE(health->slow))
		return XS_SLOW;
	if (too_many_errors(health))
		return XS_ERRORS;
	return READ_ONCE(dev->remaps.nr) ? XS_UNWRITABLE : XS_WELL;
}

const char *xs_ailment_word(enum xs_ailment ailment)
{
	return ailments[ailment].word;
}

bool xs_worn_out(struct xs_device *dev)
{
	return READ_ONCE(dev->health.slow) || too_many_errors(&dev->health) ||
	       READ_ONCE(dev->remaps.nr);
}

static void take_reading(struct xs_health *health, u64 elapsed)
{
	u64 busy = atomic64_read(&health->busy), allowed = atomic64_read(&health->allowed);

	busy += silence(health);
	health->spent = clamp_t(s64, busy - health->seen_busy, 0, elapsed);
	health->granted = allowed - health->seen_allowed;
	health->seen_busy = busy;
	health->seen_allowed = allowed;
}

/* The time spent, in 1/16 of the time allowed. */
static u64 sloth(const struct xs_health *health)
{
	return div64_u64(16 * health->spent, health->granted + SEEK_US);
}

static bool stands_out(struct xs_device *dev)
{
	unsigned int peers = 0, quick = 0;
	struct xs_device *peer;

	xs_for_each_serving(dev->members, peer) {
		if (peer == dev)
			continue;
		peers++;
		quick += PEER_FACTOR * sloth(&peer->health) < sloth(&dev->health);
	}
	return 2 * quick >= peers;
}

static void judge(struct xs_device *dev, u64 elapsed)
{
	struct xs_health *health = &dev->health;
	s64 debt = READ_ONCE(health->debt) - div_u64(elapsed, FORGIVEN_SHARE);

	if (xs_unreadable(dev))
		debt += elapsed;
	else if (health->spent > health->granted && stands_out(dev))
		debt += health->spent - health->granted;

	debt = clamp_t(s64, debt, 0, MOST_DEBT);
	WRITE_ONCE(health->debt, debt);
	WRITE_ONCE(health->slow, debt > (READ_ONCE(health->slow) ? 0 : SLOW_DEBT));
}

static void report(struct xs_device *dev)
{
	enum xs_ailment ailment = xs_working(dev) ? xs_ailment_of(dev) : XS_WELL;

	if (ailment == dev->health.reported)
		return;
	dev->health.reported = ailment;
	if (xs_working(dev) && READ_ONCE(dev->serving))
		xs_warn(dev->members, "%s %s", dev->name, ailments[ailment].text);
	xs_raise_event(dev->members);
}

unsigned int xs_health_review(struct xs_members *members)
{
	u64 now = xs_now_us(), elapsed = now - members->last_review;
	struct xs_device *dev;

	/* If the machine itself has stood still, that is no device's fault. */
	elapsed = min_t(u64, elapsed, 2 * REVIEW_MS * 1000);
	members->last_review = now;

	xs_for_each_device(members, dev)
		take_reading(&dev->health, elapsed);
	xs_for_each_serving(members, dev)
		judge(dev, elapsed);
	find_avoided(members);
	xs_for_each_device(members, dev)
		report(dev);
	return REVIEW_MS;
}
