/* SPDX-License-Identifier: GPL-2.0 */
/* Finishes a handover that was cut short, for tierctl assemble. */
#ifndef TIERCTL_HANDOVER_FINISH_H
#define TIERCTL_HANDOVER_FINISH_H

#include "offline/roster.h"

/*
 * @roster has the labelled members of a pool that is not active, open for
 * writing. The disk, which may have no label, is looked for here. Returns 0 if
 * the pool can now be started, 1 if there is none to start, or -1.
 */
int rescue_finish(struct roster *roster);

#endif
