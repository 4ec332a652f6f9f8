/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Stack distances
 *
 * A read's stack distance is the number of distinct blocks read since its own
 * block last was, plus one; an LRU cache of that many blocks would serve it.
 * Only distances that fit in RAM matter, so a stack of fixed length stands for
 * all of RAM, and each block in it for as many real ones as that takes.
 *
 * targets.c feeds it, and allot.c draws the curve.
 */
#ifndef DM_TIER_POLICY_TARGETS_REUSE_H
#define DM_TIER_POLICY_TARGETS_REUSE_H

#include "policy/targets/curve.h"

#define TIER_BLOCK_SHIFT 12

struct tier_reuse;

/* Measures distances of up to @depth blocks, which is not 0. */
struct tier_reuse *tier_reuse_create(u32 depth);
void tier_reuse_destroy(struct tier_reuse *r);
u32 tier_reuse_depth(const struct tier_reuse *r);
u64 tier_reuse_memory(const struct tier_reuse *r);

/* Every read weighs the same, whatever its length. */
void tier_reuse_read(struct tier_reuse *r, u64 sector, u32 sectors);
/* The next read of these blocks misses at any size. */
void tier_reuse_write(struct tier_reuse *r, u64 sector, u32 sectors);

/* Hit rate against size in blocks. */
void tier_reuse_curve(const struct tier_reuse *r, struct tier_curve *curve);
/* Halves the weight of the past, if enough has happened to replace it. */
void tier_reuse_age(struct tier_reuse *r);

#endif
