// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "workload.h"

#define WORDS		(SECTOR / sizeof(uint64_t))
#define PAGE		4096

void *zalloc(size_t bytes)
{
	void *p = calloc(1, bytes);

	if (!p)
		errx(1, "out of memory");
	return p;
}

/* Aligned to a page, and with a page to spare. */
void *alloc_io_buffer(void)
{
	void *p = aligned_alloc(PAGE, MAX_IO * SECTOR + PAGE);

	if (!p)
		errx(1, "out of memory");
	return p;
}

uint64_t next_random(uint64_t *state)
{
	uint64_t x = *state += 0x9e3779b97f4a7c15;

	x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
	x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
	return x ^ x >> 32;
}

uint32_t random_tag(uint64_t *state)
{
	return 1 + next_random(state) % (TAG_UNREADABLE - 1);
}

/* A sector counts up from its tag, in steps that depend on the tag and the place. */
static uint64_t stride(uint64_t sector, uint32_t tag)
{
	uint64_t state = sector * 0xa24baed4963ee407 + tag;

	return tag ? next_random(&state) | 1 : 0;
}

void paint(void *buf, uint64_t sector, uint32_t sectors, uint32_t tag)
{
	for (uint64_t *words = buf; sectors--; words += WORDS) {
		uint64_t step = stride(sector++, tag), word = tag;

#pragma GCC unroll 64
		for (size_t i = 0; i < WORDS; i++, word += step)
			words[i] = word;
	}
}

uint32_t read_tag(const void *buf, uint64_t sector)
{
	const uint64_t *words = buf;
	uint32_t tag = words[0];
	uint64_t step = stride(sector, tag), word = tag, wrong = 0;

#pragma GCC unroll 64
	for (size_t i = 0; i < WORDS; i++, word += step)
		wrong |= words[i] ^ word;
	return wrong ? TAG_DAMAGED : tag;
}
