// SPDX-License-Identifier: GPL-2.0
#include "offline/unfinished.h"

int handover_disk(const struct tier_label *label)
{
	unsigned int m;

	tier_for_each_member(label, m) {
		if (label->member[m].flags & TIER_MEMBER_ADOPTED)
			return (int)m;
	}
	return -ENOENT;
}
