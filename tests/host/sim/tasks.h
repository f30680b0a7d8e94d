/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Tasks, virtual time and chance.  One task runs at a time, and takes no time
 * unless it waits or is stalled.  All choices come from one seeded generator, so
 * a seed repeats a run exactly.
 */
#ifndef SIM_TASKS_H
#define SIM_TASKS_H

#include "../../../codes/port-user.h"

#define MAX_TASKS	32
#define MS		1000ULL		/* the clock counts microseconds */
#define SECOND		(1000 * MS)

struct fiber;

struct task {
	const char *name;
	void (*run)(void *arg);
	void *arg;
	struct fiber *fiber;
	bool powered;		/* part of the machine: may be stalled, and dies with it */
	bool blocked;
	const void *channel;	/* NULL once woken */
	u64 turn;		/* voids the timers of earlier waits */
};

struct event {
	u64 due;
	void (*fire)(void *arg, u64 token);
	void *arg;
	u64 token;
};

struct scheduler {
	u64 random;
	u64 now;
	u32 latency;		/* of the fastest I/O */
	u32 calm;		/* the mean number of places between two stalls */
	u64 steps;
	int pins;
	u32 alive;
	u32 runnable;
	struct task *self;
	struct fiber *home;
	struct task tasks[MAX_TASKS];
	struct event *events;	/* a heap */
	unsigned int nr_events;
	unsigned int max_events;
};

extern struct scheduler *scheduler;
extern int until_stall;

/* Runs @script as a task under @own, and ends all other tasks when it returns.  May nest. */
void scheduler_run(struct scheduler *own, u64 seed, void (*script)(void *), void *arg);

u64 mix(u64 value);
u64 random_u64(void);

static inline u32 below(u32 limit)
{
	return (random_u64() >> 32) * limit >> 32;
}

static inline u32 between(u32 least, u32 most)
{
	return least + below(most - least + 1);
}

static inline bool one_in(u32 n)
{
	return !below(n);
}

/* Mostly a few times the latency, and now and then hundreds of times. */
u64 random_delay(void);

/* @fire runs outside any task, and must not wait. */
void event_post(u64 delay, void (*fire)(void *, u64), void *arg, u64 token);

void task_start(const char *name, void (*run)(void *), void *arg);

/* Ends the powered tasks where they stand, drops all events, and wakes the script. */
void tasks_power_off(void);

static inline const struct task *task_self(void)
{
	return scheduler->self;
}

/* A wake between these two is not lost.  @timeout is 0 for none. */
void task_listen(const void *channel);
void task_block(u64 timeout);

void task_wake(const void *channel);
bool task_awaited(const void *channel);
void task_sleep(u64 time);

#define task_await(channel, condition) \
	do { \
		task_may_sleep(); \
		while (task_listen(channel), !(condition)) \
			task_block(0); \
		task_listen(NULL); \
	} while (0)

/* Counts spinlocks.  A pinned task is not stalled, and must not wait. */
static inline void task_pin(int change)
{
	scheduler->pins += change;
}

void task_stall(void);
void task_may_sleep(void);

static inline void task_maybe_stall(void)
{
	if (--until_stall < 0)
		task_stall();
}

/* Notes what each task is waiting for. */
void tasks_describe(void);

/* The log is printed if the run fails, or at once with @verbose. */
extern bool verbose;
extern char case_name[128];

void note(const char *format, ...) __attribute__((format(printf, 1, 2)));
void fail(const char *format, ...) __attribute__((format(printf, 1, 2), noreturn));
void notes_clear(void);

#define expect(condition, ...) \
	do { \
		if (!(condition)) \
			fail(__VA_ARGS__); \
	} while (0)

#endif
