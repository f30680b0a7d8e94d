// SPDX-License-Identifier: GPL-2.0
/*
 * Sums by the routines that the kernel has picked for this CPU.  They take only whole,
 * aligned blocks, which leaves the shifted sums of the diagonals to the plain code.
 */
#include "xor.h"

#ifdef XS_XOR_KERNEL

#include <linux/raid/xor.h>

static bool whole_blocks(const void *dst, const void *const *srcs, unsigned int nr, size_t offset,
			 size_t len)
{
	unsigned long bits = (unsigned long)dst | offset | len;

	while (nr--)
		bits |= (unsigned long)srcs[nr];
	return IS_ALIGNED(bits, XS_BLOCK);
}

static void kernel_sum(void *dst, const void *const *srcs, unsigned int nr, size_t offset,
		       size_t len, struct xs_symbol fill)
{
	unsigned int i, first = 0, count = 0;
	void *batch[MAX_XOR_BLOCKS];

	if (nr < 2 || !len || fill.low || fill.high || !whole_blocks(dst, srcs, nr, offset, len)) {
		xs_xor_plain.sum(dst, srcs, nr, offset, len, fill);
		return;
	}

	/* xor_blocks() adds to its destination, which must therefore start as one source. */
	for (i = 0; i < nr; i++)
		if (srcs[i] == dst)
			first = i;
	if (srcs[first] != dst)
		memcpy(dst + offset, srcs[first] + offset, len);

	for (i = 0; i < nr; i++) {
		if (i != first)
			batch[count++] = (void *)srcs[i] + offset;
		if (count == MAX_XOR_BLOCKS || (count && i == nr - 1)) {
			xor_blocks(count, len, dst + offset, batch);
			count = 0;
		}
	}
}

const struct xs_xor xs_xor_kernel = {
	.name = "kernel",
	.sum = kernel_sum,
	.fan = xs_plain_fan,
	.fan_width = XS_MAX_FAN,
};

#endif
