# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Pools with dirty lines. $T/data is what their first 2 MiB hold on the disk, $T/new
# is written over parts of that, and $T/model is what they must read as.

# shellcheck source=tests/support/guest/pulling.sh
. "$ROOT/tests/support/guest/pulling.sh"

# overwrite FIRST COUNT [FILE]: blocks of 4 KiB, each synced.
overwrite() {
	local range=(if="${3:-$T/new}" bs=4096 skip="$1" seek="$1" count="$2" conv=notrunc status=none)

	dd "${range[@]}" of="$POOL" oflag=direct,dsync
	dd "${range[@]}" of="$T/model"
}

# is_absorbed FIRST COUNT: a condition for wait_until, since the first writes only
# ask for a lease.
is_absorbed() {
	local before

	before=$(tier_get pool absorbed_bytes)
	overwrite "$@"
	tier_is pool absorbed_bytes == $((before + $2 * 4096))
}

# An idle pool would empty its write log.
keep_busy() {
	while read_at "$POOL" 0 4096 &>/dev/null; do
		pause 1
	done &
	READERS+=($!)
}

has_leased_the_data() {
	dd if="$T/data" of="$POOL" bs=32K oflag=direct,dsync conv=notrunc status=none
	tier_is pool leased_bytes '>=' $((2 * MiB))
}

# Earns the leases, by writes that change nothing.
open_log() {
	numbered_file "$T/new" 2
	cp "$T/data" "$T/model"
	wait_until 10 has_leased_the_data
	keep_busy
}

# dirty_pool [KEY VALUE]...: only the write log has what is new in blocks 8 to 39.
dirty_pool() {
	[[ -e /dev/mapper/ssd ]] || ssds 1
	pool_with_data lowest dirty_limit 6M "$@"
	open_log
	is_absorbed 8 32 || fail 'the writes were not absorbed'
}

let_rest() {
	stop_reading
	wait_until 10 is_closed
}

is_closed() {
	(($(dmsetup info -c --noheadings -o open pool) == 0))
}

# The power fails with dirty lines in the log.
crash() {
	let_rest
	assert "$(tier_get pool dirty_bytes) > 0" 'dirty bytes'
	cut_power
}

is_clean() {
	pool_message pool write_down
	tier_is pool write_log_bytes == 0
}
