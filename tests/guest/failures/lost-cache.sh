# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Members that drop their write cache when a flush fails.

# shellcheck source=tests/support/guest/protect.sh
. "$ROOT/tests/support/guest/protect.sh"

# lose_first_write [KEY VALUE]...: at 8 MiB, in a slot that another volume had.
lose_first_write() {
	pool_with_data lowest "$@"
	numbered_file "$T/secret" 4
	volume_create other 4
	tier_set other placement highest
	write_at /dev/mapper/other 0 "$T/secret"
	sync /dev/mapper/other
	volume_delete other

	tier_set pool placement highest
	fault ssd flush_fails
	write_once "$POOL" 8M "$T/data" 4096
	assert_fails 'Input/output error' sync "$POOL"
	assert "$(disk_count ssd dropped) >= 8" 'sectors dropped'
	cure ssd
}

test_lost_first_write_never_shows_what_the_slot_held() {
	lose_first_write
	assert_own_or_error $((8 * MiB)) $((64 * KiB)) data
	assert_holds "$POOL" 0 "$T/data"
	refute state_is '.*' ok

	dmsetup suspend pool
	dmsetup resume pool
	assert_own_or_error $((8 * MiB)) $((64 * KiB)) data
	restart_pool
	assert_own_or_error $((8 * MiB)) $((64 * KiB)) data
	assert_holds "$POOL" 0 "$T/data"
	write_at "$POOL" 8M "$T/data"
	assert_holds "$POOL" 8M "$T/data"
}

test_lost_first_write_never_shows_through_the_ram_level() {
	lose_first_write ram_size 4M
	assert_own_or_error $((8 * MiB)) $((64 * KiB)) data
	assert_own_or_error $((8 * MiB)) $((64 * KiB)) data
}

# hold_the_committer: in a commit, until the HDD is cured.
hold_the_committer() {
	fault hdd held "${LOG_AREA[@]}"
	write_once "$POOL" 15M "$T/data" 4096
	sync "$POOL" &
	wait_until 10 disk_has hdd held
}

test_read_in_flight_when_the_cache_goes_never_shows_what_the_slot_held() {
	local reader

	pool_with_data highest
	tier_set pool placement highest
	fault ssd flush_held
	numbered_file "$T/new" 1
	write_once "$POOL" 8M "$T/new" 64K
	fault ssd held "$(place_of /dev/mapper/ssd new 0)" 8
	sync "$POOL" &
	assert_own_or_error $((8 * MiB)) $((64 * KiB)) new &
	reader=$!
	wait_until 10 holds_requests ssd 2
	fault ssd flush_fails_once
	cure ssd flush_held
	wait_until 10 disk_has ssd dropped
	cure ssd
	wait $reader
}

holds_requests() {
	(($(disk_count "$1" held) >= $2))
}

has_taken() {
	(($(disk_stat "$1" write_sectors) >= $2))
}

test_copy_that_was_dropped_before_its_commit_is_never_read() {
	local written

	pool_with_data lowest
	pool_message pool pin default 28672 4096 2
	hold_the_committer
	# So that the next commit waits for the HDD's flush too.
	write_once "$POOL" 14M "$T/data" 4096
	written=$(disk_stat ssd write_sectors)
	pool_message pool promote default 2048 1024
	wait_until 10 has_taken ssd $((written + 1024))

	fault ssd flush_fails_once
	fault hdd flush_held
	cure hdd held
	wait_until 10 disk_has ssd dropped
	assert_holds "$POOL" 0 "$T/data"
	cure hdd
	wait_until 10 tier_is pool moves_active == 0
	assert_holds "$POOL" 0 "$T/data"
}

test_half_copied_slot_is_read_from_flash_only_where_that_is_good() {
	local reads

	faulty_disk ssd 32
	faulty_disk hdd 48
	pool_with_data lowest slot_size 2M lines 0
	# The third chunk's last block, so that the first MiB is copied.
	fault_at hdd held 3064 8
	pool_message pool promote default 0 4096
	wait_until 10 disk_has hdd held
	numbered_file "$T/new" 1
	write_once "$POOL" 0 "$T/new" 4096
	write_once "$T/data" 0 "$T/new" 4096

	reads=$(tier_get pool tier2_reads)
	read_at "$POOL" 0 1M | cmp -n 1M - "$T/data"
	assert_eq "$(tier_get pool tier2_reads)" "$reads" 'reads of the slow tier'
	read_at "$POOL" 1020K 8K | cmp -n 8K -i 0:1020K - "$T/data"

	fault ssd flush_fails_once
	sync "$POOL" || true
	wait_until 10 disk_has ssd dropped
	read_at "$POOL" 0 1M | cmp -n 1M - "$T/data"
	cure hdd
	wait_until 10 tier_is pool moves_failed '>' 0
	assert_holds "$POOL" 0 "$T/data"
}

test_copy_that_fails_a_read_before_its_commit_is_dropped() {
	local written

	pool_with_data lowest
	pool_message pool pin default 28672 4096 2
	hold_the_committer
	written=$(disk_stat ssd write_sectors)
	pool_message pool promote default 2048 128
	wait_until 10 has_taken ssd $((written + 128))
	fault_at ssd unreadable 2048 8
	wait_until 10 flash_fails_a_read
	cure hdd
	wait_until 10 tier_is pool moves_failed '>' 0
	assert_holds "$POOL" 0 "$T/data"
}

flash_fails_a_read() {
	read_at "$POOL" 1M 4096 | cmp -n 4096 -i 0:1M - "$T/data" || fail 'the source was not read'
	disk_has ssd reads
}

test_overwrite_that_was_dropped_before_its_answer_fails_the_next_flush() {
	local writer

	pool_with_data highest
	tier_set pool placement lowest
	write_at "$POOL" 4M "$T/data"
	tier_set pool placement auto
	sync "$POOL"
	numbered_file "$T/new" 1
	# The move is copied by then, or it would wait for the write.
	fault ssd flush_held
	pool_message pool promote default 8192 128
	wait_until 10 disk_has ssd held
	fault_at ssd answer_held 1024 8
	write_once "$POOL" 512K "$T/new" 4096 &
	writer=$!
	wait_until 10 holds_requests ssd 2
	fault ssd flush_fails_once
	cure ssd flush_held
	wait_until 10 disk_has ssd dropped
	cure ssd
	wait $writer

	if sync "$POOL"; then
		read_at "$POOL" 512K 4096 | cmp -n 4096 - "$T/new" ||
			fail 'a flush vouched for a write that was lost'
	fi
}

# partial_slot_on_flash: its first block holds that of $T/data, at 128 KiB.
partial_slot_on_flash() {
	ssds 1
	start_pool write_back 0 placement highest "$@"
	pool_message pool upgrade
	numbered_file "$T/data" 1
	write_once "$POOL" 128K "$T/data" 4096
	sync "$POOL"
	PLACE=$(place_of /dev/mapper/ssd data 0)
}

test_fill_whose_second_place_is_dropped_never_shows_what_the_slot_held() {
	local writer

	partial_slot_on_flash
	wait_until 30 is_protected
	fault ssd answer_held "$PLACE" 8
	write_once "$POOL" 128K "$T/data" 4096 &
	writer=$!
	wait_until 10 disk_has ssd held
	# Beside a first write that awaits its commit, a fill goes to both places.
	fault ssd flush_held
	write_once "$POOL" 192K "$T/data" 4096
	write_once "$POOL" 144K "$T/data" 4096
	cure ssd answer_held
	wait $writer
	fault ssd flush_fails_once
	cure ssd flush_held
	sync "$POOL" || true
	wait_until 10 disk_has ssd dropped
	assert_own_or_error $((128 * KiB)) $((128 * KiB)) data
	restart_pool
	assert_own_or_error $((128 * KiB)) $((128 * KiB)) data
}

test_write_in_flight_when_its_grain_is_taken_back_fails() {
	local flush writer

	partial_slot_on_flash migrate 0
	# The labels have to tell of the failure before the fill is taken back.
	fault hdd held
	fault ssd flush_fails_once
	write_once "$POOL" 144K "$T/data" 4096
	sync "$POOL" &
	flush=$!
	wait_until 10 disk_has ssd dropped
	fault ssd answer_held $((PLACE + 32)) 8
	write_once "$POOL" 144K "$T/data" 4096 &
	writer=$!
	wait_until 10 disk_has ssd held
	cure hdd
	refute wait $flush
	cure ssd
	refute wait $writer
	assert_own_or_error $((128 * KiB)) $((64 * KiB)) data
}
