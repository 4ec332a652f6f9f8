/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The best static placement: the extents that the whole workload asks for most
 * are on the fastest tiers from the start, at no cost, and nothing moves. For
 * the replay.
 */
#ifndef TIERCTL_SIM_PLACE_STATIC_H
#define TIERCTL_SIM_PLACE_STATIC_H

#include "sim/engine.h"

/* Before the replay. Returns 0 or -errno. */
int sim_place_in_hindsight(struct sim *sim);

#endif
