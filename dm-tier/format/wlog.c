// SPDX-License-Identifier: GPL-2.0
#include "format/wlog.h"

static_assert(sizeof(struct tier_disk_header) == BIT(TIER_SECTOR_SHIFT),
	      "one sector");

struct tier_spot tier_wlog_locate(const struct tier_wlog_span *span,
				  unsigned int shift, u64 position)
{
	const struct tier_stretch *stretch = span->stretch;
	u32 count = span->count;
	u64 within;

	while (count > 1) {
		u32 half = count / 2;

		if (stretch[half].start <= position)
			stretch += half;
		count -= half;
	}
	within = position - stretch->start;
	return (struct tier_spot){
		.mslot = tier_mslot_add(stretch->mslot, within >> shift),
		.sector = ((u64)tier_mslot_number(stretch->mslot) << shift) +
			  within,
		.rest = ((u64)stretch->slots << shift) - within,
	};
}

bool tier_wlog_extend(struct tier_wlog_span *span, unsigned int shift,
		      mslot_t mslot, u32 slots)
{
	struct tier_stretch *next = span->stretch + span->count;

	if (span->count &&
	    tier_mslot_add(next[-1].mslot, next[-1].slots) == mslot) {
		next[-1].slots += slots;
	} else {
		if (span->count == TIER_MAX_STRETCHES)
			return false;
		span->stretch[span->count++] =
			(struct tier_stretch){ span->end, mslot, slots };
	}
	span->end += (u64)slots << shift;
	return true;
}

void tier_wlog_trim(struct tier_wlog_span *span, unsigned int shift, u64 tail)
{
	struct tier_stretch *first = span->stretch, *end = first + span->count;

	span->tail = tail;
	for (; first < end; first++) {
		u32 done = min_t(u64, (tail - first->start) >> shift,
				 first->slots);

		first->start += (u64)done << shift;
		first->mslot = tier_mslot_add(first->mslot, done);
		first->slots -= done;
		if (first->slots)
			break;
	}
	span->count = end - first;
	memmove(span->stretch, first, span->count * sizeof(*first));
}

unsigned long tier_wlog_members(const struct tier_wlog_span *span)
{
	unsigned long members = 0;
	u32 i;

	for (i = 0; i < span->count; i++)
		members |= BIT(tier_mslot_member(span->stretch[i].mslot));
	return members;
}

u32 tier_entry_body(const struct tier_disk_entry *entry)
{
	return entry->kind == TIER_WLOG_RETRACTION ?
		       0 :
		       le32_to_cpu(entry->sectors);
}

u32 tier_header_crc(const struct tier_disk_header *header)
{
	size_t from = offsetof(struct tier_disk_header, body_crc);

	return crc32c(~0U, (const u8 *)header + from, sizeof(*header) - from);
}

void tier_header_seal(struct tier_disk_header *header, u64 secret, u32 body_crc)
{
	memcpy(header->magic, TIER_ENTRY_MAGIC, sizeof(header->magic));
	header->body_crc = cpu_to_le32(body_crc);
	header->secret = cpu_to_le64(secret);
	header->crc = cpu_to_le32(tier_header_crc(header));
}
