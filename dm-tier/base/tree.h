/* SPDX-License-Identifier: GPL-2.0 */
/* Sparse tables, in the order of volumes and of addresses within each. */
#ifndef DM_TIER_BASE_TREE_H
#define DM_TIER_BASE_TREE_H

#include "base/address.h"

#define TIER_KEY_SHIFT 54

struct tier_node {
	struct rb_node rb;
	u64 key;
};

/* @address is a slot or a sector. */
static inline u64 tier_key(u16 volume, u64 address)
{
	return (u64)volume << TIER_KEY_SHIFT | address;
}

static inline u16 tier_key_volume(u64 key)
{
	return key >> TIER_KEY_SHIFT;
}

static inline u64 tier_key_address(u64 key)
{
	return key & (BIT_ULL(TIER_KEY_SHIFT) - 1);
}

void tier_tree_add(struct rb_root *root, struct tier_node *node);
/* The first node from @key on, or NULL. @before gets the one that precedes it. */
struct tier_node *tier_tree_seek(const struct rb_root *root, u64 key,
				 struct tier_node **before);
struct tier_node *tier_tree_next(const struct tier_node *node);

#endif
