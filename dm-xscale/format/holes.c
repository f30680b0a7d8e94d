// SPDX-License-Identifier: GPL-2.0
#include "holes.h"

#define XS_HOLE_MAGIC	"DMXSHOLE"

/* The rest of the sector is zeros. */
struct xs_disk_hole {
	u8 magic[8];
	u8 array_uuid[XS_UUID_SIZE];
	__le64 sector;
};

static void make_stamp(const struct xs_super *sb, struct xs_disk_hole *stamp)
{
	memcpy(stamp->magic, XS_HOLE_MAGIC, sizeof(stamp->magic));
	memcpy(stamp->array_uuid, sb->array_uuid, XS_UUID_SIZE);
}

void xs_holes_stamp(const struct xs_super *sb, u64 sector, u32 sectors, void *buf)
{
	struct xs_disk_hole stamp;

	make_stamp(sb, &stamp);
	for (; sectors--; sector++, buf += XS_SECTOR) {
		stamp.sector = cpu_to_le64(sector);
		memset(buf, 0, XS_SECTOR);
		memcpy(buf, &stamp, sizeof(stamp));
	}
}

bool xs_holes_in(const struct xs_super *sb, u64 sector, u32 sectors, const void *buf)
{
	struct xs_disk_hole stamp;

	make_stamp(sb, &stamp);
	for (; sectors--; sector++, buf += XS_SECTOR) {
		stamp.sector = cpu_to_le64(sector);
		if (!memcmp(buf, &stamp, sizeof(stamp)))
			return true;
	}
	return false;
}
