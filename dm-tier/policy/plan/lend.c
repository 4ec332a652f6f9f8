// SPDX-License-Identifier: GPL-2.0
#include "policy/plan/lend.h"

/* Shelves are added before they are needed, for fills go on between two ticks. */
#define TICKS_AHEAD 2

static u32 cells_shift(const struct tier_lend *lend)
{
	return lend->setup->geometry.slot_shift - TIER_CELL_SHIFT;
}

static u32 shelves_for(const struct tier_lend *lend, u64 cells)
{
	return (cells + BIT(cells_shift(lend)) - 1) >> cells_shift(lend);
}

static bool may_fill(const struct tier_lend *lend)
{
	return lend->mandate->migrating && tier_pace_affordable(lend->pace);
}

/* From hits of a cell in the lines' reads, to those of a shelf in a horizon. */
static void appraise(struct tier_lend *lend, const struct tier_line_report *now)
{
	const struct tier_tracker *t = lend->tracker;
	u64 reads, hits;

	lend->reads += now->reads - lend->seen.reads;
	lend->ticks += t->clock - lend->clock;
	lend->clock = t->clock;
	while (lend->ticks > t->horizon) {
		lend->reads /= 2;
		lend->ticks /= 2;
	}
	reads = div64_u64(min(lend->reads, lend->ticks) * t->horizon,
			  lend->ticks + 1);
	hits = (reads * now->worth >> 16) << cells_shift(lend) >> 16;
	lend->worth = min_t(u64, hits << tier_tracker_extent_shift(t),
			    TIER_MAX_ODDS);
}

static void grow(struct tier_lend *lend, u32 shelves)
{
	shelves = min(shelves, lend->short_of);
	lend->short_of -= shelves;
	tier_room_lend(lend->room, lend->room->shelves + shelves);
}

void tier_lend_see(struct tier_lend *lend, const struct tier_line_report *now)
{
	struct tier_room *room = lend->room;
	u32 lent = tier_view_lent(lend->setup->view);
	u64 wanted, spare;

	/* The host has started afresh. */
	if (now->reads < lend->seen.reads)
		lend->seen = (struct tier_line_report){};
	wanted = now->wanted - lend->seen.wanted;
	tier_pace_spend(lend->pace, (now->filled - lend->seen.filled)
					    << TIER_CELL_SHIFT);
	appraise(lend, now);
	lend->seen = *now;

	tier_room_lend(room, min(room->shelves, now->most));
	lend->short_of = 0;
	if (!wanted || !may_fill(lend))
		return;
	lend->appetite = max(wanted, lend->appetite - lend->appetite / 16);
	wanted = TICKS_AHEAD * lend->appetite + TIER_PIECE_CELLS;
	spare = now->spare + ((u64)(room->shelves - min(room->shelves, lent))
			      << cells_shift(lend));
	if (wanted > spare)
		lend->short_of = min(shelves_for(lend, wanted - spare),
				     now->most - room->shelves);
	grow(lend, max_t(s64, tier_room_soon(room, lend->setup->fastest), 0));
}

static enum tier_standing standing(const struct tier_lend *lend, u16 volume)
{
	if (!may_fill(lend) || !tier_setup_follows_heat(lend->setup, volume))
		return TIER_LINES_BARRED;
	if (tier_room_spares_lines(lend->room, volume))
		return TIER_LINES_OWED;
	return TIER_LINES_OPEN;
}

void tier_lend_terms(const struct tier_lend *lend,
		     struct tier_line_terms *terms)
{
	const u64 *setting = lend->setup->settings.value;
	u32 volume;

	memset(terms, 0, offsetof(struct tier_line_terms, pin));
	terms->shelves = lend->room->shelves;
	terms->settled = tier_tracker_settled(lend->tracker);
	terms->scan_filter = setting[TIER_SET_SCAN_FILTER];
	for (volume = 0; volume < lend->setup->volumes; volume++)
		terms->standing[volume] = standing(lend, volume);
	for (; terms->pins < lend->pins->count; terms->pins++)
		terms->pin[terms->pins] = lend->pins->pin[terms->pins];
}

bool tier_lend_displace(struct tier_lend *lend, struct tier_move *move)
{
	u8 tier = lend->setup->fastest;
	struct tier_victim victim;

	if (!lend->short_of || !tier_pace_allows(lend->pace, TIER_PROMPT))
		return false;
	tier_victims_sample(lend->victims, tier, 1);
	if (!tier_victims_open(lend->victims, tier, lend->short_of, &victim) ||
	    !tier_victims_refuge(lend->victims, &victim) ||
	    !tier_judge_shelf(lend->judge, lend->worth, &victim)) {
		lend->short_of = 0;
		return false;
	}
	tier_victims_sample(lend->victims, tier, TIER_SAMPLES_A_VICTIM);
	grow(lend, victim.move.count);
	*move = victim.move;
	return true;
}

/*
 * Shelves that hold what volumes are owed. The last goes first, however full, so
 * giving one up closes no gaps: they count too, up to as many as there are lines.
 */
static u32 owed_shelves(const struct tier_lend *lend)
{
	u32 volume, lent = tier_view_lent(lend->setup->view);
	u64 owed = 0, others = 0;

	if (!tier_room_contested(lend->room))
		return 0;
	for (volume = 0; volume < lend->setup->volumes; volume++) {
		u32 cells = tier_view_line_cells(lend->setup->view, volume);

		if (lend->setup->volume[volume].placement !=
			    TIER_PLACE_HIGHEST &&
		    standing(lend, volume) == TIER_LINES_OWED)
			owed += cells;
		else
			others += cells;
	}
	lent -= min_t(u64, lent, others >> cells_shift(lend));
	return min_t(u64, lent, 2 * owed >> cells_shift(lend));
}

u32 tier_lend_open(const struct tier_lend *lend, u8 tier)
{
	u32 shelves = lend->room->shelves;

	if (tier != lend->setup->fastest || !shelves)
		return 0;
	return shelves - min(shelves, owed_shelves(lend));
}

bool tier_lend_cheapest(const struct tier_lend *lend, u8 tier, u32 most,
			struct tier_victim *victim)
{
	bool found = tier_victims_open(lend->victims, tier, most, victim);
	u32 shelves = tier_lend_open(lend, tier);
	struct tier_stake stake = tier_tracker_stake(lend->tracker,
						     lend->worth);

	if (found)
		tier_victims_refuge(lend->victims, victim);
	if (!shelves || (found && victim->worth.stake.odds < stake.odds))
		return found;
	*victim = (struct tier_victim){
		.move = { .count = min(most, shelves), .from = tier },
		.worth = { .stake = stake, .heat = stake.heat },
		.clean = true,
		.shelves = true,
	};
	return true;
}
