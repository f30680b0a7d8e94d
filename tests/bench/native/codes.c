// SPDX-License-Identifier: GPL-2.0
/*
 * Encoding and decoding beside ISA-L, in bytes of data a second.  Both sides use
 * the same buffers again and again.  An X-code stripe on p disks has the cells
 * of p RAID-6 stripes, so ISA-L encodes that many.
 */
#include <err.h>
#include <isa-l.h>
#include <stdlib.h>

#include "bench.h"

struct stripe {
	struct xs_geometry geo;
	const struct xs_shape *shape;
	unsigned int k, r, rows;
	size_t len;
	u8 *memory;
	struct xs_buf bufs[XS_MAX_SLOTS];
	void *cells[XS_MAX_SLOTS];
	void *isal[XS_MAX_DISKS][XS_MAX_DISKS];		/* each row's data, then its parity */
	u8 tables[32 * XS_MAX_DISKS * XS_MAX_PARITIES];
	struct xs_recipe recipe;
	u8 scratch[XS_CODE_SCRATCH] __aligned(XS_BLOCK);
};

static void set_up(struct stripe *s, const char *name, unsigned int disks, size_t len)
{
	const struct xs_layout *layout = xs_layout_by_name(name);
	u8 matrix[XS_MAX_DISKS * XS_MAX_DISKS];
	unsigned int i, row;

	if (xs_geometry_init(&s->geo, layout, layout->schemes[0], disks, 1024, 1024))
		errx(1, "%s does not take %u disks", name, disks);
	s->shape = &s->geo.gen[0].shape;
	s->r = layout->redundancy;
	s->k = disks - s->r;
	s->rows = s->shape->slots / disks;
	s->len = len;

	free(s->memory);
	s->memory = aligned_alloc(XS_BLOCK, s->shape->slots * len);
	if (!s->memory)
		err(1, "allocating a stripe");
	for (i = 0; i < s->shape->slots * len; i++)
		s->memory[i] = i * 2654435761U >> 24;
	for (i = 0; i < s->shape->slots; i++) {
		s->cells[i] = s->memory + i * len;
		s->bufs[i] = (struct xs_buf){ s->cells[i], i };
	}
	for (row = 0; row < s->rows; row++) {
		for (i = 0; i < s->k; i++)
			s->isal[row][i] = s->cells[s->shape->parities + row * s->k + i];
		for (i = 0; i < s->r; i++)
			s->isal[row][s->k + i] = s->cells[row * s->r + i];
	}
	gf_gen_rs_matrix(matrix, disks, s->k);
	ec_init_tables(s->k, s->r, matrix + s->k * s->k, s->tables);
}

static void encode(void *context)
{
	struct stripe *s = context;
	unsigned int parities = s->shape->parities;

	xs_encode(s->shape, s->bufs + parities, s->shape->slots - parities, s->bufs, parities,
		  s->len, false, s->scratch);
}

static void decode(void *context)
{
	struct stripe *s = context;

	xs_decode(s->shape, &s->recipe, s->cells, s->len, s->scratch);
}

static void isal_pq(void *context)
{
	struct stripe *s = context;
	unsigned int row;

	for (row = 0; row < s->rows; row++)
		if (pq_gen(s->k + 2, s->len, s->isal[row]))
			errx(1, "pq_gen failed");
}

/* ISA-L also decodes with this, given other tables. */
static void isal_ec(void *context)
{
	struct stripe *s = context;
	unsigned int row;

	for (row = 0; row < s->rows; row++)
		ec_encode_data(s->len, s->k, s->r, s->tables, (u8 **)s->isal[row],
			       (u8 **)s->isal[row] + s->k);
}

/* The worst case: the last r columns, which hold data. */
static void plan_decode(struct stripe *s)
{
	static DECLARE_BITMAP(lost, XS_MAX_SLOTS);
	unsigned int slot;

	bitmap_zero(lost, XS_MAX_SLOTS);
	for (slot = 0; slot < s->shape->slots; slot++)
		if (slot % s->shape->disks >= s->k)
			__set_bit(slot, lost);
	if (xs_find_recipe(s->shape, lost, lost, &s->recipe, s->scratch))
		errx(1, "no recipe");
}

void race_codes(void)
{
	static const struct {
		const char *layout;
		unsigned int disks;
		unsigned int kib;
		double goal;	/* 0 to decode */
	} cases[] = {
		{ "xcode", 5, 64, 1.2 },
		{ "xcode", 7, 64, 1.2 },
		{ "xcode", 13, 64, 1.2 },
		{ "xcode", 13, 4, 1.2 },
		{ "raid6", 6, 64, 1.0 },
		{ "raid6", 12, 64, 1.0 },
		{ "raid6", 24, 64, 1.0 },
		{ "triplestar", 7, 64, 1.5 },
		{ "triplestar", 13, 64, 1.5 },
		{ "triplestar", 24, 64, 1.5 },
		{ "star", 13, 64, 1.5 },
		{ "xcode", 13, 64 },
		{ "raid6", 12, 64 },
		{ "triplestar", 13, 64 },
	};
	static struct stripe s;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct race race = { .unit = "GB/s", .goal = cases[i].goal, .context = &s };
		bool pq;

		set_up(&s, cases[i].layout, cases[i].disks, cases[i].kib * SZ_1K);
		plan_decode(&s);
		pq = race.goal && s.r == 2;
		snprintf(race.name, sizeof(race.name), "%s %s, %u disks, %u KiB",
			 race.goal ? "encode" : "decode", cases[i].layout, cases[i].disks,
			 cases[i].kib);
		race.work = s.rows * s.k * s.len / 1e9;
		race.ours = race.goal ? encode : decode;
		race.rival = pq ? "pq_gen" : "ec_encode_data";
		race.theirs = pq ? isal_pq : isal_ec;
		run_race(&race);
	}
}
