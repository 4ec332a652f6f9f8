// SPDX-License-Identifier: GPL-2.0
#include "dm/status.h"
#include "device/failure.h"
#include "device/health.h"
#include "journal/drain.h"
#include "map/damage.h"
#include "map/stock.h"
#include "wlog/lease.h"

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
	return mode_name(tier_writable(pool->members));
}

const char *tier_health_name(struct tier_pool *pool)
{
	enum tier_access mode = tier_mode(pool->members);

	if (mode >= TIER_DEGRADED)
		return mode == TIER_DEGRADED ? "degraded" : "failed";
	if (tier_members_failed(pool->members) ||
	    READ_ONCE(pool->wlog->in_doubt))
		return "degraded";
	if (tier_store_mending(pool->store))
		return "mending";
	return tier_members_ailing(pool->members) ? "failing" : "ok";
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

u32 tier_leased(const struct tier_volume *volume)
{
	unsigned long flags = tier_map_lock(volume->pool->map);
	u32 slots = tier_lease_slots(volume->pool->wlog, volume->map.id);

	tier_map_unlock(volume->pool->map, flags);
	return slots;
}

u32 tier_unprotected(const struct tier_volume *volume)
{
	const struct tier_label *label = &volume->pool->store->label;
	unsigned int m, slowest = tier_slowest(label);
	u32 worst = 0;

	tier_for_each_member(label, m) {
		if (label->member[m].tier != slowest)
			worst = max(worst, READ_ONCE(volume->map.sole[m]));
	}
	return min_t(u64, (u64)worst + tier_leased(volume), volume->map.slots);
}

u64 tier_lost_bytes(struct tier_pool *pool)
{
	u64 slots = 0;
	unsigned int v;

	mutex_lock(&pool->listing_lock);
	tier_for_each_volume(pool, v) {
		const struct tier_vmap *volume = &pool->volume[v]->map;

		if (READ_ONCE(volume->ever_lost))
			slots += bitmap_weight(volume->lost, volume->slots);
	}
	mutex_unlock(&pool->listing_lock);
	return tier_slots_bytes(pool->members, slots) +
	       (tier_lost_sectors(pool->map->damage) << SECTOR_SHIFT);
}

u64 tier_capacity(const struct tier_pool *pool)
{
	const struct tier_label *label = &pool->store->label;

	return min(tier_working_capacity(label),
		   tier_ring_slots(tier_ring_blocks(label)));
}

struct tier_volume_report tier_status_target(struct tier_volume *volume)
{
	return tier_mover_report_volume(volume->pool->mover, volume->map.id);
}

static struct member_status member_status(struct tier_pool *pool,
					  unsigned int m)
{
	static const char *const names[] = {
		[TIER_STATE_ACTIVE] = "active",
		[TIER_STATE_DRAINING] = "draining",
		[TIER_STATE_DRAINED] = "drained",
		[TIER_STATE_FAILED] = "failed",
		[TIER_STATE_MISSING] = "missing",
	};
	dev_t dev = tier_member_dev(pool->members, m);
	struct member_status status = {
		.dev = "-",
		.state = names[tier_member_state(pool->map, &pool->store->label,
						 m)],
		.condition = tier_condition_name(
			tier_member_condition(pool->members, m)),
		.usage = tier_stock_on_member(pool->map, m),
	};

	if (dev)
		format_dev_t(status.dev, dev);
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
	       tier_health_name(pool), tier_slot_sectors(pool->members),
	       tier_stock_usage(pool->map, 0).mapped, tier_capacity(pool),
	       tier_slots_bytes(pool->members, moves.promoted),
	       tier_slots_bytes(pool->members, moves.demoted),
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

	DMEMIT("%s %s",
	       mode_name(writable && tier_writable(volume->pool->members)),
	       tier_target_name(tier_status_target(volume).state));
	for (tier = 1; tier < TIER_LEVELS; tier++)
		DMEMIT(" %u", READ_ONCE(volume->map.used[tier]));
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

		DMEMIT("%pUb %u %s %s %llu %llu %llu %s\n",
		       label->member[m].uuid, label->member[m].tier, status.dev,
		       status.state,
		       tier_slots_bytes(pool->members, status.usage.slots),
		       tier_slots_bytes(pool->members, status.usage.mapped),
		       tier_member_errors(pool->members, m),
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

		DMEMIT("%pUb %s %llu %llu %llu %llu %llu\n",
		       label->member[m].uuid, status.condition,
		       tier_member_faults(pool->members, m, TIER_FAULT_READ),
		       tier_member_faults(pool->members, m, TIER_FAULT_WRITE),
		       tier_member_faults(pool->members, m, TIER_FAULT_FLUSH),
		       tier_member_faults(pool->members, m,
					  TIER_FAULT_METADATA),
		       tier_member_written_bytes(pool->members, m));
	}
	return sz;
}
