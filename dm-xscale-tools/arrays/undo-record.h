/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The files that keep what create and wipe overwrite, one for each disk.  They hold
 * parts of the owner's data, such as a LUKS header, so only root may read them.
 * They are in this machine's byte order.
 */
#ifndef XSCTL_UNDO_RECORD_H
#define XSCTL_UNDO_RECORD_H

#include "../devices/devices.h"

#define UNDO_DAYS	30

/* A span of the disk as it was. */
struct undo_piece {
	struct span span;
	u64 rewritten;			/* by the new array, whenever it likes */
};

struct undo_head {
	char magic[8];
	u32 checksum;			/* of all that follows, to the end of the file */
	u32 nr_pieces;
	u8 id[XS_UUID_SIZE];		/* also in the disk's stamp, and the file's name */
	u8 array_uuid[XS_UUID_SIZE];	/* of the new array; null after wipe */
	u64 disk_bytes;
	u64 ring;			/* the byte at which that array's journal starts */
	u8 digest[DIGEST_SIZE];		/* of samples of the rest of the disk */

	/* The disk as the kernel knew it then. */
	char boot_id[40];
	u64 dev, diskseq;
	u64 sectors_changed;		/* U64_MAX if that count says nothing */
};

struct undo_record {
	struct undo_head head;
	struct undo_piece *pieces;
	u8 *bytes;			/* of the pieces, one after another */
	const char *folder;		/* NULL until it is stored */
};

/* The sum of the pieces. */
size_t record_bytes(const struct undo_record *record);

/* Stores or replaces the file, durably.  These two print nothing, and give 0 or -errno. */
int record_store(struct undo_record *record);

/* Gives -EBADMSG for a damaged file.  record_free() is due either way. */
int record_load(struct undo_record *record, const u8 *id);

void record_remove(const struct undo_record *record);
void record_free(struct undo_record *record);

/* Removes the files that are older than UNDO_DAYS. */
void records_expire(void);

/* Whether files in @folder outlast a reboot. */
bool record_folder_lasts(const char *folder);

#endif
