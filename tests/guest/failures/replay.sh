# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# File systems on a pool whose members share one dm-log-writes, replayed to
# flushes in the midst of moves. tests/crash/ cuts each member apart.

# shellcheck source=tests/support/guest/fixtures.sh
. "$ROOT/tests/support/guest/fixtures.sh"

FAST_SECTORS=$((24 * 2048))
DISK_MIB=360
DISK_SECTORS=$((DISK_MIB * 2048))
FILES_A_BATCH=6

# pool_on DEVICE [KEY VALUE]...
pool_on() {
	dmsetup create fast --table "0 $FAST_SECTORS linear $1 0"
	dmsetup create slow --table "0 $((DISK_SECTORS - FAST_SECTORS)) linear $1 $FAST_SECTORS"
	pool_create pool 320 '1 /dev/mapper/fast 2 /dev/mapper/slow' "${@:2}"
}

keep_moving() {
	local placement

	while [[ ! -e $T/stop ]]; do
		for placement in lowest highest; do
			tier_set pool placement $placement
			pool_message pool round
		done
	done
}

# Synced files, among unsynced ones that come and go.
write_batches() {
	local batch

	for ((batch = 1; batch <= $1; batch++)); do
		mkdir "$T/$batch"
		head -c $((300 * KiB + batch * 1237)) /dev/urandom |
			split -b $((300 * KiB / (FILES_A_BATCH - 1))) - "$T/$batch/"
		cp -r "$T/$batch" "$T/mnt/$batch"
		sync "$T/mnt/$batch"/* "$T/mnt/$batch" "$T/mnt"
		dmsetup message logged 0 mark "$batch"
		rm -rf "$T/mnt/scratch"
		cp -r "$T/$batch" "$T/mnt/scratch"
		((batch % 4)) || fstrim "$T/mnt"
	done
}

# record BATCHES MKFS...
#
# dm-log-writes logs a FUA write ahead of older writes to the same sectors. The
# loop device turns each into a write and a flush, and sends one flush at a time.
record() {
	local loop mover

	instant_disk disk $DISK_MIB
	instant_disk log 1024
	dmsetup create logged --table "0 $DISK_SECTORS log-writes /dev/disk /dev/log"
	modprobe loop
	loop=$(losetup --find --show --direct-io=on /dev/mapper/logged)
	pool_on "$loop" "${RESTLESS[@]}"
	"${@:2}" $POOL
	mkdir "$T/mnt"
	mount $POOL "$T/mnt"
	keep_moving &
	mover=$!
	write_batches "$1"
	touch "$T/stop"
	wait $mover
	assert_moved 2
	umount "$T/mnt"
	dmsetup remove pool fast slow
	losetup --detach "$loop"
	dmsetup remove --retry logged
	remove_disk disk
}

# check_replay LAST_BATCH FSCK...: on a snapshot, since mounting writes.
check_replay() {
	local batch

	dmsetup create snapshot --table "0 $DISK_SECTORS snapshot /dev/replayed /dev/changes N 128"
	pool_on /dev/mapper/snapshot migrate 0
	mount $POOL "$T/mnt"
	for ((batch = 1; batch <= $1; batch++)); do
		diff -r "$T/$batch" "$T/mnt/$batch"
	done
	umount "$T/mnt"
	"${@:2}" $POOL
	dmsetup remove pool fast slow snapshot
}

# replay BATCHES EVERY FSCK...
replay() {
	local batch at=1

	instant_disk replayed $DISK_MIB
	instant_disk changes 256
	for ((batch = $2; batch <= $1; batch += $2)); do
		at=$("$ROOT/build/guest/replay-log" /dev/log /dev/replayed "$at" $batch $((batch % 5)))
		check_replay $batch "${@:3}"
	done
}

# ext4_is_replayed BATCHES EVERY
ext4_is_replayed() {
	record "$1" mkfs.ext4 -q -b 4096 -N 2048 -E lazy_itable_init=0
	replay "$1" "$2" e2fsck -fn
}

xfs_is_replayed() {
	record "$1" mkfs.xfs -q
	replay "$1" "$2" xfs_repair -n -o bhash=512
}

test_ext4_mounts_with_its_synced_files_at_flushes_amid_moves() {
	ext4_is_replayed 6 2
}

test_xfs_mounts_with_its_synced_files_at_flushes_amid_moves() {
	xfs_is_replayed 6 2
}

soak_ext4_mounts_with_its_synced_files_at_flushes_amid_moves() {
	ext4_is_replayed 40 2
}

soak_xfs_mounts_with_its_synced_files_at_flushes_amid_moves() {
	xfs_is_replayed 40 2
}
