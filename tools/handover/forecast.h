/* SPDX-License-Identifier: GPL-2.0 */
/* What a release would cost, for the user to know before it is begun. */
#ifndef TIERCTL_HANDOVER_FORECAST_H
#define TIERCTL_HANDOVER_FORECAST_H

#include "offline/roster.h"

/* Prints the work and its time. To time @member, it reads a little of it. */
void forecast_release(const struct tier_store *store, unsigned int member,
		      bool keep_trimmed);

#endif
