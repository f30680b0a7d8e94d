/* SPDX-License-Identifier: GPL-2.0 */
/* The replicas of a block of the written map: where they lie, and what they say together. */
#ifndef XS_MAP_REPLICAS_H
#define XS_MAP_REPLICAS_H

#include "regions.h"

struct xs_map;

/* Each of the members may have a replacement. */
#define XS_MAX_REPLICAS		(2 * (XS_MAX_PARITIES + 1))
#define XS_MAP_SECTOR_WORDS	(XS_BITS_PER_SECTOR / 32)
#define XS_MAP_BLOCK_WORDS	(XS_BITS_PER_BLOCK / 32)

/* The blocks of memory that reading needs. */
#define XS_REPLICAS_BLOCKS	(XS_MAX_REPLICAS + 2)

struct xs_replicas {
	struct xs_transfer xfers[XS_MAX_REPLICAS];
	void *memory;
	void *data;		/* what the most of them say; set where they tie or none can */
	void *doubt;		/* likewise in shape: the bits that are not sure */
	bool disputed;		/* they disagree */
	bool tied;		/* evenly, somewhere */
	bool lost;		/* some sector is on none */
	bool unreachable;	/* an error that may pass has kept one from being read */
	bool lacking;		/* some replica should be written again */
	bool newcomer;		/* some device has yet to be given the map */
};

static inline __le32 *xs_map_word(const void *data, u32 bit)
{
	u32 word = bit / 32;

	return (__le32 *)(data + word / XS_MAP_SECTOR_WORDS * XS_SECTOR) +
	       word % XS_MAP_SECTOR_WORDS;
}

static inline bool xs_map_bit(const void *data, u32 bit)
{
	return le32_to_cpu(*xs_map_word(data, bit)) >> bit % 32 & 1;
}

static inline void xs_map_assign(void *data, u32 bit, bool value)
{
	if (xs_map_bit(data, bit) != value)
		*xs_map_word(data, bit) ^= cpu_to_le32(BIT(bit % 32));
}

void xs_replicas_init(struct xs_replicas *replicas, void *memory);
/* Unless @thorough, reads a slow device only if the others leave a doubt. */
void xs_replicas_read(struct xs_map *map, u32 number, bool thorough, struct xs_replicas *replicas);

/* Whether only devices that are behind have the bit of @chunk. */
bool xs_map_guessed(struct xs_map *map, u64 chunk);

/* Seals @data, and adds its writes to a batch.  @xfers has room for XS_MAX_REPLICAS. */
void xs_replicas_write(struct xs_map *map, struct xs_batch *batch, struct xs_transfer *xfers,
		       u32 number, void *data);

#endif
