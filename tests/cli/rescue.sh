# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# adopt, release, check, repair, dump and export, on image files.

PATH=$PATH:/usr/sbin:/sbin
MiB=$((1 << 20))

# Makes "disk" with ext4 in it, and "original", its copy. The size is no
# multiple of a slot or of a page.
plain_disk() {
	cd "$T" || return
	head -c $((24 * MiB + 1536)) /dev/urandom >disk
	mke2fs -qF -t ext4 -L home -E nodiscard -d "$ROOT/dm-tier" disk 20M
	cp disk original
	truncate -s 16M fast
}

adopted_disk() {
	plain_disk
	tierctl --yes adopt tank disk --tier1 fast
}

# damage FILE OFFSET [LENGTH]
damage() {
	head -c "${3:-64}" /dev/urandom |
		dd of="$1" bs=1M seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# assert_status STATUS REGEX COMMAND...
assert_status() {
	local output status=0

	output=$("${@:3}" 2>&1) || status=$?
	assert_eq $status "$1" "status of ${*:3}: $output"
	assert_match "$output" "$2" "${*:3}"
}

# Reads a table as device-mapper would, with "E" for each byte in error.
render() {
	local start length target device offset next=0

	while read -r start length target device offset; do
		assert_eq "$start" $next 'the start of a line'
		next=$((start + length))
		case $target in
		linear)
			dd if="$device" bs=1M iflag=skip_bytes,count_bytes status=none \
				skip=$((offset * 512)) count=$((length * 512))
			;;
		zero) head -c $((length * 512)) /dev/zero ;;
		error) head -c $((length * 512)) /dev/zero | tr '\0' E ;;
		*) fail "unknown target $target" ;;
		esac
	done
}

assert_exports_original() {
	tierctl export "$@" >table
	render <table | cmp - original
}

assert_round_trip() {
	cp disk original
	truncate -s 24M fast
	tierctl --yes adopt tank disk --tier1 fast "$@"
	assert_eq "$(wipefs -i -O TYPE disk fast | sort -u)" xfs_external_log 'signatures on the members'
	assert_exports_original disk fast
	tierctl --yes release tank disk fast
	cmp disk original
	cmp -n $MiB fast /dev/zero
}

test_ext4_is_hidden_by_adoption_and_back_after_release() {
	plain_disk
	assert_round_trip
	e2fsck -fn disk
}

test_adoption_takes_large_slots() {
	plain_disk
	assert_round_trip --slot-size 2M
}

test_both_ends_of_a_gpt_disk_are_hidden() {
	cd "$T" || return
	head -c 24M /dev/urandom >disk
	echo ',' | sfdisk -q --label gpt disk
	assert_round_trip
}

test_a_luks_header_among_the_slots_is_hidden() {
	cd "$T" || return
	truncate -s 40M disk
	echo secret | cryptsetup luksFormat -q --type luks2 --luks2-metadata-size 4M \
		--pbkdf pbkdf2 --pbkdf-force-iterations 1000 --disable-locks disk
	assert_match "$(wipefs disk)" 0x400000
	assert_round_trip
}

test_adoption_copies_only_the_ends_of_a_large_disk() {
	cd "$T" || return
	truncate -s 4T disk
	truncate -s 4G fast
	tierctl --yes adopt tank disk --tier1 fast
	assert "$(du -cm disk fast | tail -n 1 | cut -f 1) < 400" 'MiB written'
	assert "$(tierctl export disk fast | wc -l) <= 3" 'lines'
}

test_adopt_refuses_and_writes_nothing() {
	plain_disk
	cp original used
	truncate -s 8M tiny
	assert_fails 'Give --yes' tierctl adopt tank disk --tier1 fast
	assert_fails "used holds data: ext4 file system 'home'" \
		tierctl --yes adopt tank disk --tier1 used
	assert_fails 'too small.*1 MiB more' tierctl --yes adopt tank disk --tier1 tiny
	assert_fails 'disk is given twice' tierctl --yes adopt tank disk --tier1 disk
	assert_fails 'cannot be a name' tierctl --yes adopt a/b disk --tier1 fast
	assert_status 2 'give a name' tierctl --yes adopt tank disk --tier2 fast
	assert_status 2 "not '96K'" tierctl --yes adopt tank disk --tier1 fast --slot-size 96K
	cmp disk original
	cmp used original
	cmp -n $((16 * MiB)) fast /dev/zero
}

test_adopting_twice_changes_nothing() {
	adopted_disk
	cksum disk fast >before
	truncate -s 16M other
	tierctl --yes adopt tank disk --tier1 fast
	assert_fails 'disk is a member of pool tank' tierctl --yes adopt pond disk --tier1 fast
	assert_fails 'disk is a member of pool tank' tierctl --yes adopt tank disk --tier1 other
	assert_fails 'fast is a member of pool tank' tierctl --yes adopt pond original --tier1 fast
	cksum disk fast | cmp - before
}

test_release_refuses_and_writes_nothing() {
	adopted_disk
	cksum disk fast original >before
	assert_fails 'Give --yes' tierctl release tank disk fast
	assert_fails 'larger than the disk' tierctl --yes release tank fast disk
	assert_fails 'no label of pool pond' tierctl --yes release pond disk fast
	assert_fails 'not a member' tierctl --yes release tank original fast
	assert_status 2 'give the other members' tierctl --yes release tank disk
	cksum disk fast original | cmp - before
}

test_check_exits_as_fsck_does() {
	adopted_disk
	cksum disk fast >before
	assert_status 0 'Pool tank is sound' tierctl check fast disk
	assert_status 4 'of tier 1 is missing, with 4.06 MiB' tierctl check disk
	assert_status 8 'foreign data' tierctl check original
	assert_status 8 'cannot open ./absent' tierctl check ./absent
	assert_status 16 'give a pool' tierctl check
	assert_status 16 'unknown option' tierctl check --bogus disk
	cksum disk fast | cmp - before
}

test_repair_mends_each_label_and_each_copy_of_the_log() {
	local file offset

	adopted_disk
	for file in disk fast; do
		for offset in 0 $((MiB / 2 + 200)) $((MiB + 100)); do
			damage $file $offset
			assert_status 4 "$file: .* is damaged.*can mend it" tierctl check disk fast
			assert_status 0 'Rewrote.*is sound' tierctl repair disk fast
		done
	done
	assert_exports_original disk fast
}

test_damage_to_both_copies_is_reported_and_left_alone() {
	adopted_disk
	damage disk $((MiB + 100))
	damage fast $((MiB + 100))
	cksum disk fast >before
	assert_status 4 'metadata is damaged' tierctl check disk fast
	assert_status 4 'metadata is damaged' tierctl repair disk fast
	assert_status 1 'name: tank.*metadata is damaged' tierctl dump disk fast
	refute tierctl export disk fast >table
	assert_eq "$(<table)" ''
	cksum disk fast | cmp - before
}

test_repair_relabels_a_member_only_when_told_to() {
	adopted_disk
	damage disk 0 $((2 * MiB))
	assert_status 4 'disk has no whole label' tierctl --yes repair disk fast
	assert_status 8 'Give --yes' tierctl repair fast --relabel disk
	assert_status 8 'holds: ext4' tierctl --yes repair fast --relabel original
	truncate -s 20M other
	assert_status 8 'the missing member had' tierctl --yes repair fast --relabel other
	assert_status 0 'is sound' tierctl --yes repair fast --relabel disk
	assert_exports_original disk fast
}

test_a_stale_member_is_left_out() {
	adopted_disk
	cp fast old
	damage disk 0
	tierctl repair disk fast
	assert_status 4 'old is stale' tierctl check disk old
	assert_status 0 'old is stale.*lost: sectors 0-' tierctl export disk old
}

test_export_lists_what_a_lost_member_held() {
	adopted_disk
	tierctl export disk >table 2>lost
	assert_eq "$(<table)" "0 6144 error
6144 40960 linear disk 6144
47104 2051 error"
	assert_eq "$(grep -o 'sectors [0-9-]*' lost | xargs)" 'sectors 0-6143 sectors 47104-49154'
}

test_export_takes_a_part_of_a_volume() {
	adopted_disk
	tierctl export disk fast --offset 1536 --length 5M >table
	render <table | cmp - <(tail -c +1537 original | head -c 5M)
	assert_fails 'past the end' tierctl export disk fast --offset 1G
	assert_fails "no volume 'db'" tierctl export disk fast --volume db
	ln -s disk 'my disk'
	assert_fails "cannot name 'my disk'" tierctl export 'my disk' fast
}

test_dump_describes_the_pool_as_text_and_json() {
	adopted_disk
	assert_status 0 'name: tank.*tier=2 path=disk bytes=25167360 adopted=true' \
		tierctl dump disk fast
	tierctl dump --json --map fast disk >dump.json
	assert_eq "$(jq -c '[.slot_size, .log.copies[].state, .volumes[0].bytes]' dump.json)" \
		'[65536,"current","current",25167360]'
	assert_eq "$(jq -c '.volumes[0].map[1]' dump.json)" \
		'{"slot":48,"slots":320,"member":0,"member_slot":48}'
}

test_stray_data_in_the_first_mib_stops_writes_until_it_is_reclaimed() {
	adopted_disk
	damage fast 20000
	cksum disk fast >before
	assert_status 4 'first MiB of fast.*--reclaim' tierctl check disk fast
	assert_status 4 'first MiB of fast' tierctl --yes repair disk fast
	assert_fails 'first MiB of fast' tierctl --yes release tank disk fast
	assert_exports_original disk fast
	cksum disk fast | cmp - before
	assert_status 0 'is sound' tierctl --yes repair --reclaim disk fast
	assert_exports_original disk fast
}

test_a_signature_that_only_libblkid_knows_is_respected() {
	adopted_disk
	mkfs.minix fast >/dev/null
	cksum disk fast >before
	assert_status 4 'fast has .* minix' tierctl --yes repair --reclaim disk fast
	assert_fails 'fast has .* minix' tierctl --yes release tank disk fast
	cksum disk fast | cmp - before
}

test_a_former_member_with_a_new_file_system_can_be_adopted() {
	adopted_disk
	wipefs -qa disk fast
	mkswap -q disk
	cp disk original
	tierctl --yes adopt pond disk --tier1 fast
	assert_exports_original disk fast
}

test_the_default_size_leaves_room_for_a_smaller_ssd() {
	local size sectors=()

	cd "$T" || return
	for size in '' max; do
		truncate -s 64G "fast$size"
		truncate -s 512G "slow$size"
		tierctl create tank --tier1 "fast$size" --tier2 "slow$size" --no-start ${size:+--size $size}
		sectors+=("$(tierctl export "fast$size" "slow$size" | cut -d' ' -f2)")
	done
	assert_eq $(((sectors[1] - sectors[0]) * 512)) $((4096 * MiB))
}
