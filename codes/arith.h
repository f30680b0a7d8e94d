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

/* The finalizer of SplitMix64 (Steele, Lea and Flood), over a number and a small key. */
static inline u64 xs_hash(u64 n, unsigned int key)
{
	n = (n << 16 | key) * 0x9e3779b97f4a7c15ULL;
	n = (n ^ n >> 30) * 0xbf58476d1ce4e5b9ULL;
	n = (n ^ n >> 27) * 0x94d049bb133111ebULL;
	return n ^ n >> 31;
}

/* Turns the top 16 bits of a hash into a number below @limit. */
static inline unsigned int xs_pick(u64 hash, unsigned int limit)
{
	return (unsigned int)(hash >> 48) * limit >> 16;
}

/*
 * Deals out the disks 0 to @disks - 1, from 2 to 64 of them, so that each run
 * of that many values of @n gets every disk once.  The order is a permutation
 * keyed on the run and on @disks, so it is in step with no other growth.
 */
static inline unsigned int xs_deal(u64 n, const struct xs_divisor *disks)
{
	unsigned int count = disks->value, bits = ilog2(count - 1) + 1;
	unsigned int mask = BIT(bits) - 1, card, round;
	u64 rest, hash = xs_hash(xs_divide(n, disks, &rest), count);

	/* Each round permutes 0 to mask, so repeating must lead back below count. */
	card = rest;
	do {
		for (round = 0; round < 3; round++) {
			unsigned int key = hash >> 16 * round;

			card = (card * (key | 1) + (key >> 8)) & mask;
			card ^= card >> (bits + 1) / 2;
		}
	} while (card >= count);
	return xs_wrap(card + xs_pick(hash, count), count);
}

/*
 * Rotated parity, with neighbouring chunks on neighbouring disks throughout:
 * the disk of slot 0 in the @n-th stripe.  The other slots follow it cyclically.
 * With one parity this is RAID-5's left-symmetric layout.
 */
static inline unsigned int xs_rotation(u64 n, unsigned int parities, const struct xs_divisor *disks)
{
	u64 disk;

	xs_divide((n + 1) * (disks->value - parities), disks, &disk);
	return disk;
}

#endif
