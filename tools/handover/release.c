// SPDX-License-Identifier: GPL-2.0
#include "handover/release.h"

#include "handover/bytes.h"
#include "handover/gather.h"
#include "handover/marks.h"
#include "handover/phase.h"
#include "offline/unfinished.h"

int check_releasable(const char *volume, u64 bytes, const char *disk, u64 room,
		     struct tier_error *error)
{
	if (strcmp(volume, TIER_DEFAULT_NAME))
		return tier_fail(
			error, -ENOTEMPTY, "The pool has named volumes",
			"a disk holds only one; copy %s elsewhere and remove it with 'tierctl volume delete'",
			volume);
	if (bytes > room)
		return tier_fail(
			error, -EFBIG, "The volume is larger than the disk",
			"it has %llu bytes and %s has %llu; add a larger member and release that",
			bytes, disk, room);
	return 0;
}

int check_members_releasable(const struct tier_label *label, unsigned int disk,
			     struct tier_error *error)
{
	unsigned int c;

	if (tier_label_flagged(label, TIER_MEMBER_FAILED))
		return tier_fail(
			error, -EIO, "A member has failed",
			"start the pool, and run 'tierctl replace %s missing NEW' first",
			label->name);
	tier_for_each_copy(label, c) {
		if (label->copy[c].member != disk)
			return 0;
	}
	return tier_fail(
		error, -ENOSPC, "The disk has the only metadata",
		"another member must hold it while the disk is rewritten; lend the pool any small device with 'tierctl add %s --tier1 DEV'",
		label->name);
}

/* The write log is read until the end, so it has to be whole, and out of the way. */
static int check_write_log(struct handover *h)
{
	const struct tier_wlog_state *wlog = &h->store->state.wlog;
	const char *name = h->store->label.name;

	if (tier_wlog_in_doubt(wlog))
		return tier_fail(
			&h->error, -EIO, "Dirty lines may be missing",
			"part of the write log is, or once was, unreadable; 'tierctl check' lists what is in doubt, and 'tierctl repair --keep-stale %s' goes on with older data for that",
			name);
	if (wlog->incomplete)
		return tier_fail(
			&h->error, -EIO, "Part of the write log cannot be read",
			"start the pool, let 'tierctl sync %s' empty the log, and repeat this",
			name);
	if (tier_wlog_members(&wlog->span) & BIT(h->disk))
		return tier_fail(
			&h->error, -EBUSY, "The disk holds dirty lines",
			"start the pool, let 'tierctl sync %s' write them down, and repeat this",
			name);
	return 0;
}

static bool lacks_lines(const struct tier_wlog_state *wlog)
{
	const struct tier_dirty_line *line;

	tier_for_each_dirty(line, &wlog->lines, 0, U64_MAX) {
		if (line->damaged)
			return true;
	}
	return wlog->incomplete && wlog->leases.count;
}

/* The edges and what lies under marks still come from it, and the pool cannot run again. */
static int check_log_has_lasted(struct handover *h)
{
	if (h->force || !lacks_lines(&h->store->state.wlog))
		return 0;
	return tier_fail(
		&h->error, -EIO, "Dirty lines may be missing",
		"part of the write log is unreadable or damaged; unless that can be mended, 'tierctl release %s %s --force' finishes with older data or zeros for what the disk's ends lack",
		h->store->label.name, the_disk(h)->name);
}

static int check_possible(struct handover *h)
{
	const struct tier_state *state = &h->store->state;
	unsigned int v;

	tier_for_each_volume(state, v) {
		int r = check_releasable(state->volume[v]->name,
					 state->volume[v]->sectors
						 << TIER_SECTOR_SHIFT,
					 the_disk(h)->name, the_disk(h)->bytes,
					 &h->error);

		if (r)
			return r;
	}
	return check_members_releasable(&h->store->label, h->disk, &h->error) ?:
		       check_write_log(h);
}

/* The disk's copy of the log is about to be overwritten. */
static int check_other_copy(struct handover *h)
{
	const struct tier_label *label = &h->store->label;
	unsigned int c;

	tier_for_each_copy(label, c) {
		if (label->copy[c].member != h->disk &&
		    !(label->copy[c].flags & TIER_COPY_BEHIND))
			return 0;
	}
	return tier_fail(
		&h->error, -EIO, "A device failed",
		"only %s has the metadata whole; replace the member that tierctl check names",
		the_disk(h)->name);
}

static int write_range(struct handover *h, const struct offsets *marks,
		       u64 offset, u64 end)
{
	int r = 0;

	for (; !r && offset < end; offset += CHUNK_BYTES) {
		size_t bytes = min_t(u64, end - offset, CHUNK_BYTES);

		r = read_volume(h, h->buffer, offset, bytes);
		overlay_marks(h, marks, h->buffer, offset, bytes);
		if (!r)
			r = write_bytes(h, the_disk(h), h->buffer, offset,
					min_t(u64, bytes,
					      the_disk(h)->bytes - offset));
	}
	return r;
}

/* Even a tiny volume takes all of the first margin, where the labels are. */
static int write_edges(struct handover *h, const struct offsets *marks)
{
	u32 slots = max(the_volume(h)->slots,
			tier_member_span(&h->store->label, h->disk).first);
	vslot_t slot, end;
	int r = 0;

	for (slot = 0; !r && slot < slots; slot = end + 1) {
		end = slot;
		while (end < slots && !can_be_home(h, marks, end))
			end++;
		r = write_range(h, marks, slots_to_bytes(h, slot),
				slots_to_bytes(h, end));
	}
	return r ? r : flush_device(h, the_disk(h));
}

static int unmark(struct handover *h)
{
	int r = enter_phase(h, TIER_PHASE_UNMARKING);

	if (!r)
		r = remove_marks(h);
	return r ? r : clear_other_devices(h);
}

static int overwrite_labels(struct handover *h, const struct offsets *marks)
{
	int r = enter_phase(h, TIER_PHASE_RELEASING);

	detach_disk(h);
	if (!r)
		r = write_edges(h, marks);
	return r ? r : unmark(h);
}

int resume_release(struct handover *h)
{
	struct offsets marks;
	int r;

	if (h->store->label.phase == TIER_PHASE_UNMARKING)
		return check_log_has_lasted(h) ?: unmark(h);
	r = check_still_hidden(h) ?: check_log_has_lasted(h);
	if (!r)
		r = plan_marks(h, read_volume, &marks);
	return r ? r : overwrite_labels(h, &marks);
}

static int release_active(struct handover *h)
{
	struct tier_label *label = &h->store->label;
	struct offsets marks;
	unsigned int m;
	int r = check_possible(h);

	if (!r)
		r = plan_marks(h, read_volume, &marks);
	if (!r)
		r = h->ops->approve(h);
	if (!r)
		r = store_failed(h, tier_store_activate(h->store));
	/* Second places count as free slots from here on. */
	if (!r)
		r = store_failed(h, tier_store_forget_seconds(h->store));
	if (!r)
		r = gather_volume(h, &marks);
	if (!r)
		r = check_other_copy(h);
	if (r)
		return r;

	tier_for_each_member(label, m)
		label->member[m].flags &= ~TIER_MEMBER_ADOPTED;
	label->member[h->disk].flags |= TIER_MEMBER_ADOPTED;
	return overwrite_labels(h, &marks);
}

/* With its last mark gone the disk is its owner's, and is not touched again. */
static int forget_plain_disk(struct handover *h)
{
	const struct tier_candidate *c;
	int r;

	for (c = h->devices + 1; c < h->devices + h->count; c++) {
		if (c->content != TIER_LABELLED ||
		    c->label.phase != TIER_PHASE_UNMARKING)
			break;
	}
	if (h->count == 1 || c < h->devices + h->count)
		return tier_fail(&h->error, -ENXIO, "Not a member of this pool",
				 "%s has neither its label nor its marks",
				 the_disk(h)->name);
	r = check_others_writable(h);
	if (!r)
		r = flush_device(h, the_disk(h));
	if (!r)
		r = h->ops->approve(h);
	return r ? r : clear_other_devices(h);
}

static int release(struct handover *h)
{
	const struct tier_label *label;
	int r = find_disks_pool(h, &label);

	if (r)
		return r;
	if (!label)
		return forget_plain_disk(h);
	if (phase_is_adoption(label->phase))
		return tier_fail(&h->error, -EBUSY, "An adoption was cut short",
				 "finish it first with tierctl assemble");
	r = load_pool(h, label);
	if (r)
		return r;
	return label->phase == TIER_PHASE_ACTIVE ? release_active(h) :
						   resume_release(h);
}

int handover_release(struct handover *h)
{
	int r = handover_begin(h);

	return handover_end(h, r ? r : release(h));
}
