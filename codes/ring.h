/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Blocks as polynomials.  Symbol i of a block is the coefficient of x^i, and
 * there is one more, at first zero, to make the prime XS_PRIME.  Multiplying by
 * x rotates.  The arithmetic is modulo 1 + x + ... + x^256: two polynomials are
 * equal if they differ by the same symbol everywhere.  In that ring every
 * x^a + x^b with a != b has an inverse (Blaum and Roth).
 */
#ifndef XS_RING_H
#define XS_RING_H

#include "xor.h"

#define XS_PRIME	(XS_BLOCK_SYMBOLS + 1)
#define XS_POLY_MARGIN	(XS_MAX_DISKS + 2 * XS_FAN_SLACK)

/* With room on both sides for a diagonal sum to stick out before it is folded. */
struct xs_poly {
	struct xs_symbol space[XS_POLY_MARGIN + XS_PRIME + XS_POLY_MARGIN];
} __aligned(64);

static inline struct xs_symbol *xs_coefficients(struct xs_poly *poly)
{
	return poly->space + XS_POLY_MARGIN;
}

/* XORs @count symbols into @to. */
void xs_ring_add(const struct xs_xor *xor, struct xs_symbol *to, const struct xs_symbol *from,
		 unsigned int count);

/* Adds x^@power times the polynomial whose first @count coefficients are @from. */
void xs_ring_add_rotated(const struct xs_xor *xor, struct xs_symbol *to,
			 const struct xs_symbol *from, unsigned int count, int power);

/* The XOR of @count symbols. */
struct xs_symbol xs_ring_total(const struct xs_symbol *symbols, unsigned int count);

/* Writes x^@power times @from as a block: the form whose last coefficient is zero. */
void xs_ring_store(const struct xs_xor *xor, void *block, const struct xs_symbol *from, int power);

/*
 * Solves sums[i] = XOR over j of x^(i * powers[j]) * unknown[j], for i and j
 * below @nr.  Afterwards sums[j] points to unknown[j].  @sums[nr] is working
 * space.  The powers must differ modulo XS_PRIME.
 */
void xs_ring_solve(const struct xs_xor *xor, struct xs_symbol **sums, const int *powers,
		   unsigned int nr);

#endif
