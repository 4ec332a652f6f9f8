/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A volume's addresses, and which of them are touched. Regions that nothing
 * touches are squeezed out, so that a sparse trace costs no memory for its
 * gaps. A region is as large as the largest extent, so alignment is kept.
 * Only the workload marks it, before any replay; anything may then read it.
 */
#ifndef TIERCTL_SIM_SPACE_H
#define TIERCTL_SIM_SPACE_H

#include "sim/base.h"

#define SIM_REGION_SHIFT 30

struct sim_region;

struct sim_space {
	u32 *numbers; /* of the regions, ascending */
	struct sim_region **regions;
	u32 count;
	u64 end; /* of the highest byte, before squeezing */
};

enum sim_mark {
	SIM_MARK_EXISTS,
	SIM_MARK_READ,
	SIM_MARK_WRITTEN,
};

/* What sim_space_test() looks for. */
enum sim_grain_state {
	SIM_GRAIN_TOUCHED,
	SIM_GRAIN_OLD, /* read before it was ever written */
};

/* These take the trace's own addresses. */
int sim_space_mark(struct sim_space *space, u64 offset, u64 bytes,
		   enum sim_mark mark);

static inline u32 sim_space_find(const struct sim_space *space, u64 offset)
{
	u32 number = (u32)(offset >> SIM_REGION_SHIFT), at = 0;

	if (number < space->count && space->numbers[number] == number)
		return number;
	for (u32 left = space->count; left > 1; left -= left / 2)
		at += space->numbers[at + left / 2] <= number ? left / 2 : 0;
	return at;
}

static inline u64 sim_space_squeeze(const struct sim_space *space, u64 offset)
{
	return (u64)sim_space_find(space, offset) << SIM_REGION_SHIFT |
	       (offset & (BIT_ULL(SIM_REGION_SHIFT) - 1));
}

/* As sim_space_squeeze(), for any address: how many bytes are kept below it. */
u64 sim_space_rank(const struct sim_space *space, u64 offset);

/* These take and give squeezed addresses. */
u64 sim_space_expand(const struct sim_space *space, u64 offset);
u64 sim_space_bytes(const struct sim_space *space);
/* Whether any grain is in that state, in block @index of 1 << @shift bytes. */
bool sim_space_test(const struct sim_space *space, enum sim_grain_state state,
		    u64 index, u32 shift);
/* How many blocks of 1 << @shift bytes are touched. */
u64 sim_space_touched(const struct sim_space *space, u32 shift);

void sim_space_destroy(struct sim_space *space);

#endif
