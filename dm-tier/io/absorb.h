/* SPDX-License-Identifier: GPL-2.0 */
/* Small writes that flash would not otherwise serve at once go to the write log. */
#ifndef DM_TIER_IO_ABSORB_H
#define DM_TIER_IO_ABSORB_H

#include "io/request.h"

/* For a write that is being mapped, whose first slot is at @place: sets TIER_IO_SMALL. */
bool tier_absorb_wants(struct tier_io *io, mslot_t place);
/* For such a write, cut to fit. Returns false if it is to go to its slot after all. */
bool tier_absorb(struct tier_io *io);

#endif
