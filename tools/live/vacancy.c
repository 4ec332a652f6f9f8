// SPDX-License-Identifier: GPL-2.0
#include "live/vacancy.h"

#include "live/protection.h"
#include "util/units.h"

/* As the kernel judges a drain, but before anything has changed. */
struct shortfall shortfall_without(const struct pool *pool,
				   const struct tier_label *label,
				   unsigned long leaving)
{
	bool all_failed = true, slowest = false;
	struct tier_label rest = *label;
	u64 room, unusable,
		needed = tier_number(pool->devno, "allocated_bytes");
	unsigned int m;

	for (unsigned int i = 0; i < pool->nr_members; i++) {
		tier_for_each_member(label, m) {
			if (member_is_out(&pool->member[i]) &&
			    !strcmp(uuid_text(label->member[m].uuid).text,
				    pool->member[i].uuid))
				rest.member[m].flags |= TIER_MEMBER_FAILED;
		}
	}
	for_each_set_bit(m, &leaving, TIER_MAX_MEMBERS) {
		rest.member[m].flags |= TIER_MEMBER_DRAINING;
		all_failed &= !!(rest.member[m].flags & TIER_MEMBER_FAILED);
		slowest |= rest.member[m].tier == tier_slowest(label);
	}

	unusable = all_failed ? 0 :
				tier_pool_capacity(&rest) -
					tier_working_capacity(&rest);
	room = (tier_pool_capacity(&rest) - unusable) << label->slot_shift;
	if (!tier_make_fit(&rest, (needed >> label->slot_shift) + unusable))
		return (struct shortfall){ .room = room, .needed = needed };
	rest.reserve = label->reserve;
	room = tier_protected_capacity(&rest) << label->slot_shift;
	needed = protected_bytes(pool);
	if (slowest && room < needed)
		return (struct shortfall){ .room = room,
					   .needed = needed,
					   .protection = true };
	return (struct shortfall){
		.metadata = tier_ring_member(&rest, tier_ring_blocks(&rest),
					     0) < 0,
	};
}

void report_shortfall(const struct pool *pool, const char *change,
		      const struct shortfall *shortfall)
{
	u64 lack = shortfall->needed - shortfall->room;

	if (shortfall->metadata)
		complain("%s, %s would have too few members: one must remain that works, and has room for its metadata",
			 change, pool->name);
	else
		complain("%s, %s would %s %s, and its %svolumes take %s: it is %s (%llu bytes) short",
			 change, pool->name,
			 shortfall->protection ? "protect" : "hold",
			 size_text(shortfall->room).text,
			 shortfall->protection ? "protected " : "",
			 size_text(shortfall->needed).text,
			 size_text(lack).text, lack);
}
