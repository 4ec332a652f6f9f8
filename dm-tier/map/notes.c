// SPDX-License-Identifier: GPL-2.0
#include "map/notes.h"
#include "device/failure.h"
#include "map/damage.h"
#include "map/ring.h"

/* A serial, and the longest record of a change. */
#define CHANGE_BYTES                                         \
	(2 * sizeof(struct tier_disk_record) + sizeof(u64) + \
	 sizeof(struct tier_disk_fill))

/* The first from *@at on that the volume has yet to have noted, or NULL. */
static struct change *next_change(struct tier_changes *changes,
				  const struct tier_vmap *volume,
				  unsigned long *at, unsigned long end)
{
	tier_map_assert_locked(changes->map);
	for (; (long)(end - *at) > 0; ++*at) {
		struct change *change = change_at(changes, *at);

		if (change->volume == volume->id && !change->noted)
			return change;
	}
	return NULL;
}

void tier_note_begin(struct tier_changes *changes,
		     const struct tier_vmap *volume,
		     struct tier_note_plan *plan)
{
	tier_map_assert_locked(changes->map);
	changes->frozen = changes->head;
	plan->end = volume->changed - changes->committed <= RING_SIZE ?
			    volume->changed :
			    changes->committed;
}

bool tier_note_check(struct tier_changes *changes,
		     const struct tier_vmap *volume,
		     struct tier_note_plan *plan, tier_lease_fn leased,
		     void *context)
{
	struct tier_space *space = tier_map_space(changes->map);
	struct tier_members *members = changes->map->members;
	unsigned long at = changes->committed;
	const struct change *change;

	if (volume->ever_lost || tier_damage_pending(changes->map->damage) ||
	    tier_failures_pending(members))
		return false;
	plan->members = 0;
	for (; (change = next_change(changes, volume, &at, plan->end)); at++) {
		bool written = change->kind == MAP || change->kind == FILL;

		if (!written && change->kind != DISCARD &&
		    change->kind != UNPAIR)
			return false;
		if (written && (tier_change_in_doubt(members, change, false) ||
				tier_on_failed(members, change->place.mslot)))
			return false;
		if (!leased(context, volume, change->slot, change->count,
			    written ? !tier_on_slowest(space,
						       change->place.mslot) :
				      change->kind == UNPAIR))
			return false;
		plan->members |= tier_change_members(change);
	}
	return true;
}

u64 tier_note_put(struct tier_changes *changes, const struct tier_vmap *volume,
		  struct tier_note_plan *plan, struct tier_log *log, u32 spare)
{
	unsigned long at = changes->committed;
	struct change *change;
	u64 serial = 0;

	for (; (change = next_change(changes, volume, &at, plan->end)); at++) {
		if (tier_log_room(log) < spare + CHANGE_BYTES)
			break;
		serial = changes->serial + (at - changes->committed) + 1;
		tier_put_serial(log, serial);
		tier_change_log(change, log);
		change->proven = true;
	}
	plan->reached = change ? at : plan->end;
	return serial;
}

void tier_note_end(struct tier_changes *changes, struct tier_vmap *volume,
		   const struct tier_note_plan *plan)
{
	unsigned long at = changes->committed;
	struct change *change;

	while ((change = next_change(changes, volume, &at, plan->reached)))
		change->noted = true;
	if (plan->reached == plan->end)
		WRITE_ONCE(volume->noted, plan->end);
}
