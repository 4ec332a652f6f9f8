/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: The write log
 *
 * Entries that describe themselves, appended to slots that flash has lent. A position
 * counts sectors from the log's beginning, and is never used twice. The metadata's own
 * log says where the positions lie, and which slots are leased: only those may depend on
 * the write log, so only those are in doubt without it.
 */
#ifndef DM_TIER_FORMAT_WLOG_H
#define DM_TIER_FORMAT_WLOG_H

#include "format/dirty.h"
#include "format/losses.h"
#include "format/layout.h"

#define TIER_MAX_STRETCHES 1000

/* Slots in a row. An entry lies within one. */
struct tier_stretch {
	u64 start;
	mslot_t mslot;
	u32 slots;
};

struct tier_wlog_span {
	u64 tail; /* what lies before it is done with */
	u64 end;
	u32 count;
	struct tier_stretch stretch[TIER_MAX_STRETCHES];
};

enum tier_wlog_trust {
	TIER_WLOG_WHOLE,
	TIER_WLOG_DOUBTED, /* entries may be missing */
	TIER_WLOG_PARDONED, /* the same, but the administrator takes what there is */
};

struct tier_wlog_state {
	struct tier_wlog_span span;
	struct tier_losses leases; /* in slots */
	u64 secret; /* keeps a volume's data from passing for an entry; 0 until first used */
	u64 serial; /* of the last change that was committed */
	enum tier_wlog_trust trust;

	/* As found by tier_wlog_scan(). */
	struct tier_dirty lines;
	u64 head;
	u64 noted; /* the last serial, with the changes that only notes have */
	bool incomplete;
	bool strays; /* there are entries for slots that are not leased */
};

/* Where a position lies. */
struct tier_spot {
	mslot_t mslot;
	u64 sector; /* on that member */
	u64 rest; /* of the stretch */
};

/* Shifts are of a slot's sectors. @position is within the span. */
struct tier_spot tier_wlog_locate(const struct tier_wlog_span *span,
				  unsigned int shift, u64 position);
/* False if there are too many stretches. */
bool tier_wlog_extend(struct tier_wlog_span *span, unsigned int shift,
		      mslot_t mslot, u32 slots);
/* Moves the tail on, and drops the slots before it. */
void tier_wlog_trim(struct tier_wlog_span *span, unsigned int shift, u64 tail);
/* A bit for each member that has a stretch. */
unsigned long tier_wlog_members(const struct tier_wlog_span *span);

static inline u64 tier_wlog_start(const struct tier_wlog_span *span)
{
	return span->count ? span->stretch[0].start : span->end;
}

static inline bool tier_wlog_in_doubt(const struct tier_wlog_state *wlog)
{
	return wlog->leases.count && wlog->trust != TIER_WLOG_PARDONED &&
	       (wlog->incomplete || wlog->trust == TIER_WLOG_DOUBTED);
}

static inline bool tier_is_leased(const struct tier_losses *leases, u16 volume,
				  vslot_t slot, u32 count)
{
	return tier_losses_cover(leases,
				 (struct tier_range){ slot, count, volume });
}

/* The sectors of an entry's body. */
u32 tier_entry_body(const struct tier_disk_entry *entry);
u32 tier_header_crc(const struct tier_disk_header *header);
/* Completes a header that has its entries. */
void tier_header_seal(struct tier_disk_header *header, u64 secret,
		      u32 body_crc);

#endif
