/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What adoption and release are made of. Each returns 0, or a negative errno
 * with the handover's error filled in.
 */
#ifndef TIERCTL_HANDOVER_STEPS_H
#define TIERCTL_HANDOVER_STEPS_H

#include "handover/handover.h"

#define CHUNK_BYTES (4U << 20)

static inline const struct tier_candidate *the_disk(const struct handover *h)
{
	return &h->devices[0];
}

static inline struct tier_volume_state *the_volume(const struct handover *h)
{
	return h->store->state.volume[TIER_DEFAULT_VOLUME];
}

static inline u64 slots_to_bytes(const struct handover *h, u64 slots)
{
	return slots << h->store->label.slot_shift;
}

/* Where the second of the two stretches that may hold signatures starts. */
static inline u64 tail_start(const struct handover *h)
{
	u64 start = max_t(u64, the_disk(h)->bytes, HEAD_BYTES + TAIL_BYTES) -
		    TAIL_BYTES;

	return start - start % TIER_BLOCK_SIZE;
}

/* bytes.c */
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

/* marks.c */
int plan_marks(struct handover *h, image_fn image, struct offsets *marks);
/* Puts in those that fall within this piece of the disk's image. */
void overlay_marks(const struct handover *h, const struct offsets *marks,
		   u8 *data, u64 offset, size_t bytes);
int write_marks(struct handover *h, const struct offsets *marks);
/* Restores from the volume each sector that still holds a mark. */
int remove_marks(struct handover *h);
/* As handover_involves(); a NULL @pool stands for any. */
int disk_names_pool(struct handover *h, const u8 *pool);
/* Whether the volume's slot can lie at its own place on the disk. */
bool can_be_home(const struct handover *h, const struct offsets *marks,
		 vslot_t slot);

/* phase.c */
int handover_begin(struct handover *h);
int handover_end(struct handover *h, int result);
int reset_store(struct handover *h);
/* The newest label that any device has of the disk's pool, or NULL. */
int find_disks_pool(struct handover *h, const struct tier_label **label);
/* The rule of ownership, for all but the disk. */
int check_others_writable(struct handover *h);
/* During a handover the disk is left out of the store. */
int load_pool(struct handover *h, const struct tier_label *label);
/* Takes the disk out of the store, which then writes to it no more. */
void detach_disk(struct handover *h);
int store_failed(struct handover *h, int code);
int enter_phase(struct handover *h, enum tier_phase phase);
/* Refuses a disk that someone has brought back into use by other means. */
int check_still_hidden(struct handover *h);
/* Erases the labels, and zeroes both margins, of all but the disk. */
int clear_other_devices(struct handover *h);

/* gather.c: moves every slot home that can be, and all others out of the way. */
int gather_volume(struct handover *h, const struct offsets *marks);

/* adopt.c and release.c, for a loaded pool. */
int resume_adoption(struct handover *h);
int resume_release(struct handover *h);

#endif
