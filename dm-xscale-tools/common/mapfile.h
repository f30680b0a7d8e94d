/* SPDX-License-Identifier: GPL-2.0 */
/* The map that GNU ddrescue keeps of what it has copied. */
#ifndef XSCTL_MAPFILE_H
#define XSCTL_MAPFILE_H

#include "util.h"

struct mapfile {
	u64 bytes;			/* where its last block ends */
	size_t nr;
	struct xs_range *unread;	/* whole sectors, ascending and apart */
};

/* A sector is unread unless all of it is marked finished.  mapfile_free() is due either way. */
int mapfile_read(struct mapfile *map, const char *path);
void mapfile_free(struct mapfile *map);

bool mapfile_is_unread(const struct mapfile *map, u64 sector);

#endif
