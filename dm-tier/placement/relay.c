// SPDX-License-Identifier: GPL-2.0
#include "placement/relay.h"

void tier_relay_order(struct tier_moves *moves, struct tier_policy *policy,
		      struct tier_move plan, unsigned long avoid,
		      enum tier_move_cause cause)
{
	while (plan.count) {
		struct tier_move part = plan;

		part.count = tier_moves_start(moves, &plan, avoid, cause);
		if (!part.count) {
			part.count = 1;
			tier_policy_move_copied(policy, &part,
						TIER_MOVE_SKIPPED, 0);
			tier_policy_move_ended(policy, &part,
					       TIER_MOVE_SKIPPED);
		}
		plan.slot += part.count;
		plan.count -= part.count;
	}
}

void tier_relay_news(struct tier_moves *moves, struct tier_policy *policy)
{
	struct tier_move_news news;

	while (tier_moves_take_news(moves, &news)) {
		if (news.cause >= TIER_RECORDING)
			continue;
		if (news.copied)
			tier_policy_move_copied(policy, &news.plan,
						news.outcome, news.copy_ns);
		if (news.ended)
			tier_policy_move_ended(policy, &news.plan,
					       news.outcome);
	}
}
