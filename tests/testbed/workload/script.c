// SPDX-License-Identifier: GPL-2.0
/*
 * The range is cut into pieces of all sizes, which are dealt out to the threads.
 * Threads so meet in the same stripes, chunks and blocks, but never in a sector.
 */
#include <err.h>
#include <stdlib.h>

#include "workload.h"

/* From one unit to @limit sectors, with each power of two about as likely. */
static uint32_t random_length(uint64_t *random, uint32_t unit, uint32_t limit)
{
	uint32_t units = limit / unit;
	uint32_t ceiling = 2U << next_random(random) % (32 - __builtin_clz(units));

	return (1 + next_random(random) % (ceiling < units ? ceiling : units)) * unit;
}

void script_init(struct script *script, const struct recipe *recipe, unsigned int thread)
{
	uint64_t random = recipe->seed, start = 0;

	*script = (struct script){ .recipe = recipe, .random = recipe->seed << 8 | thread };
	for (unsigned int nr = 0; start < recipe->sectors; nr++) {
		uint32_t sectors = random_length(&random, recipe->unit, 2 * recipe->max_io);

		if (sectors > recipe->sectors - start)
			sectors = recipe->sectors - start;
		if (nr % recipe->threads == thread) {
			script->pieces = reallocarray(script->pieces, script->nr_pieces + 1,
						      sizeof(*script->pieces));
			if (!script->pieces)
				errx(1, "out of memory");
			script->pieces[script->nr_pieces++] = (struct piece){ start, sectors };
		}
		start += sectors;
	}
	if (!script->nr_pieces)
		errx(2, "the range is too short for %u threads", recipe->threads);
}

struct op script_next(struct script *script)
{
	static const enum op_type mix[] = {
		OP_WRITE, OP_WRITE, OP_WRITE, OP_WRITE, OP_WRITE, OP_WRITE, OP_WRITE, OP_WRITE,
		OP_READ, OP_READ, OP_READ, OP_WRITE_FUA, OP_DISCARD, OP_ZERO, OP_FLUSH, OP_FLUSH,
	};
	const struct recipe *recipe = script->recipe;
	uint64_t *random = &script->random;
	const struct piece *piece = &script->pieces[next_random(random) % script->nr_pieces];
	struct op op = {
		.type = mix[next_random(random) % (sizeof(mix) / sizeof(*mix))],
		.sectors = piece->sectors < recipe->max_io ? piece->sectors : recipe->max_io,
	};
	uint32_t places;

	if (next_random(random) % 2)
		op.sectors = random_length(random, recipe->unit, op.sectors);
	places = (piece->sectors - op.sectors) / recipe->unit + 1;
	op.start = piece->start + next_random(random) % places * recipe->unit;
	if (op.type == OP_WRITE || op.type == OP_WRITE_FUA)
		op.tag = random_tag(random);
	if (op.type == OP_FLUSH)
		op.sectors = 0;
	return op;
}
