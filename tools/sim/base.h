/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Units and small values for all of the simulator and its reports. Times are
 * nanoseconds, and sizes bytes, unless a name says otherwise.
 */
#ifndef TIERCTL_SIM_BASE_H
#define TIERCTL_SIM_BASE_H

#include "policy/policy.h"
#include "sim/result.h"

#define SIM_US 1000ULL
#define SIM_MS (1000 * SIM_US)
#define SIM_SECOND (1000 * SIM_MS)
#define SIM_DAY_SECONDS 86400

#define SIM_KIB 1024ULL
#define SIM_MIB (1024 * SIM_KIB)
#define SIM_GIB (1024 * SIM_MIB)

#define SIM_GRAIN_SHIFT 16 /* the smallest slot */

/* Ends a list of requests or of jobs. */
#define SIM_NOBODY U32_MAX

static inline double sim_ratio(u64 part, u64 whole)
{
	return whole ? (double)part / (double)whole : 0;
}

#endif
