// SPDX-License-Identifier: GPL-2.0
/*
 * The array fills holes in as it runs, so to stamp them a second time would destroy data.
 * A receipt on the copy itself, in a block that the target never uses, therefore says
 * which map was applied, and at which event count.  The steps are each durable before
 * the next: the receipt, the feature in the labels, the stamps, and the receipt again,
 * now marked done.
 */
#include <fcntl.h>
#include <unistd.h>

#include "../../dm-xscale/format/holes.h"
#include "rescue.h"

#define RECEIPT_MAGIC	"DMXSRESC"
#define RECEIPT_BLOCK	8
#define RECEIPT_SPAN	((struct span){ RECEIPT_BLOCK * XS_BLOCK, XS_BLOCK })
#define PIECE_SECTORS	(SZ_1M / XS_SECTOR)

struct receipt {
	u8 magic[8];
	u8 device_uuid[XS_UUID_SIZE];
	__le64 events;
	__le64 done;
	u8 map_digest[DIGEST_SIZE];
};

/* Where sectors of the copy that the array reads lie, and by which number it knows them. */
struct piece {
	u64 place;
	u64 number;
	u32 sectors;
};

struct walk {
	const struct xs_super *sb;
	int fd;
	u8 *buf;		/* for one piece */
	/* Returns whether to go on. */
	bool (*visit)(const struct walk *walk, struct piece piece);
};

int rescue_open(struct rescue *rescue, const char *device, const char *path)
{
	*rescue = (struct rescue){ .device = text("%s", device), .path = path, .view = -1 };
	return mapfile_read(&rescue->map, path);
}

void rescue_close(struct rescue *rescue)
{
	if (rescue->view >= 0)
		close(rescue->view);
	mapfile_free(&rescue->map);
}

static void digest_map(const struct mapfile *map, u8 *digest)
{
	__le64 *words = zalloc((2 * map->nr + 1) * sizeof(*words));
	size_t i;

	for (i = 0; i < map->nr; i++) {
		words[2 * i] = cpu_to_le64(map->unread[i].start);
		words[2 * i + 1] = cpu_to_le64(map->unread[i].end);
	}
	sha512(words, 2 * map->nr * sizeof(*words), digest);
	free(words);
}

static bool read_receipt(const struct disk *disk, struct receipt *receipt)
{
	void *buf = zalloc_blocks(XS_BLOCK);
	bool read = disk->sb && disk_read(disk, RECEIPT_SPAN, buf);

	memcpy(receipt, buf, sizeof(*receipt));
	free(buf);
	return read && !memcmp(receipt->magic, RECEIPT_MAGIC, sizeof(receipt->magic)) &&
	       !memcmp(receipt->device_uuid, disk->sb->device_uuid, XS_UUID_SIZE);
}

static int write_receipt(const struct rescue *rescue, const struct disk *disk, bool done)
{
	struct receipt *receipt = zalloc(XS_BLOCK);
	int r;

	memcpy(receipt->magic, RECEIPT_MAGIC, sizeof(receipt->magic));
	memcpy(receipt->device_uuid, disk->sb->device_uuid, XS_UUID_SIZE);
	receipt->events = cpu_to_le64(disk->sb->events);
	receipt->done = cpu_to_le64(done);
	digest_map(&rescue->map, receipt->map_digest);
	r = disk_write(disk, RECEIPT_SPAN, receipt);
	free(receipt);
	return r;
}

bool rescue_unfinished(const struct disk *disk)
{
	struct receipt receipt;

	return read_receipt(disk, &receipt) && !receipt.done &&
	       le64_to_cpu(receipt.events) == disk->sb->events;
}

bool rescue_pending(const struct disk *disk)
{
	struct receipt receipt;

	return read_receipt(disk, &receipt) && le64_to_cpu(receipt.events) == disk->sb->events;
}

/* The array raises the event count before it writes anything else. */
static enum rescue_state find_state(const struct rescue *rescue, const struct disk *disk)
{
	u8 digest[DIGEST_SIZE];
	struct receipt receipt;

	if (!read_receipt(disk, &receipt))
		return RESCUE_NEW;
	if (le64_to_cpu(receipt.events) == disk->sb->events)
		return RESCUE_BEGUN;
	digest_map(&rescue->map, digest);
	return receipt.done && !memcmp(digest, receipt.map_digest, DIGEST_SIZE) ?
	       RESCUE_SPENT : RESCUE_SUPERSEDED;
}

/*
 * The labels lie where they did on the original, whatever the size of the copy.  A label's
 * first sector has the checksum of the rest.  If that sector was not copied, a good label
 * there is from the disk's earlier life.
 */
static int find_label(const struct rescue *rescue, struct disk *disk)
{
	u8 *buf = zalloc_blocks(XS_SUPER_COPIES * XS_SUPER_SIZE);
	struct xs_geometry *geo = zalloc(sizeof(*geo));
	const void *copies[XS_SUPER_COPIES] = {};
	const char *why;
	unsigned int i;
	int r = 0;

	for (i = 0; i < XS_SUPER_COPIES; i++) {
		u64 block = xs_super_block(i, rescue->map.bytes);
		struct span span = { block * XS_BLOCK, XS_SUPER_SIZE };

		if (!mapfile_is_unread(&rescue->map, block * XS_BLOCK_SECTORS) &&
		    disk_read(disk, span, buf + i * XS_SUPER_SIZE))
			copies[i] = buf + i * XS_SUPER_SIZE;
	}
	disk->sb = disk->sb ?: zalloc(sizeof(*disk->sb));
	if (xs_super_choose(copies, disk->sb, geo, &why) < 0)
		r = fail("%s has no good label where %s says that one was copied: %s",
			 disk->path.s, rescue->path,
			 "check the names, or have ddrescue retry the first and the last 64 KiB");
	else
		disk->sectors = xs_super_sectors(disk->sb, geo);
	free(geo);
	free(buf);
	return r;
}

static int does_not_fit(const struct rescue *rescue, const struct disk *disk, u64 bytes)
{
	return fail("%s is a map of %llu bytes, but the member on %s has %llu: %s", rescue->path,
		    rescue->map.bytes, disk->path.s, bytes,
		    "give the map of that very disk or partition");
}

static int check_fit(const struct rescue *rescue, const struct disk *disk)
{
	const struct xs_super *sb = disk->sb;

	if (sb->device_blocks && sb->device_blocks != rescue->map.bytes / XS_BLOCK)
		return does_not_fit(rescue, disk, sb->device_blocks * XS_BLOCK);
	if (rescue->map.bytes < xs_super_member_bytes(sb))
		return does_not_fit(rescue, disk, xs_super_member_bytes(sb));
	if (disk->bytes < rescue->map.bytes)
		return fail("%s is smaller than the disk that %s describes: copy to a larger one",
			    disk->path.s, rescue->path);
	if (sb->areas.checkpoints <= RECEIPT_BLOCK + 1)
		return fail("%s has no room for a record of its map: leave it out", disk->path.s);
	return 0;
}

int rescue_probe(struct rescue *rescue, struct disk *disk)
{
	int error = disk_probe(disk, rescue->device.s);

	if (error)
		return disk_probe_failed(disk, error);
	rescue->state = find_state(rescue, disk);
	if (rescue->state == RESCUE_SPENT)
		return 0;
	if (rescue->map.bytes < XS_MIN_MEMBER)
		return does_not_fit(rescue, disk, disk->bytes);
	if (find_label(rescue, disk) || check_fit(rescue, disk))
		return EXIT_FAILURE;
	/* It is the copy's own label, although it may not be at the copy's end. */
	disk->sb->copy = 0;
	return 0;
}

int rescue_view(struct rescue *rescue, const struct disk *disk, dev_t *view)
{
	const struct mapfile *map = &rescue->map;
	struct xs_range *errors = zalloc(map->nr * sizeof(*errors));
	u64 unit = disk->sector_size / XS_SECTOR;
	u64 sectors = round_down(map->bytes / XS_SECTOR, unit);
	size_t i, nr = 0;
	int r;

	/* The copy may have larger sectors than the original. */
	for (i = 0; i < map->nr; i++) {
		u64 start = round_down(map->unread[i].start, unit);
		u64 end = min(round_up(map->unread[i].end, unit), sectors);

		if (nr && start <= errors[nr - 1].end)
			errors[nr - 1].end = end;
		else
			errors[nr++] = (struct xs_range){ start, end };
	}
	r = mapper_create_view(disk->dev, sectors, errors, nr, view, &rescue->view);
	free(errors);
	return r;
}

/* @blocks lie on the copy from block @place on. */
static bool walk_area(const struct walk *walk, const struct mapfile *map, struct xs_range blocks,
		      u64 place)
{
	u64 first = place * XS_BLOCK_SECTORS;
	u64 last = first + (blocks.end - blocks.start) * XS_BLOCK_SECTORS;
	size_t i;

	for (i = 0; i < map->nr; i++) {
		u64 at = max(map->unread[i].start, first), end = min(map->unread[i].end, last);

		for (; at < end; at += PIECE_SECTORS) {
			struct piece piece = {
				.place = at,
				.number = at - first + blocks.start * XS_BLOCK_SECTORS,
				.sectors = min_t(u64, end - at, PIECE_SECTORS),
			};

			if (!walk->visit(walk, piece))
				return false;
		}
	}
	return true;
}

/* Visits what is unread of the areas and the remapped blocks.  Returns whether it got through. */
static bool walk_unread(const struct rescue *rescue, const struct disk *disk, int fd,
			bool (*visit)(const struct walk *walk, struct piece piece))
{
	const struct xs_super *sb = disk->sb;
	const struct walk walk = { sb, fd, zalloc(PIECE_SECTORS * XS_SECTOR), visit };
	const struct xs_range areas = { sb->areas.checkpoints, sb->areas.end };
	bool ok = walk_area(&walk, &rescue->map, areas, areas.start);
	const struct xs_range *run = sb->remaps.runs;
	u64 place = areas.end;

	for (; ok && run < sb->remaps.runs + sb->remaps.nr; place += run->end - run->start, run++)
		ok = walk_area(&walk, &rescue->map, *run, place);
	free(walk.buf);
	return ok;
}

static bool holds_nothing(const struct walk *walk, struct piece piece)
{
	ssize_t bytes = piece.sectors * XS_SECTOR;
	u32 i;

	if (pread(walk->fd, walk->buf, bytes, piece.place * XS_SECTOR) != bytes)
		return false;
	for (i = 0; i < piece.sectors; i++) {
		const u8 *sector = walk->buf + i * XS_SECTOR;

		if (memchr_inv(sector, 0, XS_SECTOR) &&
		    !xs_holes_in(walk->sb, piece.number + i, 1, sector))
			return false;
	}
	return true;
}

static bool stamp(const struct walk *walk, struct piece piece)
{
	ssize_t bytes = piece.sectors * XS_SECTOR;

	xs_holes_stamp(walk->sb, piece.number, piece.sectors, walk->buf);
	return pwrite(walk->fd, walk->buf, bytes, piece.place * XS_SECTOR) == bytes;
}

/* Holes need not be whole sectors of the copy, so they go through the cache, once that is empty. */
static int open_afresh(const struct disk *disk, int flags)
{
	int fd = disk_open(disk, flags);

	if (fd < 0)
		disk_probe_failed(disk, -errno);
	else
		posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	return fd;
}

int rescue_check_unused(const struct rescue *rescue, const struct disk *disk)
{
	static const char way_out[] =
		"if the array has run on this copy, leave out the map; if not, add --fresh-copy";
	bool empty;
	int fd;

	if (rescue->state == RESCUE_BEGUN)
		return 0;
	if (rescue->state == RESCUE_SUPERSEDED)
		return fail("%s, or its original, has been in use since another map was given: %s",
			    disk->path.s, way_out);
	fd = open_afresh(disk, O_RDONLY);
	if (fd < 0)
		return EXIT_FAILURE;
	empty = walk_unread(rescue, disk, fd, holds_nothing);
	close(fd);
	if (!empty)
		return fail("%s holds data where %s says that none was copied: %s", disk->path.s,
			    rescue->path, way_out);
	return 0;
}

/*
 * Only a label's first sector changes, so a crash cannot tear one that was good.  A larger
 * copy needs one at its own end too, where it may have one from its earlier life.
 */
static int write_labels(const struct rescue *rescue, struct disk *disk)
{
	const u64 places[] = {
		xs_super_block(0, disk->bytes),
		xs_super_block(1, rescue->map.bytes),
		xs_super_block(1, disk->bytes),
	};
	void *buf = zalloc(XS_SUPER_SIZE);
	unsigned int i;
	int r = 0;

	disk->sb->holes = true;
	xs_super_encode(disk->sb, disk->sb->device_uuid, buf);
	for (i = 0; !r && i < ARRAY_SIZE(places); i++)
		r = disk_write(disk, (struct span){ places[i] * XS_BLOCK, XS_SUPER_SIZE }, buf);
	free(buf);
	return r;
}

/* What the disk had in its first block would make it look as if it had been formatted since. */
static int clear_start(const struct rescue *rescue, const struct disk *disk)
{
	u64 sector;

	for (sector = 0; sector < XS_BLOCK_SECTORS; sector++)
		if (mapfile_is_unread(&rescue->map, sector) &&
		    disk_write(disk, (struct span){ sector * XS_SECTOR, XS_SECTOR }, NULL))
			return EXIT_FAILURE;
	return 0;
}

int rescue_stamp(const struct rescue *rescue, struct disk *disk)
{
	int fd, r = 0;

	if (write_receipt(rescue, disk, false) || write_labels(rescue, disk) ||
	    clear_start(rescue, disk))
		return EXIT_FAILURE;
	fd = open_afresh(disk, O_RDWR);
	if (fd < 0)
		return EXIT_FAILURE;
	errno = EIO;
	if (!walk_unread(rescue, disk, fd, stamp) || fsync(fd))
		r = fail("cannot write to %s: %s: check the disk, and give the map again",
			 disk->path.s, strerror(errno));
	close(fd);
	return r ?: write_receipt(rescue, disk, true);
}
