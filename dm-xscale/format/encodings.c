// SPDX-License-Identifier: GPL-2.0

#ifdef __KERNEL__
#include <linux/xxhash.h>
#else
#include <xxhash.h>
#define xxh64 XXH64
#endif

#include "encodings.h"

#define XS_MAX_COUNT	BIT_ULL(62)

struct xs_disk_seal {
	__le32 kind;
	__le32 crc;
};

struct xs_disk_checkpoint {
	__le64 count;
	__le64 floor;
	__le64 epoch;
	__le64 tail;
	__le64 boundary;
	__le32 gen;
	u8 reserved[20];
	__le32 positions[XS_MAX_DEVICES];
};

struct xs_disk_marker {
	__le64 nonce;
	__le64 boundary;
	__le32 gen;
	__le32 reserved;
};

/* An op, or with type 0 an extent. */
struct xs_disk_item {
	__le64 start;
	__le32 length;
	__le32 type;
};

struct xs_disk_record {
	__le32 crc;		/* of the array's UUID and all up to the last item */
	__le32 reserved0;
	__le64 epoch;
	__le64 seq;
	__le64 committed;
	__le64 boundary;
	__le16 nr_ops;
	__le16 nr_extents;
	u8 gen;
	u8 entry;
	u8 reserved1[2];
	u8 participants[XS_MAX_DEVICES / 8];
	u8 reserved2[4];
	__le64 body_hash;
	u8 reserved3[24];
	struct xs_disk_item items[XS_RECORD_OPS + XS_RECORD_EXTENTS];
};

static_assert(XS_SEALED_BYTES + sizeof(struct xs_disk_seal) == XS_SECTOR);
static_assert(sizeof(struct xs_disk_checkpoint) <= XS_SEALED_BYTES);
static_assert(sizeof(struct xs_disk_record) == XS_BLOCK);

static u32 array_seed(const struct xs_super *sb)
{
	return xs_crc32c(~0U, sb->array_uuid, XS_UUID_SIZE);
}

static u32 sector_crc(const struct xs_super *sb, const void *sector, u64 index)
{
	__le64 where = cpu_to_le64(index);
	u32 crc = xs_crc32c(array_seed(sb), &where, sizeof(where));

	return ~xs_crc32c(crc, sector, XS_SECTOR - sizeof(__le32));
}

void xs_seal(const struct xs_super *sb, void *sector, enum xs_sealed_kind kind, u64 index)
{
	struct xs_disk_seal *seal = sector + XS_SEALED_BYTES;

	seal->kind = cpu_to_le32(kind);
	seal->crc = cpu_to_le32(sector_crc(sb, sector, index));
}

bool xs_sealed(const struct xs_super *sb, const void *sector, enum xs_sealed_kind kind, u64 index)
{
	const struct xs_disk_seal *seal = sector + XS_SEALED_BYTES;

	return le32_to_cpu(seal->kind) == kind &&
	       le32_to_cpu(seal->crc) == sector_crc(sb, sector, index);
}

void xs_checkpoint_encode(const struct xs_super *sb, const struct xs_checkpoint *cp, void *block)
{
	struct xs_disk_checkpoint *disk = block;
	unsigned int i;

	memset(block, 0, XS_BLOCK);
	disk->count = cpu_to_le64(cp->count);
	disk->floor = cpu_to_le64(cp->floor);
	disk->epoch = cpu_to_le64(cp->epoch);
	disk->tail = cpu_to_le64(cp->tail);
	disk->boundary = cpu_to_le64(cp->boundary);
	disk->gen = cpu_to_le32(cp->gen);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		disk->positions[i] = cpu_to_le32(cp->positions[i]);
	xs_seal(sb, block, XS_SEALED_CHECKPOINT, 0);
}

bool xs_checkpoint_decode(const struct xs_super *sb, const void *block, struct xs_checkpoint *cp)
{
	const struct xs_disk_checkpoint *disk = block;
	unsigned int i;

	if (!xs_sealed(sb, block, XS_SEALED_CHECKPOINT, 0))
		return false;

	cp->count = le64_to_cpu(disk->count);
	cp->floor = le64_to_cpu(disk->floor);
	cp->epoch = le64_to_cpu(disk->epoch);
	cp->tail = le64_to_cpu(disk->tail);
	cp->boundary = le64_to_cpu(disk->boundary);
	cp->gen = le32_to_cpu(disk->gen);
	for (i = 0; i < XS_MAX_DEVICES; i++) {
		cp->positions[i] = le32_to_cpu(disk->positions[i]);
		if (cp->positions[i] >= sb->areas.ring_blocks)
			return false;
	}
	return cp->count && cp->count <= XS_MAX_COUNT && cp->floor <= cp->count &&
	       cp->tail <= XS_MAX_COUNT;
}

void xs_marker_encode(const struct xs_super *sb, u64 site, u64 boundary, void *block)
{
	struct xs_disk_marker *disk = block;

	memset(block, 0, XS_BLOCK);
	disk->nonce = cpu_to_le64(sb->marker_nonce);
	disk->boundary = cpu_to_le64(boundary);
	disk->gen = cpu_to_le32(sb->generations - 1);
	xs_seal(sb, block, XS_SEALED_MARKER, site);
}

bool xs_marker_decode(const struct xs_super *sb, const struct xs_geometry *geo, const void *block,
		      u64 site, u64 *boundary)
{
	const struct xs_disk_marker *disk = block;
	unsigned int gen = sb->generations - 1;

	*boundary = le64_to_cpu(disk->boundary);
	return xs_sealed(sb, block, XS_SEALED_MARKER, site) &&
	       le64_to_cpu(disk->nonce) == sb->marker_nonce && le32_to_cpu(disk->gen) == gen &&
	       *boundary > sb->bound && *boundary <= geo->gen[gen].steps;
}

static u32 record_crc(const struct xs_super *sb, const void *block, unsigned int nr_items)
{
	size_t size = offsetof(struct xs_disk_record, items) +
		      nr_items * sizeof(struct xs_disk_item);

	return ~xs_crc32c(array_seed(sb), block + sizeof(__le32), size - sizeof(__le32));
}

u64 xs_record_hash(u64 hash, const void *buf, u32 blocks)
{
	for (; blocks; blocks--, buf += XS_BLOCK)
		hash = xxh64(buf, XS_BLOCK, hash);
	return hash;
}

static void encode_item(struct xs_disk_item *item, u64 start, u32 length, u32 type)
{
	item->start = cpu_to_le64(start);
	item->length = cpu_to_le32(length);
	item->type = cpu_to_le32(type);
}

void xs_record_encode(const struct xs_super *sb, const struct xs_record_head *head,
		      const struct xs_record_body *body, void *block)
{
	struct xs_disk_record *disk = block;
	struct xs_disk_item *item = disk->items;
	unsigned int i;

	memset(block, 0, offsetof(struct xs_disk_record, items));
	disk->body_hash = cpu_to_le64(body->hash);
	disk->epoch = cpu_to_le64(head->epoch);
	disk->seq = cpu_to_le64(head->seq);
	disk->committed = cpu_to_le64(head->committed);
	disk->boundary = cpu_to_le64(head->boundary);
	disk->nr_ops = cpu_to_le16(head->nr_ops);
	disk->nr_extents = cpu_to_le16(body->nr_extents);
	disk->gen = head->gen;
	disk->entry = body->entry;
	for_each_set_bit(i, head->participants, XS_MAX_DEVICES)
		disk->participants[i / 8] |= BIT(i % 8);
	for (i = 0; i < head->nr_ops; i++)
		encode_item(item++, head->ops[i].chunk, head->ops[i].chunks, head->ops[i].type);
	for (i = 0; i < body->nr_extents; i++)
		encode_item(item++, body->extents[i].block, body->extents[i].blocks, 0);
	disk->crc = cpu_to_le32(record_crc(sb, block, item - disk->items));
}

static bool item_within(const struct xs_disk_item *item, u64 start, u64 end)
{
	u64 first = le64_to_cpu(item->start);
	u32 length = le32_to_cpu(item->length);

	return length && first >= start && first < end && length <= end - first;
}

static bool decode_ops(const struct xs_disk_item *item, u64 chunks, struct xs_record_head *head)
{
	unsigned int i;

	for (i = 0; i < head->nr_ops; i++, item++) {
		u32 type = le32_to_cpu(item->type);

		if (type < XS_OP_TOUCH || type > XS_OP_CLEAR || !item_within(item, 0, chunks))
			return false;
		head->ops[i].chunk = le64_to_cpu(item->start);
		head->ops[i].chunks = le32_to_cpu(item->length);
		head->ops[i].type = type;
	}
	return true;
}

static bool decode_extents(const struct xs_super *sb, const struct xs_disk_item *item,
			   struct xs_record_body *body)
{
	u64 end = xs_data_end(sb);
	unsigned int i;

	body->blocks = 0;
	for (i = 0; i < body->nr_extents; i++, item++) {
		u32 blocks = le32_to_cpu(item->length);

		if (item->type || !item_within(item, sb->areas.data, end) ||
		    blocks >= sb->areas.ring_blocks - body->blocks)
			return false;
		body->extents[i].block = le64_to_cpu(item->start);
		body->extents[i].blocks = blocks;
		body->blocks += blocks;
	}
	return true;
}

bool xs_record_decode(const struct xs_super *sb, const struct xs_geometry *geo, const void *block,
		      struct xs_record_head *head, struct xs_record_body *body)
{
	const struct xs_disk_record *disk = block;
	unsigned int i;

	head->nr_ops = le16_to_cpu(disk->nr_ops);
	body->nr_extents = le16_to_cpu(disk->nr_extents);
	if (head->nr_ops > XS_RECORD_OPS || body->nr_extents > XS_RECORD_EXTENTS ||
	    le32_to_cpu(disk->crc) != record_crc(sb, block, head->nr_ops + body->nr_extents))
		return false;

	head->epoch = le64_to_cpu(disk->epoch);
	head->seq = le64_to_cpu(disk->seq);
	head->committed = le64_to_cpu(disk->committed);
	head->boundary = le64_to_cpu(disk->boundary);
	head->gen = disk->gen;
	bitmap_zero(head->participants, XS_MAX_DEVICES);
	for (i = 0; i < XS_MAX_DEVICES; i++)
		if (disk->participants[i / 8] & BIT(i % 8))
			__set_bit(i, head->participants);
	body->entry = disk->entry;
	body->hash = le64_to_cpu(disk->body_hash);

	return head->seq <= XS_MAX_COUNT && head->committed <= head->seq &&
	       head->gen < geo->generations && head->boundary <= geo->gen[head->gen].steps &&
	       body->entry < XS_MAX_DEVICES && test_bit(body->entry, head->participants) &&
	       decode_ops(disk->items, xs_super_sectors(sb, geo) >>
				       (ilog2(sb->chunk_size) - XS_SECTOR_SHIFT), head) &&
	       decode_extents(sb, disk->items + head->nr_ops, body);
}
