// SPDX-License-Identifier: GPL-2.0
/* The ring never fills, with the most slots and volumes that it may describe. */
#include "support/unit/store-assert.h"

#define BIG_MEMBER 2
#define FIRST_DATA_SLOT 1024

/* How a map is laid out: runs of so many slots, then as many lone ones. */
struct texture {
	u32 run;
	u32 lone;
};

static const struct texture textures[] = {
	{ 0, 1 }, { 16, 1 }, { 15, 1 }, { 16, 990 }, { 16, 17 },
};

static struct rig *pool_with_ring(u64 seed, u32 blocks)
{
	struct rig *rig = rig_create();
	unsigned int c;

	rig_seed(seed);
	rig_add_disk(rig, 1, 4096 * RIG_MIB);
	rig_add_disk(rig, 2, 1024 * RIG_MIB);
	rig_add_disk(rig, 3, 64 * 1024 * RIG_MIB);
	assert_ok(rig_plan(rig));
	tier_for_each_copy(&rig->store->label, c)
		rig->store->label.copy[c].blocks = blocks;
	assert_ok(rig_format(rig, 1));
	return rig;
}

static void create_volume(struct tier_store *store, u16 id, u32 slots)
{
	char name[TIER_VOLUME_NAME_SIZE] = TIER_DEFAULT_NAME;
	struct tier_settings *settings;

	if (id != TIER_DEFAULT_VOLUME)
		snprintf(name, sizeof(name), "%063u", id);
	assert_ok(tier_store_finish_sweep(store));
	assert_ok(tier_store_begin(store));
	assert_ok(tier_state_set_volume(&store->state, &store->label, id, name,
					rig_sectors(slots)));
	settings = &store->state.volume[id]->settings;
	tier_settings_choose(settings, TIER_SET_LATENCY_TARGET_US, 100);
	tier_settings_choose(settings, TIER_SET_PLACEMENT, TIER_PLACE_AUTO);
	tier_settings_choose(settings, TIER_SET_PROTECT, 0);
	tier_put_volume(&store->log, id, name, rig_sectors(slots));
	tier_put_settings(&store->log, id, settings);
	assert_ok(tier_store_commit(store));
}

static void fill_volume(struct tier_store *store, u16 id,
			struct texture texture, mslot_t *next)
{
	struct tier_volume_state *volume = store->state.volume[id];
	vslot_t slot = 0;

	while (slot < volume->slots) {
		vslot_t end = min(volume->slots, slot + TIER_TXN_RUNS);

		assert_ok(tier_store_begin(store));
		for (; slot < end; slot++) {
			u32 at = slot % (texture.run + texture.lone);

			*next += at && at < texture.run ? 1 : 2;
			volume->map[slot] = *next;
			tier_put_run(&store->log, id, slot, 1, *next);
		}
		assert_ok(tier_store_commit(store));
	}
}

static void pin_all_over(struct tier_store *store, u32 volumes)
{
	u32 i;

	assert_ok(tier_store_begin(store));
	for (i = 0; i < TIER_MAX_PINS; i++) {
		struct tier_pin pin = { 2 * (i / volumes), 1, i % volumes, 1 };

		assert_ok(tier_state_pin(&store->state, &pin));
	}
	tier_put_pins(&store->log, &store->state);
	assert_ok(tier_store_commit(store));
}

static void fill_pool(struct rig *rig, u32 volumes, struct texture texture)
{
	struct tier_store *store = rig->store;
	u32 slots = tier_ring_slots(tier_ring_blocks(&store->label));
	mslot_t next = tier_mslot(BIG_MEMBER, FIRST_DATA_SLOT);
	u32 i;

	assert_ok(tier_store_check_room(&store->label, slots, &rig->error));
	assert_int_equal(tier_store_check_room(&store->label, slots + 1,
					       &rig->error),
			 -EAGAIN);
	for (i = 0; i < volumes; i++) {
		create_volume(store, i, slots / volumes);
		fill_volume(store, i, texture, &next);
	}
	pin_all_over(store, volumes);
}

/* No two places, and no two second places, are in a row. Every other slot is lost. */
static void pair_volume(struct tier_store *store, u16 id, u32 *left)
{
	struct tier_volume_state *volume = store->state.volume[id];
	vslot_t slot = 0;

	while (slot < volume->slots) {
		vslot_t end = min(volume->slots, slot + TIER_TXN_PAIRED_RUNS);

		assert_ok(tier_store_begin(store));
		for (; slot < end; slot++) {
			u32 number = FIRST_DATA_SLOT + --*left;
			mslot_t second = tier_mslot(BIG_MEMBER, number);

			volume->map[slot] = tier_mslot(0, number);
			__assign_bit(slot, volume->lost, slot % 2);
			assert_ok(tier_state_set_second(&store->state,
							&store->label,
							volume->map[slot],
							second));
			tier_put_paired_run(&store->log, id, slot, 1,
					    volume->map[slot], second,
					    slot % 2 ? TIER_RUN_LOST : 0);
		}
		assert_ok(tier_store_commit(store));
	}
}

/* Returns the weight of it all, which is about the most that the ring allows. */
static u64 fill_pool_with_pairs(struct rig *rig, u32 volumes)
{
	struct tier_store *store = rig->store;
	u32 left = tier_ring_slots(tier_ring_blocks(&store->label)) /
		   (1 + TIER_SECOND_WEIGHT);
	u32 i, slots = left / volumes;

	assert_ok(tier_store_require(store, TIER_INCOMPAT_PROTECT));
	for (i = 0; i < volumes; i++) {
		create_volume(store, i, slots);
		pair_volume(store, i, &left);
	}
	pin_all_over(store, volumes);
	return store->state.slots * (1 + TIER_SECOND_WEIGHT);
}

/* A transaction of any size that leaves the state as it is. */
static int restate(struct tier_store *store)
{
	u32 runs = rig_random(2) ? TIER_TXN_RUNS : rig_random(TIER_TXN_RUNS);
	int r = tier_store_begin(store);

	if (r)
		return r;
	while (runs--)
		tier_put_run(&store->log, 0, 0, 1,
			     store->state.volume[0]->map[0]);
	return tier_store_commit(store);
}

static void assert_sweep_fits(struct rig *rig, u64 weight)
{
	struct tier_store *store = rig->store;

	assert_ok(tier_store_sweep(store));
	assert_in_range(store->log.head - store->label.tail, 1,
			tier_sweep_blocks(weight));
	assert_loads_as(rig, 0, digest(rig));
}

static void a_sweep_takes_no_more_than_is_kept_for_it(void **unused)
{
	static const u32 volumes[] = { 1, TIER_MAX_VOLUMES };
	struct rig *rig;
	u32 t, v;

	for (v = 0; v < ARRAY_SIZE(volumes); v++) {
		for (t = 0; t < ARRAY_SIZE(textures); t++) {
			rig = pool_with_ring(t, 768);
			fill_pool(rig, volumes[v], textures[t]);
			assert_sweep_fits(rig, rig->store->state.slots);
			rig_destroy(rig);
		}
		rig = pool_with_ring(v, 768);
		assert_sweep_fits(rig, fill_pool_with_pairs(rig, volumes[v]));
		rig_destroy(rig);
	}
}

static void go_round_through_cuts(struct rig *rig, u32 ring)
{
	u64 state = digest(rig), start = rig->store->log.head;
	u32 cut;

	for (cut = 0; cut < 50; cut++) {
		rig->fuse = 1 + rig_random(3);
		while (!rig->dark) {
			int r = restate(rig->store);

			assert_true(!r || rig->dark);
		}
		assert_loads_as(rig, 0, state);
		assert_ok(tier_store_activate(rig->store));
	}
	assert_true(rig->store->label.tail > start + 2ULL * ring);
}

static void the_ring_never_fills_though_every_sweep_is_cut(void **unused)
{
	u32 seed;

	for (seed = 0; seed < rig_trials(2); seed++) {
		u32 ring = TIER_MIN_RING_BLOCKS + 256 * (seed % 3);
		struct rig *rig = pool_with_ring(seed, ring);

		fill_pool(rig, seed % 4 == 1 ? 1 : TIER_MAX_VOLUMES,
			  textures[seed / 2 % ARRAY_SIZE(textures)]);
		go_round_through_cuts(rig, ring);
		rig_destroy(rig);
	}
}

static void nor_does_it_with_the_most_second_places(void **unused)
{
	u32 seed;

	for (seed = 0; seed < rig_trials(2); seed++) {
		u32 ring = TIER_MIN_RING_BLOCKS + 256 * (seed % 3);
		struct rig *rig = pool_with_ring(seed, ring);

		fill_pool_with_pairs(rig, seed % 2 ? 1 : TIER_MAX_VOLUMES);
		go_round_through_cuts(rig, ring);
		rig_destroy(rig);
	}
}

static void the_limit_on_second_places_is_what_the_ring_has_left(void **unused)
{
	struct rig *rig = churn_pool(1);
	const struct tier_label *label = &rig->store->label;
	u64 weight = tier_pool_capacity(label) + tier_sparse_weight(label) +
		     (u64)TIER_SECOND_WEIGHT * tier_seconds_limit(label);

	assert_true(tier_seconds_limit(label) >= tier_seconds_wanted(label));
	assert_ok(tier_store_check_ring(label, weight, &rig->error));
	assert_int_equal(tier_store_check_ring(label,
					       weight + TIER_SECOND_WEIGHT,
					       &rig->error),
			 -EAGAIN);
	rig_destroy(rig);
}

static void changes_in_mid_sweep_are_kept(void **unused)
{
	struct rig *rig = pool_with_ring(1, 1024);
	struct tier_store *store = rig->store;
	u32 i, steps = 0;

	fill_pool(rig, 8, textures[0]);
	assert_ok(tier_store_finish_sweep(store));
	do {
		u16 id = 7 - steps++;
		mslot_t *map = store->state.volume[0]->map;

		assert_ok(tier_store_sweep_step(store));
		assert_ok(tier_store_begin(store));
		for (i = steps; i < store->state.volume[0]->slots; i += 100) {
			map[i] = i % 200 < 100 ? TIER_UNMAPPED : map[i] + 1;
			tier_put_run(&store->log, 0, i, 1, map[i]);
		}
		tier_state_delete_volume(&store->state, id);
		tier_put_delete(&store->log, id);
		assert_ok(tier_store_commit(store));

		assert_loads_as(rig, 0, digest(rig));
		store = rig->store;
		assert_ok(tier_store_activate(store));
	} while (store->label.tail != store->state.sweep.start);
	assert_true(steps > 2);
	rig_destroy(rig);
}

static int fail_to_settle(struct tier_host *host)
{
	return -EIO;
}

static void a_sweep_logs_nothing_before_the_data_is_durable(void **unused)
{
	struct rig *rig = churn_pool(1);
	u64 written = rig->blocks_written;

	rig->host.settle = fail_to_settle;
	assert_int_equal(tier_store_sweep_step(rig->store), -EIO);
	assert_int_equal(rig->blocks_written, written);
	rig_destroy(rig);
}

static void a_commit_costs_what_changed(void **unused)
{
	struct rig *rig = pool_with_ring(1, 1024);
	struct tier_store *store = rig->store;
	u64 written;

	fill_pool(rig, 1, textures[0]);
	assert_ok(tier_store_begin(store));
	written = rig->blocks_written;
	tier_put_run(&store->log, 0, 5, 1, TIER_UNMAPPED);
	assert_ok(tier_store_commit(store));
	assert_int_equal(rig->blocks_written - written, 2);
	rig_destroy(rig);
}

static void an_oversized_transaction_is_refused_whole(void **unused)
{
	struct rig *rig = churn_pool(1);
	u64 written = rig->blocks_written;
	u32 i;

	assert_ok(tier_store_begin(rig->store));
	for (i = 0; i < 2 * TIER_TXN_RUNS; i++)
		tier_put_run(&rig->store->log, 0, 0, 1, TIER_UNMAPPED);
	assert_int_equal(tier_store_commit(rig->store), -ENOSPC);
	assert_int_equal(rig->blocks_written, written);
	rig_destroy(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_sweep_takes_no_more_than_is_kept_for_it),
		cmocka_unit_test(
			the_ring_never_fills_though_every_sweep_is_cut),
		cmocka_unit_test(nor_does_it_with_the_most_second_places),
		cmocka_unit_test(
			the_limit_on_second_places_is_what_the_ring_has_left),
		cmocka_unit_test(changes_in_mid_sweep_are_kept),
		cmocka_unit_test(
			a_sweep_logs_nothing_before_the_data_is_durable),
		cmocka_unit_test(a_commit_costs_what_changed),
		cmocka_unit_test(an_oversized_transaction_is_refused_whole),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
