/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The LRU baseline: every miss promotes its extent, and each tier's least
 * recently used extent falls to the next. It has the policy's mover, clean
 * demotions included. For the replay.
 */
#ifndef TIERCTL_SIM_PLACE_LRU_H
#define TIERCTL_SIM_PLACE_LRU_H

#include "sim/engine.h"

/* Before the replay. Returns 0 or -errno. */
int sim_place_by_lru(struct sim *sim);

#endif
