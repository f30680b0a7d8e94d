// SPDX-License-Identifier: GPL-2.0
/*
 * Before a disk is erased, a record keeps each span that the tool or the new array
 * will overwrite.  The disk then gets a stamp with the record's random ID, so the two
 * find each other whatever the disk is called, and look-alikes cannot be confused.
 * The stamp is the first thing written and the last thing restored.  It may itself be
 * kept by a later record, so a wipe and then a create are undone in turn.
 *
 * Reading a whole disk would take hours, so later writes are known by other signs:
 * the new array's label, the kept spans, samples of the rest, and until the next boot
 * the kernel's count of the sectors written to a wiped disk.
 */
#include <uuid/uuid.h>

#include "undo.h"

#define STAMP_MAGIC	"xscalectl undo\n"

struct stamp {
	char magic[sizeof(STAMP_MAGIC)];
	u8 id[XS_UUID_SIZE];
};

static bool read_stamp(const struct disk *disk, u8 *id)
{
	struct stamp *stamp = zalloc_blocks(STAMP_SPAN.bytes);
	bool found = disk_read(disk, STAMP_SPAN, stamp) &&
		     !memcmp(stamp->magic, STAMP_MAGIC, sizeof(STAMP_MAGIC));

	uuid_copy(id, stamp->id);
	free(stamp);
	return found;
}

static struct span blocks(u64 first, u64 nr)
{
	return (struct span){ first * XS_BLOCK, nr * XS_BLOCK };
}

static struct span label_span(const struct disk *disk, unsigned int copy)
{
	return blocks(xs_super_block(copy, disk->bytes), XS_SUPER_BLOCKS);
}

/* Zeroes what @buf, which holds @span, has of @hole. */
static void blank_out(u8 *buf, struct span span, struct span hole)
{
	u64 start = max(span.start, hole.start);
	u64 end = min(span.start + span.bytes, hole.start + hole.bytes);

	if (start < end)
		memset(buf + (start - span.start), 0, end - start);
}

static void add_piece(struct undo_record *record, struct span span, bool rewritten)
{
	record->pieces = must(reallocarray(record->pieces, record->head.nr_pieces + 1,
					   sizeof(*record->pieces)));
	record->pieces[record->head.nr_pieces++] = (struct undo_piece){ span, rewritten };
}

/* In the order of restoring: what makes the old contents known comes last. */
static void list_pieces(struct undo_record *record, const struct disk *disk,
			const struct contents *contents, const struct xs_super *sb)
{
	unsigned int i;

	if (sb) {
		const struct xs_areas *areas = &sb->areas;
		u64 probed = areas->checkpoints - 1;

		/* From the block that the target probes to the region maps; then the guards. */
		add_piece(record, blocks(probed, areas->map[0] - probed), true);
		add_piece(record, blocks(areas->data - 1, 1), true);
		add_piece(record, blocks(xs_data_end(sb), 1), true);
	}
	for (i = 0; i < contents->nr; i++) {
		struct span magic = contents->signatures[i].magic;
		u64 start = round_down(magic.start, XS_BLOCK);
		u64 end = min(round_up(magic.start + magic.bytes, XS_BLOCK), disk->bytes);

		if (magic.bytes && start >= disk_end(disk, 0).bytes)
			add_piece(record, (struct span){ start, end - start }, false);
	}
	add_piece(record, disk_end(disk, 1), false);
	add_piece(record, (struct span){ 0, STAMP_SPAN.start }, false);
	add_piece(record, STAMP_SPAN, false);
}

/* Any write to the new array that goes through its journal shows in the ring's first block. */
static struct span watched_span(const struct undo_record *record, const struct disk *disk,
				unsigned int nr)
{
	return nr < NR_SAMPLES ? disk_sample(disk, nr) :
				 (struct span){ record->head.ring, XS_BLOCK };
}

/* A sample that cannot be read counts as zeros. */
static void take_digest(const struct undo_record *record, const struct disk *disk, u8 *digest)
{
	size_t size = 0;
	unsigned int i, j;
	u8 *buf, *at;

	for (i = 0; i <= NR_SAMPLES; i++)
		size += watched_span(record, disk, i).bytes;
	buf = zalloc_blocks(size);
	for (at = buf, i = 0; i <= NR_SAMPLES; i++) {
		struct span span = watched_span(record, disk, i);

		if (!disk_read(disk, span, at))
			blank_out(at, span, span);
		for (j = 0; j < record->head.nr_pieces; j++)
			blank_out(at, span, record->pieces[j].span);
		at += span.bytes;
	}
	sha512(buf, size, digest);
	free(buf);
}

/* The pieces as they are now, one after another, or NULL.  The caller frees them. */
static u8 *read_pieces(const struct undo_record *record, const struct disk *disk)
{
	u8 *bytes = zalloc(record_bytes(record)), *at = bytes;
	bool ok = true;
	unsigned int i;

	for (i = 0; ok && i < record->head.nr_pieces; i++) {
		struct span span = record->pieces[i].span;
		void *buf = zalloc_blocks(span.bytes);

		ok = disk_read(disk, span, buf);
		at = mempcpy(at, buf, span.bytes);
		free(buf);
	}
	if (ok)
		return bytes;
	free(bytes);
	return NULL;
}

static bool same_boot(const struct undo_head *head)
{
	return !strncmp(head->boot_id, sysfs_boot_id().s, sizeof(head->boot_id));
}

static u64 diskseq(dev_t dev)
{
	return sysfs_number(sysfs_disk(dev), "diskseq");
}

static bool counted_writes(const struct undo_head *head, const struct disk *disk)
{
	return same_boot(head) && head->dev == disk->dev && head->diskseq == diskseq(disk->dev) &&
	       sysfs_sectors_changed(disk->dev) > head->sectors_changed;
}

/* For when the tool is about to write to the disk, in a way that can be undone. */
static void stop_counting(struct undo_record *record)
{
	if (record->head.sectors_changed == U64_MAX)
		return;
	record->head.sectors_changed = U64_MAX;
	record_store(record);
}

static void spare_earlier_record(const struct disk *disk)
{
	struct undo_record earlier;
	uuid_t id;

	if (!read_stamp(disk, id))
		return;
	if (!record_load(&earlier, id) && !counted_writes(&earlier.head, disk))
		stop_counting(&earlier);
	record_free(&earlier);
}

/* Returns NULL, or why it cannot. */
static const char *make_record(struct undo_record *record, const struct disk *disk,
			       const struct contents *contents, const struct xs_super *sb)
{
	struct undo_head *head = &record->head;
	int error;

	uuid_generate_random(head->id);
	if (sb) {
		uuid_copy(head->array_uuid, sb->array_uuid);
		head->ring = sb->areas.ring * XS_BLOCK;
	}
	head->disk_bytes = disk->bytes;
	format(head->boot_id, sizeof(head->boot_id), "%s", sysfs_boot_id().s);
	head->dev = disk->dev;
	head->diskseq = diskseq(disk->dev);
	head->sectors_changed = U64_MAX;

	list_pieces(record, disk, contents, sb);
	record->bytes = read_pieces(record, disk);
	if (!record->bytes)
		return "a part of it cannot be read";
	take_digest(record, disk, head->digest);
	error = record_store(record);
	return error ? strerror(-error) : NULL;
}

int undo_erase(struct undo_plan *plan, struct disk *disk, const struct contents *contents)
{
	struct stamp *stamp = zalloc(STAMP_SPAN.bytes);
	struct undo_record record = {};
	const char *why;
	int r;

	records_expire();
	why = make_record(&record, disk, contents, plan->sb);
	if (why) {
		note("cannot keep what %s holds, so this cannot be undone: %s", disk->path.s, why);
	} else {
		plan->folder = record.folder;
		memcpy(stamp->magic, STAMP_MAGIC, sizeof(STAMP_MAGIC));
		uuid_copy(stamp->id, record.head.id);
		spare_earlier_record(disk);
	}

	r = disk_erase(disk, contents, stamp);
	if (!r && !why && !plan->sb) {
		record.head.sectors_changed = sysfs_sectors_changed(disk->dev);
		record_store(&record);
	}
	record_free(&record);
	free(stamp);
	return r;
}

void undo_advise(const struct undo_plan *plan)
{
	if (plan->folder)
		say("Until data is written%s, 'xscalectl undo DEV...' restores the disks from %s.",
		    record_folder_lasts(plan->folder) ? "" : " or the system restarts",
		    plan->folder);
}

/* A copy has the stamp too, but the record is for the original, while that is here. */
static int check_original(const struct undo_head *head, const struct disk *disk)
{
	struct disk original;
	uuid_t id;
	int r = 0;

	if (!same_boot(head) || head->dev == disk->dev)
		return 0;
	if (!disk_probe(&original, devno_text(head->dev).s) && read_stamp(&original, id) &&
	    !uuid_compare(id, head->id))
		r = fail("%s is not the disk that was erased: name %s", disk->path.s,
			 original.path.s);
	disk_put(&original);
	return r;
}

int undo_find(struct undo_record *record, const struct disk *disk)
{
	const char *path = disk->path.s;
	uuid_t id;
	int error;

	*record = (struct undo_record) {};
	if (!read_stamp(disk, id))
		return fail("%s has nothing to undo: %s, or it has been written since", path,
			    "create and wipe have kept nothing of it");
	error = record_load(record, id);
	if (error == -ENOENT)
		return fail("what %s held is not kept here: %s, within %d days", path,
			    "undo works on the system that erased it", UNDO_DAYS);
	if (error == -EBADMSG)
		return fail("%s/%s, which kept what %s held, is damaged: restore from a backup",
			    record->folder, uuid_text(id).s, path);
	if (error)
		return fail("cannot read what was kept of %s: %s%s", path, strerror(-error),
			    error == -EACCES ? ": run this as root" : "");
	if (record->head.disk_bytes != disk->bytes)
		return fail("%s had %llu bytes when it was erased: name that disk, at that size",
			    path, record->head.disk_bytes);
	return check_original(&record->head, disk);
}

bool array_was_used(const struct xs_super *sb)
{
	/* A group of the written map is listed, durably, before any chunk in it is written. */
	return sb->generations > 1 || sb->remaps.nr ||
	       memchr_inv(sb->map_groups, 0, sizeof(sb->map_groups));
}

static bool has_new_label(const struct undo_record *record, const struct disk *disk)
{
	return disk->sb && !uuid_compare(disk->sb->array_uuid, record->head.array_uuid);
}

/* Blanks what may be anything in @buf, which holds @span. */
static void blank_ours(const struct undo_record *record, const struct disk *disk, u8 *buf,
		       struct span span)
{
	bool created = !uuid_is_null(record->head.array_uuid);
	unsigned int i;

	blank_out(buf, span, (struct span){ STAMP_SPAN.start, sizeof(struct stamp) });
	for (i = 0; i < record->head.nr_pieces; i++)
		if (record->pieces[i].rewritten)
			blank_out(buf, span, record->pieces[i].span);
	/* A label that is torn may well be the new array's. */
	if (created && (!disk->sb || has_new_label(record, disk)))
		for (i = 0; i < XS_SUPER_COPIES; i++)
			blank_out(buf, span, label_span(disk, i));
}

/* Erasing and restoring may each have stopped anywhere, so a byte is zero or as it was. */
static bool pieces_untouched(const struct undo_record *record, const struct disk *disk, u8 *now)
{
	size_t at = 0, size = record_bytes(record);
	unsigned int i;

	for (i = 0; i < record->head.nr_pieces; i++) {
		blank_ours(record, disk, now + at, record->pieces[i].span);
		at += record->pieces[i].span.bytes;
	}
	for (at = 0; at < size; at++)
		if (now[at] && now[at] != record->bytes[at])
			return false;
	return true;
}

int undo_check(const struct undo_record *record, struct disk *disk)
{
	u8 digest[DIGEST_SIZE], *now;
	bool untouched;

	if (disk_probe_again(disk))
		return EXIT_FAILURE;
	if (has_new_label(record, disk) && array_was_used(disk->sb))
		return fail("%s: the array %s has been written or grown since: %s", disk->path.s,
			    disk->sb->name, "restore what the disk held from a backup");

	now = read_pieces(record, disk);
	if (!now)
		return fail("%s cannot be read: check the disk and its cable", disk->path.s);
	untouched = pieces_untouched(record, disk, now);
	free(now);
	take_digest(record, disk, digest);
	if (!untouched || memcmp(digest, record->head.digest, DIGEST_SIZE) ||
	    counted_writes(&record->head, disk))
		return fail("%s has been written since it was erased: %s", disk->path.s,
			    "restore what it held from a backup");
	return 0;
}

int undo_restore(struct undo_record *record, const struct disk *disk)
{
	const u8 *bytes = record->bytes;
	unsigned int i;

	stop_counting(record);
	/* The new array must not start again on a disk that is half restored. */
	for (i = 0; has_new_label(record, disk) && i < XS_SUPER_COPIES; i++)
		if (disk_write(disk, label_span(disk, i), NULL))
			return EXIT_FAILURE;
	for (i = 0; i < record->head.nr_pieces; i++) {
		if (disk_write(disk, record->pieces[i].span, bytes))
			return EXIT_FAILURE;
		bytes += record->pieces[i].span.bytes;
	}
	record_remove(record);
	disk_reread_partitions(disk);
	return 0;
}
