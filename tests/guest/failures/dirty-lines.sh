# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Dirty lines, when members fail or leave, and without the module.

# shellcheck source=tests/support/guest/dirty.sh
. "$ROOT/tests/support/guest/dirty.sh"

test_without_the_flash_what_is_in_doubt_is_an_error_and_is_listed() {
	ssds 1
	pool_with_data lowest
	cold_volume other 2
	sync /dev/mapper/other
	dmsetup remove other
	open_log
	is_absorbed 8 32
	crash
	start_without ssd
	assert_state read-only degraded
	assert_unreadable 32K
	assert_match "$(pool_message pool stranded)" '^default 0 [0-9]{4,}$'
	volume_open other 2
	assert_holds /dev/mapper/other 0 "$T/other"
}

test_remove_missing_gives_up_what_is_in_doubt() {
	dirty_pool
	crash
	fault ssd pulled
	assert_status 0 tierctl --yes remove pool --missing
	assert_match "$(<"$T/out")" '--keep-stale'
	assert_state rw
	assert_unreadable 32K
	write_at "$POOL" 0 "$T/new"
	assert_holds "$POOL" 0 "$T/new"
}

test_keep_stale_goes_on_with_the_older_data() {
	dirty_pool
	crash
	fault ssd pulled
	assert_status 0 tierctl --yes remove pool --missing --keep-stale
	assert_match "$(<"$T/out")" 'Kept older data for up to [0-9.]+ MiB'
	refute grep -q 'No data was lost' "$T/out"
	assert_holds "$POOL" 0 "$T/data"
	assert_eq "$(tier_get pool lost_bytes)" 0
	pool_remove pool
	tierctl check "$HDD"
}

test_keep_stale_serves_no_older_data_unless_it_is_agreed_to() {
	dirty_pool
	crash
	fault ssd pulled
	start_without ssd
	assert_fails 'Give --yes' tierctl remove pool --missing --keep-stale </dev/null
	assert_unreadable 32K
	assert_fails 'read-only' tierctl sync pool
}

test_remove_missing_waits_for_the_lines_of_an_ssd_that_still_answers() {
	local removal

	dirty_pool
	pool_message pool upgrade
	fault_at hdd unwritable 64 256
	let_rest
	pool_message pool fail "$SSD"
	tierctl --yes remove pool --missing >"$T/out" &
	removal=$!
	wait_until 20 grep -qE 'Moving|will be lost' "$T/out"
	cure hdd
	wait $removal
	assert_match "$(<"$T/out")" 'No data was lost'
	assert_holds "$POOL" 0 "$T/model"
}

test_an_ssd_that_dies_costs_only_the_slots_of_its_lines() {
	dirty_pool
	wait_until 10 is_clean
	wait_until 10 is_absorbed 8 32
	pool_message pool upgrade
	let_rest
	fault ssd pulled
	pool_message pool fail "$SSD"
	overwrite 300 4
	assert_unreadable 32K
	assert_eq "$(pool_message pool stranded)" 'default 0 384'
	cmp <(read_at "$POOL" 1M 512K) <(tail -c 1M "$T/model" | head -c 512K)
}

test_lines_go_down_again_if_the_disk_drops_its_cache() {
	dirty_pool
	fault hdd flush_fails_once
	wait_until 20 is_clean
	disk_has hdd dropped
	let_rest
	pool_remove pool
	start_without ssd
	assert_holds "$POOL" 0 "$T/model"
}

test_lines_stay_while_the_disk_cannot_take_them() {
	dirty_pool
	fault_at hdd unwritable 64 256
	refute is_clean
	assert_holds "$POOL" 0 "$T/model"
	cure hdd
	wait_until 40 is_clean
	assert_holds "$POOL" 0 "$T/model"
	stop_reading
}

test_an_unreadable_line_is_an_error_and_never_the_older_data() {
	dirty_pool
	crash
	fault ssd unreadable "$(place_of "$SSD" new 80)" 8
	assert_status 0 tierctl export "$SSD" "$HDD"
	assert_match "$(<"$T/err")" 'gone bad in the write log'
	assert_fails 'has lost sectors' tierctl --yes release pool "$HDD" "$SSD"
	start_pool degraded 1
	assert_unreadable 40K
	assert_own_or_error 32K $((128 * KiB)) new
}

# After the cut, the log's one slot has no room for a retraction.
test_an_unreadable_line_does_not_fail_writes_over_the_others() {
	ssds 1
	pool_with_data lowest slot_size 1M dirty_limit 1M
	open_log
	wait_until 10 is_clean
	wait_until 10 is_absorbed 8 4
	numbered_file "$T/last" 1
	is_absorbed 8 32 "$T/last"
	crash
	fault ssd unreadable "$(place_of "$SSD" last 84)" 1
	start_pool
	wait_until 10 member_is ssd errors
	overwrite 16 24
	assert_unreadable 40K
	cmp <(read_at "$POOL" 64K 1M) <(tail -c +$((64 * KiB + 1)) "$T/model" | head -c 1M)
}

test_a_drain_takes_the_dirty_lines_along() {
	dirty_pool
	let_rest
	tierctl remove pool "$SSD" >/dev/null
	fault ssd pulled
	assert_holds "$POOL" 0 "$T/model"
}

test_sync_empties_the_log_and_status_shows_it() {
	dirty_pool
	assert_match "$(tierctl status pool)" 'dirty: [0-9.]+ .iB yet to go down'
	assert_match "$(tierctl metrics)" 'dirty_bytes\{[^}]*\} [1-9][0-9]{5}'
	tierctl sync pool
	assert_eq "$(tier_get pool write_log_bytes) $(tier_get pool unprotected_bytes)" '0 0'
	stop_reading
}

test_sync_ends_under_a_steady_writer() {
	local head

	dirty_pool
	while :; do overwrite 300 8; done &
	READERS+=($!)
	head=$(tier_get pool write_log_head_bytes)
	tier_is pool write_log_tail_bytes '<' "$head"
	tierctl sync pool
	tier_is pool write_log_tail_bytes '>=' "$head"
	let_rest
	cut_power
	place_of "$HDD" new 64
	place_of "$HDD" new 319
}

# Each try is in a slot of its own, since one with no lease maps it.
is_absorbed_unmapped() {
	is_absorbed $((NEXT_BLOCK += 16)) 2 "$T/long"
}

# Also with lines in an unmapped slot, and in a partial one on the disk, which has
# the block $PARTIAL.
stopped_with_lines() {
	local NEXT_BLOCK=1026

	dirty_pool
	truncate -s 16M "$T/model"
	cat "$T/new" "$T/new" "$T/new" "$T/new" >"$T/long"
	wait_until 10 is_absorbed_unmapped
	PARTIAL=$NEXT_BLOCK
	wait_until 10 is_clean
	wait_until 10 is_absorbed 60 8
	wait_until 10 is_absorbed $((PARTIAL + 1)) 2 "$T/long"
	wait_until 10 is_absorbed_unmapped
	crash
}

# assert_has_only_the_line DEVICE: without the disk, unwritten grains are errors too.
assert_has_only_the_line() {
	local line=$(((PARTIAL + 1) * 4096))

	assert_unreadable $((PARTIAL * 4096)) "$1"
	cmp <(read_at "$1" $line 8K) <(tail -c +$((line + 1)) "$T/model" | head -c 8K)
	assert_unreadable $(((PARTIAL - 1) * 4096)) "$1"
}

test_export_includes_dirty_lines() {
	stopped_with_lines
	tierctl check "$SSD" "$HDD"
	assert_match "$(tierctl dump "$SSD" "$HDD")" 'dirty_bytes: [1-9]'
	assert_match "$(tierctl dump --map "$SSD" "$HDD")" \
		"dirty_lines:.* sector=480 sectors=8 .*unwritten:.* sector=$(((PARTIAL - 2) * 8)) sectors=16"
	tierctl export "$SSD" "$HDD" | dmsetup create --readonly rescued
	assert_holds /dev/mapper/rescued 0 "$T/model"
	dmsetup remove rescued
	tierctl export "$HDD" 2>/dev/null | dmsetup create --readonly rescued
	assert_unreadable 240K /dev/mapper/rescued
	dmsetup remove rescued
	tierctl export "$SSD" 2>/dev/null >"$T/table"
	dmsetup create --readonly rescued "$T/table"
	assert_has_only_the_line /dev/mapper/rescued
	dmsetup remove rescued
	MEMBERS="1 $SSD" start_pool degraded 1
	assert_has_only_the_line "$POOL"
}

test_release_includes_dirty_lines() {
	stopped_with_lines
	tierctl --yes release pool "$HDD" "$SSD" >/dev/null
	assert_holds "$HDD" 0 "$T/model"
}

stopped_in_doubt() {
	local place

	dirty_pool
	crash
	place=$(place_of "$SSD" new 304)
	fault ssd unreadable "$place" 64
}

test_a_pool_in_doubt_starts_degraded_and_says_what_to_do() {
	stopped_in_doubt
	assert_fails 'repair --keep-stale' tierctl --yes release pool "$HDD" "$SSD"
	tierctl assemble --degraded "$SSD" "$HDD"
	assert_state read-only degraded
	assert_unreadable 32K
	assert_status 0 tierctl status pool
	assert_match "$(<"$T/out")" 'action: part of the write log.*repair --keep-stale'
	refute grep -E 'without a member|members that are missing' "$T/out"
	assert_fails 'repair --keep-stale' tierctl sync pool
	assert_fails 'repair --keep-stale' tierctl --yes release pool "$HDD"
	assert_state read-only degraded
}

test_repair_can_keep_what_an_unreadable_log_leaves_in_doubt() {
	stopped_in_doubt
	assert_fails . start_pool
	assert_logged 'dirty lines may be missing'
	assert_status 4 tierctl check "$SSD" "$HDD"
	assert_match "$(<"$T/out")" 'repair --keep-stale'
	tierctl --yes repair "$SSD" "$HDD" --keep-stale >/dev/null || true
	assert_status 0 tierctl export "$SSD" "$HDD"
	assert_match "$(<"$T/err")" 'may be older data'
	start_pool
	read_at "$POOL" 0 128K | cmp -n 128K - "$T/model"
	wait_until 20 is_clean
}
