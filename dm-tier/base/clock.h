/* SPDX-License-Identifier: GPL-2.0 */
/* The calendar, for budgets and windows. In UTC; for the module only. */
#ifndef DM_TIER_BASE_CLOCK_H
#define DM_TIER_BASE_CLOCK_H

#include <linux/math64.h>
#include <linux/timekeeping.h>

#define TIER_DAY_SECONDS 86400

/* Days since 1970. */
static inline u32 tier_today(void)
{
	return div_u64(ktime_get_real_seconds(), TIER_DAY_SECONDS);
}

static inline u32 tier_time_of_day(void)
{
	u32 seconds;

	div_u64_rem(ktime_get_real_seconds(), TIER_DAY_SECONDS, &seconds);
	return seconds;
}

#endif
