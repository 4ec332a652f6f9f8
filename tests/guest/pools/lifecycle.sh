# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# kernels: all
#
# Making, assembling, reloading and describing a pool.

test_assembly_goes_by_label_not_by_name_or_order() {
	local disk

	for disk in a b c d; do
		instant_disk $disk 24
	done
	pool_create pool 64 '1 /dev/a 2 /dev/b 2 /dev/c 3 /dev/d' "${RESTLESS[@]}"
	exercise 2
	pool_remove pool
	# The two members of tier 2 trade names and device numbers.
	cp /dev/b "$T/b"
	dd if=/dev/c of=/dev/b bs=1M iflag=direct oflag=direct status=none
	write_at /dev/c 0 "$T/b"
	pool_create pool 64 '3 /dev/d 2 /dev/b 1 /dev/a 2 /dev/c'
	exercise 0
}

test_pool_that_was_never_removed_is_whole() {
	local changes=''

	small_pool migrate 0 headroom 0
	instant_disk fastcopy 16
	instant_disk slowcopy 96
	exercise 1
	sync "$POOL"
	# The copies must be of one instant: a stamp between them makes the first stale.
	until [[ $changes == "$(changes_to fast slow)" ]]; do
		changes=$(changes_to fast slow)
		dd if=/dev/fast of=/dev/fastcopy bs=1M iflag=direct oflag=direct status=none
		dd if=/dev/slow of=/dev/slowcopy bs=1M iflag=direct oflag=direct status=none
	done
	pool_remove pool
	pool_create pool 64 '1 /dev/fastcopy 2 /dev/slowcopy'
	exercise 0
}

test_loading_a_table_writes_nothing() {
	two_disks
	dmsetup create pool --notable
	dmsetup load pool --table "$(pool_table 64 "$TWO_TIERS")"
	dmsetup table --inactive pool
	dmsetup status --inactive pool
	pool_remove pool
	assert_eq "$(changes_to fast slow)" 0
}

test_table_that_is_loaded_and_cleared_changes_nothing() {
	small_pool hash_count 3
	dmsetup load pool --table "$(pool_table 80 "$TWO_TIERS" hash_count 5)"
	dmsetup clear pool
	assert_eq "$(tier_get pool hash_count)" 3
	assert_eq "$(tier_get pool allocated_bytes)" $((64 * MiB))
	exercise 1
}

test_read_only_table_writes_nothing() {
	local before

	small_pool "${RESTLESS[@]}"
	exercise 1
	pool_remove pool
	before=$(changes_to fast slow)
	dmsetup create -r pool --table "$(pool_table 64 "$TWO_TIERS" hash_count 2)"
	assert_eq "$(tier_get pool mode)" read-only
	exercise 0
	refute write_at "$POOL" 0 /dev/zero 4K
	refute pool_message pool create_volume new 128
	pool_message pool round || true
	tier_set pool placement lowest || true
	dmsetup suspend pool
	dmsetup resume pool
	exercise 0
	pool_remove pool
	assert_eq "$(changes_to fast slow)" "$before"
}

test_read_only_table_does_not_format() {
	two_disks
	refute dmsetup create -r pool --table "$(pool_table 64 "$TWO_TIERS")"
	assert_eq "$(changes_to fast slow)" 0
}

test_reload_switches_between_read_only_and_writable() {
	local before

	small_pool "${RESTLESS[@]}"
	exercise 1
	dmsetup reload -r pool --table "$(pool_table 64 "$TWO_TIERS")"
	dmsetup resume pool
	before=$(changes_to fast slow)
	exercise 0
	assert_eq "$(changes_to fast slow)" "$before"
	pool_reload pool 64 "$TWO_TIERS"
	exercise 1
}

test_suspended_pool_writes_nothing() {
	local before

	small_pool period_ms 10 migrate_rate 2M
	fill_slow_tier 8
	tier_set pool placement highest
	wait_until 10 tier_is pool promoted_bytes '>' 0
	dmsetup suspend pool
	before=$(changes_to fast slow)
	tier_set pool migrate_rate 1G || true
	pool_message pool round || true
	dmsetup status pool
	pause 1
	assert_eq "$(changes_to fast slow)" "$before"
	dmsetup resume pool
	tier_set pool migrate_rate 1G
	wait_until 10 tier_is pool tier1_held_bytes == $((8 * MiB))
	assert_holds "$POOL" 0 "$T/data"
}

test_volume_grows_by_reload_and_stays_grown() {
	two_disks
	# The last slot is only partly in the volume at first.
	dmsetup create pool --table "0 20001 tier 2 $TWO_TIERS"
	exercise 1
	pool_reload pool 80 "$TWO_TIERS"
	assert_eq "$(blockdev --getsize64 "$POOL")" $((80 * MiB))
	exercise 1
	pool_remove pool
	refute pool_create pool 40 "$TWO_TIERS"
	pool_create pool 80 "$TWO_TIERS"
	exercise 0
}

test_printed_table_loads_again() {
	local table

	small_pool hash_count 3 extent_size 1M
	table=$(dmsetup table pool)
	assert_match "$table" "^0 131072 tier 2 1 $(</sys/block/fast/dev) 2 $(</sys/block/slow/dev) "
	assert_match "$table" ' hash_count 3'
	pool_remove pool
	dmsetup create pool --table "$table"
	assert_eq "$(dmsetup table pool)" "$table"
}

test_status_and_sysfs_count_what_was_done() {
	local fast slow

	small_pool migrate 0
	fast=$(</sys/block/fast/dev) slow=$(</sys/block/slow/dev)
	write_at "$POOL" 0 /dev/urandom 2M
	tier_set pool placement lowest
	write_at "$POOL" 8M /dev/urandom 3M
	assert_match "$(dmsetup status pool)" "^0 131072 tier rw ok 128 80/[0-9]+ 0 0 [0-9]+ 0 2 \
1 $fast active [0-9]+/[0-9]+ 2 $slow active [0-9]+/[0-9]+ ?$"
	read_at "$POOL" 0 11M >/dev/null
	assert_eq "$(tier_get pool used_bytes)" $((5 * MiB))
	assert_eq "$(tier_get pool tier1_held_bytes)" $((2 * MiB))
	assert_eq "$(tier_get pool tier1_read_bytes)" $((2 * MiB))
	# It counts the metadata too.
	assert "$(tier_get pool tier2_written_bytes) / MiB == 3" "the MiB written to tier 2"
	pool_message pool round
	assert_eq "$(tier_get pool demoted_bytes)" $((2 * MiB))
	assert_eq "$(tier_get pool tier2_held_bytes)" $((5 * MiB))
	assert "$(tier_get pool rounds) > 0"
}

test_change_of_state_raises_an_event_and_moves_do_not() {
	local events

	two_disks
	instant_disk second 16
	pool_create pool 64 "$TWO_TIERS 1 /dev/second" "${RESTLESS[@]}"
	events=$(event_count pool)
	exercise 1
	assert_eq "$(event_count pool)" "$events"
	pool_message pool drain /dev/second
	timeout $((20 * SLOWDOWN)) dmsetup wait pool "$events"
	assert_match "$(dmsetup status pool)" ' drain(ing|ed) '
}

test_no_member_looks_like_a_file_system() {
	local placement

	for placement in highest lowest; do
		two_disks 96 96
		pool_create pool 64 "$TWO_TIERS" placement $placement
		mkfs.ext4 -q "$POOL"
		assert_eq "$(blkid -p -o value -s TYPE "$POOL")" ext4
		pool_remove pool
		assert_eq "$(blkid -p -o value -s TYPE /dev/fast /dev/slow | xargs)" \
			'xfs_external_log xfs_external_log'
		remove_all_disks
	done
}

test_memory_is_at_most_eight_bytes_a_slot() {
	local slots=$((1024 * 1024))

	two_disks $((slots / 10)) $slots
	pool_create pool $slots "$TWO_TIERS" slot_size 1M
	assert "$(tier_get pool memory_bytes) > $slots"
	assert "$(tier_get pool memory_bytes) <= 8 * ($slots + $slots / 10)"
	random_file "$T/data" 1
	write_at "$POOL" $(((slots - 1) * MiB)) "$T/data"
	pool_remove pool
	pool_create pool $slots "$TWO_TIERS"
	assert_holds "$POOL" $(((slots - 1) * MiB)) "$T/data"
}
