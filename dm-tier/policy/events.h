/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries events from the I/O path to the policy. Each CPU fills a ring of its
 * own, so that counting heat shares no cache line between CPUs, however hot
 * one extent is. A ring has one producer and one consumer at a time.
 */
#ifndef DM_TIER_POLICY_EVENTS_H
#define DM_TIER_POLICY_EVENTS_H

#include "policy/policy.h"

#define TIER_RING_EVENTS 1024

struct tier_event_ring {
	u32 head;
	u64 dropped;
	struct tier_event event[TIER_RING_EVENTS];
	u32 tail;
};

/* Returns how many events were waiting before this one. */
static inline u32 tier_ring_push(struct tier_event_ring *ring,
				 const struct tier_event *event)
{
	/* The consumer has finished with all before the tail. */
	u32 waiting = ring->head - smp_load_acquire(&ring->tail);

	if (unlikely(waiting == TIER_RING_EVENTS)) {
		ring->dropped++;
		return waiting;
	}
	ring->event[ring->head % TIER_RING_EVENTS] = *event;
	/* Publishes the event to tier_ring_drain(). */
	smp_store_release(&ring->head, ring->head + 1);
	return waiting;
}

/* Returns how many events the policy was given. */
static inline u32 tier_ring_drain(struct tier_event_ring *ring,
				  struct tier_policy *policy)
{
	/* Pairs with the release in tier_ring_push(). */
	u32 count = smp_load_acquire(&ring->head) - ring->tail;
	u32 at = ring->tail % TIER_RING_EVENTS;
	u32 first = min_t(u32, count, TIER_RING_EVENTS - at);

	tier_policy_record(policy, ring->event + at, first);
	tier_policy_record(policy, ring->event, count - first);
	/* Hands the space back only after it was read. */
	smp_store_release(&ring->tail, ring->tail + count);
	return count;
}

#endif
