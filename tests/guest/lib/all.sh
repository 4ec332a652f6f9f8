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

# shellcheck source=tests/lib/assert.sh
. "$ROOT/tests/lib/assert.sh"
# shellcheck source=tests/guest/lib/disks.sh
. "$ROOT/tests/guest/lib/disks.sh"
# shellcheck source=tests/guest/lib/pool.sh
. "$ROOT/tests/guest/lib/pool.sh"
# shellcheck source=tests/guest/lib/io.sh
. "$ROOT/tests/guest/lib/io.sh"
# shellcheck source=tests/guest/lib/fixtures.sh
. "$ROOT/tests/guest/lib/fixtures.sh"
