# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# What the runs and their goals must agree on. goals.py reads this too, so each
# line is a plain NAME=VALUE.

TIERS=tier,tier-1m,tier-4m
DM_CACHES=cache,cache-tuned,cache-large
BCACHES=bcache,bcache-tuned
WRITECACHES=writecache,writecache-tuned
STEADY_FLASH_MIB=340
# About 640 MiB of tables and indexes, in a file system of this size.
PGBENCH_SCALE=43
DATABASE_MIB=960
DATABASE_IMAGE=build/bench-inputs/database.img
TREE_ARCHIVE=build/bench-inputs/tree.tar
TENANT_TARGET_US=2000
# The tuning of each peer that does best.
PGBENCH_PEERS=cache-large,bcache,writecache-tuned
# Where the loss of an SSD must be survived: the tunings that do best without that.
RAMP_PEERS=cache-large,bcache
MIXED_PEERS=cache,cache-large,bcache-tuned
CLOUD_PEERS=cache-tuned,bcache
