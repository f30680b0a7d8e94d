// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "image.h"

#define LEVELS		4
#define LEVEL_BITS	9
#define FANOUT		(1U << LEVEL_BITS)

void *zalloc(size_t bytes)
{
	void *p = calloc(1, bytes);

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

void page_put(struct page *page)
{
	if (page && !--page->refs)
		free(page);
}

static unsigned int branch(uint64_t index, int level)
{
	return index >> (level - 1) * LEVEL_BITS & (FANOUT - 1);
}

static struct page *find_page(const struct image *image, uint64_t index)
{
	void **node = image->root;

	for (int level = LEVELS; level && node; level--)
		node = node[branch(index, level)];
	return (struct page *)node;
}

static void **make_slot(struct image *image, uint64_t index)
{
	void **slot = &image->root;

	for (int level = LEVELS; level; level--) {
		if (!*slot)
			*slot = zalloc(FANOUT * sizeof(void *));
		slot = (void **)*slot + branch(index, level);
	}
	return slot;
}

static void free_tree(void *node, int level)
{
	if (!node || !level) {
		page_put(node);
		return;
	}
	for (unsigned int i = 0; i < FANOUT; i++)
		free_tree(((void **)node)[i], level - 1);
	free(node);
}

static void *copy_tree(void *node, int level)
{
	void **copy;

	if (!node)
		return NULL;
	if (!level) {
		((struct page *)node)->refs++;
		return node;
	}
	copy = zalloc(FANOUT * sizeof(void *));
	for (unsigned int i = 0; i < FANOUT; i++)
		copy[i] = copy_tree(((void **)node)[i], level - 1);
	return copy;
}

void image_clear(struct image *image)
{
	free_tree(image->root, LEVELS);
	*image = (struct image){};
}

void image_copy(struct image *to, const struct image *from)
{
	struct image copy = { copy_tree(from->root, LEVELS), from->garbage };

	image_clear(to);
	*to = copy;
}

/* The result is valid until the next call. */
static const uint8_t *page_contents(const struct image *image, uint64_t index)
{
	static const uint8_t zeros[PAGE_BYTES];
	static uint64_t words[PAGE_BYTES / sizeof(uint64_t)];
	const struct page *page = find_page(image, index);
	uint64_t state = image->garbage + index;

	if (page)
		return page->data;
	if (!image->garbage)
		return zeros;
	for (size_t i = 0; i < PAGE_BYTES / sizeof(uint64_t); i++)
		words[i] = next_random(&state);
	return (const uint8_t *)words;
}

void image_read(const struct image *image, uint64_t offset, void *buf, size_t len)
{
	while (len) {
		size_t skip = offset % PAGE_BYTES;
		size_t part = len < PAGE_BYTES - skip ? len : PAGE_BYTES - skip;

		memcpy(buf, page_contents(image, offset / PAGE_BYTES) + skip, part);
		buf += part;
		offset += part;
		len -= part;
	}
}

struct page *image_write(struct image *image, uint64_t offset, const void *buf, size_t len)
{
	uint64_t index = offset / PAGE_BYTES;
	void **slot = make_slot(image, index);
	struct page *page = *slot;

	if (!page || page->refs > 1) {
		page = zalloc(sizeof(*page));
		page->refs = 1;
		if (len < PAGE_BYTES)
			memcpy(page->data, page_contents(image, index), PAGE_BYTES);
		page_put(*slot);
		*slot = page;
	}
	memcpy(page->data + offset % PAGE_BYTES, buf, len);
	page->refs++;
	return page;
}

void image_merge(struct image *image, uint64_t index, struct page *page, unsigned int sectors)
{
	if (sectors == ALL_SECTORS) {
		void **slot = make_slot(image, index);

		page->refs++;
		page_put(*slot);
		*slot = page;
		return;
	}
	for (unsigned int i = 0; i < PAGE_SECTORS; i++)
		if (sectors & 1U << i)
			page_put(image_write(image, index * PAGE_BYTES + i * SECTOR_BYTES,
					     page->data + i * SECTOR_BYTES, SECTOR_BYTES));
}
