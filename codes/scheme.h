/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a scaling scheme supplies.  It describes whole generations, and how far
 * a number of steps reaches; layout.c derives the views in between from that.
 * Stripes go by their numbers here, not their IDs.
 */
#ifndef XS_SCHEME_H
#define XS_SCHEME_H

#include "layout.h"

struct xs_progress {
	u64 old_start;		/* the first old stripe that is still live */
	u64 new_end;		/* the first new stripe that is not yet */
	bool straddles;
};

struct xs_scheme_ops {
	/*
	 * Completes generation @gen, whose shape is set and whose other fields
	 * are zero; generation 0 also completes @geo.  Returns 0 or -EINVAL.
	 */
	int (*setup)(struct xs_geometry *geo, unsigned int gen);

	/* Sets the stripe number, slot, disk and row of @chunk. */
	void (*locate)(const struct xs_geometry *geo, unsigned int gen, u64 chunk,
		       struct xs_cell *cell);

	/* Sets the disk and row of a slot, and a data slot's chunk; false if it has no cell. */
	bool (*slot_cell)(const struct xs_geometry *geo, unsigned int gen, u64 stripe,
			  unsigned int slot, struct xs_cell *cell);

	/* Finds the slot that a cell fills; false if there is none. */
	bool (*cell_slot)(const struct xs_geometry *geo, unsigned int gen, unsigned int disk,
			  u64 row, u64 *stripe, unsigned int *slot);

	struct xs_progress (*progress)(const struct xs_geometry *geo, unsigned int gen,
				       u64 boundary);

	/* Sets @spans[g], for each g up to @gen, to a range of the chunks that g added. */
	void (*spans)(const struct xs_geometry *geo, unsigned int gen, struct xs_range stripes,
		      struct xs_range *spans);

	/* As xs_stripe_base(), for @gen above 0.  Optional. */
	u64 (*base)(const struct xs_geometry *geo, unsigned int gen, u64 stripe);

	/* As xs_step_vacated(). */
	unsigned int (*vacated)(const struct xs_geometry *geo, unsigned int gen, u64 step,
				struct xs_cell *cells, unsigned int nr);

	/* As xs_step_overwrites(). */
	struct xs_overwrites (*overwrites)(const struct xs_layout *layout, unsigned int old_disks,
					   unsigned int disks);

	/* For the shared code in in-row.c: the disk of a row's slot, and the inverse. */
	unsigned int (*row_disk)(const struct xs_geometry *geo, unsigned int gen, u64 row,
				 unsigned int slot);
	unsigned int (*row_slot)(const struct xs_geometry *geo, unsigned int gen, u64 row,
				 unsigned int disk);
};

extern const struct xs_scheme_ops xs_xscale_ops;
extern const struct xs_scheme_ops xs_bdr_ops;
extern const struct xs_scheme_ops xs_pbm_ops;
extern const struct xs_scheme_ops xs_fastscale_ops;

/* Whether a scheme's own types fit the room that the geometry has for them. */
#define XS_FITS_GEOMETRY(type)		(sizeof(type) <= sizeof_field(struct xs_geometry, priv))
#define XS_FITS_GENERATION(type)	(sizeof(type) <= sizeof_field(struct xs_generation, priv))

static inline unsigned int xs_disks(const struct xs_geometry *geo, unsigned int gen)
{
	return geo->gen[gen].shape.disks;
}

/* The first chunk that generation @gen added. */
static inline u64 xs_first_chunk(const struct xs_geometry *geo, unsigned int gen)
{
	return gen ? geo->gen[gen - 1].chunks : 0;
}

/* Appends a cell to a list of @count, unless its disk is there.  Returns the new count. */
unsigned int xs_list_cell(struct xs_cell *cells, unsigned int count, unsigned int disk, u64 row);

#endif
