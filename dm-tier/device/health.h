/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each member's condition. Every failure is reported here, whoever sent the
 * request: a volume, a move or the metadata.
 *
 * Once a second it also looks for what no completion will report: a member that
 * has gone or does not answer. That does no I/O and waits for none, so it goes on
 * while a member hangs. All calls but the first two run in any context.
 */
#ifndef DM_TIER_DEVICE_HEALTH_H
#define DM_TIER_DEVICE_HEALTH_H

#include "device/members.h"

/* The worst that is true of a member. */
enum tier_condition {
	TIER_SOUND,
	TIER_ERRORS,
	TIER_SLOW,
	TIER_READ_ONLY_MEMBER,
	TIER_LEFT_BEHIND,
	TIER_GONE,
	TIER_MISSING,
};

/* Those before TIER_FAULT_METADATA put data at risk. */
enum tier_fault {
	TIER_FAULT_READ,
	TIER_FAULT_WRITE,
	TIER_FAULT_FLUSH,
	TIER_FAULT_METADATA,
	TIER_FAULT_REFUSAL, /* of write-zeroes */
	TIER_FAULTS,
};

/* It reads the setting at @patience_ms afresh each time. */
struct tier_health *tier_health_create(struct tier_members *members,
				       const u64 *patience_ms);
void tier_health_destroy(struct tier_health *health);

/* A write or a flush that fails takes a fallible member with it. */
void tier_member_fault(struct tier_members *members, unsigned int m,
		       enum tier_fault fault);
/* The administrator has seen its errors. The counts stay. */
void tier_member_forgive(struct tier_members *members, unsigned int m);
/* For a member that has left. */
void tier_health_forget(struct tier_members *members, unsigned int m);

enum tier_condition tier_member_condition(struct tier_members *members,
					  unsigned int m);
/* Those that are there, and in any condition but TIER_SOUND. */
unsigned long tier_members_ailing(struct tier_members *members);
u64 tier_member_faults(struct tier_members *members, unsigned int m,
		       enum tier_fault fault);
/* All its faults. */
u64 tier_member_errors(struct tier_members *members, unsigned int m);
const char *tier_condition_name(enum tier_condition condition);

#endif
