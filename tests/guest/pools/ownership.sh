# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Which devices the module and tierctl write to, and which they leave alone.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

TANK=/dev/mapper/tank
BOTH='1 /dev/fast 2 /dev/slow'

# Its first MiB holds $T/data.
stopped_tank() {
	instant_disk fast 12
	instant_disk slow 20
	random_file "$T/data" 1
	tierctl create tank --tier1 /dev/fast --tier2 /dev/slow --size 8M
	write_at $TANK 0 "$T/data"
	tierctl stop tank
}

# assert_nobody_writes REGEX: each way to start or mend the pool says why not.
assert_nobody_writes() {
	local before

	before=$(cat /dev/fast /dev/slow | cksum)
	log_mark
	refute pool_create tank 8 "$BOTH"
	assert_logged "$1"
	assert_fails "$1" tierctl assemble /dev/fast /dev/slow
	assert_fails "$1" tierctl --yes repair /dev/fast /dev/slow
	assert_fails "$1" tierctl --yes release tank /dev/slow /dev/fast
	tierctl assemble || true
	refute test -e $TANK
	assert_eq "$(cat /dev/fast /dev/slow | cksum)" "$before" 'the members'
}

test_former_member_with_a_file_system_is_left_alone() {
	stopped_tank
	mkswap -q /dev/fast
	assert_nobody_writes 'swap signature'
	assert_fails 'swap signature' tierctl --yes repair --reclaim /dev/fast /dev/slow
	assert_fails 'holds data: swap' tierctl --yes create pond --tier1 /dev/fast --tier2 /dev/slow
}

test_former_member_with_a_partition_table_is_left_alone() {
	stopped_tank
	echo 2048,8192 | sfdisk -q --wipe never --no-reread --no-tell-kernel /dev/fast
	assert_nobody_writes 'dos partition table'
}

test_stopped_member_makes_other_tools_hesitate() {
	stopped_tank
	assert_eq "$(blkid -p -o value -s TYPE /dev/slow)" xfs_external_log
	assert_fails 'appears to contain' mkfs.xfs /dev/slow
	dmsetup create disk --table "0 $((20 * 2048)) linear /dev/slow 0"
	assert_fails 'signature detected' env LVM_SYSTEM_DIR="$T" pvcreate --config "
		global { locking_dir = \"$T/lock\" }
		devices { obtain_device_list_from_udev = 0 hints = \"none\" }" /dev/mapper/disk </dev/null
	dmsetup remove disk
	tierctl check tank
}

test_wiped_member_is_given_up_until_it_is_reclaimed() {
	stopped_tank
	wipefs -qa /dev/fast
	assert_eq "$(wipefs /dev/fast)" ''
	assert_nobody_writes 'was wiped.*--reclaim'
	assert_fails 'Give --yes' tierctl repair --reclaim /dev/fast /dev/slow
	tierctl --yes repair --reclaim /dev/fast /dev/slow
	assert_match "$(wipefs /dev/fast)" xfs_external_log
	tierctl assemble tank
	assert_holds $TANK 0 "$T/data"
}

test_wiped_members_need_no_force_to_be_used_again() {
	stopped_tank
	instant_disk spare 12
	wipefs -qa /dev/fast /dev/slow
	tierctl create pond --tier1 /dev/spare --tier2 /dev/slow --size 8M
	tierctl add pond --tier1 /dev/fast
	tierctl --yes remove pond /dev/spare
	assert_zeros /dev/spare 0 "$MiB"
}

test_read_only_member_starts_a_pool_only_read_only() {
	local before

	stopped_tank
	blockdev --setro /dev/slow
	before=$(changes_to fast slow)
	assert_fails 'slow is read-only' tierctl --yes repair /dev/fast /dev/slow
	assert_fails 'slow is read-only' tierctl --yes release tank /dev/fast /dev/slow
	refute pool_create tank 8 "$BOTH"
	assert_logged 'read-only'
	tierctl assemble --readonly tank
	assert_holds $TANK 0 "$T/data"
	refute write_at $TANK 0 "$T/data"
	tierctl stop tank
	assert_eq "$(changes_to fast slow)" "$before"
}

# use_once MEMBERS: an overwrite in place, which the log does not show.
use_once() {
	pool_create tank 8 "$1"
	random_file "$T/data" 1
	write_at $TANK 0 "$T/data"
	pool_remove tank
}

test_members_of_clones_that_have_both_run_are_not_joined() {
	stopped_tank
	instant_disk fast2 12
	instant_disk slow2 20
	write_at /dev/fast2 0 /dev/fast
	write_at /dev/slow2 0 /dev/slow
	use_once '1 /dev/fast2 2 /dev/slow2'
	use_once "$BOTH"
	refute pool_create tank 8 '1 /dev/fast 2 /dev/slow2'
	assert_logged 'diverged|another history'
	assert_fails 'diverged|another history' tierctl assemble /dev/fast2 /dev/slow
	refute tierctl check /dev/fast2 /dev/slow
	pool_create tank 8 "$BOTH"
	assert_holds $TANK 0 "$T/data"
}

# The images were written by the first release, and are never made anew.
test_pool_of_the_first_release_starts_and_gains_signatures() {
	tar -C "$T" -xJf "$ROOT/tests/support/guest/first-pool.tar.xz"
	instant_disk slow 12
	instant_disk fast 12
	write_at /dev/slow 0 "$T/disk"
	write_at /dev/fast 0 "$T/fast"
	numbered_file "$T/old" 12
	assert_eq "$(wipefs /dev/fast /dev/slow)" ''

	tierctl assemble
	assert_holds /dev/mapper/old 0 "$T/old"
	tierctl stop old
	assert_eq "$(wipefs -i -O TYPE /dev/fast /dev/slow | xargs)" 'xfs_external_log xfs_external_log'
	assert_fails 'may have had other volumes' tierctl --yes release old /dev/slow --keep-trimmed
	tierctl --yes release old /dev/slow
	assert_holds /dev/slow 0 "$T/old"
}
