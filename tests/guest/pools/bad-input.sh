# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What is wrong is refused, the log says why, and no member is written.

# assert_refused CAUSE TABLE: CAUSE is a regular expression.
assert_refused() {
	local disks=("$NULLB"/*/) before

	disks=("${disks[@]%/}")
	before=$(changes_to "${disks[@]##*/}")
	log_mark
	refute dmsetup create refused --table "$2"
	assert_logged "tier: [^"$'\n'"]*($1)"
	assert_eq "$(changes_to "${disks[@]##*/}")" "$before" "writes after '$2'"
}

test_malformed_table_is_refused() {
	local cause words

	two_disks
	while IFS=: read -r cause words; do
		assert_refused "$cause" "0 8192 tier $words"
	done <<-EOF
		member|argument:
		member:two $TWO_TIERS
		member:0
		member:17 $TWO_TIERS
		member|argument:3 $TWO_TIERS
		tier|member:1 1 /dev/fast
		tier:2 1 /dev/fast 1 /dev/slow
		tier:2 0 /dev/fast 2 /dev/slow
		tier:2 1 /dev/fast 4 /dev/slow
		absent:2 1 /dev/fast 2 /dev/absent
		option|word|pair:2 $TWO_TIERS 1 migrate
		option|word|argument:2 $TWO_TIERS 4 migrate 0
		option|word|argument:2 $TWO_TIERS 2 migrate 0 surplus
	EOF
}

test_bad_table_option_is_refused() {
	local option

	two_disks
	for option in 'colour red' 'hash_count 9' 'slot_size 96K' 'extent_size 4Q' 'heat warm'; do
		assert_refused "${option% *}" "0 8192 tier 2 $TWO_TIERS 2 $option"
	done
	assert_refused extent_size "$(pool_table 4 "$TWO_TIERS" slot_size 256K extent_size 64K)"
}

test_member_given_twice_is_refused() {
	two_disks
	assert_refused twice "$(pool_table 4 "$TWO_TIERS 2 /dev/slow")"
	assert_refused twice "$(pool_table 4 "$TWO_TIERS 2 $(</sys/block/fast/dev)")"
}

test_volume_larger_than_pool_is_refused() {
	two_disks
	assert_refused 'larger|capacity|fit|space' "$(pool_table 112 "$TWO_TIERS")"
}

test_tiny_member_is_refused() {
	two_disks 4
	assert_refused 'small|least' "$(pool_table 4 "$TWO_TIERS")"
}

test_foreign_data_anywhere_in_first_mib_is_refused() {
	local offset

	two_disks
	random_file "$T/data" 1
	for offset in 0 $((MiB - 512)); do
		write_at /dev/slow 0 /dev/zero 1M
		write_at /dev/slow "$offset" "$T/data" 512
		assert_refused 'foreign|other data|not blank' "$(pool_table 4 "$TWO_TIERS")"
	done
}

test_blank_missing_or_alien_member_is_refused() {
	two_disks
	instant_disk second 16
	instant_disk blank 16
	instant_disk alien1 16
	instant_disk alien2 16
	pool_create pool 8 "$TWO_TIERS 2 /dev/second"
	pool_create alien 8 '1 /dev/alien1 2 /dev/alien2'
	dmsetup remove pool alien

	assert_refused blank "$(pool_table 8 "$TWO_TIERS 2 /dev/second 2 /dev/blank")"
	assert_refused missing "$(pool_table 8 "$TWO_TIERS")"
	assert_refused 'another pool|different pools' "$(pool_table 8 "$TWO_TIERS 2 /dev/second 2 /dev/alien2")"
	assert_refused tier "$(pool_table 8 '2 /dev/fast 1 /dev/slow 2 /dev/second')"
	assert_refused slot_size "$(pool_table 8 "$TWO_TIERS 2 /dev/second" slot_size 1M)"
	pool_create pool 8 "$TWO_TIERS 2 /dev/second"
}

test_members_of_a_running_pool_are_refused() {
	small_pool migrate 0
	assert_refused 'use|busy|running|active' "$(pool_table 64 "$TWO_TIERS")"
}

test_refused_reload_leaves_the_pool_as_it_was() {
	small_pool hash_count 3
	exercise 1
	refute pool_reload pool 32 "$TWO_TIERS" hash_count 5
	assert_logged 'shrink|smaller'
	refute pool_reload pool 200 "$TWO_TIERS" hash_count 5
	assert_eq "$(tier_get pool hash_count)" 3
	assert_eq "$(blockdev --getsize64 "$POOL")" $((64 * MiB))
	exercise 1
}

test_bad_message_is_refused() {
	local words

	small_pool
	while read -ra words; do
		refute pool_message pool "${words[@]}"
	done <<-EOF
		dance
		set
		set migrate
		set migrate 0 0
		set colour red
		round twice
		where default 0 999999999
		where nobody 0 8
		pin default 0 128 4
		promote default 18446744073709551615 128
		heat default 0
		drain /dev/absent
	EOF
	assert_eq "$(tier_get pool migrate)" 1
}

test_pool_too_large_for_memory_is_refused_up_front() {
	local name members='1 /dev/fast'

	instant_disk fast 16
	for name in a b c d; do
		instant_disk "huge$name" $((15 * 1024 * 1024))
		members+=" 2 /dev/huge$name"
	done
	assert_refused memory "$(pool_table $((59 * 1024 * 1024)) "$members" slot_size 64K)"
	assert_eq "$(grep oom_kill /proc/vmstat)" 'oom_kill 0'
}
