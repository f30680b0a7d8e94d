/* SPDX-License-Identifier: GPL-2.0 */
/* The XOR routines under the codes. */
#ifndef XS_XOR_H
#define XS_XOR_H

#include "code.h"

/*
 * Sets @len bytes of @dst to the XOR of @nr sources, all from @offset on.  The
 * first source may be @dst, and there may be none.
 */
void xs_xor(void *dst, const void *const *srcs, unsigned int nr, size_t offset, size_t len);

#endif
