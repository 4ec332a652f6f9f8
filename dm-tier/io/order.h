/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writes that go to two places at once. Two that overlap are sent one after the
 * other, or the places could get them in different orders. All calls but the first
 * two need the map lock.
 */
#ifndef DM_TIER_IO_ORDER_H
#define DM_TIER_IO_ORDER_H

#include "format/losses.h"
#include "sync/backlog.h"

struct tier_ordered {
	struct hlist_node node;
	struct bio_list waiters;
	struct tier_range range; /* within one slot */
};

struct tier_order *tier_order_create(struct tier_backlog *backlog,
				     unsigned int slot_shift);
void tier_order_destroy(struct tier_order *order);

/* If a write to this range is in flight, the bio joins the backlog after it. */
bool tier_order_await(struct tier_order *order, struct tier_range range,
		      struct bio *bio);
void tier_order_enter(struct tier_order *order, struct tier_ordered *write,
		      struct tier_range range);
/* @write may be zeroed, and not have entered. */
void tier_order_leave(struct tier_order *order, struct tier_ordered *write);

#endif
