// SPDX-License-Identifier: GPL-2.0

#include "machine.h"

struct machine *machine;
u32 remap_slowness;

struct call {
	int (*run)(void *arg);
	void *arg;
	int result;
	bool done;
};

struct bio {
	struct xs_request req;
	struct completion done;
	void *buf;
	u32 filled;
};

static int off(void)
{
	return machine->array ? 0 : -ECANCELED;
}

static void wait_for_news(u64 deadline, const char *what)
{
	if (scheduler->now >= deadline) {
		tasks_describe();
		fail("a hang, waiting for %s", what);
	}
	task_listen(machine);
	task_block(deadline - scheduler->now);
}

#define script_await(condition) \
	({ \
		u64 deadline = scheduler->now + HANG_TIME; \
		while (!off() && !(condition)) \
			wait_for_news(deadline, #condition); \
		off(); \
	})

static void run_call(void *arg)
{
	struct call *call = arg;

	call->result = call->run(call->arg);
	call->done = true;
	task_wake(machine);
}

int machine_call(int (*run)(void *), void *arg)
{
	struct call call = { run, arg };

	if (!off())
		task_start("call", run_call, &call);
	return script_await(call.done) ?: call.result;
}

void machine_spawn(const char *name, void (*run)(void *), void *arg)
{
	if (off())
		return;
	machine->jobs++;
	task_start(name, run, arg);
}

void machine_job_done(void)
{
	machine->jobs--;
	task_wake(machine);
}

int machine_wait_jobs(void)
{
	return script_await(!machine->jobs);
}

static void run_worker(void *arg)
{
	struct xs_worker *worker = arg;

	while (machine->woken & BIT(worker->index)) {
		if (machine->wake_time || one_in(4))
			task_sleep(machine->wake_time ?: random_delay());
		machine->woken &= ~BIT(worker->index);
		xs_worker_run(worker);
		expect(!worker->streams, "a stream waits for a worker that is idle");
	}
	machine->working &= ~BIT(worker->index);
	task_wake(machine);
}

void xs_wake_worker(struct xs_worker *worker)
{
	machine->woken |= BIT(worker->index);
	if (!(machine->working & BIT(worker->index)))
		task_start("worker", run_worker, worker);
	machine->working |= BIT(worker->index);
}

static void run_dodger(void *arg)
{
	if (one_in(4))
		task_sleep(random_delay());
	xs_dodger_run(arg);
}

void xs_wake_dodger(struct xs_dodger *dodger)
{
	task_start("dodger", run_dodger, dodger);
}

/* Returns whether there is work that it could do. */
static bool check_progress(struct xs_array *array, u64 *grown)
{
	enum xs_action action = xs_action(array);
	u64 done, total, place;

	xs_progress(array, action, &done, &total);
	expect(done <= total, "the progress is %llu of %llu", done, total);
	if (action == XS_ACTION_GROW) {
		place = xs_stripe_id(array->gate.now.view.gen, done);
		expect(place >= *grown, "the growth runs backwards");
		*grown = place;
	}
	return action != XS_ACTION_IDLE && !array->background.paused && !array->params.readonly;
}

static void run_background(void *arg)
{
	u64 delay, grown = 0;

	while (machine->background_on) {
		machine->background_woken = false;
		delay = xs_background_run(arg) * MS;

		task_pin(1);
		machine->idle = !check_progress(arg, &grown);
		task_pin(-1);
		task_wake(machine);

		task_listen(machine->background_woken ? NULL : &machine->background_woken);
		task_block(delay + 1);
		task_sleep(below(4 * scheduler->latency));
	}
	machine->background_busy = false;
	task_wake(machine);
}

void xs_wake_background(struct xs_array *array)
{
	machine->background_woken = true;
	task_wake(&machine->background_woken);
}

int machine_wait_idle(void)
{
	machine->idle = false;
	xs_wake_background(machine->array);
	return script_await(machine->idle);
}

static int call_prepare(void *array)
{
	return xs_array_prepare(array);
}

int machine_load(const struct xs_params *params, struct disk *const *disks, unsigned int nr)
{
	struct xs_device *dev;

	expect(off() && nr <= MAX_TABLE, "the table cannot be loaded");
	*machine = (struct machine){};
	INIT_LIST_HEAD(&machine->memory);
	machine->array = xs_array_create(params, nr);
	expect(machine->array, "out of memory");
	machine->array->label = "array";

	xs_for_each_device(machine->array, dev) {
		struct port *port = &machine->ports[dev->index];

		port->disk = disks[dev->index];
		INIT_LIST_HEAD(&port->buffers);
		dev->handle = port;
		dev->bytes = port->disk->blocks * XS_BLOCK;
		dev->sector_size = XS_SECTOR;
		memcpy(dev->name, port->disk->name, sizeof(port->disk->name));
	}
	return machine_call(call_prepare, machine->array);
}

void machine_unload(void)
{
	unsigned int i;

	if (off())
		return;
	for (i = 0; i < machine->array->nr_devices; i++) {
		script_await(!machine->ports[i].writing);
		if (off())
			return;
		cache_destroy(&machine->ports[i]);
	}
	xs_array_destroy(machine->array);
	machine->array = NULL;
	expect(list_empty(&machine->memory), "the engine leaks memory");
}

static int call_open(void *array)
{
	return xs_array_open(array);
}

int machine_resume(void)
{
	int r = machine_call(call_open, machine->array);

	if (r)
		return r;
	machine->array->params.force = false;
	machine->serving = true;
	machine->background_on = true;
	machine->background_busy = true;
	task_start("background", run_background, machine->array);
	return 0;
}

static int call_close(void *array)
{
	xs_array_close(array);
	return 0;
}

int machine_suspend(void)
{
	machine_wait_jobs();
	machine->background_on = false;
	xs_wake_background(machine->array);
	script_await(!machine->working && !machine->background_busy);
	machine->serving = false;
	return machine_call(call_close, machine->array);
}

void machine_power_off(void)
{
	tasks_power_off();
	if (!off())
		machine_free_all();
	machine->array = NULL;
}

static int call_command(void *command)
{
	return xs_command(machine->array, command);
}

int machine_command(const struct xs_command *command)
{
	bool serving = machine->serving;
	int r;

	/* The first check disk brings its own memory. */
	machine->serving &= command->type != XS_CMD_ADD_CHECK;
	r = machine_call(call_command, (void *)command);
	machine->serving = serving;
	return r;
}

struct xs_device *machine_device(const struct disk *disk)
{
	struct xs_device *dev;

	if (!off())
		xs_for_each_device(machine->array, dev)
			if (port_of(dev)->disk == disk)
				return dev;
	return NULL;
}

static struct bio *bio_part(struct xs_request *req, u32 offset, u32 bytes)
{
	expect(offset + bytes <= req->sectors * XS_SECTOR, "a copy goes beyond its request");
	return container_of(req, struct bio, req);
}

void xs_request_copy_in(struct xs_request *req, u32 offset, void *buf, u32 bytes)
{
	memcpy(buf, bio_part(req, offset, bytes)->buf + offset, bytes);
}

void xs_request_copy_out(struct xs_request *req, u32 offset, const void *buf, u32 bytes)
{
	struct bio *bio = bio_part(req, offset, bytes);

	bio->filled += bytes;
	if (buf)
		memcpy(bio->buf + offset, buf, bytes);
	else
		memset(bio->buf + offset, 0, bytes);
}

void xs_request_end(struct xs_request *req)
{
	struct bio *bio = container_of(req, struct bio, req);

	expect(!bio->done.done, "a request ends twice");
	expect(req->error || req->op != XS_REQ_READ || bio->filled == req->sectors * XS_SECTOR,
	       "a read ends without all its data");
	complete(&bio->done);
}

static int submit_to(struct xs_dodger *dodger, enum xs_request_op op, bool fua, u64 sector,
		     u32 sectors, void *buf)
{
	struct bio bio = {
		.req = { .op = op, .fua = fua, .sector = sector, .sectors = sectors },
		.buf = buf,
	};

	if (dodger)
		xs_dodge(dodger, &bio.req);
	else
		xs_request_submit(machine->array, &bio.req);
	wait_for_completion_io(&bio.done);
	return bio.req.error;
}

static int submit(enum xs_request_op op, bool fua, u64 sector, u32 sectors, void *buf)
{
	return submit_to(NULL, op, fua, sector, sectors, buf);
}

static bool read_remapped(const struct xs_target *target, u32 sectors, void *buf)
{
	u32 skip = target->sector % XS_BLOCK_SECTORS;
	struct disk_request request = {
		.op = XS_IO_READ,
		.block = target->sector / XS_BLOCK_SECTORS,
		.blocks = DIV_ROUND_UP(skip + sectors, XS_BLOCK_SECTORS),
		.slowness = remap_slowness,
	};
	bool worked, whole = !skip && !(sectors % XS_BLOCK_SECTORS);

	request.buf = whole ? buf : machine_alloc(request.blocks * XS_BLOCK);
	worked = disk_do(port_of(target->dev)->disk, request);
	worked &= xs_read_done(machine->array, target);
	if (!whole) {
		memcpy(buf, request.buf + skip * XS_SECTOR, sectors * XS_SECTOR);
		xs_free(request.buf);
	}
	return worked;
}

int machine_io(enum xs_request_op op, bool fua, u64 sector, u32 sectors, void *buf)
{
	struct xs_array *array = machine->array;
	u32 part, chunk = BIT(array->chunk_shift);
	int r = 0;

	if (op != XS_REQ_READ)
		return submit(op, fua, sector, sectors, buf);

	for (; !r && sectors; sector += part, sectors -= part, buf += part * XS_SECTOR) {
		struct xs_target target;
		enum xs_route route;

		part = min_t(u32, sectors, chunk - sector % chunk);
		if (part < sectors && array->members.lost)
			return submit(op, false, sector, sectors, buf);

		route = xs_route_read(array, sector, part, &target);
		if (route == XS_ROUTE_ZEROS)
			memset(buf, 0, part * XS_SECTOR);
		else if (route == XS_ROUTE_DODGE)
			r = submit_to(target.dodger, op, false, sector, part, buf);
		else if (route == XS_ROUTE_QUEUE || !read_remapped(&target, part, buf))
			r = submit(op, false, sector, part, buf);
	}
	return r;
}
