// SPDX-License-Identifier: GPL-2.0
/* The superblock's encoding.  Whatever is read is untrusted until checked. */

#include "superblock.h"

#define XS_SUPER_MAGIC		"DMXSCALE"
#define XS_COMPAT_CHECK_DISKS	BIT_ULL(0)
#define XS_KNOWN_INCOMPAT	0ULL
#define XS_MAX_HISTORY		128
#define XS_MAX_EVENTS		BIT_ULL(62)

#define XS_SUPER_CLEAN		BIT(0)
#define XS_SUPER_FORCED		BIT(1)
#define XS_ENTRY_PARTIAL	BIT(0)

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
	u8 reserved[5];
	__le64 since;
	__le64 cursor;
};

struct xs_disk_range {
	__le64 start;
	__le64 end;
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
	u8 reserved[236];

	struct xs_disk_history history[XS_MAX_HISTORY];
	struct xs_disk_entry entries[XS_MAX_DEVICES];
	u8 map_groups[XS_MAX_DISKS * XS_MAP_GROUPS / 8];
	struct xs_disk_range bad[XS_MAX_BAD_RANGES];
	u8 spare[1792];
};

static_assert(offsetof(struct xs_disk_super, history) == XS_SECTOR);
static_assert(sizeof(struct xs_disk_super) == XS_SUPER_SIZE);

static u32 super_crc(const struct xs_disk_super *disk)
{
	size_t skip = offsetof(struct xs_disk_super, version);

	return ~xs_crc32c(~0U, (const u8 *)disk + skip, sizeof(*disk) - skip);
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
		out->since = cpu_to_le64(entry->since);
		out->cursor = cpu_to_le64(entry->cursor);
	}

	memcpy(disk->map_groups, sb->map_groups, sizeof(disk->map_groups));

	disk->nr_bad = cpu_to_le32(sb->nr_bad);
	for (i = 0; i < sb->nr_bad; i++) {
		disk->bad[i].start = cpu_to_le64(sb->bad[i].start);
		disk->bad[i].end = cpu_to_le64(sb->bad[i].end);
	}
}

void xs_super_encode(const struct xs_super *sb, const u8 *device_uuid, void *buf)
{
	struct xs_disk_super *disk = buf;

	memset(disk, 0, sizeof(*disk));
	memcpy(disk->magic, XS_SUPER_MAGIC, sizeof(disk->magic));
	disk->version = cpu_to_le32(XS_FORMAT_VERSION);
	/* Dropping an unknown feature tells the release that set it so. */
	disk->compat_features = cpu_to_le64(xs_super_check_disks(sb) ? XS_COMPAT_CHECK_DISKS : 0);
	memcpy(disk->array_uuid, sb->array_uuid, XS_UUID_SIZE);
	memcpy(disk->device_uuid, device_uuid, XS_UUID_SIZE);
	memcpy(disk->name, sb->name, strnlen(sb->name, XS_NAME_SIZE - 1));
	disk->created = cpu_to_le64(sb->created);
	disk->events = cpu_to_le64(sb->events);
	disk->device_blocks = cpu_to_le64(sb->device_blocks);
	disk->flags = cpu_to_le32((sb->clean ? XS_SUPER_CLEAN : 0) |
				  (sb->forced ? XS_SUPER_FORCED : 0));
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
		entry->since = le64_to_cpu(in->since);
		entry->cursor = le64_to_cpu(in->cursor);
	}
	return true;
}

static bool decode_bad(const struct xs_disk_super *disk, struct xs_super *sb, u64 sectors)
{
	unsigned int i, nr = le32_to_cpu(disk->nr_bad);

	if (nr > XS_MAX_BAD_RANGES)
		return false;
	for (i = 0; i < nr; i++) {
		struct xs_range *range = &sb->bad[i];

		range->start = le64_to_cpu(disk->bad[i].start);
		range->end = le64_to_cpu(disk->bad[i].end);
		if (range->start >= range->end || range->end > sectors ||
		    (i && range->start <= range[-1].end))
			return false;
	}
	sb->nr_bad = nr;
	return true;
}

int xs_super_decode(const void *buf, struct xs_super *sb, struct xs_geometry *geo,
		    const char **why)
{
	const struct xs_disk_super *disk = buf;
	int r;

	*why = "there is no superblock";
	if (memcmp(disk->magic, XS_SUPER_MAGIC, sizeof(disk->magic)))
		return memchr_inv(buf, 0, XS_SUPER_SIZE) ? -ENOMSG : -ENODATA;

	*why = "the superblock's checksum is wrong";
	if (le32_to_cpu(disk->crc) != super_crc(disk))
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

	*why = "the list of bad blocks is invalid";
	if (!decode_bad(disk, sb, xs_super_sectors(sb, geo)))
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
