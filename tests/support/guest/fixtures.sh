# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# The pool that most tests use, named "pool", and ways to keep its data moving.

POOL=/dev/mapper/pool
TWO_TIERS='1 /dev/fast 2 /dev/slow'

# Settings under which every access to a slow tier starts a move.
RESTLESS=(period_ms 20 promote_after 1 payback 0 hysteresis 0 burst_filter 0 scan_filter 0
	spill 0 migrate_rate 1T tier1_access_us 20 tier2_access_us 200 tier3_access_us 4000)

# two_disks [FAST_MIB [SLOW_MIB [ATTRIBUTE=VALUE]...]]
two_disks() {
	instant_disk fast "${1:-16}" "${@:3}"
	instant_disk slow "${2:-96}" "${@:3}"
}

# Blank enough to be formatted, and full of somebody's old data.
dirty_disks() {
	two_disks
	tr '\0' '\377' </dev/zero | head -c 95M >"$T/dirt"
	write_at /dev/fast 1M "$T/dirt" 15M
	write_at /dev/slow 1M "$T/dirt"
}

# small_pool [KEY VALUE]...: 64 MiB, of which the fast tier can hold a fifth.
small_pool() {
	[[ -e /dev/fast ]] || two_disks
	pool_create pool 64 "$TWO_TIERS" "$@"
}

# fill_slow_tier MIB: with the new file $T/data.
fill_slow_tier() {
	random_file "$T/data" "$1"
	tier_set pool placement lowest
	write_at $POOL 0 "$T/data"
	tier_set pool placement auto
}

# mib_on_tier TIER START_MIB MIB: how much of that range of the volume is there.
mib_on_tier() {
	local sectors

	read -ra sectors < <(pool_message pool where default $(($2 * 2048)) $(($3 * 2048)))
	echo $((sectors[$1] / 2048))
}

# assert_moved MIB: at least so much has gone each way since assembly.
assert_moved() {
	assert "$(tier_get pool promoted_bytes) >= $1 * $MiB" 'bytes promoted'
	assert "$(tier_get pool demoted_bytes) >= $1 * $MiB" 'bytes demoted'
	assert_eq "$(tier_get pool moves_failed)" 0 'failed moves'
}

# changes_to DISK...: a figure that rises with whatever alters or flushes them.
changes_to() {
	local disk fields sum=0

	for disk; do
		read -ra fields <"$(block_dir "$disk")/stat"
		sum=$((sum + fields[4] + fields[11] + fields[15]))
	done
	echo $sum
}

# exercise SECONDS [DEVICE]: see exercise.c. With 0 it only compares.
exercise() {
	local device=${2:-$POOL}

	"$ROOT/build/guest/exercise" "$device" "$T/${device##*/}.model" "$1" "$((++EXERCISES))"
}

# under_load SECONDS COMMAND...: repeats COMMAND while the volume is exercised.
under_load() {
	local load

	exercise $(($1 * SLOWDOWN)) "${LOADED:-$POOL}" &
	load=$!
	while kill -0 $load 2>/dev/null; do
		"${@:2}"
	done
	wait $load
}

# pick WORD...: sets PICKED to one of them, in a sequence that repeats.
pick() {
	shift $((RANDOM % $#))
	PICKED=$1
}

EXERCISES=0
