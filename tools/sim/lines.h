/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The time that lines take, with the module's own books. The I/O path asks it of
 * each read of the slowest tier, and the policy's host has it follow the terms.
 */
#ifndef TIERCTL_SIM_LINES_H
#define TIERCTL_SIM_LINES_H

#include "lines/lines.h"
#include "sim/engine.h"

/* Fills under way; each has one item on the agenda. */
#define SIM_MAX_FILLS 1024

/* Leaves sim->lines NULL if the pool has none. Returns 0 or -ENOMEM. */
int sim_lines_start(struct sim *sim);
void sim_lines_destroy(struct sim_lines *lines);
u64 sim_lines_written_bytes(const struct sim_lines *lines, u32 tier);
u64 sim_lines_held_bytes(const struct sim *sim);

/* Bytes of a volume, from a byte of a slot on. */
struct sim_line_range {
	u64 offset, bytes;
	mslot_t mslot;
	bool spilled; /* a hit that is left to the slowest tier */
};

/*
 * Starts the transfers of a hit or a fill. After TIER_LINE_WAIT, the request is
 * among those that a later sim_lines_advance() returns. @range may be cut short.
 */
enum tier_line_verdict sim_lines_read(struct sim *sim, u32 request,
				      struct sim_line_range *range);
void sim_lines_forget(struct sim *sim, struct sim_line_range range);
/* Returns a list of requests to submit again. */
u32 sim_lines_advance(struct sim *sim, struct sim_item item);

void sim_lines_report(struct sim *sim, struct tier_policy *policy);
/* Returns whether to be called again soon. */
bool sim_lines_follow(struct sim *sim, const struct tier_policy *policy);

#endif
