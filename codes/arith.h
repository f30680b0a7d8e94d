/* SPDX-License-Identifier: GPL-2.0 */
/* Arithmetic for the maps.  The results of all of it are on-disk format. */
#ifndef XS_ARITH_H
#define XS_ARITH_H

#include "port.h"

/* A divisor with its reciprocal, so that a lookup only multiplies. */
struct xs_divisor {
	u64 value;
	u64 reciprocal;
};

static inline struct xs_divisor xs_divisor(u64 value)
{
	return (struct xs_divisor){ value, div64_u64(U64_MAX, value) };
}

/* The estimate is the quotient or one less. */
static inline u64 xs_divide(u64 n, const struct xs_divisor *d, u64 *rem)
{
	u64 quotient = mul_u64_u64_shr(n, d->reciprocal, 64);
	u64 rest = n - quotient * d->value;
	bool under = rest >= d->value;

	*rem = under ? rest - d->value : rest;
	return quotient + under;
}

/* @n modulo @modulus, for @n below twice the modulus. */
static inline unsigned int xs_wrap(unsigned int n, unsigned int modulus)
{
	return n >= modulus ? n - modulus : n;
}

#endif
