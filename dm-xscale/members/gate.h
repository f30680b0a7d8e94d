/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The gate keeps I/O and background work apart.
 *
 * All I/O passes it, and takes a ticket with the view and the window of that
 * moment.  It keeps out of the window's stripes, and leaves when it has ended.
 * Background work sets a window and waits for earlier tickets to leave; it then
 * has those stripes to itself.  Only they differ in the view that it installs,
 * so tickets taken meanwhile stay good.
 */
#ifndef XS_GATE_H
#define XS_GATE_H

#include "../platform/platform.h"

#define XS_ALL_STRIPES	((struct xs_range){ 0, U64_MAX })

struct xs_members;

struct xs_ticket {
	struct xs_view view;	/* where the chunks lie */
	struct xs_range window;	/* the stripes to keep out of */
	unsigned int opening;	/* how often stripes had been released */
	unsigned int phase;	/* in which it is counted */
};

struct xs_gate {
	struct xs_members *members;
	seqlock_t lock;			/* @now; read under a lane's lock, which interrupts take */
	struct xs_ticket now;		/* what the next ticket will say */
	unsigned int phase;		/* 0 or 1; a drain flips it */
	atomic_t inside[2];		/* tickets, by phase */
	atomic64_t passed[2];		/* reads that were passed on, and above them their era */
	wait_queue_head_t drained;	/* for those two */
	void (*opened)(void *listener);	/* stripes have been released: a call upwards */
	void *listener;
};

void xs_gate_init(struct xs_gate *gate, struct xs_members *members);

/* Neither blocks, and leaving is safe in an interrupt. */
void xs_gate_enter(struct xs_gate *gate, struct xs_ticket *ticket);
void xs_gate_leave(struct xs_gate *gate, unsigned int phase);

/*
 * A read that is passed on to a device is in that device's hands, so it leaves by way of
 * these two.  It may hang there, or wait to be submitted behind one that hangs.  So each
 * fault begins a new era, and nobody waits for the reads of earlier ones.  For those the
 * second returns false: the cell may have been reused.
 */
u32 xs_gate_pass_on(struct xs_gate *gate, unsigned int phase);
bool xs_gate_read_back(struct xs_gate *gate, unsigned int phase, u32 era);

/* Call when a device has become faulty. */
void xs_gate_forget_readers(struct xs_gate *gate);

/* A look at the present state, without entering. */
void xs_gate_peek(struct xs_gate *gate, struct xs_ticket *ticket);

static inline bool xs_in_window(const struct xs_ticket *ticket, u64 stripe)
{
	return stripe >= ticket->window.start && stripe < ticket->window.end;
}

static inline bool xs_gate_shut(const struct xs_ticket *ticket)
{
	return ticket->window.end == XS_ALL_STRIPES.end;
}

/* The rest are for the holder of the control lock, who may also read @gate->now. */

/* Waits for all who have entered to leave.  Others come and go meanwhile. */
void xs_gate_drain(struct xs_gate *gate);

void xs_window_hold(struct xs_gate *gate, struct xs_range stripes);

/* Installs @view, unless it is NULL, and lets the waiting requests go on. */
void xs_window_release(struct xs_gate *gate, const struct xs_view *view);

/* The same for the window's stripes before @start; the others stay held. */
void xs_window_narrow(struct xs_gate *gate, const struct xs_view *view, u64 start);

#endif
