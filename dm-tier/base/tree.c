// SPDX-License-Identifier: GPL-2.0
#include "base/tree.h"

static struct tier_node *node_of(struct rb_node *rb)
{
	return rb ? container_of(rb, struct tier_node, rb) : NULL;
}

void tier_tree_add(struct rb_root *root, struct tier_node *node)
{
	struct rb_node **link = &root->rb_node, *parent = NULL;

	while (*link) {
		parent = *link;
		link = node->key < container_of(parent, struct tier_node, rb)
					       ->key ?
			       &parent->rb_left :
			       &parent->rb_right;
	}
	rb_link_node(&node->rb, parent, link);
	rb_insert_color(&node->rb, root);
}

struct tier_node *tier_tree_seek(const struct rb_root *root, u64 key,
				 struct tier_node **before)
{
	struct tier_node *node = node_of(root->rb_node), *found = NULL;

	*before = NULL;
	while (node) {
		bool earlier = node->key < key;

		*(earlier ? before : &found) = node;
		node = node_of(earlier ? node->rb.rb_right : node->rb.rb_left);
	}
	return found;
}

struct tier_node *tier_tree_next(const struct tier_node *node)
{
	return node_of(rb_next(&node->rb));
}
