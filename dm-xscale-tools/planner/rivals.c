// SPDX-License-Identifier: GPL-2.0
/* Models of the ways to grow that the target does not offer.  None pays for a journal. */
#include "planner.h"

static struct cost *new_cost(struct growth *growth, const char *method)
{
	struct cost *cost = &growth->costs[growth->nr_costs++];

	cost->method = method;
	return cost;
}

/*
 * Chunk x lies on disk x mod n.  md reads the old members from end to end and
 * writes all the members, which also clears the new space.
 */
void add_round_robin(struct growth *growth)
{
	unsigned int r = growth->geo->layout->redundancy, n = growth->old_disks, q = growth->disks;
	struct sample chunks = { xs_view_chunks(&growth->before) };
	struct cost *cost = new_cost(growth, "round-robin");
	unsigned int i;
	u64 x;

	while (sample_next(&chunks, &x))
		cost->moved += x % n != x % q || x / (n - r) != x / (q - r);
	cost->moved *= sample_weight(&chunks);
	for (i = 0; i < q; i++) {
		cost->read[i] = i < n ? growth->geo->rows : 0;
		cost->written[i] = growth->geo->rows;
	}
}

/* A chunk follows round-robin only when that leads to a new disk. */
static unsigned int semi_rr_disk(const struct xs_view *view, u64 x)
{
	const struct xs_generation *gen = view->geo->gen, *last = gen + view->gen;
	unsigned int disk;

	while (x >= gen->chunks)
		gen++;
	for (disk = x % gen->shape.disks; gen < last; gen++)
		if (x % gen[1].shape.disks >= gen->shape.disks)
			disk = x % gen[1].shape.disks;
	return disk;
}

/* The stripes do not survive, so all data is read for new parity, taken to be spread evenly. */
void add_semi_rr(struct growth *growth)
{
	unsigned int r = growth->geo->layout->redundancy, q = growth->disks, i;
	struct sample chunks = { xs_view_chunks(&growth->before) };
	struct cost *cost = new_cost(growth, "semi-rr");
	double data[XS_MAX_DISKS] = {};
	u64 x;

	while (sample_next(&chunks, &x)) {
		unsigned int from = semi_rr_disk(&growth->before, x);
		unsigned int to = semi_rr_disk(&growth->after, x);

		cost->read[from] += r || from != to;
		cost->written[to] += from != to;
		data[to]++;
	}
	for (i = 0; i < q; i++) {
		cost->read[i] *= sample_weight(&chunks);
		cost->written[i] *= sample_weight(&chunks);
		cost->moved += cost->written[i];
		cost->written[i] += (double)chunks.count * r / (q - r) / q;
	}
	cost->data_skew = skew(data, q);
}

static unsigned int gcd(unsigned int a, unsigned int b)
{
	return b ? gcd(b, a % b) : a;
}

static bool is_prime(unsigned int n)
{
	unsigned int factor = 2;

	while (n % factor)
		factor++;
	return factor == n;
}

/*
 * Algorithm 1 on one kept row @i.  The m new disks sit in the middle, and the
 * blocks in a band of diagonals slide m columns towards them, which keeps each
 * on its diagonal.  Counts those that reach a new disk, by their old disks.
 */
static void shift_row(unsigned int n_d, unsigned int m, unsigned int base_row, unsigned int i,
		      unsigned int *holes)
{
	unsigned int middle = DIV_ROUND_UP(n_d, 2), disk;

	for (disk = 0; disk < n_d && i != base_row; disk++) {
		unsigned int j = disk < middle ? disk : disk + m;
		unsigned int to = i < base_row ? j - m : j + m;

		if (i + j >= base_row + middle && i + j < base_row + middle + m &&
		    to >= middle && to < middle + m)
			holes[disk]++;
	}
}

/*
 * Works through one set.  A hole is filled, at no cost, by a block of an emptied
 * row on the same disk; the other such blocks move.  Returns the blocks moved.
 */
static unsigned int migrate_set(unsigned int n_d, unsigned int m, struct published_bdr *bdr)
{
	unsigned int n_r = n_d, lcm = m * n_r / gcd(m * n_r, n_d + m) * (n_d + m);
	unsigned int holes[XS_MAX_DISKS] = {}, moved = 0, longer, stripe, i;

	bdr->n_s = lcm / (m * n_r);
	bdr->n_e = lcm / (n_d + m);
	bdr->L = m * n_r <= n_d + m ? 1 : m * n_r / (n_d + m);
	longer = bdr->n_e - bdr->L * bdr->n_s;

	for (stripe = 0; stripe < bdr->n_s; stripe++)
		for (i = 0; i < n_r - bdr->L - (stripe >= bdr->n_s - longer); i++)
			shift_row(n_d, m, (n_r - bdr->L - 1) / 2, i, holes);
	for (i = 0; i < n_d; i++) {
		bdr->shifted += holes[i];
		moved += max(holes[i], bdr->n_e);
	}
	return moved;
}

/*
 * Triple-Star with chunks for symbols, p - 1 data disks and three parity disks.
 * The paper reads each set whole, and writes the moved blocks and, after
 * merging, the parity of the kept rows.  It covers one growth between primes.
 */
void add_published_bdr(struct growth *growth)
{
	unsigned int n_d = growth->old_disks - 3, m = growth->disks - growth->old_disks;
	struct published_bdr *bdr = &growth->bdr;
	double rows = growth->geo->rows, parity[XS_MAX_DISKS] = {};
	unsigned int moved, set_rows, i;
	struct cost *cost;

	if (growth->geo->layout->id != XS_LAYOUT_TRIPLESTAR || growth->before.gen ||
	    !is_prime(n_d + 1) || !is_prime(n_d + m + 1))
		return;

	growth->has_bdr = true;
	moved = migrate_set(n_d, m, bdr);
	set_rows = bdr->n_s * n_d;
	bdr->Rd = (double)moved / (set_rows * n_d);
	bdr->Rp = 3.0 * (set_rows - bdr->n_e) / (set_rows * n_d);

	cost = new_cost(growth, "bdr-published");
	cost->moved = bdr->Rd * rows * n_d;
	for (i = 0; i < growth->disks; i++) {
		parity[i] = i >= n_d && i < growth->old_disks;
		cost->read[i] = i < growth->old_disks ? rows : 0;
		cost->written[i] = i < growth->old_disks ? parity[i] * bdr->Rp * rows * n_d / 3 :
							   cost->moved / m;
	}
	cost->parity_skew = skew(parity, growth->disks);
}
