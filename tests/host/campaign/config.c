// SPDX-License-Identifier: GPL-2.0
/* Chooses an array for a scenario from the seed. */

#include "../../../dm-xscale/array/parse.h"
#include "world.h"

struct kind {
	const struct xs_layout *layout;
	const struct xs_scheme *scheme;
	enum xs_consistency consistency;
};

static struct kind kinds[64];

unsigned int nr_kinds(void)
{
	const struct xs_scheme *const *scheme;
	const struct xs_layout *layout;
	enum xs_consistency mode;
	unsigned int nr = 0;

	for (mode = XS_CONSISTENCY_JOURNAL; mode <= XS_CONSISTENCY_BITMAP; mode++)
		for (layout = xs_layouts; layout->name; layout++)
			for (scheme = layout->schemes; *scheme && nr < ARRAY_SIZE(kinds); scheme++)
				if (layout->redundancy || mode == XS_CONSISTENCY_JOURNAL)
					kinds[nr++] = (struct kind){ layout, *scheme, mode };
	return nr;
}

static const struct kind *kind_of(u64 seed)
{
	return &kinds[seed % nr_kinds()];
}

bool scenario_applies(const struct scenario *scenario, u64 seed)
{
	const struct kind *kind = kind_of(seed);

	return kind->layout->redundancy >= scenario->least_redundancy &&
	       (scenario->size != WIDE || kind->scheme->id == XS_SCHEME_BDR) &&
	       (scenario->size != STRADDLING || kind->scheme->id == XS_SCHEME_XSCALE) &&
	       (!scenario->only || scenario->only == kind->consistency) &&
	       (!scenario->narrow || kind->layout->min_disks <= 2 * kind->layout->redundancy);
}

static unsigned int fitting(const struct xs_layout *layout, unsigned int disks)
{
	while (!xs_layout_fits(layout, disks))
		disks++;
	return disks;
}

static unsigned int choose_members(const struct scenario *scenario, struct config *config)
{
	const struct xs_layout *layout = config->params.layout;
	unsigned int gen, extra = below(scenario->size == LARGE ? 6 : 3);

	if (scenario->narrow || (layout->prime_disks && scenario->size != LARGE && !one_in(4)))
		extra = 0;
	config->members[0] = fitting(layout, layout->min_disks + extra);
	for (gen = 1; gen <= scenario->growths; gen++)
		config->members[gen] = fitting(layout, config->members[gen - 1] +
						       (one_in(2) ? 1 : between(1, 3)));
	if (scenario->size == WIDE)
		config->members[1] = MAX_TABLE;
	if (scenario->size == STRADDLING) {
		config->members[0] = 11;
		config->members[1] = 13;
	}
	return config->members[scenario->growths];
}

/* The least that the engine asks for, or somewhat more. */
static u32 choose_ring(const struct config *config, unsigned int members)
{
	const struct xs_params *params = &config->params;
	u32 blocks = params->chunk_size / XS_BLOCK;
	u32 cells = xs_step_overwrites(params->layout, params->scheme, members, members).per_disk;

	return max(max(cells, 2U) * blocks, members) + 1 + below(one_in(4) ? 100 : 8 * blocks);
}

static void create_model(const struct config *config, unsigned int members, enum size size)
{
	u32 chunk = chunk_sectors(), width = members - redundancy();
	u64 chunks = config->disk_bytes / config->params.chunk_size * width;
	u32 island = size == SCATTERED ? 1 : between(2, 6);
	u32 islands = size == SCATTERED ? 160 : between(20, 60);
	u64 stride = chunks / islands;

	if (config->rows) {
		model_create(&world->model, config->rows * width * chunk, U32_MAX, U32_MAX);
		return;
	}
	/* Some islands then lie across the end of a block of the written map. */
	if (stride > XS_BITS_PER_BLOCK && one_in(2))
		stride -= stride % XS_BITS_PER_BLOCK + 1;
	model_create(&world->model, islands * island * chunk, island * chunk, stride * chunk);
}

static u64 first_growth_steps(const struct config *config)
{
	static struct xs_geometry geo;

	expect(!xs_geometry_init(&geo, config->params.layout, config->params.scheme,
				 config->members[0], config->rows, config->zone_rows) &&
	       !xs_geometry_grow(&geo, config->members[1]), "the geometry is refused");
	return geo.gen[1].steps;
}

static void choose_rows(const struct scenario *scenario, struct config *config)
{
	u32 steps = between(1, 7);

	config->rows = between(XS_MIN_ROWS, scenario->size == LARGE ? 32 : 14);
	if (scenario->size == LONG)
		config->rows = between(300, 400);
	if (scenario->size == TALL)
		config->rows = between(1800, 2000);
	if (scenario->size == DEEP)
		config->rows = between(41, 100);
	config->zone_rows = one_in(2) ? U16_MAX : between(XS_MIN_ROWS, 2 * config->rows);
	config->region_shift = below(4) + (scenario->size == TALL ? 3 : 0);

	while (scenario->growths && scenario->size != WIDE && first_growth_steps(config) < steps)
		config->rows += between(1, 4);
	if (config->rows > 40 && scenario->size != LARGE)
		config->params.chunk_size = XS_BLOCK;
}

void choose_config(const struct scenario *scenario, u64 seed)
{
	static const u64 sparse_gib[] = { 1, 3, 40, 100 };
	struct config *config = &facts->config;
	struct xs_params *params = &config->params;
	const struct kind *kind = kind_of(seed);
	bool large = scenario->size == LARGE;
	unsigned int i, members;

	*params = (struct xs_params){
		.layout = kind->layout, .scheme = kind->scheme, .consistency = kind->consistency,
		.chunk_size = XS_BLOCK << (large ? between(1, 3) : one_in(8) ? 2 : below(2)),
		.sector_size = XS_SECTOR, .name = "campaign",
		.arena_bytes = one_in(4) ? SZ_1M : 0,
		.lane_shift = mix(seed) % 2 ? 3 + seed % 7 : XS_DEFAULT_LANE_SHIFT,
	};
	members = choose_members(scenario, config);
	config->disk_bytes = XS_MIN_MEMBER;
	if (scenario->size < SPARSE)
		choose_rows(scenario, config);
	else
		config->disk_bytes = sparse_gib[scenario->size == SPARSE ? below(4) : 3] * SZ_1G;
	if (scenario->size == WIDE) {
		params->chunk_size = XS_MAX_CHUNK;
		params->arena_bytes = 0;
		config->disk_bytes = SZ_1G;
		config->rows = MAX_TABLE;
	}
	params->window_bytes = params->chunk_size * between(1, large ? 24 : 6);
	/* A growth then holds all its windows at once, and overlaps them. */
	if (scenario->size == DEEP || (scenario->growths && seed / nr_kinds() % 3 == 2))
		params->window_bytes = XS_DEFAULT_WINDOW;
	config->ring_blocks = choose_ring(config, members);
	if (scenario->size == DEEP && one_in(2))
		config->ring_blocks += below(24);
	if (scenario->size == STRADDLING) {
		params->chunk_size = XS_BLOCK;
		params->arena_bytes = SZ_1M;
		params->window_bytes = XS_DEFAULT_WINDOW;
		config->rows = between(330, 390);
		config->zone_rows = U16_MAX;
		config->ring_blocks = between(17, 20);
	}
	if (scenario->size == LONG || scenario->size == SCATTERED) {
		config->ring_blocks = U32_MAX;
		params->arena_bytes = XS_DEFAULT_ARENA;
	}

	facts->nr_disks = members + scenario->spares;
	facts->discards = one_in(4) ? 0 : between(1, 5);
	for (i = 0; i < facts->nr_disks; i++)
		wipe_disk(i);
	create_model(config, members, scenario->size);
	note("%s %s %s, %u to %u members, chunk %u, %u rows in zones of %u, ring %u, latency %u",
	     kind->layout->name, kind->scheme->name, xs_consistency_name(kind->consistency),
	     config->members[0], members, params->chunk_size, config->rows, config->zone_rows,
	     config->ring_blocks, scheduler->latency);
}
