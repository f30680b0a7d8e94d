// SPDX-License-Identifier: GPL-2.0
/*
 * FastScale (Zheng and Zhang) for RAID-0, and for RAID-5 with the rule of Kuka,
 * Ndreu, Daci and Xhuvani: after the move, the parity trades places with
 * whatever lies in its standard position.
 *
 * The window runs over a row's columns, which are its disks without the old
 * parity's.  Then every generation of data is as likely in one column as in
 * another, and the trade cannot pile it up on some disks.
 */
#include "in-row.h"

/* One growth of one row. */
struct fastscale_row {
	struct xs_window window;
	unsigned int parity;		/* its old disk; XS_MAX_DISKS if there is none */
	unsigned int standard;		/* its new disk; likewise */
};

static unsigned int fastscale_rotation(const struct xs_geometry *geo, unsigned int gen, u64 row)
{
	return xs_rotation(row, geo->layout->redundancy, &xs_in_row(geo, gen)->disks);
}

static struct fastscale_row fastscale_row(const struct xs_geometry *geo, unsigned int gen, u64 row)
{
	const struct xs_in_row *g = xs_in_row(geo, gen);
	unsigned int parities = geo->layout->redundancy;
	struct fastscale_row f = {
		.window = { .old = g->old_disks - parities, .disks = g->width.value },
		.parity = parities ? fastscale_rotation(geo, gen - 1, row) : XS_MAX_DISKS,
		.standard = parities ? fastscale_rotation(geo, gen, row) : XS_MAX_DISKS,
	};
	u64 start;

	/*
	 * The first growth of a RAID-0 takes the plain parallelogram, in which a
	 * row's window ends at disk row mod disks.  Anywhere else that would fall
	 * into step with the parity or with an earlier growth.
	 */
	if (gen == 1 && !parities)
		xs_divide(row + g->old_disks + 1, &g->width, &start);
	else
		start = xs_deal(row, &g->width);
	f.window.start = start;
	return f;
}

static unsigned int fastscale_forward(struct fastscale_row f, unsigned int disk)
{
	if (disk == f.parity)
		return f.standard;
	disk = xs_window_forward(f.window, disk - (disk > f.parity));
	disk += disk >= f.parity;
	return disk == f.standard ? f.parity : disk;
}

static unsigned int fastscale_backward(struct fastscale_row f, unsigned int disk)
{
	if (disk == f.standard)
		return f.parity;
	if (disk == f.parity)
		disk = f.standard;
	disk = xs_window_backward(f.window, disk - (disk > f.parity));
	return disk + (disk >= f.parity);
}

static unsigned int fastscale_row_disk(const struct xs_geometry *geo, unsigned int gen, u64 row,
				       unsigned int slot)
{
	unsigned int i = xs_slot_gen(geo, slot), disk = slot;

	if (!i)
		disk = xs_wrap(fastscale_rotation(geo, 0, row) + slot, xs_disks(geo, 0));
	for (i = max(i, 1U); i <= gen; i++)
		disk = fastscale_forward(fastscale_row(geo, i, row), disk);
	return disk;
}

static unsigned int fastscale_row_slot(const struct xs_geometry *geo, unsigned int gen, u64 row,
				       unsigned int disk)
{
	for (; gen; gen--) {
		disk = fastscale_backward(fastscale_row(geo, gen, row), disk);
		if (disk >= xs_disks(geo, gen - 1))
			return disk;
	}
	return xs_wrap(disk + xs_disks(geo, 0) - fastscale_rotation(geo, 0, row), xs_disks(geo, 0));
}

/* A trade overwrites the standard positions for the old disks and for the new. */
static struct xs_overwrites fastscale_overwrites(const struct xs_layout *layout,
						 unsigned int old_disks, unsigned int disks)
{
	unsigned int per_disk = DIV_ROUND_UP(XS_MAX_STEP_ROWS, layout->min_disks) +
				DIV_ROUND_UP(XS_MAX_STEP_ROWS, layout->min_disks + 1);

	if (!layout->redundancy)
		return (struct xs_overwrites){};
	return (struct xs_overwrites){ per_disk, 2 * XS_MAX_STEP_ROWS, true };
}

const struct xs_scheme_ops xs_fastscale_ops = {
	XS_IN_ROW_OPS,
	.overwrites = fastscale_overwrites,
	.row_disk = fastscale_row_disk,
	.row_slot = fastscale_row_slot,
};
