// SPDX-License-Identifier: GPL-2.0
/* Members that rot, fail, go missing or go back in time. */
#include "support/unit/store-assert.h"

static struct rig *used_pool(u64 seed)
{
	struct rig *rig = churn_pool(seed);

	assert_ok(churn_steps(rig, 40));
	assert_ok(tier_store_stamp(rig->store, TIER_ALL_MEMBERS));
	assert_ok(tier_store_stamp(rig->store, 0));
	assert_ok(churn_remap(rig, 10));
	return rig;
}

static u64 any_live_block(const struct tier_store *store, u64 end)
{
	return store->label.tail + rig_random(end - store->label.tail);
}

static struct rig_range one_block(u64 block)
{
	return (struct rig_range){ block, block + 1 };
}

static void one_damaged_label_on_each_member_is_survived(void **unused)
{
	u32 which, m;

	for (which = 0; which < 16; which++) {
		struct rig *rig = used_pool(which);

		for (m = 0; m < 3; m++) {
			u64 block = TIER_LABEL_BLOCK(which >> m & 1);

			if (which & 8)
				rig->disk[m].bad_reads = one_block(block);
			else
				rig_flip_bit(&rig->disk[m], block);
		}
		assert_loads_as(rig, 0, digest(rig));
		assert_ok(tier_store_activate(rig->store));
		for (m = 0; m < 3; m++) {
			rig->disk[m].bad_reads = RIG_NOWHERE;
			assert_int_equal(rig_probe(rig, &rig->disk[m])
						 .whole_labels,
					 TIER_LABELS);
		}
		rig_destroy(rig);
	}
}

static void a_member_with_no_whole_label_counts_as_lost(void **unused)
{
	struct rig *rig = used_pool(1);
	u64 state = digest(rig);
	unsigned int i;

	for (i = 0; i < TIER_LABELS; i++)
		rig_block(&rig->disk[0], TIER_LABEL_BLOCK(i))[100] ^= 1;
	assert_refused(rig, 0, -EUCLEAN, "labels are damaged");
	assert_loads_as(rig, TIER_ASSEMBLE_DEGRADED, state);
	assert_null(rig->store->device[0]);
	rig_destroy(rig);
}

static void damage_to_each_block_in_one_copy_is_mended(void **unused)
{
	u32 seed;

	for (seed = 0; seed < rig_trials(10); seed++) {
		struct rig *rig = used_pool(seed);
		struct tier_store *store = rig->store;
		u64 sequence;

		for (sequence = store->label.tail; sequence < store->log.head;
		     sequence++) {
			unsigned int c = rig_random(3);

			if (c < 2)
				rig_flip_bit(rig_copy_holder(rig, c),
					     rig_log_place(rig, c, sequence));
		}
		assert_loads_as(rig, 0, digest(rig));
		assert_ok(tier_store_activate(rig->store));
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
}

static void an_unreadable_block_in_each_copy_is_survived(void **unused)
{
	struct rig *rig = used_pool(1);
	u64 last = rig->store->log.head - 1;
	unsigned int c;

	for (c = 0; c < 2; c++)
		rig_copy_holder(rig, c)->bad_reads =
			one_block(rig_log_place(rig, c, last - c));
	assert_loads_as(rig, 0, digest(rig));
	rig_destroy(rig);
}

/* The last commit is left out: losing it everywhere looks like a cut. */
static void a_block_lost_from_both_copies_is_refused(void **unused)
{
	u32 seed;

	for (seed = 0; seed < rig_trials(20); seed++) {
		struct rig *rig = used_pool(seed);
		u64 end, sequence;
		unsigned int c;

		assert_ok(churn_remap(rig, TIER_TXN_RUNS / 2));
		end = rig->store->log.head;
		sequence = end - 1 - rig_random(20);
		assert_ok(churn_remap(rig, 1));
		if (seed % 2 || sequence < rig->store->label.tail)
			sequence = any_live_block(rig->store,
						  rig->store->log.head - 1);
		for (c = 0; c < 2; c++)
			rig_flip_bit(rig_copy_holder(rig, c),
				     rig_log_place(rig, c, sequence));
		assert_refused(rig, 0, -EUCLEAN, "damaged");
		assert_refused(rig, TIER_ASSEMBLE_DEGRADED, -EUCLEAN,
			       "damaged");
		rig_destroy(rig);
	}
}

static void a_stamp_vouches_for_the_last_commit(void **unused)
{
	struct rig *rig = used_pool(1);
	unsigned int c;

	assert_ok(tier_store_stamp(rig->store, 0));
	for (c = 0; c < 2; c++)
		memset(rig_log_block(rig, c, rig->store->log.head - 1), 0,
		       TIER_BLOCK_SIZE);
	assert_refused(rig, 0, -EUCLEAN, "damaged");
	rig_destroy(rig);
}

static void an_unreadable_end_is_not_taken_for_the_end(void **unused)
{
	struct rig *rig = used_pool(1);
	u64 last = rig->store->log.head - 1;
	unsigned int c;

	for (c = 0; c < 2; c++)
		rig_copy_holder(rig, c)->bad_reads =
			one_block(rig_log_place(rig, c, last));
	assert_refused(rig, 0, -EIO, "No current copy");
	rig_destroy(rig);
}

static void a_failed_copy_is_survived_and_mended(void **unused)
{
	unsigned int c;

	for (c = 0; c < 2; c++) {
		struct rig *rig = used_pool(c);
		struct tier_store *store = rig->store;

		rig_copy_holder(rig, c)->bad_writes = RIG_EVERYWHERE;
		assert_ok(churn_steps(rig, 400));
		assert_true(store->label.tail > TIER_MIN_RING_BLOCKS);
		assert_int_equal(store->label.copy[c].flags, TIER_COPY_BEHIND);
		assert_int_equal(rig_mend(rig, c), -EAGAIN);

		rig_copy_holder(rig, c)->bad_writes = RIG_NOWHERE;
		assert_ok(rig_mend(rig, c));
		assert_int_equal(store->label.copy[c].flags, 0);
		assert_ok(churn_steps(rig, 5));
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
}

static void an_unwritable_label_is_gone_round(void **unused)
{
	for (u32 i = 0; i < 2 * TIER_LABELS; i++) {
		struct rig *rig = used_pool(i);
		struct rig_disk *disk = rig_copy_holder(rig, i % 2);
		unsigned int m = disk - rig->disk;

		disk->bad_writes = one_block(TIER_LABEL_BLOCK(i / 2));
		assert_ok(churn_steps(rig, 400));
		assert_true(rig->store->label.tail > TIER_MIN_RING_BLOCKS);
		assert_int_equal(tier_store_mend_labels(rig->store), -EAGAIN);
		assert_int_equal(tier_store_bad_labels(rig->store), BIT(m));
		assert_int_equal(rig->store->unstamped, 0);
		assert_true(rig_probe(rig, disk).used_places >> TIER_LABELS);
		assert_each_copy_suffices(rig);
		assert_true(tier_store_mending(rig->store));

		disk->bad_writes = RIG_NOWHERE;
		assert_ok(tier_store_mend_labels(rig->store));
		assert_false(tier_store_mending(rig->store));
		assert_int_equal(rig_probe(rig, disk).used_places,
				 BIT(TIER_LABELS) - 1);
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
}

static void failed_labels_and_cuts_never_look_like_a_clone(void **unused)
{
	for (u32 seed = 0; seed < rig_trials(10); seed++) {
		struct rig *rig = churn_pool(seed);
		u64 state = digest(rig);

		for (u32 round = 0; round < 20; round++) {
			struct rig_disk *disk = &rig->disk[rig_random(3)];
			u32 start = rig_random(2) * TIER_LABEL_BLOCK(1);

			disk->bad_writes = (struct rig_range){
				start, start + 1 + rig_random(127)
			};
			rig->fuse = 1 + rig_random(12);
			if (!tier_store_activate(rig->store))
				tier_store_stamp(rig->store, rig_random(8));
			rig->fuse = 0;
			disk->bad_writes = RIG_NOWHERE;
			assert_loads_as(rig, 0, state);
		}
		rig_destroy(rig);
	}
}

/* The live part of the log is most of a ring, and one copy has none of it. */
static struct rig *pool_with_long_log(u64 seed)
{
	struct rig *rig = churn_pool(seed);
	struct tier_store *store = rig->store;

	rig_copy_holder(rig, 0)->bad_writes =
		(struct rig_range){ TIER_MARGIN_BLOCKS, RIG_BLOCKS };
	while (store->log.head - store->label.tail < 300)
		assert_ok(churn_remap(rig, 1));
	rig_copy_holder(rig, 0)->bad_writes = RIG_NOWHERE;
	return rig;
}

static void commits_come_between_the_pieces_of_a_mend_or_move(void **unused)
{
	for (u32 seed = 0; seed < rig_trials(6); seed++) {
		struct rig *rig = pool_with_long_log(seed);
		struct tier_store *store = rig->store;
		struct tier_chain progress = {};
		struct tier_label_copy to;
		u32 pieces = 0;
		int r;

		assert_true(churn_find_ring(rig, 2, store->label.copy[0].blocks,
					    &to));
		do {
			u64 written = rig->blocks_written;

			r = seed % 2 ? tier_store_mend(store, 0, &progress) :
				       tier_store_move_copy(store, 0, &to,
							    &progress);
			assert_true(rig->blocks_written - written < 270);
			assert_int_equal(tier_store_mending(store), r != 0);
			assert_ok(tier_store_begin(store));
			tier_put_pins(&store->log, &store->state);
			assert_ok(tier_store_commit(store));
			if (seed % 3 == 0)
				assert_ok(tier_store_sweep_step(store));
			if (seed % 3 == 0)
				assert_ok(tier_store_finish_sweep(store));
			pieces++;
		} while (r == -EINPROGRESS);
		assert_ok(r);
		assert_true(pieces > 1);
		assert_each_copy_suffices(rig);
		rig_destroy(rig);
	}
}

static void a_mend_does_not_retry_a_dead_copy_block_by_block(void **unused)
{
	struct rig *rig = pool_with_long_log(1);

	rig_copy_holder(rig, 0)->bad_reads = RIG_EVERYWHERE;
	rig_copy_holder(rig, 0)->bad_writes = RIG_EVERYWHERE;
	assert_int_equal(rig_mend(rig, 0), -EAGAIN);
	assert_in_range(rig->failed_reads, 1, 2);
	rig_destroy(rig);
}

static void a_copy_that_is_behind_never_passes_for_current(void **unused)
{
	struct rig *rig = used_pool(1);
	struct rig_disk *failing = rig_copy_holder(rig, 0);

	failing->bad_writes = RIG_EVERYWHERE;
	assert_ok(churn_remap(rig, 10));
	assert_ok(churn_remap(rig, 10));
	failing->bad_writes = RIG_NOWHERE;
	rig_copy_holder(rig, 1)->absent = true;
	assert_refused(rig, TIER_ASSEMBLE_DEGRADED, -EIO, "No current copy");
	rig_destroy(rig);
}

static void a_commit_that_no_copy_takes_fails(void **unused)
{
	struct rig *rig = used_pool(1);
	u64 before = digest(rig), after;
	unsigned int c;

	for (c = 0; c < 2; c++)
		rig_copy_holder(rig, c)->bad_writes = RIG_EVERYWHERE;
	assert_int_equal(churn_remap(rig, 10), -EIO);
	after = digest(rig);
	assert_loads(rig, 0);
	assert_true(digest(rig) == before || digest(rig) == after);
	rig_destroy(rig);
}

static void a_missing_member_is_refused_unless_degraded(void **unused)
{
	struct rig *rig = used_pool(1);
	u64 state = digest(rig);
	unsigned int m;

	for (m = 0; m < 3; m++) {
		rig->disk[m].absent = true;
		assert_refused(rig, 0, -ENODEV, "missing");
		assert_loads_as(rig, TIER_ASSEMBLE_DEGRADED, state);
		assert_null(rig->store->device[m]);
		rig->disk[m].absent = false;
	}
	rig->disk[0].absent = true;
	rig->disk[1].absent = true;
	assert_refused(rig, TIER_ASSEMBLE_DEGRADED, -EIO, "No current copy");
	rig_destroy(rig);
}

static void an_image_from_before_a_stamp_is_stale(void **unused)
{
	struct rig_disk *image = calloc(1, sizeof(*image));
	unsigned int m;

	for (m = 0; m < 3; m++) {
		struct rig *rig = used_pool(m);
		u64 state;

		rig_copy_disk(image, &rig->disk[m]);
		assert_ok(churn_remap(rig, 10));
		assert_ok(tier_store_stamp(rig->store, BIT(m)));
		state = digest(rig);
		rig_copy_disk(&rig->disk[m], image);

		assert_refused(rig, 0, -ESTALE, "stale");
		assert_loads_as(rig, TIER_ASSEMBLE_DEGRADED, state);
		assert_null(rig->store->device[m]);
		rig_destroy(rig);
	}
	rig_remove_disk(image);
	free(image);
}

static void strangers_among_the_members_are_refused(void **unused)
{
	struct rig *other = churn_pool(2), *rig = used_pool(1);
	struct rig_disk *extra = rig_add_disk(rig, 1, 24 * RIG_MIB);

	assert_refused(rig, 0, -EINVAL, "Blank device");
	rig_block(extra, TIER_MARGIN_BLOCKS - 1)[TIER_BLOCK_SIZE - 1] = 1;
	assert_refused(rig, TIER_ASSEMBLE_EXTEND, -EINVAL, "foreign");
	rig_copy_disk(extra, &other->disk[0]);
	assert_refused(rig, TIER_ASSEMBLE_DEGRADED, -EINVAL, "another pool");
	rig_copy_disk(extra, &rig->disk[0]);
	assert_refused(rig, 0, -EINVAL, "twice");
	rig_remove_disk(extra);

	rig->disk[2].tier = 2;
	assert_refused(rig, 0, -EINVAL, "wrong tier");
	rig->disk[2].tier = 3;
	rig->disk[2].bytes -= TIER_BLOCK_SIZE;
	assert_refused(rig, 0, -EINVAL, "shrunk");
	rig_destroy(other);
	rig_destroy(rig);
}

static void a_map_that_leaves_its_bounds_is_refused(void **unused)
{
	const mslot_t shared = tier_mslot(2, 300);
	const mslot_t places[] = {
		shared,
		tier_mslot(2, 8), /* the second label */
		tier_mslot(0, 16), /* the log */
		tier_mslot(2, 47 * 16), /* the far margin */
		tier_mslot(3, 300), /* no such member */
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(places); i++) {
		struct rig *rig = churn_pool(i);

		assert_ok(tier_store_begin(rig->store));
		tier_put_run(&rig->store->log, 0, 0, 1, shared);
		tier_put_run(&rig->store->log, 0, 1, 1, places[i]);
		assert_ok(tier_store_commit(rig->store));
		assert_refused(rig, 0, -EUCLEAN, "damaged");
		rig_destroy(rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(one_damaged_label_on_each_member_is_survived),
		cmocka_unit_test(a_member_with_no_whole_label_counts_as_lost),
		cmocka_unit_test(damage_to_each_block_in_one_copy_is_mended),
		cmocka_unit_test(an_unreadable_block_in_each_copy_is_survived),
		cmocka_unit_test(a_block_lost_from_both_copies_is_refused),
		cmocka_unit_test(a_stamp_vouches_for_the_last_commit),
		cmocka_unit_test(an_unreadable_end_is_not_taken_for_the_end),
		cmocka_unit_test(a_failed_copy_is_survived_and_mended),
		cmocka_unit_test(an_unwritable_label_is_gone_round),
		cmocka_unit_test(
			failed_labels_and_cuts_never_look_like_a_clone),
		cmocka_unit_test(
			commits_come_between_the_pieces_of_a_mend_or_move),
		cmocka_unit_test(
			a_mend_does_not_retry_a_dead_copy_block_by_block),
		cmocka_unit_test(
			a_copy_that_is_behind_never_passes_for_current),
		cmocka_unit_test(a_commit_that_no_copy_takes_fails),
		cmocka_unit_test(a_missing_member_is_refused_unless_degraded),
		cmocka_unit_test(an_image_from_before_a_stamp_is_stale),
		cmocka_unit_test(strangers_among_the_members_are_refused),
		cmocka_unit_test(a_map_that_leaves_its_bounds_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
