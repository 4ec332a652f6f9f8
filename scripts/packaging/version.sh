# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034

VERSION=$(sed -n 's/^#define TIERCTL_VERSION "\(.*\)"$/\1/p' "$ROOT/tools/cli/commands.h")
