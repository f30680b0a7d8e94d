// SPDX-License-Identifier: GPL-2.0
/* Arithmetic in the ring of rotations. */
#include "arith.h"
#include "ring.h"

static unsigned int reduce(int power)
{
	return xs_wrap(power % XS_PRIME + XS_PRIME, XS_PRIME);
}

void xs_ring_add(const struct xs_xor *xor, struct xs_symbol *to, const struct xs_symbol *from,
		 unsigned int count)
{
	const void *srcs[] = { to, from };

	xor->sum(to, srcs, 2, 0, count * XS_SYMBOL, (struct xs_symbol){});
}

void xs_ring_add_rotated(const struct xs_xor *xor, struct xs_symbol *to,
			 const struct xs_symbol *from, unsigned int count, int power)
{
	unsigned int shift = reduce(power), head = min(count, XS_PRIME - shift);

	xs_ring_add(xor, to + shift, from, head);
	xs_ring_add(xor, to, from + head, count - head);
}

struct xs_symbol xs_ring_total(const struct xs_symbol *symbols, unsigned int count)
{
	struct xs_symbol total = {};
	unsigned int i;

	for (i = 0; i < count; i++) {
		total.low ^= symbols[i].low;
		total.high ^= symbols[i].high;
	}
	return total;
}

void xs_ring_store(const struct xs_xor *xor, void *block, const struct xs_symbol *from, int power)
{
	unsigned int start = reduce(-power);
	size_t head = min_t(size_t, (XS_PRIME - start) * XS_SYMBOL, XS_BLOCK);
	struct xs_symbol last = from[xs_wrap(start + XS_PRIME - 1, XS_PRIME)];
	const void *srcs[] = { from + start, from };

	xor->sum(block, &srcs[0], 1, 0, head, last);
	xor->sum(block + head, &srcs[1], 1, 0, XS_BLOCK - head, last);
}

/*
 * Divides by x^a + x^b.  A multiple of that has coefficients that total zero,
 * so first take the form of @from that does.  Then to[i - a] = from[i] +
 * to[i - b] leads from any one coefficient through all the others.
 */
static void divide(struct xs_symbol *to, const struct xs_symbol *from, int a, int b)
{
	struct xs_symbol total = xs_ring_total(from, XS_PRIME), value = {};
	unsigned int stride = reduce(b - a), in = reduce(a), out = 0, i;

	for (i = 0; i < XS_PRIME; i++) {
		to[out] = value;
		in = xs_wrap(in + stride, XS_PRIME);
		out = xs_wrap(out + stride, XS_PRIME);
		value.low ^= from[in].low ^ total.low;
		value.high ^= from[in].high ^ total.high;
	}
}

/* The system is Vandermonde's, and this is Bjorck and Pereyra's way to solve one. */
void xs_ring_solve(const struct xs_xor *xor, struct xs_symbol **sums, const int *powers,
		   unsigned int nr)
{
	unsigned int k, i;

	for (k = 0; k + 1 < nr; k++)
		for (i = nr - 1; i > k; i--)
			xs_ring_add_rotated(xor, sums[i], sums[i - 1], XS_PRIME, powers[k]);
	while (k--) {
		for (i = k + 1; i < nr; i++) {
			struct xs_symbol *quotient = sums[nr];

			divide(quotient, sums[i], powers[i], powers[i - k - 1]);
			sums[nr] = sums[i];
			sums[i] = quotient;
		}
		for (i = k; i + 1 < nr; i++)
			xs_ring_add(xor, sums[i], sums[i + 1], XS_PRIME);
	}
}
