// SPDX-License-Identifier: GPL-2.0
/*
 * The input is a list of edits to the labels and the log of a used pool. What
 * loads must be safe to serve, and must take a commit and a sweep.
 */
#include "fuzz.h"

#define MEMBERS 3

#define EDIT_LABEL BIT(0) /* or else a block of the log */
#define EDIT_EVERYWHERE BIT(1) /* on every member, or in both copies */
#define EDIT_UNSEALED BIT(2) /* leave the checksums wrong */
#define EDIT_UNREADABLE BIT(3)

struct edit {
	u8 flags;
	u8 place;
	__le16 offset;
	u8 change;
} __packed;

static struct rig *pristine;

static struct rig *used_pool(void)
{
	static const struct tier_heat_run heat = { .count = 1 };
	struct rig *rig;
	u64 seed = 0;

	/* A short log makes for many runs a second. */
	while (true) {
		rig = churn_paired_pool(seed++);
		assert(!churn_steps(rig, 8));
		assert(!churn_pair(rig, 40));
		assert(!tier_store_sweep_step(rig->store));
		assert(!tier_store_save_heat(rig->store, &heat, 1));
		assert(!churn_remap(rig, 200));
		assert(!churn_pair(rig, 40));
		if (rig->store->log.head < 16 && rig->store->state.nr_pins &&
		    rig->store->state.volume[1])
			return rig;
		rig_destroy(rig);
	}
}

static void edit_block(struct rig_disk *disk, u64 at, const struct edit *edit)
{
	u8 *block = rig_block(disk, at);

	block[le16_to_cpu(edit->offset) % TIER_BLOCK_SIZE] ^= edit->change;
	if (edit->flags & EDIT_UNREADABLE)
		disk->bad_reads = (struct rig_range){ at, at + 1 };
	if (!(edit->flags & EDIT_UNSEALED))
		fix_checksum(block);
}

static void edit_labels(struct rig *rig, const struct edit *edit)
{
	unsigned int i;

	for (i = 0; i < MEMBERS * TIER_LABELS; i++) {
		if (edit->flags & EDIT_EVERYWHERE ||
		    i == edit->place % (MEMBERS * TIER_LABELS))
			edit_block(&rig->disk[i / TIER_LABELS],
				   TIER_LABEL_BLOCK(i % TIER_LABELS), edit);
	}
}

/* Carries a changed checksum down the chain, and into the labels. */
static void rechain(struct rig *rig, unsigned int c, u64 sequence)
{
	const struct tier_store *store = pristine->store;
	struct rig_disk *disk = &rig->disk[store->label.copy[c].member];
	struct tier_disk_block *block;
	unsigned int i;

	block = (void *)rig_block(disk, rig_log_place(pristine, c, sequence));
	while (++sequence < store->log.head) {
		__le32 crc = block->crc;

		for (i = 0; i < MEMBERS * TIER_LABELS; i++) {
			struct tier_disk_label *label = (void *)
				rig_block(&rig->disk[i / TIER_LABELS],
					  TIER_LABEL_BLOCK(i % TIER_LABELS));

			if (le64_to_cpu(label->committed) != sequence)
				continue;
			label->committed_crc = crc;
			fix_checksum(label);
		}
		block = (void *)rig_block(disk,
					  rig_log_place(pristine, c, sequence));
		block->previous_crc = crc;
		fix_checksum(block);
	}
}

static void edit_log(struct rig *rig, const struct edit *edit)
{
	const struct tier_store *store = pristine->store;
	u64 sequence = edit->place / 2 % (store->log.head + 2);
	unsigned int c;

	for (c = 0; c < 2; c++) {
		if (!(edit->flags & EDIT_EVERYWHERE) && c != edit->place % 2)
			continue;
		edit_block(&rig->disk[store->label.copy[c].member],
			   rig_log_place(pristine, c, sequence), edit);
		if (!(edit->flags & EDIT_UNSEALED))
			rechain(rig, c, sequence);
	}
}

/* The rig backs only the start of a disk. */
static bool log_is_backed(const struct tier_label *label)
{
	unsigned int c;

	tier_for_each_copy(label, c) {
		if (label->copy[c].start + label->copy[c].blocks > RIG_BLOCKS)
			return false;
	}
	return true;
}

static void use(struct rig *rig)
{
	struct tier_store *store = rig->store;
	u64 state = churn_digest(&store->state);
	unsigned int m;

	if (!log_is_backed(&store->label) || tier_store_activate(store) ||
	    tier_store_sweep_step(store) || tier_store_finish_sweep(store) ||
	    tier_store_begin(store) || tier_store_commit(store))
		return;
	for (m = 0; m < MEMBERS; m++)
		rig->disk[m].bad_reads = RIG_NOWHERE;
	if (!rig_load(rig, 0))
		assert(churn_digest(&rig->store->state) == state);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	const struct edit *edit = (const void *)data;
	struct rig *rig = rig_create();
	unsigned int m;

	if (!pristine)
		pristine = used_pool();
	rig_seed(1);
	for (m = 0; m < MEMBERS; m++)
		rig_copy_disk(&rig->disk[m], &pristine->disk[m]);
	for (; size >= sizeof(*edit); size -= sizeof(*edit), edit++) {
		if (edit->flags & EDIT_LABEL)
			edit_labels(rig, edit);
		else
			edit_log(rig, edit);
	}

	if (!rig_load(rig, 0)) {
		assert_safe_to_serve(rig->store);
		use(rig);
	} else if (!rig_load(rig, TIER_ASSEMBLE_DEGRADED)) {
		assert_safe_to_serve(rig->store);
	} else {
		assert_explained(&rig->error);
	}
	rig_destroy(rig);
	return 0;
}
