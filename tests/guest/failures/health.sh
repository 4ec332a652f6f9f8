# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the administrator learns of a failing member, and failures of the metadata
# that must not hold up the volumes.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

# assert_told HEALTH EVENTS_BEFORE: by each way that there is to ask.
assert_told() {
	wait_until 10 state_is '.*' "$1"
	assert_match "$(tier_get pool health)" "^$1\$"
	wait_until 10 events_exceed "$2"
	assert_match "$(tierctl status pool 2>&1)" "$1"
	assert_match "$(tierctl metrics)" 'dm_tier_pool_healthy\{[^}]*\} 0'
}

test_each_kind_of_error_is_counted_and_shown_until_it_is_cleared() {
	local events

	pool_with_data lowest
	events=$(event_count pool)
	fault_at hdd worn 8 8
	assert_unreadable 4096
	assert_told failing "$events"
	assert_member hdd 'errors 1 0 0 0'
	assert_member ssd 'ok 0 0 0 0'
	assert_logged "$(basename "$(block_dir hdd)")"
	write_at "$POOL" 0 "$T/data"
	assert_holds "$POOL" 0 "$T/data"
	assert_state rw failing

	events=$(event_count pool)
	pool_message pool clear_errors /dev/mapper/hdd
	assert_state rw ok
	wait_until 10 events_exceed "$events"
	fault_at hdd unwritable 8 8
	refute write_once "$POOL" 4096 "$T/data" 4096
	assert_member hdd 'errors [01] 1 0 0'

	pool_message pool clear_errors /dev/mapper/hdd
	fault hdd flush_fails_once
	write_once "$POOL" 0 "$T/data" 4096
	refute sync "$POOL"
	assert_member hdd 'errors [01] [01] 1 0'
	assert_state rw failing
}

test_slow_member_is_shown_while_it_is_slow() {
	local events reader

	pool_with_data lowest
	tier_set pool patience_ms 300
	events=$(event_count pool)
	fault_at hdd held 8 8
	assert_holds "$POOL" 0 "$T/data" &
	reader=$!
	assert_told failing "$events"
	assert_member hdd 'slow 0 0 0 0'

	events=$(event_count pool)
	cure hdd
	wait $reader
	tier_set pool patience_ms 5000
	wait_until 10 state_is rw ok
	wait_until 10 events_exceed "$events"
}

# No volume waits for these, and the second holds the pool's own lock.
test_member_that_holds_up_only_a_move_or_the_log_is_shown_as_slow() {
	pool_with_data lowest
	tier_set pool patience_ms 300
	fault ssd held 6144 16384
	pool_message pool promote default 0 128
	wait_until 10 member_is ssd slow
	cure ssd
	wait_until 10 state_is rw ok

	fault hdd held "${LOG_AREA[@]}"
	write_once "$POOL" 8M "$T/data" 4096
	wait_until 10 member_is hdd slow
	assert_state rw failing
	assert_match "$(tierctl status pool 2>&1)" slow
}

# The neighbour's commit waits for the disk's log, and its flush for the disk's cache.
test_volume_on_flash_waits_for_no_disk_that_a_neighbour_needs() {
	pool_with_data highest
	volume_create bulk 4
	tier_set bulk placement lowest
	fault hdd held "${LOG_AREA[@]}"
	fault hdd flush_held
	write_once /dev/mapper/bulk 0 "$T/data" 4096
	wait_until 10 disk_has hdd held
	timeout 20 dd if="$T/data" of="$POOL" bs=4k count=2 oflag=direct,dsync conv=notrunc,fsync status=none
	cure hdd
}

test_member_that_is_made_read_only_is_shown_and_left_alone() {
	local events written

	pool_with_data lowest
	events=$(event_count pool)
	blockdev --setro /dev/mapper/ssd
	wait_until 10 member_is ssd read-only
	assert_told '(failing|mending)' "$events"
	written=$(disk_stat ssd write_sectors)
	tier_set pool placement highest
	write_at "$POOL" 8M "$T/data"
	sync "$POOL"
	assert_holds "$POOL" 8M "$T/data"
	assert_eq "$(disk_stat ssd write_sectors)" "$written" 'sectors written to it'
}

find_scsi_disk() {
	local dirs=(/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/*)

	SCSI=${dirs[0]##*/}
	[[ -b /dev/$SCSI && $(<"${dirs[0]}/size") != 0 ]]
}

test_unplugged_member_is_noticed_by_an_idle_pool_and_loses_nothing() {
	local events

	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=12 delay=0
	wait_until 15 find_scsi_disk
	MEMBERS="1 /dev/$SCSI 2 /dev/mapper/hdd"
	pool_with_data highest
	restart_pool
	events=$(event_count pool)
	echo 1 >"/sys/block/$SCSI/device/delete"
	assert_told '(failing|mending)' "$events"
	assert_match "$(tier_get pool member_health)" ' gone '
	assert_unreadable 0

	pool_remove pool
	echo '- - -' >"$(echo /sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/scsi_host/*)/scan"
	wait_until 15 find_scsi_disk
	MEMBERS="1 /dev/$SCSI 2 /dev/mapper/hdd"
	start_pool
	assert_state rw ok
	assert_holds "$POOL" 0 "$T/data"
	pool_remove pool
	wait_until 10 rmmod scsi_debug
}

test_refused_read_ahead_is_no_error() {
	local ram

	pool_with_data lowest
	settle_on 1 0 1
	fault ssd no_readahead
	fault hdd no_readahead
	for ram in 0 4M; do
		tier_set pool ram_size $ram
		[[ $ram == 0 ]] || wait_until 5 tier_is pool ram_quota_bytes '>' 0
		dd if="$POOL" bs=64K count=32 status=none | cmp - "$T/data"
	done
	assert "$(disk_count ssd refused) && $(disk_count hdd refused)" 'refusals'
	assert_match "$(member_line ssd members)" ' 0 current$' 'errors'
	assert_match "$(member_line hdd members)" ' 0 current$' 'errors'
	assert_state rw ok
	assert_eq "$(mib_on_tier 1 0 1)" 1 'MiB still on flash'
}

# change_settings COUNT: each is a commit.
change_settings() {
	local i file

	file=$(block_dir pool)/tier/period_ms
	for ((i = 0; i < $1; i++)); do
		echo $((1000 + i)) >"$file"
	done
}

# assert_label_is_got_round SECTOR
assert_label_is_got_round() {
	local events

	pool_with_data lowest
	events=$(event_count pool)
	fault hdd unwritable "$1" 8
	dmsetup suspend pool
	dmsetup resume pool
	disk_has hdd writes || fail 'no write of a label failed'
	wait_until 10 events_exceed "$events"
	assert_member hdd '[a-z]+ 0 0 0 [1-9][0-9]*'

	# More than the ring holds.
	change_settings 600
	tier_set pool placement lowest
	write_at "$POOL" 8M "$T/data"
	sync "$POOL"
	pool_remove pool
	pool_create pool 16 '2 /dev/mapper/hdd' degraded 1
	assert_holds "$POOL" 8M "$T/data"
	restart_pool
	assert_state rw '.*'
	assert_holds "$POOL" 8M "$T/data"
}

test_first_label_that_cannot_be_written_costs_no_copy_of_the_metadata() {
	assert_label_is_got_round 0
}

test_second_label_that_cannot_be_written_costs_no_copy_of_the_metadata() {
	assert_label_is_got_round 1024
}

test_member_that_takes_no_label_is_shown_until_it_does() {
	local events

	pool_with_data lowest
	events=$(event_count pool)
	fault hdd unwritable 0 2048
	dmsetup suspend pool
	dmsetup resume pool
	assert_told mending "$events"
	cure hdd
	wait_until 20 state_is rw ok
}

# Each request takes 30 ms, and the log has some 200 blocks to mend.
test_syncs_go_on_while_a_copy_of_the_log_is_mended() {
	local syncs=0

	pool_with_data highest
	tier_set pool placement highest
	fault hdd unwritable "${LOG_AREA[@]}"
	fault hdd unwritable 6144 40960
	change_settings 200
	assert_state rw mending
	fault hdd slow
	cure hdd unwritable
	until state_is rw ok; do
		local before after

		before=$(disk_stat hdd writes)
		write_once "$POOL" $((4 * MiB + syncs % 64 * 64 * KiB)) "$T/data" 4096
		sync "$POOL"
		after=$(disk_stat hdd writes)
		assert "$after - $before < 100" 'writes to the slow member that a sync waited for'
		blkdiscard --force --offset 4M --length 4M "$POOL"
		((++syncs < 300)) || fail 'the copy is never mended'
	done
}
