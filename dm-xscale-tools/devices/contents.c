// SPDX-License-Identifier: GPL-2.0

#include <blkid/blkid.h>
#include <fcntl.h>
#include <unistd.h>

#include "contents.h"

#define END_SAMPLE	(256 * SZ_1K)

static blkid_probe new_probe(int fd)
{
	blkid_probe probe = must(blkid_new_probe());

	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	if (blkid_probe_set_device(probe, fd, 0, 0)) {
		blkid_free_probe(probe);
		return NULL;
	}
	blkid_probe_enable_superblocks(probe, 1);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_LABEL | BLKID_SUBLKS_MAGIC |
					  BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static struct text describe_signature(blkid_probe probe)
{
	const char *type, *usage, *label;
	struct text what = {};

	if (!blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
		return text("a partition table (%s)", type);
	if (blkid_probe_lookup_value(probe, "TYPE", &type, NULL))
		return what;

	if (!blkid_probe_lookup_value(probe, "USAGE", &usage, NULL) && streq(usage, "filesystem"))
		what = text("a file system (%s)", type);
	else
		what = text("a signature (%s)", type);
	if (!blkid_probe_lookup_value(probe, "LABEL", &label, NULL))
		what = text("%s labelled '%s'", what.s, label);
	return what;
}

/* Superblocks and partition tables have different names for the same values. */
static const char *either_value(blkid_probe probe, const char *table, const char *superblock,
				size_t *len)
{
	const char *value;

	if (blkid_probe_lookup_value(probe, table, &value, len) &&
	    blkid_probe_lookup_value(probe, superblock, &value, len))
		return NULL;
	return value;
}

/* Returns false if libblkid has come back to bytes that it was told to pass over. */
static bool add_signature(struct contents *contents, blkid_probe probe)
{
	const char *offset = either_value(probe, "PTMAGIC_OFFSET", "SBMAGIC_OFFSET", NULL);
	struct signature new = { .what = describe_signature(probe) }, *old;
	size_t len;

	if (!new.what.s[0])
		return true;
	format(new.type, sizeof(new.type), "%s", either_value(probe, "PTTYPE", "TYPE", NULL));
	if (offset && parse_u64(offset, &new.magic.start) &&
	    either_value(probe, "PTMAGIC", "SBMAGIC", &len))
		new.magic.bytes = len;

	for (old = contents->signatures; old && old < contents->signatures + contents->nr; old++) {
		if (streq(old->type, new.type) && old->magic.start == new.magic.start)
			return false;
		new.repeated |= streq(old->what.s, new.what.s);
	}
	contents->signatures = must(reallocarray(contents->signatures, contents->nr + 1,
						 sizeof(new)));
	contents->signatures[contents->nr++] = new;
	return true;
}

void contents_probe(struct contents *contents, const struct disk *disk)
{
	int fd = disk_open(disk, O_RDONLY);
	blkid_probe probe = fd < 0 ? NULL : new_probe(fd);
	int r = -1;

	*contents = (struct contents) {};
	if (probe) {
		/* A dry run hides the magic from libblkid, which then looks for a backup. */
		do {
			r = blkid_do_probe(probe);
			if (!r && add_signature(contents, probe))
				blkid_do_wipe(probe, true);
		} while (!r);
		blkid_free_probe(probe);
	}
	if (fd >= 0)
		close(fd);
	contents->unreadable = r < 0;
}

void contents_free(struct contents *contents)
{
	free(contents->signatures);
	*contents = (struct contents) {};
}

struct text disk_also_holds(const struct disk *disk)
{
	struct contents contents;
	struct text list = {};
	unsigned int i;

	contents_probe(&contents, disk);
	for (i = 0; i < contents.nr; i++)
		if (!contents.signatures[i].repeated)
			list = text("%s%s %s", list.s, i ? " and" : "; it holds",
				    contents.signatures[i].what.s);
	contents_free(&contents);
	return list;
}

struct span disk_sample(const struct disk *disk, unsigned int nr)
{
	u64 blocks = disk->bytes / XS_BLOCK;

	if (!nr)
		return (struct span){ 0, END_SAMPLE };
	if (nr == NR_SAMPLES - 1)
		return (struct span){ blocks * XS_BLOCK - END_SAMPLE, END_SAMPLE };
	return (struct span){ blocks * nr / (NR_SAMPLES - 1) * XS_BLOCK, XS_BLOCK };
}

bool disk_has_data(const struct disk *disk)
{
	void *buf = zalloc_blocks(END_SAMPLE);
	bool found = false;
	unsigned int i;

	for (i = 0; i < NR_SAMPLES && !found; i++) {
		struct span span = disk_sample(disk, i);

		found = disk_read(disk, span, buf) && memchr_inv(buf, 0, span.bytes);
	}
	free(buf);
	return found;
}

bool disk_is_labelled(const struct disk *disk)
{
	struct xs_offer offer = disk_offer(disk);
	struct xs_census census;

	xs_census_take(&census, &offer, 1, NULL);
	/* A member holds its users' data, in which libblkid may see anything. */
	return census.newest && ((disk->good[0] && !disk->start_used) ||
				 !disk_also_holds(disk).s[0]);
}

static const char *label_problem(const struct disk *disk)
{
	if (disk->good[0])
		return "it has been partitioned or formatted since; if by mistake, see 'wipefs'";
	if (disk->sb)
		return "the label at its end is a partition's, or from before it was reformatted";
	if (disk->bytes >= XS_MIN_MEMBER && (disk->error == -ENODATA || disk->error == -ENOMSG))
		return "it has no xscale label";
	return disk->why;
}

struct text disk_why_unlabelled(const struct disk *disk)
{
	return text("%s%s", label_problem(disk), disk_also_holds(disk).s);
}
