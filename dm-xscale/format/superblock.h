/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The superblock in memory, its encoding, and how a member is divided up.
 * Portable: the tool builds this too.  Nothing here does I/O or allocates.
 */
#ifndef XS_SUPERBLOCK_H
#define XS_SUPERBLOCK_H

#include "../../codes/layout.h"

#define XS_FORMAT_VERSION	1
#define XS_SUPER_BLOCKS		4
#define XS_SUPER_SIZE		(XS_SUPER_BLOCKS * XS_BLOCK)
#define XS_SUPER_COPIES		2
#define XS_UUID_SIZE		16
#define XS_NAME_SIZE		64	/* with the final NUL */
#define XS_MAX_DEVICES		96	/* members, their replacements, spares and check disks */
#define XS_MAX_BAD_RANGES	448
#define XS_MAX_DAMAGE		256	/* ranges that a scrub reports */
#define XS_SAVED_DAMAGE		128	/* of those */
#define XS_SAVED_LOST		160	/* ranges that could not be read */
#define XS_MAX_REMAPS		96	/* runs of blocks, on each device */
#define XS_MAX_HEARTBEAT	60	/* seconds */
#define XS_MAP_GROUPS		128	/* per band of the written map */
#define XS_MIN_CHUNK		XS_BLOCK
#define XS_MAX_CHUNK		SZ_1M
#define XS_MIN_MEMBER		(16ULL * SZ_1M)
#define XS_MAX_MEMBER		BIT_ULL(46)
#define XS_NO_MEMBER		U8_MAX
#define XS_MAX_RING_BLOCKS	(SZ_1G / XS_BLOCK)

/* Both maps are made of 512-byte sectors, each with its own checksum. */
#define XS_SECTOR_SHIFT		9
#define XS_SECTOR		512U
#define XS_BLOCK_SECTORS	(XS_BLOCK / XS_SECTOR)
#define XS_BITS_PER_SECTOR	((XS_SECTOR - 8) * 8)
#define XS_BITS_PER_BLOCK	(XS_BITS_PER_SECTOR * XS_BLOCK_SECTORS)
#define XS_MAX_REGIONS		BIT(20)

enum xs_consistency {
	XS_CONSISTENCY_JOURNAL = 1,
	XS_CONSISTENCY_BITMAP,
};

enum xs_state {
	XS_STATE_EMPTY,		/* the entry is free */
	XS_STATE_IN_SYNC,
	XS_STATE_REBUILDING,
	XS_STATE_SPARE,
	XS_STATE_FAILED,
	XS_STATE_CHECK,		/* a check disk */
};

/* One device that the array knows. */
struct xs_entry {
	u8 uuid[XS_UUID_SIZE];
	u8 state;
	u8 member;		/* the layout's disk number, or XS_NO_MEMBER */
	/* Failed or rebuilding, and right but for the regions in the missed map. */
	bool partial;
	u64 since;		/* the event count when it joined or failed */
	/*
	 * Rebuilding: stripes with lower IDs are done.
	 * Failed: the device has a checkpoint of at least this count.
	 */
	u64 cursor;
	u32 wrong;		/* blocks, by the latest scrub */
};

enum xs_scrub_state {
	XS_SCRUB_NONE,
	XS_SCRUB_RUNNING,
	XS_SCRUB_DONE,
	XS_SCRUB_ABORTED,
};

/* The latest scrub. */
struct xs_scrub_record {
	enum xs_scrub_state state;
	bool repair;
	bool trust_data;	/* where nobody can tell, the parity is to give way */
	bool despite_pause;	/* it was asked for while a growth was paused */
	u64 date;		/* when it ended, or else began; seconds since 1970 */
	u64 cursor;		/* stripes with lower IDs are done */
	u64 mismatches;
	u64 repaired;
};

/*
 * The blocks of one device that cannot be written.  They are kept in its margin
 * instead, one run after the other from the end of the areas.
 */
struct xs_remaps {
	unsigned int nr;
	struct xs_range runs[XS_MAX_REMAPS];
};

/* Where things lie on every member, in blocks of XS_BLOCK bytes. */
struct xs_areas {
	u64 checkpoints;	/* two blocks */
	u64 regions;		/* the dirty map, then the missed map */
	u64 map[2];		/* even and odd replicas of the written map */
	u64 ring;
	u64 data;		/* a guard block lies just before and just after */
	u64 end;		/* of all these */
	u32 ring_blocks;
	u32 region_shift;	/* log2 of the chunks in a region */
};

struct xs_super {
	u8 array_uuid[XS_UUID_SIZE];
	u8 device_uuid[XS_UUID_SIZE];	/* of the device it was read from */
	u64 device_blocks;		/* that device's size when it was written */
	unsigned int copy;		/* which of its copies this is */
	struct xs_remaps remaps;	/* that device's */
	char name[XS_NAME_SIZE];
	u64 compat_features;		/* as read; those in use are written */
	u64 created;			/* seconds since 1970 */
	u64 events;
	bool clean;			/* stopped in good order */
	bool forced;			/* the owner accepts the dirty map's risk */
	bool undiscarded;		/* no written chunk has ever become blank again */
	bool holes;			/* members may have holes; see holes.h */
	u64 host;			/* that ran it last, or 0 if it did not say */
	u32 heartbeat;			/* seconds between updates while it runs, or 0 */

	const struct xs_layout *layout;
	const struct xs_scheme *scheme;
	enum xs_consistency consistency;
	u32 sector_size;
	u32 chunk_size;			/* bytes */
	u32 zone_rows;
	u64 rows;
	struct xs_areas areas;

	unsigned int generations;
	u8 disks[XS_MAX_GENERATIONS];
	u64 bound;			/* at most the boundary; or XS_SETTLED */
	u64 marker_nonce;
	u32 min_rate;			/* KiB/s per member */
	u32 max_rate;			/* likewise; 0 for no limit */
	u32 check_interval;		/* ms; 0 for the default */

	struct xs_entry entries[XS_MAX_DEVICES];
	u8 map_groups[XS_MAX_DISKS * XS_MAP_GROUPS / 8];	/* those written out */
	unsigned int nr_bad;
	struct xs_range bad[XS_MAX_BAD_RANGES];	/* given up: array sectors, ascending */

	/* Reports for the owner.  Nothing depends on them. */
	struct xs_scrub_record scrub;
	unsigned int nr_damage;
	struct xs_range damage[XS_SAVED_DAMAGE];	/* what that scrub found in doubt */
	unsigned int nr_lost;
	struct xs_range lost[XS_SAVED_LOST];	/* the first that could not be read */
	u64 lost_sectors;			/* in all of those, listed or not */
};

/* The block at which a copy starts, on a device of @bytes >= XS_MIN_MEMBER. */
u64 xs_super_block(unsigned int copy, u64 bytes);

/* The least size in bytes of a device that can be a member. */
u64 xs_super_member_bytes(const struct xs_super *sb);

/* How many blocks are remapped, and how many a device of @bytes has room for. */
u64 xs_remapped_blocks(const struct xs_remaps *remaps);
u64 xs_remap_room(const struct xs_super *sb, u64 bytes);

/* The chunk size in bytes that suits members of @bytes. */
u32 xs_default_chunk(u64 bytes);

/*
 * Completes a new array's superblock, given its layout, scheme, chunk size and
 * number of disks, and the size of the smallest one.  Leaves the UUIDs, the
 * name and the entries alone.  Returns NULL, or why that cannot be.
 */
const char *xs_super_format(struct xs_super *sb, u64 bytes);

/* Whether @name is 1 to 63 of A-Z a-z 0-9 _ . + - and starts with none of . + - */
bool xs_name_valid(const char *name);

/* Writes XS_SUPER_SIZE bytes, for the device @device_uuid with @sb->remaps. */
void xs_super_encode(const struct xs_super *sb, const u8 *device_uuid, void *buf);

/* Who has written a copy, and when. */
struct xs_super_writer {
	u64 events;
	u64 host;
};

/* Returns false unless @buf is a whole superblock of the array that @sb describes. */
bool xs_super_peek(const struct xs_super *sb, const void *buf, struct xs_super_writer *writer);

/*
 * Checks and reads XS_SUPER_SIZE bytes.  @geo receives the geometry.  Returns,
 * with the cause in @why:
 *   -ENODATA     all zero
 *   -ENOMSG      not a superblock
 *   -EBADMSG     torn, damaged or out of limits
 *   -EOPNOTSUPP  needs a later release
 */
int xs_super_decode(const void *buf, struct xs_super *sb, struct xs_geometry *geo,
		    const char **why);

/*
 * Decodes the newer good one of a device's two copies, and returns its number.
 * If neither is good, returns the more telling error: -ENODATA only if both are
 * all zero.  A copy that could not be read is NULL.
 */
int xs_super_choose(const void *const copies[XS_SUPER_COPIES], struct xs_super *sb,
		    struct xs_geometry *geo, const char **why);

/* Rebuilds the geometry from the history.  Returns 0 or -EINVAL. */
int xs_super_geometry(const struct xs_super *sb, struct xs_geometry *geo);

/* The index of the entry with that UUID, or -ENOENT. */
int xs_super_find(const struct xs_super *sb, const u8 *device_uuid);

unsigned int xs_super_check_disks(const struct xs_super *sb);

static inline unsigned int xs_super_disks(const struct xs_super *sb)
{
	return sb->disks[sb->generations - 1];
}

/* The usable size in sectors; a growth adds to it when it ends. */
static inline u64 xs_super_sectors(const struct xs_super *sb, const struct xs_geometry *geo)
{
	struct xs_view view = { geo, sb->generations - 1, sb->bound };

	return xs_view_chunks(&view) * (sb->chunk_size >> XS_SECTOR_SHIFT);
}

/* Whether the areas are large enough, in order, and apart. */
bool xs_super_areas_valid(const struct xs_super *sb);

static inline u32 xs_chunk_blocks(const struct xs_super *sb)
{
	return sb->chunk_size >> XS_BLOCK_SHIFT;
}

/* The block after the last cell. */
static inline u64 xs_data_end(const struct xs_super *sb)
{
	return sb->areas.data + sb->rows * xs_chunk_blocks(sb);
}

/* Sizes in blocks: one replica of one band of the written map; one region map. */
u32 xs_band_blocks(const struct xs_super *sb);
u32 xs_region_blocks(const struct xs_super *sb);

/* Whether the journal can hold any one step of a growth to @disks. */
bool xs_super_can_grow(const struct xs_super *sb, unsigned int disks);

/*
 * CRC-32C without the initial and final inversion, as the kernel's crc32c().
 * The module and the tool each supply it.
 */
u32 xs_crc32c(u32 crc, const void *data, size_t len);

#endif
