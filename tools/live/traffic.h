/* SPDX-License-Identifier: GPL-2.0 */
/* The requests that each level has served. Level 0 is RAM, or unwritten space. */
#ifndef TIERCTL_LIVE_TRAFFIC_H
#define TIERCTL_LIVE_TRAFFIC_H

#include "policy/policy.h"

enum flow_count {
	FLOW_READS,
	FLOW_READ_BYTES,
	FLOW_WRITES,
	FLOW_WRITTEN_BYTES,
	FLOW_COUNTS,
};

/* "reads", "read_bytes" and so on. */
extern const char *const flow_names[FLOW_COUNTS];

#define ALL_LEVELS TIER_LEVELS

struct traffic {
	u64 ms; /* that the counts cover; 0 if they are unknown */
	u64 count[TIER_LEVELS][FLOW_COUNTS];
};

/* From the numbers on a line of the kernel's reply. False if any is lacking. */
bool traffic_parse(char *words, struct traffic *traffic);
void traffic_add(struct traffic *sum, const struct traffic *part);

/* @level may be ALL_LEVELS. */
u64 traffic_count(const struct traffic *traffic, unsigned int level,
		  enum flow_count what);
/* In a second, and as a share of all reads; NAN if there is no telling. */
double traffic_rate(const struct traffic *traffic, unsigned int level,
		    enum flow_count what);
double traffic_read_share(const struct traffic *traffic, unsigned int level);

#endif
