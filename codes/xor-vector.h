/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The XOR routines for any vector width.  The file that includes this defines:
 *
 *   VECTOR_TARGET	the attribute that lets a function use the vectors
 *   VECTOR_SYMBOLS	how many symbols a vector holds
 *   VECTOR_FAN		the most columns whose state fits the registers
 *   vector_t		the vector, with the alignment of a u64
 *   vector_fill()	a vector with one symbol throughout
 *   vector_join()	the XOR of now[j], for each j below both VECTOR_SYMBOLS
 *			and nr, shifted up by j symbols and filled from before[j]
 */
#define VECTOR_BYTES	(VECTOR_SYMBOLS * XS_SYMBOL)
#define VECTOR_RUN	(256 / VECTOR_BYTES)
#define VECTOR_LAGS	(VECTOR_FAN + VECTOR_SYMBOLS)

static_assert(VECTOR_FAN <= XS_MAX_FAN && VECTOR_SYMBOLS <= XS_FAN_SLACK);

/* The compiler keeps the arrays here in registers, as @count and @nr are constants. */
static __always_inline VECTOR_TARGET void sum_run(void *dst, const void *const *srcs,
						  unsigned int nr, size_t at, vector_t fill,
						  const unsigned int count)
{
	vector_t sum[VECTOR_RUN];
	unsigned int i, j;

#pragma GCC unroll 16
	for (j = 0; j < count; j++)
		sum[j] = fill;
	for (i = 0; i < nr; i++) {
		const vector_t *from = srcs[i] + at;

#pragma GCC unroll 16
		for (j = 0; j < count; j++)
			sum[j] ^= from[j];
	}
#pragma GCC unroll 16
	for (j = 0; j < count; j++)
		((vector_t *)(dst + at))[j] = sum[j];
}

static VECTOR_TARGET void vector_sum(void *dst, const void *const *srcs, unsigned int nr,
				     size_t offset, size_t len, struct xs_symbol fill)
{
	vector_t start = vector_fill(fill);
	size_t lead = min_t(size_t, -(unsigned long)(dst + offset) % VECTOR_BYTES, len);
	size_t at = offset + lead, end = offset + len;

	if (lead)
		xs_xor_plain.sum(dst, srcs, nr, offset, lead, fill);
	for (; at + VECTOR_RUN * VECTOR_BYTES <= end; at += VECTOR_RUN * VECTOR_BYTES)
		sum_run(dst, srcs, nr, at, start, VECTOR_RUN);
	for (; at + VECTOR_BYTES <= end; at += VECTOR_BYTES)
		sum_run(dst, srcs, nr, at, start, 1);
	if (at < end)
		xs_xor_plain.sum(dst, srcs, nr, at, end - at, fill);
}

/*
 * One vector of a diagonal sum, in which column j lags j symbols behind.  To lag
 * by a whole vector a value only waits in @state for the next call, so however
 * many columns there are, just VECTOR_SYMBOLS - 1 values need shifting.
 */
static __always_inline VECTOR_TARGET vector_t diagonal(vector_t *state, const vector_t *columns,
						       const unsigned int nr, const bool reverse)
{
	vector_t now[VECTOR_LAGS] = {}, sum;
	unsigned int j;

#pragma GCC unroll 16
	for (j = 0; j < nr; j++) {
		now[j] = columns[reverse ? nr - 1 - j : j];
		if (j + VECTOR_SYMBOLS < nr)
			now[j] ^= state[j + VECTOR_SYMBOLS];
	}
	sum = vector_join(now, state, nr);
#pragma GCC unroll 16
	for (j = 1; j < nr; j++)
		state[j] = now[j];
	return sum;
}

static __always_inline VECTOR_TARGET void put(void *to, vector_t value, bool first)
{
	if (!first)
		value ^= *(vector_t *)to;
	*(vector_t *)to = value;
}

static __always_inline VECTOR_TARGET void fan_columns(const struct xs_fan *sums,
						      const void *const *srcs, size_t offset,
						      bool first, const unsigned int nr,
						      const bool both)
{
	vector_t up[VECTOR_FAN] = {}, down[VECTOR_FAN] = {}, columns[VECTOR_FAN], sum;
	void *row = sums->row, *rising = sums->rising, *falling = sums->falling;
	const void *from[VECTOR_FAN];
	unsigned int j;
	size_t at;

#pragma GCC unroll 16
	for (j = 0; j < nr; j++)
		from[j] = srcs[j] + offset;
	for (at = 0; at < XS_BLOCK; at += VECTOR_BYTES) {
		sum = (vector_t){};
#pragma GCC unroll 16
		for (j = 0; j < nr; j++) {
			columns[j] = *(const vector_t *)(from[j] + at);
			sum ^= columns[j];
		}
		put(row + at, sum, first);
		put(rising + at, diagonal(up, columns, nr, true), first);
		if (both)
			put(falling + at, diagonal(down, columns, nr, false), first);
	}

	/* Let the columns that lag catch up. */
#pragma GCC unroll 16
	for (j = 0; j < nr; j++)
		columns[j] = (vector_t){};
	for (; at < XS_BLOCK + (nr - 1) * XS_SYMBOL; at += VECTOR_BYTES) {
		put(rising + at, diagonal(up, columns, nr, true), false);
		if (both)
			put(falling + at, diagonal(down, columns, nr, false), false);
	}
}

static __always_inline VECTOR_TARGET void fan_if(const struct xs_fan *sums,
						 const void *const *srcs, unsigned int nr,
						 size_t offset, bool first,
						 const unsigned int width)
{
	if (width > VECTOR_FAN || nr != width)
		return;
	if (sums->falling)
		fan_columns(sums, srcs, offset, first, width, true);
	else
		fan_columns(sums, srcs, offset, first, width, false);
}

static VECTOR_TARGET void vector_fan(const struct xs_fan *sums, const void *const *srcs,
				     unsigned int nr, size_t offset, bool first)
{
	fan_if(sums, srcs, nr, offset, first, 1);
	fan_if(sums, srcs, nr, offset, first, 2);
	fan_if(sums, srcs, nr, offset, first, 3);
	fan_if(sums, srcs, nr, offset, first, 4);
	fan_if(sums, srcs, nr, offset, first, 5);
	fan_if(sums, srcs, nr, offset, first, 6);
	fan_if(sums, srcs, nr, offset, first, 7);
	fan_if(sums, srcs, nr, offset, first, 8);
	fan_if(sums, srcs, nr, offset, first, 9);
	fan_if(sums, srcs, nr, offset, first, 10);
}

/*
 * The columns lag in reverse order, and their row sum one symbol more than the first.
 * That lags by whole vectors, so the diagonal sum comes out aligned.
 */
static __always_inline VECTOR_TARGET void rdp_columns(vector_t *row, vector_t *diagonals,
						      const void *const *srcs, size_t offset,
						      const unsigned int nr)
{
	const unsigned int late = (nr + VECTOR_SYMBOLS - 2) / VECTOR_SYMBOLS;
	const unsigned int lag = late * VECTOR_SYMBOLS, count = XS_BLOCK / VECTOR_BYTES;
	vector_t state[VECTOR_LAGS] = {}, columns[VECTOR_LAGS] = {}, sum;
	vector_t head[VECTOR_LAGS / VECTOR_SYMBOLS];
	const vector_t *from[VECTOR_FAN];
	unsigned int at, j;

#pragma GCC unroll 16
	for (j = 0; j < nr; j++)
		from[j] = srcs[j] + offset;
	for (at = 0; at < count; at++) {
		sum = (vector_t){};
#pragma GCC unroll 16
		for (j = 0; j < nr; j++) {
			columns[lag - j] = from[j][at];
			sum ^= columns[lag - j];
		}
		row[at] = sum;
		columns[lag + 1] = sum;
		*(at < late ? &head[at] : &diagonals[at - late]) = diagonal(state, columns, lag + 2,
									    false);
	}

#pragma GCC unroll 16
	for (j = 0; j < lag + 2; j++)
		columns[j] = (vector_t){};
	for (at = count - late; at < count; at++)
		diagonals[at] = diagonal(state, columns, lag + 2, false);

	/* What came out before the block wraps around, past the symbol that is not stored. */
	for (j = 2; j < nr; j++) {
		struct xs_symbol *to = (struct xs_symbol *)diagonals + XS_BLOCK_SYMBOLS + 1 - j;

		xs_add_symbol(to, (struct xs_symbol *)head + lag - j);
	}
}

static __always_inline VECTOR_TARGET void rdp_if(void *row, void *diagonals,
						 const void *const *srcs, unsigned int nr,
						 size_t offset, const unsigned int width)
{
	if (width <= VECTOR_FAN && nr == width)
		rdp_columns(row + offset, diagonals + offset, srcs, offset, width);
}

static VECTOR_TARGET void vector_rdp(void *row, void *diagonals, const void *const *srcs,
				     unsigned int nr, size_t offset)
{
	rdp_if(row, diagonals, srcs, nr, offset, 1);
	rdp_if(row, diagonals, srcs, nr, offset, 2);
	rdp_if(row, diagonals, srcs, nr, offset, 3);
	rdp_if(row, diagonals, srcs, nr, offset, 4);
	rdp_if(row, diagonals, srcs, nr, offset, 5);
	rdp_if(row, diagonals, srcs, nr, offset, 6);
	rdp_if(row, diagonals, srcs, nr, offset, 7);
	rdp_if(row, diagonals, srcs, nr, offset, 8);
	rdp_if(row, diagonals, srcs, nr, offset, 9);
	rdp_if(row, diagonals, srcs, nr, offset, 10);
}
