/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every sector that the workload writes follows from its number and a tag, so
 * one tag per sector says what a device must hold.  Tag 0 stands for zeros.
 * Positions and lengths are in 512-byte sectors.
 */
#ifndef WORKLOAD_H
#define WORKLOAD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SECTOR		512
#define MAX_IO		2048
#define MAX_THREADS	32
#define TAG_DAMAGED	UINT32_MAX		/* nothing ever written there */
#define TAG_UNREADABLE	(UINT32_MAX - 1)

/* All that decides which operations a run does. */
struct recipe {
	uint64_t seed;
	uint64_t start, sectors;
	uint32_t unit;		/* the device's logical block */
	uint32_t threads;
	uint32_t max_io;
};

struct job {
	struct recipe recipe;
	int fd;
	uint32_t *tags;		/* from @recipe.start on */
	uint64_t ops;		/* for each thread */
	const char *until;
	const char *ledger;
	bool errors_ok;
	bool no_discard;
};

/* pattern.c */
void *zalloc(size_t bytes);
void *alloc_io_buffer(void);
uint64_t next_random(uint64_t *state);
uint32_t random_tag(uint64_t *state);
void paint(void *buf, uint64_t sector, uint32_t sectors, uint32_t tag);
uint32_t read_tag(const void *buf, uint64_t sector);

/* script.c */
enum op_type { OP_READ, OP_WRITE, OP_WRITE_FUA, OP_DISCARD, OP_ZERO, OP_FLUSH };

struct op {
	enum op_type type;
	uint64_t start;		/* from @recipe.start */
	uint32_t sectors;
	uint32_t tag;
};

/* One thread's endless series of operations, on sectors that are its alone. */
struct script {
	const struct recipe *recipe;
	uint64_t random;
	size_t nr_pieces;
	struct piece {
		uint64_t start;
		uint32_t sectors;
	} *pieces;
};

void script_init(struct script *script, const struct recipe *recipe, unsigned int thread);
struct op script_next(struct script *script);

/* churn.c */
int churn(struct job *job);
int unstable(struct job *job);

/* ledger.c: what was acknowledged, kept where it outlives the device's failure. */
int ledger_create(const char *path, const struct recipe *recipe);
void ledger_record(int fd, unsigned int thread, uint64_t done);

/* Sets each tag in @job to the one in @seen, where the ledger allows that one. */
void ledger_settle(struct job *job, const uint32_t *seen);

#endif
