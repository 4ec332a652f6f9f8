# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Protection, and life after a member's death, as tierctl has them.

# shellcheck source=tests/support/guest/pulling.sh
. "$ROOT/tests/support/guest/pulling.sh"

test_sizes_follow_what_can_be_protected() {
	local room

	ssds 1
	assert_fails 'no room to protect.*short' \
		tierctl create pool --tier1 $SSD --tier2 $HDD --size 30M --protect
	assert_match "$(tierctl create pool --tier1 $SSD --tier2 $HDD --size 8M)" \
		"Losing an SSD.*'tierctl set pool protect=1'"
	room=$(tier_get pool protected_capacity_bytes)
	tierctl volume create pool db max --protect
	assert_eq "$(blockdev --getsize64 /dev/mapper/pool-db) $(tierctl get pool/db protect)" "$room 1"
	assert_fails '8 MiB \(8388608 bytes\) short' tierctl set pool migrate=0 protect=1
	assert_eq "$(tier_get pool migrate)" 1
	assert_match "$(tierctl status pool)" 'risk: .*pool/default protect=1.*tier 2 has 8 MiB more'
	assert_match "$(tierctl metrics)" 'volume_protected\{pool="pool",volume="db"\} 1'
}

test_pool_starts_without_a_failed_member_and_takes_it_back() {
	filled_pool --protect
	assert_eq "$(blockdev --getsize64 "$POOL")" "$(tier_get pool protected_capacity_bytes)"
	kill_ssd
	assert_match "$(tierctl status pool)" "action: $SSD has failed.*tierctl replace pool $SSD NEW"
	tierctl assemble pool
	tierctl stop pool
	tierctl assemble --incremental $HDD
	assert_state rw degraded
	write_at "$POOL" 1M "$T/data"
	tierctl stop pool
	tierctl assemble $SSD $HDD
	tierctl stop pool

	cure ssd
	assert_fails 'has failed, and is /dev/mapper/ssd' tierctl check pool
	tierctl assemble pool
	assert_holds "$POOL" 1M "$T/data"
	assert_match "$(tierctl clear pool $SSD)" "Took $SSD back"
	wait_until 10 state_is rw ok
}

test_boot_waits_for_a_missing_member_and_then_goes_on() {
	filled_pool --protect
	crash_without_ssd
	tierctl assemble --incremental $HDD
	tierctl assemble --no-degraded
	assert_fails 'assemble --degraded' tierctl assemble pool
	[[ ! -e $POOL ]] || fail 'it has not waited'
	tierctl assemble --last-resort
	assert_state rw degraded
	assert_holds "$POOL" 0 "$T/data"

	assert_match "$(tierctl remove pool --missing)" "Removed $SSD.*No data was lost"
	tierctl stop pool
	cure ssd
	tierctl assemble --last-resort
	[[ ! -e $POOL ]] || fail 'it has started a whole pool'
	tierctl assemble
	assert_state rw ok
	assert_eq "$(members_of pool)" "$(basename "$(block_dir hdd)")"
	assert_fails 'lend the pool any small device' tierctl release pool $HDD --yes
}

test_remove_missing_lists_the_loss_and_asks() {
	filled_pool --size 16M
	tierctl volume create pool db 2M --protect
	write_at /dev/mapper/pool-db 0 "$T/data"
	sync /dev/mapper/pool-db
	crash_without_ssd
	tierctl assemble
	assert_fails '2 MiB has no other copy.*volume default, sectors 0-4095 .*--yes' \
		tierctl remove pool --missing
	[[ ! -e $POOL ]] || fail 'it runs, though it has lost data'
	assert_eq "$(tierctl assemble --degraded pool)" "Started $POOL, read-only."
	assert_match "$(tierctl remove pool --missing --yes)" 'Lost 2 MiB'
	assert_state rw ok
	assert_holds /dev/mapper/pool-db 0 "$T/data"
	write_once /dev/mapper/pool-db 0 "$T/data" 4096
	assert_unreadable 4K

	write_once "$POOL" 72K "$T/data" 4096
	tierctl stop pool
	assert_match "$(tierctl export pool 2>/dev/null | xargs)" \
		"^0 144 error 144 8 linear $HDD [0-9]+ 152 3944 error 4096 28672 zero$"
	assert_fails 'has lost sectors 0-143 .*has lost sectors 152-4095 ' tierctl check pool

	instant_disk lent 12
	tierctl assemble pool
	tierctl volume delete pool db --yes
	tierctl add pool --tier1 /dev/lent
	wait_until 10 grep -q ' 1 .* current$' "$(block_dir pool)/tier/members"
	assert_fails 'has lost sectors' tierctl release pool $HDD --yes
	tierctl release pool $HDD --yes --force
	assert_zeros $HDD 0 73728
	read_at $HDD 72K 4096 | cmp -n 4096 - "$T/data"
	assert_zeros $HDD 76K $((2 * MiB))
}

test_full_pool_is_told_its_shortfall_and_takes_a_replacement() {
	filled_pool
	crash_without_ssd
	assert_fails 'short.*tierctl replace pool missing NEW' tierctl remove pool --missing --yes
	instant_disk small 11
	assert_fails '1 MiB \(1048576 bytes\) short' tierctl replace pool missing /dev/small --yes
	assert_zeros /dev/small 0 "$MiB"
	instant_disk new 12
	assert_match "$(tierctl replace pool $SSD /dev/new --yes)" 'sectors 0-4095 .*Added.*Lost 2 MiB'
	assert_state rw ok
	assert_match "$(tierctl replace pool missing /dev/new)" 'nothing left to replace'
}

test_pool_that_an_ssd_has_halted_goes_on() {
	filled_pool --size 16M --write-back 0
	settle_on 2 1 1
	write_once "$POOL" 4M "$T/data" 4096
	fault ssd pulled
	refute sync "$POOL"
	assert_match "$(tierctl remove pool --missing --yes)" 'sectors 0-2047 .*Removed'
	assert_state rw ok
	read_at "$POOL" 1M 1M | cmp -i "0:$MiB" - "$T/data"
}

test_failed_member_gives_up_what_it_can_still_read() {
	filled_pool --size 16M
	assert_match "$(tierctl upgrade pool)" ^Upgraded
	pool_message pool fail $SSD
	fault_at ssd unreadable 8 8
	assert_fails 'sectors 8-15 .*--salvage' tierctl remove pool $SSD --yes
	assert_match "$(tierctl remove pool --missing --yes)" 'Lost 4 KiB'
	read_at "$POOL" 8K 1M | cmp -n "$MiB" -i 0:8192 - "$T/data"
}

test_going_on_without_the_only_disk_needs_a_yes() {
	filled_pool --protect --size 4M
	tierctl stop pool
	fault hdd pulled
	instant_disk new 32
	assert_fails 'newer data.*--yes' tierctl replace pool missing /dev/new
	assert_zeros /dev/new 0 "$MiB"
	tierctl replace pool missing /dev/new --yes
	assert_holds "$POOL" 0 "$T/data"
}

test_protected_pool_boots_without_an_ssd_that_is_write_protected() {
	filled_pool --protect
	tierctl stop pool
	blockdev --setro $SSD
	assert_fails 'read-only' tierctl assemble pool
	tierctl assemble --incremental $HDD
	assert_state rw degraded
	assert_holds "$POOL" 0 "$T/data"
}

test_unplugged_member_is_replaced_by_a_smaller_one() {
	instant_disk fast 16
	instant_disk slow 32
	instant_disk new 14
	tierctl create pool --tier1 /dev/fast --tier2 /dev/slow --protect
	random_file "$T/data" 2
	write_at "$POOL" 0 "$T/data"
	echo 0 >"$NULLB/fast/power"
	wait_until 10 state_is rw degraded
	tierctl replace pool missing /dev/new
	assert_eq "$(members_of pool)" 'new slow'
	assert_holds "$POOL" 0 "$T/data"
}

test_pool_of_the_default_size_takes_a_slightly_smaller_ssd() {
	instant_disk fast 256
	instant_disk less 255
	instant_disk slow 1024
	tierctl create pool --tier1 /dev/fast --tier2 /dev/slow
	tierctl replace pool /dev/fast /dev/less
	assert_eq "$(members_of pool)" 'less slow'
}

test_live_replacement_is_taken_up_again_and_the_last_ssd_can_go() {
	filled_pool --size 16M
	assert_match "$(tierctl set pool protect=1)" 'protected once 2 MiB more'
	instant_disk new 11
	tierctl add pool --tier1 /dev/new
	assert_match "$(tierctl replace pool $SSD /dev/new)" "Removed $SSD"
	is_protected
	assert_fails 'cannot replace itself' tierctl replace pool /dev/new /dev/new
	tierctl remove pool /dev/new
	assert_holds "$POOL" 0 "$T/data"
}

test_export_reads_second_places_and_repair_forgets_them() {
	filled_pool --protect
	tierctl stop pool
	assert_match "$(tierctl dump pool --json)" '"second_bytes": ?2097152'
	tierctl export $HDD | dmsetup create --readonly rescued
	assert_holds /dev/mapper/rescued 0 "$T/data"
	dmsetup remove rescued
	assert_fails 'one of its two places' tierctl repair --drop-lines $HDD
	tierctl repair --drop-lines pool
	assert_match "$(tierctl export $HDD 2>/dev/null)" '^0 4096 error'
}

test_adopted_disk_is_protected_in_its_zeros_and_released_exactly() {
	instant_disk disk 32
	faulty_disk ssd 16
	random_file "$T/image" 32
	dd if=/dev/zero of="$T/image" bs=1M seek=12 count=8 conv=notrunc status=none
	write_at /dev/disk 0 "$T/image"
	assert_match "$(tierctl adopt pool /dev/disk --tier1 $SSD --protect --yes)" 'will cost no data'
	wait_until 20 is_protected
	crash_without_ssd
	tierctl assemble
	assert_holds "$POOL" 0 "$T/image"
	instant_disk new 16
	tierctl replace pool missing /dev/new
	assert_fails 'adopted with --protect' tierctl release pool /dev/disk --keep-trimmed --yes
	tierctl release pool /dev/disk --yes
	assert_holds /dev/disk 0 "$T/image"
}

test_adopted_disk_with_no_zeros_is_protected_after_a_trim() {
	ssds 1
	assert_match "$(tierctl adopt pool $HDD --tier1 $SSD --protect --yes)" "would still cost.*fstrim"
	assert_match "$(tierctl status pool)" 'action: volume default is not wholly protected'
	blkdiscard -f -o 8M -l 8M "$POOL"
	wait_until 20 is_protected
}

# outlives_both_ssds MIB MKFS FSCK
outlives_both_ssds() {
	local writer ssd

	HDD_MIB=$1 ssds 2
	tierctl create pool --tier1 $SSD ${SSD}2 --tier2 $HDD --protect
	$2 "$POOL"
	mkdir "$T/mnt"
	mount "$POOL" "$T/mnt"
	run_fio --name=write --directory="$T/mnt" --nrfiles=4 --size=4M --rw=randwrite --bs=16k \
		--iodepth=4 --fsync=16 --rate_iops=100 --verify=crc32c --verify_backlog=64 \
		--time_based --runtime=600 --trigger-file="$T/enough" --output="$T/fio" &
	writer=$!
	wait_until 30 test -s "$T/mnt/write.0.3"
	instant_disk new 11
	for ssd in ssd ssd2; do
		pause 1
		fault $ssd pulled
		wait_until 20 state_is rw degraded
		[[ $ssd == ssd2 ]] || tierctl replace pool missing /dev/new
	done
	assert_match "$(tierctl remove pool --missing)" 'No data was lost'
	touch "$T/enough"
	wait $writer
	assert_match "$(<"$T/fio")" 'err= 0'
	touch "$T/mnt/still-writable"
	umount "$T/mnt"
	$3 "$POOL"
}

test_ext4_outlives_both_ssds() {
	modprobe -a crc32c_generic ext4
	outlives_both_ssds 48 'mke2fs -q -t ext4 -b 4096 -e remount-ro' 'e2fsck -fn'
}

test_xfs_outlives_both_ssds() {
	modprobe -a crc32c_generic xfs
	# mkfs.xfs makes so small a file system only for its own tests.
	outlives_both_ssds 48 'env TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 mkfs.xfs -q' 'xfs_repair -n'
}
