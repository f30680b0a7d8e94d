/* SPDX-License-Identifier: GPL-2.0 */
/* User-space forms of the kernel names that port.h promises. */
#ifndef XS_PORT_USER_H
#define XS_PORT_USER_H

#include <endian.h>
#include <errno.h>
#include <limits.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s64 s64;

#define U8_MAX		((u8)~0U)
#define U16_MAX		((u16)~0U)
#define U32_MAX		(~0U)
#define U64_MAX		(~0ULL)
#define SZ_1K		0x400
#define SZ_1M		0x100000
#define SZ_1G		0x40000000

#define BIT(n)		(1UL << (n))
#define BIT_ULL(n)	(1ULL << (n))
#define ARRAY_SIZE(a)	(sizeof(a) / sizeof((a)[0]))
#define min(a, b)	({ __auto_type _l = (a); __auto_type _l2 = (b); _l < _l2 ? _l : _l2; })
#define max(a, b)	({ __auto_type _h = (a); __auto_type _h2 = (b); _h > _h2 ? _h : _h2; })
#define min_t(t, a, b)	({ t _tlo = (a), _tlo2 = (b); _tlo < _tlo2 ? _tlo : _tlo2; })
#define max_t(t, a, b)	({ t _thi = (a), _thi2 = (b); _thi > _thi2 ? _thi : _thi2; })
#define clamp_t(t, v, lo, hi)	min_t(t, max_t(t, v, lo), hi)
#define round_down(x, y)	((x) & ~((__typeof__(x))(y) - 1))
#define round_up(x, y)		round_down((x) + (y) - 1, y)
#define IS_ALIGNED(x, y)	(((x) & ((__typeof__(x))(y) - 1)) == 0)
#define DIV_ROUND_UP(x, y)	(((x) + (y) - 1) / (y))
#define DIV_ROUND_UP_ULL(x, y)	DIV_ROUND_UP((u64)(x), y)
#define DIV64_U64_ROUND_UP(x, y) DIV_ROUND_UP((u64)(x), y)
#define ilog2(x)		(63 - __builtin_clzll(x))
#define hweight64(x)		((unsigned int)__builtin_popcountll(x))
#define static_assert(e, ...)	_Static_assert(e, #e)

#ifndef __aligned
#define __aligned(n)		__attribute__((__aligned__(n)))
#endif
#define sizeof_field(t, field)	sizeof(((t *)0)->field)
#define __ffs64(x)		((unsigned int)__builtin_ctzll(x))

#define cpu_to_le16 htole16
#define cpu_to_le32 htole32
#define cpu_to_le64 htole64
#define le16_to_cpu le16toh
#define le32_to_cpu le32toh
#define le64_to_cpu le64toh

static inline bool is_power_of_2(u64 n)
{
	return n && !(n & (n - 1));
}

static inline u64 div_u64(u64 n, u32 d)
{
	return n / d;
}

static inline u64 div_u64_rem(u64 n, u32 d, u32 *rem)
{
	*rem = n % d;
	return n / d;
}

static inline u64 div64_u64(u64 n, u64 d)
{
	return n / d;
}

static inline u64 div64_u64_rem(u64 n, u64 d, u64 *rem)
{
	*rem = n % d;
	return n / d;
}

/* @shift is 64 wherever portable code calls this. */
static inline u64 mul_u64_u64_shr(u64 a, u64 b, unsigned int shift)
{
#ifdef __SIZEOF_INT128__
	return (unsigned __int128)a * b >> shift;
#else
	u64 low = (a >> 32) * (u32)b + ((u64)(u32)a * (u32)b >> 32);
	u64 middle = (b >> 32) * (u32)a + (u32)low;

	return ((a >> 32) * (b >> 32) + (low >> 32) + (middle >> 32)) >> (shift - 64);
#endif
}

static inline const void *memchr_inv(const void *start, int c, size_t len)
{
	const u8 *p = start;

	for (; len; len--, p++)
		if (*p != (u8)c)
			return p;
	return NULL;
}

#define BITS_PER_LONG		(8 * __SIZEOF_LONG__)
#define BITS_TO_LONGS(n)	DIV_ROUND_UP(n, BITS_PER_LONG)
#define DECLARE_BITMAP(name, n)	unsigned long name[BITS_TO_LONGS(n)]

static inline bool test_bit(unsigned long n, const unsigned long *map)
{
	return map[n / BITS_PER_LONG] >> (n % BITS_PER_LONG) & 1;
}

static inline void __set_bit(unsigned long n, unsigned long *map)
{
	map[n / BITS_PER_LONG] |= BIT(n % BITS_PER_LONG);
}

static inline void __clear_bit(unsigned long n, unsigned long *map)
{
	map[n / BITS_PER_LONG] &= ~BIT(n % BITS_PER_LONG);
}

static inline void bitmap_zero(unsigned long *map, unsigned int bits)
{
	memset(map, 0, BITS_TO_LONGS(bits) * sizeof(long));
}

static inline void bitmap_copy(unsigned long *to, const unsigned long *from, unsigned int bits)
{
	memcpy(to, from, BITS_TO_LONGS(bits) * sizeof(long));
}

static inline unsigned long find_next_bit(const unsigned long *map, unsigned long bits,
					  unsigned long n)
{
	while (n < bits) {
		unsigned long word = map[n / BITS_PER_LONG] >> (n % BITS_PER_LONG);

		if (word)
			return min(n + __builtin_ctzl(word), bits);
		n = round_down(n, BITS_PER_LONG) + BITS_PER_LONG;
	}
	return bits;
}

static inline bool bitmap_empty(const unsigned long *map, unsigned int bits)
{
	return find_next_bit(map, bits, 0) == bits;
}

#define for_each_set_bit(n, map, bits) \
	for ((n) = 0; (n) = find_next_bit(map, bits, n), (n) < (bits); (n)++)

#endif
