# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Making, finding, stopping and erasing pools and volumes with tierctl.

# shellcheck source=tests/support/guest/tierctl.sh
. "$ROOT/tests/support/guest/tierctl.sh"

test_create_refuses_devices_in_use_and_writes_nothing() {
	instant_disk fast 24
	instant_disk slow 96
	mount_new_ext4 /dev/slow
	assert_fails "/dev/slow is mounted on $T/mnt" \
		tierctl --yes create tank --force --tier1 /dev/fast --tier2 /dev/slow
	umount "$T/mnt"
	wrap tank /dev/slow
	assert_fails '/dev/slow is held by /dev/mapper/tank' \
		tierctl create other --tier1 /dev/fast --tier2 /dev/slow
	assert_fails '/dev/mapper/tank exists already' \
		tierctl --yes create tank --force --tier1 /dev/fast --tier2 /dev/mapper/tank
	assert_eq "$(disk_stat fast writes)" 0
	assert_eq "$(blkid -p -o value -s TYPE /dev/slow)" ext4
}

test_create_loads_the_module_and_uses_the_whole_capacity() {
	modprobe -r dm-tier
	make_tank --extent-size 256K --set placement=lowest
	assert_eq "$(blockdev --getsize64 /dev/mapper/tank)" "$(tier_get tank capacity_bytes)"
	assert_eq "$(tier_get tank extent_size) $(tier_get tank placement)" '262144 lowest'
	assert_eq "$(<"$(block_dir tank)/dm/uuid")" "TIER-$(tier_get tank uuid)"
}

test_assembly_goes_by_uuid_when_devices_are_renamed() {
	make_tank --size 32M
	tierctl volume create tank db 16M
	random_file "$T/data" 4
	write_at /dev/mapper/tank-db 1M "$T/data"
	tierctl stop tank
	refute exists /dev/mapper/tank /dev/mapper/tank-db

	instant_disk first 96
	instant_disk second 24
	dd if=/dev/slow of=/dev/first bs=1M count=8 oflag=direct status=none
	dd if=/dev/fast of=/dev/second bs=1M oflag=direct status=none
	assert_fails 'carry the same member' tierctl assemble
	remove_disk fast
	remove_disk slow
	tierctl assemble
	assert_eq "$(members_of tank)" 'first second'
	assert_holds /dev/mapper/tank-db 1M "$T/data"
}

test_concurrent_assembly_starts_a_pool_once() {
	local device pid pids=()

	make_tank --no-start
	for device in fast slow; do
		tierctl assemble --incremental /dev/$device &
		pids+=($!)
		tierctl assemble &
		pids+=($!)
	done >"$T/out"
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
	assert_eq "$(members_of tank)" 'fast slow'
}

test_incomplete_pool_waits_unless_degraded_is_asked_for() {
	make_tank --placement lowest
	random_file "$T/data" 1
	write_at /dev/mapper/tank 0 "$T/data"
	tierctl stop tank
	remove_disk fast
	tierctl assemble --incremental /dev/slow
	assert_fails 'of tier 1 is missing.*--degraded' tierctl assemble tank
	refute exists /dev/mapper/tank
	tierctl assemble --degraded tank
	assert_holds /dev/mapper/tank 0 "$T/data"
	assert_match "$(tierctl status)" 'degraded, read-write.* missing '
}

test_read_only_assembly_by_tierctl_writes_nothing() {
	local writes

	make_tank --size 32M
	tierctl volume create tank/db 8M
	tierctl stop --all
	writes="$(disk_stat fast writes) $(disk_stat slow writes)"
	tierctl assemble --readonly --name view /dev/slow /dev/fast
	assert_eq "$(<"$(block_dir view-db)/ro")" 1
	assert_fails read-only tierctl volume create view more 1M
	tierctl stop view
	assert_eq "$(disk_stat fast writes) $(disk_stat slow writes)" "$writes"
}

test_scan_takes_the_top_of_a_stack_and_never_half_a_mirror() {
	instant_disk fast 24
	instant_disk left 32
	instant_disk right 32
	wrap wrapper /dev/fast
	modprobe raid1
	mdadm --quiet --create /dev/md0 --metadata=1.0 --level=1 --raid-devices=2 \
		--assume-clean --run /dev/left /dev/right
	tierctl create tank --tier1 /dev/mapper/wrapper --tier2 /dev/md0 --no-start
	tierctl assemble
	assert_match "$(members_of tank)" '^dm-[0-9]+ md0$'

	tierctl stop tank
	mdadm --quiet --stop /dev/md0
	remove_disk right
	assert_fails 'of tier 2 is missing' tierctl assemble tank
}

test_scan_leaves_pools_inside_volumes_alone() {
	make_tank --size 16M
	tierctl volume create tank guest 16M
	tierctl create inner --tier1 /dev/mapper/tank --tier2 /dev/mapper/tank-guest --no-start
	assert_eq "$(tierctl assemble)" 'tank is already running.'
}

test_volumes_grow_but_never_shrink_or_overcommit() {
	make_tank --size 16M --migrate 0
	tierctl volume create tank db 8M --latency-target 1.5ms
	assert_eq "$(tier_get tank-db latency_target_us)" 1500
	assert_fails 'free.*too little for big' tierctl volume create tank big 1G
	assert_fails 'never shrink' tierctl volume grow tank db 4M
	tierctl volume grow tank db +4M
	assert_eq "$(blockdev --getsize64 /dev/mapper/tank-db)" $((12 * MiB))
	tierctl volume grow tank default max
	assert_eq "$(tier_get tank allocated_bytes)" "$(tier_get tank capacity_bytes)"
}

test_nothing_is_stopped_or_erased_while_in_use_or_unconfirmed() {
	make_tank --size 16M
	tierctl volume create tank a 8M
	tierctl volume create tank b 8M
	wrap user /dev/mapper/tank-b
	assert_fails 'tank-b is held by /dev/mapper/user' tierctl destroy tank --yes
	assert_fails 'Give --yes' tierctl volume delete tank a
	[[ -b /dev/mapper/tank-a ]]
	tierctl volume delete tank a --yes
	assert_eq "$(tier_get tank allocated_bytes)" $((24 * MiB))
	dmsetup remove user
	assert_fails 'Give --yes' tierctl destroy tank
	[[ -b /dev/mapper/tank-b ]]
	tierctl destroy tank --yes
	assert_zeros /dev/fast 0 1M
	assert_zeros /dev/slow 0 1M
}
