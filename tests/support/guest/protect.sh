# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Pools whose slots have second places, on disks that fail on request.

# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

HDD_ALONE='2 /dev/mapper/hdd'

# ssds COUNT: makes ssd, ssd2 and so on above hdd, and names them all in $MEMBERS.
ssds() {
	local i

	MEMBERS=
	for ((i = 1; i <= $1; i++)); do
		faulty_disk "ssd${i#1}" 12
		MEMBERS+="1 /dev/mapper/ssd${i#1} "
	done
	faulty_disk hdd "${HDD_MIB:-32}"
	MEMBERS+=$HDD_ALONE
}

# members_without DISK
members_without() {
	echo "${MEMBERS/[12] \/dev\/mapper\/$1 /}"
}

# start_without DISK [KEY VALUE]...
start_without() {
	MEMBERS=$(members_without "$1") start_pool degraded 1 "${@:2}"
}

# is_protected [VOLUME]
is_protected() {
	tier_is "${1:-pool}" unprotected_bytes == 0
}

# state_of DISK
state_of() {
	local state

	read -r _ _ state _ < <(member_line "$1" members)
	echo "$state"
}

# is_left DISK: it has failed, and holds nothing.
is_left() {
	[[ $(member_line "$1" members) =~ \ failed\ [0-9]+\ 0\ [0-9]+\ -$ ]]
}

missing_uuid() {
	tier_get pool members | awk '$4 == "missing" { print $1; exit }'
}

# forget_member DEVICE_OR_UUID: gives up what only it has, and removes it.
forget_member() {
	pool_message pool drain "$1"
	pool_message pool abandon "$1"
	wait_until 20 pool_message pool remove_member "$1"
}

# cut_power: the pool stops with nothing more reaching any disk.
cut_power() {
	local disk

	blackout 1
	pool_remove pool
	blackout 0
	for disk in $(dmsetup ls --target faulty | cut -f1); do cure "$disk"; done
}
