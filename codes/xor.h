/* SPDX-License-Identifier: GPL-2.0 */
/* The XOR routines under the codes, in a variant for each kind of CPU. */
#ifndef XS_XOR_H
#define XS_XOR_H

#include "code.h"

/* Sparse knows no vector types, and User-mode Linux no kernel_fpu_begin(). */
#if defined(__x86_64__) && !defined(CONFIG_UML) && !defined(__CHECKER__)
#define XS_XOR_X86
#endif

#if defined(__KERNEL__) && (defined(CONFIG_XOR_BLOCKS) || defined(CONFIG_XOR_BLOCKS_MODULE))
#define XS_XOR_KERNEL
#endif

/* The unit of all offsets and lengths here. */
struct xs_symbol {
	u64 low;
	u64 high;
};

static inline void xs_add_symbol(struct xs_symbol *to, const struct xs_symbol *from)
{
	to->low ^= from->low;
	to->high ^= from->high;
}

#define XS_SYMBOL		sizeof(struct xs_symbol)
#define XS_BLOCK_SYMBOLS	256
#define XS_MAX_FAN		10	/* no variant's fan_width is greater */
#define XS_FAN_SLACK		4	/* symbols after its output that fan() may touch */

/* The sums over some neighbouring columns, each a block long. */
struct xs_fan {
	struct xs_symbol *row;		/* [i] takes symbol i of each column */
	struct xs_symbol *falling;	/* [i + j] takes symbol i of column j; may be NULL */
	struct xs_symbol *rising;	/* [i + nr - 1 - j] takes it */
};

struct xs_xor {
	const char *name;
	bool (*usable)(void);		/* NULL if it always is */
	bool needs_fpu;			/* its caller has to save the vector registers */

	/*
	 * Sets each symbol of @dst to @fill XOR those of @nr sources, for @len
	 * bytes from @offset on.  One source may be @dst, and there may be none.
	 */
	void (*sum)(void *dst, const void *const *srcs, unsigned int nr, size_t offset, size_t len,
		    struct xs_symbol fill);

	/*
	 * XORs 1 to @fan_width columns, the blocks at @offset in @srcs, into the
	 * sums.  With @first, the first block of each sum is set instead.
	 */
	void (*fan)(const struct xs_fan *sums, const void *const *srcs, unsigned int nr,
		    size_t offset, bool first);

	/*
	 * Optional.  Sets the blocks at @offset of RDP's two parities from its first
	 * 1 to @fan_width columns, in one pass.
	 */
	void (*rdp)(void *row, void *diagonals, const void *const *srcs, unsigned int nr,
		    size_t offset);
	unsigned int fan_width;
};

void xs_plain_fan(const struct xs_fan *sums, const void *const *srcs, unsigned int nr,
		  size_t offset, bool first);

extern const struct xs_xor xs_xor_plain;
extern const struct xs_xor xs_xor_kernel;
extern const struct xs_xor xs_xor_avx2;
extern const struct xs_xor xs_xor_avx512;

/* The fastest first and the plain one last, then NULL. */
extern const struct xs_xor *const xs_xor_variants[];

/* Makes the codes use a variant, if this CPU can run it. */
bool xs_xor_select(const struct xs_xor *variant);

/* Brackets the use of a variant, which may disable preemption: do one block of each cell. */
const struct xs_xor *xs_xor_begin(void);
void xs_xor_end(const struct xs_xor *xor);

/* Does sum() on whole blocks, with the brackets. */
void xs_xor_blocks(void *dst, const void *const *srcs, unsigned int nr, size_t offset, size_t len);

#endif
