// SPDX-License-Identifier: GPL-2.0
/* Devices that are no longer the pool's, and members of another history. */
#include "format/badge.h"
#include "format/assemble.h"
#include "support/unit/store-assert.h"

#define MEMBERS 3
/* So small that the rig backs its end. */
#define SMALL_BYTES (12 * RIG_MIB)
#define MD_MAGIC "\xfc\x4e\x2b\xa9"

static struct rig *small_pool(void)
{
	struct rig *rig = rig_create();

	rig_seed(1);
	for (unsigned int m = 0; m < MEMBERS; m++)
		rig_add_disk(rig, m + 1, SMALL_BYTES);
	assert_ok(rig_plan(rig));
	assert_ok(rig_format(rig, 10));
	return rig;
}

static u8 *byte_at(struct rig_disk *disk, u64 offset)
{
	return rig_block(disk, offset >> TIER_BLOCK_SHIFT) +
	       offset % TIER_BLOCK_SIZE;
}

static void put(struct rig_disk *disk, u64 offset, const char *text)
{
	memcpy(byte_at(disk, offset), text, strlen(text));
}

static void assert_says(const struct rig *rig, const char *words)
{
	if (!strstr(rig->error.detail, words))
		fail_msg("no '%s' in: %s", words, rig->error.detail);
}

/* Makes a member look as it did before there were seals, notes or badges. */
static void make_member_old(struct rig_disk *disk)
{
	memset(rig_block(disk, TIER_BADGE_BLOCK), 0, TIER_BLOCK_SIZE);
	for (unsigned int i = 0; i < TIER_LABELS; i++) {
		struct tier_disk_label *label =
			(void *)rig_block(disk, TIER_LABEL_BLOCK(i));

		label->compat = 0;
		memset(&label->notes, 0, sizeof(label->notes));
		memset(label->seal, 0, sizeof(label->seal));
		label->crc = cpu_to_le32(tier_block_crc(label));
	}
}

static void make_old(struct rig *rig)
{
	for (struct rig_disk *disk = rig->disk; disk->bytes; disk++)
		make_member_old(disk);
}

static void a_signature_at_the_start_takes_the_member_away(void **unused)
{
	static const struct {
		u32 offset;
		const char *magic, *name;
	} cases[] = {
		{ 0, "XFSB", "xfs" },		{ 1080, "\x53\xef", "ext4" },
		{ 512, "LABELONE", "LVM2" },	{ 512, "EFI PART", "gpt" },
		{ 4086, "SWAPSPACE2", "swap" }, { 4096, MD_MAGIC, "raid" },
		{ 65600, "_BHRfS_M", "btrfs" },
	};

	for (unsigned int i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
		struct rig *rig = small_pool();

		if (i % 2)
			make_old(rig);
		put(&rig->disk[2], cases[i / 2].offset, cases[i / 2].magic);
		assert_refused(rig, 0, -EEXIST, "foreign");
		assert_says(rig, "sdc");
		assert_says(rig, cases[i / 2].name);
		assert_refused(rig, TIER_ASSEMBLE_READ_ONLY, -EEXIST,
			       "foreign");
		assert_loads(rig, TIER_ASSEMBLE_DEGRADED);
		assert_null(rig->store->device[2]);
		rig_destroy(rig);
	}
}

static void a_partition_table_within_a_label_is_seen(void **unused)
{
	struct rig *rig = small_pool();

	memset(byte_at(rig->disk, 446), 0, 64);
	put(rig->disk, 510, "\x55\xaa");
	assert_refused(rig, 0, -EEXIST, "foreign");
	assert_says(rig, "dos partition table");
	rig_destroy(rig);
}

static void assert_only_readable(struct rig *rig, const char *cause)
{
	assert_loads(rig, TIER_ASSEMBLE_READ_ONLY);
	assert_refused(rig, 0, -EEXIST, cause);
	assert_says(rig, "sda");
	assert_says(rig, "--reclaim");
}

static void data_of_no_known_kind_stops_writes(void **unused)
{
	for (u32 block = 1; block < TIER_MARGIN_BLOCKS; block += 37) {
		struct rig *rig = small_pool();

		rig_block(rig->disk, block)[600] = 1;
		assert_only_readable(rig, "foreign");
		rig_destroy(rig);
	}
}

static void a_wiped_badge_gives_the_member_up(void **unused)
{
	struct rig *rig = small_pool();

	memset(rig_block(rig->disk, TIER_BADGE_BLOCK), 0, 4);
	assert_only_readable(rig, "given up");
	rig_destroy(rig);
}

static void a_new_signature_at_the_end_stops_writes(void **unused)
{
	struct rig *rig = small_pool();

	put(rig->disk, SMALL_BYTES - 512, "EFI PART");
	assert_only_readable(rig, "foreign");
	rig_destroy(rig);

	rig = small_pool();
	make_old(rig);
	put(rig->disk, SMALL_BYTES - 8192, MD_MAGIC);
	assert_only_readable(rig, "foreign");
	assert_says(rig, "give its array");
	rig_destroy(rig);
}

static void what_lay_at_the_end_before_the_pool_does_not(void **unused)
{
	struct rig *rig = rig_create();

	rig_add_disk(rig, 1, SMALL_BYTES);
	rig_add_disk(rig, 2, SMALL_BYTES);
	put(rig->disk, SMALL_BYTES - 512, "EFI PART");
	assert_ok(rig_plan(rig));
	assert_ok(rig_format(rig, 10));
	assert_loads(rig, 0);
	make_old(rig);
	assert_loads(rig, 0);
	rig_destroy(rig);
}

static void nor_does_what_a_member_grows_over(void **unused)
{
	struct rig *rig = small_pool();

	rig->disk[2].bytes += RIG_MIB;
	put(&rig->disk[2], rig->disk[2].bytes - 8192, MD_MAGIC);
	rig->store->label.member[2].bytes += RIG_MIB;
	assert_ok(tier_store_stamp(rig->store, TIER_ALL_MEMBERS));
	assert_loads(rig, 0);
	rig_destroy(rig);
}

static void nor_does_what_could_not_be_read_at_first(void **unused)
{
	const u64 end = SMALL_BYTES >> TIER_BLOCK_SHIFT;
	struct rig *rig = rig_create();

	rig_add_disk(rig, 1, SMALL_BYTES);
	rig_add_disk(rig, 2, SMALL_BYTES);
	put(rig->disk, SMALL_BYTES - 512, "EFI PART");
	rig->disk->bad_reads = (struct rig_range){ end - 1, end };
	assert_ok(rig_plan(rig));
	assert_ok(rig_format(rig, 10));
	rig->disk->bad_reads = RIG_NOWHERE;
	assert_loads(rig, 0);
	rig_destroy(rig);
}

static void a_read_only_member_is_only_read(void **unused)
{
	struct rig *rig = small_pool();

	rig->disk[1].read_only = true;
	assert_refused(rig, 0, -EROFS, "read-only");
	assert_says(rig, "sdb");
	assert_loads(rig, TIER_ASSEMBLE_READ_ONLY);
	rig_destroy(rig);
}

static void another_hosts_pool_is_only_read_or_imported(void **unused)
{
	struct rig *rig = small_pool();

	rig->host.id[0] = 1;
	tier_note_host(&rig->store->label, &rig->host);
	assert_ok(tier_store_annotate(rig->store));
	assert_loads(rig, TIER_ASSEMBLE_UNASKED);
	rig->host.id[0] = 2;
	assert_refused(rig, 0, -EREMOTE, "another host");
	assert_loads(rig, TIER_ASSEMBLE_READ_ONLY);
	assert_loads(rig, TIER_ASSEMBLE_IMPORT);
	rig_destroy(rig);
}

static void a_member_that_leaves_is_erased_only_if_still_ours(void **unused)
{
	for (unsigned int taken = 0; taken < 2; taken++) {
		struct rig *rig = small_pool();
		struct rig_disk *disk = &rig->disk[2];

		assert_int_equal(tier_copy_on(&rig->store->label, 2), -ENOENT);
		if (taken)
			put(disk, 0, "XFSB");
		assert_ok(tier_store_expel(rig->store, 2));
		if (taken)
			assert_memory_equal(byte_at(disk, 0), "XFSB", 4);
		for (u32 block = 0; !taken && block < TIER_MARGIN_BLOCKS;
		     block++)
			assert_true(tier_is_zero(rig_block(disk, block),
						 TIER_BLOCK_SIZE));
		rig_destroy(rig);
	}
}

static void a_reader_notices_that_another_has_written(void **unused)
{
	struct rig *rig = small_pool();
	struct tier_candidate c = rig_probe(rig, rig->disk);
	struct tier_store *reader;

	assert_loads(rig, TIER_ASSEMBLE_READ_ONLY);
	reader = rig->store;
	rig->store = NULL;
	assert_ok(tier_check_still_ours(reader, &c, &rig->error));

	assert_loads(rig, 0);
	assert_ok(tier_store_activate(rig->store));
	c = rig_probe(rig, rig->disk);
	assert_int_equal(tier_check_still_ours(reader, &c, &rig->error),
			 -ESTALE);
	tier_store_destroy(reader);
	rig_destroy(rig);
}

static struct rig *clone_of(const struct rig *rig)
{
	struct rig *clone = rig_create();

	for (unsigned int m = 0; m < MEMBERS; m++)
		rig_copy_disk(&clone->disk[m], &rig->disk[m]);
	return clone;
}

static void run(struct rig *rig, u32 commits, u32 stamps, bool old)
{
	assert_loads(rig, 0);
	assert_ok(tier_store_activate(rig->store));
	while (commits--)
		assert_ok(churn_remap(rig, 10));
	while (stamps--)
		assert_ok(tier_store_stamp(rig->store, 0));
	if (old)
		make_old(rig);
}

static void assert_no_mixture_loads(const struct rig *a, const struct rig *b)
{
	for (unsigned int mask = 1; mask < BIT(MEMBERS) - 1; mask++) {
		struct rig *mixed = clone_of(a);

		for (unsigned int m = 0; m < MEMBERS; m++) {
			if (mask & BIT(m))
				rig_copy_disk(&mixed->disk[m], &b->disk[m]);
		}
		assert_int_equal(rig_load(mixed, 0), -ESTALE);
		assert_int_equal(rig_load(mixed, TIER_ASSEMBLE_READ_ONLY),
				 -ESTALE);
		rig_destroy(mixed);
	}
}

/* Overwrites in place commit nothing, so even two idle runs have diverged. */
static void diverged_clones_are_refused_at_any_generations(void **unused)
{
	for (u32 i = 0; i < 3 * 3 * 2; i++) {
		struct rig *a = churn_pool(i), *b = clone_of(a);

		run(a, i / 9, i % 3, false);
		run(b, i / 9, i / 3 % 3, false);
		assert_no_mixture_loads(a, b);
		rig_destroy(a);
		rig_destroy(b);
	}
}

static void run_as_of_old(struct rig *rig, u32 commits, u32 stamps)
{
	run(rig, commits, 0, false);
	assert_ok(tier_store_stamp(rig->store, TIER_ALL_MEMBERS));
	while (stamps--)
		assert_ok(tier_store_stamp(rig->store, 0));
	make_old(rig);
}

static void old_clones_are_told_apart_by_their_logs(void **unused)
{
	for (u32 i = 0; i < 8; i++) {
		struct rig *a = churn_pool(i), *b = clone_of(a);

		run_as_of_old(a, 1 + i % 2, i / 4);
		run_as_of_old(b, 1 + i / 2 % 2, 0);
		assert_no_mixture_loads(a, b);
		rig_destroy(a);
		rig_destroy(b);
	}
}

/* None of the writes that follow reaches the member. */
static void a_label_that_once_fails_a_read_is_no_clones(void **unused)
{
	struct rig *rig = small_pool(), *before = clone_of(rig);
	u64 newest =
		TIER_LABEL_BLOCK(rig_probe(rig, &rig->disk[2]).newest_place);

	rig->disk[2].bad_reads = (struct rig_range){ newest, newest + 1 };
	rig->disk[2].bad_writes = RIG_EVERYWHERE;
	assert_loads(rig, 0);
	assert_ok(tier_store_activate(rig->store));
	rig_copy_disk(&rig->disk[2], &before->disk[2]);
	assert_loads(rig, 0);
	rig_destroy(before);
	rig_destroy(rig);
}

static void old_and_new_writers_may_take_turns(void **unused)
{
	struct rig *rig = churn_pool(1);

	for (u32 turn = 0; turn < 12; turn++) {
		run(rig, rig_random(3), rig_random(3), rig_random(2));
		assert_loads_as(rig, 0, digest(rig));
	}
	rig_destroy(rig);
}

static void an_old_pool_gains_badges_and_seals_through_any_cut(void **unused)
{
	bool cut = true;

	for (u32 i = 0; cut || i % 8; i++) {
		struct rig *rig = churn_pool(i);
		u64 state;

		run(rig, 2, i % 2, true);
		state = digest(rig);
		assert_loads(rig, 0);
		rig->fuse = 1 + i / 8;
		tier_store_activate(rig->store);
		cut = rig->dark;
		rig->fuse = 0;

		assert_loads_as(rig, 0, state);
		assert_ok(tier_store_activate(rig->store));
		for (unsigned int m = 0; m < MEMBERS; m++) {
			struct tier_candidate c = rig_probe(rig, &rig->disk[m]);

			assert_int_equal(c.badge_bytes, c.bytes);
			assert_true(c.label.sealed);
			assert_false(c.label.sole);
		}
		rig_destroy(rig);
	}
}

static void a_named_volume_is_remembered_when_it_is_gone(void **unused)
{
	struct rig *rig = small_pool();

	assert_loads(rig, 0);
	assert_true(rig->store->label.sole);
	assert_ok(tier_store_activate(rig->store));
	assert_ok(tier_store_begin(rig->store));
	tier_put_volume(&rig->store->log, 1, "db", 8);
	tier_put_delete(&rig->store->log, 1);
	assert_ok(tier_store_commit(rig->store));

	assert_loads(rig, 0);
	assert_ok(tier_store_activate(rig->store));
	assert_ok(tier_store_sweep_step(rig->store));
	assert_ok(tier_store_finish_sweep(rig->store));
	assert_loads(rig, 0);
	assert_false(rig->store->label.sole);
	rig_destroy(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			a_signature_at_the_start_takes_the_member_away),
		cmocka_unit_test(a_partition_table_within_a_label_is_seen),
		cmocka_unit_test(data_of_no_known_kind_stops_writes),
		cmocka_unit_test(a_wiped_badge_gives_the_member_up),
		cmocka_unit_test(a_new_signature_at_the_end_stops_writes),
		cmocka_unit_test(what_lay_at_the_end_before_the_pool_does_not),
		cmocka_unit_test(nor_does_what_a_member_grows_over),
		cmocka_unit_test(nor_does_what_could_not_be_read_at_first),
		cmocka_unit_test(a_read_only_member_is_only_read),
		cmocka_unit_test(another_hosts_pool_is_only_read_or_imported),
		cmocka_unit_test(
			a_member_that_leaves_is_erased_only_if_still_ours),
		cmocka_unit_test(a_reader_notices_that_another_has_written),
		cmocka_unit_test(
			diverged_clones_are_refused_at_any_generations),
		cmocka_unit_test(old_clones_are_told_apart_by_their_logs),
		cmocka_unit_test(a_label_that_once_fails_a_read_is_no_clones),
		cmocka_unit_test(old_and_new_writers_may_take_turns),
		cmocka_unit_test(
			an_old_pool_gains_badges_and_seals_through_any_cut),
		cmocka_unit_test(a_named_volume_is_remembered_when_it_is_gone),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
