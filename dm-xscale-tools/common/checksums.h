/* SPDX-License-Identifier: GPL-2.0 */
/* Checksums.  The format declares xs_crc32c(), which is supplied here too. */
#ifndef XSCTL_CHECKSUMS_H
#define XSCTL_CHECKSUMS_H

#include "util.h"

#define DIGEST_SIZE	64

/* For any data: blocks that end in their own CRC all have the same one. */
void sha512(const void *data, size_t len, u8 digest[DIGEST_SIZE]);

#endif
