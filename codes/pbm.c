// SPDX-License-Identifier: GPL-2.0
/*
 * PBM, parity-based migration (Mao, Wan, Zhu and Xie): parity moves like data,
 * only from old disks to new ones, and is never computed again.
 *
 * Generation 0 and the first growth are the paper's.  It can go on only by
 * doubling, so later growths move by the rule in window.h, with the windows of
 * each run of rows dealt out to start at every disk once.
 *
 * Each generation is a permutation of a row's disks.  On the way in, a number
 * below the old disks is a disk and any other is a slot that it adds.
 */
#include "in-row.h"

static unsigned int pbm_remainder(const struct xs_geometry *geo, unsigned int gen, u64 row)
{
	u64 rest;

	xs_divide(row, &xs_in_row(geo, gen)->disks, &rest);
	return rest;
}

/*
 * Parity starts at disk row mod n, and may wrap around.  Data fills the other
 * disks from the highest down.
 */
static unsigned int pbm_first_disk(const struct xs_geometry *geo, u64 row, unsigned int slot)
{
	unsigned int n = xs_disks(geo, 0), r = geo->layout->redundancy;
	unsigned int start = pbm_remainder(geo, 0, row), rank = n - 1 - slot;

	if (slot < r)
		return xs_wrap(start + slot, n);
	if (start + r > n)
		return rank + start + r - n;
	return rank < start ? rank : rank + r;
}

static unsigned int pbm_first_slot(const struct xs_geometry *geo, u64 row, unsigned int disk)
{
	unsigned int n = xs_disks(geo, 0), r = geo->layout->redundancy;
	unsigned int start = pbm_remainder(geo, 0, row), slot = xs_wrap(disk + n - start, n);

	if (slot < r)
		return slot;
	if (start + r > n)
		return n - 1 - (disk + n - start - r);
	return n - 1 - (disk < start ? disk : disk - r);
}

/*
 * The paper's equation 4, for one row of a growth from n disks to q: the cell
 * i disks before the first parity goes to disk s + i, if that is a new disk.
 */
struct pbm_row {
	unsigned int n;
	unsigned int q;
	unsigned int parity;	/* row mod n */
	unsigned int s;		/* row mod q */
};

static struct pbm_row pbm_row(const struct xs_geometry *geo, u64 row)
{
	return (struct pbm_row){ xs_disks(geo, 0), xs_disks(geo, 1), pbm_remainder(geo, 0, row),
				 pbm_remainder(geo, 1, row) };
}

/* Turns a disk into its i, and an i into its disk. */
static unsigned int pbm_reflect(struct pbm_row row, unsigned int disk)
{
	return xs_wrap(row.parity + row.n - disk, row.n);
}

/* The disks that are empty afterwards, which take the new slots in ascending order. */
static u64 pbm_blanks(struct pbm_row row)
{
	unsigned int first = max(row.s, row.n), end = min(row.s + row.n, row.q);
	u64 old = BIT_ULL(row.n) - 1, new = (U64_MAX >> (64 - row.q)) & ~old;
	u64 moved = BIT_ULL(end - first) - 1;
	unsigned int lowest = pbm_reflect(row, end - 1 - row.s);

	return ((moved << lowest | moved >> (row.n - lowest)) & old) | (new & ~(moved << first));
}

static unsigned int pbm_forward(struct pbm_row row, unsigned int disk)
{
	unsigned int to;
	u64 blanks;

	if (disk < row.n) {
		to = row.s + pbm_reflect(row, disk);
		return to >= row.n && to < row.q ? to : disk;
	}
	for (blanks = pbm_blanks(row); disk > row.n; disk--)
		blanks &= blanks - 1;
	return __ffs64(blanks);
}

static unsigned int pbm_backward(struct pbm_row row, unsigned int disk)
{
	u64 blanks = pbm_blanks(row);

	if (blanks & BIT_ULL(disk))
		return row.n + hweight64(blanks & (BIT_ULL(disk) - 1));
	return disk < row.n ? disk : pbm_reflect(row, disk - row.s);
}

static struct xs_window pbm_window(const struct xs_geometry *geo, unsigned int gen, u64 row)
{
	const struct xs_in_row *g = xs_in_row(geo, gen);

	return (struct xs_window){ xs_deal(row, &g->disks), g->old_disks, g->disks.value };
}

static unsigned int pbm_row_disk(const struct xs_geometry *geo, unsigned int gen, u64 row,
				 unsigned int slot)
{
	unsigned int i, disk = slot;

	for (i = xs_slot_gen(geo, slot); i <= gen; i++) {
		if (i == 0)
			disk = pbm_first_disk(geo, row, slot);
		else if (i == 1)
			disk = pbm_forward(pbm_row(geo, row), disk);
		else
			disk = xs_window_forward(pbm_window(geo, i, row), disk);
	}
	return disk;
}

static unsigned int pbm_row_slot(const struct xs_geometry *geo, unsigned int gen, u64 row,
				 unsigned int disk)
{
	for (; gen; gen--) {
		if (gen == 1)
			disk = pbm_backward(pbm_row(geo, row), disk);
		else
			disk = xs_window_backward(pbm_window(geo, gen, row), disk);
		if (disk >= xs_disks(geo, gen - 1))
			return disk;
	}
	return pbm_first_slot(geo, row, disk);
}

/* Only new disks are written. */
static struct xs_overwrites pbm_overwrites(const struct xs_layout *layout, unsigned int old_disks,
					   unsigned int disks)
{
	return (struct xs_overwrites){};
}

const struct xs_scheme_ops xs_pbm_ops = {
	XS_IN_ROW_OPS,
	.overwrites = pbm_overwrites,
	.row_disk = pbm_row_disk,
	.row_slot = pbm_row_slot,
};
