// SPDX-License-Identifier: GPL-2.0
/* The tool checks only superblocks, so a table per byte is fast enough. */
#include "../dm-xscale/format/superblock.h"

#define CASTAGNOLI_REVERSED	0x82f63b78

u32 xs_crc32c(u32 crc, const void *data, size_t len)
{
	static u32 table[256];
	const u8 *p = data;
	unsigned int i, bit;

	if (!table[1]) {
		for (i = 0; i < ARRAY_SIZE(table); i++) {
			u32 rem = i;

			for (bit = 0; bit < 8; bit++)
				rem = rem >> 1 ^ (rem & 1 ? CASTAGNOLI_REVERSED : 0);
			table[i] = rem;
		}
	}
	while (len--)
		crc = crc >> 8 ^ table[(u8)(crc ^ *p++)];
	return crc;
}
