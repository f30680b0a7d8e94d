// SPDX-License-Identifier: GPL-2.0

#include <stdarg.h>
#include <stdlib.h>

#include "fibers.h"
#include "tasks.h"

#define MOST_STEPS	20000000
#define KEPT_NOTES	40

struct scheduler *scheduler;
int until_stall = INT_MAX;
bool verbose;
char case_name[128];

static char notes[KEPT_NOTES][200];
static unsigned int nr_notes;

#define for_each_task(task, set) \
	for (u32 left = (set); left && ((task) = &scheduler->tasks[__ffs64(left)]); \
	     left &= left - 1)

void note(const char *format, ...)
{
	char *line = notes[nr_notes++ % KEPT_NOTES];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(notes[0]), format, args);
	va_end(args);
	if (verbose)
		printf("# %9llu %s\n", scheduler ? scheduler->now : 0, line);
}

void notes_clear(void)
{
	nr_notes = 0;
}

void fail(const char *format, ...)
{
	unsigned int i;
	va_list args;

	for (i = nr_notes - min(nr_notes, KEPT_NOTES); !verbose && i < nr_notes; i++)
		printf("#   %s\n", notes[i % KEPT_NOTES]);
	printf("# FAILED %s: ", case_name);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf("\n");
	fflush(stdout);
	abort();
}

u64 mix(u64 value)
{
	value = (value ^ value >> 32) * 0x9e3779b97f4a7c15;
	value = (value ^ value >> 29) * 0xb7e151628aed2a6b;
	return value ^ value >> 32;
}

u64 random_u64(void)
{
	return mix(scheduler->random += 0x243f6a8885a308d3);
}

u64 random_delay(void)
{
	u32 kind = below(128);

	return scheduler->latency + below(scheduler->latency * (kind > 8 ? 4 : kind ? 32 : 400));
}

void event_post(u64 delay, void (*fire)(void *, u64), void *arg, u64 token)
{
	struct event event = { scheduler->now + delay, fire, arg, token }, *heap;
	unsigned int at = scheduler->nr_events++;

	if (at == scheduler->max_events) {
		scheduler->max_events = 2 * at + 64;
		scheduler->events = realloc(scheduler->events,
					    scheduler->max_events * sizeof(event));
		expect(scheduler->events, "out of memory");
	}
	for (heap = scheduler->events; at && heap[(at - 1) / 2].due > event.due; at = (at - 1) / 2)
		heap[at] = heap[(at - 1) / 2];
	heap[at] = event;
}

static void fire_next_event(void)
{
	struct event *heap = scheduler->events, first = heap[0];
	unsigned int at = 0, child, nr = --scheduler->nr_events;

	while ((child = 2 * at + 1) < nr) {
		child += child + 1 < nr && heap[child + 1].due < heap[child].due;
		if (heap[child].due >= heap[nr].due)
			break;
		heap[at] = heap[child];
		at = child;
	}
	heap[at] = heap[nr];
	scheduler->now = first.due;
	first.fire(first.arg, first.token);
}

static u32 bit_of(const struct task *task)
{
	return BIT(task - scheduler->tasks);
}

static void make_runnable(void *arg, u64 turn)
{
	struct task *task = arg;

	if (task->turn != turn)
		return;
	task->turn++;
	task->blocked = false;
	scheduler->runnable |= bit_of(task);
}

static void suspend(u64 timeout)
{
	struct task *self = scheduler->self;

	if (timeout)
		event_post(timeout, make_runnable, self, self->turn);
	scheduler->runnable &= ~bit_of(self);
	fiber_switch(self->fiber, scheduler->home);
}

static void task_main(void)
{
	struct task *self = scheduler->self;

	self->run(self->arg);
	scheduler->alive &= ~bit_of(self);
	suspend(0);
}

void task_start(const char *name, void (*run)(void *), void *arg)
{
	struct task *task;

	expect(~scheduler->alive, "too many tasks");
	task = &scheduler->tasks[__ffs64(~scheduler->alive)];
	*task = (struct task){
		.name = name, .run = run, .arg = arg, .fiber = fiber_create(task_main),
		.powered = scheduler->alive, .turn = task->turn + 1,
	};
	scheduler->alive |= bit_of(task);
	scheduler->runnable |= bit_of(task);
}

void tasks_power_off(void)
{
	struct task *task, *script = scheduler->tasks;

	for_each_task(task, scheduler->alive & ~1U)
		fiber_destroy(task->fiber);
	scheduler->alive &= 1;
	scheduler->runnable = 0;
	scheduler->nr_events = 0;
	make_runnable(script, script->turn);
}

void task_listen(const void *channel)
{
	scheduler->self->channel = channel;
}

void task_block(u64 timeout)
{
	if (!scheduler->self->channel)
		return;
	scheduler->self->blocked = true;
	suspend(timeout);
}

void task_wake(const void *channel)
{
	struct task *task;

	for_each_task(task, scheduler->alive) {
		if (task->channel != channel)
			continue;
		task->channel = NULL;
		if (task->blocked)
			make_runnable(task, task->turn);
	}
}

bool task_awaited(const void *channel)
{
	struct task *task;

	for_each_task(task, scheduler->alive)
		if (task->channel == channel)
			return true;
	return false;
}

void task_sleep(u64 time)
{
	suspend(time + 1);
}

void task_stall(void)
{
	if (!scheduler) {
		until_stall = INT_MAX;
	} else if (scheduler->self && scheduler->self->powered && !scheduler->pins) {
		until_stall = below(2 * scheduler->calm);
		suspend(random_delay());
	} else {
		until_stall = 0;
	}
}

void task_may_sleep(void)
{
	expect(scheduler->self && !scheduler->pins, "sleeping under a spinlock or in an interrupt");
	until_stall -= 8;
	task_maybe_stall();
}

void tasks_describe(void)
{
	struct task *task;

	for_each_task(task, scheduler->alive)
		note("task %s %s %p", task->name, task->blocked ? "awaits" : "runs", task->channel);
}

static void run_one_task(void)
{
	u32 skip, set = scheduler->runnable;
	struct task *task;

	for (skip = set & (set - 1) ? below(hweight64(set)) : 0; skip; skip--)
		set &= set - 1;
	task = &scheduler->tasks[__ffs64(set)];
	scheduler->self = task;
	fiber_switch(scheduler->home, task->fiber);
	scheduler->self = NULL;
	if (!(scheduler->alive & bit_of(task)))
		fiber_destroy(task->fiber);
}

void scheduler_run(struct scheduler *own, u64 seed, void (*script)(void *), void *arg)
{
	static const u32 latencies[] = { 20, 200, 200, 5 * MS, 40 * MS };
	static const u32 calms[] = { 40, 400, 4000, 40000 };
	struct scheduler *outer = scheduler;
	int outer_stall = until_stall;

	*own = (struct scheduler){ .random = mix(seed), .home = fiber_create(NULL) };
	scheduler = own;
	own->latency = latencies[below(ARRAY_SIZE(latencies))];
	own->calm = calms[below(ARRAY_SIZE(calms))];
	until_stall = own->calm;

	for (task_start("script", script, arg); own->alive & 1;) {
		if (++own->steps == MOST_STEPS || (!own->runnable && !own->nr_events)) {
			tasks_describe();
			fail(own->steps == MOST_STEPS ? "livelock" : "deadlock");
		}
		if (own->runnable)
			run_one_task();
		else
			fire_next_event();
	}

	tasks_power_off();
	fiber_destroy(own->home);
	free(own->events);
	scheduler = outer;
	until_stall = outer_stall;
}
