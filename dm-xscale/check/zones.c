// SPDX-License-Identifier: GPL-2.0
/* Which zones are hot, and building their groups. */

#include "../../codes/xor.h"
#include "check.h"

#define ZONE_BYTES		(2 * SZ_1M)	/* of each member, at most */
#define TABLE_BYTES		(2 * SZ_1M)
#define READ_AHEAD_BYTES	(4 * SZ_1M)
#define WAYS			4
#define MAX_SLOTS		(TABLE_BYTES / sizeof(struct xs_segment))
#define MARGIN_BLOCKS		(SZ_1M / XS_BLOCK)	/* at each end of a check disk */
#define LEAST_READS		4		/* for a zone to count as hot */
#define LEAST_SAMPLES		8		/* to judge a member by */
#define PROBE_BLOCKS		16

static struct xs_zone *zone_at(const struct xs_checks *checks, u32 index)
{
	return checks->zones + index * checks->zone_size;
}

#define for_each_entry(checks, zone, i) \
	for ((i) = 0; (i) < (checks)->nr_zones && ((zone) = zone_at(checks, i)); (i)++)

static u32 first_way(const struct xs_checks *checks, u64 number)
{
	return (u32)(number * 0x9e3779b97f4a7c15ULL >> 32) % (checks->nr_zones / WAYS) * WAYS;
}

/* The entries that a zone may have share one lock. */
spinlock_t *xs_row_lock(struct xs_checks *checks, u64 row)
{
	u32 index = first_way(checks, (row >> checks->row_shift) + 1);

	return &checks->locks[index / WAYS % XS_ZONE_LOCKS];
}

static spinlock_t *lock_of(struct xs_checks *checks, const struct xs_zone *zone)
{
	u32 index = ((const void *)zone - checks->zones) / checks->zone_size;

	return &checks->locks[index / WAYS % XS_ZONE_LOCKS];
}

struct xs_zone *xs_zone_find(struct xs_checks *checks, u64 row)
{
	u64 number = (row >> checks->row_shift) + 1;
	u32 way, first = first_way(checks, number);

	lockdep_assert_held(xs_row_lock(checks, row));
	for (way = first; way < first + WAYS; way++)
		if (zone_at(checks, way)->number == number)
			return zone_at(checks, way);
	return NULL;
}

/* A newcomer wears down the coldest entry before it takes its place, so hot ones stay. */
struct xs_zone *xs_zone_note_read(struct xs_checks *checks, u64 row)
{
	u64 number = (row >> checks->row_shift) + 1;
	u32 way, first = first_way(checks, number);
	struct xs_zone *zone = xs_zone_find(checks, row);

	if (zone) {
		zone->reads += zone->reads < U32_MAX;
		return zone;
	}

	for (way = first; way < first + WAYS; way++)
		if (!zone_at(checks, way)->placed &&
		    (!zone || zone_at(checks, way)->reads < zone->reads))
			zone = zone_at(checks, way);
	if (!zone || (zone->reads && --zone->reads))
		return NULL;

	memset(zone, 0, checks->zone_size);
	zone->number = number;
	zone->reads = 1;
	return zone;
}

static void invalidate(const struct xs_side *side, u64 block, u32 blocks)
{
	struct xs_checks *checks = xs_checks_of(side);
	unsigned int shift = checks->members->chunk_shift + XS_SECTOR_SHIFT - XS_BLOCK_SHIFT;
	u64 row, data = checks->sb->areas.data;

	if (block < data)
		return;

	for (row = (block - data) >> shift; row <= (block - data + blocks - 1) >> shift; row++) {
		spinlock_t *lock = xs_row_lock(checks, row);
		struct xs_zone *zone;

		spin_lock_irq(lock);
		zone = xs_zone_find(checks, row);
		if (zone) {
			zone->writes += zone->writes < U32_MAX;
			zone->valid &= ~xs_zone_bit(checks, row);
			zone->building &= ~xs_zone_bit(checks, row);
		}
		spin_unlock_irq(lock);
	}
}

static u32 zone_blocks(const struct xs_checks *checks)
{
	return xs_chunk_blocks(checks->sb) << checks->row_shift;
}

u64 xs_segment_block(const struct xs_checks *checks, const struct xs_segment *segment, u64 row)
{
	return MARGIN_BLOCKS + (u64)segment->slot * zone_blocks(checks) +
	       (row & (BIT(checks->row_shift) - 1)) * xs_chunk_blocks(checks->sb);
}

void xs_note_service(struct xs_device *dev, u64 us, u32 load)
{
	u32 sample = clamp_t(u64, div_u64(us * 16, load), 1, U16_MAX * 16);
	u32 old = READ_ONCE(dev->service);

	WRITE_ONCE(dev->service, old ? old - old / 8 + DIV_ROUND_UP(sample, 8) : sample);
}

static void evict(struct xs_checks *checks, struct xs_zone *zone)
{
	unsigned int i;

	for (i = 0; i < checks->nr_members; i++) {
		__clear_bit(zone->segments[i].slot, checks->stores[zone->segments[i].disk].used);
		checks->disks[zone->segments[i].disk].room++;
	}
	spin_lock_irq(lock_of(checks, zone));
	zone->valid = 0;
	zone->placed = false;
	spin_unlock_irq(lock_of(checks, zone));
	WRITE_ONCE(checks->placed, checks->placed - 1);
}

/* Times a read of each check disk, to learn its rate. */
static void rate_disks(struct xs_checks *checks, struct xs_arena *arena)
{
	void *buf = xs_arena_blocks(arena, PROBE_BLOCKS);
	u32 i, slowest = 1;

	for (i = 0; i < checks->nr_stores; i++) {
		struct xs_device *dev = checks->stores[i].dev;
		struct xs_segment somewhere = { .slot = get_random_u64() & U32_MAX };
		u32 load = atomic_read(&dev->load) + xs_weight(PROBE_BLOCKS);
		u64 start = xs_now_us();

		somewhere.slot %= checks->stores[i].slots;
		if (xs_transfer(dev, XS_IO_READ, xs_segment_block(checks, &somewhere, 0),
				PROBE_BLOCKS, buf))
			xs_note_service(dev, xs_now_us() - start, load);
		else
			xs_fault(dev, "a read failed");
		slowest = max(slowest, READ_ONCE(dev->service));
	}
	for (i = 0; i < checks->nr_stores; i++) {
		checks->disks[i].total = 0;
		checks->disks[i].rate = div_u64((u64)READ_ONCE(checks->stores[i].dev->service) *
						XS_SLOWEST_RATE, slowest);
	}
}

/* Whether the slowest member takes over twice as long as a third of the others do. */
static bool judge_members(struct xs_checks *checks)
{
	unsigned int i, judged = 0, quick = 0;
	u32 means[XS_MAX_DISKS], slowest = 0;

	for (i = 0; i < checks->nr_members; i++) {
		struct xs_tally *tally = &checks->by_member[i];
		u64 reads = atomic64_read(&tally->reads), us = atomic64_read(&tally->us);

		if (reads >= LEAST_SAMPLES)
			means[judged++] = min_t(u64, div64_u64(us, reads), U32_MAX);
		atomic64_sub(reads - reads / 2, &tally->reads);
		atomic64_sub(us - us / 2, &tally->us);
	}

	for (i = 0; i < judged; i++)
		slowest = max(slowest, means[i]);
	for (i = 0; i < judged; i++)
		quick += means[i] < slowest / 2;
	return quick && 3 * quick >= judged - 1;
}

static void age_zone(struct xs_checks *checks, struct xs_zone *zone)
{
	bool broken = false;
	unsigned int i;

	spin_lock_irq(lock_of(checks, zone));
	zone->reads -= DIV_ROUND_UP(zone->reads, 4);
	zone->writes /= 2;
	for (i = 0; i < checks->nr_members; i++)
		zone->segments[i].response -= zone->segments[i].response / 4;
	for (i = 0; zone->placed && i < checks->nr_members; i++) {
		const struct xs_segment *segment = &zone->segments[i];
		struct xs_check_disk *disk = &checks->disks[segment->disk];

		disk->total += xs_load_value(disk, segment->response,
					     zone->segments[(i + 1) % checks->nr_members].response);
		broken |= !xs_working(checks->stores[segment->disk].dev);
	}
	spin_unlock_irq(lock_of(checks, zone));

	if (broken)
		evict(checks, zone);
}

static unsigned int review(const struct xs_side *side, struct xs_arena *arena)
{
	struct xs_checks *checks = xs_checks_of(side);
	u32 i, interval = checks->sb->check_interval ?: XS_CHECK_INTERVAL_MS;
	struct xs_zone *zone;

	if (checks->next_review > xs_now_ms() && checks->next_review <= xs_now_ms() + interval)
		return clamp_t(s64, checks->next_review - xs_now_ms(), 0, interval);

	checks->uneven = judge_members(checks);
	if (checks->uneven || checks->placed)
		rate_disks(checks, arena);
	for_each_entry(checks, zone, i)
		if (READ_ONCE(zone->reads) || zone->placed)
			age_zone(checks, zone);
	checks->next_review = xs_now_ms() + interval;
	return interval;
}

static u32 rows_of(const struct xs_checks *checks, const struct xs_zone *zone)
{
	u64 first = (zone->number - 1) << checks->row_shift;

	return BIT_ULL(min_t(u64, BIT(checks->row_shift), checks->sb->rows - first)) - 1;
}

/* How many more segments can be placed.  A disk that has failed loses its room. */
static u32 room(struct xs_checks *checks)
{
	u32 i, segments = 0;

	for (i = 0; i < checks->nr_stores; i++) {
		if (!xs_working(checks->stores[i].dev))
			checks->disks[i].room = 0;
		segments += checks->disks[i].room;
	}
	return checks->placed < checks->nr_zones / 2 ? segments : 0;
}

/* The hottest zone that lacks rows and is mostly read, with room made for it.  Counts may race. */
static struct xs_zone *choose_zone(struct xs_checks *checks)
{
	struct xs_zone *zone, *hottest = NULL, *coldest = NULL;
	u32 i, most = LEAST_READS - 1, least = U32_MAX;

	for_each_entry(checks, zone, i) {
		u32 reads = READ_ONCE(zone->reads);

		if (reads > most && reads / 8 >= READ_ONCE(zone->writes) &&
		    (!zone->placed || READ_ONCE(zone->valid) != rows_of(checks, zone))) {
			most = reads;
			hottest = zone;
		}
		if (zone->placed && reads < least) {
			least = reads;
			coldest = zone;
		}
	}
	if (!hottest || hottest->placed || room(checks) >= checks->nr_members)
		return hottest;

	/* Only a much hotter zone is worth a new group. */
	if (!coldest || most / 2 <= least)
		return NULL;
	evict(checks, coldest);
	return room(checks) >= checks->nr_members ? hottest : NULL;
}

static void place(struct xs_checks *checks, struct xs_zone *zone)
{
	u32 responses[XS_MAX_DISKS];
	u8 choices[XS_MAX_DISKS];
	unsigned int i;

	/* From here on the entry stays this zone's. */
	spin_lock_irq(lock_of(checks, zone));
	zone->placed = true;
	for (i = 0; i < checks->nr_members; i++)
		responses[i] = zone->segments[i].response;
	spin_unlock_irq(lock_of(checks, zone));
	WRITE_ONCE(checks->placed, checks->placed + 1);

	xs_place_segments(checks->disks, checks->nr_stores, responses, checks->nr_members, choices);

	for (i = 0; i < checks->nr_members; i++) {
		struct xs_check_store *store = &checks->stores[choices[i]];

		zone->segments[i].disk = choices[i];
		zone->segments[i].slot = find_next_zero_bit(store->used, store->slots, 0);
		__set_bit(zone->segments[i].slot, store->used);
	}
}

/* A cell is in the XOR if it holds a written chunk; others may not even read the same twice. */
static void choose_cells(struct xs_checks *checks, struct xs_zone *zone, u64 row)
{
	u32 bit = xs_zone_bit(checks, row);
	unsigned int disk;
	u64 included = 0;

	for (disk = 0; disk < checks->nr_members; disk++) {
		struct xs_cell cell;

		if (xs_working(checks->members->member[disk].main) &&
		    xs_cell_at(&checks->members->gate.now.view, disk, row, &cell) &&
		    cell.chunk != XS_NO_CHUNK &&
		    xs_map_test(&checks->io->maps->written, cell.chunk, false) > 0)
			included |= BIT_ULL(disk);
	}

	spin_lock_irq(lock_of(checks, zone));
	for (disk = 0; disk < checks->nr_members; disk++)
		zone->segments[disk].included = (zone->segments[disk].included & ~bit) |
						(included & BIT_ULL(disk) ? bit : 0);
	spin_unlock_irq(lock_of(checks, zone));
}

/* One band of one row, on its way from the members to the check disks. */
struct strip {
	struct strip *next;
	u64 row;
	struct xs_band band;
	void *cells;		/* one for each member, and one more */
	struct xs_transfer xfers[];
};

static bool is_included(const struct xs_checks *checks, const struct xs_zone *zone,
			unsigned int disk, u64 row)
{
	return zone->segments[disk % checks->nr_members].included &
	       xs_zone_bit(checks, row);
}

/* Turns each cell into its XOR with the next, in place. */
static void write_strip(struct xs_checks *checks, const struct xs_zone *zone, struct strip *strip,
			struct xs_batch *batch)
{
	size_t bytes = strip->band.blocks * XS_BLOCK;
	unsigned int disk;

	memcpy(strip->cells + checks->nr_members * bytes, strip->cells, bytes);
	for (disk = 0; disk < checks->nr_members; disk++) {
		const struct xs_segment *segment = &zone->segments[disk];
		void *cell = strip->cells + disk * bytes;
		const void *sources[2];
		unsigned int i, nr = 0;

		for (i = 0; i < 2; i++)
			if (is_included(checks, zone, disk + i, strip->row))
				sources[nr++] = cell + i * bytes;
		if (!nr)
			continue;
		xs_xor_blocks(cell, sources, nr, 0, bytes);
		xs_batch_add(batch, &strip->xfers[disk], checks->stores[segment->disk].dev,
			     xs_segment_block(checks, segment, strip->row) + strip->band.start,
			     strip->band.blocks, cell);
	}
}

/* A disk that loses its cache need not tell, so the segments are made durable. */
static bool copy_strips(struct xs_checks *checks, const struct xs_zone *zone, struct strip *strips)
{
	struct xs_batch batch;
	struct strip *strip;
	unsigned int disk;

	xs_batch_init(&batch, checks->members, XS_IO_READ);
	for (strip = strips; strip; strip = strip->next)
		for (disk = 0; disk < checks->nr_members; disk++)
			if (is_included(checks, zone, disk, strip->row))
				xs_batch_add(&batch, &strip->xfers[disk],
					     checks->members->member[disk].main,
					     xs_row_block(checks->sb, strip->row,
							  strip->band.start),
					     strip->band.blocks,
					     strip->cells + disk * strip->band.blocks * XS_BLOCK);
	if (!xs_batch_wait(&batch))
		return false;

	xs_batch_init(&batch, checks->members, XS_IO_WRITE_FUA);
	for (strip = strips; strip; strip = strip->next)
		write_strip(checks, zone, strip, &batch);
	return xs_batch_wait(&batch);
}

static bool copy_rows(struct xs_checks *checks, struct xs_zone *zone, u32 rows,
		      struct xs_arena *arena)
{
	u32 cells = checks->nr_members + 1, chunk = xs_chunk_blocks(checks->sb);
	u32 start, most = min_t(u32, chunk, arena->size / XS_BLOCK / cells - 1);
	u64 row = (zone->number - 1) << checks->row_shift;
	struct strip *strips = NULL, *strip;

	for (; rows; rows >>= 1, row++) {
		if (!(rows & 1))
			continue;
		choose_cells(checks, zone, row);
		for (start = 0; start < chunk; start += most) {
			size_t size = struct_size(strip, xfers, cells);

			if (xs_arena_left(arena) < size + (most * cells + 1) * XS_BLOCK) {
				if (!copy_strips(checks, zone, strips))
					return false;
				xs_arena_reset(arena);
				strips = NULL;
			}
			strip = xs_arena_take(arena, size);
			strip->next = strips;
			strip->row = row;
			strip->band = (struct xs_band){ start, min(most, chunk - start) };
			strip->cells = xs_arena_blocks(arena, strip->band.blocks * cells);
			strips = strip;
		}
	}
	return copy_strips(checks, zone, strips);
}

static bool wants_to_build(const struct xs_side *side)
{
	return xs_checks_of(side)->uneven;
}

/* Builds the group that is most needed, if any. */
static u32 build(const struct xs_side *side, struct xs_arena *arena)
{
	struct xs_checks *checks = xs_checks_of(side);
	struct xs_zone *zone = choose_zone(checks);
	bool copied;
	u32 rows;

	if (!zone) {
		checks->uneven = false;
		return 0;
	}
	if (!zone->placed)
		place(checks, zone);

	spin_lock_irq(lock_of(checks, zone));
	rows = rows_of(checks, zone) & ~zone->valid;
	zone->building = rows;
	checks->builds += 1 + (checks->builds == U32_MAX);
	zone->build = checks->builds;
	spin_unlock_irq(lock_of(checks, zone));

	/* Later writes cancel their rows.  Wait for earlier ones, and for readers of the slots. */
	xs_gate_drain(&checks->members->gate);	/* order: drain-before-group */
	copied = copy_rows(checks, zone, rows, arena);

	spin_lock_irq(lock_of(checks, zone));
	if (copied)
		zone->valid |= zone->building;
	else
		zone->reads = 0;
	zone->building = 0;
	spin_unlock_irq(lock_of(checks, zone));
	return hweight64((u64)rows) * checks->sb->chunk_size;
}

void xs_checks_restart(struct xs_checks *checks)
{
	size_t row_bytes = (size_t)xs_super_disks(checks->sb) * checks->sb->chunk_size;
	struct xs_device *dev;
	unsigned int i;

	WRITE_ONCE(checks->members->side, NULL);
	WRITE_ONCE(checks->placed, 0);
	checks->uneven = false;
	if (!checks->memory || checks->members->params.readonly)
		return;

	checks->nr_members = xs_super_disks(checks->sb);
	checks->row_shift = min_t(u32, ilog2(ZONE_BYTES / checks->sb->chunk_size), ilog2(32));
	checks->zone_size = round_up(sizeof(struct xs_zone) +
				     checks->nr_members * sizeof(struct xs_segment), sizeof(u64));
	checks->nr_zones = round_down(TABLE_BYTES / checks->zone_size, WAYS);
	memset(checks->zones, 0, TABLE_BYTES);
	memset(checks->by_member, 0, sizeof(checks->by_member));

	checks->nr_buffers = min_t(size_t, READ_AHEAD_BYTES / row_bytes, XS_ROW_BUFFERS);
	for (i = 0; i < checks->nr_buffers; i++) {
		checks->buffers[i].cells = checks->memory + i * row_bytes;
		checks->buffers[i].build = 0;
		atomic64_set(&checks->buffers[i].wanted, 0);
	}

	checks->nr_stores = 0;
	xs_for_each_device(checks->members, dev) {
		struct xs_check_store *store = &checks->stores[checks->nr_stores];
		u64 blocks = (dev->bytes >> XS_BLOCK_SHIFT) - 2 * MARGIN_BLOCKS;

		if (xs_state_of(dev) != XS_STATE_CHECK || checks->nr_stores == XS_MAX_CHECK_DISKS)
			continue;
		store->dev = dev;
		store->slots = min_t(u64, div_u64(blocks, zone_blocks(checks)), MAX_SLOTS);
		bitmap_zero(store->used, MAX_SLOTS);
		checks->disks[checks->nr_stores++] = (struct xs_check_disk){ .room = store->slots };
	}
	WRITE_ONCE(checks->members->side, checks->nr_stores ? &checks->side : NULL);
}

void xs_checks_init(struct xs_checks *checks, struct xs_io *io)
{
	checks->side = (struct xs_side){
		.will_write = invalidate,
		.route = xs_divert_route,
		.read_done = xs_divert_note_done,
		.review = review,
		.wants_to_build = wants_to_build,
		.build = build,
	};
	checks->io = io;
	checks->members = io->members;
	checks->sb = io->sb;
}

int xs_checks_reserve(struct xs_checks *checks)
{
	unsigned int i;
	void *memory;

	if (checks->memory)
		return 0;

	checks->zones = checks->zones ?: xs_alloc(TABLE_BYTES + XS_MAX_CHECK_DISKS * MAX_SLOTS / 8);
	if (!checks->diverters)
		checks->diverters = xs_alloc(XS_DIVERTERS * sizeof(*checks->diverters));
	if (!checks->zones || !checks->diverters)
		return -ENOMEM;
	memory = xs_alloc_blocks(READ_AHEAD_BYTES + XS_DIVERTERS * XS_DIVERTER_BLOCKS * XS_BLOCK);
	if (!memory)
		return -ENOMEM;

	for (i = 0; i < XS_MAX_CHECK_DISKS; i++)
		checks->stores[i].used = checks->zones + TABLE_BYTES + i * MAX_SLOTS / 8;
	for (i = 0; i < XS_ZONE_LOCKS; i++)
		spin_lock_init(&checks->locks[i]);
	for (i = 0; i < XS_LANES; i++)
		spin_lock_init(&checks->lanes[i].lock);
	for (i = 0; i < XS_ROW_BUFFERS; i++)
		mutex_init(&checks->buffers[i].lock);
	for (i = 0; i < XS_DIVERTERS; i++) {
		checks->diverters[i].checks = checks;
		checks->diverters[i].index = i;
		checks->diverters[i].buf = memory + READ_AHEAD_BYTES +
					 i * XS_DIVERTER_BLOCKS * XS_BLOCK;
	}
	checks->memory = memory;
	return 0;
}

void xs_checks_destroy(struct xs_checks *checks)
{
	xs_free(checks->memory);
	xs_free(checks->diverters);
	xs_free(checks->zones);
}
