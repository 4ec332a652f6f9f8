/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Passes on what a replay's mover has done: to the placer, the statistics and
 * the requests that waited. It keeps no state. For whoever sets up a replay.
 */
#ifndef TIERCTL_SIM_NEWS_H
#define TIERCTL_SIM_NEWS_H

#include "sim/engine.h"

/* A mover for the pool and the agenda of @sim, or NULL. */
struct sim_mover *sim_news_create_mover(struct sim *sim);

#endif
