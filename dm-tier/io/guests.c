// SPDX-License-Identifier: GPL-2.0
#include "io/guests.h"

void tier_guest_hold(struct tier_guests *guests, struct bio *bio)
{
	unsigned long flags;

	spin_lock_irqsave(&guests->lock, flags);
	if (tier_guest_enter(guests))
		tier_backlog_add(guests->backlog, bio);
	else
		bio_list_add(&guests->held, bio);
	spin_unlock_irqrestore(&guests->lock, flags);
}

static void last_guest_left(struct percpu_ref *ref)
{
	complete(&container_of(ref, struct tier_guests, inside)->all_left);
}

void tier_guests_shut_out(struct tier_guests *guests)
{
	percpu_ref_kill(&guests->inside);
	wait_for_completion(&guests->all_left);
}

void tier_guests_let_in(struct tier_guests *guests)
{
	percpu_ref_reinit(&guests->inside);
	spin_lock_irq(&guests->lock);
	percpu_ref_get_many(&guests->inside, bio_list_size(&guests->held));
	tier_backlog_merge(guests->backlog, &guests->held);
	spin_unlock_irq(&guests->lock);
}

int tier_guests_init(struct tier_guests *guests, struct tier_backlog *backlog)
{
	guests->backlog = backlog;
	spin_lock_init(&guests->lock);
	init_completion(&guests->all_left);
	return percpu_ref_init(&guests->inside, last_guest_left,
			       PERCPU_REF_INIT_DEAD | PERCPU_REF_ALLOW_REINIT,
			       GFP_KERNEL);
}

void tier_guests_destroy(struct tier_guests *guests)
{
	percpu_ref_exit(&guests->inside);
}
