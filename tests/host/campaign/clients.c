// SPDX-License-Identifier: GPL-2.0
/* The array's users.  Their requests never overlap, but share blocks, chunks and stripes. */

#include "world.h"

struct io {
	enum xs_request_op op;
	u32 place;
	u32 sectors;
};

static bool all_may_fail(u32 place, u32 sectors)
{
	while (sectors && model_may_fail(&world->model, place++))
		sectors--;
	return !sectors || facts->errors_allowed;
}

static void client_read(u32 place, u32 sectors, void *buf)
{
	struct model *model = &world->model;
	u32 half = sectors / 2;

	if (!machine_io(XS_REQ_READ, false, model_sector(model, place), sectors, buf)) {
		model_check(model, place, sectors, buf);
		tally->sectors += sectors;
	} else if (half && !xs_failed(&running()->members) &&
		   (sectors > XS_BLOCK_SECTORS || !all_may_fail(place, sectors))) {
		client_read(place, half, buf);
		client_read(place + half, sectors - half, buf);
	} else {
		expect(all_may_fail(place, sectors), "sector %llu cannot be read",
		       model_sector(model, place));
	}
}

static void client_flush(void)
{
	u32 tick = world->model.tick;

	if (!machine_io(XS_REQ_FLUSH, false, 0, 0, NULL))
		model_flushed(&world->model, tick);
	else
		expect(facts->errors_allowed, "a flush fails");
}

static void client_write(enum xs_request_op op, bool fua, u32 place, u32 sectors, void *buf)
{
	struct model *model = &world->model;
	u32 version = model_write(model, place, sectors, buf);
	u64 sector = model_sector(model, place);
	int r;

	if (verbose)
		note("version %u goes to %llu + %u", version, sector, sectors);
	r = machine_io(op, fua, sector, sectors, buf);
	if (verbose)
		note("version %u ends with %d", version, r);
	expect(!r || facts->errors_allowed || facts->has_losses, "a write to sector %llu fails",
	       sector);
	model_written(model, version, !r, fua);
}

static void set_busy(u32 place, u32 sectors, bool busy)
{
	while (sectors--)
		world->model.sectors[place++].busy = busy;
}

void client_io(enum xs_request_op op, bool fua, u32 place, u32 sectors)
{
	void *buf;

	if (op == XS_REQ_FLUSH) {
		client_flush();
		return;
	}

	buf = op == XS_REQ_ZERO ? NULL : machine_alloc(sectors * XS_SECTOR);
	set_busy(place, sectors, true);
	if (op == XS_REQ_READ)
		client_read(place, sectors, buf);
	else
		client_write(op, fua, place, sectors, buf);
	set_busy(place, sectors, false);
	xs_free(buf);
}

static int call_io(void *arg)
{
	const struct io *io = arg;

	client_io(io->op, false, io->place, io->sectors);
	if (io->op != XS_REQ_READ)
		client_flush();
	return 0;
}

void do_io(enum xs_request_op op, u32 place, u32 sectors)
{
	machine_call(call_io, &(struct io){ op, place, sectors });
}

static void run_write(void *arg)
{
	client_io(XS_REQ_WRITE, false, (unsigned long)arg >> 8, (u8)(unsigned long)arg);
	machine_job_done();
}

void write_soon(u32 place, u8 sectors)
{
	machine_spawn("writer", run_write, (void *)((unsigned long)place << 8 | sectors));
}

/* A place in a stripe that a growth is about to reach, or has just left; or else U32_MAX. */
static u32 near_boundary(void)
{
	const struct xs_view *view = &running()->members.gate.now.view;
	struct xs_range old, new;
	struct xs_cell cell;
	u64 stripe;

	if (view->boundary == XS_SETTLED || !facts->config.rows)
		return U32_MAX;
	xs_live_stripes(view, &old, &new);
	stripe = one_in(3) ? new.end - 1 : old.start + below(4);
	if ((stripe < old.start || stripe >= old.end) && (stripe < new.start || stripe >= new.end))
		return U32_MAX;
	if (!xs_stripe_cell(view, stripe, below(xs_stripe_shape(view, stripe)->slots), &cell) ||
	    cell.chunk == XS_NO_CHUNK)
		return U32_MAX;
	return cell.chunk * chunk_sectors() + below(chunk_sectors());
}

static struct io choose_io(void)
{
	const struct model *model = &world->model;
	u32 chunk = chunk_sectors(), stripe = facts->config.members[0] * chunk;
	struct io io = { .place = one_in(2) ? near_boundary() : U32_MAX };
	u32 unit, end;

	io.op = one_in(4) ? XS_REQ_READ : below(16) < facts->discards ? XS_REQ_ZERO : XS_REQ_WRITE;
	if (!one_in(facts->reads_per_write + 1))
		io.op = XS_REQ_READ;
	if (io.place >= model->usable)
		io.place = (facts->hot + below(one_in(2) ? stripe : model->usable)) % model->usable;

	unit = one_in(io.op == XS_REQ_ZERO ? 6 : 3) ? 1 :
	       io.op != XS_REQ_ZERO && one_in(2) ? XS_BLOCK_SECTORS : chunk;
	io.place -= io.place % unit;
	io.sectors = unit * between(1, one_in(5) ? 3 * stripe / unit : unit == 1 ? 20 : 2);

	io.sectors = min(io.sectors, model->island - io.place % model->island);
	end = min(io.place + io.sectors, model->usable);
	for (io.sectors = 0; io.place + io.sectors < end; io.sectors++)
		if (model->sectors[io.place + io.sectors].busy)
			break;
	return io;
}

static void run_client(void *arg)
{
	unsigned long requests = (unsigned long)arg;
	u32 patience = one_in(2) ? 0 : between(1, 16);

	while (requests-- && !world->clients_stop) {
		struct io io;

		task_sleep(below(2) * patience * random_delay());
		io = choose_io();
		if (!io.sectors)
			continue;
		client_io(io.op, one_in(6), io.place, io.sectors);

		/* Where a flush costs nothing, it only makes the model stricter. */
		if (io.op != XS_REQ_READ && (running()->members.logs_cells || one_in(4)))
			client_flush();
	}
	machine_job_done();
}

void clients_start(unsigned int clients, unsigned int requests)
{
	while (clients--)
		machine_spawn("client", run_client, (void *)(unsigned long)requests);
}

void clients_wait(void)
{
	machine_wait_jobs();
}

void clients_stop(void)
{
	world->clients_stop = true;
	clients_wait();
	world->clients_stop = false;
}

void traffic(unsigned int clients, unsigned int requests)
{
	clients_start(clients, requests);
	clients_wait();
}

static int call_fill(void *sixteenths)
{
	const struct model *model = &world->model;
	u32 place, sectors;

	for (place = 0; place < model->usable; place += sectors) {
		sectors = chunk_sectors() * between(1, one_in(2) ? 3 : 20);
		sectors = min(sectors, model->usable - place);
		sectors = min(sectors, model->island - place % model->island);
		if (below(16) < *(unsigned int *)sixteenths)
			client_io(XS_REQ_WRITE, false, place, sectors);
		if (model->nr_open == MAX_OPEN_WRITES - 1)
			client_flush();
	}
	client_flush();
	return 0;
}

void fill(unsigned int sixteenths)
{
	facts->hot = below(world->model.usable);
	machine_call(call_fill, &sixteenths);
}
