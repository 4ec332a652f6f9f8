/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Workloads for the policy, on the simulator's pool and mover. Any move that the
 * module would have to refuse fails the test. Requests go to the policy alone,
 * with the latencies that the test chooses, and keep no device busy.
 */
#ifndef POLICY_POOL_H
#define POLICY_POOL_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "policy/common/units.h"
#include "sim/mover.h"
#include "space/homes.h"

#define MS 1000000ULL
#define SLOT_SHIFT pool_slot_shift
#define SLOT_SECTORS (1U << (SLOT_SHIFT - TIER_SECTOR_SHIFT))
#define CHUNK_SLOTS (1U << tier_move_shift(SLOT_SHIFT))
#define SMALL_SLOT_SHIFT 16
#define MAX_SLOTS 16384
#define VOLUMES 3
#define COPY_NS (4 * MS)

struct policy_pool {
	struct sim_pool sim;
	struct sim_kind device;
	struct sim_agenda agenda;
	struct sim_item items[SIM_MOVER_ITEMS];
	struct sim_mover *mover;
	struct tier_policy *policy;
	struct tier_geometry geometry;
	struct tier_settings settings;
	struct tier_settings volume_settings[VOLUMES];
	u32 slots[VOLUMES];
	u32 latency_ns[TIER_LEVELS];
	u32 moves, promoted, demoted, copied; /* the last three in slots */
	u32 copying, most_copying; /* slots */
	u32 requests;
	u32 day_seconds; /* when the test began */
	u32 failing; /* per cent of moves */
	bool doomed[VOLUMES][MAX_SLOTS]; /* the latest move that a slot was in */
	u64 wake, ticks;
	u64 seed;
	u8 slowest;
	bool counts_early; /* a copied move, before its end is reported */
};

static struct policy_pool pool;
/* Of the next pool that is started. */
static u32 pool_slot_shift = SMALL_SLOT_SHIFT;

static inline struct tier_place place_of(u16 volume, vslot_t slot)
{
	return tier_view_locate(&pool.sim.view, volume, slot);
}

static inline struct tier_vmap *map_of(u16 volume)
{
	return tier_view_volume(&pool.sim.view, volume);
}

static inline u32 used_on(u16 volume, u8 tier)
{
	return tier_view_used(&pool.sim.view, volume, tier);
}

static inline u32 free_on(u8 tier)
{
	return tier_view_free(&pool.sim.view, tier);
}

static inline u32 pick(u32 bound)
{
	pool.seed = pool.seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (pool.seed >> 32) * bound >> 32;
}

static inline void lay(u16 volume, vslot_t slot, u32 count, u8 tier)
{
	assert_int_equal(sim_pool_place(&pool.sim, volume, slot, count, tier),
			 count);
}

static inline void count_early(const struct tier_move *move, u8 from, u8 to)
{
	if (!pool.counts_early)
		return;
	map_of(move->volume)->used[from] -= move->count;
	map_of(move->volume)->used[to] += move->count;
}

/* The policy is not told of the room that is kept for first writes. */
static inline bool room_is_for_writers(void)
{
	struct tier_usage usage = tier_pool_usage(pool.sim.view.space);

	return usage.available <= pool.sim.view.slots - usage.mapped;
}

static inline void move_copied(void *context, const struct tier_move *move,
			       enum tier_outcome outcome, u64 copy_ns)
{
	assert_true(outcome != TIER_MOVE_SKIPPED || room_is_for_writers());
	pool.copying -= move->count;
	count_early(move, move->from, move->to);
	tier_policy_move_copied(pool.policy, move, outcome, copy_ns);
}

static inline void move_ended(void *context, const struct tier_move *move,
			      enum tier_outcome outcome)
{
	if (outcome == TIER_MOVE_COPIED || outcome == TIER_MOVE_REMAPPED)
		*(move->to < move->from ? &pool.promoted :
					  &pool.demoted) += move->count;
	if (outcome == TIER_MOVE_COPIED)
		pool.copied += move->count;
	count_early(move, move->to, move->from);
	tier_policy_move_ended(pool.policy, move, outcome);
}

static inline void moves_progressed(void *context)
{
	pool.wake = 0;
}

static inline bool move_fails(void *context, const struct tier_move *move)
{
	return pool.doomed[move->volume][move->slot];
}

static inline int stop_pool(void **state)
{
	tier_policy_destroy(pool.policy);
	sim_mover_destroy(pool.mover);
	sim_pool_destroy(&pool.sim);
	memset(&pool, 0, sizeof(pool));
	return 0;
}

/* All but the policy. On its devices a copy takes COPY_NS, and never queues. */
static inline void open_pool(struct tier_geometry geometry)
{
	static const struct sim_mover_client client = {
		.copied = move_copied,
		.ended = move_ended,
		.progressed = moves_progressed,
		.fails = move_fails,
	};
	struct sim_pool_plan plan = { .slot_shift = geometry.slot_shift };
	u64 chunks = DIV_ROUND_UP(BIT_ULL(geometry.slot_shift),
				  BIT_ULL(TIER_CHUNK_SHIFT));

	stop_pool(NULL);
	pool.device = (struct sim_kind){ .read_ns = COPY_NS / chunks,
					 .parallel = TIER_MAX_MOVES,
					 .max_request = U64_MAX };
	for (u8 tier = 1; tier < TIER_LEVELS && geometry.slots[tier]; tier++)
		plan.level[tier] = (struct sim_level_plan){
			.kind = &pool.device,
			.devices = 1,
			.slots = geometry.slots[tier],
		};
	assert_int_equal(sim_pool_init(&pool.sim, &plan), 0);
	pool.agenda = (struct sim_agenda){ .items = pool.items,
					   .now = 5000 * MS };
	pool.mover = sim_mover_create(&pool.sim, &pool.agenda, &client, NULL);
	assert_non_null(pool.mover);
	pool.geometry = geometry;
	pool.slowest = pool.sim.slowest;
	pool.latency_ns[1] = 20000;
	pool.latency_ns[2] = 200000;
	pool.latency_ns[pool.slowest] = 4 * MS;
	pool.seed = 1;
	tier_settings_default(&pool.settings, BIT(geometry.slot_shift));
}

static inline void start_policy(void)
{
	pool.policy = tier_policy_create(&pool.sim.view, &pool.geometry,
					 &pool.settings);
	assert_non_null(pool.policy);
}

static inline void start_pool(u32 tier1, u32 tier2, u32 tier3)
{
	open_pool((struct tier_geometry){ SLOT_SHIFT,
					  { 0, tier1, tier2, tier3 } });
	start_policy();
}

static inline void choose(struct tier_settings *settings, const char *name,
			  const char *text)
{
	int id = tier_setting_find(name);
	u64 value;

	assert_true(id >= 0);
	assert_int_equal(tier_setting_parse(id, text, &value), 0);
	tier_settings_choose(settings, id, value);
	pool.wake = 0;
}

static inline void set(const char *name, const char *text)
{
	choose(&pool.settings, name, text);
	assert_int_equal(tier_policy_configure(pool.policy, &pool.settings), 0);
}

static inline void set_volume(u16 volume, const char *name, const char *text)
{
	choose(&pool.volume_settings[volume], name, text);
	assert_int_equal(tier_policy_set_volume(pool.policy, volume,
						pool.slots[volume],
						&pool.volume_settings[volume]),
			 0);
}

/* Its first @mapped slots are on the slowest tier. */
static inline void add_volume(u16 volume, u32 slots, u32 mapped)
{
	pool.slots[volume] = slots;
	assert_int_equal(sim_pool_add_volume(&pool.sim, volume, slots), 0);
	lay(volume, 0, mapped, pool.slowest);
	tier_settings_default(&pool.volume_settings[volume], BIT(SLOT_SHIFT));
	set_volume(volume, "placement", "auto");
}

static inline void launch(const struct tier_move *move)
{
	assert_true(sim_mover_jobs(pool.mover) < TIER_MAX_MOVES);
	assert_true(move->count && move->from != move->to);
	assert_true(move->slot % CHUNK_SLOTS + move->count <= CHUNK_SLOTS);
	assert_in_range(move->to, 1, pool.slowest);
	assert_true(move->count <= free_on(move->to));
	for (u32 i = 0; i < move->count; i++) {
		struct tier_place place = place_of(move->volume,
						   move->slot + i);

		assert_int_equal(place.tier, move->from);
		assert_false(place.flags & TIER_SLOT_BUSY);
	}
	memset(&pool.doomed[move->volume][move->slot], pick(100) < pool.failing,
	       move->count);
	pool.moves++;
	pool.copying += move->count;
	sim_mover_start(pool.mover, move);
}

/* A millisecond passes. The policy runs only if it has cause to. */
static inline void step(void)
{
	u64 now = pool.agenda.now + MS, delay;
	struct tier_move move;

	pool.most_copying = max(pool.most_copying, pool.copying);
	while (pool.agenda.count && pool.agenda.items[0].time <= now)
		sim_mover_advance(pool.mover, sim_agenda_take(&pool.agenda));
	pool.agenda.now = now;
	if (now < pool.wake)
		return;
	delay = tier_policy_tick(pool.policy, now,
				 (pool.day_seconds + now / (1000 * MS)) %
					 86400);
	pool.wake = delay == U64_MAX ? U64_MAX : now + delay;
	pool.ticks++;
	while (tier_policy_next_move(pool.policy, &move))
		launch(&move);
}

static inline void rest(u64 ms)
{
	u64 end = pool.agenda.now + ms * MS;

	while (pool.agenda.now < end) {
		if (!pool.agenda.count && pool.wake > pool.agenda.now + MS)
			pool.agenda.now = min(pool.wake, end) - MS;
		step();
	}
}

static inline void request(u16 volume, u64 sector, u32 sectors, u8 flags)
{
	vslot_t slot = sector / SLOT_SECTORS;
	u8 tier = place_of(volume, slot).tier;
	struct tier_event event = { sector, sectors, 0, volume, tier, flags };

	if (tier && flags & TIER_EVENT_WRITE)
		tier_homes_soil(pool.sim.view.space,
				tier_slot_place(map_of(volume), slot), 1);
	if (!tier)
		event.flags |= TIER_EVENT_UNMAPPED;
	tier_policy_record(pool.policy, &event, 1);
	pool.wake = 0;
	if (++pool.requests % TIER_TIMING_SHARE &&
	    !pool.volume_settings[volume].value[TIER_SET_LATENCY_TARGET_US])
		return;
	event.flags |= TIER_EVENT_DONE;
	event.latency_ns = pool.latency_ns[tier];
	tier_policy_record(pool.policy, &event, 1);
}

static inline void read_within(u16 volume, vslot_t first, u32 count)
{
	request(volume,
		first * SLOT_SECTORS + pick(count * SLOT_SECTORS / 8) * 8, 8,
		0);
}

/* Random 4 KiB reads, ten in a millisecond. */
static inline void hammer(u16 volume, vslot_t first, u32 count, u32 ms)
{
	while (ms--) {
		for (int i = 0; i < 10; i++)
			read_within(volume, first, count);
		step();
	}
}

static inline void scan(u16 volume, vslot_t first, u32 count, u8 flags)
{
	for (; count--; first++) {
		request(volume, (u64)first * SLOT_SECTORS, SLOT_SECTORS, flags);
		if (!(first % 4))
			step();
	}
}

static inline void ask_for_round(void)
{
	tier_policy_request_round(pool.policy);
	pool.wake = 0;
	for (int ms = 0; tier_policy_round_active(pool.policy); ms++) {
		assert_true(ms < 60000);
		step();
	}
	rest(100);
}

static inline u32 on_tier(u16 volume, vslot_t first, u32 count, u8 tier)
{
	u32 found = 0;

	while (count--)
		found += place_of(volume, first++).tier == tier;
	return found;
}

static inline struct tier_policy_report report(void)
{
	struct tier_policy_report r;

	tier_policy_report(pool.policy, &r);
	return r;
}

#define POOL_TEST(name) cmocka_unit_test_teardown(name, stop_pool)

#endif
