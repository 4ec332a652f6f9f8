# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Reading what the module wrote, without the module.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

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

# A stopped pool whose volume held $T/data, and has lost 8 sectors at $1 and at $2.
pool_with_losses() {
	local sector place

	faulty_disk ssd 16
	faulty_disk hdd 24
	faulty_disk spare 16
	pool_create pool 8 "$SSD_AND_HDD" migrate 0 headroom 0 placement highest
	numbered_file "$T/data" 8
	write_at $POOL 0 "$T/data"
	sync $POOL
	pool_reload pool 8 "$SSD_AND_HDD 1 /dev/mapper/spare" extend 1
	place=$(place_of /dev/mapper/ssd data "$1")
	sector=$(place_of /dev/mapper/ssd data "$2")
	fault ssd unreadable "$place" 8
	fault ssd unreadable "$sector" 8
	pool_message pool drain /dev/mapper/ssd
	pool_message pool salvage /dev/mapper/ssd
	wait_until 40 is_drained ssd
	pool_message pool remove_member /dev/mapper/ssd
	pool_remove pool
}

# scribble_behind SECTOR: fills the place of a lost block, as a reused slot may be.
scribble_behind() {
	local disk place

	for disk in /dev/mapper/spare /dev/mapper/hdd; do
		place=$(place_of $disk data $(($1 - 1))) || continue
		write_once $disk $(((place + 1) * 512)) /dev/urandom 4096
	done
}

test_lost_sectors_never_pass_for_data() {
	local members=(/dev/mapper/hdd /dev/mapper/spare) sector

	pool_with_losses 1032 12296
	assert_fails 'lost sectors 1032-1039.*12296-12303' tierctl check "${members[@]}"
	assert_match "$(tierctl dump "${members[@]}")" 'volume=default sector=1032 sectors=8'
	tierctl export "${members[@]}" >"$T/table"
	assert_eq "$(grep error "$T/table" | xargs)" '1032 8 error 12296 8 error'
	dmsetup create --readonly rescued "$T/table"
	read_at /dev/mapper/rescued $((1040 * 512)) 4M | cmp -n 4M -i 0:$((1040 * 512)) - "$T/data"
	dmsetup remove rescued

	assert_fails 'has lost sectors' tierctl --yes release pool "${members[@]}"
	for sector in 1032 12296; do
		scribble_behind $sector
		dd if=/dev/zero of="$T/data" seek=$sector count=8 conv=notrunc status=none
	done
	tierctl --yes release pool "${members[@]}" --force
	assert_holds /dev/mapper/hdd 0 "$T/data"
}
