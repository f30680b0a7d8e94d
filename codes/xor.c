// SPDX-License-Identifier: GPL-2.0
/* The XOR routines in plain C, and the choice among the variants. */
#include "xor.h"

#if defined(XS_XOR_X86) && defined(__KERNEL__)
#include <asm/fpu/api.h>
#else
static bool irq_fpu_usable(void) { return true; }
static void kernel_fpu_begin(void) {}
static void kernel_fpu_end(void) {}
#endif

static_assert(XS_BLOCK_SYMBOLS * XS_SYMBOL == XS_BLOCK);

static void plain_sum(void *dst, const void *const *srcs, unsigned int nr, size_t offset,
		      size_t len, struct xs_symbol fill)
{
	size_t at, end = offset + len;
	unsigned int i;

	for (at = offset; at + 4 * XS_SYMBOL <= end; at += 4 * XS_SYMBOL) {
		struct xs_symbol a = fill, b = fill, c = fill, d = fill, *to = dst + at;

		for (i = 0; i < nr; i++) {
			const struct xs_symbol *from = srcs[i] + at;

			xs_add_symbol(&a, &from[0]);
			xs_add_symbol(&b, &from[1]);
			xs_add_symbol(&c, &from[2]);
			xs_add_symbol(&d, &from[3]);
		}
		to[0] = a;
		to[1] = b;
		to[2] = c;
		to[3] = d;
	}
	for (; at < end; at += XS_SYMBOL) {
		struct xs_symbol a = fill, *to = dst + at;

		for (i = 0; i < nr; i++)
			xs_add_symbol(&a, srcs[i] + at);
		*to = a;
	}
}

void xs_plain_fan(const struct xs_fan *sums, const void *const *srcs, unsigned int nr,
		  size_t offset, bool first)
{
	struct xs_symbol *row = sums->row, *falling = sums->falling, *rising = sums->rising;
	unsigned int i, j;

	if (first) {
		memset(row, 0, XS_BLOCK);
		memset(rising, 0, XS_BLOCK);
		if (falling)
			memset(falling, 0, XS_BLOCK);
	}
	for (j = 0; j < nr; j++) {
		const struct xs_symbol *column = srcs[j] + offset;

		for (i = 0; i < XS_BLOCK_SYMBOLS; i++) {
			struct xs_symbol symbol = column[i];

			xs_add_symbol(&row[i], &symbol);
			xs_add_symbol(&rising[i + nr - 1 - j], &symbol);
			if (falling)
				xs_add_symbol(&falling[i + j], &symbol);
		}
	}
}

const struct xs_xor xs_xor_plain = {
	.name = "plain",
	.sum = plain_sum,
	.fan = xs_plain_fan,
	.fan_width = XS_MAX_FAN,
};

const struct xs_xor *const xs_xor_variants[] = {
#ifdef XS_XOR_X86
	&xs_xor_avx512,
	&xs_xor_avx2,
#endif
#ifdef XS_XOR_KERNEL
	&xs_xor_kernel,
#endif
	&xs_xor_plain,
	NULL
};

static const struct xs_xor *selected = &xs_xor_plain;

bool xs_xor_select(const struct xs_xor *variant)
{
	if (variant->usable && !variant->usable())
		return false;
	selected = variant;
	return true;
}

const char *xs_codes_init(void)
{
	const struct xs_xor *const *variant = xs_xor_variants;

	while (!xs_xor_select(*variant))
		variant++;
	return selected->name;
}

const struct xs_xor *xs_xor_begin(void)
{
	if (!irq_fpu_usable())
		return &xs_xor_plain;
	if (selected->needs_fpu)
		kernel_fpu_begin();
	return selected;
}

void xs_xor_end(const struct xs_xor *xor)
{
	if (xor->needs_fpu)
		kernel_fpu_end();
}

void xs_xor_blocks(void *dst, const void *const *srcs, unsigned int nr, size_t offset, size_t len)
{
	size_t at;

	for (at = offset; at < offset + len; at += XS_BLOCK) {
		const struct xs_xor *xor = xs_xor_begin();

		xor->sum(dst, srcs, nr, at, XS_BLOCK, (struct xs_symbol){});
		xs_xor_end(xor);
	}
}
