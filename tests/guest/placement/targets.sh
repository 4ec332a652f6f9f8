# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# guest: --icount

# shellcheck source=tests/support/guest/volumes.sh
. "$ROOT/tests/support/guest/volumes.sh"

# About 16 MiB of flash at 200 us, over a disk at 4 ms.
timed_pool() {
	ssd_disk fast 20
	hdd_disk slow 128
	pool_create pool 1 "$TWO_TIERS" rebalance_ms 250 retarget_ms 500 "$@"
}

# A steady pace keeps the emulator's work small.
read_steadily() {
	keep_reading "$1" "$2" --iodepth=8 --rate_iops="$3"
}

# Slots and lines, as quotas count them.
flash_of() {
	echo $(($(tier_get "$1" tier1_held_bytes) + $(tier_get "$1" line_held_bytes)))
}

# has_flash VOLUME MIB: more than that.
has_flash() {
	(($(flash_of "$1") > $2 * MiB))
}

state_is() {
	[[ $(tier_get "$1" target_state) == "$2" ]]
}

test_busy_neighbour_cannot_take_the_flash_that_a_target_needs() {
	local i

	timed_pool
	cold_volume db 10
	cold_volume noisy 24
	read_steadily noisy 24 3000
	wait_until 10 has_flash noisy 12

	tier_set db latency_target_us 1000
	read_steadily db 10 300
	wait_until 15 state_is db met
	pause 1
	for ((i = 0; i < 8; i++)); do
		pause 0.25
		assert "$(flash_of db) >= 7 * $MiB" 'flash of the target'
	done
	assert "$(flash_of noisy) >= 3 * $MiB" 'flash of the neighbour'
	stop_reading
	assert_holds /dev/mapper/db 0 "$T/db"
}

test_percentile_of_writes_is_met_beside_a_busy_neighbour() {
	timed_pool
	cold_volume db 8
	cold_volume noisy 24
	read_steadily noisy 24 3000
	wait_until 10 has_flash noisy 12

	# Or the write log would meet it.
	tierctl set pool/db write_back=0 write_latency_target=1ms target_percentile=p95
	keep_reading db 8 --rw=randwrite --iodepth=8 --rate_iops=400
	wait_until 5 tier_is db percentile_write_latency_us '>' 3000
	wait_until 20 state_is db met
	assert "$(tier_get db tier1_held_bytes) >= 6 * $MiB" 'flash of the target'
	assert_match "$(tierctl volume list pool)" 'p95 writes 1 ms'
	stop_reading
}

test_unused_quota_is_lent_and_taken_back() {
	timed_pool rebalance 0
	cold_volume owner 8
	cold_volume borrower 14
	tier_set owner latency_target_us 400
	tier_set borrower latency_target_us 8000
	read_steadily borrower 14 3000
	wait_until 10 has_flash borrower 13
	assert "$(tier_get borrower tier1_quota_bytes) < 2 * $MiB"
	read_steadily owner 8 300
	wait_until 15 has_flash owner 7
	stop_reading
}

test_unreachable_target_raises_an_event_and_says_what_is_missing() {
	local events flash

	timed_pool
	cold_volume db 40
	events=$(event_count db)
	tier_set db latency_target_us 1000
	read_steadily db 40 2000
	wait_until 10 state_is db unreachable
	pause 2
	assert "$(event_count db) > $events" 'events'
	assert_match "$(dmsetup status db)" ' unreachable '
	assert "$(tier_get db measured_latency_us) > 1000"
	# 79% of the reads must come from flash.
	flash=$((($(tier_get db tier1_quota_bytes) + $(tier_get db shortfall_bytes)) / MiB))
	assert "$flash >= 28 && $flash <= 37" 'MiB that would do'

	events=$(event_count db)
	tier_set db latency_target_us 3500
	wait_until 5 state_is db met
	assert "$(event_count db) > $events" 'events'
	stop_reading
}

test_ram_meets_a_target_that_no_tier_could() {
	timed_pool ram_size 8M
	cold_volume db 4
	cold_volume noisy 12
	tier_set db latency_target_us 100
	read_steadily noisy 12 3000
	read_steadily db 4 1000
	wait_until 15 state_is db met
	assert "$(tier_get db measured_latency_us) <= 110"
	assert "$(tier_get db ram_quota_bytes) >= 2 * $MiB"
	assert_match "$(tier_get db q)" '^0\.'
	stop_reading
}
