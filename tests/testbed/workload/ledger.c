// SPDX-License-Identifier: GPL-2.0
/*
 * The ledger's first sector holds the recipe, and each of the next the number of
 * operations that one thread has completed.  A thread updates it after every
 * flush and FUA write, before going on.  Since scripts can be replayed, that
 * tells which writes must be on the device, and which others may be.
 */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "workload.h"

union entry {
	struct recipe recipe;
	uint64_t done;
	char bytes[SECTOR];
} __attribute__((aligned(SECTOR)));

static int ledger_open(const char *path)
{
	struct stat st;
	bool disk = !stat(path, &st) && S_ISBLK(st.st_mode);
	int fd = open(path, O_RDWR | (disk ? O_DIRECT : O_CREAT), 0644);

	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

int ledger_create(const char *path, const struct recipe *recipe)
{
	union entry entries[1 + MAX_THREADS];
	int fd = ledger_open(path);

	memset(entries, 0, sizeof(entries));
	entries[0].recipe = *recipe;
	if (pwrite(fd, entries, sizeof(entries), 0) != sizeof(entries))
		err(1, "%s", path);
	return fd;
}

void ledger_record(int fd, unsigned int thread, uint64_t done)
{
	union entry entry = { .bytes = {} };

	entry.done = done;
	if (pwrite(fd, &entry, SECTOR, (1 + thread) * SECTOR) != SECTOR)
		err(1, "cannot write the ledger");
}

static uint64_t last_flush(struct script script, uint64_t done)
{
	uint64_t last = 0;

	for (uint64_t nr = 0; nr < done; nr++)
		if (script_next(&script).type == OP_FLUSH)
			last = nr;
	return last;
}

static void settle_thread(struct script *script, uint64_t done, uint32_t *tags,
			  const uint32_t *seen)
{
	uint64_t flushed = last_flush(*script, done);

	for (uint64_t nr = 0;; nr++) {
		struct op op = script_next(script);
		bool durable = nr < flushed || (op.type == OP_WRITE_FUA && nr < done);

		for (uint64_t i = op.start; op.type != OP_READ && i < op.start + op.sectors; i++)
			if (durable || seen[i] == op.tag)
				tags[i] = op.tag;
		if (nr >= done && (op.type == OP_FLUSH || op.type == OP_WRITE_FUA))
			return;
	}
}

void ledger_settle(struct job *job, const uint32_t *seen)
{
	union entry entries[1 + MAX_THREADS];
	const struct recipe *recipe = &entries[0].recipe;
	struct script script;

	if (read(ledger_open(job->ledger), entries, sizeof(entries)) != sizeof(entries))
		errx(1, "cannot read the ledger");
	/* With no threads, the run had not begun. */
	if (recipe->threads > MAX_THREADS ||
	    (recipe->threads && (recipe->start != job->recipe.start ||
				 recipe->sectors > job->recipe.sectors)))
		errx(1, "the ledger is of another range");

	for (unsigned int i = 0; i < recipe->threads; i++) {
		script_init(&script, recipe, i);
		settle_thread(&script, entries[1 + i].done, job->tags, seen);
		free(script.pieces);
	}
}
