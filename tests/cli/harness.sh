# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The test runner itself: a test that goes wrong must not pass.

# verdict_of BODY
verdict_of() {
	echo "test_it() { $1; }" >"$T/case.sh"
	CASE_TIMEOUT=${2:-60} tests/support/shell/run-cli "$T/case.sh:test_it" | sed -n '1s/ .*//p'
}

test_runner_tells_outcomes_apart() {
	assert_eq "$(verdict_of true)" PASS
	assert_eq "$(verdict_of 'skip why')" SKIP
	assert_eq "$(verdict_of 'sleep 60' 1)" FAIL
}

test_failed_command_or_assertion_fails_the_test() {
	local body

	for body in false 'assert_eq 1 2' 'assert_match a b' 'assert "1 > 2"' 'refute true' \
		'assert_fails why false' 'wait_until 0 false'; do
		assert_eq "$(verdict_of "$body; true")" FAIL "$body"
	done
}
