# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash source=tests/support/guest/all.sh
# Scripts outside the tree find the guest library under this path.
. "$ROOT/tests/support/guest/all.sh"
