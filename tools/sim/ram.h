/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The RAM level: pages that were read, in an LRU partition for each volume. The
 * partitions together never hold more than its size. For the parts of a replay.
 */
#ifndef TIERCTL_SIM_RAM_H
#define TIERCTL_SIM_RAM_H

#include "sim/base.h"
#include "trace/trace.h"

#define SIM_MAX_RAM_BYTES BIT_ULL(42)

struct sim_ram;

/* Partitions start equal. */
struct sim_ram *sim_ram_create(u64 bytes, u32 volumes);
void sim_ram_destroy(struct sim_ram *ram);
void sim_ram_resize(struct sim_ram *ram, u32 volume, u64 bytes);

/* Whether it is a read that RAM serves whole. */
bool sim_ram_lookup(struct sim_ram *ram, const struct trace_request *request);
/* A read that ends is kept; anything else drops what it covers. */
void sim_ram_complete(struct sim_ram *ram, const struct trace_request *request);

#endif
