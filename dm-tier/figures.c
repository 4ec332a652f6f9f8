// SPDX-License-Identifier: GPL-2.0
#include "figures.h"
#include "commit.h"
#include "move.h"
#include "mover.h"
#include "ram.h"
#include "status.h"

/* Defines a figure from an expression of volume, pool and level. */
#define NUMBER(name, expression)                                        \
	static u64 name(struct tier_volume *volume, unsigned int level) \
	{                                                               \
		struct tier_pool *pool __maybe_unused = volume->pool;   \
		u64 value = (expression);                               \
                                                                        \
		return value;                                           \
	}

#define SLOTS(name, expression) NUMBER(name, tier_slots_bytes(pool, expression))

static u64 traffic(struct tier_pool *pool, unsigned int level, bool write,
		   bool bytes)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu) {
		const struct tier_traffic *t = per_cpu_ptr(pool->traffic, cpu);

		sum += bytes ? t->sectors[level][write] << SECTOR_SHIFT :
			       t->requests[level][write];
	}
	return sum;
}

static u64 memory(struct tier_pool *pool)
{
	u64 bytes = pool->store->state.slots * (BITS_PER_TYPE(mslot_t) + 1) /
		    BITS_PER_BYTE;

	spin_lock_irq(&pool->lock);
	bytes += tier_space_memory(pool->space);
	spin_unlock_irq(&pool->lock);
	return bytes;
}

static struct tier_ram_stats ram_stats(struct tier_volume *volume)
{
	struct tier_ram_stats stats;

	tier_ram_part_stats(volume->ram, &stats);
	return stats;
}

static u64 microseconds(u64 ns)
{
	return DIV_ROUND_CLOSEST_ULL(ns, NSEC_PER_USEC);
}

SLOTS(capacity_bytes, tier_capacity(pool));
SLOTS(allocated_bytes, pool->store->state.slots);
SLOTS(used_bytes, tier_status_usage(pool, level).mapped);
SLOTS(size_bytes, tier_status_usage(pool, level).slots);
SLOTS(promoted_bytes, tier_moves_totals(pool->moves).promoted);
SLOTS(demoted_bytes, tier_moves_totals(pool->moves).demoted);
SLOTS(copied_bytes, tier_moves_totals(pool->moves).copied);
SLOTS(evacuated_bytes, tier_moves_totals(pool->moves).evacuated);
NUMBER(moves_active, tier_moves_totals(pool->moves).active);
NUMBER(moves_failed, tier_moves_totals(pool->moves).failed);
NUMBER(rounds, tier_status_policy(pool).rounds);
NUMBER(overdue_rounds, tier_status_policy(pool).overdue_rounds);
NUMBER(commits, tier_commit_count(pool->committer));
NUMBER(metadata_bytes, pool->store->log.bytes_written);
NUMBER(memory_bytes, memory(pool));
NUMBER(policy_memory_bytes, tier_status_policy(pool).memory);
NUMBER(budget_spent_bytes, tier_status_policy(pool).budget_spent);
NUMBER(dropped_events, tier_mover_dropped(pool->mover));
NUMBER(reads, traffic(pool, level, false, false));
NUMBER(writes, traffic(pool, level, true, false));
NUMBER(read_bytes, traffic(pool, level, false, true));
NUMBER(written_bytes, traffic(pool, level, true, true));
NUMBER(measured_us, microseconds(tier_status_policy(pool).access_ns[level]));

NUMBER(measured_latency_us,
       microseconds(tier_status_target(volume).measured_ns));
NUMBER(predicted_latency_us,
       microseconds(tier_status_target(volume).predicted_ns));
NUMBER(quota_bytes, tier_status_target(volume).quota[level]);
SLOTS(held_bytes, READ_ONCE(volume->used[level]));
NUMBER(ram_held_bytes, ram_stats(volume).bytes);
NUMBER(ram_hits, ram_stats(volume).hits);
NUMBER(ram_misses, ram_stats(volume).misses);

static int uuid(struct tier_volume *volume, unsigned int level, char *page)
{
	return sysfs_emit(page, "%pUb\n", volume->pool->store->label.pool_uuid);
}

static int pool_name(struct tier_volume *volume, unsigned int level, char *page)
{
	return sysfs_emit(page, "%s\n", volume->pool->store->label.name);
}

static int mode(struct tier_volume *volume, unsigned int level, char *page)
{
	return sysfs_emit(page, "%s\n", tier_mode_name(volume->pool));
}

static int health(struct tier_volume *volume, unsigned int level, char *page)
{
	return sysfs_emit(page, "%s\n", tier_health_name(volume->pool));
}

static int members(struct tier_volume *volume, unsigned int level, char *page)
{
	return tier_status_members(volume->pool, page, PAGE_SIZE);
}

static int volume_name(struct tier_volume *volume, unsigned int level,
		       char *page)
{
	return sysfs_emit(page, "%s\n", volume->state->name);
}

static int target_state(struct tier_volume *volume, unsigned int level,
			char *page)
{
	return sysfs_emit(page, "%s\n",
			  tier_target_name(tier_status_target(volume).state));
}

static int shortfall_bytes(struct tier_volume *volume, unsigned int level,
			   char *page)
{
	u64 bytes = tier_status_target(volume).shortfall;

	if (bytes == TIER_AUTO)
		return sysfs_emit(page, "infinite\n");
	return sysfs_emit(page, "%llu\n", bytes);
}

static int emit_share(char *page, u64 part, u64 whole)
{
	u32 thousandths = whole ? mul_u64_u64_div_u64(part, 1000, whole) : 0;

	return sysfs_emit(page, "%u.%03u\n", thousandths / 1000,
			  thousandths % 1000);
}

static int q(struct tier_volume *volume, unsigned int level, char *page)
{
	struct tier_volume_report report = tier_status_target(volume);

	return emit_share(page, report.intervals_met, report.intervals);
}

static int ram_hit_rate(struct tier_volume *volume, unsigned int level,
			char *page)
{
	struct tier_ram_stats stats = ram_stats(volume);

	return emit_share(page, stats.hits, stats.hits + stats.misses);
}

#define POOL false
#define VOLUME true
#define NAMED(scope, file, kind, fn, level)                         \
	{                                                           \
		.attr = { .name = file, .mode = 0444 }, .kind = fn, \
		.arg = level, .per_volume = scope                   \
	}
#define FILE(scope, kind, fn) NAMED(scope, #fn, kind, fn, 0)
#define EACH_TIER(scope, suffix, fn)                          \
	NAMED(scope, "tier1_" suffix, number, fn, 1),         \
		NAMED(scope, "tier2_" suffix, number, fn, 2), \
		NAMED(scope, "tier3_" suffix, number, fn, 3)

const struct tier_file tier_figures[] = {
	FILE(POOL, text, uuid),
	FILE(POOL, text, pool_name),
	FILE(POOL, text, mode),
	FILE(POOL, text, health),
	FILE(POOL, text, members),
	FILE(POOL, number, capacity_bytes),
	FILE(POOL, number, allocated_bytes),
	FILE(POOL, number, used_bytes),
	FILE(POOL, number, promoted_bytes),
	FILE(POOL, number, demoted_bytes),
	FILE(POOL, number, copied_bytes),
	FILE(POOL, number, evacuated_bytes),
	FILE(POOL, number, moves_active),
	FILE(POOL, number, moves_failed),
	FILE(POOL, number, rounds),
	FILE(POOL, number, overdue_rounds),
	FILE(POOL, number, commits),
	FILE(POOL, number, metadata_bytes),
	FILE(POOL, number, memory_bytes),
	FILE(POOL, number, policy_memory_bytes),
	FILE(POOL, number, budget_spent_bytes),
	FILE(POOL, number, dropped_events),
	EACH_TIER(POOL, "bytes", size_bytes),
	EACH_TIER(POOL, "used_bytes", used_bytes),
	EACH_TIER(POOL, "reads", reads),
	EACH_TIER(POOL, "writes", writes),
	EACH_TIER(POOL, "read_bytes", read_bytes),
	EACH_TIER(POOL, "written_bytes", written_bytes),
	EACH_TIER(POOL, "measured_us", measured_us),

	FILE(VOLUME, text, volume_name),
	FILE(VOLUME, number, measured_latency_us),
	FILE(VOLUME, number, predicted_latency_us),
	FILE(VOLUME, text, target_state),
	FILE(VOLUME, text, shortfall_bytes),
	FILE(VOLUME, text, q),
	EACH_TIER(VOLUME, "quota_bytes", quota_bytes),
	EACH_TIER(VOLUME, "held_bytes", held_bytes),
	NAMED(VOLUME, "ram_quota_bytes", number, quota_bytes, 0),
	FILE(VOLUME, number, ram_held_bytes),
	FILE(VOLUME, number, ram_hits),
	FILE(VOLUME, number, ram_misses),
	FILE(VOLUME, text, ram_hit_rate),
	{}
};
