// SPDX-License-Identifier: GPL-2.0
#include <linux/hashtable.h>
#include <linux/slab.h>

#include "io/order.h"

struct tier_order {
	struct tier_backlog *backlog;
	unsigned int slot_shift;
	DECLARE_HASHTABLE(table, 9);
};

static u64 key_of(const struct tier_order *order, struct tier_range range)
{
	return (u64)range.volume << 32 | range.sector >> order->slot_shift;
}

bool tier_order_await(struct tier_order *order, struct tier_range range,
		      struct bio *bio)
{
	struct tier_ordered *write;

	hash_for_each_possible(order->table, write, node,
			       key_of(order, range)) {
		const struct tier_range *other = &write->range;

		if (other->volume == range.volume &&
		    other->sector < range.sector + range.sectors &&
		    range.sector < other->sector + other->sectors) {
			bio_list_add(&write->waiters, bio);
			return true;
		}
	}
	return false;
}

void tier_order_enter(struct tier_order *order, struct tier_ordered *write,
		      struct tier_range range)
{
	write->range = range;
	bio_list_init(&write->waiters);
	hash_add(order->table, &write->node, key_of(order, range));
}

void tier_order_leave(struct tier_order *order, struct tier_ordered *write)
{
	hash_del(&write->node);
	if (!bio_list_empty(&write->waiters))
		tier_backlog_merge(order->backlog, &write->waiters);
}

struct tier_order *tier_order_create(struct tier_backlog *backlog,
				     unsigned int slot_shift)
{
	struct tier_order *order = kzalloc(sizeof(*order), GFP_KERNEL);

	if (!order)
		return NULL;
	order->backlog = backlog;
	order->slot_shift = slot_shift;
	return order;
}

void tier_order_destroy(struct tier_order *order)
{
	kfree(order);
}
