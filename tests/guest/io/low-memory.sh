# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# guest: --memory 320 --disk 32M --disk 640M
#
# The I/O path under memory pressure. The members are outside the guest's memory.

MEMBERS='1 /dev/vda 2 /dev/vdb'

blank_members() {
	blkdiscard -f /dev/vda
	blkdiscard -f /dev/vdb
}

# swap_storm LOOPS: verifies more anonymous memory than there is.
swap_storm() {
	local available load

	blank_members
	pool_create pool 512 "$MEMBERS" "${RESTLESS[@]}" ram_size 16M
	pool_message pool create_volume data $((32 * 2048))
	dmsetup create data --table "0 $((32 * 2048)) tier-volume $POOL data"
	mkswap -q "$POOL"
	swapon --discard "$POOL"
	exercise $((4 * $1)) /dev/mapper/data &
	load=$!

	available=$(awk '$1 == "MemAvailable:" { print $2 }' /proc/meminfo)
	mount -t tmpfs -o size=512M tmpfs /mnt
	run_fio --name=hog --filename=/mnt/hog --size=$((available + 24 * 1024))K --direct=0 \
		--ioengine=psync --fallocate=none --rw=write --bs=1M --verify=crc32c --loops="$1"
	umount /mnt
	wait $load
	assert "$(disk_stat pool read_sectors) > 16 * 2048" 'sectors swapped in'
	assert_moved 1
	assert_eq "$(grep oom_kill /proc/vmstat)" 'oom_kill 0'
}

test_swap_on_the_volume_makes_progress() {
	swap_storm 1
}

soak_swap_on_the_volume_makes_progress() {
	swap_storm 15
}

# fail_allocations PER_CENT DEPTH: those made within DEPTH calls of the module.
fail_allocations() {
	local dir size start

	[[ -d /sys/kernel/debug/failslab ]] || skip 'needs the debug kernel'
	read -r _ size _ _ _ start _ < <(grep '^dm_tier ' /proc/modules)
	echo 0 >/sys/kernel/debug/fail_page_alloc/min-order
	for dir in /sys/kernel/debug/{failslab,fail_page_alloc}; do
		echo "$start" >"$dir/require-start"
		printf '%#x\n' $((start + size)) >"$dir/require-end"
		echo "$2" >"$dir/stacktrace-depth"
		echo N >"$dir/ignore-gfp-wait"
		echo 1 >"$dir/verbose"
		echo 0 >"$dir/verbose_ratelimit_interval_ms"
		echo 1000000000 >"$dir/times"
		echo "$1" >"$dir/probability"
	done
}

was_injected() {
	[[ $(log_since_mark) == *FAULT_INJECTION* ]]
}

# Each fault lowers this, also one of __GFP_NOWARN, which the log does not show.
faults_left() {
	cat /sys/kernel/debug/{failslab,fail_page_alloc}/times
}

# with_nth_failing N COMMAND...
with_nth_failing() {
	(echo "$1" >/proc/self/fail-nth && exec "${@:2}")
}

test_assembly_survives_each_failed_allocation() {
	local n table left

	fail_allocations 0 10
	blank_members
	table=$(pool_table 16 "$MEMBERS" ram_size 1M)
	dmsetup create pool --table "$table"
	exercise 1
	pool_remove pool
	for ((n = 1; ; n += ${SOAK:-1 + n / 40})); do
		left=$(faults_left)
		! with_nth_failing $n dmsetup create pool --table "$table" || pool_remove pool
		[[ $(faults_left) != "$left" ]] || break
	done
	assert "$n > 10" 'allocations that were failed'
	report "assembly makes about $n allocations"
	dmsetup create pool --table "$table"
	exercise 0
}

resize_tables() {
	pick hash_count={2,4} extent_size={64K,1M} heat={bloom,exact} ram_size={0,2M}
	tier_set pool "${PICKED%=*}" "${PICKED#*=}" 2>/dev/null || true
	pause 0.2
}

test_io_and_moves_survive_failing_allocations() {
	fail_allocations 0 32
	blank_members
	pool_create pool 64 "$MEMBERS" "${RESTLESS[@]}"
	trap 'fail_allocations 0 32' EXIT
	fail_allocations 20 32
	under_load 4 resize_tables
	fail_allocations 0 32
	was_injected
	assert_moved 1
	assert_eq "$(tier_get pool health)" ok
}
