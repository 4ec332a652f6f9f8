# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# One guest at a time on a machine, for all users and checkouts. The lock is a
# flock on the queue's directory. Tickets only give the order, which flock
# does not promise; each is named PRIORITY.TIME.PID.

GUEST_QUEUE=/tmp/dm-tier-guests

is_first_in_queue() {
	local ticket

	for ticket in "$GUEST_QUEUE"/*; do
		[[ $ticket != "$1" ]] || return 0
		[[ ! -d /proc/${ticket##*.} ]] || return 1
		rm -f "$ticket" 2>/dev/null || true
	done
}

# Holds the lock on descriptor 9, until this process and its children end.
take_guest_lock() {
	local ticket=$GUEST_QUEUE/$((${GUEST_URGENT:-0} ? 0 : 1)).$EPOCHREALTIME.$$
	local announced='' queue

	mkdir -m 1777 "$GUEST_QUEUE" 2>/dev/null || true
	exec 9<"$GUEST_QUEUE"
	: >"$ticket"
	until is_first_in_queue "$ticket" && flock -w 0.3 9; do
		queue=("$GUEST_QUEUE"/*)
		[[ $announced ]] || note "waiting for another guest; ${#queue[@]} in the queue"
		announced=1
		sleep 0.3
	done
	rm -f "$ticket"
}
