// SPDX-License-Identifier: GPL-2.0
#include "sync/gate.h"

static bool side_is_empty(const struct tier_gate *gate, unsigned int side)
{
	long inside = 0;
	int cpu;

	/* Pairs with the barriers after each count's change. */
	smp_mb();
	for_each_possible_cpu(cpu)
		inside +=
			READ_ONCE(per_cpu_ptr(gate->count, cpu)->inside[side]);
	/* What follows a drain comes after all that its bios did. */
	smp_mb();
	return !inside;
}

/* Returns whether an epoch drained. */
static bool advance(struct tier_gate *gate)
{
	unsigned long before = gate->drained;

	while (gate->drained != gate->wanted) {
		if (gate->drained == gate->epoch)
			/* A bio of the new epoch sees the changed map. */
			smp_store_release(&gate->epoch, gate->epoch + 1);
		if (!side_is_empty(gate, gate->drained & 1))
			break;
		gate->drained++;
	}
	return gate->drained != before;
}

static void gate_work(struct work_struct *work)
{
	struct tier_gate *gate = container_of(work, struct tier_gate, work);
	bool drained;

	spin_lock_irq(&gate->lock);
	drained = advance(gate);
	spin_unlock_irq(&gate->lock);
	if (drained) {
		wake_up_all(&gate->waiters);
		gate->progress(gate->context);
	}
}

/* The worker drains, so that tickets taken together share an epoch. */
unsigned long tier_gate_ticket(struct tier_gate *gate)
{
	unsigned long flags, ticket;

	spin_lock_irqsave(&gate->lock, flags);
	ticket = gate->epoch + 1;
	if (gate->wanted != ticket) {
		gate->wanted = ticket;
		queue_work(gate->wq, &gate->work);
	}
	spin_unlock_irqrestore(&gate->lock, flags);
	return ticket;
}

bool tier_gate_passed(struct tier_gate *gate, unsigned long ticket)
{
	unsigned long flags;
	bool passed;

	spin_lock_irqsave(&gate->lock, flags);
	passed = (long)(gate->drained - ticket) >= 0;
	spin_unlock_irqrestore(&gate->lock, flags);
	return passed;
}

void tier_gate_wait(struct tier_gate *gate)
{
	unsigned long ticket = tier_gate_ticket(gate);

	wait_event(gate->waiters, tier_gate_passed(gate, ticket));
}

int tier_gate_init(struct tier_gate *gate, struct workqueue_struct *wq,
		   void (*progress)(void *context), void *context)
{
	spin_lock_init(&gate->lock);
	init_waitqueue_head(&gate->waiters);
	INIT_WORK(&gate->work, gate_work);
	gate->wq = wq;
	gate->progress = progress;
	gate->context = context;
	gate->count = alloc_percpu(struct tier_gate_count);
	return gate->count ? 0 : -ENOMEM;
}

/* The workqueue has been drained. */
void tier_gate_destroy(struct tier_gate *gate)
{
	free_percpu(gate->count);
}
