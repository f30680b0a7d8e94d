// SPDX-License-Identifier: GPL-2.0
/* The XOR routines for AVX2. */
#include "xor.h"

#ifdef XS_XOR_X86

#ifdef __KERNEL__
#include <asm/cpufeature.h>
#include <asm/fpu/api.h>
#endif

#define VECTOR_TARGET	__attribute__((__target__("avx2")))
#define VECTOR_SYMBOLS	2
#define VECTOR_FAN	5

typedef u64 vector_t __attribute__((__vector_size__(32), __may_alias__)) __aligned(8);

static __always_inline VECTOR_TARGET vector_t vector_fill(struct xs_symbol s)
{
	return (vector_t){ s.low, s.high, s.low, s.high };
}

static __always_inline VECTOR_TARGET vector_t vector_join(const vector_t *now,
							  const vector_t *before, unsigned int nr)
{
	vector_t shifted = {};

	/* One vperm2i128 would do, but is several times as slow under emulation. */
	if (nr > 1)
		asm("vextracti128 $1, %2, %x0\n\t"
		    "vinserti128 $1, %x1, %0, %0"
		    : "=&x" (shifted) : "x" (now[1]), "x" (before[1]));
	return now[0] ^ shifted;
}

#include "xor-vector.h"

static bool avx2_usable(void)
{
#ifdef __KERNEL__
	return boot_cpu_has(X86_FEATURE_AVX2) &&
	       cpu_has_xfeatures(XFEATURE_MASK_SSE | XFEATURE_MASK_YMM, NULL);
#else
	return __builtin_cpu_supports("avx2");
#endif
}

const struct xs_xor xs_xor_avx2 = {
	.name = "avx2",
	.usable = avx2_usable,
	.needs_fpu = true,
	.sum = vector_sum,
	.fan = vector_fan,
	.rdp = vector_rdp,
	.fan_width = VECTOR_FAN,
};

#endif
