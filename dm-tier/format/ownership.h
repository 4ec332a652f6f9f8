/* SPDX-License-Identifier: GPL-2.0 */
/**
 * DOC: Ownership
 *
 * A device is written to only if it is a current member of this history of the
 * pool, is writable, bears nobody else's signature, and the pool is meant to
 * run here. tier_assemble() and tier_enlist() apply all that concerns them;
 * the parts are here for those who must ask again, or earlier.
 */
#ifndef DM_TIER_FORMAT_OWNERSHIP_H
#define DM_TIER_FORMAT_OWNERSHIP_H

#include "format/store-types.h"

/* Missing, stale, overwritten and unreadable members are left out. */
#define TIER_ASSEMBLE_DEGRADED BIT(0)
/* Blank devices are let through, with member -1, for tier_enlist(). */
#define TIER_ASSEMBLE_EXTEND BIT(1)
/* The caller will write nothing, so the devices need not be ours to write. */
#define TIER_ASSEMBLE_READ_ONLY BIT(2)
/* Nobody named this pool, as at boot. */
#define TIER_ASSEMBLE_UNASKED BIT(3)
/* The user wants it here, whichever host had it. */
#define TIER_ASSEMBLE_IMPORT BIT(4)
/* Members that the labels mark as failed may be absent, or unfit. */
#define TIER_ASSEMBLE_WITHOUT_FAILED BIT(5)

/*
 * Whether the pool is meant to run here, given tier_assemble()'s @flags:
 * -EREMOTE if it is another host's, and -EPERM if it waits to be asked for.
 */
int tier_check_host(const struct tier_host *host,
		    const struct tier_label *label, unsigned int flags,
		    struct tier_error *error);

/* Whether @candidate is member @m as the newest label's history left it. */
int tier_check_history(const struct tier_candidate *newest,
		       const struct tier_candidate *candidate, unsigned int m,
		       struct tier_error *error);
/* False if it is stale or overwritten, and so not even to be read. */
bool tier_holds_our_data(const struct tier_label *label,
			 const struct tier_candidate *candidate,
			 unsigned int m);

int tier_check_not_read_only(const struct tier_candidate *candidate,
			     struct tier_error *error);
/* Says why a device that is no member does not count as blank. */
int tier_refuse_foreign(const struct tier_candidate *candidate,
			struct tier_error *error);
/* Whether a probed device takes writes, and nobody else has a claim to it. */
int tier_check_writable(const struct tier_candidate *candidate,
			struct tier_error *error);

/*
 * All of the rule, for a store that has only read so far and is about to write.
 * The candidate is one of its members, and has just been probed again.
 */
int tier_check_still_ours(const struct tier_store *store,
			  const struct tier_candidate *candidate,
			  struct tier_error *error);

/* These change the label in memory: whose the pool is, and where a member is. */
void tier_note_host(struct tier_label *label, const struct tier_host *host);
void tier_note_member(struct tier_label *label,
		      const struct tier_candidate *candidate);

#endif
