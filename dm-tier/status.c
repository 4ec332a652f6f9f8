// SPDX-License-Identifier: GPL-2.0
#include "status.h"
#include "damage.h"
#include "health.h"
#include "members.h"
#include "move.h"
#include "mover.h"

struct member_status {
	char dev[16];
	const char *state;
	const char *condition;
	struct tier_usage usage;
};

static const char *mode_name(bool writable)
{
	return writable ? "rw" : "read-only";
}

const char *tier_mode_name(const struct tier_pool *pool)
{
	return mode_name(tier_pool_writable(pool));
}

const char *tier_health_name(struct tier_pool *pool)
{
	enum tier_mode mode = READ_ONCE(pool->mode);
	unsigned long ailing;

	if (mode >= TIER_DEGRADED)
		return mode == TIER_DEGRADED ? "degraded" : "failed";
	if (tier_store_mending(pool->store))
		return "mending";
	spin_lock_irq(&pool->lock);
	ailing = tier_members_ailing(pool);
	spin_unlock_irq(&pool->lock);
	return ailing ? "failing" : "ok";
}

const char *tier_target_name(enum tier_target_state state)
{
	static const char *const names[] = {
		[TIER_TARGET_NONE] = "none",
		[TIER_TARGET_MET] = "met",
		[TIER_TARGET_PENDING] = "pending",
		[TIER_TARGET_UNREACHABLE] = "unreachable",
	};

	return names[state];
}

u64 tier_capacity(const struct tier_pool *pool)
{
	const struct tier_label *label = &pool->store->label;

	return min(tier_pool_capacity(label),
		   tier_ring_slots(tier_ring_blocks(label)));
}

struct tier_usage tier_status_usage(struct tier_pool *pool, u8 tier)
{
	struct tier_usage usage;

	spin_lock_irq(&pool->lock);
	usage = tier ? tier_tier_usage(pool->space, tier) :
		       tier_pool_usage(pool->space);
	spin_unlock_irq(&pool->lock);
	return usage;
}

u64 tier_status_lost(struct tier_pool *pool)
{
	u64 sectors;

	spin_lock_irq(&pool->lock);
	sectors = tier_losses_sectors(tier_lost_ranges(pool->damage));
	spin_unlock_irq(&pool->lock);
	return sectors;
}

struct tier_volume_report tier_status_target(struct tier_volume *volume)
{
	struct tier_mover *mover = volume->pool->mover;
	struct tier_volume_report report;

	tier_policy_report_volume(tier_mover_lock(mover), volume->id, &report);
	tier_mover_unlock(mover);
	return report;
}

static struct member_status member_status(struct tier_pool *pool,
					  unsigned int m)
{
	static const char *const names[] = {
		[TIER_STATE_ACTIVE] = "active",
		[TIER_STATE_DRAINING] = "draining",
		[TIER_STATE_DRAINED] = "drained",
		[TIER_STATE_MISSING] = "missing",
	};
	struct member_status status = { .dev = "-" };

	spin_lock_irq(&pool->lock);
	if (pool->member[m].bdev)
		format_dev_t(status.dev, pool->member[m].bdev->bd_dev);
	status.state = names[tier_member_state(pool, m)];
	status.condition = tier_condition_name(tier_member_condition(pool, m));
	status.usage = tier_member_usage(pool->space, m);
	spin_unlock_irq(&pool->lock);
	return status;
}

void tier_status_pool(struct tier_pool *pool, char *result, unsigned int maxlen)
{
	struct tier_move_totals moves = tier_moves_totals(pool->moves);
	const struct tier_label *label = &pool->store->label;
	unsigned long members = 0;
	unsigned int m, sz = 0;

	tier_for_each_member(label, m)
		members |= BIT(m);
	DMEMIT("%s %s %u %u/%llu %llu %llu %llu %u %u", tier_mode_name(pool),
	       tier_health_name(pool), tier_slot_sectors(pool),
	       tier_status_usage(pool, 0).mapped, tier_capacity(pool),
	       tier_slots_bytes(pool, moves.promoted),
	       tier_slots_bytes(pool, moves.demoted),
	       tier_mover_report(pool->mover).rounds, moves.active,
	       (unsigned int)hweight_long(members));

	for_each_set_bit(m, &members, TIER_MAX_MEMBERS) {
		struct member_status status = member_status(pool, m);

		DMEMIT(" %u %s %s %u/%u", label->member[m].tier, status.dev,
		       status.state, status.usage.mapped, status.usage.slots);
	}
}

void tier_status_volume(struct tier_volume *volume, bool writable, char *result,
			unsigned int maxlen)
{
	unsigned int tier, sz = 0;

	DMEMIT("%s %s", mode_name(writable && tier_pool_writable(volume->pool)),
	       tier_target_name(tier_status_target(volume).state));
	for (tier = 1; tier < TIER_LEVELS; tier++)
		DMEMIT(" %u", READ_ONCE(volume->used[tier]));
}

static const char *copy_name(const struct tier_label *label, unsigned int m)
{
	int c = tier_copy_on(label, m);

	if (c < 0)
		return "-";
	return label->copy[c].flags & TIER_COPY_BEHIND ? "behind" : "current";
}

unsigned int tier_status_members(struct tier_pool *pool, char *result,
				 unsigned int maxlen)
{
	const struct tier_label *label = &pool->store->label;
	unsigned int m, sz = 0;

	tier_for_each_member(label, m) {
		struct member_status status = member_status(pool, m);

		DMEMIT("%pUb %u %s %s %llu %llu %lld %s\n",
		       label->member[m].uuid, label->member[m].tier, status.dev,
		       status.state, tier_slots_bytes(pool, status.usage.slots),
		       tier_slots_bytes(pool, status.usage.mapped),
		       atomic64_read(&pool->member[m].errors),
		       copy_name(label, m));
	}
	return sz;
}

unsigned int tier_status_member_health(struct tier_pool *pool, char *result,
				       unsigned int maxlen)
{
	const struct tier_label *label = &pool->store->label;
	unsigned int m, sz = 0;

	tier_for_each_member(label, m) {
		struct member_status status = member_status(pool, m);
		const atomic64_t *faults = pool->member[m].faults;

		DMEMIT("%pUb %s %lld %lld %lld %lld %llu\n",
		       label->member[m].uuid, status.condition,
		       atomic64_read(&faults[TIER_FAULT_READ]),
		       atomic64_read(&faults[TIER_FAULT_WRITE]),
		       atomic64_read(&faults[TIER_FAULT_FLUSH]),
		       atomic64_read(&faults[TIER_FAULT_METADATA]),
		       tier_member_written_bytes(pool, m));
	}
	return sz;
}
