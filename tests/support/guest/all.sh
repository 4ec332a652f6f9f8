# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest library. Source this in any script that scripts/guest runs.

if [[ ! -e /job/start ]]; then
	echo "this makes block devices: run it through scripts/guest" >&2
	exit 2
fi

SLOWDOWN=${SLOWDOWN:-1}
# fio spins for as long as a sleep may overrun, which is dear under emulation.
echo 1000 >/proc/$$/timerslack_ns
mkfifo "/run/idle.$$"
exec {IDLE_FD}<>"/run/idle.$$"

# shellcheck source=tests/support/shell/assert.sh
. "$ROOT/tests/support/shell/assert.sh"
# shellcheck source=tests/support/guest/disks.sh
. "$ROOT/tests/support/guest/disks.sh"
# shellcheck source=tests/support/guest/pool.sh
. "$ROOT/tests/support/guest/pool.sh"
# shellcheck source=tests/support/guest/io.sh
. "$ROOT/tests/support/guest/io.sh"
# shellcheck source=tests/support/guest/fixtures.sh
. "$ROOT/tests/support/guest/fixtures.sh"
