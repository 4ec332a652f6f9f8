# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Members that fail, rot, go missing or go back in time.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

# In MiB, a member has labels to 1, the log to 3, data, and a last one that is
# never used.
MEMBERS='1 /dev/mapper/fast 2 /dev/mapper/slow'
declare -A DISK_MIB=([fast]=16 [slow]=32)

# spoil MEMBER START SECTORS
spoil() {
	fault "$1" unreadable "${@:2}"
	fault "$1" unwritable "${@:2}"
}

spoil_log() {
	spoil "$1" "${LOG_AREA[@]}"
}

spoil_data() {
	spoil "$1" 6144 $(((DISK_MIB[$1] - 4) * 2048))
}

# In the volume's second 4 KiB.
bad_block() {
	fault_at slow unreadable 8 1
}

# The volume's first 4 MiB hold $T/data, on the slow tier.
faulty_pool() {
	local disk

	for disk in fast slow; do
		faulty_disk $disk "${DISK_MIB[$disk]}"
	done
	start_pool headroom 0 placement lowest "$@"
	numbered_file "$T/data" 4
	write_at $POOL 0 "$T/data"
	tier_set pool placement auto
	sync $POOL
}

# Puts the second half of $T/data on the fast tier, and the first in $T/kept.
split_data() {
	send 1 2 2
	wait_until 10 is_on_tier 1 2 2
	send 2 0 2
	wait_until 10 is_on_tier 2 0 2
	head -c 2M "$T/data" >"$T/kept"
}

# write_and_sync OFFSET
write_and_sync() {
	write_at $POOL "$1" "$T/data" && sync $POOL
}

# scribble DISK BLOCK COUNT: in blocks of 4 KiB, sparing a label's magic.
scribble() {
	dd if=/dev/urandom of="/dev/mapper/$1" bs=$(($3 * 4096 - 8)) seek=$(($2 * 4096 + 8)) count=1 \
		iflag=fullblock oflag=seek_bytes conv=fsync status=none
}

test_copy_that_cannot_be_written_leaves_the_data_and_does_not_loop() {
	local failed

	faulty_pool period_ms 10
	spoil_data fast
	send 1 0 4
	assert_logged 'move failed to write'
	failed=$(tier_get pool moves_failed)
	pause 1.5
	# Were they tried again each round, there would be 8 more every 10 ms.
	assert "$(tier_get pool moves_failed) - $failed <= 64" 'moves tried again'
	assert_eq "$(mib_on_tier 2 0 4)" 4
	assert_holds $POOL 0 "$T/data"
	assert_state rw failing

	cure fast
	wait_until 20 after_round is_on_tier 1 0 4
	assert_holds $POOL 0 "$T/data"
}

test_bad_block_is_not_moved_and_reads_as_an_error() {
	faulty_pool
	bad_block
	assert_unreadable 4096
	send 1 0 4
	assert_logged 'move failed to read'
	assert_unreadable 4096
	wait_until 20 after_round is_on_tier 1 1 3

	cure slow
	assert_holds $POOL 0 "$T/data"
}

test_member_that_floods_the_log_does_not_hide_anothers_bad_block() {
	local slot failed

	faulty_pool slot_size 64K
	bad_block
	spoil_data fast
	# Apart, so that each is a move: more of them than the log's burst of ten.
	for slot in {16..62..2}; do
		pool_message pool pin default $((slot * 128)) 128 1
	done
	wait_until 20 after_round tier_is pool moves_failed '>' 10
	assert_logged "move failed to write $(basename "$(block_dir fast)");"
	cure fast
	failed=$(tier_get pool moves_failed)
	send 1 0 1
	wait_until 20 after_round tier_is pool moves_failed '>' "$failed"
	assert_logged "move failed to read $(basename "$(block_dir slow)");"
}

test_move_is_not_committed_if_its_destination_cannot_flush() {
	faulty_pool
	fault fast flush_fails
	send 1 0 4
	assert "$(tier_get pool moves_failed) > 0"
	assert_eq "$(tier_get pool promoted_bytes)" 0
	assert_eq "$(tier_get pool mode)" rw
	assert_holds $POOL 0 "$T/data"
}

# fail_one_flush MEMBER TIER START_MIB: that of a move, which no volume waits for.
fail_one_flush() {
	fault "$1" flush_fails
	send "$2" "$3" 1
	wait_until 10 tier_is pool moves_failed '>' 0
	cure "$1"
}

test_flush_that_failed_behind_a_volumes_back_fails_its_next() {
	faulty_pool migrate 0
	split_data
	write_at $POOL 2M "$T/kept"
	fail_one_flush fast 1 0
	assert_fails 'Input/output error' sync $POOL
	sync $POOL
}

test_home_on_a_member_that_failed_a_flush_is_written_anew() {
	local copied

	faulty_pool migrate 0
	split_data
	fail_one_flush slow 2 2
	wait_until 20 after_round is_on_tier 2 2 1
	copied=$(tier_get pool copied_bytes)
	send 2 3 1
	wait_until 20 after_round is_on_tier 2 3 1
	assert_eq "$(tier_get pool copied_bytes)" $((copied + MiB))
}

test_member_that_refuses_write_zeroes_gets_plain_zeros() {
	# A loop device offers them, but tmpfs cannot zero and keep the space.
	modprobe loop
	mount -t tmpfs tmpfs /mnt
	truncate -s 32M /mnt/slow
	instant_disk fast 16
	pool_create pool 16 "1 /dev/fast 2 $(losetup --find --show /mnt/slow)" migrate 0
	umount --lazy /mnt
	fill_slow_tier 1
	blkdiscard --force --zeroout --offset 4096 --length 8192 $POOL
	assert_zeros $POOL 4096 8192
	assert_match "$(tier_get pool members)" ' 2 [0-9:]+ active [0-9]+ [0-9]+ 1 ' 'refusals'
	assert_eq "$(disk_stat pool write_sectors)" $((2048 + 16)) 'sectors, with none sent again'
}

test_first_write_that_a_member_fails_goes_to_another() {
	faulty_pool migrate 0
	tier_set pool placement highest
	spoil_data fast
	write_and_sync 8M
	assert_eq "$(mib_on_tier 2 8 4)" 4
	assert_holds $POOL 8M "$T/data"
	assert_match "$(tier_get pool members)" ' 1 [0-9:]+ active [0-9]+ [0-9]+ [1-9]' 'errors'
}

test_failed_overwrite_and_flush_are_reported() {
	faulty_pool migrate 0
	spoil_data slow
	assert_fails 'Input/output error' write_at $POOL 0 "$T/data"
	cure slow
	fault slow flush_fails
	write_at $POOL 0 "$T/data"
	assert_fails 'Input/output error' sync $POOL
	assert_fails 'Input/output error' sync $POOL
	cure slow
	sync $POOL
	assert_eq "$(tier_get pool mode)" rw
}

test_failed_metadata_copy_is_survived_and_mended() {
	local events

	faulty_pool migrate 0
	tier_set pool placement lowest
	events=$(event_count pool)
	spoil_log slow
	write_and_sync 8M
	assert_state rw mending
	assert_match "$(tier_get pool members)" behind
	assert_logged metadata
	assert "$(event_count pool) > $events" events

	cure slow
	wait_until 20 state_is rw ok
	pool_remove pool
	pool_create pool 16 '2 /dev/mapper/slow' degraded 1
	assert_holds $POOL 8M "$T/data"
}

test_copy_that_is_behind_is_never_trusted_alone() {
	faulty_pool migrate 0
	spoil_log slow
	write_and_sync 8M
	pool_remove pool
	cure slow
	refute pool_create pool 16 '2 /dev/mapper/slow' degraded 1
	assert_logged 'behind'
	start_pool
	assert_state rw ok
	assert_holds $POOL 8M "$T/data"
}

# assert_gave_up EVENTS_BEFORE: a write at 8 MiB may have been lost.
assert_gave_up() {
	assert_state read-only failed
	assert_logged 'read-only'
	assert "$(event_count pool) > $1" events
	refute write_at $POOL 0 "$T/data"
	refute blkdiscard --force $POOL
	assert_holds $POOL 0 "$T/data"
	assert_own_or_error $((8 * MiB)) "$MiB" data

	cure fast
	cure slow
	pool_remove pool
	start_pool
	assert_state rw ok
	assert_holds $POOL 0 "$T/data"
	read_at $POOL 8M 4M >/dev/null
	assert_own_or_error $((8 * MiB)) "$MiB" data
}

test_pool_with_no_metadata_copy_left_goes_read_only_and_says_so() {
	local events

	faulty_pool migrate 0
	events=$(event_count pool)
	spoil_log fast
	spoil_log slow
	refute write_and_sync 8M
	assert_gave_up "$events"
}

test_move_whose_commit_fails_loses_nothing() {
	local events

	faulty_pool migrate 0
	events=$(event_count pool)
	spoil_log fast
	spoil_log slow
	# Unlike a pin, this needs no commit of its own.
	pool_message pool promote default 0 8192
	wait_until 20 state_is read-only failed
	assert "$(tier_get pool moves_failed) > 0"
	assert_gave_up "$events"
}

test_first_writes_that_cannot_be_flushed_make_the_pool_read_only() {
	local events

	faulty_pool migrate 0
	tier_set pool placement highest
	events=$(event_count pool)
	fault fast flush_fails
	refute write_and_sync 8M
	wait_until 20 state_is read-only failed
	assert_gave_up "$events"
}

test_missing_member_is_refused_unless_degraded() {
	local changes

	faulty_pool
	split_data
	# With no copy on the disk, or the pool would go on.
	write_at $POOL 0 "$T/data"
	pool_remove pool
	changes=$(changes_to slow)
	refute pool_create pool 16 '2 /dev/mapper/slow'
	assert_logged missing

	pool_create pool 16 '2 /dev/mapper/slow' degraded 1
	assert_state read-only degraded
	assert_match "$(dmsetup status pool)" ' 1 - missing '
	assert_holds $POOL 0 "$T/kept"
	assert_unreadable 2M
	assert_zeros $POOL 8M "$MiB"
	refute write_at $POOL 0 "$T/data"
	refute pool_message pool create_volume new 128
	pool_remove pool
	assert_eq "$(changes_to slow)" "$changes" 'writes to the survivor'

	start_pool degraded 1
	assert_state rw ok
	assert_holds $POOL 0 "$T/data"
}

test_what_a_dead_fast_member_did_not_hold_can_be_read() {
	faulty_pool
	split_data
	write_once $POOL 2M "$T/data" 4096
	sync $POOL
	fault fast pulled
	assert_unreadable 2M
	assert_holds $POOL 0 "$T/kept"
	write_and_sync 8M
	pool_remove pool

	refute start_pool
	assert_logged 'cannot be read'
	start_pool degraded 1
	assert_state read-only degraded
	assert_holds $POOL 0 "$T/kept"
	assert_holds $POOL 8M "$T/data"
	assert_unreadable 2M
}

# assert_stale MEMBER: once $T/image is put back on it.
assert_stale() {
	write_at "/dev/mapper/$1" 0 "$T/image"
	refute start_pool
	assert_logged stale
	start_pool degraded 1
	assert_state read-only degraded
}

test_old_image_of_a_member_is_stale() {
	faulty_pool
	split_data
	pool_remove pool
	read_at /dev/mapper/fast 0 16M >"$T/image"
	start_pool
	write_at $POOL 2M "$T/kept"
	pool_remove pool

	assert_stale fast
	assert_holds $POOL 0 "$T/kept"
	assert_unreadable 2M
}

# Overwrites change no map, so only the labels' stamps can tell.
test_old_image_is_stale_though_the_pool_never_stopped() {
	faulty_pool migrate 0
	read_at /dev/mapper/slow 0 8M >"$T/image"
	write_and_sync 0
	pause 6
	read_at /dev/mapper/fast 0 4M >"$T/crashed"
	pool_remove pool
	write_at /dev/mapper/fast 0 "$T/crashed"

	assert_stale slow
	assert_unreadable 0
}

# /dev/third has no copy of the log, and no write of a volume's.
test_old_image_is_stale_though_only_moves_wrote_to_it() {
	local members='1 /dev/fast 2 /dev/slow 3 /dev/third' disk

	for disk in fast slow third; do
		instant_disk $disk 24
	done
	pool_create pool 8 "$members" migrate 0 headroom 0
	random_file "$T/data" 1
	write_and_sync 0
	read_at /dev/third 0 8M >"$T/third"
	send 3 0 1
	pause 6
	read_at /dev/fast 0 4M >"$T/fast"
	read_at /dev/slow 0 4M >"$T/slow"
	pool_remove pool
	for disk in fast slow third; do
		write_at /dev/$disk 0 "$T/$disk"
	done
	refute pool_create pool 8 "$members"
	assert_logged stale
}

test_damage_to_one_label_and_one_log_is_mended() {
	faulty_pool
	split_data
	pool_remove pool
	scribble fast 0 1
	scribble slow 128 1
	scribble slow 256 512
	start_pool
	assert_state rw ok
	pool_remove pool

	scribble fast 128 1
	scribble slow 0 1
	scribble fast 256 512
	start_pool
	assert_holds $POOL 0 "$T/data"
}

test_metadata_damaged_in_both_copies_is_refused_untouched() {
	local changes

	faulty_pool
	pool_remove pool
	scribble fast 257 1
	scribble slow 257 1
	changes=$(changes_to fast slow)
	refute start_pool
	refute start_pool degraded 1
	assert_logged 'block 1 of the log'
	assert_eq "$(changes_to fast slow)" "$changes" writes
}

test_moves_onto_a_member_whose_writes_fail_by_turns_lose_nothing() {
	local end=$((SECONDS + 3))

	faulty_pool "${RESTLESS[@]}"
	while pause 0.3; do
		fault fast unwritable
		fault fast flush_fails
		pause 0.3
		cure fast
	done &
	while ((SECONDS < end)) || ! tier_is pool moves_failed '>' 0; do
		send 1 0 4
		assert_holds $POOL 0 "$T/data"
		send 2 0 4
	done
	kill $!
	assert_eq "$(tier_get pool mode)" rw
	pool_remove pool
	cure fast
	start_pool
	assert_holds $POOL 0 "$T/data"
}
