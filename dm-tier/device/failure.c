// SPDX-License-Identifier: GPL-2.0
#include "device/failure.h"

bool tier_member_fail(struct tier_members *members, unsigned int m)
{
	struct tier_failures *f = &members->failures;
	unsigned long flags;
	bool failed;

	spin_lock_irqsave(&members->lock, flags);
	if (f->fallible & BIT(m)) {
		f->fallible = 0;
		WRITE_ONCE(f->failed, f->failed | BIT(m));
		/* Who sees the count sees the member. */
		smp_store_release(&f->count, f->count + 1);
		tier_worker_wake(f->recorder);
	}
	failed = f->failed & BIT(m);
	spin_unlock_irqrestore(&members->lock, flags);
	return failed;
}

void tier_failures_allow(struct tier_members *members, unsigned long fallible,
			 unsigned long failed)
{
	unsigned long flags;

	spin_lock_irqsave(&members->lock, flags);
	if (members->failures.failed == failed)
		members->failures.fallible = fallible & ~failed;
	spin_unlock_irqrestore(&members->lock, flags);
}

void tier_failures_set_recorded(struct tier_members *members,
				unsigned long recorded)
{
	unsigned long flags;

	spin_lock_irqsave(&members->lock, flags);
	WRITE_ONCE(members->failures.recorded, recorded);
	spin_unlock_irqrestore(&members->lock, flags);
}

void tier_failure_forget(struct tier_members *members, unsigned int m)
{
	struct tier_failures *f = &members->failures;
	unsigned long flags;

	spin_lock_irqsave(&members->lock, flags);
	f->fallible &= ~BIT(m);
	f->from_start &= ~BIT(m);
	WRITE_ONCE(f->failed, f->failed & ~BIT(m));
	WRITE_ONCE(f->recorded, f->recorded & ~BIT(m));
	spin_unlock_irqrestore(&members->lock, flags);
}
