// SPDX-License-Identifier: GPL-2.0
/* The XOR routines for AVX-512. */
#include "xor.h"

#ifdef XS_XOR_X86

#ifdef __KERNEL__
#include <asm/cpufeature.h>
#include <asm/fpu/api.h>
#endif

#define VECTOR_TARGET	__attribute__((__target__("avx512f")))
#define VECTOR_SYMBOLS	4
#define VECTOR_FAN	10

typedef u64 vector_t __attribute__((__vector_size__(64), __may_alias__)) __aligned(8);

static __always_inline VECTOR_TARGET vector_t vector_fill(struct xs_symbol s)
{
	return (vector_t){ s.low, s.high, s.low, s.high, s.low, s.high, s.low, s.high };
}

static __always_inline VECTOR_TARGET vector_t vector_join(const vector_t *now,
							  const vector_t *before, unsigned int nr)
{
	vector_t one = {}, two = {}, three = {};

	if (nr > 1)
		asm("valignq $6, %2, %1, %0" : "=v" (one) : "v" (now[1]), "v" (before[1]));
	if (nr > 2)
		asm("valignq $4, %2, %1, %0" : "=v" (two) : "v" (now[2]), "v" (before[2]));
	if (nr > 3)
		asm("valignq $2, %2, %1, %0" : "=v" (three) : "v" (now[3]), "v" (before[3]));
	return now[0] ^ one ^ two ^ three;
}

#include "xor-vector.h"

static bool avx512_usable(void)
{
#ifdef __KERNEL__
	u64 state = XFEATURE_MASK_SSE | XFEATURE_MASK_YMM | XFEATURE_MASK_AVX512;

	return boot_cpu_has(X86_FEATURE_AVX2) && boot_cpu_has(X86_FEATURE_AVX512F) &&
	       cpu_has_xfeatures(state, NULL);
#else
	return __builtin_cpu_supports("avx512f");
#endif
}

const struct xs_xor xs_xor_avx512 = {
	.name = "avx512",
	.usable = avx512_usable,
	.needs_fpu = true,
	.sum = vector_sum,
	.fan = vector_fan,
	.rdp = vector_rdp,
	.fan_width = VECTOR_FAN,
};

#endif
