// SPDX-License-Identifier: GPL-2.0
/* The XOR routines under the codes. */
#include "xor.h"

const char *xs_codes_init(void)
{
	return "plain";
}

void xs_xor(void *dst, const void *const *srcs, unsigned int nr, size_t offset, size_t len)
{
	size_t at;

	for (at = offset; at < offset + len; at += 4 * sizeof(u64)) {
		u64 a = 0, b = 0, c = 0, d = 0;
		u64 *to = dst + at;
		unsigned int i;

		for (i = 0; i < nr; i++) {
			const u64 *from = srcs[i] + at;

			a ^= from[0];
			b ^= from[1];
			c ^= from[2];
			d ^= from[3];
		}
		to[0] = a;
		to[1] = b;
		to[2] = c;
		to[3] = d;
	}
}
