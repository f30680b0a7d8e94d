// SPDX-License-Identifier: GPL-2.0
/* Checks of a whole array. */

#include "../../../dm-xscale/format/holes.h"
#include "world.h"

static int read_all(void *unused)
{
	const struct model *model = &world->model;
	u32 place, sectors;

	for (place = 0; place < model->usable; place += sectors) {
		sectors = min(chunk_sectors() * between(1, 24), model->usable - place);
		sectors = min(sectors, model->island - place % model->island);
		client_io(XS_REQ_READ, false, place, sectors);
	}
	return 0;
}

/* Samples what lies between the islands. */
static int read_blank(void *unused)
{
	const struct model *model = &world->model;
	u64 end = xs_super_sectors(&running()->members.sb, &running()->members.geo);
	u8 buf[XS_SECTOR];
	u32 place;

	for (place = model->island; place < model->usable; place += model->island) {
		u64 sector = model_sector(model, place - 1) + between(1, 4 * chunk_sectors());

		expect(sector >= end || (!machine_io(XS_REQ_READ, false, sector, 1, buf) &&
					 !memchr_inv(buf, 0, sizeof(buf))),
		       "sector %llu was never written, and is not zeros", sector);
	}
	return 0;
}

void verify(void)
{
	clients_wait();
	machine_call(read_all, NULL);
	if (!facts->config.rows && !facts->errors_allowed)
		machine_call(read_blank, NULL);
}

static struct xs_stripe *new_stripe(void)
{
	struct xs_stripe *stripe =
		machine_alloc(struct_size(stripe, cells, running()->members.max_slots));

	stripe->io = &running()->io;
	return stripe;
}

/* Opens the stripe that has @place, and returns the slot. */
static unsigned int open_at(struct xs_stripe *stripe, u32 place)
{
	const struct xs_view *view = &running()->members.gate.now.view;
	struct xs_cell cell;

	xs_locate(view, model_sector(&world->model, place) / chunk_sectors(), &cell);
	xs_stripe_open(stripe, view, cell.stripe);
	return cell.slot;
}

static int read_outside_dirty(void *unused)
{
	struct xs_stripe *stripe = new_stripe();
	u32 place;

	for (place = 0; place < world->model.usable; place += chunk_sectors()) {
		unsigned int slot = open_at(stripe, place);

		if (!xs_stripe_lost(stripe, slot) || !xs_stripe_in(stripe, XS_REGIONS_UNSYNCED))
			client_io(XS_REQ_READ, false, place, chunk_sectors());
	}
	xs_free(stripe);
	return 0;
}

void verify_outside_dirty(void)
{
	machine_call(read_outside_dirty, NULL);
}

struct audit {
	struct xs_stripe *stripe;
	struct xs_buf *bufs;
	void *blocks;
	void *scratch;
};

/* NULL if no disk can give it. */
static const void *peek_cell(struct xs_stripe *stripe, unsigned int slot, u32 block)
{
	const struct xs_cell *cell = xs_stripe_slot(stripe, slot);
	struct xs_device *dev = xs_holder(stripe->io->members, cell->disk, stripe->id);
	u64 at = xs_row_block(stripe->io->sb, cell->row, block);
	const void *data;
	u32 one = 1;

	if (!dev || port_of(dev)->disk->dead)
		return NULL;
	data = disk_peek(port_of(dev)->disk, xs_redirect(dev, at, &one));
	if (data && xs_holes_in(stripe->io->sb, at * XS_BLOCK_SECTORS, XS_BLOCK_SECTORS, data)) {
		expect(stripe->io->sb->holes, "there is a hole, and the superblock denies it");
		return NULL;
	}
	return data;
}

static void audit_block(struct audit *audit, u32 block)
{
	struct xs_stripe *stripe = audit->stripe;
	const struct xs_shape *shape = stripe->shape;
	unsigned int slot, nr = 0;
	const void *data;

	for (slot = 0; slot < shape->slots; slot++) {
		if (slot >= shape->parities && xs_stripe_blank(stripe, slot))
			continue;
		audit->bufs[nr] = (struct xs_buf){ audit->blocks + nr * XS_BLOCK, slot };
		if (slot >= shape->parities) {
			data = peek_cell(stripe, slot, block);
			if (!data)
				return;
			memcpy(audit->bufs[nr].data, data, XS_BLOCK);
		}
		nr++;
	}
	xs_encode(shape, audit->bufs + shape->parities, nr - shape->parities, audit->bufs,
		  shape->parities, XS_BLOCK, false, audit->scratch);

	for (slot = 0; slot < shape->parities; slot++) {
		data = xs_stripe_blank(stripe, slot) ? NULL : peek_cell(stripe, slot, block);
		expect(!data || !memcmp(data, audit->bufs[slot].data, XS_BLOCK),
		       "parity %u of stripe %#llx is wrong in block %u", slot, stripe->id, block);
	}
}

static unsigned int first_written(struct xs_stripe *stripe)
{
	unsigned int slot = stripe->shape->parities;

	while (slot < stripe->shape->slots && xs_stripe_blank(stripe, slot))
		slot++;
	return slot;
}

static int audit_all(void *unused)
{
	unsigned int slots = running()->members.max_slots;
	struct audit audit = {
		new_stripe(), machine_alloc(slots * sizeof(*audit.bufs)),
		machine_alloc(slots * XS_BLOCK), machine_alloc(XS_CODE_SCRATCH),
	};
	u32 place, block;

	for (place = 0; place < world->model.usable; place += chunk_sectors()) {
		unsigned int slot = open_at(audit.stripe, place);

		if (slot == first_written(audit.stripe))
			for (block = 0; block < xs_chunk_blocks(&running()->members.sb); block++)
				audit_block(&audit, block);
		expect(!audit.stripe->error, "the written map cannot be read");
	}
	xs_free(audit.scratch);
	xs_free(audit.blocks);
	xs_free(audit.bufs);
	xs_free(audit.stripe);
	return 0;
}

void audit_parity(void)
{
	clients_wait();
	if (redundancy())
		machine_call(audit_all, NULL);
}
