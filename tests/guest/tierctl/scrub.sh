# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# tierctl scrub.

# shellcheck source=tests/support/guest/pulling.sh
. "$ROOT/tests/support/guest/pulling.sh"

has_read() {
	(($(disk_stat "$1" read_sectors) > $2))
}

test_scrub_mends_what_has_a_copy_and_names_the_files_of_the_rest() {
	ssds 1
	tierctl create pool --tier1 $SSD --tier2 $HDD --protect --size 16M --migrate 0 --headroom 0
	mount_new_ext4 "$POOL"
	numbered_file "$T/data" 1
	echo sound >"$T/mnt/other"
	cp "$T/data" "$T/mnt/my data"
	sync -f "$T/mnt"
	wait_until 10 is_protected
	fault_at hdd worn 8 8
	assert_status 0 tierctl scrub pool
	assert_match "$(<"$T/out")" 'mended 4 KiB.*All its data can be read'

	fault_at hdd unreadable 1024 8
	fault_at ssd unreadable 1024 8
	assert_status 4 tierctl scrub pool --json
	assert_match "$(tr -d ' \n\134' <"$T/out")" \
		'"unreadable":\[\{"volume":"default","offset":[0-9]+,"bytes":4096,"files":\["[^"]*/mydata"\]\}\]'
	assert_status 8 tierctl scrub nonesuch
}

test_scrub_keeps_its_rate_and_goes_on_after_a_restart() {
	local scrubber before

	filled_pool --size 16M
	fault_at ssd unreadable 8 8
	before=$(disk_stat ssd read_sectors)
	tierctl scrub pool --rate 64K &
	scrubber=$!
	wait_until 10 has_read ssd $((before + 200))
	assert_fails 'being scrubbed already' tierctl scrub pool
	kill $scrubber
	refute wait $scrubber
	refute has_read ssd $((before + 3000))
	tierctl stop pool
	tierctl assemble pool

	assert_status 4 tierctl scrub pool --every 1d
	assert_match "$(<"$T/out")" 'Going on from [0-9]+ KiB .*read 2 MiB.*sectors 8-15 '
	assert_status 4 tierctl scrub pool --every 1d
	assert_match "$(<"$T/out")" 'was scrubbed less than .* had faults'
}

test_scrub_mends_what_dm_integrity_rejects() {
	local sectors

	modprobe -a crc32c_generic dm-integrity || skip 'the kernel has no dm-integrity'
	instant_disk raw 16
	instant_disk slow 32
	sectors=$((12 * 2048))
	dmsetup create checked --table '0 1 integrity /dev/raw 0 4 D 1 internal_hash:crc32c'
	dmsetup remove checked
	dmsetup create checked --table "0 $sectors integrity /dev/raw 0 4 D 1 internal_hash:crc32c"
	write_at /dev/mapper/checked 0 /dev/zero 12M
	tierctl create pool --tier1 /dev/mapper/checked --tier2 /dev/slow --protect --headroom 0
	numbered_file "$T/data" 1
	write_at "$POOL" 0 "$T/data"
	sync "$POOL"
	write_once /dev/raw $(($(place_of /dev/raw data 64) * 512)) /dev/zero 512

	assert_status 0 tierctl scrub pool
	assert_match "$(<"$T/out")" 'mended 4 KiB'
	assert_match "$(tierctl scrub pool)" 'mended 0 B'
	assert_holds "$POOL" 0 "$T/data"
}
