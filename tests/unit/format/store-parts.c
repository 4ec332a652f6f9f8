// SPDX-License-Identifier: GPL-2.0
/* Partial slots through commits and sweeps; and sweeps of a map that is ahead of the log. */
#include "support/unit/store-assert.h"

#define SLOTS 100
#define GRAINS 16
#define GRAIN_SECTORS 8

/* A bit for each grain that is written; 0 for a slot that is not mapped. */
static u16 model[SLOTS];

static mslot_t place_for(vslot_t slot)
{
	return tier_mslot(2, 200 + slot);
}

static void log_a_change(struct tier_store *store)
{
	vslot_t slot = rig_random(SLOTS);
	u32 grain = rig_random(GRAINS),
	    grains = 1 + rig_random(min(GRAINS - grain, 5U));

	if (!rig_random(30)) {
		tier_put_run(&store->log, 0, slot, 1, TIER_UNMAPPED);
		model[slot] = 0;
		return;
	}
	if (model[slot])
		tier_put_fill(&store->log, 0, slot, place_for(slot), grain,
			      grains);
	else
		tier_put_first_fill(&store->log, 0, slot, place_for(slot),
				    TIER_UNMAPPED, grain, grains);
	model[slot] |= (BIT(grains) - 1) << grain;
}

static void assert_loads_as_model(struct rig *rig)
{
	const struct tier_state *state;

	assert_loads(rig, 0);
	state = &rig->store->state;
	for (vslot_t slot = 0; slot < SLOTS; slot++) {
		const struct tier_part *part = tier_part_find(&state->parts, 0,
							      slot);
		bool written;

		assert_int_equal(state->volume[0]->map[slot],
				 model[slot] ? place_for(slot) : TIER_UNMAPPED);
		assert_int_equal(!!part, model[slot] && model[slot] != U16_MAX);
		for (u32 g = 0; part && g < GRAINS; g++) {
			tier_part_run(&state->parts, part, g * GRAIN_SECTORS, 1,
				      &written);
			assert_int_equal(written, model[slot] >> g & 1);
		}
	}
	assert_ok(tier_store_activate(rig->store));
}

static void what_is_written_of_a_slot_outlasts_loads_and_sweeps(void **state)
{
	struct rig *rig = churn_pool(1);

	for (u32 round = 0; round < rig_trials(20); round++) {
		assert_ok(tier_store_begin(rig->store));
		for (u32 i = 0; i < 80; i++)
			log_a_change(rig->store);
		assert_ok(tier_store_commit(rig->store));
		assert_loads_as_model(rig);
		if (rig_random(2))
			continue;
		assert_ok(tier_store_sweep(rig->store));
		assert_loads_as_model(rig);
	}
	rig_destroy(rig);
}

/* Or the slot would come back mapped, take new data, and then vanish with the old log. */
static void
a_cut_sweep_does_not_leave_a_discard_to_take_effect_later(void **state)
{
	bool cut = true;

	for (u32 fuse = 1; cut; fuse++) {
		struct rig *rig = churn_pool(fuse);
		u64 found;

		/* Only the log has them mapped, as after a discard that is not committed. */
		assert_ok(tier_store_begin(rig->store));
		tier_put_run(&rig->store->log, 0, 0, SLOTS, place_for(0));
		assert_ok(tier_store_commit(rig->store));
		rig->fuse = fuse;
		tier_store_sweep(rig->store);
		cut = rig->dark;
		rig->fuse = 0;

		assert_loads(rig, 0);
		found = digest(rig);
		assert_ok(tier_store_activate(rig->store));
		assert_ok(tier_store_finish_sweep(rig->store));
		assert_loads_as(rig, 0, found);
		rig_destroy(rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			what_is_written_of_a_slot_outlasts_loads_and_sweeps),
		cmocka_unit_test(
			a_cut_sweep_does_not_leave_a_discard_to_take_effect_later),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
