# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# kernels: all
#
# The volume as a block device.

queue_limit() {
	cat "$(block_dir pool)/queue/$1"
}

# Blank enough to be formatted, and full of somebody's old data.
dirty_disks() {
	two_disks
	tr '\0' '\377' </dev/zero | head -c 95M >"$T/dirt"
	write_at /dev/fast 1M "$T/dirt" 15M
	write_at /dev/slow 1M "$T/dirt"
}

test_unwritten_space_reads_as_zeros_on_dirty_members() {
	dirty_disks
	small_pool slot_size 1M
	exercise 0
	exercise 2
}

# append OFFSET FILE: in synced writes of 4 KiB.
append() {
	dd if="$2" of="$POOL" bs=4K seek="$1" oflag=direct,dsync,seek_bytes conv=notrunc status=none
}

test_synced_appends_share_commits_and_leave_zeros_ahead() {
	local commits

	dirty_disks
	small_pool migrate 0
	random_file "$T/data" 2
	truncate -s +4K "$T/data"
	commits=$(tier_get pool commits)
	append 0 "$T/data"
	assert "$(tier_get pool commits) - $commits <= 8" 'commits for 33 slots'
	assert_eq "$(tier_get pool used_bytes)" $((2560 * KiB))
	pool_remove pool
	small_pool
	assert_holds "$POOL" 0 "$T/data"
	assert_zeros "$POOL" 2M 1M
}

test_synced_appends_stop_at_data_and_at_the_end_of_the_volume() {
	dirty_disks
	dmsetup create pool --table "0 $((2 * 1856)) tier 2 $TWO_TIERS"
	random_file "$T/data" 1
	truncate -s 64K "$T/data"
	write_at "$POOL" 1216K "$T/data"
	random_file "$T/journal" 1
	truncate -s +4K "$T/journal"
	append 0 "$T/journal"
	assert_holds "$POOL" 1216K "$T/data"
	assert_zeros "$POOL" 1M 192K
	truncate -s 576K "$T/journal"
	append 1280K "$T/journal"
	assert_eq "$(tier_get pool used_bytes)" $((1856 * KiB))
	pool_remove pool
	dmsetup create pool --table "0 $((2 * 1856)) tier 2 $TWO_TIERS"
	assert_holds "$POOL" 1280K "$T/journal"
}

is_pinned_range_on_the_slow_tier() {
	[[ $(pool_message pool where default 2304 768) == '0 0 768 0' ]]
}

test_pin_holds_for_slots_mapped_ahead_of_an_append() {
	small_pool migrate 0
	pool_message pool pin default 2304 768 2
	random_file "$T/journal" 1
	truncate -s +4K "$T/journal"
	append 0 "$T/journal"
	wait_until 10 is_pinned_range_on_the_slow_tier
}

test_discard_frees_whole_slots_and_nothing_else() {
	two_disks 16 96 discard=1
	small_pool migrate 0
	random_file "$T/data" 1
	write_at "$POOL" 0 "$T/data"
	blkdiscard -f -o $((64 * KiB - 512)) -l $((128 * KiB + 1024)) "$POOL"
	assert_eq "$(tier_get pool used_bytes)" $((MiB - 128 * KiB))
	assert_zeros "$POOL" 64K 128K
	read_at "$POOL" 0 1M >"$T/after"
	cmp -n $((64 * KiB - 512)) "$T/data" "$T/after"
	cmp -i $((192 * KiB + 512)) "$T/data" "$T/after"
	sync "$POOL"
	wait_until 10 member_saw_discard
}

member_saw_discard() {
	(($(disk_stat fast discard_sectors) >= 256))
}

test_discarded_data_does_not_return() {
	small_pool
	write_at "$POOL" 0 /dev/urandom 4M
	blkdiscard -f "$POOL"
	assert_eq "$(tier_get pool used_bytes)" 0
	write_at "$POOL" 0 /dev/urandom 512
	pool_remove pool
	small_pool
	assert_zeros "$POOL" 512 4M
}

test_write_zeroes_is_exact_and_allocates_nothing() {
	small_pool
	assert "$(queue_limit write_zeroes_max_bytes) > 0"
	blkdiscard -fz "$POOL"
	assert_eq "$(tier_get pool used_bytes)" 0
	random_file "$T/data" 1
	write_at "$POOL" 0 "$T/data"
	blkdiscard -fz -o 1536 -l 300K "$POOL"
	dd if=/dev/zero of="$T/data" bs=512 seek=3 count=600 conv=notrunc status=none
	assert_holds "$POOL" 0 "$T/data"
}

test_queue_limits_follow_slots_and_members() {
	two_disks 16 96 cache_size=4
	small_pool slot_size 256K
	assert_eq "$(queue_limit logical_block_size)" 512
	assert_eq "$(queue_limit discard_granularity)" $((256 * KiB))
	assert "$(queue_limit discard_max_bytes) >= 256 * $KiB"
	assert_eq "$(queue_limit write_cache)" 'write back'
	assert_eq "$(queue_limit fua)" 1
}

test_flush_goes_only_to_members_written_since_the_last() {
	local fast slow

	two_disks 16 96 cache_size=4
	small_pool migrate 0
	write_at "$POOL" 0 /dev/zero 64K
	sync "$POOL"
	fast=$(disk_stat fast flushes) slow=$(disk_stat slow flushes)
	write_at "$POOL" 0 /dev/urandom 4K
	sync "$POOL"
	assert "$(disk_stat fast flushes) > $fast"
	assert_eq "$(disk_stat slow flushes)" "$slow"
}

test_members_with_mixed_block_sizes_work() {
	instant_disk fast 16 blocksize=4096
	instant_disk slow 96
	small_pool "${RESTLESS[@]}"
	assert_eq "$(queue_limit logical_block_size)" 4096
	exercise 2
	assert_moved 1
}

test_block_size_never_changes_under_a_file_system() {
	instant_disk big 16 blocksize=4096
	small_pool
	refute pool_reload pool 64 "$TWO_TIERS 1 /dev/big" extend 1
	assert_logged 'block size'
	assert_eq "$(queue_limit logical_block_size)" 512
}

test_volume_of_the_whole_capacity_can_be_written_and_still_tiers() {
	local capacity

	small_pool "${RESTLESS[@]}"
	capacity=$(tier_get pool capacity_bytes)
	assert "$capacity > 96 * $MiB" 'capacities add up'
	refute dmsetup reload pool --table "0 $((capacity / 512 + 1)) tier 2 $TWO_TIERS"
	dmsetup reload pool --table "0 $((capacity / 512)) tier 2 $TWO_TIERS"
	dmsetup resume pool
	head -c "$capacity" /dev/urandom >"$T/data"
	write_at "$POOL" 0 "$T/data"
	assert_eq "$(tier_get pool used_bytes)" "$capacity"
	read_randomly "$POOL" 40M 4M 1
	read_randomly "$POOL" 60M 4M 1
	assert_moved 1
	assert_holds "$POOL" 0 "$T/data"
}

test_writes_go_on_when_the_fast_tier_is_full() {
	small_pool migrate 0
	random_file "$T/data" 32
	write_at "$POOL" 0 "$T/data"
	assert_eq "$(mib_on_tier 1 0 8)" 8 'first MiB written that are on tier 1'
	assert_eq "$(mib_on_tier 2 16 16)" 16 'last MiB written that are on tier 2'
	assert_holds "$POOL" 0 "$T/data"
}

test_members_of_a_tier_share_its_data() {
	local member

	two_disks
	instant_disk second 96
	pool_create pool 128 "$TWO_TIERS 2 /dev/second" placement lowest
	write_at "$POOL" 0 /dev/zero 128M
	for member in slow second; do
		assert "$(disk_stat $member write_sectors) > 48 * 2048" "sectors on $member"
	done
}
