// SPDX-License-Identifier: GPL-2.0
#include "format/label.h"

void tier_text_set(char *field, size_t size, const char *text)
{
	size_t i;

	memset(field, 0, size);
	for (i = 0; text && i < size - 1 && text[i]; i++)
		field[i] = (u8)text[i] < ' ' || text[i] == 0x7f ? '?' : text[i];
}

bool tier_is_label_place(u64 block)
{
	unsigned int i;

	for (i = 0; i < TIER_LABEL_PLACES; i++) {
		if (block == TIER_LABEL_BLOCK(i))
			return true;
	}
	return false;
}

int tier_label_find(const struct tier_label *label,
		    const u8 uuid[TIER_UUID_SIZE])
{
	unsigned int m;

	tier_for_each_member(label, m) {
		if (!memcmp(label->member[m].uuid, uuid, TIER_UUID_SIZE))
			return (int)m;
	}
	return -ENOENT;
}

unsigned long tier_label_flagged(const struct tier_label *label, u8 flags)
{
	unsigned long members = 0;
	unsigned int m;

	tier_for_each_member(label, m)
		__assign_bit(m, &members, label->member[m].flags & flags);
	return members;
}

unsigned long tier_label_tier(const struct tier_label *label, u8 tier)
{
	unsigned long members = 0;
	unsigned int m;

	tier_for_each_member(label, m)
		__assign_bit(m, &members, label->member[m].tier == tier);
	return members;
}

u32 tier_label_seal(const struct tier_label *label)
{
	int own = tier_label_find(label, label->member_uuid);

	return own < 0 ? 0 : label->member[own].seal[0];
}

int tier_copy_on(const struct tier_label *label, unsigned int member)
{
	unsigned int c;

	tier_for_each_copy(label, c) {
		if (label->copy[c].member == member)
			return (int)c;
	}
	return -ENOENT;
}

int tier_copy_behind(const struct tier_label *label)
{
	unsigned int c;

	tier_for_each_copy(label, c) {
		if (label->copy[c].flags & TIER_COPY_BEHIND)
			return (int)c;
	}
	return -ENOENT;
}
