// SPDX-License-Identifier: GPL-2.0
/* A treap, in which a node's rank is a hash of its address. */
#include <stddef.h>
#include <stdint.h>

#include "base/rbtree-host.h"

static uint64_t rank(const struct rb_node *node)
{
	uint64_t x = (uintptr_t)node * 0x9e3779b97f4a7c15ULL;

	return (x ^ x >> 32) * 0x9e3779b97f4a7c15ULL;
}

static struct rb_node **link_to(struct rb_node *node, struct rb_root *root)
{
	struct rb_node *parent = node->parent;

	if (!parent)
		return &root->rb_node;
	return parent->rb_left == node ? &parent->rb_left : &parent->rb_right;
}

/* Puts a node in its parent's place. */
static void lift(struct rb_node *node, struct rb_root *root)
{
	struct rb_node *parent = node->parent;
	struct rb_node **down = link_to(node, root);
	struct rb_node **inner = down == &parent->rb_left ? &node->rb_right :
							    &node->rb_left;

	*link_to(parent, root) = node;
	node->parent = parent->parent;
	*down = *inner;
	if (*inner)
		(*inner)->parent = parent;
	*inner = parent;
	parent->parent = node;
}

void rb_insert_color(struct rb_node *node, struct rb_root *root)
{
	while (node->parent && rank(node) > rank(node->parent))
		lift(node, root);
}

void rb_erase(struct rb_node *node, struct rb_root *root)
{
	struct rb_node *child;

	while (node->rb_left && node->rb_right)
		lift(rank(node->rb_left) > rank(node->rb_right) ?
			     node->rb_left :
			     node->rb_right,
		     root);
	child = node->rb_left ?: node->rb_right;
	*link_to(node, root) = child;
	if (child)
		child->parent = node->parent;
}

struct rb_node *rb_next(const struct rb_node *node)
{
	struct rb_node *next = node->rb_right;

	while (next && next->rb_left)
		next = next->rb_left;
	while (!next && node->parent) {
		if (node->parent->rb_left == node)
			next = node->parent;
		node = node->parent;
	}
	return next;
}
