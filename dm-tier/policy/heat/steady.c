// SPDX-License-Identifier: GPL-2.0
#include "policy/heat/steady.h"

#define RATIO_SHIFT 16
#define USUAL_WINDOW 8192
#define SMALL_TIER_WINDOW 4 /* requests for each extent */
#define PATIENCE 3
#define MAX_RELAPSES 4

/* A settled workload is tested without end, and chance would soon pass three. */
#define DEVIATIONS 3
#define SETTLED_DEVIATIONS 4

/* Per cent by which misses may stray, beyond those standard deviations. */
#define LEVEL_TOLERANCE 2
#define WINDOW_TOLERANCE 5
#define GAIN_TOLERANCE 15
#define GLANCE_TOLERANCE 25

void tier_steady_init(struct tier_steady *s, u32 fast_extents)
{
	*s = (struct tier_steady){
		.window_requests = clamp_t(u32, USUAL_WINDOW, fast_extents,
					   fast_extents * SMALL_TIER_WINDOW),
	};
}

/* 1 for clearly more misses than usual, -1 for clearly fewer, or 0. */
static int compare(const struct tier_steady *s, const struct tier_tally *tally,
		   u32 tolerance)
{
	u32 expected = (u64)s->usual * tally->requests >> RATIO_SHIFT;
	/* Where nearly all miss, it is the hits that show a change. */
	u32 rarer = min(expected, tally->requests - expected);
	u32 deviations = s->settled ? SETTLED_DEVIATIONS : DEVIATIONS;
	u32 slack = rarer * tolerance / 100 +
		    deviations * (u32)int_sqrt(rarer) + 4;

	if (tally->misses > expected + slack)
		return 1;
	return tally->misses + slack < expected ? -1 : 0;
}

static u32 ratio(const struct tier_tally *tally)
{
	return div_u64((u64)tally->misses << RATIO_SHIFT, tally->requests);
}

static void start_over(struct tier_steady *s, const struct tier_tally *tally)
{
	s->usual = ratio(tally);
	s->streak = 0;
	s->streak_sum = 0;
	s->settled = false;
}

/*
 * The window that began a streak stood out, often by chance. Were it the measure
 * from then on, an ordinary one would sooner or later pass for a change.
 */
static void extend_streak(struct tier_steady *s, u32 patience)
{
	s->streak_sum += ratio(&s->window);
	if (++s->streak < patience)
		return;
	s->usual = s->streak_sum / s->streak;
	s->settled = true;
}

static void end_window(struct tier_steady *s)
{
	u32 patience = PATIENCE << s->relapses;

	if (!s->settled) {
		if (compare(s, &s->window, LEVEL_TOLERANCE))
			start_over(s, &s->window);
		else
			extend_streak(s, patience);
	} else if (compare(s, &s->window, WINDOW_TOLERANCE) > 0) {
		/* It may have been the moves that held the ratio level. */
		s->relapses += s->relapses < MAX_RELAPSES;
		start_over(s, &s->window);
	} else if (compare(s, &s->window, GAIN_TOLERANCE) < 0) {
		start_over(s, &s->window);
	} else if (compare(s, &s->window, 0) < 0) {
		/* Slow gains are the policy's own, and no sign of a change. */
		s->usual = (s->usual + ratio(&s->window)) / 2;
	} else if (s->relapses && ++s->streak >= 4 * patience) {
		s->relapses--;
		s->streak = 0;
	}
	s->window = (struct tier_tally){};
}

void tier_steady_look(struct tier_steady *s)
{
	if (s->settled && compare(s, &s->glance, GLANCE_TOLERANCE) > 0)
		start_over(s, &s->glance);
	s->window.requests += s->glance.requests;
	s->window.misses += s->glance.misses;
	s->glance = (struct tier_tally){};
	if (s->window.requests >= s->window_requests)
		end_window(s);
}
