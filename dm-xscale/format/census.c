// SPDX-License-Identifier: GPL-2.0
/*
 * The superblock with the highest event count describes the array.  An update
 * reaches every working device before the next one begins, so a device that is
 * one count behind merely missed the end of an update, and one that is further
 * behind is an old image.
 */

#include "census.h"

static const struct {
	const char *word;
	const char *text;
} verdicts[] = {
	[XS_ACCEPTED]	  = { "accepted", "belongs to the array" },
	[XS_BLANK]	  = { "blank", "has no superblock" },
	[XS_UNKNOWN]	  = { "unknown", "has no good superblock, and is not blank" },
	[XS_FOREIGN]	  = { "foreign", "belongs to another array" },
	[XS_FORMER]	  = { "former", "is no longer part of the array" },
	[XS_FAILED]	  = { "failed", "has failed or was missing, and is out of date" },
	[XS_STALE]	  = { "stale", "is an old image of a member" },
	[XS_COPY]	  = { "copy", "is a copy of another device" },
	[XS_TOO_SMALL]	  = { "small", "is too small for the array" },
	[XS_DIVERGED]	  = { "diverged", "has run as an array apart from the other members" },
};

const char *xs_verdict_word(enum xs_verdict verdict)
{
	return verdicts[verdict].word;
}

const char *xs_verdict_text(enum xs_verdict verdict)
{
	return verdicts[verdict].text;
}

static bool usable(const struct xs_offer *offer)
{
	const struct xs_super *sb = offer->sb;

	/* The end of a disk is also the end of its last partition. */
	return sb && (!sb->copy || !sb->device_blocks ||
		      sb->device_blocks == offer->bytes >> XS_BLOCK_SHIFT);
}

static bool of_array(const struct xs_offer *offer, const u8 *uuid)
{
	return usable(offer) && !memcmp(offer->sb->array_uuid, uuid, XS_UUID_SIZE);
}

static const u8 *commonest_array(const struct xs_offer *offers, unsigned int nr)
{
	unsigned int i, j, count, most = 0;
	const u8 *uuid = NULL;

	for (i = 0; i < nr; i++) {
		if (!usable(&offers[i]))
			continue;
		for (count = 0, j = 0; j < nr; j++)
			count += of_array(&offers[j], offers[i].sb->array_uuid);
		if (count > most) {
			most = count;
			uuid = offers[i].sb->array_uuid;
		}
	}
	return uuid;
}

static bool in_sync(const struct xs_super *sb, const u8 *uuid)
{
	int i = xs_super_find(sb, uuid);

	return i >= 0 && sb->entries[i].state == XS_STATE_IN_SYNC;
}

/*
 * Two superblocks have diverged if they share no member in sync, and @other has
 * given up on a device that has been in sync all along by @newest.
 */
static bool diverged(const struct xs_super *newest, const struct xs_super *other)
{
	bool disowned = false;
	unsigned int i;

	if (!in_sync(other, other->device_uuid))
		return false;

	for (i = 0; i < XS_MAX_DEVICES; i++) {
		const struct xs_entry *entry = &newest->entries[i];
		int known = xs_super_find(other, entry->uuid);

		if (entry->state != XS_STATE_IN_SYNC)
			continue;
		if (in_sync(other, entry->uuid))
			return false;
		if (known < 0)
			disowned |= !entry->since;
		else if (other->entries[known].state == XS_STATE_FAILED)
			disowned |= other->entries[known].since > entry->since;
	}
	return disowned;
}

static enum xs_verdict judge(struct xs_offer *offer, const struct xs_super *newest)
{
	const struct xs_super *sb = offer->sb;

	if (!usable(offer))
		return offer->blank ? XS_BLANK : XS_UNKNOWN;
	if (!newest || !of_array(offer, newest->array_uuid))
		return XS_FOREIGN;

	offer->entry = xs_super_find(newest, sb->device_uuid);
	if (diverged(newest, sb))
		return XS_DIVERGED;
	if (offer->entry < 0)
		return XS_FORMER;
	/* It gets no updates, and holds nothing that could be out of date. */
	if (newest->entries[offer->entry].state == XS_STATE_CHECK)
		return offer->bytes < XS_MIN_MEMBER ? XS_TOO_SMALL : XS_ACCEPTED;
	if (offer->bytes < xs_super_member_bytes(newest) ||
	    xs_remapped_blocks(&sb->remaps) > xs_remap_room(newest, offer->bytes))
		return XS_TOO_SMALL;
	if (newest->entries[offer->entry].state == XS_STATE_FAILED)
		return XS_FAILED;
	/* A spare holds nothing either, and may have been away for any time. */
	if (newest->entries[offer->entry].state == XS_STATE_SPARE)
		return XS_ACCEPTED;
	return sb->events + 1 < newest->events ? XS_STALE : XS_ACCEPTED;
}

/* Of two devices that are the same entry the later image wins, or the first. */
static void drop_copies(struct xs_offer *offers, unsigned int nr, enum xs_verdict verdict)
{
	unsigned int i, j;

	for (i = 0; i < nr; i++)
		for (j = i + 1; j < nr && offers[i].verdict == verdict; j++)
			if (offers[j].verdict == verdict && offers[j].entry == offers[i].entry) {
				bool newer = offers[j].sb->events > offers[i].sb->events;

				offers[newer ? i : j].verdict = XS_COPY;
			}
}

static unsigned int count_listed(const struct xs_super *newest, enum xs_state state)
{
	unsigned int i, count = 0;

	for (i = 0; i < XS_MAX_DEVICES; i++)
		count += newest->entries[i].state == state;
	return count;
}

static unsigned int count_accepted(const struct xs_super *newest, const struct xs_offer *offers,
				   unsigned int nr, enum xs_state state)
{
	unsigned int i, count = 0;

	for (i = 0; i < nr; i++)
		count += offers[i].verdict == XS_ACCEPTED &&
			 newest->entries[offers[i].entry].state == state;
	return count;
}

void xs_census_take(struct xs_census *census, struct xs_offer *offers, unsigned int nr,
		    const u8 *array_uuid)
{
	const struct xs_super *newest = NULL;
	unsigned int i;

	if (!array_uuid)
		array_uuid = commonest_array(offers, nr);
	for (i = 0; array_uuid && i < nr; i++)
		if (of_array(&offers[i], array_uuid) &&
		    (!newest || offers[i].sb->events > newest->events))
			newest = offers[i].sb;

	memset(census, 0, sizeof(*census));
	census->newest = newest;
	for (i = 0; i < nr; i++) {
		offers[i].entry = -ENOENT;
		offers[i].behind = false;
		offers[i].verdict = judge(&offers[i], newest);
		census->diverged |= offers[i].verdict == XS_DIVERGED;
	}
	if (!newest)
		return;

	drop_copies(offers, nr, XS_ACCEPTED);
	drop_copies(offers, nr, XS_FAILED);
	census->in_sync = count_accepted(newest, offers, nr, XS_STATE_IN_SYNC);
	census->absent = count_listed(newest, XS_STATE_IN_SYNC) - census->in_sync;
	census->missing_spares = count_listed(newest, XS_STATE_SPARE) -
				 count_accepted(newest, offers, nr, XS_STATE_SPARE);
}

/* Whether a device lacks only what the missed map lists, and is no image from before it left. */
static bool can_come_back(const struct xs_super *newest, const struct xs_offer *offer)
{
	const struct xs_entry *entry;

	if (offer->verdict != XS_FAILED && offer->verdict != XS_ACCEPTED)
		return false;
	entry = &newest->entries[offer->entry];
	return entry->partial && entry->member != XS_NO_MEMBER &&
	       offer->sb->events + 2 >= entry->since;
}

bool xs_census_force(struct xs_census *census, struct xs_offer *offers, unsigned int nr)
{
	const struct xs_super *newest = census->newest;
	unsigned int i, have, needed = xs_super_disks(newest) - newest->layout->redundancy;
	u64 members = 0;

	for (i = 0; i < nr; i++)
		if (offers[i].verdict == XS_ACCEPTED &&
		    newest->entries[offers[i].entry].state == XS_STATE_IN_SYNC)
			members |= BIT_ULL(newest->entries[offers[i].entry].member);

	for (have = census->in_sync; have < needed; have++) {
		struct xs_offer *offer, *latest = NULL;

		for (offer = offers; offer < offers + nr; offer++)
			if (can_come_back(newest, offer) &&
			    !(members & BIT_ULL(newest->entries[offer->entry].member)) &&
			    (!latest || newest->entries[offer->entry].since >
					newest->entries[latest->entry].since))
				latest = offer;
		if (!latest)
			break;
		latest->behind = true;
		members |= BIT_ULL(newest->entries[latest->entry].member);
	}

	for (i = 0; i < nr; i++) {
		offers[i].behind &= have >= needed;
		if (offers[i].behind) {
			offers[i].verdict = XS_ACCEPTED;
			census->in_sync++;
		}
	}
	return have >= needed;
}
