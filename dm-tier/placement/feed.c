// SPDX-License-Identifier: GPL-2.0
#include <linux/percpu.h>

#include "placement/feed.h"
#include "policy/events.h"

/* How long events may wait when fast tiers served them all. */
#define LAZY_DELAY_MS 50

struct tier_feed {
	struct tier_event_ring __percpu *rings;
	struct tier_worker *mover;
	u8 fastest;
	bool prompt; /* the mover is due within a jiffy */
};

void tier_feed_note(struct tier_feed *feed, const struct tier_event *event)
{
	unsigned long flags;
	u32 waiting;

	local_irq_save(flags);
	waiting = tier_ring_push(this_cpu_ptr(feed->rings), event);
	local_irq_restore(flags);

	if (unlikely(waiting == TIER_RING_EVENTS / 2)) {
		tier_worker_wake(feed->mover);
	} else if (event->level > feed->fastest && !READ_ONCE(feed->prompt)) {
		WRITE_ONCE(feed->prompt, true);
		tier_worker_wake_within(feed->mover, 1);
	} else if (unlikely(!waiting)) {
		tier_worker_wake_within(feed->mover,
					msecs_to_jiffies(LAZY_DELAY_MS));
	}
}

void tier_feed_drain(struct tier_feed *feed, struct tier_policy *policy)
{
	u32 count = 0;
	int cpu;

	WRITE_ONCE(feed->prompt, false);
	for_each_possible_cpu(cpu)
		count += tier_ring_drain(per_cpu_ptr(feed->rings, cpu), policy);
	/* One pushed during the drain found others waiting, and woke nobody. */
	if (count)
		tier_worker_wake_within(feed->mover,
					msecs_to_jiffies(LAZY_DELAY_MS));
}

u64 tier_feed_dropped(const struct tier_feed *feed)
{
	u64 dropped = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		dropped += READ_ONCE(per_cpu_ptr(feed->rings, cpu)->dropped);
	return dropped;
}

void tier_feed_set_fastest(struct tier_feed *feed, u8 tier)
{
	feed->fastest = tier;
}

struct tier_feed *tier_feed_create(struct tier_worker *mover)
{
	struct tier_feed *feed = kzalloc(sizeof(*feed), GFP_KERNEL);

	if (!feed)
		return NULL;
	feed->mover = mover;
	feed->rings = alloc_percpu(struct tier_event_ring);
	if (feed->rings)
		return feed;
	kfree(feed);
	return NULL;
}

void tier_feed_destroy(struct tier_feed *feed)
{
	if (feed)
		free_percpu(feed->rings);
	kfree(feed);
}
