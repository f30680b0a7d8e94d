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

void xs_gate_pass_on(struct xs_gate *gate, unsigned int phase, struct xs_device *dev)
{
	atomic_inc(&dev->readers[phase]);
	xs_gate_leave(gate, phase);
}

bool xs_gate_read_back(struct xs_gate *gate, unsigned int phase, struct xs_device *dev)
{
	bool counts;

	/* The read has ended before we look; a drain that gave up on it saw the flag. */
	smp_mb();
	counts = xs_working(dev);
	if (atomic_dec_and_test(&dev->readers[phase]) && wq_has_sleeper(&gate->drained))
		wake_up(&gate->drained);
	return counts;
}

void xs_gate_forget_readers(struct xs_gate *gate)
{
	wake_up(&gate->drained);
}

void xs_gate_drain(struct xs_gate *gate)
{
	unsigned int old = gate->phase;
	struct xs_device *dev;

	lockdep_assert_held(&gate->members->control);
	/* Whoever sees the new phase sees the window; see xs_gate_enter(). */
	smp_store_release(&gate->phase, !old);
	/* Pairs with the barrier in xs_gate_enter(). */
	smp_mb();
	wait_event(gate->drained, !atomic_read_acquire(&gate->inside[old]));
	xs_for_each_device(gate->members, dev)
		wait_event(gate->drained,
			   !atomic_read_acquire(&dev->readers[old]) || !xs_working(dev));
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
