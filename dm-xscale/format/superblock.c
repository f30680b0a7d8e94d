// SPDX-License-Identifier: GPL-2.0
/* The superblock's encoding.  Whatever is read is untrusted until checked. */

#include "superblock.h"

#define XS_SUPER_MAGIC		"DMXSCALE"
#define XS_COMPAT_CHECK_DISKS	BIT_ULL(0)
#define XS_COMPAT_REPORTS	BIT_ULL(1)
#define XS_INCOMPAT_HOLES	BIT_ULL(0)
#define XS_INCOMPAT_REMAPS	BIT_ULL(1)
#define XS_INCOMPAT_HEARTBEAT	BIT_ULL(2)
#define XS_KNOWN_INCOMPAT	(XS_INCOMPAT_HOLES | XS_INCOMPAT_REMAPS | XS_INCOMPAT_HEARTBEAT)
#define XS_MAX_HISTORY		128
#define XS_MAX_EVENTS		BIT_ULL(62)

#define XS_SUPER_CLEAN		BIT(0)
#define XS_SUPER_FORCED		BIT(1)
#define XS_SUPER_UNDISCARDED	BIT(2)
#define XS_ENTRY_PARTIAL	BIT(0)
#define XS_SCRUB_REPAIRS	BIT(0)
#define XS_SCRUB_TRUSTS_DATA	BIT(1)
#define XS_SCRUB_DESPITE_PAUSE	BIT(2)

enum xs_history_type {
	XS_HISTORY_CREATE = 1,
	XS_HISTORY_ADD_DISKS,
};

struct xs_disk_history {
	__le16 type;
	__le16 disks;
	u8 reserved[12];
};

struct xs_disk_entry {
	u8 uuid[XS_UUID_SIZE];
	u8 state;
	u8 member;
	u8 flags;
	u8 reserved;
	__le32 wrong;
	__le64 since;
	__le64 cursor;
};

struct xs_disk_range {
	__le64 start;
	__le64 end;
};

struct xs_disk_remap {
	__le32 start_low;
	__le32 start_high;
	__le32 blocks;
};

struct xs_disk_reports {
	__le64 lost_sectors;
	__le64 scrub_date;
	__le64 scrub_cursor;
	__le64 mismatches;
	__le64 repaired;
	__le16 nr_lost;
	__le16 nr_damage;
	u8 scrub_state;
	u8 scrub_flags;
	u8 reserved[2];
};

struct xs_disk_super {
	u8 magic[8];
	__le32 crc;		/* of all that follows */
	__le32 version;
	__le64 compat_features;
	__le64 incompat_features;
	u8 array_uuid[XS_UUID_SIZE];
	u8 device_uuid[XS_UUID_SIZE];
	char name[XS_NAME_SIZE];
	__le64 created;
	__le64 events;
	__le64 device_blocks;
	__le32 flags;
	u8 layout;
	u8 scheme;
	u8 consistency;
	u8 region_shift;
	__le32 sector_size;
	__le32 chunk_size;
	__le32 zone_rows;
	__le32 ring_blocks;
	__le64 rows;
	__le64 checkpoints;
	__le64 regions;
	__le64 map[2];
	__le64 ring;
	__le64 data;
	__le64 end;
	__le64 bound;
	__le64 marker_nonce;
	__le32 min_rate;
	__le32 max_rate;
	__le32 nr_history;
	__le32 nr_bad;
	__le32 check_interval;
	__le32 heartbeat;
	__le64 host;
	struct xs_disk_reports reports;
	__le32 nr_remaps;
	u8 reserved[172];

	struct xs_disk_history history[XS_MAX_HISTORY];
	struct xs_disk_entry entries[XS_MAX_DEVICES];
	u8 map_groups[XS_MAX_DISKS * XS_MAP_GROUPS / 8];
	struct xs_disk_range ranges[XS_MAX_BAD_RANGES];	/* bad, then lost, then damaged */
	struct xs_disk_remap remaps[XS_MAX_REMAPS];
	u8 spare[128];
	u8 under_gpt[XS_SECTOR];	/* must stay zero; see crc_good() */
};

static_assert(offsetof(struct xs_disk_super, history) == XS_SECTOR);
static_assert(sizeof(struct xs_disk_super) == XS_SUPER_SIZE);

static u32 super_crc(const struct xs_disk_super *disk)
{
	size_t skip = offsetof(struct xs_disk_super, version);

	return ~xs_crc32c(~0U, (const u8 *)disk + skip, sizeof(*disk) - skip);
}

/*
 * A GPT's backup covers the last sector of the copy at the end of a disk, or with
 * sectors of 4 KiB its last block.  Zeros were there, or else the checksum fails.
 */
static bool crc_good(const struct xs_disk_super *disk, size_t *length)
{
	static const size_t covered[] = { 0, XS_SECTOR, XS_BLOCK };
	static const u8 zeros[64];
	size_t i, at, skip = offsetof(struct xs_disk_super, version);

	for (i = 0; i < ARRAY_SIZE(covered); i++) {
		u32 crc;

		*length = sizeof(*disk) - covered[i];
		crc = xs_crc32c(~0U, (const u8 *)disk + skip, *length - skip);
		for (at = 0; at < covered[i]; at += sizeof(zeros))
			crc = xs_crc32c(crc, zeros, sizeof(zeros));
		if (le32_to_cpu(disk->crc) == ~crc)
			return true;
	}
	return false;
}

bool xs_name_valid(const char *name)
{
	size_t len = strnlen(name, XS_NAME_SIZE);

	if (!len || len == XS_NAME_SIZE || strchr(".+-", name[0]))
		return false;
	return strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.+-") ==
	       len;
}

int xs_super_find(const struct xs_super *sb, const u8 *device_uuid)
{
	int i;

	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (sb->entries[i].state != XS_STATE_EMPTY &&
		    !memcmp(sb->entries[i].uuid, device_uuid, XS_UUID_SIZE))
			return i;
	return -ENOENT;
}

unsigned int xs_super_check_disks(const struct xs_super *sb)
{
	unsigned int i, nr = 0;

	for (i = 0; i < XS_MAX_DEVICES; i++)
		nr += sb->entries[i].state == XS_STATE_CHECK;
	return nr;
}

int xs_super_geometry(const struct xs_super *sb, struct xs_geometry *geo)
{
	unsigned int gen;
	int r;

	r = xs_geometry_init(geo, sb->layout, sb->scheme, sb->disks[0], sb->rows, sb->zone_rows);
	for (gen = 1; !r && gen < sb->generations; gen++)
		r = xs_geometry_grow(geo, sb->disks[gen]);
	return r;
}

static void encode_ranges(struct xs_disk_range *out, const struct xs_range *in, unsigned int nr)
{
	unsigned int i;

	for (i = 0; i < nr; i++) {
		out[i].start = cpu_to_le64(in[i].start);
		out[i].end = cpu_to_le64(in[i].end);
	}
}

/* The reports get the room that the bad list leaves.  Returns whether there are any. */
static bool encode_reports(const struct xs_super *sb, struct xs_disk_super *disk)
{
	unsigned int room = XS_MAX_BAD_RANGES - sb->nr_bad;
	unsigned int nr_damage = min(sb->nr_damage, room);
	unsigned int nr_lost = min(sb->nr_lost, room - nr_damage);
	struct xs_disk_range *damage = disk->ranges + sb->nr_bad + nr_lost;
	const struct xs_scrub_record *scrub = &sb->scrub;
	struct xs_disk_reports *out = &disk->reports;

	encode_ranges(disk->ranges + sb->nr_bad, sb->lost, nr_lost);
	encode_ranges(damage, sb->damage, nr_damage);
	if (nr_damage)
		damage[nr_damage - 1].end = cpu_to_le64(sb->damage[sb->nr_damage - 1].end);

	out->lost_sectors = cpu_to_le64(sb->lost_sectors);
	out->nr_lost = cpu_to_le16(nr_lost);
	out->nr_damage = cpu_to_le16(nr_damage);
	out->scrub_state = scrub->state;
	out->scrub_flags = (scrub->repair ? XS_SCRUB_REPAIRS : 0) |
			   (scrub->trust_data ? XS_SCRUB_TRUSTS_DATA : 0) |
			   (scrub->despite_pause ? XS_SCRUB_DESPITE_PAUSE : 0);
	out->scrub_date = cpu_to_le64(scrub->date);
	out->scrub_cursor = cpu_to_le64(scrub->cursor);
	out->mismatches = cpu_to_le64(scrub->mismatches);
	out->repaired = cpu_to_le64(scrub->repaired);
	return memchr_inv(out, 0, sizeof(*out));
}

static void encode_remaps(const struct xs_remaps *remaps, struct xs_disk_super *disk)
{
	unsigned int i;

	disk->nr_remaps = cpu_to_le32(remaps->nr);
	for (i = 0; i < remaps->nr; i++) {
		disk->remaps[i].start_low = cpu_to_le32((u32)remaps->runs[i].start);
		disk->remaps[i].start_high = cpu_to_le32(remaps->runs[i].start >> 32);
		disk->remaps[i].blocks = cpu_to_le32(remaps->runs[i].end - remaps->runs[i].start);
	}
}

static void encode_lists(const struct xs_super *sb, struct xs_disk_super *disk)
{
	unsigned int i;

	disk->nr_history = cpu_to_le32(sb->generations);
	for (i = 0; i < sb->generations; i++) {
		disk->history[i].type = cpu_to_le16(i ? XS_HISTORY_ADD_DISKS : XS_HISTORY_CREATE);
		disk->history[i].disks = cpu_to_le16(sb->disks[i]);
	}

	for (i = 0; i < XS_MAX_DEVICES; i++) {
		const struct xs_entry *entry = &sb->entries[i];
		struct xs_disk_entry *out = &disk->entries[i];

		if (entry->state == XS_STATE_EMPTY)
			continue;
		memcpy(out->uuid, entry->uuid, XS_UUID_SIZE);
		out->state = entry->state;
		out->member = entry->member;
		out->flags = entry->partial ? XS_ENTRY_PARTIAL : 0;
		out->wrong = cpu_to_le32(entry->wrong);
		out->since = cpu_to_le64(entry->since);
		out->cursor = cpu_to_le64(entry->cursor);
	}

	memcpy(disk->map_groups, sb->map_groups, sizeof(disk->map_groups));

	disk->nr_bad = cpu_to_le32(sb->nr_bad);
	encode_ranges(disk->ranges, sb->bad, sb->nr_bad);
	encode_remaps(&sb->remaps, disk);
}

void xs_super_encode(const struct xs_super *sb, const u8 *device_uuid, void *buf)
{
	struct xs_disk_super *disk = buf;

	memset(disk, 0, sizeof(*disk));
	memcpy(disk->magic, XS_SUPER_MAGIC, sizeof(disk->magic));
	disk->version = cpu_to_le32(XS_FORMAT_VERSION);
	/* Dropping an unknown feature tells the release that set it so. */
	disk->compat_features = cpu_to_le64((xs_super_check_disks(sb) ? XS_COMPAT_CHECK_DISKS : 0) |
					    (encode_reports(sb, disk) ? XS_COMPAT_REPORTS : 0));
	disk->incompat_features = cpu_to_le64((sb->holes ? XS_INCOMPAT_HOLES : 0) |
					      (sb->remaps.nr ? XS_INCOMPAT_REMAPS : 0) |
					      (sb->heartbeat ? XS_INCOMPAT_HEARTBEAT : 0));
	memcpy(disk->array_uuid, sb->array_uuid, XS_UUID_SIZE);
	memcpy(disk->device_uuid, device_uuid, XS_UUID_SIZE);
	memcpy(disk->name, sb->name, strnlen(sb->name, XS_NAME_SIZE - 1));
	disk->created = cpu_to_le64(sb->created);
	disk->events = cpu_to_le64(sb->events);
	disk->device_blocks = cpu_to_le64(sb->device_blocks);
	disk->flags = cpu_to_le32((sb->clean ? XS_SUPER_CLEAN : 0) |
				  (sb->forced ? XS_SUPER_FORCED : 0) |
				  (sb->undiscarded ? XS_SUPER_UNDISCARDED : 0));
	disk->layout = sb->layout->id;
	disk->scheme = sb->scheme->id;
	disk->consistency = sb->consistency;
	disk->region_shift = sb->areas.region_shift;
	disk->sector_size = cpu_to_le32(sb->sector_size);
	disk->chunk_size = cpu_to_le32(sb->chunk_size);
	disk->zone_rows = cpu_to_le32(sb->zone_rows);
	disk->ring_blocks = cpu_to_le32(sb->areas.ring_blocks);
	disk->rows = cpu_to_le64(sb->rows);
	disk->checkpoints = cpu_to_le64(sb->areas.checkpoints);
	disk->regions = cpu_to_le64(sb->areas.regions);
	disk->map[0] = cpu_to_le64(sb->areas.map[0]);
	disk->map[1] = cpu_to_le64(sb->areas.map[1]);
	disk->ring = cpu_to_le64(sb->areas.ring);
	disk->data = cpu_to_le64(sb->areas.data);
	disk->end = cpu_to_le64(sb->areas.end);
	disk->bound = cpu_to_le64(sb->bound);
	disk->marker_nonce = cpu_to_le64(sb->marker_nonce);
	disk->min_rate = cpu_to_le32(sb->min_rate);
	disk->max_rate = cpu_to_le32(sb->max_rate);
	disk->check_interval = cpu_to_le32(sb->check_interval);
	disk->heartbeat = cpu_to_le32(sb->heartbeat);
	disk->host = cpu_to_le64(sb->host);
	encode_lists(sb, disk);
	disk->crc = cpu_to_le32(super_crc(disk));
}

static void decode_fields(const struct xs_disk_super *disk, struct xs_super *sb)
{
	memset(sb, 0, sizeof(*sb));
	sb->compat_features = le64_to_cpu(disk->compat_features);
	memcpy(sb->array_uuid, disk->array_uuid, XS_UUID_SIZE);
	memcpy(sb->device_uuid, disk->device_uuid, XS_UUID_SIZE);
	memcpy(sb->name, disk->name, XS_NAME_SIZE);
	sb->created = le64_to_cpu(disk->created);
	sb->events = le64_to_cpu(disk->events);
	sb->device_blocks = le64_to_cpu(disk->device_blocks);
	sb->clean = le32_to_cpu(disk->flags) & XS_SUPER_CLEAN;
	sb->forced = le32_to_cpu(disk->flags) & XS_SUPER_FORCED;
	sb->undiscarded = le32_to_cpu(disk->flags) & XS_SUPER_UNDISCARDED;
	sb->holes = le64_to_cpu(disk->incompat_features) & XS_INCOMPAT_HOLES;
	if (le64_to_cpu(disk->incompat_features) & XS_INCOMPAT_HEARTBEAT)
		sb->heartbeat = le32_to_cpu(disk->heartbeat);
	sb->host = le64_to_cpu(disk->host);
	sb->layout = xs_layout_by_id(disk->layout);
	sb->scheme = sb->layout ? xs_scheme_by_id(sb->layout, disk->scheme) : NULL;
	sb->consistency = disk->consistency;
	sb->areas.region_shift = disk->region_shift;
	sb->sector_size = le32_to_cpu(disk->sector_size);
	sb->chunk_size = le32_to_cpu(disk->chunk_size);
	sb->zone_rows = le32_to_cpu(disk->zone_rows);
	sb->areas.ring_blocks = le32_to_cpu(disk->ring_blocks);
	sb->rows = le64_to_cpu(disk->rows);
	sb->areas.checkpoints = le64_to_cpu(disk->checkpoints);
	sb->areas.regions = le64_to_cpu(disk->regions);
	sb->areas.map[0] = le64_to_cpu(disk->map[0]);
	sb->areas.map[1] = le64_to_cpu(disk->map[1]);
	sb->areas.ring = le64_to_cpu(disk->ring);
	sb->areas.data = le64_to_cpu(disk->data);
	sb->areas.end = le64_to_cpu(disk->end);
	sb->bound = le64_to_cpu(disk->bound);
	sb->marker_nonce = le64_to_cpu(disk->marker_nonce);
	sb->min_rate = le32_to_cpu(disk->min_rate);
	sb->max_rate = le32_to_cpu(disk->max_rate);
	sb->check_interval = le32_to_cpu(disk->check_interval);
	memcpy(sb->map_groups, disk->map_groups, sizeof(sb->map_groups));
}

static const char *check_fields(const struct xs_super *sb)
{
	if (!xs_name_valid(sb->name))
		return "the array's name is invalid";
	if (sb->events > XS_MAX_EVENTS)
		return "the event count is out of range";
	if (sb->consistency != XS_CONSISTENCY_JOURNAL && sb->consistency != XS_CONSISTENCY_BITMAP)
		return "the consistency mode is invalid";
	if (!is_power_of_2(sb->sector_size) || sb->sector_size < XS_SECTOR ||
	    sb->sector_size > XS_BLOCK)
		return "the sector size is invalid";
	if (!is_power_of_2(sb->chunk_size) || sb->chunk_size < XS_MIN_CHUNK ||
	    sb->chunk_size > XS_MAX_CHUNK)
		return "the chunk size is invalid";
	if (sb->rows < XS_MIN_ROWS || sb->rows > XS_MAX_MEMBER >> ilog2(sb->chunk_size))
		return "the number of rows is out of range";
	if (!sb->min_rate)
		return "the minimum rate is zero";
	if (sb->heartbeat > XS_MAX_HEARTBEAT)
		return "the heartbeat is out of range";
	if (!xs_super_areas_valid(sb))
		return "the areas overlap or are out of range";
	return NULL;
}

static int decode_history(const struct xs_disk_super *disk, struct xs_super *sb,
			  struct xs_geometry *geo, const char **why)
{
	unsigned int i, nr = le32_to_cpu(disk->nr_history);

	*why = "the history is invalid";
	if (!nr || nr > XS_MAX_HISTORY)
		return -EBADMSG;

	for (i = 0; i < nr; i++) {
		unsigned int type = le16_to_cpu(disk->history[i].type);
		unsigned int disks = le16_to_cpu(disk->history[i].disks);

		if (type > XS_HISTORY_ADD_DISKS) {
			*why = "the history has a kind of change that this release does not know";
			return -EOPNOTSUPP;
		}
		if (type != (i ? XS_HISTORY_ADD_DISKS : XS_HISTORY_CREATE) ||
		    i >= XS_MAX_GENERATIONS || disks > XS_MAX_DISKS)
			return -EBADMSG;
		sb->disks[i] = disks;
	}
	sb->generations = nr;
	if (xs_super_geometry(sb, geo))
		return -EBADMSG;

	*why = "the growth's bound is out of range";
	if (sb->bound != XS_SETTLED && (nr == 1 || sb->bound > geo->gen[nr - 1].steps))
		return -EBADMSG;
	return 0;
}

static bool decode_entries(const struct xs_disk_super *disk, struct xs_super *sb)
{
	u8 last = sb->compat_features & XS_COMPAT_CHECK_DISKS ? XS_STATE_CHECK : XS_STATE_FAILED;
	u64 in_sync = 0, rebuilding = 0;
	unsigned int i;

	for (i = 0; i < XS_MAX_DEVICES; i++) {
		const struct xs_disk_entry *in = &disk->entries[i];
		struct xs_entry *entry = &sb->entries[i];
		u64 *seen = in->state == XS_STATE_IN_SYNC ? &in_sync : &rebuilding;

		/* Further states belong to compatible features, and hold no member. */
		if (in->state == XS_STATE_EMPTY || in->state > last)
			continue;
		if (xs_super_find(sb, in->uuid) >= 0)
			return false;
		if (in->member != XS_NO_MEMBER &&
		    (in->member >= xs_super_disks(sb) || in->state == XS_STATE_SPARE ||
		     in->state == XS_STATE_CHECK))
			return false;
		if (in->state == XS_STATE_IN_SYNC || in->state == XS_STATE_REBUILDING) {
			if (in->member == XS_NO_MEMBER || *seen & BIT_ULL(in->member))
				return false;
			*seen |= BIT_ULL(in->member);
		}

		memcpy(entry->uuid, in->uuid, XS_UUID_SIZE);
		entry->state = in->state;
		entry->member = in->member;
		entry->partial = in->flags & XS_ENTRY_PARTIAL;
		if (sb->compat_features & XS_COMPAT_REPORTS)
			entry->wrong = le32_to_cpu(in->wrong);
		entry->since = le64_to_cpu(in->since);
		entry->cursor = le64_to_cpu(in->cursor);
	}
	return true;
}

/* What a superblock's lists are checked against. */
struct limits {
	const void *end;	/* of the bytes that the checksum covers */
	u64 sectors;		/* of the array */
};

static bool decode_ranges(const struct xs_disk_range *in, struct xs_range *out, unsigned int nr,
			  const struct limits *limits)
{
	unsigned int i;

	if (nr && (const void *)(in + nr) > limits->end)
		return false;
	for (i = 0; i < nr; i++) {
		out[i].start = le64_to_cpu(in[i].start);
		out[i].end = le64_to_cpu(in[i].end);
		if (out[i].start >= out[i].end || out[i].end > limits->sectors ||
		    (i && out[i].start <= out[i - 1].end))
			return false;
	}
	return true;
}

static bool decode_bad(const struct xs_disk_super *disk, struct xs_super *sb,
		       const struct limits *limits)
{
	sb->nr_bad = le32_to_cpu(disk->nr_bad);
	return sb->nr_bad <= XS_MAX_BAD_RANGES &&
	       decode_ranges(disk->ranges, sb->bad, sb->nr_bad, limits);
}

static bool decode_reports(const struct xs_disk_super *disk, struct xs_super *sb,
			   const struct limits *limits)
{
	const struct xs_disk_range *lost = disk->ranges + sb->nr_bad;
	const struct xs_disk_reports *in = &disk->reports;

	if (!(sb->compat_features & XS_COMPAT_REPORTS))
		return true;

	sb->scrub = (struct xs_scrub_record){
		.state = in->scrub_state,
		.repair = in->scrub_flags & XS_SCRUB_REPAIRS,
		.trust_data = in->scrub_flags & XS_SCRUB_TRUSTS_DATA,
		.despite_pause = in->scrub_flags & XS_SCRUB_DESPITE_PAUSE,
		.date = le64_to_cpu(in->scrub_date),
		.cursor = le64_to_cpu(in->scrub_cursor),
		.mismatches = le64_to_cpu(in->mismatches),
		.repaired = le64_to_cpu(in->repaired),
	};
	sb->lost_sectors = le64_to_cpu(in->lost_sectors);
	sb->nr_lost = le16_to_cpu(in->nr_lost);
	sb->nr_damage = le16_to_cpu(in->nr_damage);
	return in->scrub_state <= XS_SCRUB_ABORTED && sb->nr_lost <= XS_SAVED_LOST &&
	       sb->nr_damage <= XS_SAVED_DAMAGE &&
	       sb->nr_bad + sb->nr_lost + sb->nr_damage <= XS_MAX_BAD_RANGES &&
	       decode_ranges(lost, sb->lost, sb->nr_lost, limits) &&
	       decode_ranges(lost + sb->nr_lost, sb->damage, sb->nr_damage, limits);
}

static bool decode_remaps(const struct xs_disk_super *disk, struct xs_super *sb,
			  const struct limits *limits)
{
	struct xs_range *run = sb->remaps.runs;
	const struct xs_disk_remap *in;

	if (!(le64_to_cpu(disk->incompat_features) & XS_INCOMPAT_REMAPS))
		return true;

	sb->remaps.nr = le32_to_cpu(disk->nr_remaps);
	if (sb->remaps.nr > XS_MAX_REMAPS || (const void *)disk->spare > limits->end)
		return false;
	for (in = disk->remaps; in < disk->remaps + sb->remaps.nr; in++, run++) {
		run->start = (u64)le32_to_cpu(in->start_high) << 32 | le32_to_cpu(in->start_low);
		run->end = run->start + le32_to_cpu(in->blocks);
		if (run->start >= run->end || run->end > sb->areas.end)
			return false;
	}
	return true;
}

bool xs_super_peek(const struct xs_super *sb, const void *buf, struct xs_super_writer *writer)
{
	const struct xs_disk_super *disk = buf;
	size_t length;

	writer->events = le64_to_cpu(disk->events);
	writer->host = le64_to_cpu(disk->host);
	return !memcmp(disk->magic, XS_SUPER_MAGIC, sizeof(disk->magic)) &&
	       !memcmp(disk->array_uuid, sb->array_uuid, XS_UUID_SIZE) && crc_good(disk, &length);
}

int xs_super_decode(const void *buf, struct xs_super *sb, struct xs_geometry *geo,
		    const char **why)
{
	const struct xs_disk_super *disk = buf;
	struct limits limits;
	size_t length;
	int r;

	*why = "there is no superblock";
	if (memcmp(disk->magic, XS_SUPER_MAGIC, sizeof(disk->magic)))
		return memchr_inv(buf, 0, XS_SUPER_SIZE) ? -ENOMSG : -ENODATA;

	*why = "the superblock's checksum is wrong";
	if (!crc_good(disk, &length))
		return -EBADMSG;

	decode_fields(disk, sb);
	*why = "the array needs a later release";
	if (le32_to_cpu(disk->version) != XS_FORMAT_VERSION ||
	    le64_to_cpu(disk->incompat_features) & ~XS_KNOWN_INCOMPAT || !sb->scheme)
		return -EOPNOTSUPP;

	*why = check_fields(sb);
	if (*why)
		return -EBADMSG;

	r = decode_history(disk, sb, geo, why);
	if (r)
		return r;

	*why = "the list of devices is invalid";
	if (!decode_entries(disk, sb))
		return -EBADMSG;

	limits = (struct limits){ buf + length, xs_super_sectors(sb, geo) };
	*why = "the list of bad blocks is invalid";
	if (!decode_bad(disk, sb, &limits))
		return -EBADMSG;

	*why = "the reports are invalid";
	if (!decode_reports(disk, sb, &limits))
		return -EBADMSG;

	*why = "the list of remapped blocks is invalid";
	if (!decode_remaps(disk, sb, &limits))
		return -EBADMSG;

	*why = NULL;
	return 0;
}

static int severity(int error)
{
	switch (error) {
	case -ENODATA:
		return 1;
	case -ENOMSG:
		return 2;
	case -EIO:
		return 3;
	default:
		return 4;
	}
}

int xs_super_choose(const void *const copies[XS_SUPER_COPIES], struct xs_super *sb,
		    struct xs_geometry *geo, const char **why)
{
	u8 array_uuid[XS_UUID_SIZE];
	int copy, best = -1, error = 0;
	u64 events = 0;

	for (copy = 0; copy < XS_SUPER_COPIES; copy++) {
		const char *cause = "the superblock cannot be read";
		int r = copies[copy] ? xs_super_decode(copies[copy], sb, geo, &cause) : -EIO;

		/* Never fall back on an older copy that merely is easier to read. */
		if (r == -EOPNOTSUPP) {
			*why = cause;
			return r;
		}
		if (r) {
			if (!error || severity(r) > severity(error)) {
				error = r;
				*why = cause;
			}
		} else if (best < 0 || (sb->events > events &&
					!memcmp(array_uuid, sb->array_uuid, XS_UUID_SIZE))) {
			best = copy;
			events = sb->events;
			memcpy(array_uuid, sb->array_uuid, XS_UUID_SIZE);
		}
	}
	if (best < 0)
		return error;

	xs_super_decode(copies[best], sb, geo, why);
	sb->copy = best;
	return best;
}
