// SPDX-License-Identifier: GPL-2.0

#include "array.h"
#include "markers.h"

/* How many unreadable posts in a row the search looks past. */
#define MOST_UNKNOWN	16

enum finding {
	MARKED,
	UNMARKED,
	UNKNOWN,
};

struct post {
	unsigned int nr;
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	struct xs_transfer xfers[XS_MAX_PARITIES + 1];
};

static u64 first_post(const struct xs_super *sb)
{
	return sb->bound ? sb->bound - 1 : 0;
}

/* Returns false for the rare post that has too few cells to be used. */
static bool find_post(struct xs_array *array, u64 number, struct post *post)
{
	post->nr = array->sb.layout->redundancy + 1;
	return xs_step_vacated(&array->geo, array->sb.generations - 1, number, post->cells,
			       post->nr) == post->nr;
}

/*
 * Only main devices count.  One that was rebuilt lacks the earlier markers, but
 * the bound is raised as it takes over.
 */
static void transfer_post(struct xs_array *array, struct post *post, enum xs_io_op op, void *buf)
{
	struct xs_batch batch;
	unsigned int i;

	xs_batch_init(&batch, array, op);
	for (i = 0; i < post->nr; i++) {
		struct xs_device *dev = array->members.member[post->cells[i].disk].main;

		post->xfers[i].error = XS_IO_SKIPPED;
		if (dev)
			xs_batch_add(&batch, &post->xfers[i], dev,
				     xs_row_block(array, post->cells[i].row, 0), 1,
				     op == XS_IO_READ ? buf + i * XS_BLOCK : buf);
	}
	xs_batch_wait(&batch);
}

void xs_markers_restart(struct xs_array *array, u64 bound)
{
	array->sb.bound = bound;
	array->sb.marker_nonce = get_random_u64();
	array->background.post = first_post(&array->sb);
}

bool xs_marker_possible(struct xs_array *array)
{
	struct post post;

	return array->background.post < array->gate.now.view.boundary &&
	       find_post(array, array->background.post, &post);
}

int xs_marker_leave(struct xs_array *array, u64 boundary)
{
	void *block = array->background.conveyor.ws.scratch;
	u64 number = array->background.post++;
	struct post post;

	find_post(array, number, &post);
	xs_marker_encode(&array->sb, number, boundary, block);
	transfer_post(array, &post, XS_IO_WRITE_FUA, block);
	return xs_settle(array);
}

/*
 * One good copy proves that the window was flushed.  One that is readable and
 * missing proves that the marker never was durable, so nothing depends on it.
 */
static enum finding examine(struct xs_array *array, u64 number, u64 *boundary)
{
	void *blocks = xs_arena_blocks(xs_idle_arena(array), XS_MAX_PARITIES + 1);
	enum finding finding = UNKNOWN;
	struct post post;
	unsigned int i;
	u64 marked;

	if (!find_post(array, number, &post))
		return UNMARKED;

	transfer_post(array, &post, XS_IO_READ, blocks);
	for (i = 0; i < post.nr; i++) {
		if (post.xfers[i].error)
			continue;
		if (xs_marker_decode(&array->sb, &array->geo, blocks + i * XS_BLOCK, number,
				     &marked)) {
			*boundary = max(*boundary, marked);
			return MARKED;
		}
		finding = UNMARKED;
	}
	return finding;
}

int xs_markers_search(struct xs_array *array, u64 *boundary)
{
	u64 low = first_post(&array->sb), high = array->geo.gen[array->sb.generations - 1].steps;
	bool unsure = false;	/* of post @high */

	while (low < high) {
		u64 middle = low + (high - low) / 2, post = middle;
		enum finding finding;

		/* A marker further on vouches for the unreadable ones before it. */
		while ((finding = examine(array, post, boundary)) == UNKNOWN && post + 1 < high)
			if (++post - middle == MOST_UNKNOWN)
				goto unknown;

		if (finding == MARKED) {
			low = post + 1;
		} else {
			high = middle;
			unsure = post != middle || finding == UNKNOWN;
		}
	}
	if (!unsure)
		return 0;
unknown:
	return xs_refuse(array, -EUCLEAN, "a marker of the growth's progress cannot be read");
}
