# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
#
# More scenarios, in which slots have second places. Each sets first_bereft to the
# first of its recoveries that is to lack a member, if any is.

SYNCED_OVERWRITES='10 100 0 0 0 40'
NO_FUA='60 100 0 0 0 4'
READS='100 0 0 0 0 0'

# protected_pool MIB MEMBER...
protected_pool() {
	pool_options=(protect 1)
	new_pool 64K "$@"
	note safe "$DEFAULT_NUMBER"
}

# pool_with_homes [SSD_MIB]: a volume of 3 MiB on the SSD, whose homes are on record.
pool_with_homes() {
	plain_pool 64K 3 "1:${1:-10}" 2:20
	tier_set pool placement lowest
	fill default
	tier_set pool placement auto
	shuttle 1 default 0 3 1
	await_safety
	expect second_bytes == $((3 * MiB))
}

# The restart leaves a record that all pairs are equal, which the writes outdate.
scenario_protected_on_one_ssd() {
	first_bereft=2
	protected_pool 6 1:12 2:16:plain
	load default "$NO_SYNCS"
	pause 1.2
	expect second_bytes '>' "$MiB"
	stop_loads
	stop_pool
	start_pool
	expect unsure_bytes == 0
	load default "$MIXED"
	shuttle 1 default 0 6 2 1
	expect promoted_bytes '>' $((2 * MiB))
}

scenario_protected_on_two_ssds() {
	first_bereft=1
	protected_pool 6 1:8 1:8:plain 2:16
	load default '20 100 0 10 40 0'
	pause 1.2
	stop_loads
	load default "$MIXED"
	shuttle 1 default 0 2 2 1
	wait_until 40 tier_is pool paired_bytes '>' $((MiB / 4))
}

scenario_protected_sweeps() {
	protected_pool 4 1:8 1:8 2:16
	load default "$COMMITS"
	until tier_is pool metadata_bytes '>' $((5 * MiB)); do
		shuttle 1 default 0 2 2 1
	done
	expect second_bytes '>' 0
}

scenario_protection_switched_on_three_tiers() {
	first_bereft=2
	new_pool 64K 6 1:8 2:8:uncached 3:16
	load default "$MIXED"
	pause 0.5
	tier_set pool protect 1
	await_safety
	expect paired_bytes '>' 0
	shuttle 1 default 0 2 3 2 1 2
	stop_loads
	unpin default 0 2
	load default '20 100 0 10 40 0'
	pause 0.3
	expose
	tier_set pool protect 0
	pause 1
}

# The pool goes on, and protects the volume again with what it has left.
scenario_one_of_two_ssds_dies() {
	first_bereft=1 health=degraded
	protected_pool 4 1:8 1:8 2:16
	load default "$MIXED"
	shuttle 1 default 0 2 2 1
	fail_requests 0 fail 256
	shuttle 1 default 0 2 2 1
	await_safety
	pause 0.3
}

# With no first writes and no FUA, only the flush itself waits for the labels.
scenario_only_ssd_fails_and_is_taken_back() {
	local fault

	first_bereft=2
	protected_pool 2 1:8 2:12
	fill default
	load default "$SYNCED_OVERWRITES"
	for fault in fail_flushes fail; do
		expect second_bytes '>' "$MiB"
		fail_requests 0 $fault 256
		wait_until 40 tier_is pool second_bytes == 0
		fail_requests 0 $fault 0
		wait_until 40 is_mended 0
		shuttle 1 default 0 2 1
	done
}

scenario_homes_are_outdated_and_refreshed() {
	first_bereft=1
	pool_with_homes
	load default "$READS"
	shuttle 1 default 0 1 2
	stop_loads
	expose
	shuttle 1 default 0 1 1
	load default "$NO_FUA"
	wait_until 40 tier_is pool unprotected_bytes '>' $((2 * MiB))
	stop_loads
	await_safety
	expect paired_bytes '>' "$MiB"
	expose
	load default "$MIXED"
	pause 0.5
}

scenario_homes_give_way() {
	pool_with_homes
	expose
	load default "$MOSTLY_READS"
	create_volume 9 bulk $(($(tier_get pool capacity_bytes) / MiB - 3))
	fill bulk
	expect second_bytes '<' $((2 * MiB))
}

# The disk is so full that first writes would take the homes, were they free yet.
scenario_outdated_homes_are_wanted() {
	local spare=5

	pool_with_homes 20
	create_volume 9 bulk $(($(tier_get pool tier2_bytes) / MiB - 3 - spare))
	create_volume 10 late $((3 + spare))
	tier_set bulk placement lowest
	tier_set late placement lowest
	fill bulk
	sync /dev/mapper/top-bulk
	expect second_bytes == $((3 * MiB))
	expose
	fill default &
	fill late
	wait $!
	expect unprotected_bytes '>=' $((3 * MiB))
}
