# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A first write costs what it writes. The disks start full of somebody else's data.

# shellcheck source=tests/support/guest/protect.sh
. "$ROOT/tests/support/guest/protect.sh"

sectors_written() {
	local disk fields sum=0

	for disk in ssd hdd; do
		read -ra fields <"$(block_dir $disk)/stat"
		sum=$((sum + fields[6]))
	done
	echo $sum
}

# sprinkled_pool [KEY VALUE]...: 4 KiB in each of four slots of 1 MiB.
sprinkled_pool() {
	local slot

	ssds 1
	start_pool slot_size 1M write_back 0 "$@"
	numbered_file "$T/data" 1
	truncate -s 16M "$T/model"
	BEFORE=$(sectors_written)
	for slot in 1 2 5 9; do
		write_once "$POOL" $((slot * MiB + slot * 4096)) "$T/data" 4096
		dd if="$T/data" of="$T/model" bs=4096 seek=$((slot * 257)) count=1 conv=notrunc status=none
	done
	sync "$POOL"
}

test_the_rest_of_a_slot_is_not_written_and_reads_as_zeros() {
	sprinkled_pool migrate 0
	assert "$(sectors_written) - $BEFORE < 256" 'sectors written'
	assert_eq "$(tier_get pool partial_slots)" 4
	assert_holds "$POOL" 0 "$T/model"
	cut_power
	start_pool
	assert_holds "$POOL" 0 "$T/model"
}

test_a_partial_slot_moves_and_becomes_whole() {
	sprinkled_pool migrate 0 placement highest
	tier_set pool placement auto
	settle_on 2 1 2
	assert "$(sectors_written) - $BEFORE < 1024" 'sectors written'
	assert_holds "$POOL" 0 "$T/model"
	write_once "$POOL" 1M "$T/data" 1M
	blkdiscard -o 5M -l 1M "$POOL"
	assert_eq "$(tier_get pool partial_slots)" 2
	restart_pool
	assert_eq "$(tier_get pool partial_slots)" 2
	assert_holds "$POOL" 1M "$T/data"
	assert_zeros "$POOL" 5M "$MiB"
}

test_barely_written_slots_leave_the_flash() {
	sprinkled_pool placement high-then-auto
	tier_set pool placement auto
	assert_eq "$(mib_on_tier 1 0 16)" 4
	wait_until 30 tier_is pool tier1_held_bytes == 0
	assert_holds "$POOL" 0 "$T/model"
}

test_both_places_of_a_protected_slot_are_partial() {
	sprinkled_pool protect 1 migrate 0
	assert_eq "$(tier_get pool partial_slots)" 4
	cut_power
	start_without ssd
	assert_holds "$POOL" 0 "$T/model"
}

test_the_old_format_zeroes_slots_until_write_back_is_asked_for() {
	sprinkled_pool migrate 0 old_format 1
	assert_eq "$(tier_get pool partial_slots)" 0
	assert_holds "$POOL" 0 "$T/model"
	restart_pool
	assert_eq "$(tier_get pool old_format)" 1
	tier_set pool write_back 1
	assert_eq "$(tier_get pool old_format)" 0
	write_once "$POOL" 12M "$T/data" 4096
	assert_eq "$(tier_get pool partial_slots)" 1
}
