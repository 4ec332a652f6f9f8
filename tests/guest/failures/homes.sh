# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Promoted data that flash can no longer read, while its home still holds it.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

# promoted_pool [KEY VALUE]...: $T/data is on the SSD, and clean.
promoted_pool() {
	pool_with_data lowest "$@"
	settle_on 1 0 2
}

with_spare() {
	faulty_disk spare 12
	MEMBERS='1 /dev/mapper/ssd 2 /dev/mapper/spare 3 /dev/mapper/hdd'
}

assert_home_serves() {
	fault_at ssd unreadable 8 8
	assert_holds "$POOL" 0 "$T/data"
	disk_has ssd reads || fail 'the bad block was never read'
}

slot_is_home() {
	[[ $(pool_message pool where default 0 128) == '0 0 128 0' ]]
}

test_failed_read_is_served_from_the_home_and_the_slot_goes_there() {
	local failed

	promoted_pool
	assert_home_serves
	assert_state rw failing
	assert_member ssd 'errors [1-9][0-9]* 0 0 0'
	assert_member hdd 'ok 0 0 0 0'
	wait_until 10 slot_is_home

	failed=$(disk_count ssd reads)
	restart_pool
	assert_holds "$POOL" 0 "$T/data"
	assert_eq "$(disk_count ssd reads)" "$failed" 'failed reads'
}

test_home_serves_the_ram_level() {
	promoted_pool ram_size 4M
	wait_until 5 tier_is pool ram_quota_bytes '>' 0
	assert_home_serves
	assert_holds "$POOL" 0 "$T/data"
	assert "$(tier_get pool ram_hits) > 0" 'hits in RAM'
}

test_homes_serve_while_all_of_flash_is_pulled() {
	promoted_pool
	fault ssd pulled
	assert_holds "$POOL" 0 "$T/data"
	dd if="$POOL" bs=1M count=2 status=none | cmp - "$T/data"
}

test_home_that_is_out_of_date_is_never_served() {
	promoted_pool
	numbered_file "$T/new" 1
	write_once "$POOL" 4096 "$T/new" 4096
	sync "$POOL"
	fault ssd unreadable "$(place_of /dev/mapper/ssd new 0)" 8
	assert_unreadable 4096
	cure ssd
	read_at "$POOL" 4096 4096 | cmp -n 4096 - "$T/new"
}

test_read_that_is_tried_again_stays_within_its_partition() {
	local loop

	faulty_disk ssd 14
	modprobe loop
	loop=$(losetup --find --show --partscan --direct-io=on /dev/mapper/ssd)
	addpart "$loop" 1 2048 24576
	write_at "${loop}p1" 0 /dev/zero 1M
	MEMBERS="1 ${loop}p1 2 /dev/mapper/hdd"
	promoted_pool
	# So that the second slot has to be read from flash again.
	read_at "$POOL" 64K 4096 >"$T/same"
	write_once "$POOL" 64K "$T/same" 4096
	sync "$POOL"
	assert_home_serves
}

test_slot_with_a_bad_block_in_each_copy_is_made_whole() {
	local on_ssd on_hdd

	promoted_pool
	on_ssd=$(place_of /dev/mapper/ssd data 8)
	on_hdd=$(place_of /dev/mapper/hdd data 64)
	fault ssd unreadable "$on_ssd" 8
	fault hdd worn "$on_hdd" 8
	read_at "$POOL" 4096 4096 | cmp -n 4096 -i 0:4096 - "$T/data"
	wait_until 10 slot_is_home
	assert_holds "$POOL" 0 "$T/data"
}

test_slot_is_not_sent_to_a_home_that_cannot_be_read() {
	local on_hdd

	promoted_pool
	on_hdd=$(place_of /dev/mapper/hdd data 0)
	fault hdd unreadable "$on_hdd" 128
	fault hdd unwritable "$on_hdd" 128
	fault_at ssd unwritable 8 8
	read_at "$POOL" 4096 4096 >"$T/same"
	refute write_once "$POOL" 4096 "$T/same" 4096
	wait_until 10 tier_is pool moves_failed '>' 0
	refute slot_is_home
	assert_holds "$POOL" 0 "$T/data"
}

test_home_outlasts_the_drain_of_another_member() {
	with_spare
	promoted_pool
	pool_message pool drain /dev/mapper/spare
	wait_until 20 is_drained spare
	assert_home_serves
}

test_home_outlasts_a_suspend_and_a_new_member() {
	promoted_pool
	dmsetup suspend pool
	dmsetup resume pool
	faulty_disk spare 12
	pool_reload pool 16 "$SSD_AND_HDD 2 /dev/mapper/spare" extend 1
	assert_home_serves
}

test_home_outlasts_a_move_to_another_tier_that_fails() {
	with_spare
	promoted_pool
	fault spare unwritable 2048 20480
	send 2 0 2
	wait_until 20 tier_is pool moves_failed '>' 0
	pool_message pool unpin default 0 4096
	assert_home_serves
}

test_home_outlasts_a_demotion_that_is_called_off() {
	local writer discarder

	promoted_pool
	# A write that is held keeps the moves from beginning.
	fault_at ssd held 4088 8
	tail -c 4096 "$T/data" >"$T/last"
	write_once "$POOL" $((4088 * 512)) "$T/last" 4096 &
	writer=$!
	wait_until 10 disk_has ssd held
	pool_message pool pin default 0 256 2
	pool_message pool round &
	wait_until 10 tier_is pool moves_active '>' 0
	pool_message pool unpin default 0 256
	blkdiscard --force --offset 64K --length 64K "$POOL" &
	discarder=$!
	wait_until 10 is_asleep $discarder
	cure ssd
	wait $writer
	wait $discarder
	wait_until 10 tier_is pool moves_active == 0
	refute slot_is_home

	dd if=/dev/zero of="$T/data" bs=64K seek=1 count=1 conv=notrunc status=none
	assert_home_serves
}

test_draining_a_dying_ssd_keeps_the_good_copy() {
	with_spare
	promoted_pool
	fault_at ssd unreadable 8 3000
	pool_message pool drain /dev/mapper/ssd
	wait_until 10 is_drained ssd
	pool_message pool remove_member /dev/mapper/ssd
	MEMBERS=${MEMBERS#* * }
	restart_pool
	assert_holds "$POOL" 0 "$T/data"
}

test_failed_first_write_leaves_the_homes_alone() {
	local copied

	promoted_pool
	pool_message pool pin default 0 4096 1
	tier_set pool placement lowest
	fault hdd unwritable 6144 40960
	write_once "$POOL" 8M "$T/data" 4096
	disk_has hdd writes || fail 'no write failed'
	cure hdd
	pool_message pool clear_errors /dev/mapper/hdd

	copied=$(tier_get pool copied_bytes)
	settle_on 2 0 2
	assert "$(tier_get pool copied_bytes) - $copied <= 64 * $KiB" 'bytes copied'
	assert_holds "$POOL" 0 "$T/data"
}

test_first_write_fails_at_once_if_flash_is_full_and_the_disk_fails() {
	pool_with_data lowest
	write_at "$POOL" 2M /dev/zero 8M
	settle_on 1 0 2
	pool_message pool promote default 4096 16384
	wait_until 20 after_round tier_is pool tier1_used_bytes '>=' $((7 * MiB))
	fault hdd unwritable 6144 40960
	assert_fails 'Input/output error' write_at "$POOL" 12M /dev/zero 4M
	cure hdd
	assert_home_serves
}

# The reaper looks a slot up in the map that growth replaces.
test_volume_grows_only_once_the_reaper_is_done() {
	local resume

	pool_with_data lowest
	volume_create other 2
	dmsetup reload other --table "$(volume_table other 4)"
	fault hdd discard_held
	blkdiscard --force --length 64K "$POOL"
	sync "$POOL"
	wait_until 10 disk_has hdd held
	dmsetup resume other &
	resume=$!
	sleep 1
	is_asleep $resume || fail 'the volume has grown'
	cure hdd
	wait $resume
	assert_eq "$(blockdev --getsize64 /dev/mapper/other)" $((4 * MiB))
}
