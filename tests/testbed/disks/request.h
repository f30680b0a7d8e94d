/* SPDX-License-Identifier: GPL-2.0 */
/* A request of the guest's, by either protocol. */
#ifndef REQUEST_H
#define REQUEST_H

#include <err.h>
#include <stdlib.h>

#include "disk.h"

enum request_type {
	REQUEST_READ,
	REQUEST_WRITE,
	REQUEST_FLUSH,
};

struct request {
	struct request *next;
	enum request_type type;
	bool fua;
	uint64_t cookie, offset;
	uint32_t len;
	uint64_t arrival, due;
	uint8_t data[];
};

static inline bool request_fits(const struct request *request, const struct disk *disk)
{
	return request->offset <= disk->bytes && request->len <= disk->bytes - request->offset &&
	       !((request->offset | request->len) % SECTOR_BYTES);
}

/* Returns a copy to free(), with room for the data. */
static inline struct request *request_copy(const struct request *head)
{
	struct request *request = malloc(sizeof(*request) + head->len);

	if (!request)
		errx(1, "out of memory");
	*request = *head;
	return request;
}

#endif
