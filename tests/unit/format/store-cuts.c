// SPDX-License-Identifier: GPL-2.0
/* The store loses power in the middle of each thing that it does. */
#include "support/unit/store-assert.h"

/* Activates a loaded pool, through any number of further cuts. */
static void recover(struct rig *rig)
{
	u64 state = digest(rig);

	for (;;) {
		int r;

		rig->fuse = rig_random(2) ? 1 + rig_random(4) : 0;
		r = tier_store_activate(rig->store);
		rig->fuse = 0;
		if (!rig->dark) {
			assert_ok(r);
			return;
		}
		assert_loads_as(rig, TIER_ASSEMBLE_EXTEND, state);
	}
}

/* The step that was cut may have happened or not; all before it have. */
static void churn_until_cut(struct rig *rig, u32 writes)
{
	u64 before, after;
	int r;

	rig->fuse = 1 + rig_random(writes);
	do {
		before = digest(rig);
		r = churn_step(rig);
		assert_true(!r || rig->dark);
	} while (!rig->dark);
	after = digest(rig);

	assert_loads(rig, 0);
	if (!r || digest(rig) != before)
		assert_int_equal(digest(rig), after);
}

/* Returns how many cuts it took to leave a pool. */
static u32 format_through_cuts(u32 seed)
{
	struct rig *rig = rig_create();
	u32 cuts = 0;
	u64 state;

	rig_seed(seed);
	rig_add_disk(rig, 1, 8 * RIG_MIB);
	rig_add_disk(rig, 2, 16 * RIG_MIB);
	rig_add_disk(rig, 2, 16 * RIG_MIB);
	assert_ok(rig_plan(rig));
	do {
		rig->fuse = 1 + rig_random(6);
		assert_int_equal(rig_format(rig, 100), -EIO);
		state = digest(rig);
		cuts++;
	} while (!rig_plan(rig));

	assert_loads_as(rig, 0, state);
	recover(rig);
	assert_each_copy_suffices(rig);
	rig_destroy(rig);
	return cuts;
}

static void a_cut_format_leaves_blanks_or_the_whole_pool(void **unused)
{
	u32 seed, cuts = 0;

	for (seed = 0; seed < rig_trials(20); seed++)
		cuts += format_through_cuts(seed);
	assert_true(cuts > 2 * seed);
}

/* It would bear a seal that no other member knows, and pass for a clone's. */
static void a_second_tear_never_makes_a_torn_label_whole(void **unused)
{
	format_through_cuts(625);
}

static void a_cut_keeps_every_commit_and_tears_none(void **unused)
{
	u32 seed, cut;

	for (seed = 0; seed < rig_trials(3); seed++) {
		struct rig *rig = seed % 3 ? churn_paired_pool(seed) :
					     churn_pool(seed);

		/* Until the ring has come round twice, too. */
		for (cut = 0; cut < 60 || rig->store->log.head <=
						  2ULL * TIER_MIN_RING_BLOCKS;
		     cut++) {
			assert_true(cut < 600);
			churn_until_cut(rig, cut % 2 ? 4 : 40);
			recover(rig);
			if (!rig_random(10))
				assert_each_copy_suffices(rig);
		}
		rig_destroy(rig);
	}
}

static void fail_a_copy(struct rig *rig, unsigned int c)
{
	const struct tier_label_copy *copy = &rig->store->label.copy[c];
	struct rig_range ring = { copy->start, copy->start + copy->blocks };

	rig_copy_holder(rig, c)->bad_writes = rig_random(2) ? ring :
							      RIG_EVERYWHERE;
}

static void a_cut_with_one_copy_failing_keeps_every_commit(void **unused)
{
	u32 seed, cut;

	for (seed = 0; seed < rig_trials(2); seed++) {
		struct rig *rig = churn_pool(seed);

		for (cut = 0; cut < 30; cut++) {
			unsigned int c = rig_random(2);

			fail_a_copy(rig, c);
			churn_until_cut(rig, cut % 2 ? 4 : 30);
			rig_copy_holder(rig, c)->bad_writes = RIG_NOWHERE;
			recover(rig);
		}
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
}

/* Blocks of a commit that was cut must not join the next one in its place. */
static void a_disowned_commit_never_returns(void **unused)
{
	struct rig *rig = churn_pool(1);
	u64 state = digest(rig), head = rig->store->log.head;
	u8 first[TIER_BLOCK_SIZE];
	unsigned int c;

	assert_ok(churn_remap(rig, 600));
	assert_true(rig->store->log.head > head + 1);
	memcpy(first, rig_log_block(rig, 0, head), sizeof(first));
	for (c = 0; c < 2; c++)
		memset(rig_log_block(rig, c, head), 0, sizeof(first));
	assert_loads_as(rig, 0, state);
	assert_ok(tier_store_activate(rig->store));

	memcpy(rig_log_block(rig, 0, head), first, sizeof(first));
	assert_loads_as(rig, 0, state);
	rig_destroy(rig);
}

static void a_cut_mend_loses_nothing(void **unused)
{
	u32 seed;

	for (seed = 0; seed < rig_trials(10); seed++) {
		struct rig *rig = churn_pool(seed);
		unsigned int c = seed % 2;

		fail_a_copy(rig, c);
		assert_ok(churn_steps(rig, 10 + rig_random(60)));
		rig_copy_holder(rig, c)->bad_writes = RIG_NOWHERE;
		rig->fuse = 1 + rig_random(4);
		rig_mend(rig, c);

		assert_loads_as(rig, 0, digest(rig));
		recover(rig);
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
}

static int move_a_copy(struct rig *rig, unsigned int c, unsigned int member)
{
	u32 blocks = TIER_MIN_RING_BLOCKS + 64 * rig_random(3);
	struct tier_label_copy to;

	assert_true(churn_find_ring(rig, member, blocks, &to));
	return rig_move_copy(rig, c, &to);
}

static void a_cut_move_of_a_copy_loses_nothing(void **unused)
{
	struct rig *rig = churn_pool(2);
	u32 i;

	for (i = 0; i < rig_trials(40); i++) {
		const struct tier_label_copy *copy = rig->store->label.copy;
		unsigned int c = rig_random(2);
		unsigned int spare = 3 - copy[0].member - copy[1].member;
		int r;

		assert_ok(churn_steps(rig, 5));
		rig->fuse = 1 + rig_random(6);
		r = move_a_copy(rig, c, spare);
		if (!rig->dark) {
			assert_ok(r);
			rig->fuse = 0;
			assert_ok(churn_steps(rig, 5));
		}
		assert_loads_as(rig, 0, digest(rig));
		recover(rig);
		if (!rig_random(4))
			assert_each_copy_suffices(rig);
	}
	rig_destroy(rig);
}

static int add_member(struct rig *rig, struct rig_disk *disk)
{
	struct tier_candidate candidate = rig_probe(rig, disk);
	struct tier_store *store = rig->store;
	int r;

	assert_true(tier_all_blank(&candidate, 1));
	assert_ok(tier_enlist(&rig->host, &store->label, &candidate,
			      &rig->error));
	r = tier_store_claim(store, candidate.member, disk);
	return r ? r : tier_store_stamp(store, TIER_ALL_MEMBERS);
}

static void a_cut_add_is_done_or_can_be_repeated(void **unused)
{
	u32 seed, repeats = 0;

	for (seed = 0; seed < rig_trials(20); seed++) {
		struct rig *rig = churn_pool(seed);
		struct rig_disk *disk = rig_add_disk(rig, 1, 16 * RIG_MIB);

		assert_ok(churn_steps(rig, 10));
		do {
			rig->fuse = 1 + rig_random(3);
			assert_int_equal(add_member(rig, disk), -EIO);
			assert_loads_as(rig, TIER_ASSEMBLE_EXTEND, digest(rig));
			repeats += !rig->store->device[3];
			assert_ok(tier_store_activate(rig->store));
		} while (!rig->store->device[3]);

		assert_ok(churn_steps(rig, 20));
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
	assert_true(repeats > 0);
}

/* Only the newcomer has a label that counts it in, and the pool goes on. */
static void a_member_that_half_joined_cannot_take_over(void **unused)
{
	struct rig *rig = churn_pool(3);
	struct rig_disk *old = calloc(3, sizeof(*old));
	struct rig_disk *disk = rig_add_disk(rig, 1, 16 * RIG_MIB);
	unsigned int i;

	for (i = 0; i < 3; i++)
		rig_copy_disk(&old[i], &rig->disk[i]);
	assert_ok(add_member(rig, disk));
	for (i = 0; i < 3; i++) {
		rig_copy_disk(&rig->disk[i], &old[i]);
		rig_remove_disk(&old[i]);
	}
	disk->absent = true;
	assert_loads(rig, 0);
	assert_ok(tier_store_activate(rig->store));

	disk->absent = false;
	assert_refused(rig, 0, -EINVAL, "Not a member");
	free(old);
	rig_destroy(rig);
}

static void a_cut_expulsion_is_done_or_not(void **unused)
{
	u32 seed, gone = 0;

	for (seed = 0; seed < rig_trials(20); seed++) {
		struct rig *rig = churn_pool(seed);
		unsigned int m = rig->store->label.copy[0].member;
		struct rig_disk *disk = rig_copy_holder(rig, 0);
		u64 state;

		assert_ok(churn_steps(rig, 20));
		assert_ok(move_a_copy(rig, 0, 2));
		assert_ok(churn_vacate(rig, m));
		state = digest(rig);
		/* Only a cut in the first round of labels can undo it. */
		rig->fuse = seed % 4 ? 1 : 2 + rig_random(2);
		tier_store_expel(rig->store, m);
		assert_true(rig->dark);

		disk->absent = true;
		disk->absent = !rig_load(rig, 0);
		gone += disk->absent;
		assert_loads_as(rig, 0, state);
		assert_ok(tier_store_activate(rig->store));
		assert_ok(churn_steps(rig, 20));
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
	assert_in_range(gone, 1, seed - 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_cut_format_leaves_blanks_or_the_whole_pool),
		cmocka_unit_test(a_second_tear_never_makes_a_torn_label_whole),
		cmocka_unit_test(a_cut_keeps_every_commit_and_tears_none),
		cmocka_unit_test(
			a_cut_with_one_copy_failing_keeps_every_commit),
		cmocka_unit_test(a_disowned_commit_never_returns),
		cmocka_unit_test(a_cut_mend_loses_nothing),
		cmocka_unit_test(a_cut_move_of_a_copy_loses_nothing),
		cmocka_unit_test(a_cut_add_is_done_or_can_be_repeated),
		cmocka_unit_test(a_member_that_half_joined_cannot_take_over),
		cmocka_unit_test(a_cut_expulsion_is_done_or_not),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
