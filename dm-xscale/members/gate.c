// SPDX-License-Identifier: GPL-2.0

#include "members.h"

void xs_gate_init(struct xs_gate *gate, struct xs_members *members)
{
	gate->members = members;
	seqlock_init(&gate->lock);
	init_waitqueue_head(&gate->drained);
}

void xs_gate_peek(struct xs_gate *gate, struct xs_ticket *ticket)
{
	unsigned int seq;

	do {
		seq = read_seqbegin(&gate->lock);
		*ticket = gate->now;
	} while (read_seqretry(&gate->lock, seq));
}

void xs_gate_enter(struct xs_gate *gate, struct xs_ticket *ticket)
{
	unsigned int phase;

	for (;;) {
		phase = READ_ONCE(gate->phase);
		atomic_inc(&gate->inside[phase]);
		/* Either xs_gate_drain() sees our count, or we see its phase. */
		smp_mb__after_atomic();
		/* The acquire pairs with the release there, to show its window. */
		if (smp_load_acquire(&gate->phase) == phase)
			break;
		xs_gate_leave(gate, phase);
	}
	xs_gate_peek(gate, ticket);
	ticket->phase = phase;
}

void xs_gate_leave(struct xs_gate *gate, unsigned int phase)
{
	if (atomic_dec_and_test(&gate->inside[phase]) && wq_has_sleeper(&gate->drained))
		wake_up(&gate->drained);
}

u32 xs_gate_pass_on(struct xs_gate *gate, unsigned int phase)
{
	u32 era = atomic64_inc_return(&gate->passed[phase]) >> 32;

	xs_gate_leave(gate, phase);
	return era;
}

bool xs_gate_read_back(struct xs_gate *gate, unsigned int phase, u32 era)
{
	s64 passed = atomic64_read(&gate->passed[phase]);

	do {
		if ((u64)passed >> 32 != era)
			return false;
	} while (!atomic64_try_cmpxchg(&gate->passed[phase], &passed, passed - 1));

	if ((u32)passed == 1 && wq_has_sleeper(&gate->drained))
		wake_up(&gate->drained);
	return true;
}

void xs_gate_forget_readers(struct xs_gate *gate)
{
	unsigned int phase;

	lockdep_assert_held(&gate->members->fault_lock);
	for (phase = 0; phase < 2; phase++) {
		s64 passed = atomic64_read(&gate->passed[phase]);

		while (!atomic64_try_cmpxchg(&gate->passed[phase], &passed, (passed | U32_MAX) + 1))
			;
	}
	wake_up(&gate->drained);
}

void xs_gate_drain(struct xs_gate *gate)
{
	unsigned int old = gate->phase;

	lockdep_assert_held(&gate->members->control);
	/* Whoever sees the new phase sees the window; see xs_gate_enter(). */
	smp_store_release(&gate->phase, !old);
	/* Pairs with the barrier in xs_gate_enter(). */
	smp_mb();
	wait_event(gate->drained, !atomic_read_acquire(&gate->inside[old]));
	wait_event(gate->drained, !(u32)atomic64_read_acquire(&gate->passed[old]));
}

void xs_window_hold(struct xs_gate *gate, struct xs_range stripes)
{
	lockdep_assert_held(&gate->members->control);
	write_seqlock_irq(&gate->lock);
	gate->now.window = stripes;
	write_sequnlock_irq(&gate->lock);
	xs_gate_drain(gate);	/* order: drain-before-window */
}

static void open_stripes(struct xs_gate *gate, const struct xs_view *view, struct xs_range held)
{
	lockdep_assert_held(&gate->members->control);
	write_seqlock_irq(&gate->lock);
	if (view)
		gate->now.view = *view;
	gate->now.window = held;
	gate->now.opening++;
	write_sequnlock_irq(&gate->lock);
	gate->opened(gate->listener);
}

void xs_window_release(struct xs_gate *gate, const struct xs_view *view)
{
	open_stripes(gate, view, (struct xs_range){});
}

void xs_window_narrow(struct xs_gate *gate, const struct xs_view *view, u64 start)
{
	open_stripes(gate, view, (struct xs_range){ start, gate->now.window.end });
}
