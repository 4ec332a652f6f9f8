# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2016
#
# The manual's form, the guide's commands that need no guest, and that each of
# these checks can fail.

# shellcheck source=tests/support/shell/guide.sh
. "$ROOT/tests/support/shell/guide.sh"

# 100 reads a second for 20 minutes; nine in ten go to 64 MiB of 2 GiB.
database_trace() {
	awk 'function random(n) { return (seed = seed * 16807 % 2147483647) % n }
	BEGIN {
		seed = 1
		print "time_ms,op,offset_bytes,size_bytes"
		for (ms = 0; ms < 1200000; ms += 10)
			printf "%d,read,%d,4096\n", ms, 4096 * random(random(10) ? 16384 : 524288)
	}' >db.csv
}

# page LINE...: the only one of a new guide.
page() {
	GUIDE=$T/Documentation/guide
	mkdir -p "$GUIDE"
	touch "$T/README.md"
	printf '%s\n' "$@" >"$GUIDE/page.md"
}

# assert_fault REGEX LINE...
assert_fault() {
	page "${@:2}"
	assert_fails "$1" "$ROOT/scripts/check-manual" "$T"
}

# assert_run_fails REGEX LINE...
assert_run_fails() {
	page "${@:2}"
	assert_fails "$1" check_page page.md
}

test_manual_is_in_good_form() {
	"$ROOT/scripts/check-manual"
}

test_sizing_guide_shows_what_its_commands_print() {
	check_page sizing.md
}

test_every_page_of_the_guide_is_run() {
	local file

	for file in "$GUIDE"/*; do
		grep -qE "^\s+check_\w+ ${file##*/}$" "$ROOT"/tests/{cli/manual,guest/tierctl/guide}.sh ||
			fail "no test runs $file"
	done
}

test_faults_of_form_are_found() {
	local long

	long=$(printf 'word %.0s' {1..16})
	page '# A title' "$long" "| $long |" "[$long](page.md#a-title)." '`round`'
	"$ROOT/scripts/check-manual" "$T"
	assert_fault 'page.md:1: longer than 80' "${long}s"
	assert_fault 'leads nowhere' '[a](other.md)'
	assert_fault 'leads nowhere' '# A title' '[a](#another-title)'
	assert_fault 'split over two lines' '[a' 'b](other.md)'
	assert_fault 'there is no tests/gone.sh' 'Run `tests/gone.sh`.'
	assert_fault 'does not belong' 'TODO'
	assert_fault 'does not belong' 'in `../shared`'
	assert_fault "'Homes' is a private word" 'Homes are kept.'
}

test_only_what_is_said_to_vary_may_differ() {
	local times='<!-- varies: times -->' figures='<!-- varies: figures -->'
	local block=('```console' '$ echo tier 1 on sda1: 4 MiB in 2 ms')

	page "$times" "${block[@]}" 'tier 1 on sda1: 4 MiB in 900 us' '```' \
		"$figures" "${block[@]}" 'tier 1 on sda1: 12 KiB in 1.5 s' '```'
	check_page page.md
	assert_run_fails differs "${block[@]}" 'tier 1 on sda1: 4 MiB in 3 ms' '```'
	assert_run_fails differs "$times" "${block[@]}" 'tier 1 on sda1: 5 MiB in 2 ms' '```'
	assert_run_fails differs "$figures" "${block[@]}" 'tier 2 on sda1: 4 MiB in 2 ms' '```'
	assert_run_fails differs "$figures" "${block[@]}" 'tier 1 on sda2: 4 MiB in 2 ms' '```'
	assert_run_fails differs "$figures" "${block[@]}" '```'
}

test_exit_status_must_be_the_one_given() {
	page '<!-- fails: 1 -->' '```console' '$ true' '$ false' '```'
	check_page page.md
	assert_run_fails 'status is 1' '```console' '$ false' '```'
	assert_run_fails 'status is 0' '<!-- fails: 1 -->' '```console' '$ true' '```'
}

test_block_is_left_out_only_with_a_reason() {
	page '<!-- not run: needs a reboot -->' '```sh' false '```'
	check_page page.md
	assert_run_fails 'neither run nor marked' '```sh' true '```'
	assert_run_fails 'unknown comment' '<!-- not run: -->' '```sh' true '```'
	assert_run_fails 'indented' '    true'
}
