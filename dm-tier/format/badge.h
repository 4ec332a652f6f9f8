/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libblkid does not know a label, so each member also wears a badge that it
 * does know. mkfs and its like then warn, and wipefs can give the disk up.
 */
#ifndef DM_TIER_FORMAT_BADGE_H
#define DM_TIER_FORMAT_BADGE_H

#include "format/label.h"

/* The blocks at a device's end in which arrays and GPT keep their signatures. */
#define TIER_END_BLOCKS 32

/* Whether a sector is a badge, be it anybody's, wiped or damaged. */
bool tier_is_badge(const void *sector);
/* Whether it is that of the label's own member. */
bool tier_badge_matches(const struct tier_disk_badge *badge,
			const struct tier_label *label);
bool tier_badge_is_wiped(const struct tier_disk_badge *badge);
/* Whether libblkid would see it. */
bool tier_badge_is_whole(const struct tier_disk_badge *badge);

/* Reads the last TIER_END_BLOCKS whole blocks, and gives their checksum. */
int tier_read_end(struct tier_host *host, void *device, u64 bytes, void *data,
		  u32 *crc);

/* All that is not zero lies in one sector, so this cannot tear. */
int tier_badge_write(struct tier_host *host, void *device,
		     const struct tier_label *label, unsigned int member);

#endif
