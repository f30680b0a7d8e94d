/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The back end of a vhost-user block device, with one split ring.  It works on
 * the guest's own memory, so a request ends when the model says.  QEMU's NBD
 * client holds a reply back until those behind it have come too.
 */
#ifndef VHOST_H
#define VHOST_H

#include <linux/vhost_types.h>

#include "request.h"

#define VHOST_REGIONS	8

struct vhost_region {
	uint64_t guest, bytes, emulator, offset;
};

struct vhost {
	int kick;		/* readable when the ring has requests; -1 while it is stopped */
	int call;
	unsigned int nr_regions;
	struct vhost_region regions[VHOST_REGIONS];
	uint8_t *maps[VHOST_REGIONS];
	struct vhost_vring_addr ring;
	unsigned int size;
	uint16_t next;		/* in the available ring */
};

void vhost_open(struct vhost *vhost);
void vhost_close(struct vhost *vhost);

/* Obeys one message.  Returns false if the emulator has gone. */
bool vhost_message(struct vhost *vhost, int fd, const struct disk *disk);

/* Returns a request to free(), or NULL if the ring has no more. */
struct request *vhost_receive(struct vhost *vhost, const struct disk *disk);

void vhost_reply(struct vhost *vhost, const struct request *request, bool ok);

#endif
