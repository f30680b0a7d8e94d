// SPDX-License-Identifier: GPL-2.0

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "lock.h"
#include "undo-record.h"

#define MAGIC		"XSUNDO1"
#define MOST_PIECES	4096
#define MOST_PIECE	(4 * SZ_1M)

/* The second serves while the first is read-only or full, as in a rescue system. */
static const char *const folders[] = { "/var/lib/xscale/undo", RUN_DIR "/undo" };

bool record_folder_lasts(const char *folder)
{
	return folder == folders[0];
}

size_t record_bytes(const struct undo_record *record)
{
	size_t bytes = 0;
	unsigned int i;

	for (i = 0; i < record->head.nr_pieces; i++)
		bytes += record->pieces[i].span.bytes;
	return bytes;
}

static u32 checksum(const struct undo_record *record)
{
	const size_t skip = offsetof(struct undo_head, nr_pieces);
	u32 crc = xs_crc32c(~0U, (const u8 *)&record->head + skip, sizeof(record->head) - skip);

	crc = xs_crc32c(crc, record->pieces, record->head.nr_pieces * sizeof(*record->pieces));
	return ~xs_crc32c(crc, record->bytes, record_bytes(record));
}

static struct text path_in(const char *folder, const u8 *id)
{
	return text("%s/%s", folder, uuid_text(id).s);
}

static bool sync_folder(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool ok = fd >= 0 && !fsync(fd);

	if (fd >= 0)
		close(fd);
	return ok;
}

static bool make_folder(const char *path)
{
	if (mkdir(path, 0700))
		return errno == EEXIST;
	return sync_folder(text("%s/..", path).s);
}

static int store_in(const struct undo_record *record, const char *folder)
{
	struct text parent = text("%.*s", (int)(strrchr(folder, '/') - folder), folder);
	struct text path = path_in(folder, record->head.id), draft = text("%s.XXXXXX", path.s);
	int fd = make_folder(parent.s) && make_folder(folder) ? mkostemp(draft.s, O_CLOEXEC) : -1;
	FILE *out;
	int r = 0;

	if (fd < 0)
		return -errno;
	out = must(fdopen(fd, "w"));
	fwrite(&record->head, sizeof(record->head), 1, out);
	fwrite(record->pieces, sizeof(*record->pieces), record->head.nr_pieces, out);
	fwrite(record->bytes, record_bytes(record), 1, out);
	if (fflush(out) || ferror(out) || fsync(fd) || rename(draft.s, path.s) ||
	    !sync_folder(folder)) {
		r = -(errno ?: EIO);
		unlink(draft.s);
	}
	fclose(out);
	return r;
}

int record_store(struct undo_record *record)
{
	unsigned int i;
	int r = 0;

	memcpy(record->head.magic, MAGIC, sizeof(MAGIC));
	record->head.checksum = checksum(record);
	if (record->folder)
		return store_in(record, record->folder);
	for (i = 0; i < ARRAY_SIZE(folders) && !record->folder; i++) {
		r = store_in(record, folders[i]);
		if (!r)
			record->folder = folders[i];
	}
	return r;
}

static bool read_record(struct undo_record *record, FILE *in)
{
	const struct undo_head *head = &record->head;
	unsigned int i;

	if (!fread(&record->head, sizeof(*head), 1, in) ||
	    memcmp(head->magic, MAGIC, sizeof(MAGIC)) || head->nr_pieces > MOST_PIECES)
		return false;
	record->pieces = zalloc(head->nr_pieces * sizeof(*record->pieces));
	if (fread(record->pieces, sizeof(*record->pieces), head->nr_pieces, in) != head->nr_pieces)
		return false;
	for (i = 0; i < head->nr_pieces; i++)
		if (record->pieces[i].span.bytes > MOST_PIECE)
			return false;
	record->bytes = zalloc(record_bytes(record));
	return fread(record->bytes, record_bytes(record), 1, in) &&
	       head->checksum == checksum(record);
}

int record_load(struct undo_record *record, const u8 *id)
{
	int r = -ENOENT;
	unsigned int i;

	*record = (struct undo_record) {};
	for (i = 0; i < ARRAY_SIZE(folders) && r == -ENOENT; i++) {
		FILE *in = fopen(path_in(folders[i], id).s, "re");

		if (!in) {
			r = -errno;
			continue;
		}
		record->folder = folders[i];
		r = read_record(record, in) && !memcmp(record->head.id, id, XS_UUID_SIZE) ?
		    0 : -EBADMSG;
		fclose(in);
	}
	return r;
}

void record_remove(const struct undo_record *record)
{
	unlink(path_in(record->folder, record->head.id).s);
}

void record_free(struct undo_record *record)
{
	free(record->pieces);
	free(record->bytes);
	*record = (struct undo_record) {};
}

void records_expire(void)
{
	time_t oldest = time(NULL) - UNDO_DAYS * 24 * 3600;
	struct dirent *entry;
	unsigned int i;
	struct stat st;

	for (i = 0; i < ARRAY_SIZE(folders); i++) {
		DIR *dir = opendir(folders[i]);

		if (!dir)
			continue;
		while ((entry = readdir(dir)))
			if (!fstatat(dirfd(dir), entry->d_name, &st, AT_SYMLINK_NOFOLLOW) &&
			    S_ISREG(st.st_mode) && st.st_mtime < oldest)
				unlinkat(dirfd(dir), entry->d_name, 0);
		closedir(dir);
	}
}
