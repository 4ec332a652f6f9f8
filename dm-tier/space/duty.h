/* SPDX-License-Identifier: GPL-2.0 */
/* What a slot above the slowest tier needs done about its second place. */
#ifndef DM_TIER_SPACE_DUTY_H
#define DM_TIER_SPACE_DUTY_H

#include "space/view.h"

enum tier_duty_kind {
	TIER_DUTY_NONE,
	/* These copy nothing, or are not to be held up. */
	TIER_DUTY_RESCUE,
	TIER_DUTY_UNPAIR,
	TIER_DUTY_SOIL,
	TIER_DUTY_RECORD,
	/* These keep a protected volume's promises. */
	TIER_DUTY_PAIR,
	TIER_DUTY_DEMOTE,
	/* These can wait: making a pair equal, and copying an unprotected slot. */
	TIER_DUTY_EQUALISE,
	TIER_DUTY_REFRESH,
	TIER_DUTY_SINK, /* demote it, since it is barely written; only the guard knows */
};

struct tier_duty {
	enum tier_duty_kind kind;
	u8 tier; /* of the second place, or of the slot, afterwards */
};

/* What is the same for all slots. The caller counts the spare slots down, or up. */
struct tier_outlook {
	s64 spare_flash; /* see shares.h, as for the next */
	s64 spare_homes;
	unsigned long ailing;
	s64 spare_middle; /* slots of the next that may yet become twins unasked */
	u8 middle; /* the tier between two others, if reads may spill to it */
	bool wants_twins; /* there */
	bool has_home_room;
	bool log_has_room;
	bool may_copy_home; /* there is room, and a copy there could be believed */
	bool may_refresh; /* an unprotected slot may have that room */
	bool exhausted; /* no slot at all is free */
};

/* None needs a lock; without the map lock, an answer is only advice. */
struct tier_outlook tier_outlook(const struct tier_view *view,
				 unsigned long ailing);
/* Reads may spill to @tier, or to none if it is 0. */
void tier_outlook_spill(struct tier_outlook *outlook, struct tier_space *space,
			u8 tier, bool wants_copies);
struct tier_duty tier_duty_of(struct tier_space *space,
			      const struct tier_outlook *outlook,
			      const struct tier_vmap *volume, mslot_t place);

#endif
