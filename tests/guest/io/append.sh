# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Small synced appends that the write log does not take have slots mapped ahead of them.

# append OFFSET LENGTH [FLAG]: that part of $T/journal, in synced writes of 4 KiB.
append() {
	[[ -e $T/journal ]] || random_file "$T/journal" 3
	dd if="$T/journal" of="$POOL" bs=4K skip="$1" seek="$1" count="$2" conv=notrunc \
		iflag=skip_bytes,count_bytes "oflag=direct,${3-dsync,}seek_bytes" status=none
}

assert_journal() {
	read_at "$POOL" "$1" "$2" | cmp -i "0:$1" -n "$2" - "$T/journal"
}

assert_used_kib() {
	assert_eq "$(($(tier_get pool used_bytes) / KiB))" "$1" 'KiB used'
}

# lies_on TIER START_KIB KIB
lies_on() {
	local sectors

	read -ra sectors < <(pool_message pool where default $(($2 * 2)) $(($3 * 2)))
	((sectors[$1] == $3 * 2))
}

# The fast member is a mapped device, which can be held up, broken or drained.
wired_pool() {
	dirty_disks
	dmsetup create fast --table '0 32768 linear /dev/fast 0'
	instant_disk other 16
	pool_create pool 64 '1 /dev/mapper/fast 2 /dev/slow 2 /dev/other' migrate 0 write_back 0
}

test_commits_are_shared_and_zeros_lie_ahead() {
	local commits

	dirty_disks
	small_pool migrate 0 write_back 0 slot_size 128K
	commits=$(tier_get pool commits)
	append 0 2052K
	assert "$(tier_get pool commits) - $commits <= 13" 'commits for 513 writes in 17 slots'
	assert_used_kib 2560
	pool_remove pool
	small_pool
	assert_journal 0 2052K
	assert_zeros "$POOL" 2052K 1M
}

test_appends_with_no_commit_between_map_nothing_ahead() {
	small_pool migrate 0 write_back 0
	# A commit by the clock can come between any two slots, but not all three.
	append 0 68K ''
	append 1M 68K ''
	append 2M 68K ''
	assert "$(tier_get pool used_bytes) < 3 * 192 * $KiB"
}

test_mapping_stops_at_data_and_at_the_end_of_the_volume() {
	local table="0 $((2 * 1856)) tier 2 $TWO_TIERS 2 write_back 0"

	dirty_disks
	dmsetup create pool --table "$table"
	append 1216K 64K
	append 0 1028K
	assert_journal 1216K 64K
	assert_zeros "$POOL" 1028K 188K
	append 1280K 576K
	assert_used_kib 1856
	pool_remove pool
	dmsetup create pool --table "$table"
	assert_journal 1216K 640K
}

test_mapping_takes_no_more_than_each_gap_in_the_fast_tier() {
	local i commits

	small_pool migrate 0 write_back 0 headroom 0
	random_file "$T/data" 16
	write_at "$POOL" 32M "$T/data"
	for ((i = 0; i < 8; i++)); do
		blkdiscard -f -o $((32 * MiB + i * 256 * KiB)) -l 128K "$POOL"
		write_at "$T/data" $((i * 256))K /dev/zero 128K
	done
	pool_remove pool
	small_pool
	commits=$(tier_get pool commits)
	append 0 768K
	assert "$(tier_get pool commits) - $commits <= 13" 'commits for 192 writes in 12 slots'
	lies_on 1 0 768
	assert_holds "$POOL" 32M "$T/data"
	assert_journal 0 768K
}

has_writes_in_flight() {
	local writes

	read -r _ writes <"$(block_dir pool)/inflight"
	((writes == $1))
}

test_mapping_stops_at_a_first_write_in_flight() {
	local other ours

	wired_pool
	append 0 1M
	dmsetup suspend fast
	append 1220K 4K &
	other=$!
	wait_until 20 has_writes_in_flight 1
	append 1M 4K &
	ours=$!
	wait_until 20 has_writes_in_flight 2
	dmsetup resume fast
	wait $other
	wait $ours
	assert_used_kib 1280
	assert_journal 1220K 4K
}

is_drained() {
	[[ $(dmsetup status pool) == *' drained '* ]]
}

# The member's data starts at 3 MiB, so this sector is in the twelfth slot.
test_bad_block_ahead_neither_turns_the_write_away_nor_leaks() {
	local bad=$((6144 + 11 * 128))

	wired_pool
	printf '%s\n' "0 $bad linear /dev/fast 0" "$bad 1 error" \
		"$((bad + 1)) $((32767 - bad)) linear /dev/fast $((bad + 1))" | dmsetup reload fast
	dmsetup resume fast
	append 0 516K
	assert_match "$(tier_get pool members)" ' 1 [0-9:]+ active [0-9]+ [0-9]+ [1-9]' 'errors'
	lies_on 1 0 576
	assert_used_kib 576
	pool_message pool drain /dev/mapper/fast
	wait_until 20 is_drained
	assert_journal 0 516K
}

test_pin_holds_for_slots_mapped_ahead() {
	small_pool migrate 0 write_back 0
	pool_message pool pin default 2304 768 2
	append 0 1028K
	wait_until 10 lies_on 2 1152 384
}
