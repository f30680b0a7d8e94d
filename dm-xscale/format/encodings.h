/* SPDX-License-Identifier: GPL-2.0 */
/* The on-disk form of all metadata but the superblock. */
#ifndef XS_ENCODINGS_H
#define XS_ENCODINGS_H

#include "superblock.h"

/*
 * Most metadata is in sealed sectors.  Each ends in its kind and a checksum
 * over the array's UUID, its index and its content, so it can be checked alone:
 * a write of several may be torn between any two.
 */
#define XS_SEALED_BYTES		(XS_BITS_PER_SECTOR / 8)

enum xs_sealed_kind {
	XS_SEALED_GUARD = 1,
	XS_SEALED_CHECKPOINT,
	XS_SEALED_MARKER,
	XS_SEALED_WRITTEN,
	XS_SEALED_DIRTY,
	XS_SEALED_MISSED,
};

void xs_seal(const struct xs_super *sb, void *sector, enum xs_sealed_kind kind, u64 index);
bool xs_sealed(const struct xs_super *sb, const void *sector, enum xs_sealed_kind kind, u64 index);

/* Where replay starts.  Every member has the same. */
struct xs_checkpoint {
	u64 count;
	u64 floor;		/* every working device has at least this count */
	u64 epoch;		/* random; records of another epoch are void */
	u64 tail;		/* the first transaction that may not be in place */
	u64 boundary;		/* the latest in a transaction before the tail, or 0 */
	unsigned int gen;	/* the growth that the boundary is of */
	u32 positions[XS_MAX_DEVICES];	/* of the tail in each entry's ring */
};

/* These use the first sector of a block, and zero the others. */
void xs_checkpoint_encode(const struct xs_super *sb, const struct xs_checkpoint *cp, void *block);
bool xs_checkpoint_decode(const struct xs_super *sb, const void *block, struct xs_checkpoint *cp);

/* A marker says how far the growth had come.  It is void once the nonce changes. */
void xs_marker_encode(const struct xs_super *sb, u64 site, u64 boundary, void *block);
bool xs_marker_decode(const struct xs_super *sb, const struct xs_geometry *geo, const void *block,
		      u64 site, u64 *boundary);

#define XS_RECORD_OPS		125
#define XS_RECORD_EXTENTS	125

enum xs_op_type {
	XS_OP_TOUCH = 1,	/* these chunks change */
	XS_OP_SET,		/* and become written */
	XS_OP_CLEAR,		/* or blank */
};

struct xs_op {
	u64 chunk;
	u32 chunks;
	enum xs_op_type type;
};

struct xs_extent {
	u64 block;
	u32 blocks;
};

/* What all the records of a transaction have in common. */
struct xs_record_head {
	u64 epoch;
	u64 seq;
	u64 committed;		/* all below this were durable when it was logged */
	u64 boundary;		/* that it advances to, or 0 */
	unsigned int gen;
	DECLARE_BITMAP(participants, XS_MAX_DEVICES);	/* by entry */
	unsigned int nr_ops;
	struct xs_op ops[XS_RECORD_OPS];
};

/* One participant's part: the blocks that follow the header, and their homes. */
struct xs_record_body {
	unsigned int entry;
	u32 blocks;
	u64 hash;		/* of the blocks, starting from the epoch */
	unsigned int nr_extents;
	struct xs_extent extents[XS_RECORD_EXTENTS];
};

/*
 * Carries a record's hash over more blocks.  A CRC would not do: blocks that end
 * in their own CRC, as a file system's may, all have the same one.
 */
u64 xs_record_hash(u64 hash, const void *buf, u32 blocks);

void xs_record_encode(const struct xs_super *sb, const struct xs_record_head *head,
		      const struct xs_record_body *body, void *block);

/* Returns false unless the header is whole and all that it names is in range. */
bool xs_record_decode(const struct xs_super *sb, const struct xs_geometry *geo, const void *block,
		      struct xs_record_head *head, struct xs_record_body *body);

#endif
