// SPDX-License-Identifier: GPL-2.0
#include "cli/vacant.h"

#include "block/signature.h"
#include "cli/args.h"

enum occupancy {
	VACANT,
	UNRECOGNISED,
	OCCUPIED,
};

static int inspect(const struct tier_candidate *c)
{
	struct signature signature;
	int found;

	switch (c->content) {
	case TIER_UNREADABLE:
		return fail("cannot read the start of %s", c->name);
	case TIER_LABELLED:
		if (tier_given_up(c))
			break;
		complain("%s is a member of pool %s (%s)", c->name,
			 c->label.name, uuid_text(c->label.pool_uuid).text);
		return OCCUPIED;
	case TIER_DAMAGED:
	case TIER_TOO_NEW:
		complain("%s has a dm-tier label that is %s", c->name,
			 c->content == TIER_DAMAGED ? "damaged" :
						      "of a later version");
		return OCCUPIED;
	default:
		break;
	}
	found = signature_find(c->device, &signature);
	if (found > 0)
		complain("%s holds data: %s", c->name, signature.text);
	if (found)
		return found < 0 ? -1 : OCCUPIED;
	if (c->content != TIER_FOREIGN && c->tenant != TIER_TENANT_KNOWN)
		return VACANT;
	complain("%s has no known signature, but is not blank", c->name);
	return UNRECOGNISED;
}

int roster_check_vacant(const struct roster *roster, unsigned int first,
			bool force)
{
	int worst = VACANT;

	for (unsigned int i = first; i < roster->count; i++) {
		int occupancy = inspect(&roster->candidate[i]);

		if (occupancy < 0)
			return -1;
		worst = max(worst, occupancy);
	}
	if (worst == OCCUPIED && !force)
		return way_out(
			"Nothing was written. --force erases that; 'tierctl adopt' tiers a disk and keeps its data.");
	return worst == VACANT ? 0 : confirm("Erase that for good?");
}

int roster_wipe(struct roster *roster, unsigned int first)
{
	for (unsigned int i = first; i < roster->count; i++) {
		if (signature_wipe(roster_device(roster, i)))
			return -1;
		roster->candidate[i].content = TIER_BLANK;
	}
	return 0;
}
