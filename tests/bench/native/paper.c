// SPDX-License-Identifier: GPL-2.0
/*
 * Figs. 8, 9 and 10 of the Xscale paper, with the functions and parameters that
 * they have there.  The paper gives Phy2Log, GoAhead and the rules of the three
 * areas only in words, and each is the shortest reading of those.
 */
#include "paper.h"

/* Half the parity rows. */
static u64 stripes(unsigned int i, const unsigned int *N, u64 s)
{
	return s / N[i];
}

u64 paper_blocks(unsigned int i, const unsigned int *N, u64 s)
{
	return (s - 2 * stripes(i, N, s)) * N[i];
}

static u64 phy2log(unsigned int i, const unsigned int *N, u64 s, u64 b)
{
	return b - 2 * min(b / N[0], stripes(i, N, s));
}

static u64 go_ahead(unsigned int i, const unsigned int *N, u64 s, u64 line)
{
	u64 stripe = line / (N[0] - 2), kept = stripes(i, N, s);

	return stripe < kept ? line : line + 2 * (min(stripe, stripes(i - 1, N, s)) - kept);
}

static unsigned int moving(unsigned int i, const unsigned int *N, unsigned int d, u64 line)
{
	unsigned int m = N[i - 1], n = N[i] - m;
	unsigned int left = line * n % (m + n), right = (left + n - 1) % (m + n);

	if ((d + m + n - left) % (m + n) >= n)
		return d;
	if (m > n)
		return right >= m ? d + n : left > right ? d + m : d - left + m;
	return right > left ? d + n : right < m ? d + m : d + right + 1;
}

static void placing(unsigned int i, const unsigned int *N, u64 s, u64 x, unsigned int *d, u64 *b)
{
	u64 kept, freed, per_stripe, line, y;
	unsigned int n, height = N[0] - 2;

	if (!i) {
		line = x / N[0];
		*d = x % N[0];
		*b = line + 2 * min(line / height, stripes(0, N, s));
		return;
	}

	n = N[i] - N[i - 1];
	kept = stripes(i, N, s);
	freed = stripes(i - 1, N, s) - kept;
	per_stripe = height * n + 2 * N[i];
	y = x - paper_blocks(i - 1, N, s);
	if (y < kept * height * n) {
		/* Area E */
		line = y / n;
		*b = line + 2 * (line / height);
	} else if (y >= kept * height * n + freed * per_stripe) {
		/* Area G */
		y -= freed * 2 * N[i];
		line = y / n;
		*b = line + 2 * (kept + freed);
	} else {
		/* Area F */
		y -= kept * height * n;
		kept += y / per_stripe;
		y %= per_stripe;
		if (y >= height * n) {
			*d = (y - height * n) % N[i];
			*b = kept * N[0] + height + (y - height * n) / N[i];
			return;
		}
		line = kept * height + y / n;
		*b = line + 2 * kept;
	}
	*d = (line * n + y % n) % N[i];
}

void paper_addressing(unsigned int t, const unsigned int *N, u64 s, u64 x, unsigned int *d, u64 *b)
{
	unsigned int i = 0;
	u64 line;

	while (x >= paper_blocks(i, N, s))
		i++;
	placing(i, N, s, x, d, b);
	line = phy2log(i, N, s, *b);
	for (; i < t; i++) {
		*d = moving(i + 1, N, *d, line);
		line = go_ahead(i + 1, N, s, line);
	}
}
