// SPDX-License-Identifier: GPL-2.0
/*
 * Every version opens a pool that format 1 wrote. The image is never remade: a
 * later format adds its own, written by running this with GOLDEN_OUTPUT=FILE.
 */
#include <zlib.h>

#include "support/unit/store-assert.h"

#define IMAGE "tests/unit/format/store-golden-1.gz"
#define MEMBERS 3
#define IMAGE_BLOCKS (TIER_MARGIN_BLOCKS + TIER_MIN_RING_BLOCKS)
#define SLOTS 200
#define DB 7
#define DB_SECTORS 1000

static struct rig *empty_disks(void)
{
	struct rig *rig = rig_create();
	unsigned int m;

	for (m = 0; m < MEMBERS; m++)
		rig_add_disk(rig, m + 1, (m + 2) * 8 * RIG_MIB);
	return rig;
}

/* A run, a gap, and scattered slots. */
static mslot_t golden_map(vslot_t slot)
{
	if (slot < 64)
		return tier_mslot(2, 16 + slot);
	if (slot < 100)
		return TIER_UNMAPPED;
	return tier_mslot(slot % 2, 300 - slot);
}

static void put_everything(struct tier_store *store)
{
	static const struct tier_pin pin = { 3, 2, DB, 1 };
	struct tier_state *state = &store->state;
	struct tier_settings *own;
	vslot_t slot;

	for (slot = 0; slot < SLOTS; slot++) {
		state->volume[0]->map[slot] = golden_map(slot);
		tier_put_run(&store->log, 0, slot, 1, golden_map(slot));
	}
	assert_ok(tier_state_set_volume(state, &store->label, DB, "db",
					DB_SECTORS));
	own = &state->volume[DB]->settings;
	tier_settings_choose(own, TIER_SET_LATENCY_TARGET_US, 500);
	tier_settings_choose(own, TIER_SET_PLACEMENT, TIER_PLACE_HIGHEST);
	tier_settings_choose(&state->settings, TIER_SET_HASH_COUNT, 3);
	tier_settings_choose(&state->settings, TIER_SET_RAM_SIZE, 64 * RIG_MIB);
	assert_ok(tier_state_pin(state, &pin));
	tier_put_config(&store->log, state);
}

/* The live part of the log wraps, and has each type of record. */
static void write_history(struct rig *rig)
{
	static const struct tier_heat_run heat = { 10, 77, 4, 0 };
	struct tier_store *store = rig->store;

	assert_ok(tier_store_begin(store));
	put_everything(store);
	assert_ok(tier_store_commit(store));
	while (store->log.head < TIER_MIN_RING_BLOCKS - 2) {
		assert_ok(tier_store_sweep_step(store));
		assert_ok(tier_store_finish_sweep(store));
	}
	assert_ok(tier_store_save_heat(store, &heat, 1));
	assert_ok(tier_store_begin(store));
	tier_put_volume(&store->log, 2, "gone", 1);
	tier_put_run(&store->log, 2, 0, 1, tier_mslot(2, 300));
	assert_ok(tier_store_commit(store));
	assert_ok(tier_store_begin(store));
	tier_put_delete(&store->log, 2);
	tier_put_run(&store->log, DB, 7, 1, tier_mslot(2, 300));
	assert_ok(tier_store_commit(store));
}

static void transfer_image(struct rig *rig, const char *path, bool write)
{
	gzFile file = gzopen(path, write ? "wb9" : "rb");
	unsigned int i;

	assert_non_null(file);
	for (i = 0; i < MEMBERS * IMAGE_BLOCKS; i++) {
		u8 *block = rig_block(&rig->disk[i / IMAGE_BLOCKS],
				      i % IMAGE_BLOCKS);

		assert_int_equal(write ? gzwrite(file, block, TIER_BLOCK_SIZE) :
					 gzread(file, block, TIER_BLOCK_SIZE),
				 TIER_BLOCK_SIZE);
	}
	assert_int_equal(gzclose(file), Z_OK);
}

static void assert_golden(const struct tier_store *store)
{
	const struct tier_state *state = &store->state;
	const struct tier_volume_state *db = state->volume[DB];
	const u64 *pool = state->settings.value;
	vslot_t slot;

	assert_string_equal(store->label.name, "rig");
	assert_int_equal(store->label.slot_shift, 16);
	assert_int_equal(store->label.block_shift, 9);
	assert_int_equal(tier_pool_capacity(&store->label), 988);
	assert_int_equal(state->slots, SLOTS + 8);
	for (slot = 0; slot < SLOTS; slot++)
		assert_int_equal(state->volume[0]->map[slot], golden_map(slot));

	assert_int_equal(tier_state_find(state, "db"), DB);
	assert_int_equal(db->sectors, DB_SECTORS);
	assert_int_equal(db->map[7], tier_mslot(2, 300));
	assert_int_equal(db->settings.value[TIER_SET_LATENCY_TARGET_US], 500);
	assert_int_equal(db->settings.value[TIER_SET_PLACEMENT],
			 TIER_PLACE_HIGHEST);
	assert_int_equal(pool[TIER_SET_HASH_COUNT], 3);
	assert_int_equal(pool[TIER_SET_RAM_SIZE], 64 * RIG_MIB);

	assert_int_equal(state->nr_pins, 1);
	assert_true(state->pin[0].slot == 3 && state->pin[0].count == 2 &&
		    state->pin[0].volume == DB && state->pin[0].tier == 1);
	assert_int_equal(state->nr_heat, 1);
	assert_true(state->heat[0].slot == 10 && state->heat[0].heat == 77 &&
		    state->heat[0].count == 4);
}

static void a_pool_of_format_1_opens_whole_and_takes_changes(void **unused)
{
	struct rig *rig = empty_disks();

	transfer_image(rig, IMAGE, false);
	assert_loads(rig, 0);
	assert_golden(rig->store);
	assert_int_equal(rig->store->log.flawed, 0);

	assert_ok(tier_store_activate(rig->store));
	assert_ok(churn_remap(rig, 50));
	assert_each_copy_suffices(rig);
	rig_destroy(rig);
}

static void the_same_history_written_today_reads_the_same(void **unused)
{
	const char *output = getenv("GOLDEN_OUTPUT");
	struct rig *rig = empty_disks();

	rig_seed(1);
	assert_ok(rig_plan(rig));
	assert_ok(rig_format(rig, SLOTS));
	write_history(rig);
	assert_loads(rig, 0);
	assert_golden(rig->store);
	if (output)
		transfer_image(rig, output, true);
	rig_destroy(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_same_history_written_today_reads_the_same),
		cmocka_unit_test(
			a_pool_of_format_1_opens_whole_and_takes_changes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
