/* SPDX-License-Identifier: GPL-2.0 */
/* The Xscale paper's addressing, in its own notation. */
#ifndef XS_BENCH_PAPER_H
#define XS_BENCH_PAPER_H

#include "../../../codes/port.h"

/* The data blocks after scaling @i of history @N, on disks of @s blocks. */
u64 paper_blocks(unsigned int i, const unsigned int *N, u64 s);

/* Finds the disk @d and the block @b of logical block @x after @t scalings. */
void paper_addressing(unsigned int t, const unsigned int *N, u64 s, u64 x, unsigned int *d, u64 *b);

#endif
