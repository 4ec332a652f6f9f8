# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
#
# More scenarios, in which the write log takes small writes and notes.

# cold_pool SLOT_SIZE MIB [KEY VALUE]...: all of it is on the disk, and stays there.
cold_pool() {
	pool_options=(migrate 0 "${@:3}")
	new_pool "$1" "$2" 1:12 2:24
	tier_set pool placement lowest
	fill default
	tier_set pool placement auto
}

has_written_down() {
	pool_message pool write_down
	tier_is pool written_down_bytes '>' "$1"
}

# The log is small, so its tail moves and its slots are used again.
scenario_dirty_lines_go_down() {
	first_bereft=2
	cold_pool 64K 4 dirty_limit 512K
	load default "$NO_DISCARDS"
	wait_until 40 tier_is pool written_down_bytes '>' $((3 * MiB))
	wait_until 40 has_written_down $((4 * MiB))
	pause 0.3
}

scenario_dirty_lines_are_outdated() {
	first_bereft=1
	cold_pool 256K 4
	load default "$MIXED"
	wait_until 40 tier_is pool absorbed_bytes '>' "$MiB"
	shuttle 1 default 0 2 1 2
	wait_until 40 has_written_down 0
	pause 0.5
}

# Whole slots pass the log by, and their flushes write notes.
scenario_notes_stand_for_commits() {
	first_bereft=2
	new_pool 64K 6 1:16 2:16
	load default '20 100 30 10 60 20'
	pause 1.5
	shuttle 2 default 0 6 2 1
	expect write_log_bytes '>' 0
}

# What is written last has no note, and must not be undone by the notes before it.
scenario_commits_outdate_notes() {
	new_pool 64K 2 1:16 2:16
	tier_set pool placement highest
	load default '0 100 30 0 60 60'
	wait_until 40 tier_is pool leased_bytes == $((2 * MiB))
	stop_loads
	blkdiscard /dev/mapper/top-default
	sync /dev/mapper/top-default
	load default '0 100 0 0 0 0'
	pause 1.5
	stop_loads
	sync /dev/mapper/top-default
	load default '0 100 0 0 0 20'
	pause 0.2
}

scenario_partial_slots() {
	plain_pool 1M 8 1:16 2:16:plain
	load default '40 100 10 4 8 6'
	wait_until 40 tier_is pool partial_slots '>' 2
	shuttle 2 default 0 8 2 1
}

scenario_dirty_lines_and_failing_flushes() {
	cold_pool 64K 4 dirty_limit 1M
	sync /dev/mapper/top-default
	load default "$NO_DISCARDS"
	wait_until 40 tier_is pool absorbed_bytes '>' $((MiB / 2))
	fail_requests 1 fail_flushes 64
	wait_until 40 has_written_down "$MiB"
	fail_requests 1 fail_flushes 0
	wait_until 40 is_mended 1
}
