# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Pools made by tierctl, on disks that can be pulled. They are named "pool".

# shellcheck source=tests/support/guest/tierctl.sh
. "$ROOT/tests/support/guest/tierctl.sh"
# shellcheck source=tests/support/guest/protect.sh
. "$ROOT/tests/support/guest/protect.sh"

SSD=/dev/mapper/ssd
HDD=/dev/mapper/hdd

# filled_pool [OPTION]...: one SSD, which has $T/data; the pool's first 2 MiB.
filled_pool() {
	ssds 1
	tierctl create pool --tier1 $SSD --tier2 $HDD --migrate 0 --headroom 0 "$@" >/dev/null
	numbered_file "$T/data" 2
	write_at "$POOL" 0 "$T/data"
	sync "$POOL"
}

# Its SSD fails a write, and is left behind.
kill_ssd() {
	fault ssd pulled
	write_once "$POOL" 0 "$T/data" 4096
	sync "$POOL"
	wait_until 10 is_left ssd
}

# The power fails, and the SSD does not come back.
crash_without_ssd() {
	local volume

	for volume in $(dmsetup ls --target tier-volume | grep -o '^pool-[a-z]*'); do
		dmsetup remove "$volume"
	done
	cut_power
	fault ssd pulled
}

# assert_status STATUS COMMAND...: leaves its output in $T/out.
assert_status() {
	local status=0

	"${@:2}" >"$T/out" 2>"$T/err" || status=$?
	assert_eq "$status" "$1" "the status of ${*:2}, after '$(cat "$T/out" "$T/err")'"
}
