# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Adding, growing and draining members with tierctl.

# shellcheck source=tests/guest/lib/tierctl.sh
. "$ROOT/tests/guest/lib/tierctl.sh"

test_drain_finishes_under_steady_writes_and_shows_progress() {
	local writer

	make_tank
	random_file "$T/data" 12
	write_at /dev/mapper/tank 0 "$T/data"
	assert_fails 'would hold .*Add more than' tierctl remove tank /dev/fast
	modelled_disk new 32 500 4
	tierctl add tank --tier1 /dev/new

	run_fio --name=write --filename=/dev/mapper/tank --offset=12M --size=4M --rw=randwrite \
		--bs=4k --iodepth=8 --verify=crc32c --verify_backlog=256 --time_based --runtime=600 \
		--trigger-file="$T/enough" --output="$T/fio" &
	writer=$!
	wait_until 30 tier_is tank used_bytes '>=' $((16 * MiB))
	tierctl remove tank /dev/fast >"$T/out" 2>&1
	touch "$T/enough"
	wait $writer
	assert_match "$(<"$T/fio")" 'err= 0'
	assert_match "$(<"$T/out")" 'draining \[.*% .* of .*Removed /dev/fast'
	assert_eq "$(members_of tank)" 'new slow'
	remove_disk fast
	assert_holds /dev/mapper/tank 0 "$T/data"
}

test_removal_resumes_wherever_it_was_interrupted() {
	instant_disk a 16
	instant_disk b 16
	instant_disk c 16
	instant_disk slow 64
	tierctl create tank --tier1 /dev/a /dev/b /dev/c --tier2 /dev/slow --size 32M
	random_file "$T/data" 8
	write_at /dev/mapper/tank 0 "$T/data"
	tierctl remove tank /dev/a --no-wait
	tierctl stop tank
	tierctl assemble
	tierctl remove tank /dev/a

	pool_message tank drain /dev/b
	wait_until 20 pool_message tank remove_member /dev/b 2>/dev/null
	tierctl remove tank /dev/b
	assert_eq "$(members_of tank)" 'c slow'
	assert_holds /dev/mapper/tank 0 "$T/data"
}

test_add_refuses_what_cannot_join_before_erasing_it() {
	make_tank --size 32M
	instant_disk large_blocks 16 blocksize=4096
	mkswap -q /dev/large_blocks
	assert_fails 'block size is too large' \
		tierctl add tank --tier1 /dev/large_blocks --force --yes
	assert_eq "$(blkid -p -o value -s TYPE /dev/large_blocks)" swap
	assert_fails 'itself stored in tank' tierctl add tank --tier2 /dev/mapper/tank
	assert_fails 'member of the running pool' tierctl add tank --tier2 /dev/slow
}

test_grow_uses_new_space_and_keeps_settings_changed_since_the_table() {
	local capacity

	instant_disk fast 24
	instant_disk disk 96
	wrap array /dev/disk 65536
	pool_create tank 16 '1 /dev/fast 2 /dev/mapper/array' hash_count 3
	tierctl set tank hash_count=5
	capacity=$(tier_get tank capacity_bytes)
	assert_fails 'Enlarge the device first' tierctl grow tank /dev/mapper/array
	dmsetup reload array --table '0 131072 linear /dev/disk 0'
	dmsetup resume array
	tierctl grow tank
	assert_eq "$(tier_get tank capacity_bytes)" $((capacity + 32 * MiB))
	assert_eq "$(tier_get tank hash_count)" 5
}
