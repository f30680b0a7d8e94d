/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Forged metadata on the disks of a real array.  With its checksums put right it
 * may say anything, so the data is not checked: only that the engine stays within
 * its memory and its disks, allocates little, and comes to an end.
 */
#ifndef FUZZ_FORGE_H
#define FUZZ_FORGE_H

#include <stdint.h>

#include "../campaign/world.h"

/* Reads as zeros past its end. */
struct input {
	const u8 *data;
	size_t left;
};

u64 take(struct input *input, unsigned int bytes);

/* Overwrites up to eight bytes of @buf, mostly within the first @dense. */
void patch(struct input *input, u8 *buf, u32 size, u32 dense);

enum moment {
	AT_REST,
	DIRTY,
	IN_GROWTH,	/* and dirty */
	NR_MOMENTS
};

struct specimen {
	struct xs_params params;
	struct xs_super sb;
	struct xs_geometry geo;
	unsigned int nr_disks;
	struct disk disks[MAX_TABLE];
};

/* An array of the @kind-th layout, scheme and mode.  Not for use within forge_run(). */
const struct specimen *specimen_of(unsigned int kind, enum moment moment);

/* Runs @script, with a machine, on a copy of @original. */
void forge_run(const struct specimen *original, struct input *input,
	       void (*script)(struct specimen *copy, struct input *input));

/* Assembles from the disks not in @absent; if that works, reads, writes and stops. */
int exercise(const struct xs_params *params, struct specimen *copy, u32 absent);

/* The same, with the options and the absent disks taken from two bytes of input. */
int exercise_as(struct specimen *copy, u16 choice);

void read_super(const struct disk *disk, void *buf);

/* Of a record's header. */
#define COUNTS		40
#define ITEMS		96
#define ITEM_BYTES	16

/* Put the checksum of a superblock, or of a record's header, right. */
void sign_super(void *buf);
void sign_header(const struct xs_super *sb, void *buf);

/* @copies is a set. */
void write_super(struct disk *disk, const void *buf, unsigned int copies);

/* Splits @text in place at white space.  Returns the number of words. */
unsigned int split_words(char *text, char **words, unsigned int most);

/* "d3" is 3.  Returns -1 unless it is below @nr. */
int disk_number(const char *word, unsigned int nr);

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

#endif
