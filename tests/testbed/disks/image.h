/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contents of a disk: a sparse tree of pages in memory.  Images share their
 * pages until one is written, so a copy costs only the tree.
 */
#ifndef IMAGE_H
#define IMAGE_H

#include <stddef.h>
#include <stdint.h>

#define SECTOR_BYTES	512
#define PAGE_BYTES	4096
#define PAGE_SECTORS	(PAGE_BYTES / SECTOR_BYTES)
#define ALL_SECTORS	((1U << PAGE_SECTORS) - 1)
#define IMAGE_MAX_BYTES	(1ULL << 48)

struct page {
	unsigned int refs;
	uint8_t data[PAGE_BYTES];
};

struct image {
	void *root;
	uint64_t garbage;	/* seeds what unwritten pages hold; 0 for zeros */
};

/* Allocates zeroed memory, or exits. */
void *zalloc(size_t bytes);

/* Advances @state, and returns the next number of its sequence. */
uint64_t next_random(uint64_t *state);

void page_put(struct page *page);

void image_clear(struct image *image);
void image_copy(struct image *to, const struct image *from);
void image_read(const struct image *image, uint64_t offset, void *buf, size_t len);

/* Writes within one page.  Returns the page, with a reference for the caller. */
struct page *image_write(struct image *image, uint64_t offset, const void *buf, size_t len);

/* Takes over the sectors in the mask @sectors from @page. */
void image_merge(struct image *image, uint64_t index, struct page *page, unsigned int sectors);

#endif
