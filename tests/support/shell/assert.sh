# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Assertions for shell tests, on the host and in the guest. A test runs under
# "set -eu", so a command that fails is a failure too; but "! command" is not,
# hence refute.

SKIPPED=77

fail() {
	local frame

	echo "$*" >&2
	for ((frame = 1; frame < ${#FUNCNAME[@]}; frame++)); do
		[[ ${FUNCNAME[frame]} != case_body ]] || break
		echo "  at ${BASH_SOURCE[frame]##*/}:${BASH_LINENO[frame - 1]}" >&2
	done
	exit 1
}

skip() {
	echo "$*"
	exit $SKIPPED
}

# Shows a line even if the test passes.
report() {
	echo "    $*" >&3
}

# assert_eq ACTUAL EXPECTED [WHAT]
assert_eq() {
	[[ $1 == "$2" ]] || fail "${3:-value}: got '$1', expected '$2'"
}

# assert_match TEXT REGEX [WHAT]
assert_match() {
	[[ $1 =~ $2 ]] || fail "${3:-text}: '$1' does not match '$2'"
}

# assert ARITHMETIC [WHAT]
assert() {
	(($1)) || fail "${2:-assertion}: $1 is false"
}

# refute COMMAND...: the command runs, and fails.
refute() {
	local refuted=0

	"$@" || refuted=$?
	((refuted)) || fail "should have failed: $*"
	((refuted != 126 && refuted != 127)) || fail "could not be run: $*"
}

# assert_fails REGEX COMMAND...: the command fails, and its output says why.
assert_fails() {
	local output

	if output=$("${@:2}" 2>&1); then
		fail "should have failed: ${*:2}"
	fi
	assert_match "$output" "$1" "${*:2}"
}

# Sleeps without starting a process, which is dear under emulation.
pause() {
	read -rt "$1" -u "$IDLE_FD" || true
}

# wait_until SECONDS COMMAND...
wait_until() {
	local deadline=$((SECONDS + $1 * SLOWDOWN))

	until "${@:2}"; do
		((SECONDS <= deadline)) || fail "still false after $1 s: ${*:2}"
		pause 0.1
	done
}
