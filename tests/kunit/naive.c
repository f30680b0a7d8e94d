// SPDX-License-Identifier: GPL-2.0
/* The codes straight from their equations, with nothing taken from codes/. */
#include "fixture.h"

#define P	257
#define SYMBOL	16

static void add(u8 *to, const u8 *from, unsigned int len)
{
	while (from && len--)
		*to++ ^= *from++;
}

/* C[p-2,j] = sum C[k, j+k+2] and C[p-1,j] = sum C[k, j-k-2]. */
static void naive_xcode(unsigned int p, u8 *const *cells)
{
	u8 *const *data = cells + 2 * p;
	unsigned int j, k;

	for (j = 0; j < p; j++) {
		for (k = 0; k <= p - 3; k++) {
			add(cells[j], data[k * p + (j + k + 2) % p], XS_BLOCK);
			add(cells[p + j], data[k * p + (j + p - k - 2) % p], XS_BLOCK);
		}
	}
}

struct array {
	u8 *const *data;
	unsigned int columns;
	const u8 *last;		/* column p - 1 */
};

/* C[i,j], or NULL for an imaginary zero. */
static const u8 *symbol(const struct array *c, int i, unsigned int j)
{
	const u8 *column = j < c->columns ? c->data[j] : j == P - 1 ? c->last : NULL;

	i = (i + P) % P;
	return column && i != P - 1 ? column + i * SYMBOL : NULL;
}

/* Adds the sum of C[i + sign * j, j]: A(i) for 1, the row for 0, D(i) for -1. */
static void add_line(u8 *to, const struct array *c, int i, int sign)
{
	int j;

	for (j = 0; j < P; j++)
		add(to, symbol(c, i + sign * j, j), SYMBOL);
}

void xs_naive_encode(const struct xs_layout *layout, unsigned int disks, u8 *const *cells)
{
	unsigned int r = layout->redundancy, i;
	struct array c = { cells + r, disks - r };

	for (i = 0; i < (layout->id == XS_LAYOUT_XCODE ? 2 * disks : r); i++)
		memset(cells[i], 0, XS_BLOCK);
	if (layout->id == XS_LAYOUT_XCODE) {
		naive_xcode(disks, cells);
		return;
	}

	for (i = 0; r >= 1 && i < P - 1; i++)
		add_line(cells[0] + i * SYMBOL, &c, i, 0);
	for (i = 0; r >= 2 && i < P - 1; i++) {
		if (layout->id == XS_LAYOUT_STAR) {
			add_line(cells[1] + i * SYMBOL, &c, i, -1);
			add_line(cells[1] + i * SYMBOL, &c, P - 1, -1);
			add_line(cells[2] + i * SYMBOL, &c, i, 1);
			add_line(cells[2] + i * SYMBOL, &c, P - 1, 1);
			continue;
		}
		c.last = cells[0];
		add_line(cells[1] + i * SYMBOL, &c, i, 1);
		if (r == 3)
			add_line(cells[2] + i * SYMBOL, &c, i, -1);
	}
}
