/* SPDX-License-Identifier: GPL-2.0 */
/* Finds out what one device holds: our labels, and the traces of others. */
#ifndef DM_TIER_FORMAT_PROBE_H
#define DM_TIER_FORMAT_PROBE_H

#include "format/label.h"

enum tier_content {
	TIER_BLANK, /* the first MiB is zero */
	TIER_CLAIMED, /* blank, but for a claim that a cut may have orphaned */
	TIER_LABELLED,
	TIER_FOREIGN,
	TIER_DAMAGED, /* it has labels, and neither is whole */
	TIER_TOO_NEW,
	TIER_UNREADABLE,
};

/* Signs that somebody else has used a device, the plainest last. */
enum tier_tenant {
	TIER_TENANT_NONE,
	TIER_TENANT_UNKNOWN, /* data in the first MiB that we did not write */
	TIER_TENANT_WIPED, /* wipefs has erased the badge */
	TIER_TENANT_AT_END, /* a signature in the last MiB */
	TIER_TENANT_KNOWN, /* a signature in the first */
};

struct tier_candidate {
	/* Given by the host. */
	void *device;
	const char *name;
	u64 bytes;
	u8 block_shift; /* of its logical block size */
	u8 tier; /* 0 to take the label's word */
	bool read_only;
	const char *serial; /* may be NULL */

	/* Found by tier_probe(). */
	enum tier_content content;
	enum tier_tenant tenant;
	struct tier_signature signature; /* the tenant's, if it has one */
	struct tier_label label; /* the newest */
	u8 newest_place;
	u8 used_places; /* a bit for each that is not zero */
	u8 torn_places; /* and for those of them that hold no whole label */
	u8 whole_labels; /* 2 if both usual places are up to date, 0 if none is whole */
	u32 older_seal; /* of the label before the newest */
	u64 badge_bytes; /* the size that its badge is for; 0 if it has none */

	/* Set by tier_assemble() and tier_enlist(): its index, or -1. */
	int member;
};

/* Only reads. Fails only for lack of memory. */
int tier_probe(struct tier_host *host, struct tier_candidate *candidate);

/* Whether its labels are only remains: its owner has other plans for it. */
static inline bool tier_given_up(const struct tier_candidate *candidate)
{
	return candidate->tenant == TIER_TENANT_WIPED ||
	       candidate->tenant == TIER_TENANT_KNOWN;
}

#endif
