/* SPDX-License-Identifier: GPL-2.0 */
/* The server's side of the NBD protocol: fixed newstyle, with simple replies. */
#ifndef NBD_H
#define NBD_H

#include "request.h"

/* These block until the client has done its part. */

/* Returns the disk that a new client asks for, or NULL. */
struct disk *nbd_greet(int fd);

/* Returns a request to free(), or NULL if the client has gone or made no sense. */
struct request *nbd_receive(int fd, const struct disk *disk);

void nbd_reply(int fd, const struct request *request, bool ok);

#endif
