# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Direct I/O on block devices. Offsets and lengths are in bytes, and may have
# dd's suffixes.

# random_file FILE MIB: no two of its sectors are alike.
random_file() {
	dd if=/dev/urandom of="$1" bs=1M count="$2" status=none
}

# write_at DEVICE OFFSET FILE [LENGTH]
write_at() {
	dd if="$3" of="$1" bs=1M seek="$2" ${4:+"count=$4"} iflag=count_bytes,fullblock \
		oflag=direct,seek_bytes conv=notrunc status=none
}

# write_once DEVICE OFFSET FILE LENGTH: one request. In write_at, a part of a MiB
# goes through the page cache, and is flushed.
write_once() {
	dd if="$3" of="$1" bs="$4" seek="$2" count=1 iflag=fullblock oflag=direct,seek_bytes \
		conv=notrunc status=none
}

# read_at DEVICE OFFSET LENGTH
read_at() {
	dd if="$1" bs=1M skip="$2" count="$3" iflag=direct,skip_bytes,count_bytes status=none
}

# assert_holds DEVICE OFFSET FILE
assert_holds() {
	read_at "$1" "$2" "$(stat -c %s "$3")" | cmp - "$3" ||
		fail "$1 at $2 does not hold $3"
}

# assert_zeros DEVICE OFFSET LENGTH
assert_zeros() {
	read_at "$1" "$2" "$3" | cmp -n "$3" - /dev/zero ||
		fail "$1 at $2 does not hold $3 of zeros"
}

# run_fio OPTION...: direct and asynchronous unless the options say otherwise.
run_fio() {
	fio --thread --direct=1 --ioengine=libaio --eta=never \
		--verify_state_save=0 --verify_fatal=1 --clocksource=clock_gettime "$@"
}

# read_randomly DEVICE OFFSET LENGTH SECONDS [OPTION]...: 4 KiB reads at depth 32.
read_randomly() {
	run_fio --name=read --filename="$1" --offset="$2" --size="$3" --rw=randread --bs=4k \
		--iodepth=32 --norandommap --time_based --runtime="$4" --output=/dev/null "${@:5}"
}
