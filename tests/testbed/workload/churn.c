// SPDX-License-Identifier: GPL-2.0
/* Random I/O from several threads. */
#include <err.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "workload.h"

struct worker {
	pthread_t thread;
	struct job *job;
	unsigned int nr;
	int ledger;
	uint64_t done;
	bool failed;
};

static const char * const op_names[] = {
	"read", "write", "FUA write", "discard", "write of zeroes", "flush",
};

/* In two segments that start anywhere in a page, as far as the device allows. */
static bool transfer(const struct job *job, const struct op *op, void *buf)
{
	size_t unit = job->recipe.unit * SECTOR, len = op->sectors * SECTOR;
	size_t first = op->start * SECTOR % len / unit * unit;
	struct iovec iov[] = { { buf, first }, { buf + first, len - first } };
	off_t offset = (job->recipe.start + op->start) * SECTOR;
	int flags = op->type == OP_WRITE_FUA ? RWF_DSYNC : 0;

	if (op->type == OP_READ)
		return preadv(job->fd, iov, 2, offset) == (ssize_t)len;
	return pwritev2(job->fd, iov, 2, offset, flags) == (ssize_t)len;
}

static bool perform(const struct job *job, const struct op *op, void *buf)
{
	uint64_t sector = job->recipe.start + op->start;
	uint64_t range[] = { sector * SECTOR, op->sectors * SECTOR };

	switch (op->type) {
	case OP_FLUSH:
		return !fdatasync(job->fd);
	case OP_DISCARD:
		return !ioctl(job->fd, job->no_discard ? BLKZEROOUT : BLKDISCARD, range);
	case OP_ZERO:
		return !ioctl(job->fd, BLKZEROOUT, range);
	case OP_READ:
		return transfer(job, op, buf);
	default:
		paint(buf, sector, op->sectors, op->tag);
		return transfer(job, op, buf);
	}
}

static void account(struct job *job, const struct op *op, const void *buf)
{
	for (uint32_t i = 0; i < op->sectors; i++) {
		uint64_t sector = job->recipe.start + op->start + i;
		uint32_t *tag = &job->tags[op->start + i];

		if (op->type != OP_READ)
			*tag = op->tag;
		else if (read_tag(buf + i * SECTOR, sector) != *tag)
			errx(1, "sector %" PRIu64 " has tag %#x, not %#x, in a read of %u", sector,
			     read_tag(buf + i * SECTOR, sector), *tag, op->sectors);
	}
}

static void *work(void *arg)
{
	struct worker *worker = arg;
	struct job *job = worker->job;
	void *memory = alloc_io_buffer();
	struct script script;

	script_init(&script, &job->recipe, worker->nr);
	while (worker->done < job->ops || (job->until && access(job->until, F_OK))) {
		struct op op = script_next(&script);
		void *buf = memory + worker->done * job->recipe.unit % 8 * SECTOR;

		if (!perform(job, &op, buf)) {
			warn("%s of %u sectors at %" PRIu64, op_names[op.type], op.sectors,
			     job->recipe.start + op.start);
			worker->failed = true;
			break;
		}
		account(job, &op, buf);
		worker->done++;
		if (job->ledger && (op.type == OP_FLUSH || op.type == OP_WRITE_FUA))
			ledger_record(worker->ledger, worker->nr, worker->done);
	}
	return NULL;
}

int churn(struct job *job)
{
	int ledger = job->ledger ? ledger_create(job->ledger, &job->recipe) : -1;
	struct worker workers[MAX_THREADS];
	unsigned int failed = 0;
	uint64_t done = 0;

	for (unsigned int i = 0; i < job->recipe.threads; i++) {
		workers[i] = (struct worker){ .job = job, .nr = i, .ledger = ledger };
		if (pthread_create(&workers[i].thread, NULL, work, &workers[i]))
			errx(1, "cannot start a thread");
	}
	for (unsigned int i = 0; i < job->recipe.threads; i++) {
		pthread_join(workers[i].thread, NULL);
		done += workers[i].done;
		failed += workers[i].failed;
	}
	printf("operations=%" PRIu64 " failed=%u\n", done, failed);
	return failed && !job->errors_ok;
}

static atomic_bool scribbling = true;

static void *scribble(void *arg)
{
	_Atomic uint64_t *words = arg;

	for (uint64_t round = 1; scribbling; round++)
		for (size_t i = 0; i < MAX_IO * SECTOR / sizeof(*words); i += 61)
			atomic_store_explicit(&words[i], round + i, memory_order_relaxed);
	return NULL;
}

int unstable(struct job *job)
{
	void *buf = alloc_io_buffer();
	struct script script;
	pthread_t scribbler;

	job->recipe.threads = 1;
	script_init(&script, &job->recipe, 0);
	if (pthread_create(&scribbler, NULL, scribble, buf))
		errx(1, "cannot start a thread");
	for (uint64_t done = 0; done < job->ops;) {
		struct op op = script_next(&script);

		if (!op.tag)
			continue;
		if (!transfer(job, &op, buf))
			err(1, "write at sector %" PRIu64, job->recipe.start + op.start);
		done++;
	}
	scribbling = false;
	pthread_join(scribbler, NULL);
	return 0;
}
