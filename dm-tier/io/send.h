/* SPDX-License-Identifier: GPL-2.0 */
/* Makes the bios for a write that write.c has decided on, for each of its places. */
#ifndef DM_TIER_IO_SEND_H
#define DM_TIER_IO_SEND_H

#include "io/request.h"

/* Sleeps. @done runs in any context, once each place has its status. */
void tier_write_send(struct tier_io *io, void (*done)(struct tier_io *io));

#endif
