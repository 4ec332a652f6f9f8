/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bio is inside a gate from before it reads the map until it completes. Who
 * changes the map takes a ticket afterwards; once the ticket has passed, no bio
 * is still acting on what the map said before. Bios never wait here, and share
 * no cache line.
 *
 * SRCU gives the same promise, but polls by the jiffy, which would add several
 * to each move even when nothing is in flight. Here the last bio out reports.
 */
#ifndef DM_TIER_SYNC_GATE_H
#define DM_TIER_SYNC_GATE_H

#include <linux/percpu.h>
#include <linux/sched.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

struct tier_gate_count {
	long inside[2];
};

struct tier_gate {
	struct tier_gate_count __percpu *count;
	unsigned long epoch; /* bios enter on side epoch & 1 */
	unsigned long drained; /* no bio of an earlier epoch is left */
	unsigned long wanted; /* drain until here */
	spinlock_t lock; /* for the three above; nests inside all others */
	wait_queue_head_t waiters;
	struct workqueue_struct *wq;
	struct work_struct work;
	void (*progress)(void *context);
	void *context;
};

/* @progress runs on @wq when a ticket may have passed. */
int tier_gate_init(struct tier_gate *gate, struct workqueue_struct *wq,
		   void (*progress)(void *context), void *context);
void tier_gate_destroy(struct tier_gate *gate);

/* These two run in any context, and so do the two after them. */
unsigned long tier_gate_ticket(struct tier_gate *gate);
bool tier_gate_passed(struct tier_gate *gate, unsigned long ticket);

static inline void tier_gate_leave(struct tier_gate *gate, unsigned int side)
{
	/* All that the bio did comes before it is seen to leave. */
	smp_mb();
	this_cpu_dec(gate->count->inside[side]);
	/* Either the drain sees us gone, or we see the drain. */
	smp_mb();
	if (unlikely((READ_ONCE(gate->epoch) & 1) != side))
		queue_work(gate->wq, &gate->work);
}

/* Returns the side to leave by. */
static inline unsigned int tier_gate_enter(struct tier_gate *gate)
{
	unsigned long epoch;

	/* A false start is undone on its own CPU, so no sum is ever too low. */
	preempt_disable();
	for (;;) {
		epoch = READ_ONCE(gate->epoch);
		this_cpu_inc(gate->count->inside[epoch & 1]);
		/* Either the drain counts us, or we see what came before it. */
		smp_mb();
		/* The map is read after the epoch that we are counted in. */
		if (likely(smp_load_acquire(&gate->epoch) == epoch))
			break;
		tier_gate_leave(gate, epoch & 1);
	}
	preempt_enable();
	return epoch & 1;
}

/* Sleeps until all that are inside now have left. */
void tier_gate_wait(struct tier_gate *gate);

#endif
