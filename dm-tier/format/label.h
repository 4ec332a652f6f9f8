/* SPDX-License-Identifier: GPL-2.0 */
/* A member's label: who belongs to the pool, and where its log is. */
#ifndef DM_TIER_FORMAT_LABEL_H
#define DM_TIER_FORMAT_LABEL_H

#include "format/host.h"

struct tier_label_member {
	u8 uuid[TIER_UUID_SIZE];
	u64 bytes;
	u64 generation; /* its own label is at least this new, or it is stale */
	u8 tier; /* 0 if this index is unused */
	u8 flags;
	u32 seal[TIER_SEALS]; /* its own label bears the first */
	/* As last seen, or empty. */
	char path[TIER_PATH_SIZE];
	char serial[TIER_SERIAL_SIZE];
};

struct tier_label_copy {
	u64 start;
	u32 blocks; /* 0 if this index is unused */
	u8 member;
	u8 flags;
};

struct tier_label {
	u8 pool_uuid[TIER_UUID_SIZE];
	u8 member_uuid[TIER_UUID_SIZE];
	char name[TIER_POOL_NAME_SIZE];
	u64 incompat;
	u64 generation; /* 0 in a claim */
	u64 epoch; /* of the last activation */
	u64 tail; /* replay starts here */
	u64 committed; /* the log is known to be whole up to here */
	u32 committed_crc;
	u32 reserve; /* slots kept from volumes, so that a full pool can swap */
	u8 slot_shift;
	u8 block_shift; /* the volumes' logical block size */
	u8 phase;
	bool sealed; /* if not, its own seal is its checksum, and no others are known */
	bool sole; /* it is known never to have had a named volume */
	bool seconds; /* the second places that its log records are true */
	bool manual; /* it never starts unasked */
	u8 host[TIER_UUID_SIZE]; /* all zero: nobody's, and it starts anywhere */
	char host_name[TIER_HOST_NAME_SIZE];
	struct tier_label_copy copy[TIER_MAX_COPIES];
	struct tier_label_member member[TIER_MAX_MEMBERS];
};

static inline unsigned int tier_next_member(const struct tier_label *label,
					    unsigned int m)
{
	while (m < TIER_MAX_MEMBERS && !label->member[m].tier)
		m++;
	return m;
}

static inline unsigned int tier_next_copy(const struct tier_label *label,
					  unsigned int c)
{
	while (c < TIER_MAX_COPIES && !label->copy[c].blocks)
		c++;
	return c;
}

#define tier_for_each_member(label, m)                                 \
	for ((m) = tier_next_member(label, 0); (m) < TIER_MAX_MEMBERS; \
	     (m) = tier_next_member(label, (m) + 1))

#define tier_for_each_copy(label, c)                                \
	for ((c) = tier_next_copy(label, 0); (c) < TIER_MAX_COPIES; \
	     (c) = tier_next_copy(label, (c) + 1))

/* Whether it may have partial slots and a write log. */
static inline bool tier_label_sparse(const struct tier_label *label)
{
	return label->incompat & (TIER_INCOMPAT_PROTECT | TIER_INCOMPAT_SPARSE);
}

/* Fills a text field: cut to fit, with '?' for each control character. */
void tier_text_set(char *field, size_t size, const char *text);

bool tier_is_label_place(u64 block);

/* The member's index, or -ENOENT. */
int tier_label_find(const struct tier_label *label,
		    const u8 uuid[TIER_UUID_SIZE]);
/* A bit for each member that has any of these flags, or is of this tier. */
unsigned long tier_label_flagged(const struct tier_label *label, u8 flags);
unsigned long tier_label_tier(const struct tier_label *label, u8 tier);
/* The seal that a decoded label bears; 0 for a claim. */
u32 tier_label_seal(const struct tier_label *label);
/* The index of a copy of the log that is on a member, or is behind; or -ENOENT. */
int tier_copy_on(const struct tier_label *label, unsigned int member);
int tier_copy_behind(const struct tier_label *label);

#endif
