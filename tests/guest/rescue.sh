# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Reading what the module wrote, without the module.

# A stopped pool whose first 4 MiB are on /dev/slow, the next 2 unwritten, and
# the 2 after them on /dev/fast.
stopped_pool() {
	instant_disk fast 16
	instant_disk slow 32
	random_file "$T/cold" 4
	random_file "$T/hot" 2
	pool_create tank 12 '1 /dev/fast 2 /dev/slow' migrate 0 placement lowest
	write_at /dev/mapper/tank 0 "$T/cold"
	tier_set tank placement highest
	write_at /dev/mapper/tank 6M "$T/hot"
	pool_message tank create_volume db 4104
	dmsetup create db --table '0 4104 tier-volume /dev/mapper/tank db'
	write_at /dev/mapper/db 4K "$T/hot"
	dmsetup remove db
	assert_fails 'member of the running pool' tierctl check /dev/fast /dev/slow
	pool_remove tank
}

test_export_and_stock_targets_read_a_pool_with_no_module() {
	stopped_pool
	modprobe -r dm-tier
	tierctl check tank
	tierctl export /dev/slow /dev/fast >"$T/default"
	tierctl export tank --volume db >"$T/db"
	dmsetup create --readonly rescued "$T/default"
	dmsetup create --readonly db "$T/db"

	assert_holds /dev/mapper/rescued 0 "$T/cold"
	assert_zeros /dev/mapper/rescued 4M $((2 * MiB))
	assert_holds /dev/mapper/rescued 6M "$T/hot"
	assert_holds /dev/mapper/db 4K "$T/hot"
	assert_eq "$(<"$(block_dir db)/size")" 4104
	refute test -e /sys/module/dm_tier
	modprobe dm-tier
}

test_what_a_dead_fast_device_held_is_listed_and_the_rest_is_read() {
	stopped_pool
	remove_disk fast
	tierctl export /dev/slow >"$T/table" 2>"$T/lost"
	assert_eq "$(grep ^lost "$T/lost")" 'lost: sectors 12288-16383 (2 MiB)'
	dmsetup create --readonly rescued "$T/table"
	assert_holds /dev/mapper/rescued 0 "$T/cold"
	refute read_at /dev/mapper/rescued 6M 4K
}

test_the_module_takes_a_repaired_pool() {
	stopped_pool
	write_at /dev/fast 0 "$T/cold" 1536K
	refute pool_create tank 12 '1 /dev/fast 2 /dev/slow'
	tierctl --yes repair /dev/slow --relabel /dev/fast
	pool_create tank 12 '1 /dev/fast 2 /dev/slow'
	assert_eq "$(tier_get tank health)" ok
	assert_holds /dev/mapper/tank 6M "$T/hot"
}
