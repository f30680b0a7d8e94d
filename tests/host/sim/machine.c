// SPDX-License-Identifier: GPL-2.0

#include "machine.h"

struct machine *machine;
u32 remap_slowness;
bool watching;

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

static void run_diverter(void *arg)
{
	if (one_in(4))
		task_sleep(random_delay());
	xs_diverter_run(arg);
}

void xs_wake_diverter(struct xs_diverter *diverter)
{
	task_start("diverter", run_diverter, diverter);
}

/* Returns whether there is work that it could do. */
static bool check_progress(struct xs_array *array, u64 *grown)
{
	enum xs_action action = xs_action(&array->background);
	u64 done, total, place;

	xs_progress(&array->background, action, &done, &total);
	expect(done <= total, "the progress is %llu of %llu", done, total);
	if (action == XS_ACTION_GROW) {
		place = xs_stripe_id(array->members.gate.now.view.gen, done);
		expect(place >= *grown, "the growth runs backwards");
		*grown = place;
	}
	return action != XS_ACTION_IDLE && !xs_held_up(&array->background, action) &&
	       !array->members.params.readonly;
}

static void run_task(void *arg)
{
	enum xs_task task = (unsigned long)arg;
	bool *woken = &machine->task_woken[task];
	u64 delay, grown = 0;

	while (machine->tasks_on) {
		*woken = false;
		delay = task == XS_TASK_BACKGROUND || watching ?
			xs_task_run(machine->array, task) * MS : 60 * SECOND;

		if (task == XS_TASK_BACKGROUND) {
			task_pin(1);
			machine->idle = !check_progress(machine->array, &grown);
			task_pin(-1);
			task_wake(machine);
		}

		task_listen(*woken ? NULL : woken);
		task_block(delay + 1);
		task_sleep(below(4 * scheduler->latency));
	}
	machine->tasks_busy--;
	task_wake(machine);
}

void xs_wake_task(struct xs_members *members, enum xs_task task)
{
	machine->task_woken[task] = true;
	task_wake(&machine->task_woken[task]);
}

int machine_wait_idle(void)
{
	machine->idle = false;
	xs_wake_task(&machine->array->members, XS_TASK_BACKGROUND);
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
	machine->array->members.label = "array";

	xs_for_each_device(&machine->array->members, dev) {
		struct port *port = &machine->ports[dev->index];

		port->disk = disks[dev->index];
		dev->handle = port;
		dev->bytes = port->disk->blocks * XS_BLOCK;
		dev->sector_size = XS_SECTOR;
		memcpy(dev->name, port->disk->name, sizeof(port->disk->name));
	}
	return machine_call(call_prepare, machine->array);
}

/* Waits for the requests that were abandoned. */
static int drain(void)
{
	unsigned int i;

	for (i = 0; !off() && i < machine->array->members.nr_devices; i++) {
		u64 deadline = scheduler->now + HANG_TIME;

		while (!off() && machine->array->members.devices[i].health.in_flight.value) {
			expect(scheduler->now < deadline, "a hang, waiting for abandoned I/O");
			task_sleep(MS);
		}
	}
	return off();
}

void machine_unload(void)
{
	if (drain())
		return;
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
	static const char *const names[] = { "background", "health", "labels" };
	int r = machine_call(call_open, machine->array);
	unsigned long task;

	if (r)
		return r;
	machine->serving = true;
	machine->tasks_on = true;
	machine->tasks_busy = XS_NR_TASKS;
	for (task = 0; task < XS_NR_TASKS; task++)
		task_start(names[task], run_task, (void *)task);
	return 0;
}

static int call_close(void *array)
{
	xs_array_close(array);
	return 0;
}

int machine_suspend(void)
{
	unsigned int task;

	machine_wait_jobs();
	machine->tasks_on = false;
	for (task = 0; task < XS_NR_TASKS; task++)
		xs_wake_task(&machine->array->members, task);
	script_await(!machine->working && !machine->tasks_busy);
	machine->serving = false;
	return machine_call(call_close, machine->array) ?: drain();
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
		xs_for_each_device(&machine->array->members, dev)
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
	expect(req->error || req->op != XS_REQ_READ || bio->filled >= req->sectors * XS_SECTOR,
	       "a read ends without all its data");
	complete(&bio->done);
}

static int submit_to(struct xs_diverter *diverter, struct xs_request req, void *buf)
{
	struct bio bio = { .req = req, .buf = buf };

	if (diverter)
		xs_divert(diverter, &bio.req);
	else
		xs_request_submit(&machine->array->io, &bio.req);
	wait_for_completion_io(&bio.done);
	return bio.req.error ? -EIO : 0;
}

static bool read_remapped(const struct xs_target *target, struct xs_request *req, void *buf)
{
	u32 skip = target->sector % XS_BLOCK_SECTORS, sectors = req->sectors;
	struct disk_request request = {
		.op = XS_IO_READ,
		.block = target->sector / XS_BLOCK_SECTORS,
		.blocks = DIV_ROUND_UP(skip + sectors, XS_BLOCK_SECTORS),
		.slowness = remap_slowness,
	};
	bool worked, whole = !skip && !(sectors % XS_BLOCK_SECTORS);
	enum xs_io_error error;

	request.buf = whole ? buf : machine_alloc(request.blocks * XS_BLOCK);
	error = disk_do(port_of(target->dev)->disk, request);
	worked = xs_read_done(&machine->array->io, target) && !error;
	if (error >= XS_IO_SUSPECT)
		xs_read_failed(req, req->sector, sectors);
	if (!whole) {
		memcpy(buf, request.buf + skip * XS_SECTOR, sectors * XS_SECTOR);
		xs_free(request.buf);
	}
	return worked;
}

int machine_io(enum xs_request_op op, bool fua, u64 sector, u32 sectors, void *buf)
{
	struct xs_array *array = machine->array;
	struct xs_request req = { .op = op, .fua = fua, .sector = sector, .sectors = sectors };
	u32 part, chunk = BIT(array->members.chunk_shift);
	int r = 0;

	if (op != XS_REQ_READ)
		return submit_to(NULL, req, buf);

	for (; !r && sectors; sector += part, sectors -= part, buf += part * XS_SECTOR) {
		struct xs_target target;
		enum xs_route route;

		part = min_t(u32, sectors, chunk - sector % chunk);
		req = (struct xs_request){ .op = op, .sector = sector, .sectors = sectors };
		if (part < sectors && array->members.lost)
			return submit_to(NULL, req, buf);

		req.sectors = part;
		route = xs_route_read(&array->io, sector, part, &target);
		if (route == XS_ROUTE_ZEROS)
			memset(buf, 0, part * XS_SECTOR);
		else if (route == XS_ROUTE_DIVERT)
			r = submit_to(target.diverter, req, buf);
		else if (route == XS_ROUTE_QUEUE || !read_remapped(&target, &req, buf))
			r = submit_to(NULL, req, buf);
	}
	return r;
}
