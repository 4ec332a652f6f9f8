// SPDX-License-Identifier: GPL-2.0
#include "journal/failures.h"
#include "device/failure.h"
#include "map/stock.h"

#define PAIRS_POLL (HZ / 10)

int tier_failures_record(struct tier_journal *journal)
{
	struct tier_store *store = tier_journal_store(journal);
	struct tier_members *members = journal->map->members;
	unsigned long failed = tier_members_failed(members);
	int r;

	if (failed == tier_failures_recorded(members))
		return 0;
	tier_store_leave_behind(store, failed);
	r = tier_journal_result(journal, tier_store_stamp_witnessed(store));
	if (r)
		return r;
	tier_failures_set_recorded(members, failed);
	tier_worker_wake(journal->mover);
	tier_notify(&members->notifier);
	return 0;
}

void tier_failures_review(struct tier_journal *journal)
{
	const struct tier_label *label = &tier_journal_store(journal)->label;
	struct tier_map *map = journal->map;
	unsigned long failed = tier_members_failed(map->members);
	unsigned long fallible = 0;
	u8 tier;

	/* Until the next table, the space takes a tier that has just left for the slowest. */
	tier_stock_share_ring(map, tier_ring_room(label),
			      tier_slowest(label) ==
					      tier_space_slowest(
						      tier_map_space(map)) ?
				      tier_seconds_limit(label) :
				      0,
			      tier_sparse_weight(label));
	for (tier = 1; tier < tier_slowest(label); tier++)
		fallible |= tier_label_tier(label, tier);
	if (!(label->incompat & TIER_INCOMPAT_PROTECT))
		fallible = 0;
	if (tier_stock_has_pairs(map, failed)) {
		fallible = 0;
		tier_worker_wake_within(journal->worker, PAIRS_POLL);
	}
	tier_failures_allow(map->members, fallible, failed);
}
