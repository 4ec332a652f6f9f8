/* SPDX-License-Identifier: GPL-2.0 */
/* A set of open devices that may be, or become, a pool. */
#ifndef TIERCTL_OFFLINE_ROSTER_H
#define TIERCTL_OFFLINE_ROSTER_H

#include "block/device.h"
#include "format/assemble.h"

/* Starts zeroed. */
struct roster {
	unsigned int count;
	struct tier_candidate candidate[TIER_MAX_MEMBERS];
};

/* Opens and probes a device. @tier may be 0; @flags are device_open()'s. */
int roster_add(struct roster *roster, const char *path, unsigned int tier,
	       unsigned int flags);
/* Reads their labels again, after they were written. */
int roster_probe(struct roster *roster);
/*
 * Closes, with a warning, those that the pool has removed, and those that cannot
 * be read if all that it lacks has failed.
 */
void roster_drop_former(struct roster *roster);
/* Likewise a fast member that is, if an upgraded pool loses nothing by that. */
bool roster_drop_write_protected(struct roster *roster);
/* Leaves it empty. */
void roster_close(struct roster *roster);

static inline struct device *roster_device(const struct roster *roster,
					   unsigned int index)
{
	return roster->candidate[index].device;
}

/* The newest label among them, or NULL. */
const struct tier_label *roster_label(const struct roster *roster);

/*
 * Assembles and loads the pool, writing nothing. @flags are tier_assemble()'s.
 * Says what is wrong, and returns NULL.
 */
struct tier_store *roster_load(struct roster *roster, unsigned int flags);

enum roster_start {
	ROSTER_AS_BEFORE,
	ROSTER_AUTOMATIC,
	ROSTER_MANUAL,
};

/*
 * Records in the labels of a whole, stopped pool where its members are and
 * whether it starts unasked; with TIER_ASSEMBLE_IMPORT, that it is this host's.
 * Writes only if that is news. The devices were opened with DEVICE_WRITE.
 */
int roster_annotate(struct roster *roster, unsigned int flags,
		    enum roster_start start);

/* Prints an error from format/, and returns -1. */
int fail_format(const struct tier_error *error);

struct uuid_text {
	char text[TIER_UUID_TEXT];
};

struct uuid_text uuid_text(const u8 uuid[TIER_UUID_SIZE]);

#endif
