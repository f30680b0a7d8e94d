// SPDX-License-Identifier: GPL-2.0
/* Direct I/O on a block device that knows what every sector must hold. */
#include <err.h>
#include <fcntl.h>
#include <getopt.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "workload.h"

#define BLOCK_SECTORS	8
#define MAX_REPORTS	8

static const char usage[] =
	"usage: workload COMMAND DEVICE TAGS [OPTION...]\n"
	"The file TAGS says what DEVICE holds; where it says nothing, zeros.\n"
	"  fill      writes the range in order, and flushes\n"
	"  discard   discards the range\n"
	"  churn     writes, reads, flushes, discards and zeroes at random\n"
	"  unstable  writes from a buffer that keeps changing; leaves TAGS alone\n"
	"  verify    reads the range and compares\n"
	"  --offset BYTES, --length BYTES   the range; by default the whole device\n"
	"  --seed N, --threads N, --max-io BYTES\n"
	"  --ops N        operations for each thread\n"
	"  --until FILE   churn goes on until FILE exists\n"
	"  --ledger PATH  churn records there what is durable, and leaves TAGS alone;\n"
	"                 verify accepts what a crash may leave, and updates TAGS\n"
	"  --errors-ok    I/O errors are counted, but are no failure\n"
	"  --no-discard   churn writes zeroes instead\n";

static uint32_t piece_at(const struct job *job, uint64_t done)
{
	uint64_t left = job->recipe.sectors - done;

	return left < job->recipe.max_io ? left : job->recipe.max_io;
}

static int fill(struct job *job)
{
	uint64_t random = ~job->recipe.seed;
	uint32_t tag = random_tag(&random), sectors;
	void *buf = alloc_io_buffer();

	for (uint64_t done = 0; (sectors = piece_at(job, done)); done += sectors) {
		uint64_t sector = job->recipe.start + done;

		paint(buf, sector, sectors, tag);
		if (pwrite(job->fd, buf, sectors * SECTOR, sector * SECTOR) != sectors * SECTOR)
			err(1, "write at sector %" PRIu64, sector);
	}
	if (fdatasync(job->fd))
		err(1, "flush");
	for (uint64_t i = 0; i < job->recipe.sectors; i++)
		job->tags[i] = tag;
	return 0;
}

static int discard(struct job *job)
{
	uint64_t range[] = { job->recipe.start * SECTOR, job->recipe.sectors * SECTOR };

	if (ioctl(job->fd, BLKDISCARD, range))
		err(1, "discard");
	memset(job->tags, 0, job->recipe.sectors * sizeof(*job->tags));
	return 0;
}

/* After an error it reads again in halves, down to single blocks. */
static void survey(const struct job *job, void *buf, uint64_t sector, uint32_t sectors,
		   uint32_t *seen)
{
	bool good = pread(job->fd, buf, sectors * SECTOR, sector * SECTOR) == sectors * SECTOR;
	uint32_t half = (sectors / 2 + BLOCK_SECTORS - 1) / BLOCK_SECTORS * BLOCK_SECTORS;

	if (!good && sectors > BLOCK_SECTORS && job->errors_ok) {
		survey(job, buf, sector, half, seen);
		survey(job, buf, sector + half, sectors - half, seen + half);
		return;
	}
	for (uint32_t i = 0; i < sectors; i++)
		seen[i] = good ? read_tag(buf + i * SECTOR, sector + i) : TAG_UNREADABLE;
}

static int verify(struct job *job)
{
	uint32_t *seen = zalloc(job->recipe.sectors * sizeof(*seen)), sectors;
	uint64_t wrong = 0, unreadable = 0;
	void *buf = alloc_io_buffer();
	unsigned int reports = 0;

	for (uint64_t done = 0; (sectors = piece_at(job, done)); done += sectors)
		survey(job, buf, job->recipe.start + done, sectors, seen + done);
	if (job->ledger)
		ledger_settle(job, seen);

	for (uint64_t i = 0; i < job->recipe.sectors; i++) {
		if (seen[i] == job->tags[i])
			continue;
		if (seen[i] == TAG_UNREADABLE)
			unreadable++;
		else
			wrong++;
		if ((!i || seen[i - 1] == job->tags[i - 1]) && reports++ < MAX_REPORTS)
			warnx("sector %" PRIu64 " has tag %#x%s, not %#x", job->recipe.start + i,
			      seen[i], seen[i] == TAG_UNREADABLE ? " (I/O error)" :
			      seen[i] == TAG_DAMAGED ? " (damaged)" : "", job->tags[i]);
	}
	printf("wrong=%" PRIu64 " unreadable=%" PRIu64 "\n", wrong, unreadable);
	return wrong || (unreadable && !job->errors_ok);
}

static uint64_t number(const char *text)
{
	static const char units[] = "KMGT";
	char *end;
	uint64_t value = strtoull(text, &end, 10);
	const char *unit = strchr(units, *end);

	if (end == text || !unit || (*end && end[1]))
		errx(2, "%s is not a number", text);
	return *end ? value << 10 * (unit - units + 1) : value;
}

static void parse_options(struct job *job, int argc, char **argv)
{
	static const struct option options[] = {
		{ "offset", required_argument, NULL, 'o' },
		{ "length", required_argument, NULL, 'l' },
		{ "seed", required_argument, NULL, 's' },
		{ "threads", required_argument, NULL, 't' },
		{ "max-io", required_argument, NULL, 'm' },
		{ "ops", required_argument, NULL, 'n' },
		{ "until", required_argument, NULL, 'u' },
		{ "ledger", required_argument, NULL, 'L' },
		{ "errors-ok", no_argument, NULL, 'e' },
		{ "no-discard", no_argument, NULL, 'D' },
		{}
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		switch (option) {
		case 'o':
			job->recipe.start = number(optarg) / SECTOR;
			break;
		case 'l':
			job->recipe.sectors = number(optarg) / SECTOR;
			break;
		case 's':
			job->recipe.seed = number(optarg);
			break;
		case 't':
			job->recipe.threads = number(optarg);
			break;
		case 'm':
			job->recipe.max_io = number(optarg) / SECTOR;
			break;
		case 'n':
			job->ops = number(optarg);
			break;
		case 'u':
			job->until = optarg;
			break;
		case 'L':
			job->ledger = optarg;
			break;
		case 'e':
			job->errors_ok = true;
			break;
		case 'D':
			job->no_discard = true;
			break;
		default:
			errx(2, "%s", usage);
		}
	}
	if (argc - optind != 3)
		errx(2, "%s", usage);
}

static void open_device(struct job *job, const char *path, int mode)
{
	struct recipe *recipe = &job->recipe;
	uint64_t bytes;
	int unit;

	job->fd = open(path, mode | O_DIRECT);
	if (job->fd < 0 || ioctl(job->fd, BLKGETSIZE64, &bytes) || ioctl(job->fd, BLKSSZGET, &unit))
		err(1, "%s", path);
	recipe->unit = unit / SECTOR;
	if (!recipe->sectors)
		recipe->sectors = bytes / SECTOR - recipe->start;
	if (recipe->start >= bytes / SECTOR || recipe->sectors > bytes / SECTOR - recipe->start)
		errx(1, "%s has only %" PRIu64 " bytes", path, bytes);
	if (!recipe->threads || recipe->threads > MAX_THREADS)
		errx(2, "--threads takes 1 to %d", MAX_THREADS);
	if (recipe->max_io < recipe->unit || recipe->max_io > MAX_IO)
		errx(2, "--max-io takes %d to %d", unit, MAX_IO * SECTOR);
}

int main(int argc, char **argv)
{
	static const struct command {
		const char *name;
		int (*run)(struct job *job);
	} commands[] = {
		{ "fill", fill },
		{ "discard", discard },
		{ "churn", churn },
		{ "unstable", unstable },
		{ "verify", verify },
		{}
	};
	struct job job = { .recipe = { .seed = 1, .threads = 4, .max_io = MAX_IO } };
	const struct command *command = commands;
	ssize_t len, offset;
	int fd, status;
	bool changed;

	parse_options(&job, argc, argv);
	while (command->name && strcmp(command->name, argv[optind]))
		command++;
	if (!command->name)
		errx(2, "%s", usage);
	open_device(&job, argv[optind + 1], command->run == verify ? O_RDONLY : O_RDWR);

	len = job.recipe.sectors * sizeof(*job.tags);
	offset = job.recipe.start * sizeof(*job.tags);
	job.tags = zalloc(len);
	fd = open(argv[optind + 2], O_RDWR | O_CREAT, 0644);
	if (fd < 0 || pread(fd, job.tags, len, offset) < 0)
		err(1, "%s", argv[optind + 2]);

	status = command->run(&job);

	changed = command->run == verify ? !!job.ledger : !job.ledger;
	if (changed && pwrite(fd, job.tags, len, offset) != len)
		err(1, "%s", argv[optind + 2]);
	return status;
}
