// SPDX-License-Identifier: GPL-2.0
/*
 * Times direct I/O to a block device, and prints the totals as JSON.  It starts
 * at once and does little for each request, which matters on an emulated CPU.
 */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/aio_abi.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define MAX_THREADS	64
#define MAX_DEPTH	64
#define NS_PER_SECOND	1000000000ULL
#define NS_PER_MS	1000000
#define NAP		(20 * NS_PER_MS)

static const char usage[] =
	"usage: load DEVICE KEY=NUMBER...\n"
	"  offset, length  the range, in bytes\n"
	"  block, stride   the bytes in a request, and between the places for one\n"
	"  scatter         1 for random order; otherwise ascending, and round again\n"
	"  writes          their percentage\n"
	"  threads, depth  the requests in flight are their product\n"
	"  rate            requests a second, arriving at random; needs depth=1\n"
	"  count, ms       stop after so many requests or so long; with neither,\n"
	"                  when standard input ends\n"
	"  seed";

static uint64_t offset, length, block = 4096, stride, scatter, writes;
static uint64_t threads = 1, depth = 1, rate, count, ms, seed;

#define KEY(name) { #name "=", &(name) }
static const struct key {
	const char *prefix;
	uint64_t *value;
} keys[] = {
	KEY(offset), KEY(length), KEY(block), KEY(stride), KEY(scatter), KEY(writes),
	KEY(threads), KEY(depth), KEY(rate), KEY(count), KEY(ms), KEY(seed), {}
};

struct worker {
	pthread_t thread;
	aio_context_t context;
	struct iocb requests[MAX_DEPTH];	/* aio_data is the time of arrival */
	uint64_t random, arrival, done, waited;
};

static int device;
static uint64_t places;
static atomic_uint_fast64_t issued, end = UINT64_MAX;
static pthread_barrier_t barrier;

static uint64_t now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * NS_PER_SECOND + t.tv_nsec;
}

static uint64_t draw(struct worker *w)
{
	uint64_t x = w->random += 0x9e3779b97f4a7c15;

	x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
	x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
	return x ^ x >> 32;
}

/* Arrivals keep to their schedule, so a stall counts against all that it delays. */
static void await_arrival(struct worker *w)
{
	uint64_t time;

	w->arrival -= log(((draw(w) >> 11) + 1) / (double)(1ULL << 53)) *
		      NS_PER_SECOND * threads / rate;
	while ((time = now()) < w->arrival && time < end)
		usleep((w->arrival - time < NAP ? w->arrival - time : NAP) / 1000);
}

static bool submit(struct worker *w, struct iocb *request, uint64_t time)
{
	uint64_t nr = issued++;

	if (rate) {
		await_arrival(w);
		time = w->arrival;
	}
	if (time >= end || (count && nr >= count))
		return false;
	request->aio_data = time;
	request->aio_offset = offset + (scatter ? draw(w) : nr) % places * stride;
	request->aio_lio_opcode = draw(w) % 100 < writes ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD;
	if (syscall(SYS_io_submit, w->context, 1, &request) != 1)
		err(1, "io_submit");
	return true;
}

static void *work(void *arg)
{
	struct io_event events[MAX_DEPTH];
	struct worker *w = arg;
	long flying = 0;

	pthread_barrier_wait(&barrier);
	w->arrival = now();
	for (unsigned int i = 0; i < depth; i++)
		flying += submit(w, &w->requests[i], w->arrival);
	while (flying) {
		long got = syscall(SYS_io_getevents, w->context, 1, depth, events, NULL);
		uint64_t time = now();

		if (got < 0)
			err(1, "io_getevents");
		for (long i = 0; i < got; i++) {
			struct iocb *request = (struct iocb *)(uintptr_t)events[i].obj;

			if (events[i].res != (int64_t)block)
				errx(1, "I/O error at byte %lld", request->aio_offset);
			w->done++;
			w->waited += time - events[i].data;
			flying -= !submit(w, request, time);
		}
	}
	return NULL;
}

static void prepare(struct worker *w, unsigned int nr)
{
	uint64_t *data = aligned_alloc(4096, depth * block);

	if (!data || syscall(SYS_io_setup, depth, &w->context))
		err(1, "preparing a thread");
	w->random = seed * MAX_THREADS + nr;
	for (size_t i = 0; i < depth * block / sizeof(*data); i++)
		data[i] = draw(w);
	for (unsigned int i = 0; i < depth; i++)
		w->requests[i] = (struct iocb){
			.aio_fildes = device,
			.aio_buf = (uintptr_t)data + i * block,
			.aio_nbytes = block,
		};
	if (pthread_create(&w->thread, NULL, work, w))
		errx(1, "cannot start a thread");
}

static void parse(const char *word)
{
	for (const struct key *key = keys; key->prefix; key++) {
		size_t len = strlen(key->prefix);
		char *rest;

		if (strncmp(word, key->prefix, len))
			continue;
		*key->value = strtoull(word + len, &rest, 10);
		if (!*rest)
			return;
	}
	errx(2, "%s", usage);
}

int main(int argc, char **argv)
{
	static struct worker workers[MAX_THREADS];
	uint64_t start, done = 0, waited = 0;

	for (int i = 2; i < argc; i++)
		parse(argv[i]);
	if (!block || block % 4096 || length < block || threads - 1 >= MAX_THREADS ||
	    depth - 1 >= MAX_DEPTH || (rate && depth > 1))
		errx(2, "%s", usage);
	stride = stride ?: block;
	places = (length - block) / stride + 1;
	device = open(argv[1], O_DIRECT | (writes ? O_RDWR : O_RDONLY));
	if (device < 0)
		err(1, "%s", argv[1]);

	pthread_barrier_init(&barrier, NULL, threads + 1);
	for (unsigned int i = 0; i < threads; i++)
		prepare(&workers[i], i);
	fputs("ready\n", stdout);
	fflush(stdout);
	start = now();
	if (ms)
		end = start + ms * NS_PER_MS;
	pthread_barrier_wait(&barrier);
	if (!ms && !count) {
		poll(&(struct pollfd){ .fd = STDIN_FILENO, .events = POLLIN }, 1, -1);
		end = now();
	}
	for (unsigned int i = 0; i < threads; i++) {
		pthread_join(workers[i].thread, NULL);
		done += workers[i].done;
		waited += workers[i].waited;
	}
	if (writes && fsync(device))
		err(1, "flushing");
	printf("{\"requests\": %" PRIu64 ", \"bytes\": %" PRIu64 ", ", done, done * block);
	printf("\"seconds\": %.6f, \"waited\": %.6f}\n", (now() - start) / 1e9, waited / 1e9);
	return 0;
}
