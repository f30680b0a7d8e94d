/* SPDX-License-Identifier: GPL-2.0 */
/* What a disk holds that its owner may want.  Nothing here prints or writes. */
#ifndef XSCTL_CONTENTS_H
#define XSCTL_CONTENTS_H

#include "disk.h"

struct signature {
	struct text what;	/* a phrase such as "a file system (ext4)" */
	char type[32];		/* libblkid's name for it */
	struct span magic;	/* the bytes by which it is known; may be empty */
	bool repeated;		/* an earlier one has the same phrase */
};

struct contents {
	unsigned int nr;
	struct signature *signatures;
	bool unreadable;	/* so there may be more */
};

/* Lists all that libblkid sees, and the backups that it would see once those were gone. */
void contents_probe(struct contents *contents, const struct disk *disk);
void contents_free(struct contents *contents);

/* "; it holds" and all of that, to end a message with; or nothing. */
struct text disk_also_holds(const struct disk *disk);

/* Both ends of a disk, and blocks spread evenly between them. */
#define NR_SAMPLES	65
struct span disk_sample(const struct disk *disk, unsigned int nr);

/* Whether any of the samples has more than zeros. */
bool disk_has_data(const struct disk *disk);

/*
 * Whether the disk has a superblock of its own.  One that is found only at the
 * end may be its last partition's, or a remnant from before it was reformatted.
 * Even the one at the start outlives a new partition table.
 */
bool disk_is_labelled(const struct disk *disk);
struct text disk_why_unlabelled(const struct disk *disk);

#endif
