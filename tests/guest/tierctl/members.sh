# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Adding, growing and draining members with tierctl.

# shellcheck source=tests/support/guest/tierctl.sh
. "$ROOT/tests/support/guest/tierctl.sh"
# shellcheck source=tests/support/guest/faulty.sh
. "$ROOT/tests/support/guest/faulty.sh"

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

test_add_refuses_whatever_is_stored_in_the_pool() {
	local device

	make_tank --size 16M
	tierctl volume create tank db 16M
	tierctl volume create tank files 24M
	wrap layer /dev/mapper/tank-db
	mount_new_ext4 /dev/mapper/tank-files
	truncate -s 16M "$T/mnt/image"
	modprobe loop
	for device in /dev/mapper/{tank-db,layer} "$(losetup --find --show "$T/mnt/image")"; do
		assert_fails "$device is itself stored in tank" \
			tierctl add tank --tier2 "$device" --force --yes
	done
	losetup --detach "$device"
	assert_eq "$(members_of tank)" 'fast slow'
}

test_add_says_which_newcomer_fails_and_lets_go_of_it() {
	make_tank --size 16M
	instant_disk new 16
	modprobe dm-flakey
	dmsetup create bad --table '0 32768 flakey /dev/new 0 0 1 1 error_writes'
	assert_fails 'fails writes|cannot (write|flush)' tierctl add tank --tier1 /dev/mapper/bad
	dmsetup remove bad
	assert_match "$(dmsetup status tank)" ' rw ok '
	assert_eq "$(tier_get tank table_error)" 0
}

test_remove_names_what_cannot_be_read_and_salvages_the_rest() {
	local place

	faulty_disk ssd 12
	instant_disk slow 64
	instant_disk new 12
	tierctl create tank --tier1 /dev/mapper/ssd --tier2 /dev/slow --size 16M --set migrate=0
	tierctl volume create tank db 2M
	numbered_file "$T/data" 2
	write_at /dev/mapper/tank-db 0 "$T/data"
	sync /dev/mapper/tank-db
	place=$(place_of /dev/mapper/ssd data 1032)
	fault ssd unreadable "$place" 8
	tierctl add tank --tier1 /dev/new

	assert_fails 'volume db, sectors 10[0-9]+-1[0-9]+ .*--salvage' tierctl remove tank /dev/mapper/ssd
	assert_fails 'volume db.*--yes' tierctl remove tank /dev/mapper/ssd --salvage
	assert_eq "$(tier_get tank lost_bytes)" 0
	assert_match "$(tierctl remove tank /dev/mapper/ssd --salvage --yes)" \
		'Removed .*Lost 4 KiB.*volume db, sectors 1032-1039 '
	assert_eq "$(members_of tank)" 'new slow'
	assert_unreadable $((1032 * 512)) /dev/mapper/tank-db
	read_at /dev/mapper/tank-db 0 $((1032 * 512)) | cmp -n $((1032 * 512)) - "$T/data"
	read_at /dev/mapper/tank-db $((1040 * 512)) 2M | cmp -i 0:$((1040 * 512)) - "$T/data"
}

test_volume_gets_all_the_space_just_after_a_large_grow() {
	instant_disk fast 24
	instant_disk disk 16384
	wrap array /dev/disk 131072
	tierctl create tank --tier1 /dev/fast --tier2 /dev/mapper/array --size 32M \
		--set headroom=0 --set migrate_rate=256K
	write_at /dev/mapper/tank 0 /dev/zero 20M
	dmsetup reload array --table "0 $((16384 * 2048)) linear /dev/disk 0"
	dmsetup resume array
	assert_match "$(tierctl grow tank)" 'more follows once its metadata has moved'
	tierctl volume grow tank default max >"$T/out" &
	wait_until 10 grep -q Waiting "$T/out"
	tier_set tank migrate_rate 1G
	wait $!
	assert "$(blockdev --getsize64 /dev/mapper/tank) > 16000 * MiB" 'the size of the volume'
}

test_adopted_pool_is_told_how_its_disk_can_be_given_back() {
	local said

	instant_disk fast 24
	instant_disk disk 32
	random_file "$T/data" 1
	write_at /dev/disk 0 "$T/data"
	tierctl adopt tank /dev/disk --tier1 /dev/fast --yes
	said=$(refute tierctl remove tank /dev/fast 2>&1)
	assert_match "$said" "'tierctl release tank /dev/disk'"
	[[ $said != *delete* ]] || fail "there is no volume to delete: $said"
	assert_match "$(tierctl volume grow tank default max 2>&1)" \
		"warning: .*outgrows the adopted disk /dev/disk.*now has"
}
