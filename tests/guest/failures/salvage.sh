# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Draining a member that cannot read the only copy of some blocks.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

# stuck_drain [KEY VALUE]...: volume "db" holds $T/data, on the SSD, which cannot
# read its sectors 1032 to 1039.
stuck_drain() {
	local place

	faulty_disk spare 12
	MEMBERS="$SSD_AND_HDD 1 /dev/mapper/spare"
	faulty_disk ssd 12
	faulty_disk hdd 24
	pool_create pool 16 "$SSD_AND_HDD" migrate 0 headroom 0 "$@"
	volume_create db 2
	numbered_file "$T/data" 2
	write_at /dev/mapper/db 0 "$T/data"
	sync /dev/mapper/db
	place=$(place_of /dev/mapper/ssd data 1032)
	pool_reload pool 16 "$MEMBERS" extend 1
	fault ssd unreadable "$place" 8
	pool_message pool drain /dev/mapper/ssd
	wait_until 20 names_a_range
}

names_a_range() {
	[[ $(pool_message pool unreadable) ]]
}

salvage() {
	pool_message pool salvage /dev/mapper/ssd
	wait_until 20 is_drained ssd
	pool_message pool remove_member /dev/mapper/ssd
	MEMBERS='1 /dev/mapper/spare 2 /dev/mapper/hdd'
}

restart_with_db() {
	dmsetup remove db
	restart_pool
	volume_open db 2
}

assert_only_the_bad_block_is_lost() {
	assert_eq "$(pool_message pool lost)" 'db 1032 8'
	assert_eq "$(tier_get pool lost_bytes)" 4096
	assert_unreadable $((1032 * 512)) /dev/mapper/db
	read_at /dev/mapper/db 0 $((1032 * 512)) | cmp -n $((1032 * 512)) - "$T/data"
	read_at /dev/mapper/db $((1040 * 512)) 2M | cmp -i 0:$((1040 * 512)) - "$T/data"
}

assert_nothing_is_lost() {
	assert_eq "$(pool_message pool lost)" ''
	assert_eq "$(tier_get pool lost_bytes)" 0
}

test_stuck_drain_names_the_range_and_gives_nothing_up_unasked() {
	local name start sectors device

	stuck_drain
	read -r name start sectors device < <(pool_message pool unreadable)
	assert_eq "$name $device" "db $(<"$(block_dir ssd)/dev")"
	assert "$start <= 1032 && $start + $sectors >= 1040 && $sectors <= 128" 'the range'
	assert_logged 'db.*sector'
	refute is_drained ssd
	assert_nothing_is_lost

	cure ssd
	wait_until 30 is_drained ssd
	assert_eq "$(pool_message pool unreadable)" ''
	assert_holds /dev/mapper/db 0 "$T/data"
}

test_block_that_was_given_up_reads_as_an_error_until_it_is_written() {
	stuck_drain ram_size 4M
	salvage
	assert_only_the_bad_block_is_lost
	restart_with_db
	assert_only_the_bad_block_is_lost
	tier_set db placement lowest
	wait_until 20 after_round tier_is db tier1_held_bytes == 0
	assert_only_the_bad_block_is_lost

	write_once /dev/mapper/db $((1032 * 512)) /dev/zero 512
	assert_eq "$(pool_message pool lost)" 'db 1033 7'
	assert_zeros /dev/mapper/db $((1032 * 512)) 512
	assert_unreadable $((1033 * 512)) /dev/mapper/db
	write_at /dev/mapper/db 0 "$T/data"
	sync /dev/mapper/db
	assert_nothing_is_lost
	restart_with_db
	assert_nothing_is_lost
	assert_holds /dev/mapper/db 0 "$T/data"
}

test_block_that_was_given_up_is_forgotten_with_a_discard() {
	stuck_drain slot_size 256K
	salvage
	assert_only_the_bad_block_is_lost
	blkdiscard --force --offset 512K --length 256K /dev/mapper/db
	restart_with_db
	assert_nothing_is_lost
	assert_zeros /dev/mapper/db 512K $((256 * KiB))
}

test_new_volume_inherits_no_lost_blocks() {
	stuck_drain
	salvage
	volume_delete db
	volume_create db 2
	assert_nothing_is_lost
	restart_with_db
	assert_zeros /dev/mapper/db 0 $((2 * MiB))
}
