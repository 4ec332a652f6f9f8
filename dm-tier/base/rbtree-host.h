/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's search trees, spelled for user space. */
#ifndef DM_TIER_BASE_RBTREE_HOST_H
#define DM_TIER_BASE_RBTREE_HOST_H

struct rb_node {
	struct rb_node *parent;
	struct rb_node *rb_left;
	struct rb_node *rb_right;
};

struct rb_root {
	struct rb_node *rb_node;
};

static inline void rb_link_node(struct rb_node *node, struct rb_node *parent,
				struct rb_node **link)
{
	*node = (struct rb_node){ .parent = parent };
	*link = node;
}

void rb_insert_color(struct rb_node *node, struct rb_root *root);
void rb_erase(struct rb_node *node, struct rb_root *root);
struct rb_node *rb_next(const struct rb_node *node);

#endif
