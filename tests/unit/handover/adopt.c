// SPDX-License-Identifier: GPL-2.0
/* Adoption and release, with the power cut at every write and every flush. */
#include "offline/pieces.h"
#undef fail /* cmocka has its own */

#include "support/unit/handover-rig.h"
#include "support/unit/store-assert.h"

#define KIB (1ULL << 10)
#define MIB (1ULL << 20)
/* One in so many steps of a recovery is cut again. */
#define SECOND_CUT_ODDS 100

/* Like ext4: one signature that is not in the first sector. An odd size. */
static const struct shape simple = {
	.bytes = { 8 * MIB + 70 * KIB + 512, 9 * MIB },
	.slot_size = 64 * KIB,
	.nr_signatures = 1,
	.signature = { 1024 },
};

/* Like GPT around LUKS: at both ends, and among the slots. Three tiers. */
static const struct shape layered = {
	.bytes = { 9 * MIB, 8 * MIB, 8 * MIB },
	.slot_size = 512 * KIB,
	.nr_signatures = 4,
	.signature = { 512, 9 * MIB - 512, 0, 4 * MIB },
};

static const struct shape raw_4k = {
	.bytes = { 8 * MIB + 4 * KIB, 9 * MIB },
	.slot_size = 256 * KIB,
	.block_shift = 12,
};

/* Nothing is free but the two slots of the reserve. */
static const struct shape full = {
	.bytes = { 8 * MIB, 8 * MIB },
	.slot_size = 512 * KIB,
	.nr_signatures = 1,
	.signature = { 1024 },
};

static const struct shape sparse_4k = {
	.bytes = { 9 * MIB, 9 * MIB },
	.volume_bytes = 8 * MIB + 4 * KIB,
	.slot_size = 512 * KIB,
	.block_shift = 12,
	.unmapped_percent = 40,
	.nr_signatures = 1,
	.signature = { 64 * KIB },
};

/* The second member has room for a write log. */
static const struct shape roomy = {
	.bytes = { 8 * MIB, 16 * MIB },
	.slot_size = 512 * KIB,
	.unmapped_percent = 30,
	.nr_signatures = 1,
	.signature = { 1024 },
};

static u64 states[2];

#define assert_done(machine, call)                                 \
	do {                                                       \
		if (call)                                          \
			fail_msg("%s: %s", (machine)->error.cause, \
				 (machine)->error.detail);         \
	} while (0)

static void assert_adopted(struct machine *machine)
{
	machine_cut_power(machine);
	assert_true(verify_active_pool(machine));
	assert_false(disk_shows_signature(machine));
	assert_true(disk_margins_are_blank(machine));
}

static void assert_released(struct machine *machine)
{
	assert_int_equal(machine_labelled_others(machine), 0);
	machine_cut_power(machine);
	assert_true(disk_is_volume(machine));
}

/* The machine that is found after a cut, and perhaps used; or NULL. */
static struct machine *after_cut(const struct machine *machine)
{
	struct machine *copy;

	if (machine->cuts > 1 || (machine->cuts && rig_random(SECOND_CUT_ODDS)))
		return NULL;
	states[machine->cuts]++;
	copy = machine_copy(machine);
	if (rig_random(8))
		machine_cut_power(copy);
	assert_disk_is_honest(copy);
	if (rig_random(4))
		machine_use_disk(copy);
	return copy;
}

/* Whether assemble finished the job. It may decline only where none is owed. */
static bool assemble(struct machine *machine)
{
	int r = machine_resume(machine);

	if (r == -ENXIO)
		assert_true(disk_is_volume(machine) ||
			    verify_active_pool(machine));
	else
		assert_done(machine, r);
	return !r;
}

static void finish_adoption(struct machine *machine)
{
	if (rig_random(2) || !assemble(machine))
		assert_done(machine, machine_adopt(machine));
	assert_adopted(machine);
}

static void finish_release(struct machine *machine)
{
	if (machine_labelled_others(machine) &&
	    (verify_active_pool(machine) || rig_random(2) ||
	     !assemble(machine)))
		assert_done(machine, machine_release(machine));
	assert_released(machine);
}

static void cut_adoption(struct machine *machine)
{
	struct machine *copy = after_cut(machine);

	if (!copy)
		return;
	finish_adoption(copy);
	machine_free(copy);
}

static void cut_release(struct machine *machine)
{
	struct machine *copy = after_cut(machine);

	if (!copy)
		return;
	finish_release(copy);
	machine_free(copy);
}

static void adopt_with_cuts(const struct shape *shape)
{
	for (u32 seed = 0; seed < rig_trials(1); seed++) {
		struct machine *machine;

		rig_seed(seed);
		machine = machine_with_disk(shape);
		machine->observer = cut_adoption;
		assert_done(machine, machine_adopt(machine));
		assert_adopted(machine);
		machine_free(machine);
	}
}

/* One beyond the first MiB shows from the start if chance has left it at home. */
static struct machine *pool_that_hides_its_signatures(const struct shape *shape)
{
	struct machine *machine = machine_with_pool(shape);

	while (disk_shows_signature(machine)) {
		machine_free(machine);
		machine = machine_with_pool(shape);
	}
	return machine;
}

static void release_with_cuts(const struct shape *shape)
{
	for (u32 seed = 0; seed < rig_trials(1); seed++) {
		struct machine *machine;

		rig_seed(seed);
		machine = pool_that_hides_its_signatures(shape);
		machine->observer = cut_release;
		assert_done(machine, machine_release(machine));
		assert_released(machine);
		machine_free(machine);
	}
}

static void adoption_survives_every_cut(void **unused)
{
	adopt_with_cuts(&simple);
}

static void adoption_of_many_signatures_survives_every_cut(void **unused)
{
	adopt_with_cuts(&layered);
}

static void adoption_of_a_raw_4k_disk_survives_every_cut(void **unused)
{
	adopt_with_cuts(&raw_4k);
}

static void release_of_a_full_pool_survives_every_cut(void **unused)
{
	release_with_cuts(&full);
}

static void release_of_many_signatures_survives_every_cut(void **unused)
{
	release_with_cuts(&layered);
}

static void release_of_a_sparse_volume_survives_every_cut(void **unused)
{
	release_with_cuts(&sparse_4k);
}

static void release_of_dirty_lines_survives_every_cut(void **unused)
{
	for (u32 seed = 0; seed < rig_trials(1); seed++) {
		struct machine *machine;

		rig_seed(seed);
		machine = machine_with_dirty_pool(&roomy);
		assert_true(verify_active_pool(machine));
		machine->observer = cut_release;
		assert_done(machine, machine_release(machine));
		assert_released(machine);
		machine_free(machine);
	}
}

/* No later entry tells what that block had. */
static void spoil_end_of_log(struct machine *machine)
{
	machine->drive[1].bad_sector = machine->log_sector +
				       roomy.slot_size / SECTOR - 1;
}

static void assert_release_is_refused(struct machine *machine,
				      const char *way_out)
{
	for (unsigned int i = 0; i < machine->count; i++)
		assert_ok(drive_flush(&machine->drive[i]));
	machine->steps = 0;
	assert_int_equal(machine_release(machine), -EIO);
	assert_int_equal(machine->steps, 0);
	assert_non_null(strstr(machine->error.detail, way_out));
}

static void forgo_entries(struct machine *machine, enum tier_wlog_trust trust)
{
	struct tier_store *store = machine_load(machine);

	assert_ok(tier_store_activate(store));
	assert_ok(tier_store_forgo_entries(store, trust));
	tier_store_destroy(store);
}

static void release_refuses_a_write_log_that_is_not_whole(void **unused)
{
	struct machine *machine = machine_with_dirty_pool(&roomy);

	machine->force = true;
	spoil_end_of_log(machine);
	assert_release_is_refused(machine, "repair --keep-stale");
	forgo_entries(machine, TIER_WLOG_PARDONED);
	assert_release_is_refused(machine, "tierctl sync");
	forgo_entries(machine, TIER_WLOG_DOUBTED);
	machine->drive[1].bad_sector = 0;
	assert_release_is_refused(machine, "repair --keep-stale");
	machine_free(machine);
}

/* Once the disk has lost its labels, the pool can no longer run to mend anything. */
static void spoil_log_of_hidden_disk(struct machine *machine)
{
	struct tier_store *store = machine->cuts ? NULL : machine_load(machine);
	u64 body = machine->log_sector + LINE_SECTORS;
	struct machine *copy;

	tier_store_destroy(store);
	if (store || machine->cuts || disk_shows_signature(machine))
		return;
	for (int rotten = 0; rotten < 2; rotten++) {
		copy = machine_copy(machine);
		if (rotten)
			copy->drive[1].cached[body] = NULL;
		else
			spoil_end_of_log(copy);
		assert_release_is_refused(copy, "--force");
		copy->force = true;
		assert_done(copy, machine_release(copy));
		for (u32 at = 0; rotten && at < LINE_SECTORS; at++) {
			if (!copy->drive->cached[at])
				copy->volume[at] = NULL;
		}
		assert_true(disk_is_volume(copy));
		machine_free(copy);
	}
}

static void a_log_that_goes_bad_during_a_release_needs_force(void **unused)
{
	struct machine *machine = machine_with_dirty_pool(&roomy);

	machine->observer = spoil_log_of_hidden_disk;
	assert_done(machine, machine_release(machine));
	machine_free(machine);
}

static void a_failed_write_loses_nothing(void **unused)
{
	u32 stride = getenv("SOAK") ? 1 : 3;
	bool reached = true;

	for (u32 step = 1; reached; step += stride) {
		struct machine *machine;

		rig_seed(step);
		machine = machine_with_disk(&simple);
		machine->failing_step = step;
		if (machine_adopt(machine)) {
			assert_disk_is_honest(machine);
			finish_adoption(machine);
		}
		if (machine_release(machine)) {
			assert_disk_is_honest(machine);
			finish_release(machine);
			/* Its cut may bring back a label whose erasing had failed. */
			finish_release(machine);
		}
		assert_released(machine);
		reached = machine->steps >= step;
		machine_free(machine);
	}
}

static void release_sorts_any_permutation_in_two_copies_a_slot(void **unused)
{
	for (u32 seed = 0; seed < rig_trials(15); seed++) {
		struct shape shape = full;
		struct machine *machine;

		rig_seed(seed);
		shape.slot_size = 64 * KIB << rig_random(4);
		shape.bytes[0] += rig_random(8192) * 512ULL;
		shape.unmapped_percent = seed % 2 ? rig_random(100) : 0;
		shape.nr_signatures = seed % 3 != 0;
		if (seed % 5 == 4)
			shape.volume_bytes =
				(3 + rig_random(1U << rig_random(14))) * 512ULL;
		machine = machine_with_pool(&shape);
		assert_done(machine, machine_release(machine));
		assert_released(machine);
		/* A copy is a write; its commit adds two writes and two flushes. */
		assert_true(machine->steps <
			    2ULL * 5 * shape.bytes[0] / shape.slot_size + 40);
		machine_free(machine);
	}
}

static void a_refusal_writes_nothing(void **unused)
{
	struct shape cramped = simple, oversized = simple;
	struct machine *machine;

	cramped.bytes[1] = 8 * MIB;
	machine = machine_with_disk(&cramped);
	assert_int_equal(machine_adopt(machine), -ENOSPC);
	assert_int_equal(machine->steps, 0);
	machine_free(machine);

	machine = machine_with_disk(&simple);
	machine->refuse = true;
	assert_int_equal(machine_adopt(machine), -ECANCELED);
	assert_int_equal(machine->steps, 0);
	machine_free(machine);

	oversized.volume_bytes = oversized.bytes[0] + 512;
	machine = machine_with_pool(&oversized);
	assert_int_equal(machine_release(machine), -EFBIG);
	assert_int_equal(machine->steps, 0);
	machine_free(machine);
}

static void release_refuses_named_volumes(void **unused)
{
	struct machine *machine = machine_with_pool(&sparse_4k);
	struct tier_store *store = machine_load(machine);

	assert_ok(tier_store_activate(store));
	assert_ok(tier_store_begin(store));
	tier_put_volume(&store->log, 1, "db", 8);
	assert_ok(tier_store_commit(store));
	tier_store_destroy(store);

	machine->steps = 0;
	assert_int_equal(machine_release(machine), -ENOTEMPTY);
	assert_int_equal(machine->steps, 0);
	machine_free(machine);
}

static void log_losses(struct tier_store *store)
{
	assert_ok(tier_store_activate(store));
	assert_ok(tier_store_require(store, TIER_INCOMPAT_LOST));
	assert_ok(tier_store_begin(store));
	tier_put_losses(&store->log, &store->state);
	assert_ok(tier_store_commit(store));
}

/* After an adoption: in an edge, at home, and across two slots. */
static void release_writes_zeros_for_lost_sectors(void **unused)
{
	static const struct tier_range lost[] = {
		{ .sector = 300, .sectors = 8 },
		{ .sector = 8200, .sectors = 1 },
		{ .sector = 9000, .sectors = 200 },
	};
	struct machine *machine = machine_with_disk(&simple);
	struct tier_store *store;

	assert_done(machine, machine_adopt(machine));
	store = machine_load(machine);
	for (unsigned int i = 0; i < ARRAY_SIZE(lost); i++) {
		assert_ok(tier_losses_add(&store->state.losses, lost[i]));
		for (u32 n = 0; n < lost[i].sectors; n++)
			machine->volume[lost[i].sector + n] = NULL;
	}
	log_losses(store);
	tier_store_destroy(store);

	assert_done(machine, machine_release(machine));
	assert_released(machine);
	machine_free(machine);
}

/* A salvage gives up what a slot cannot read, also under a line that is newer. */
static void a_dirty_line_is_not_lost_with_the_sectors_under_it(void **unused)
{
	struct machine *machine = machine_with_dirty_pool(&roomy);
	struct tier_store *store = machine_load(machine);
	const struct tier_dirty_line *line;

	tier_for_each_dirty(line, &store->state.wlog.lines, 0, U64_MAX)
		assert_ok(tier_losses_add(&store->state.losses,
					  (struct tier_range){ line->node.key,
							       line->sectors,
							       0 }));
	log_losses(store);
	assert_int_equal(pieces_of_kind(store, PIECE_LOST, NULL, NULL), 0);
	tier_store_destroy(store);

	assert_done(machine, machine_release(machine));
	assert_released(machine);
	machine_free(machine);
}

/* As fsck does, from a backup of the superblock. */
static void revive_hidden_disk(struct machine *machine)
{
	u64 at = simple.signature[0] / 512;
	struct machine *copy;
	int r;

	if (machine->cuts || disk_shows_signature(machine) ||
	    verify_active_pool(machine))
		return;
	copy = machine_copy(machine);
	copy->drive->cached[at] = copy->volume[at];
	machine_use_disk(copy);
	r = machine_adopt(copy);
	if (r)
		assert_int_equal(r, -EEXIST);
	else
		assert_adopted(copy);
	machine_free(copy);
}

static void a_disk_revived_by_force_is_not_overwritten(void **unused)
{
	struct machine *machine = machine_with_disk(&simple);

	machine->observer = revive_hidden_disk;
	assert_done(machine, machine_adopt(machine));
	machine_free(machine);
}

static int report(void **unused)
{
	printf("%llu first cuts, %llu second cuts\n", states[0], states[1]);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(adoption_survives_every_cut),
		cmocka_unit_test(
			adoption_of_many_signatures_survives_every_cut),
		cmocka_unit_test(adoption_of_a_raw_4k_disk_survives_every_cut),
		cmocka_unit_test(release_of_a_full_pool_survives_every_cut),
		cmocka_unit_test(release_of_many_signatures_survives_every_cut),
		cmocka_unit_test(release_of_a_sparse_volume_survives_every_cut),
		cmocka_unit_test(release_of_dirty_lines_survives_every_cut),
		cmocka_unit_test(release_refuses_a_write_log_that_is_not_whole),
		cmocka_unit_test(
			a_log_that_goes_bad_during_a_release_needs_force),
		cmocka_unit_test(a_failed_write_loses_nothing),
		cmocka_unit_test(
			release_sorts_any_permutation_in_two_copies_a_slot),
		cmocka_unit_test(a_refusal_writes_nothing),
		cmocka_unit_test(release_refuses_named_volumes),
		cmocka_unit_test(release_writes_zeros_for_lost_sectors),
		cmocka_unit_test(
			a_dirty_line_is_not_lost_with_the_sectors_under_it),
		cmocka_unit_test(a_disk_revived_by_force_is_not_overwritten),
	};

	return cmocka_run_group_tests(tests, NULL, report);
}
