/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A machine runs one table of the engine on simulated disks, as target/ does in
 * the kernel.  There is one for each scheduler.  The functions that wait are for
 * its script, and return early, with -ECANCELED, once the power is off.
 */
#ifndef SIM_MACHINE_H
#define SIM_MACHINE_H

#include "../../../dm-xscale/array/array.h"
#include "../../../dm-xscale/array/control.h"
#include "disks.h"

#define MAX_TABLE	24
#define HANG_TIME	(24 * 3600 * SECOND)

/* A device's handle. */
struct port {
	struct disk *disk;
};

struct machine {
	struct xs_array *array;		/* NULL while it is off */
	struct port ports[MAX_TABLE];
	struct list_head memory;
	size_t largest;			/* allocation */
	bool serving;			/* so the engine must not allocate */

	unsigned int woken;		/* sets of workers */
	unsigned int working;
	u64 wake_time;			/* if not 0, how long a worker takes to start */
	bool tasks_on;
	bool task_woken[XS_NR_TASKS];
	unsigned int tasks_busy;
	bool idle;			/* the last round left nothing that it could do */
	unsigned int jobs;		/* tasks from machine_spawn() */
	int result;
};

extern struct machine *machine;

/* The engine's own allocator; a power cut frees whatever is left. */
void *machine_alloc(size_t size);
void machine_free_all(void);

/* Loads a table.  The array stays, for a look at it, until machine_unload(). */
int machine_load(const struct xs_params *params, struct disk *const *disks, unsigned int nr);
void machine_unload(void);
int machine_resume(void);
int machine_suspend(void);

/* Leaves the disks to the caller.  May be called from an event. */
void machine_power_off(void);

/* Runs a function as a task of the machine, and waits for its result. */
int machine_call(int (*run)(void *), void *arg);

/* Starts one without waiting.  It must end with machine_job_done(). */
void machine_spawn(const char *name, void (*run)(void *), void *arg);
void machine_job_done(void);
int machine_wait_jobs(void);

int machine_command(const struct xs_command *command);

/* Waits until background work has ended, or is paused. */
int machine_wait_idle(void);

/* The device of the table that is @disk, or NULL. */
struct xs_device *machine_device(const struct disk *disk);

static inline struct port *port_of(const struct xs_device *dev)
{
	return dev->handle;
}

/* For the machine's tasks.  Serves a request as the target's map function would. */
int machine_io(enum xs_request_op op, bool fua, u64 sector, u32 sectors, void *buf);

/* Makes healthy reads this much slower than other I/O. */
extern u32 remap_slowness;

/* Whether health and labels are watched, which adds reads and may call in a spare unasked. */
extern bool watching;

/* Call once, before all else. */
void sim_init(void);

#endif
