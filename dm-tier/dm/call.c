// SPDX-License-Identifier: GPL-2.0
#include "dm/call.h"
#include "format/table.h"

int tier_call_number(struct tier_call *call, unsigned int i, u64 least,
		     u64 most, u64 *value)
{
	if (!tier_parse_number(call->arg[i], value) && *value >= least &&
	    *value <= most)
		return 0;
	return tier_fail(&call->error, -EINVAL, "Bad number",
			 "%.32s is not a number from %llu to %llu",
			 call->arg[i], least, most);
}

int tier_call_range(struct tier_call *call, struct tier_pin *pin)
{
	const struct tier_volume *volume = call->volume;
	unsigned int shift = call->pool->members->slot_shift;
	u64 start, sectors;

	if (tier_call_number(call, 0, 0, volume->map.sectors - 1, &start) ||
	    tier_call_number(call, 1, 1, volume->map.sectors - start, &sectors))
		return -EINVAL;
	*pin = (struct tier_pin){
		.volume = volume->map.id,
		.slot = start >> shift,
		.count = ((start + sectors - 1) >> shift) - (start >> shift) +
			 1,
	};
	return 0;
}
