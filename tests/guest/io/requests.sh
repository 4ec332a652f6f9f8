# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# kernels: all
#
# The volume as a block device.

queue_limit() {
	cat "$(block_dir pool)/queue/$1"
}

test_unwritten_space_reads_as_zeros_on_dirty_members() {
	dirty_disks
	small_pool slot_size 1M
	exercise 0
	exercise 2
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
