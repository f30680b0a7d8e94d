// SPDX-License-Identifier: GPL-2.0

#include "markers.h"

/* How many unreadable sites in a row the search looks past. */
#define MOST_UNKNOWN	16

enum finding {
	MARKED,
	UNMARKED,
	UNKNOWN,
};

struct site {
	unsigned int nr;
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	struct xs_transfer xfers[XS_MAX_PARITIES + 1];
};

static u64 first_site(const struct xs_super *sb)
{
	return sb->bound ? sb->bound - 1 : 0;
}

/* Returns false for the rare site that has too few cells to be used. */
static bool find_site(struct xs_growth *growth, u64 number, struct site *site)
{
	site->nr = growth->sb->layout->redundancy + 1;
	return xs_step_vacated(&growth->members->geo, growth->sb->generations - 1, number,
			       site->cells, site->nr) == site->nr;
}

/*
 * Only main devices count.  One that was rebuilt lacks the earlier markers, but
 * the bound is raised as it takes over.
 */
static void transfer_site(struct xs_growth *growth, struct site *site, enum xs_io_op op, void *buf)
{
	struct xs_batch batch;
	unsigned int i;

	xs_batch_init(&batch, growth->members, op);
	for (i = 0; i < site->nr; i++) {
		struct xs_device *dev = growth->members->member[site->cells[i].disk].main;

		site->xfers[i].error = XS_IO_SKIPPED;
		if (dev)
			xs_batch_add(&batch, &site->xfers[i], dev,
				     xs_row_block(growth->sb, site->cells[i].row, 0), 1,
				     op == XS_IO_READ ? buf + i * XS_BLOCK : buf);
	}
	xs_batch_wait(&batch);
}

void xs_markers_restart(struct xs_growth *growth, u64 bound)
{
	lockdep_assert_held(&growth->members->super_lock);
	growth->sb->bound = bound;
	growth->sb->marker_nonce = get_random_u64();
	growth->site = first_site(growth->sb);
}

bool xs_marker_possible(struct xs_growth *growth)
{
	struct site site;

	return growth->site < growth->members->gate.now.view.boundary &&
	       find_site(growth, growth->site, &site);
}

/* Should force take back a device that lacks its copy, the other copies may all be gone. */
static int make_up_for_copies(struct xs_growth *growth, const struct site *site, u64 boundary)
{
	struct xs_journal *journal = growth->io->journal;
	unsigned int i;

	for (i = 0; i < site->nr; i++) {
		if (site->xfers[i].error) {
			xs_journal_set_boundary(journal, growth->sb->generations - 1, boundary);
			return xs_checkpoint(journal);
		}
	}
	return 0;
}

int xs_marker_leave(struct xs_growth *growth, u64 boundary)
{
	void *block = growth->pipeline->ws.scratch;
	u64 number = growth->site++;
	struct site site;
	int r;

	find_site(growth, number, &site);
	xs_marker_encode(growth->sb, number, boundary, block);
	transfer_site(growth, &site, XS_IO_WRITE_FUA, block);
	r = xs_record_faults(growth->members);
	r = r ?: make_up_for_copies(growth, &site, boundary);	/* order: pass-unmarked */
	return r;
}

/*
 * One good copy proves that the window was flushed.  One that is readable and
 * missing proves that the marker never was durable, so nothing depends on it.
 */
static enum finding examine(struct xs_growth *growth, u64 number, u64 *boundary)
{
	void *blocks = xs_arena_blocks(xs_idle_arena(growth->pipeline), XS_MAX_PARITIES + 1);
	enum finding finding = UNKNOWN;
	struct site site;
	unsigned int i;
	u64 marked;

	if (!find_site(growth, number, &site))
		return UNMARKED;

	transfer_site(growth, &site, XS_IO_READ, blocks);
	for (i = 0; i < site.nr; i++) {
		if (site.xfers[i].error)
			continue;
		if (xs_marker_decode(growth->sb, &growth->members->geo, blocks + i * XS_BLOCK,
				     number, &marked)) {
			*boundary = max(*boundary, marked);
			return MARKED;
		}
		/* One that is behind may have the only copy, or have left before it. */
		if (!site.xfers[i].dev->behind)
			finding = UNMARKED;
	}
	return finding;
}

int xs_markers_search(struct xs_growth *growth, u64 *boundary)
{
	u64 low = first_site(growth->sb),
	    high = growth->members->geo.gen[growth->sb->generations - 1].steps;
	bool unsure = false;	/* of site @high */

	while (low < high) {
		u64 middle = low + (high - low) / 2, site = middle;
		enum finding finding;

		/* A marker further on vouches for the unreadable ones before it. */
		while ((finding = examine(growth, site, boundary)) == UNKNOWN && site + 1 < high)
			if (++site - middle == MOST_UNKNOWN)
				goto unknown;

		if (finding == MARKED) {
			low = site + 1;
		} else {
			high = middle;
			unsure = site != middle || finding == UNKNOWN;
		}
	}
	if (!unsure)
		return 0;
unknown:
	return xs_refuse(growth->members, -EUCLEAN,
			 "a marker of the growth's progress cannot be read");
}
