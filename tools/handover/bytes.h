/* SPDX-License-Identifier: GPL-2.0 */
/* The data that a handover reads and writes. */
#ifndef TIERCTL_HANDOVER_BYTES_H
#define TIERCTL_HANDOVER_BYTES_H

#include "handover/steps.h"

int no_memory(struct handover *h);
int write_bytes(struct handover *h, const struct tier_candidate *to,
		const void *data, u64 offset, size_t bytes);
int zero_bytes(struct handover *h, const struct tier_candidate *to, u64 offset,
	       u64 bytes);
int flush_device(struct handover *h, const struct tier_candidate *device);
int flush_all(struct handover *h);
/* Both are an image_fn. */
int read_disk(struct handover *h, void *data, u64 offset, size_t bytes);
int read_volume(struct handover *h, void *data, u64 offset, size_t bytes);
/* Copies slots of an image to consecutive slots of a member. */
int copy_slots(struct handover *h, image_fn image, vslot_t slot, u32 count,
	       mslot_t to);

#endif
