// SPDX-License-Identifier: GPL-2.0
/* What a load finds in the write log: whole, torn, rotten, unreadable or gone. */
#include "support/unit/store-assert.h"

#include "format/remains.h"

#define SHIFT (TIER_MIN_SLOT_SHIFT - TIER_SECTOR_SHIFT)
#define BLOCK_SECTORS 8
#define LOG_SLOT 100
#define LOG_SLOTS 32
#define LEASED_SLOTS 4
#define SECTORS (LEASED_SLOTS << SHIFT)
#define SECRET 0x5ec2e7

static struct rig *rig;
static struct tier_disk_entry written[TIER_REPEATS];
static u32 entries;
static u64 head;
/* For each sector, one more than the position that has it; or 0. */
static u64 model[SECTORS];

static int open_log(void **state)
{
	struct tier_wlog_state *wlog;

	rig = churn_pool(1);
	wlog = &rig->store->state.wlog;
	wlog->secret = SECRET;
	assert_true(tier_wlog_extend(&wlog->span, SHIFT,
				     tier_mslot(0, LOG_SLOT), LOG_SLOTS));
	assert_ok(tier_losses_add(&wlog->leases,
				  (struct tier_range){ 0, LEASED_SLOTS, 0 }));
	assert_ok(tier_store_begin(rig->store));
	tier_put_config(&rig->store->log, &rig->store->state);
	assert_ok(tier_store_commit(rig->store));
	assert_ptr_equal(rig->store->device[0], &rig->disk[0]);
	memset(written, 0, sizeof(written));
	memset(model, 0, sizeof(model));
	entries = 0;
	head = 0;
	return 0;
}

static int close_log(void **state)
{
	rig_destroy(rig);
	return 0;
}

static u64 block_of(u64 position)
{
	return (rig_sectors(LOG_SLOT) + position) / BLOCK_SECTORS;
}

static u8 *sector_at(u64 position)
{
	return rig_block(&rig->disk[0], block_of(position)) +
	       (position % BLOCK_SECTORS << TIER_SECTOR_SHIFT);
}

/* Returns its position. */
static u64 append(u8 kind, u64 sector, u32 sectors, u64 secret)
{
	struct tier_disk_header header = {
		.entry = { .position = cpu_to_le64(head),
			   .sector = cpu_to_le64(sector),
			   .before = cpu_to_le64(head),
			   .sectors = cpu_to_le32(sectors),
			   .kind = kind,
			   .lead = 1 },
	};
	u32 i, crc = ~0U, body = tier_entry_body(&header.entry);

	header.entry.length = cpu_to_le16(1 + body);
	for (i = 0; i < body; i++) {
		memset(sector_at(head + 1 + i), rig_random(256),
		       sizeof(header));
		crc = crc32c(crc, sector_at(head + 1 + i), sizeof(header));
	}
	for (i = 0; i < min_t(u32, entries, TIER_REPEATS); i++)
		header.earlier[i] =
			written[(entries - min_t(u32, entries, TIER_REPEATS) +
				 i) %
				TIER_REPEATS];
	tier_header_seal(&header, secret, crc);
	memcpy(sector_at(head), &header, sizeof(header));
	written[entries++ % TIER_REPEATS] = header.entry;
	head += 1 + body;
	return head - 1 - body;
}

static u64 write_line(u64 sector, u32 sectors)
{
	u64 position = append(TIER_WLOG_DATA, sector, sectors, SECRET);

	while (sectors--)
		model[sector + sectors] = position + 2 + sectors;
	return position;
}

static const struct tier_dirty_line *line_at(u64 sector)
{
	return tier_dirty_first(&rig->store->state.wlog.lines, sector,
				sector + 1);
}

static void assert_finds_model(void)
{
	u64 owed = 0;

	assert_loads(rig, 0);
	for (u64 s = 0; s < SECTORS; s++) {
		const struct tier_dirty_line *line = line_at(s);

		assert_int_equal(line ? line->position + s - line->node.key +
						 1 :
					0,
				 model[s]);
		owed += !!line;
	}
	assert_int_equal(rig->store->state.wlog.lines.owed, owed);
	assert_true(rig->store->state.wlog.head >= head);
}

static void the_last_word_on_each_sector_counts(void **state)
{
	for (u32 i = 1; i <= 200; i++) {
		u32 sectors = 1 + rig_random(24);
		u64 sector = rig_sectors(rig_random(LEASED_SLOTS)) +
			     rig_random(BIT(SHIFT) - sectors);

		if (rig_random(4)) {
			write_line(sector, sectors);
		} else {
			append(TIER_WLOG_RETRACTION, sector, sectors, SECRET);
			memset(model + sector, 0, sectors * sizeof(*model));
		}
		if (!(i % 20))
			assert_finds_model();
	}
	assert_int_equal(tier_store_stranded(rig->store), 0);
}

static void a_torn_last_entry_leaves_the_one_before(void **state)
{
	write_line(8, 8);
	sector_at(append(TIER_WLOG_DATA, 8, 8, SECRET) + 5)[3] ^= 1;
	assert_finds_model();
	assert_false(line_at(8)->damaged);
}

static void data_that_looks_like_an_entry_is_none(void **state)
{
	write_line(0, 8);
	append(TIER_WLOG_DATA, 64, 8, SECRET + 2);
	assert_loads(rig, 0);
	assert_null(line_at(64));
}

static void an_entry_with_no_lease_is_ignored(void **state)
{
	append(TIER_WLOG_DATA, SECTORS, 8, SECRET);
	assert_loads(rig, 0);
	assert_null(line_at(SECTORS));
}

static void a_rotten_entry_is_damaged_and_not_forgotten(void **state)
{
	for (u64 part = 0; part < 2; part++) {
		write_line(8, 8);
		sector_at(write_line(8, 8) + part)[40] ^= 1;
		write_line(32, 8);
		assert_finds_model();
		assert_true(line_at(8)->damaged);
		assert_false(line_at(32)->damaged);
	}
	assert_int_equal(tier_store_stranded(rig->store), 0);
}

static void
a_rotten_entry_that_is_named_late_leaves_newer_ones_alone(void **state)
{
	struct tier_disk_entry rotten;

	sector_at(write_line(8, 16))[40] ^= 1;
	rotten = written[0];
	written[0].kind = 0;
	write_line(12, 4);
	written[0] = rotten;
	write_line(32, 8);
	assert_finds_model();
	assert_true(line_at(8)->damaged && line_at(16)->damaged);
	assert_false(line_at(12)->damaged);
}

static void
a_bad_block_costs_only_its_lines_if_later_ones_name_them(void **state)
{
	u64 bad;

	write_line(0, 7);
	bad = block_of(write_line(8, 7));
	write_line(16, 7);
	rig->disk[0].bad_reads = (struct rig_range){ bad, bad + 1 };
	assert_finds_model();
	assert_true(line_at(8)->damaged);
	assert_int_equal(tier_store_stranded(rig->store), 0);
}

static void a_bad_block_at_the_end_puts_the_leases_in_doubt(void **state)
{
	u64 bad;

	write_line(0, 7);
	bad = block_of(write_line(8, 7));
	rig->disk[0].bad_reads = (struct rig_range){ bad, bad + 1 };
	assert_loads(rig, 0);
	assert_int_equal(tier_store_stranded(rig->store), LEASED_SLOTS);

	assert_ok(tier_store_activate(rig->store));
	assert_ok(tier_store_forgo_entries(rig->store, TIER_WLOG_DOUBTED));
	rig->disk[0].bad_reads = RIG_NOWHERE;
	assert_loads(rig, 0);
	assert_int_equal(tier_store_stranded(rig->store), LEASED_SLOTS);

	assert_ok(tier_store_activate(rig->store));
	assert_ok(tier_store_forgo_entries(rig->store, TIER_WLOG_PARDONED));
	assert_loads(rig, 0);
	assert_int_equal(tier_store_stranded(rig->store), 0);
}

static void without_its_member_just_the_leases_are_in_doubt(void **state)
{
	rig->disk[0].absent = true;
	assert_loads(rig, TIER_ASSEMBLE_DEGRADED);
	assert_true(tier_store_doubts(rig->store, 0, LEASED_SLOTS - 1));
	assert_false(tier_store_doubts(rig->store, 0, LEASED_SLOTS));
	assert_false(tier_store_may_go_on(rig->store));
}

static void a_rotten_entry_that_is_named_late_stays_retracted(void **state)
{
	struct tier_disk_entry rotten;

	sector_at(write_line(8, 8))[40] ^= 1;
	rotten = written[0];
	written[0].kind = 0;
	append(TIER_WLOG_RETRACTION, 8, 8, SECRET);
	memset(model + 8, 0, 8 * sizeof(*model));
	written[0] = rotten;
	write_line(32, 8);
	assert_finds_model();
}

#define on_a_log(test) \
	cmocka_unit_test_setup_teardown(test, open_log, close_log)

int main(void)
{
	const struct CMUnitTest tests[] = {
		on_a_log(a_rotten_entry_that_is_named_late_stays_retracted),
		on_a_log(the_last_word_on_each_sector_counts),
		on_a_log(a_torn_last_entry_leaves_the_one_before),
		on_a_log(data_that_looks_like_an_entry_is_none),
		on_a_log(an_entry_with_no_lease_is_ignored),
		on_a_log(a_rotten_entry_is_damaged_and_not_forgotten),
		on_a_log(
			a_rotten_entry_that_is_named_late_leaves_newer_ones_alone),
		on_a_log(
			a_bad_block_costs_only_its_lines_if_later_ones_name_them),
		on_a_log(a_bad_block_at_the_end_puts_the_leases_in_doubt),
		on_a_log(without_its_member_just_the_leases_are_in_doubt),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
