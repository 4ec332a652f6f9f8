# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sparse, which the lint runs on the module, keeps a member's slot apart from
# other numbers.

# check STATEMENTS: with __force as the kernel has it, since user space has none.
check() {
	cat >"$T/use.c" <<-END
		#include "base/port.h"
		#undef __force
		#define __force __attribute__((force))
		#include "base/address.h"
		void wants_mslot(mslot_t slot);
		void wants_vslot(vslot_t slot);
		void wants_u32(u32 number);
		void use(mslot_t mslot, vslot_t vslot, u32 number);
		void use(mslot_t mslot, vslot_t vslot, u32 number) { $1; }
	END
	sparse -Wsparse-error -Idm-tier -D_GNU_SOURCE \
		-I"/usr/include/$(gcc -print-multiarch)" "$T/use.c"
}

test_right_use_of_slots_is_accepted() {
	local output

	output=$(check 'wants_mslot(mslot); wants_vslot(vslot); wants_mslot(TIER_UNMAPPED);
		wants_mslot(tier_mslot_add(tier_mslot(1, number), 1));
		wants_u32(tier_mslot_number(mslot))' 2>&1) || fail "refused: $output"
	assert_eq "$output" ''
}

test_other_numbers_are_not_taken_for_a_members_slot() {
	assert_fails 'expected restricted mslot_t.*got.* vslot' check 'wants_mslot(vslot)'
	assert_fails 'expected restricted mslot_t.*got.* number' check 'wants_mslot(number)'
}

test_members_slot_is_not_taken_for_another_number() {
	assert_fails 'got restricted mslot_t' check 'wants_vslot(mslot)'
	assert_fails 'got restricted mslot_t' check 'wants_u32(mslot)'
	assert_fails 'restricted mslot_t degrades to integer' check 'wants_u32(mslot + 1)'
}
