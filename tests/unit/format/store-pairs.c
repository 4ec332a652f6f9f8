// SPDX-License-Identifier: GPL-2.0
/* When second places are believed, and what is left of a pool without a member. */
#include "format/remains.h"
#include "support/unit/store-assert.h"

/* The members of a churn pool. */
enum {
	FAST,
	MIDDLE,
	SLOW
};

#define PLACE(member) tier_mslot(member, 200)

static u32 count_pairs(const struct rig *rig)
{
	const struct tier_state *state = &rig->store->state;
	u32 v, slot, pairs = 0;

	tier_for_each_volume(state, v) {
		for (slot = 0; slot < state->volume[v]->slots; slot++)
			pairs +=
				!!tier_seconds_get(&state->seconds,
						   state->volume[v]->map[slot]);
	}
	return pairs;
}

static void restart(struct rig *rig, unsigned int flags)
{
	assert_loads(rig, flags);
	assert_ok(tier_store_activate(rig->store));
}

/* Its first slot has these places. It is yet to be loaded. */
static struct rig *pool_of_one(mslot_t place, mslot_t second)
{
	struct rig *rig = churn_paired_pool(1);

	assert_ok(tier_store_begin(rig->store));
	tier_put_paired_run(&rig->store->log, 0, 0, 1, place, second, 0);
	assert_ok(tier_store_commit(rig->store));
	return rig;
}

static void leave_behind(struct rig *rig, unsigned int member)
{
	tier_store_leave_behind(rig->store, BIT(member));
	assert_ok(tier_store_stamp_witnessed(rig->store));
}

static void pairs_and_lost_slots_outlast_the_log_before_a_sweep(void **unused)
{
	for (u32 seed = 0; seed < rig_trials(4); seed++) {
		struct rig *rig = churn_paired_pool(seed);
		const struct tier_volume_state *volume;
		u64 head;

		assert_ok(churn_steps(rig, 20));
		assert_ok(churn_pair(rig, 300));
		head = rig->store->log.head;
		assert_ok(tier_store_sweep(rig->store));
		assert_loads_as(rig, 0, digest(rig));

		volume = rig->store->state.volume[0];
		assert_true(rig->store->label.tail >= head);
		assert_true(count_pairs(rig) > 0);
		assert_true(find_next_bit(volume->lost, volume->slots, 0) <
			    volume->slots);
		rig_destroy(rig);
	}
}

static void clear_compat_bits(struct rig_disk *disk)
{
	for (unsigned int i = 0; i < TIER_LABELS; i++) {
		struct tier_disk_label *label =
			(void *)rig_block(disk, TIER_LABEL_BLOCK(i));

		label->compat &= ~cpu_to_le64(TIER_COMPAT_SECONDS);
		label->crc = cpu_to_le32(tier_block_crc(label));
	}
}

static void a_writer_that_clears_the_bit_voids_them_for_good(void **unused)
{
	bool cut = true;

	for (u32 i = 0; cut || i % 4; i++) {
		struct rig *rig = churn_paired_pool(i);
		u64 state;

		assert_ok(churn_pair(rig, 200));
		assert_true(count_pairs(rig) > 0);
		if (i % 2)
			assert_ok(tier_store_forget_seconds(rig->store));
		for (u32 m = FAST; !(i % 2) && m <= SLOW; m++)
			clear_compat_bits(&rig->disk[m]);
		restart(rig, 0);
		assert_int_equal(count_pairs(rig), 0);
		/* It takes the slots that they had for free ones. */
		assert_ok(churn_remap(rig, 100));
		state = digest(rig);

		rig->fuse = 1 + i / 4;
		tier_store_keep_seconds(rig->store);
		cut = rig->dark;
		rig->fuse = 0;
		assert_loads_as(rig, 0, state);
		assert_ok(tier_store_activate(rig->store));
		assert_ok(tier_store_keep_seconds(rig->store));
		assert_ok(churn_pair(rig, 200));
		assert_loads_as(rig, 0, digest(rig));
		assert_true(count_pairs(rig) > 0);
		rig_destroy(rig);
	}
}

static void pairs_are_settled_only_until_the_next_activation(void **unused)
{
	struct rig *rig = pool_of_one(PLACE(FAST), PLACE(SLOW));

	assert_ok(tier_store_begin(rig->store));
	tier_put_settled(&rig->store->log, PLACE(MIDDLE));
	assert_ok(tier_store_commit(rig->store));
	restart(rig, 0);
	assert_int_equal(rig->store->state.seconds.unsure, PLACE(MIDDLE));
	assert_loads(rig, 0);
	assert_int_equal(rig->store->state.seconds.unsure, TIER_UNMAPPED);
	rig_destroy(rig);
}

static void a_second_place_that_cannot_be_is_refused(void **unused)
{
	const mslot_t pairs[][2] = {
		{ PLACE(FAST), PLACE(FAST) + 1 },
		{ PLACE(SLOW), PLACE(FAST) },
		{ PLACE(FAST), tier_mslot(SLOW, 1) },
		{ PLACE(FAST), tier_mslot(SLOW, 100000) },
		{ PLACE(FAST), PLACE(SLOW + 1) },
	};

	for (u32 i = 0; i < ARRAY_SIZE(pairs); i++) {
		struct rig *rig = pool_of_one(pairs[i][0], pairs[i][1]);

		assert_refused(rig, 0, -EUCLEAN, "damaged");
		rig_destroy(rig);
	}
}

static void nor_may_it_be_another_slots_place(void **unused)
{
	struct rig *rig = pool_of_one(PLACE(FAST), PLACE(SLOW));

	assert_ok(tier_store_begin(rig->store));
	tier_put_run(&rig->store->log, 0, 1, 1, PLACE(SLOW));
	assert_ok(tier_store_commit(rig->store));
	assert_refused(rig, 0, -EUCLEAN, "damaged");
	rig_destroy(rig);
}

#define NONE (-1)

/* All are members. The slot's place is on the fastest. */
static const struct {
	int second, failed, missing, source;
	bool goes_on;
} remains[] = {
	{ SLOW, NONE, NONE, FAST, true },
	{ SLOW, NONE, FAST, SLOW, true },
	{ SLOW, FAST, NONE, SLOW, true },
	{ SLOW, FAST, FAST, SLOW, true },
	{ MIDDLE, NONE, FAST, MIDDLE, true },
	{ MIDDLE, MIDDLE, NONE, FAST, true },
	{ NONE, FAST, NONE, FAST, true },
	{ NONE, NONE, FAST, NONE, false },
	{ NONE, FAST, FAST, NONE, false },
	/* The slowest tier may have gone on by itself, unless it is known to have failed. */
	{ MIDDLE, NONE, SLOW, FAST, false },
	{ MIDDLE, SLOW, SLOW, FAST, true },
};

static mslot_t place_on(int member)
{
	return member == NONE ? TIER_UNMAPPED : PLACE(member);
}

static void a_pool_goes_on_unasked_only_with_all_its_data(void **unused)
{
	for (u32 i = 0; i < ARRAY_SIZE(remains); i++) {
		struct rig *rig = pool_of_one(PLACE(FAST),
					      place_on(remains[i].second));

		if (remains[i].failed != NONE)
			leave_behind(rig, remains[i].failed);
		if (remains[i].missing != NONE)
			rig->disk[remains[i].missing].absent = true;
		assert_loads(rig, TIER_ASSEMBLE_DEGRADED);
		assert_int_equal(tier_store_source(rig->store, PLACE(FAST)),
				 place_on(remains[i].source));
		assert_int_equal(tier_store_stranded(rig->store),
				 remains[i].source == NONE);
		assert_int_equal(tier_store_may_go_on(rig->store),
				 remains[i].goes_on);
		rig_destroy(rig);
	}
}

static void of_a_pair_on_two_failed_members_neither_is_believed(void **unused)
{
	struct rig *rig = pool_of_one(PLACE(FAST), PLACE(MIDDLE));

	leave_behind(rig, FAST);
	leave_behind(rig, MIDDLE);
	assert_loads(rig, 0);
	assert_int_equal(tier_store_source(rig->store, PLACE(FAST)),
			 TIER_UNMAPPED);
	assert_false(tier_store_may_go_on(rig->store));
	rig_destroy(rig);
}

static void
a_failure_is_on_record_only_once_the_slowest_tier_has_it(void **unused)
{
	struct rig *rig = pool_of_one(PLACE(FAST), PLACE(SLOW));

	rig->disk[SLOW].bad_writes = RIG_EVERYWHERE;
	tier_store_leave_behind(rig->store, BIT(FAST));
	assert_int_equal(tier_store_stamp_witnessed(rig->store), -EIO);
	rig_destroy(rig);
}

/* It may have had the last commit, or the newest label, to itself. */
static void a_member_that_returns_after_any_cut_is_not_believed(void **unused)
{
	for (u32 seed = 0; seed < rig_trials(30); seed++) {
		struct rig *rig = churn_paired_pool(seed);
		unsigned int m = seed % 2 ? FAST : MIDDLE;

		rig->fuse = 1 + rig_random(20);
		while (!rig->dark) {
			churn_step(rig);
			if (!rig->dark && !rig_random(3))
				tier_store_stamp(rig->store, TIER_ALL_MEMBERS);
		}
		rig->disk[m].absent = true;
		assert_loads(rig, TIER_ASSEMBLE_DEGRADED);
		tier_store_leave_behind(rig->store, BIT(m));
		assert_ok(tier_store_activate(rig->store));
		assert_ok(churn_steps(rig, rig_random(4)));

		assert_loads_as(rig, TIER_ASSEMBLE_WITHOUT_FAILED, digest(rig));
		rig->disk[m].absent = false;
		assert_loads_as(rig, TIER_ASSEMBLE_WITHOUT_FAILED, digest(rig));
		assert_int_equal(tier_label_flagged(&rig->store->label,
						    TIER_MEMBER_FAILED),
				 BIT(m));
		rig_destroy(rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			pairs_and_lost_slots_outlast_the_log_before_a_sweep),
		cmocka_unit_test(
			a_writer_that_clears_the_bit_voids_them_for_good),
		cmocka_unit_test(
			pairs_are_settled_only_until_the_next_activation),
		cmocka_unit_test(a_second_place_that_cannot_be_is_refused),
		cmocka_unit_test(nor_may_it_be_another_slots_place),
		cmocka_unit_test(a_pool_goes_on_unasked_only_with_all_its_data),
		cmocka_unit_test(
			of_a_pair_on_two_failed_members_neither_is_believed),
		cmocka_unit_test(
			a_failure_is_on_record_only_once_the_slowest_tier_has_it),
		cmocka_unit_test(
			a_member_that_returns_after_any_cut_is_not_believed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
