# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Help, bad arguments, and making and erasing pools on image files.

commands() {
	tierctl --help | sed -n 's/^  \([a-z]\+\)  .*/\1/p'
}

options_of() {
	tierctl "$1" --help | grep -oE -- '^  --[a-z0-9-]+' || true
}

# assert_usage_error REGEX ARGUMENT...
assert_usage_error() {
	local status=0

	tierctl "${@:2}" >"$T/out" 2>"$T/err" || status=$?
	assert_eq "$status" 2 "status of ${*:2}"
	assert_match "$(<"$T/err")" "$1" "${*:2}"
	assert_eq "$(<"$T/out")" ''
}

make_images() {
	truncate -s 16M "$T/fast"
	truncate -s 64M "$T/slow"
}

create() {
	tierctl create tank --no-start --tier1 "$T/fast" --tier2 "$T/slow" "$@" </dev/null
}

checksum() {
	cat "$T/fast" "$T/slow" | cksum
}

# completions WORD...: what bash offers for the last word.
completions() {
	local COMP_WORDS=(tierctl "$@") COMP_CWORD=$# COMPREPLY=()

	# shellcheck source=tools/tierctl.bash
	. tools/tierctl.bash
	_tierctl 2>/dev/null
	echo "${COMPREPLY[*]}"
}

test_every_command_has_help_with_an_example() {
	local command

	assert "$(commands | wc -l) >= 25"
	for command in $(commands); do
		assert_match "$(tierctl "$command" word --help)" \
			"^[Uu]sage: tierctl $command.*Example.*tierctl $command"
	done
	assert_eq "$(tierctl help pin)" "$(tierctl --help pin)"
	assert_match "$(tierctl status --version)" '^tierctl [0-9]'
}

test_man_page_names_every_command_and_option() {
	local command option page

	page=$(sed 's/\\-/-/g' tools/tierctl.8)
	for command in $(commands); do
		assert_match "$page" "\.SS \"?$command" "the man page"
		[[ ! $command =~ simulate|advise|experiment ]] || continue
		for option in $(options_of "$command"); do
			[[ $page == *"$option"* ]] || fail "the man page lacks $command $option"
		done
	done
}

test_completion_offers_commands_options_and_values() {
	assert_eq "$(completions ass)" assemble
	assert_eq "$(completions --yes volume g)" grow
	assert_eq "$(completions remove tank --n)" --no-wait
	assert_eq "$(completions replace tank mis)" missing
	assert_eq "$(completions volume create --placement l)" lowest
}

test_bad_arguments_are_named() {
	assert_usage_error '^usage: tierctl'
	assert_usage_error "no command 'stats'" stats
	assert_usage_error "unknown option '--jsno'" status --jsno
	assert_usage_error '--size needs a value' create tank --size
	assert_usage_error "not '12X'" create tank --size 12X
	assert_usage_error "not '99999999999T'" volume create tank db 99999999999T
	assert_usage_error 'is its unit missing' volume create tank db 100
	assert_usage_error "'a b' cannot be a name" volume create tank 'a b' 1G
	assert_usage_error 'disk needs --tier1' create tank disk
	assert_usage_error 'expected a device, not --tier2' create tank --tier1 --tier2 disk
	assert_usage_error "no setting 'colour'" set tank colour=red
	assert_usage_error "hash_count takes 1 to 8, not '9'" set tank hash_count=9
	assert_usage_error 'slot_size is fixed' set tank slot_size=1M
	assert_usage_error 'migrate is given twice' set tank migrate=0 migrate=1
	assert_usage_error "not '25:00-03:00'" set tank migrate_window=25:00-03:00
	assert_usage_error "a tier is 1, 2 or 3, not '4'" pin tank --tier 4
	assert_usage_error 'not both' assemble tank ./disk
	assert_usage_error 'only one of' assemble --degraded --no-degraded
	assert_usage_error 'no device or other option' remove tank ./disk --missing
	assert_usage_error "old member or 'missing'" replace tank ./disk
	assert_fails "--rate takes 'max'.*not '50'" tierctl scrub tank --rate 50
}

test_create_checks_everything_before_it_writes() {
	local before

	make_images
	truncate -s 4M "$T/tiny"
	ln -s fast "$T/link"
	before=$(checksum)
	assert_fails 'more than these devices hold' create --size 1G
	assert_fails 'tiny has 4194304 bytes' create --tier3 "$T/tiny"
	assert_fails 'are the same device' create --tier3 "$T/link"
	assert_fails 'absent: No such file' create --tier3 "$T/absent"
	assert_fails 'neither a block device nor an image' create --tier3 "$T"
	assert_fails 'extent_size is less than slot_size' create --slot-size 1M --extent-size 64K
	assert_fails 'two tiers' tierctl create tank --no-start --tier1 "$T/fast" "$T/slow"
	assert_eq "$(checksum)" "$before"
}

test_create_says_what_losing_an_ssd_would_cost() {
	make_images
	assert_fails 'no room to protect 70 MiB.*short' create --size 70M --protect
	assert_match "$(create)" 'Losing an SSD would cost.*--protect .*leaves the volume 5[0-9.]+ MiB'
	assert_match "$(tierctl dump "$T/fast" "$T/slow")" 'upgraded: false'
	assert_match "$(create --protect --force --yes)" 'will cost no data'
	assert_match "$(tierctl dump "$T/fast" "$T/slow")" 'upgraded: true.*protect: 1'
}

test_create_says_what_it_found_and_needs_force_and_consent() {
	local before

	make_images
	PATH=$PATH:/usr/sbin mke2fs -q -t ext4 -L home "$T/slow"
	before=$(checksum)
	assert_fails "slow holds data: ext4 file system 'home'.*--force" create --yes
	assert_fails 'Give --yes' create --force
	assert_eq "$(checksum)" "$before"
	create --force --yes
	assert_eq "$(PATH=$PATH:/usr/sbin blkid -p -o value -s TYPE "$T/slow")" xfs_external_log
	assert_fails 'fast is a member of pool tank' create --yes
}

test_create_asks_before_erasing_data_that_has_no_signature() {
	make_images
	echo precious | dd of="$T/slow" bs=1K seek=900 conv=notrunc status=none
	assert_fails 'not blank.*Give --yes' create
	grep -q precious "$T/slow"
}

test_destroy_erases_only_one_pool_and_only_when_told_yes() {
	local before destroy="tierctl destroy '$T/fast' '$T/slow'"

	make_images
	create
	truncate -s 8M "$T/a" "$T/b" "$T/plain"
	tierctl create other --no-start --tier1 "$T/a" --tier2 "$T/b"
	before=$(checksum)
	assert_fails 'not a member of pool' tierctl destroy --yes "$T/fast" "$T/a"
	assert_fails 'plain has no dm-tier label' tierctl destroy --yes "$T/fast" "$T/plain"
	assert_fails 'no terminal' tierctl destroy "$T/fast" "$T/slow" <<<y
	assert_fails cancelled script -qec "$destroy" /dev/null <<<n
	assert_eq "$(checksum)" "$before"
	script -qec "$destroy" /dev/null <<<y
	create
}
