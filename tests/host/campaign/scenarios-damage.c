// SPDX-License-Identifier: GPL-2.0
/* Bad sectors and silent damage. */

#include "scenarios.h"

static struct xs_cell hot_cell(void)
{
	struct xs_cell cell;

	xs_locate(view(), facts->hot / chunk_sectors(), &cell);
	return cell;
}

static void make_bad(struct spot spot)
{
	note("block %llu of d%d goes bad", spot.block, spot.disk);
	facts->flawed |= BIT(spot.disk);
	facts->excused |= BIT(spot.disk);
	disk_poke(&world->disks[spot.disk], spot.block, NULL);
}

static bool is_bad(struct spot spot)
{
	return !disk_peek(&world->disks[spot.disk], spot.block);
}

/* Spoils one in @rarity of the blocks that were written, among the data or anywhere. */
static void spoil(int disk, u32 rarity, bool data_only)
{
	const struct xs_super *sb = &running()->members.sb;
	struct spot spot = { disk };
	u32 at = 0;

	while (disk_next_block(&world->disks[disk], &at, &spot.block))
		if (one_in(rarity) &&
		    (!data_only || spot.block - sb->areas.data < sb->rows * xs_chunk_blocks(sb)))
			make_bad(spot);
}

static u32 some_members(void)
{
	u32 count = between(1, redundancy()), disks = 0;

	while (count--)
		disks |= BIT(any_of(sound_members()));
	return disks;
}

static void spoil_all(u32 disks, u32 rarity, bool data_only)
{
	for (; disks; disks &= disks - 1)
		spoil(__ffs(disks), rarity, data_only);
}

static void bad_sectors(void)
{
	u32 disks = some_members();

	begin();
	spoil_all(disks, 4, true);
	clients_start(3, 6);
	if (one_in(2))
		grow();
	dawdle(30);
	spoil_all(disks, 6, true);
	conclude();
}

static void bad_metadata(void)
{
	u32 round, disks = some_members();

	begin();
	if (one_in(2))
		grow();
	for (round = 0; round < 3; round++) {
		traffic(2, 3);
		spoil_all(disks, 6, false);
		cut_point();
	}
	conclude();
}

/* A read, or else a scrub, rewrites the sector. */
static void bad_sector_heals(void)
{
	u32 block = any_block();
	struct xs_cell cell;
	struct spot spot;

	fill(16);
	cell = hot_cell();
	find_spot(cell.stripe, cell.slot, block, &spot);
	make_bad(spot);
	world->cutting = true;
	verify();
	expect(!is_bad(spot), "a read has not rewritten the bad sector");

	find_spot(cell.stripe, 0, block, &spot);
	make_bad(spot);
	scrub(false);
	expect(!is_bad(spot) && running()->background.scrub.record.repaired == 1,
	       "a scrub has not rewritten the bad parity");
	conclude();
}

static void doom_stripe(u64 stripe, u32 block)
{
	const struct xs_shape *shape = xs_stripe_shape(view(), stripe);
	struct xs_cell cell;
	u32 slot, i;

	facts->has_losses = true;
	for (slot = shape->parities; slot < shape->slots; slot++) {
		if (!xs_stripe_cell(view(), stripe, slot, &cell))
			continue;
		for (i = block * XS_BLOCK_SECTORS; i < (block + 1) * XS_BLOCK_SECTORS; i++)
			world->model.sectors[cell.chunk * chunk_sectors() + i].doomed = FOR_GOOD;
	}
}

/* From now on only listed sectors may fail, and only until they are written. */
static void doom_listed(void)
{
	struct model *model = &world->model;
	u32 place;

	do_io(XS_REQ_FLUSH, 0, 0);
	for (place = 0; place < model->usable; place++) {
		bool listed = is_listed(place);

		expect(!listed || model->sectors[place].doomed, "sector %u is given up", place);
		model->sectors[place].doomed = listed ? model->version + 1 : 0;
	}
}

static void overwrite_listed(void)
{
	struct xs_range range;

	while (xs_losses_next(&running()->maps, 0, &range)) {
		u32 sectors = between(1, min_t(u64, range.end - range.start, 2 * XS_BLOCK_SECTORS));
		u32 place = range.start + below(range.end - range.start - sectors + 1);

		if (one_in(4))
			do_io(XS_REQ_ZERO, place - place % chunk_sectors(), chunk_sectors());
		else
			do_io(one_in(4) ? XS_REQ_ZERO : XS_REQ_WRITE, place, sectors);
		expect(!is_listed(place), "a write leaves sector %u on the list", place);
		cut_point();
	}
}

/* A rebuild meets a bad sector with no redundancy left, and goes on. */
static void bad_list(void)
{
	u32 block = any_block();
	bool quiet = one_in(2);
	struct xs_cell cell;
	struct spot spot;

	fill(16);
	facts->hot = 0;
	cell = hot_cell();
	find_spot(cell.stripe, cell.slot, block, &spot);
	while (budget())
		order(XS_CMD_FAIL, any_of(sound_members() & ~BIT(spot.disk)), -1);
	doom_stripe(cell.stripe, block);
	make_bad(spot);

	world->cutting = true;
	traffic(quiet ? 0 : 2, 4);
	order(XS_CMD_PAUSE, -1, -1);
	while (free_disks())
		order(XS_CMD_ADD_SPARE, any_of(free_disks()), -1);
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	expect(!running()->members.lost, "the rebuild has not ended");
	expect(!quiet || xs_losses_count(&running()->maps), "nothing is listed as lost");
	expect(!quiet || is_bad(spot), "the rebuild has overwritten what it could not read");

	/* One that is left lies under a blank cell, or can be mended again. */
	if (!is_bad(spot))
		facts->flawed = 0;
	world->cutting = false;
	doom_listed();
	wait_idle();
	verify();

	/* Until then, the stripe has no redundancy there. */
	doom_stripe(cell.stripe, block);
	world->cutting = true;
	overwrite_listed();
	scrub(false);
	doom_listed();
	conclude();
}

/* With every copy of a marker unreadable, assembly rightly asks for force. */
static bool in_a_site(struct spot spot)
{
	struct xs_cell cells[XS_MAX_PARITIES + 1];
	unsigned int nr;
	u64 step;

	for (step = 0; step < running()->members.geo.gen[1].steps; step++) {
		for (nr = xs_step_vacated(&running()->members.geo, 1, step, cells,
					  redundancy() + 1);
		     nr--;)
			if (xs_row_block(&running()->members.sb, cells[nr].row, 0) == spot.block &&
			    running()->members.member[cells[nr].disk].main ==
			    machine_device(&world->disks[spot.disk]))
				return true;
	}
	return false;
}

/* A growth with no redundancy left meets bad sectors, and goes on. */
static void bad_list_in_growth(void)
{
	u32 place, block = any_block();
	int disk = any_of(sound_members());
	struct spot spot;
	u64 stripe;

	fill(between(10, 16));
	facts->has_losses = true;
	order(XS_CMD_PAUSE, -1, -1);
	grow();
	while (budget())
		order(XS_CMD_FAIL, any_of(sound_members() & ~BIT(disk)), -1);
	for (place = 0; place < world->model.nr_sectors; place++)
		if (place % chunk_sectors() / XS_BLOCK_SECTORS == block)
			world->model.sectors[place].doomed = FOR_GOOD;
	for (stripe = 0; stripe < running()->members.geo.gen[0].stripes; stripe += between(1, 8))
		if (find_spot(stripe, below(xs_stripe_shape(view(), stripe)->slots), block,
			      &spot) && !in_a_site(spot))
			make_bad(spot);

	world->cutting = true;
	clients_start(below(3), 4);
	order(XS_CMD_RESUME, -1, -1);
	wait_idle();
	verify();
	restore_redundancy();
	conclude();
}

/* A block goes bad in every cell of a stripe.  Writing there must still work. */
static void spoil_stripe(struct xs_cell cell, u32 block)
{
	struct spot spot;
	u32 slot;

	doom_stripe(cell.stripe, block);
	for (slot = 0; slot < xs_stripe_shape(view(), cell.stripe)->slots; slot++)
		if (find_spot(cell.stripe, slot, block, &spot))
			make_bad(spot);

	world->cutting = true;
	do_io(XS_REQ_WRITE, cell.chunk * chunk_sectors() + block * XS_BLOCK_SECTORS + 1, 2);
	expect(running()->members.sb.nr_bad, "nothing is on the bad list");
	doom_listed();
	wait_idle();
}

static void bad_stripe(void)
{
	fill(16);
	spoil_stripe(hot_cell(), any_block());
	cut_point();
	if (one_in(2))
		grow();
	traffic(2, 3);
	overwrite_listed();
	scrub(false);
	facts->flawed = 0;
	conclude();
}

static void read_sector(void *place)
{
	client_io(XS_REQ_READ, false, (unsigned long)place, 1);
	machine_job_done();
}

/* A remapped read is under way while its block is given up, and so made zeros. */
static void read_overtaken(void)
{
	struct xs_cell cell;

	fill(16);
	cell = hot_cell();
	remap_slowness = 500;
	machine_spawn("reader", read_sector,
		      (void *)(unsigned long)(cell.chunk * chunk_sectors() + 4));
	spoil_stripe(cell, 0);
	clients_wait();
	remap_slowness = 0;
	conclude();
}

/* A crash parts the discard of a chunk from its removal from the bad list. */
static void bad_chunk_discarded(void)
{
	struct xs_cell cell;
	u32 place;

	fill(16);
	cell = hot_cell();
	place = cell.chunk * chunk_sectors();
	spoil_stripe(cell, 0);
	world->cutting = false;
	world->fuse = 1 + below(8 * facts->nr_disks);
	do_io(XS_REQ_ZERO, place, chunk_sectors());
	cut_power();
	start(0);
	verify();
	do_io(XS_REQ_WRITE, place + 4, 1);
	verify();
	conclude();
}

/* Only the journal has the blocks of a write that was to heal their homes. */
static void bad_homes_read_only(void)
{
	struct xs_cell cell;
	struct spot spot;
	u32 slot, i;

	fill(16);
	restart();
	cell = hot_cell();
	do {
		do_io(XS_REQ_WRITE, cell.chunk * chunk_sectors(), XS_BLOCK_SECTORS);
	} while (running()->journal.checkpoint_lock.owner || xs_journal_empty(&running()->journal));
	for (slot = 0; slot <= xs_stripe_shape(view(), cell.stripe)->parities; slot++) {
		i = slot < xs_stripe_shape(view(), cell.stripe)->parities ? slot : cell.slot;
		if (find_spot(cell.stripe, i, 0, &spot))
			make_bad(spot);
	}
	cut_power();
	start(READ_ONLY);
	verify();
	stop();
}

static int read_first_sector(void *unused)
{
	u8 buf[XS_SECTOR];

	return machine_io(XS_REQ_READ, false, 0, 1, buf);
}

/*
 * Replay has to set a bit in a block of the written map that has no good replica.  Unless
 * parity tells its bits, only the rest can be read, and once a replica reads again so can
 * all.
 */
static void map_block_lost(void)
{
	static u8 stale[XS_MAX_PARITIES + 1][XS_BLOCK];
	struct spot spots[XS_MAX_PARITIES + 1];
	u32 i;
	int r;

	fill(16);
	do_io(XS_REQ_ZERO, 0, chunk_sectors());
	restart();
	do_io(XS_REQ_WRITE, 0, chunk_sectors());
	for (i = 0; i <= redundancy(); i++)
		spots[i] = (struct spot){ i, running()->members.sb.areas.map[i % 2] +
					     i / 2 * running()->maps.written.band_blocks };
	cut_power();
	for (i = 0; i <= redundancy(); i++) {
		memcpy(stale[i], disk_peek(&world->disks[i], spots[i].block), XS_BLOCK);
		disk_poke(&world->disks[i], spots[i].block, NULL);
	}

	r = try_start(PAUSED);
	expect(!r || r == -EUCLEAN, "the array does not start: error %d", r);
	if (r) {
		start(READ_ONLY);
		expect(machine_call(read_first_sector, NULL) == -EIO,
		       "a chunk without a map is read");
		do_io(XS_REQ_READ, world->model.usable - 1, 1);
	} else {
		/* Replay may have had nothing to set, and parity that is dirty tells nothing. */
		facts->errors_allowed = running()->members.resyncing;
		verify();
		facts->errors_allowed = false;
	}
	stop();

	for (i = 0; i <= redundancy(); i++)
		if (is_bad(spots[i]))
			disk_poke(&world->disks[i], spots[i].block, stale[i]);
	start(PAUSED);
	verify();
	stop();
}

/* The cable goes while a bad sector is being mended.  Nothing may be given up for that. */
static void cable_in_mending(void)
{
	fill(16);
	spoil(any_of(sound_members()), 1, true);
	clients_start(3, 8);
	watch_for(running()->io.mend.lock.owner);
	pull_cable();
	expect(!running()->members.sb.nr_bad, "a loose cable has put sectors on the bad list");
	conclude();
}

static void expect_scrub(bool repair, u64 mismatches, u64 repaired)
{
	const struct xs_scrub *found = &running()->background.scrub;

	scrub(repair);
	expect(found->record.mismatches == mismatches && found->record.repaired == repaired,
	       "the scrub finds %llu mismatches, and repairs %llu", found->record.mismatches,
	       found->record.repaired);
}

static void scrub_repair(void)
{
	u32 block = any_block();
	bool parity = one_in(2);
	u16 parities[XS_MAX_PARITIES];
	struct xs_cell cell;
	struct spot spot;

	fill(16);
	restart();
	cell = hot_cell();
	xs_covers(xs_stripe_shape(view(), cell.stripe), cell.slot, parities);
	find_spot(cell.stripe, parity ? parities[0] : cell.slot, block, &spot);
	rot(spot);
	expect_scrub(false, 1, 0);
	expect(running()->members.sb.entries[machine_device(&world->disks[spot.disk])->entry]
			       .wrong == 1,
	       "the wrong disk is blamed");

	/* A resync would compute parity from wrong data. */
	facts->rotten = true;
	if (parity)
		do_io(XS_REQ_WRITE, cell.chunk * chunk_sectors() + block * XS_BLOCK_SECTORS, 1);
	world->cutting = true;
	scrub(true);
	expect(running()->background.scrub.record.mismatches ==
		       running()->background.scrub.record.repaired,
	       "the scrub leaves damage");
	facts->rotten = false;
	cut_point();
	expect_scrub(false, 0, 0);
	conclude();
}

/* With one parity left nobody can tell which block is wrong. */
static void scrub_does_not_guess(void)
{
	const struct xs_scrub *found = &running()->background.scrub;
	u32 i, block = any_block();
	u64 sector;
	u8 right[XS_BLOCK];
	struct xs_cell cell;
	struct spot spot;

	fill(16);
	xs_locate(view(), 0, &cell);
	find_spot(cell.stripe, cell.slot, block, &spot);
	while (budget() > 1)
		order(XS_CMD_FAIL, any_of(sound_members() & ~BIT(spot.disk)), -1);
	memcpy(right, disk_peek(&world->disks[spot.disk], spot.block), XS_BLOCK);
	rot(spot);

	scrub(true);
	expect(found->record.mismatches == 1, "the scrub finds %llu mismatches",
	       found->record.mismatches);
	if (!found->record.repaired) {
		sector = block * XS_BLOCK_SECTORS;
		for (i = 0; i < found->nr_damage && found->damage[i].end <= sector;)
			i++;
		expect(i < found->nr_damage && found->damage[i].start <= sector,
		       "the wrong block is not reported");
		disk_poke(&world->disks[spot.disk], spot.block, right);
	}
	verify();
	conclude();
}

const struct scenario damage_scenarios[] = {
	{ "bad-sectors", bad_sectors, 8, 1, .growths = 1 },
	{ "bad-metadata", bad_metadata, 8, 1, .growths = 1 },
	{ "bad-sector-heals", bad_sector_heals, 1, 1, .unwatched = true },
	{ "bad-list", bad_list, 8, 1, .spares = 3 },
	{ "bad-list-in-growth", bad_list_in_growth, 32, .growths = 1 },
	{ "bad-list-in-overlap", bad_list_in_growth, 256, .growths = 1, .size = DEEP },
	{ "bad-stripe", bad_stripe, 8, .growths = 1 },
	{ "read-overtaken", read_overtaken, 0 },
	{ "map-block-lost", map_block_lost, 0 },
	{ "bad-chunk-discarded", bad_chunk_discarded, 0 },
	{ "bad-homes-read-only", bad_homes_read_only, 0, 1, .only = XS_CONSISTENCY_JOURNAL },
	{ "cable-in-mending", cable_in_mending, 16, 1, .only = XS_CONSISTENCY_JOURNAL },
	{ "scrub-repair", scrub_repair, 1, 2, .unwatched = true },
	{ "scrub-does-not-guess", scrub_does_not_guess, 0, 1, .unwatched = true },
	{}
};
