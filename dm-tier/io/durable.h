/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ends a bio once its volume's changes are durable, and its writes so far: by a note
 * where the write log may speak for them, and otherwise by a commit.
 */
#ifndef DM_TIER_IO_DURABLE_H
#define DM_TIER_IO_DURABLE_H

#include "io/request.h"

/* Any context. */
void tier_await_changes(struct tier_io *io);
/* For a bio that is dispatched at one of the stages of a note. */
void tier_note_step(struct tier_io *io);

#endif
