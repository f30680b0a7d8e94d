/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Layouts: where each chunk and each parity lies, given the growth history.
 *
 * Generation 0 is the array as created, and each growth starts a new one.  A
 * generation has stripes, numbered from 0, and chunks.  A growth keeps the
 * numbers of the old chunks and appends new ones.
 *
 * A growth is a sequence of steps.  A step takes the next chunks out of the
 * old generation's stripes, in stripe order, and completes the next stripes of
 * the new one.  The boundary is the number of steps done.  At every boundary
 * each chunk belongs to exactly one stripe: if a step empties only part of an
 * old stripe, that straddling stripe lives on with holes where the chunks were.
 *
 * Everything here is a pure function of its arguments, takes O(generations)
 * time, and neither allocates nor sleeps.  All of it is on-disk format.
 */
#ifndef XS_LAYOUT_H
#define XS_LAYOUT_H

#include "code.h"

#define XS_MAX_GENERATIONS	63
#define XS_MIN_ROWS		8
#define XS_MAX_ROWS		BIT_ULL(34)
#define XS_NO_CHUNK		U64_MAX
#define XS_NO_STRIPE		U64_MAX
#define XS_SETTLED		U64_MAX

enum xs_layout_id {
	XS_LAYOUT_XCODE = 1,
	XS_LAYOUT_TRIPLESTAR,
	XS_LAYOUT_STAR,
	XS_LAYOUT_RAID6,
	XS_LAYOUT_RAID5,
	XS_LAYOUT_RAID0,
};

enum xs_scheme_id {
	XS_SCHEME_XSCALE = 1,
	XS_SCHEME_BDR,
	XS_SCHEME_PBM,
	XS_SCHEME_FASTSCALE,
};

struct xs_scheme_ops;

struct xs_scheme {
	const char *name;
	enum xs_scheme_id id;
	const struct xs_scheme_ops *ops;
};

struct xs_layout {
	const char *name;
	enum xs_layout_id id;
	const struct xs_code *code;
	u8 redundancy;		/* how many disks it may lose */
	u8 min_disks;
	u8 max_disks;
	bool prime_disks;
	const struct xs_scheme *schemes[4];	/* the default first, NULL last */
};

/* Ends with an entry whose name is NULL. */
extern const struct xs_layout xs_layouts[];

/* These return NULL if there is none.  Names must match exactly. */
const struct xs_layout *xs_layout_by_name(const char *name);
const struct xs_layout *xs_layout_by_id(unsigned int id);
const struct xs_scheme *xs_scheme_by_name(const struct xs_layout *layout, const char *name);
const struct xs_scheme *xs_scheme_by_id(const struct xs_layout *layout, unsigned int id);

bool xs_layout_fits(const struct xs_layout *layout, unsigned int disks);

/* The widest stripe that @layout can have on at most @disks disks. */
unsigned int xs_layout_max_slots(const struct xs_layout *layout, unsigned int disks);

struct xs_generation {
	struct xs_shape shape;
	u64 chunks;		/* capacity; at most rows * (disks - redundancy) */
	u64 stripes;
	u64 steps;		/* of the growth that leads here */
	u8 priv[112] __aligned(8);	/* the scheme's own */
};

struct xs_geometry {
	const struct xs_layout *layout;
	const struct xs_scheme *scheme;
	u64 rows;
	u32 zone_rows;		/* upper limit; for schemes that work zone by zone */
	unsigned int generations;
	u8 priv[32] __aligned(8);	/* the scheme's own */
	struct xs_generation gen[XS_MAX_GENERATIONS];
};

/*
 * Both check their arguments, which may come from a disk, and return -EINVAL.
 * Growing changes nothing that a view of an earlier generation reads, and can
 * be undone by decrementing @geo->generations.
 */
int xs_geometry_init(struct xs_geometry *geo, const struct xs_layout *layout,
		     const struct xs_scheme *scheme, unsigned int disks, u64 rows, u32 zone_rows);
int xs_geometry_grow(struct xs_geometry *geo, unsigned int disks);

/*
 * The array at one moment: generation @gen if @boundary is XS_SETTLED, and
 * otherwise @boundary steps, from none to all, into the growth to @gen.
 */
struct xs_view {
	const struct xs_geometry *geo;
	unsigned int gen;
	u64 boundary;
};

/* A stripe's ID orders it by generation, then by number. */
#define XS_STRIPE_GEN_SHIFT	48

static inline u64 xs_stripe_id(unsigned int gen, u64 number)
{
	return (u64)gen << XS_STRIPE_GEN_SHIFT | number;
}

static inline unsigned int xs_stripe_gen(u64 stripe)
{
	return stripe >> XS_STRIPE_GEN_SHIFT;
}

static inline u64 xs_stripe_number(u64 stripe)
{
	return stripe & (BIT_ULL(XS_STRIPE_GEN_SHIFT) - 1);
}

static inline const struct xs_shape *xs_stripe_shape(const struct xs_view *view, u64 stripe)
{
	return &view->geo->gen[xs_stripe_gen(stripe)].shape;
}

/* The chunks in use.  Those that a growth adds do not count until it ends. */
static inline u64 xs_view_chunks(const struct xs_view *view)
{
	return view->geo->gen[view->gen - (view->boundary != XS_SETTLED)].chunks;
}

struct xs_cell {
	u64 stripe;
	u64 chunk;		/* XS_NO_CHUNK for parity */
	u64 row;
	u16 slot;
	u16 disk;
};

/* Half-open. */
struct xs_range {
	u64 start;
	u64 end;
};

/* Finds @chunk, which is below xs_view_chunks(). */
void xs_locate(const struct xs_view *view, u64 chunk, struct xs_cell *cell);

/*
 * Finds a slot of a live stripe.  Returns false for a hole, which counts as
 * zeros: a data slot with no cell, or whose chunk has left the stripe or is
 * not in use yet.  Only @cell->stripe and @cell->slot are then set.
 */
bool xs_stripe_cell(const struct xs_view *view, u64 stripe, unsigned int slot,
		    struct xs_cell *cell);

/* The inverse of both.  Returns false unless a live stripe uses that cell. */
bool xs_cell_at(const struct xs_view *view, unsigned int disk, u64 row, struct xs_cell *cell);

/* Whether @view has anything in the place of @cell. */
static inline bool xs_cell_live(const struct xs_view *view, const struct xs_cell *cell)
{
	struct xs_cell owner;

	return xs_cell_at(view, cell->disk, cell->row, &owner);
}

/*
 * The IDs of the live stripes: @old of the generation that a growth is leaving,
 * and @new of @view->gen.  Either may be empty.  In a growth, @old ends at the
 * old generation's last stripe, and @new starts at the new one's first.
 */
void xs_live_stripes(const struct xs_view *view, struct xs_range *old, struct xs_range *new);

/* Whether the first live stripe of the old generation has lost some chunks. */
bool xs_straddles(const struct xs_view *view);

/*
 * Lists ranges of chunks that hold all the chunks of @stripes, which are of one
 * generation, and few others.  Returns how many.
 */
unsigned int xs_stripe_spans(const struct xs_geometry *geo, struct xs_range stripes,
			     struct xs_range spans[XS_MAX_GENERATIONS]);

/*
 * The stripe of the generation before whose parity can be carried into new
 * @stripe, or XS_NO_STRIPE.  The two differ in some data slots, but a slot
 * number weighs the same in the parity of both.  The same step does both.
 */
u64 xs_stripe_base(const struct xs_geometry *geo, u64 stripe);

/*
 * Lists up to @nr cells, on different disks, that no live stripe uses from the
 * end of @step until the growth to @gen ends, and that no other step lists.
 * Sets only their disks and rows.  Returns how many; with @nr at most
 * redundancy + 1, fewer than @nr happens only in a growth's last step, or in
 * zones of just three rows.
 */
unsigned int xs_step_vacated(const struct xs_geometry *geo, unsigned int gen, u64 step,
			     struct xs_cell *cells, unsigned int nr);

/* Bounds on how many cells that are live before one step it may overwrite. */
struct xs_overwrites {
	unsigned int per_disk;
	unsigned int total;
	bool routine;		/* most steps overwrite some */
};

/* For any growth of at most @old_disks to at most @disks. */
struct xs_overwrites xs_step_overwrites(const struct xs_layout *layout,
					const struct xs_scheme *scheme,
					unsigned int old_disks, unsigned int disks);

#endif
