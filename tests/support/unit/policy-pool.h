/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool for the policy to manage, which fails the test on any move that the
 * module would have to refuse. It defines tier_view_*(), as the simulator does
 * too, so it is included and not linked.
 */
#ifndef POLICY_POOL_H
#define POLICY_POOL_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "policy/common/units.h"
#include "policy/policy.h"

#define MS 1000000ULL
#define SLOT_SHIFT pool_slot_shift
#define SLOT_SECTORS (1U << (SLOT_SHIFT - TIER_SECTOR_SHIFT))
#define CHUNK_SLOTS (1U << tier_move_shift(SLOT_SHIFT))
#define SMALL_SLOT_SHIFT 16
#define MAX_SLOTS 16384
#define VOLUMES 3
#define COPY_NS (4 * MS)
#define COMMIT_NS (12 * MS)

struct owner {
	vslot_t slot;
	u16 volume;
	bool taken;
	bool resident;
};

struct flight {
	struct tier_move move;
	u32 index[1 << (TIER_CHUNK_SHIFT - SMALL_SLOT_SHIFT)];
	u64 started;
	enum tier_outcome outcome;
	bool copied;
};

struct tier_view {
	struct tier_policy *policy;
	struct tier_geometry geometry;
	struct tier_settings settings;
	struct tier_settings volume_settings[VOLUMES];
	struct tier_place map[VOLUMES][MAX_SLOTS];
	struct owner owner[TIER_LEVELS][MAX_SLOTS];
	struct flight flight[TIER_MAX_MOVES];
	u32 slots[VOLUMES];
	u32 used[VOLUMES][TIER_LEVELS];
	u32 taken[TIER_LEVELS];
	u32 hand[TIER_LEVELS];
	u32 latency_ns[TIER_LEVELS];
	u32 flights;
	u32 moves, promoted, demoted, copied; /* the last three in slots */
	u32 most_copying;
	u32 requests;
	u32 day_seconds; /* when the test began */
	u32 failing; /* per cent of moves */
	u64 now, wake, ticks;
	u64 seed;
	u8 slowest;
	bool counts_early; /* a copied move, before its end is reported */
};

static struct tier_view pool;
/* Of the next pool that is started. */
static u32 pool_slot_shift = SMALL_SLOT_SHIFT;

struct tier_place tier_view_locate(struct tier_view *view, u16 volume,
				   vslot_t slot)
{
	if (volume >= VOLUMES || slot >= view->slots[volume])
		return (struct tier_place){};
	return view->map[volume][slot];
}

bool tier_view_resident(struct tier_view *view, u8 tier, u32 index, u16 *volume,
			vslot_t *slot)
{
	assert_true(tier < view->slowest && index < view->geometry.slots[tier]);
	*volume = view->owner[tier][index].volume;
	*slot = view->owner[tier][index].slot;
	return view->owner[tier][index].resident;
}

u32 tier_view_free(struct tier_view *view, u8 tier)
{
	return view->geometry.slots[tier] - view->taken[tier];
}

u32 tier_view_capacity(struct tier_view *view, u8 tier)
{
	return view->geometry.slots[tier];
}

u32 tier_view_used(struct tier_view *view, u16 volume, u8 tier)
{
	u32 used = volume < VOLUMES ? view->used[volume][tier] : 0;

	for (u32 i = 0; view->counts_early && i < view->flights; i++) {
		const struct flight *f = &view->flight[i];

		if (!f->copied || f->move.volume != volume)
			continue;
		used += f->move.to == tier ? f->move.count : 0;
		used -= f->move.from == tier ? f->move.count : 0;
	}
	return used;
}

static inline u32 pick(u32 bound)
{
	pool.seed = pool.seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (pool.seed >> 32) * bound >> 32;
}

static inline u32 take_slot(u8 tier)
{
	u32 *hand = &pool.hand[tier];

	assert_true(tier_view_free(&pool, tier) > 0);
	while (pool.owner[tier][*hand].taken)
		*hand = (*hand + 1) % pool.geometry.slots[tier];
	pool.owner[tier][*hand].taken = true;
	pool.taken[tier]++;
	return *hand;
}

static inline void free_slot(u8 tier, u32 index)
{
	pool.owner[tier][index] = (struct owner){};
	pool.taken[tier]--;
}

static inline void unmap(u16 volume, vslot_t slot)
{
	struct tier_place *place = &pool.map[volume][slot];

	if (place->tier) {
		free_slot(place->tier, place->index);
		pool.used[volume][place->tier]--;
	}
	*place = (struct tier_place){};
}

static inline void map(u16 volume, vslot_t slot, u8 tier, u32 index)
{
	unmap(volume, slot);
	pool.map[volume][slot] = (struct tier_place){ index, tier, 0 };
	pool.owner[tier][index] = (struct owner){ slot, volume, true, true };
	pool.used[volume][tier]++;
}

static inline void lay(u16 volume, vslot_t slot, u32 count, u8 tier)
{
	for (; count--; slot++)
		map(volume, slot, tier, take_slot(tier));
}

static inline int stop_pool(void **state)
{
	tier_policy_destroy(pool.policy);
	pool.policy = NULL;
	return 0;
}

static inline void start_pool(u32 tier1, u32 tier2, u32 tier3)
{
	stop_pool(NULL);
	memset(&pool, 0, sizeof(pool));
	pool.geometry = (struct tier_geometry){ SLOT_SHIFT,
						{ 0, tier1, tier2, tier3 } };
	pool.slowest = tier3 ? 3 : 2;
	pool.latency_ns[1] = 20000;
	pool.latency_ns[2] = 200000;
	pool.latency_ns[pool.slowest] = 4 * MS;
	pool.seed = 1;
	pool.now = 5000 * MS;
	tier_settings_default(&pool.settings, BIT(SLOT_SHIFT));
	pool.policy = tier_policy_create(&pool, &pool.geometry, &pool.settings);
	assert_non_null(pool.policy);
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
	lay(volume, 0, mapped, pool.slowest);
	tier_settings_default(&pool.volume_settings[volume], BIT(SLOT_SHIFT));
	set_volume(volume, "placement", "auto");
}

static inline void launch(const struct tier_move *move)
{
	struct flight *f = &pool.flight[pool.flights];
	bool clean = move->to == pool.slowest;

	assert_true(pool.flights++ < TIER_MAX_MOVES);
	assert_true(move->count && move->from != move->to);
	assert_true(move->slot % CHUNK_SLOTS + move->count <= CHUNK_SLOTS);
	assert_in_range(move->to, 1, pool.slowest);
	*f = (struct flight){ .move = *move, .started = pool.now };
	for (u32 i = 0; i < move->count; i++) {
		struct tier_place *place =
			&pool.map[move->volume][move->slot + i];

		assert_int_equal(place->tier, move->from);
		assert_false(place->flags & TIER_SLOT_BUSY);
		clean = clean && place->flags & TIER_SLOT_CLEAN;
		place->flags |= TIER_SLOT_BUSY;
		f->index[i] = take_slot(move->to);
	}
	f->outcome = clean ? TIER_MOVE_REMAPPED : TIER_MOVE_COPIED;
	if (pick(100) < pool.failing)
		f->outcome = TIER_MOVE_FAILED;
	pool.moves++;
}

static inline void land(const struct flight *f)
{
	const struct tier_move *move = &f->move;

	for (u32 i = 0; i < move->count; i++) {
		struct tier_place *place =
			&pool.map[move->volume][move->slot + i];

		if (f->outcome == TIER_MOVE_FAILED) {
			place->flags &= ~TIER_SLOT_BUSY;
			free_slot(move->to, f->index[i]);
			continue;
		}
		map(move->volume, move->slot + i, move->to, f->index[i]);
		if (move->from == pool.slowest)
			place->flags = TIER_SLOT_CLEAN;
		pool.promoted += move->to < move->from;
		pool.demoted += move->to > move->from;
		pool.copied += f->outcome == TIER_MOVE_COPIED;
	}
	tier_policy_move_ended(pool.policy, move, f->outcome);
}

static inline void advance_moves(void)
{
	u32 copying = 0;

	for (u32 i = 0; i < pool.flights;) {
		struct flight *f = &pool.flight[i];

		if (!f->copied)
			copying += f->move.count;
		if (!f->copied && pool.now >= f->started + COPY_NS) {
			f->copied = true;
			tier_policy_move_copied(pool.policy, &f->move,
						f->outcome, COPY_NS);
			pool.wake = 0;
		}
		if (pool.now < f->started + COPY_NS + COMMIT_NS) {
			i++;
			continue;
		}
		f->copied = false;
		land(f);
		*f = pool.flight[--pool.flights];
		pool.wake = 0;
	}
	pool.most_copying = max(pool.most_copying, copying);
}

/* A millisecond passes. The policy runs only if it has cause to. */
static inline void step(void)
{
	struct tier_move move;
	u64 delay;

	pool.now += MS;
	advance_moves();
	if (pool.now < pool.wake)
		return;
	delay = tier_policy_tick(pool.policy, pool.now,
				 (pool.day_seconds + pool.now / (1000 * MS)) %
					 86400);
	pool.wake = delay == U64_MAX ? U64_MAX : pool.now + delay;
	pool.ticks++;
	while (tier_policy_next_move(pool.policy, &move))
		launch(&move);
}

static inline void rest(u64 ms)
{
	u64 end = pool.now + ms * MS;

	while (pool.now < end) {
		if (!pool.flights && pool.wake > pool.now + MS)
			pool.now = min(pool.wake, end) - MS;
		step();
	}
}

static inline void request(u16 volume, u64 sector, u32 sectors, u8 flags)
{
	struct tier_place *place = &pool.map[volume][sector / SLOT_SECTORS];
	struct tier_event event = { sector, sectors,	 0,
				    volume, place->tier, flags };

	if (flags & TIER_EVENT_WRITE)
		place->flags &= ~TIER_SLOT_CLEAN;
	if (!place->tier)
		event.flags |= TIER_EVENT_UNMAPPED;
	tier_policy_record(pool.policy, &event, 1);
	pool.wake = 0;
	if (++pool.requests % TIER_TIMING_SHARE &&
	    !pool.volume_settings[volume].value[TIER_SET_LATENCY_TARGET_US])
		return;
	event.flags |= TIER_EVENT_DONE;
	event.latency_ns = pool.latency_ns[place->tier];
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
		found += pool.map[volume][first++].tier == tier;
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
