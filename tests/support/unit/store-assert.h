/* SPDX-License-Identifier: GPL-2.0 */
/* What the store's tests assert of a rig. */
#ifndef TESTS_STORE_ASSERT_H
#define TESTS_STORE_ASSERT_H

#include <setjmp.h>

#include "support/unit/store-churn.h"

#include <cmocka.h>

#define assert_ok(r) assert_int_equal(r, 0)

static inline u64 digest(const struct rig *rig)
{
	return churn_digest(&rig->store->state);
}

#define assert_loads(rig, flags)                             \
	do {                                                 \
		if (rig_load(rig, flags))                    \
			fail_msg("%s", (rig)->error.detail); \
	} while (0)

#define assert_loads_as(rig, flags, expected)          \
	do {                                           \
		u64 wanted = (expected);               \
		assert_loads(rig, flags);              \
		assert_int_equal(digest(rig), wanted); \
	} while (0)

#define assert_refused(rig, flags, code, words)                     \
	do {                                                        \
		assert_int_equal(rig_load(rig, flags), code);       \
		assert_non_null(strstr((rig)->error.cause, words)); \
	} while (0)

/* With the other copy's member gone, each copy must tell the whole state. */
static inline void assert_each_copy_suffices(struct rig *rig)
{
	struct rig_disk *holder[2] = { rig_copy_holder(rig, 0),
				       rig_copy_holder(rig, 1) };
	u64 state = digest(rig);
	unsigned int c;

	for (c = 0; c < 2; c++) {
		holder[c]->absent = true;
		assert_loads_as(rig, TIER_ASSEMBLE_DEGRADED, state);
		holder[c]->absent = false;
	}
	assert_loads_as(rig, 0, state);
	assert_ok(tier_store_activate(rig->store));
}

#endif
