// SPDX-License-Identifier: GPL-2.0
#include <linux/percpu.h>

#include "placement/feed.h"
#include "policy/events.h"

/* How long events may wait when fast tiers served them all. */
#define LAZY_DELAY_MS 50

struct tier_feed {
	struct tier_event_ring __percpu *rings;
	struct tier_worker *mover;
	unsigned long busy_at;
	unsigned long slow_busy_at;
	u8 fastest;
	u8 slowest;
	bool busy; /* there was a request, since the mover last asked */
	bool slow_busy; /* and one that the slowest tier served */
	bool prompt; /* the mover is due within a jiffy */
};

void tier_feed_note(struct tier_feed *feed, const struct tier_event *event)
{
	unsigned long flags;
	u32 waiting;

	local_irq_save(flags);
	waiting = tier_ring_push(this_cpu_ptr(feed->rings), event);
	local_irq_restore(flags);

	if (!READ_ONCE(feed->busy))
		WRITE_ONCE(feed->busy, true);
	if (event->level == feed->slowest && !READ_ONCE(feed->slow_busy))
		WRITE_ONCE(feed->slow_busy, true);

	if (unlikely(waiting == TIER_RING_EVENTS / 2)) {
		tier_worker_wake(feed->mover);
	} else if (event->level > feed->fastest &&
		   !(event->flags & TIER_EVENT_SPILLED) &&
		   !READ_ONCE(feed->prompt)) {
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

void tier_feed_set_tiers(struct tier_feed *feed, u8 fastest, u8 slowest)
{
	feed->fastest = fastest;
	feed->slowest = slowest;
}

static unsigned long quiet_for(bool *busy, unsigned long *since)
{
	if (READ_ONCE(*busy)) {
		WRITE_ONCE(*busy, false);
		*since = jiffies;
	}
	return jiffies - *since;
}

struct tier_lull tier_feed_lull(struct tier_feed *feed)
{
	return (struct tier_lull){
		.pool = quiet_for(&feed->busy, &feed->busy_at),
		.slowest = quiet_for(&feed->slow_busy, &feed->slow_busy_at),
	};
}

struct tier_feed *tier_feed_create(struct tier_worker *mover)
{
	struct tier_feed *feed = kzalloc(sizeof(*feed), GFP_KERNEL);

	if (!feed)
		return NULL;
	feed->mover = mover;
	feed->busy = true;
	feed->slow_busy = true;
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
