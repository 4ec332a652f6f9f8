# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Disks that fail on request (see dm-faulty.c), and what the pool named "pool"
# says of them. Each appears as /dev/mapper/NAME.

# shellcheck source=tests/support/guest/fixtures.sh
. "$ROOT/tests/support/guest/fixtures.sh"
# shellcheck source=tests/support/guest/volumes.sh
. "$ROOT/tests/support/guest/volumes.sh"

SSD_AND_HDD='1 /dev/mapper/ssd 2 /dev/mapper/hdd'
# In sectors, as a fault takes it: where a new pool has its log.
# shellcheck disable=SC2034
LOG_AREA=(2048 4096)

# faulty_disk NAME MIB
faulty_disk() {
	[[ -e /sys/module/dm_faulty ]] || insmod "$ROOT/build/guest/$GUEST_KERNEL/dm-faulty.ko"
	dmsetup create "$1" --table "0 $(($2 * 2048)) faulty"
}

# fault DISK FAULT [START SECTORS]
fault() {
	dmsetup message "$1" 0 "${@:2}"
}

# cure DISK [FAULT]
cure() {
	fault "$1" heal "${@:2}"
}

# blackout 1|0: pulls all disks at one moment, or puts them back.
blackout() {
	echo "$1" >/sys/module/dm_faulty/parameters/blackout
}

# disk_count DISK reads|writes|flushes|refused|held|dropped: the first three failed.
disk_count() {
	local -A column=([reads]=3 [writes]=4 [flushes]=5 [refused]=6 [held]=7 [dropped]=8)
	local fields

	read -ra fields < <(dmsetup status "$1")
	echo "${fields[${column[$2]}]}"
}

# disk_has DISK COUNT: a condition for wait_until.
disk_has() {
	(($(disk_count "$@")))
}

# numbered_file FILE MIB: each sector holds the file's name and its own number.
numbered_file() {
	local name=${1##*/}

	seq -f "$name %0$((510 - ${#name})).0f" 0 $(($2 * 2048 - 1)) >"$1"
}

# place_of DEVICE FILE SECTOR: the device's first sector that holds that one of
# a numbered file.
place_of() {
	local found

	found=$(read_at "$1" 0 1G | grep -abo -m1 -F "$(printf "%s %0$((510 - ${#2}))d" "$2" "$3")")
	[[ $found ]] || fail "$1 does not hold sector $3 of $2"
	echo $((${found%%:*} / 512))
}

# fault_at DISK FAULT SECTOR SECTORS: where the disk holds those of $T/data.
fault_at() {
	local place

	place=$(place_of "/dev/mapper/$1" data "$3")
	fault "$1" "$2" "$place" "$4"
}

# start_pool [KEY VALUE]...: formats or assembles 16 MiB, on $MEMBERS if that is set.
start_pool() {
	pool_create pool 16 "${MEMBERS:-$SSD_AND_HDD}" "$@"
}

restart_pool() {
	pool_remove pool
	start_pool
}

# pool_with_data PLACEMENT [KEY VALUE]...: its first 2 MiB hold $T/data, flushed.
# Nothing moves unasked.
pool_with_data() {
	[[ -e /dev/mapper/ssd ]] || faulty_disk ssd 12
	[[ -e /dev/mapper/hdd ]] || faulty_disk hdd 24
	start_pool migrate 0 headroom 0 placement "$@"
	numbered_file "$T/data" 2
	write_at $POOL 0 "$T/data"
	sync $POOL
	tier_set pool placement auto
}

# send TIER START_MIB MIB
send() {
	pool_message pool pin default $(($2 * 2048)) $(($3 * 2048)) "$1"
	pool_message pool round
}

# after_round COMMAND...: a condition for wait_until that asks for a round each time.
after_round() {
	pool_message pool round
	"$@"
}

# is_on_tier TIER START_MIB MIB
is_on_tier() {
	(($(mib_on_tier "$@") == $3))
}

# settle_on TIER START_MIB MIB: moves the range there, and leaves no pin.
settle_on() {
	send "$@"
	wait_until 20 after_round is_on_tier "$@"
	wait_until 20 tier_is pool moves_active == 0
	pool_message pool unpin default $(($2 * 2048)) $(($3 * 2048))
}

# state_is MODE HEALTH: each is a regular expression.
state_is() {
	[[ $(dmsetup status pool) =~ \ tier\ $1\ $2\  ]]
}

assert_state() {
	assert_match "$(dmsetup status pool)" " tier $* "
}

# assert_unreadable OFFSET [DEVICE]
assert_unreadable() {
	assert_fails 'Input/output error' read_at "${2:-$POOL}" "$1" 4096
}

# assert_own_or_error OFFSET LENGTH NAME: each 4 KiB reads as an error, as zeros,
# or as part of that numbered file.
assert_own_or_error() {
	local seen

	seen=$(dd if=$POOL bs=4096 skip=$(($1 / 4096)) count=$(($2 / 4096)) iflag=direct \
		conv=noerror,sync 2>/dev/null | tr -d '\0' | grep -av -m1 "^$3 " | cut -c1-40)
	assert_eq "$seen" '' "what is not the volume's"
}

# member_line DISK FILE: the member's line in that file of the pool's.
member_line() {
	local dir number uuid device line

	dir=$(block_dir pool)/tier
	number=$(<"$(block_dir "$1")/dev")
	while read -r uuid _ device _; do
		[[ $device != "$number" ]] || break
	done <"$dir/members"
	while read -r line; do
		[[ ${line%% *} != "$uuid" ]] || { echo "${line#* }" && return; }
	done <"$dir/$2"
	fail "$1 is not in $2"
}

# member_is DISK REGEX: of its condition and its counts of errors.
member_is() {
	[[ $(member_line "$1" member_health) =~ ^$2\  ]]
}

assert_member() {
	assert_match "$(member_line "$1" member_health)" "^$2 " "the health of $1"
}

# is_drained DISK
is_drained() {
	[[ $(member_line "$1" members) == *' drained '* ]]
}

# events_exceed COUNT: a condition for wait_until.
events_exceed() {
	(($(event_count pool) > $1))
}

# is_asleep PID: it waits for I/O.
is_asleep() {
	[[ $(<"/proc/$1/stat") == *') D '* ]]
}
