// SPDX-License-Identifier: GPL-2.0
#include "format/stamp.h"
#include "format/badge.h"
#include "format/label-block.h"
#include "format/ownership.h"

#define USUAL_PLACES (BIT(TIER_LABELS) - 1)

static void draw_seal(struct tier_store *store, unsigned int m)
{
	store->host->random(store->seat[m].seal, sizeof(u32));
}

/*
 * The other seal that a member may show at the next start. What was read may
 * lack a label that is there, or have one that is only in the device's cache.
 */
static u32 other_seal(const struct tier_label_member *member,
		      const struct tier_candidate *c, u32 own)
{
	unsigned int i;

	if (c->whole_labels == TIER_LABELS && c->older_seal != own)
		return c->older_seal;
	for (i = 0; i < TIER_SEALS; i++) {
		if (member->seal[i] != own)
			return member->seal[i];
	}
	return c->older_seal;
}

void tier_store_seat(struct tier_store *store, unsigned int m,
		     const struct tier_candidate *c)
{
	const struct tier_label *own = &c->label;
	u32 seal = c->whole_labels ? tier_label_seal(own) : 0;

	store->device[m] = c->device;
	store->seat[m] = (struct tier_seat){
		.seal = { seal, seal,
			  other_seal(&store->label.member[m], c, seal) },
		.newest = c->newest_place,
		.used = c->used_places,
		.torn = c->torn_places,
		.badge_bytes = c->badge_bytes,
	};
	/* The pool may have gone on from before a failed member's last label. */
	if (store->label.member[m].flags & TIER_MEMBER_FAILED)
		return;
	store->log.witness[m] = (struct tier_witness){
		.sequence = c->whole_labels ? own->committed : 0,
		.crc = own->committed_crc,
	};
}

static void *label_buffer(const struct tier_store *store, unsigned int m)
{
	return (u8 *)store->labels + ((size_t)m << TIER_BLOCK_SHIFT);
}

static int erase_block(struct tier_store *store, unsigned int m, u64 block)
{
	return tier_write_block(store->host, store->device[m], block,
				memset(label_buffer(store, m), 0,
				       TIER_BLOCK_SIZE));
}

/* Never that of the newest label, so that a tear costs nothing. */
static unsigned int next_place(struct tier_seat *seat)
{
	unsigned int place = 0;

	if ((seat->bad | BIT(seat->newest)) == BIT(TIER_LABEL_PLACES) - 1)
		seat->bad = 0;
	while (place == seat->newest || seat->bad & BIT(place))
		place++;
	return place;
}

/* Writes the encoded labels. Returns the members that took theirs. */
static unsigned long try_labels(struct tier_store *store, unsigned long members)
{
	struct tier_transfer t[TIER_MAX_MEMBERS];
	u8 owner[TIER_MAX_MEMBERS], place[TIER_MAX_MEMBERS];
	unsigned long done = 0;
	unsigned int m, n = 0;

	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (!(members & BIT(m)))
			continue;
		place[n] = next_place(&store->seat[m]);
		t[n] = (struct tier_transfer){
			.device = store->device[m],
			.data = label_buffer(store, m),
			.block = TIER_LABEL_BLOCK(place[n]),
			.count = 1,
			.write = true,
		};
		owner[n++] = m;
	}
	store->host->transfer(store->host, t, n);

	while (n--) {
		struct tier_seat *seat = &store->seat[owner[n]];

		seat->used |= BIT(place[n]);
		if (t[n].error) {
			seat->bad |= BIT(place[n]);
			continue;
		}
		seat->newest = place[n];
		seat->seal[2] = seat->seal[1];
		seat->seal[1] = seat->seal[0];
		done |= BIT(owner[n]);
	}
	return done;
}

/*
 * A write that failed may have got there, so a member keeps its seal until one
 * succeeds: whatever it holds after a cut, every newer label lists.
 */
static void seal_labels(struct tier_store *store, unsigned long members)
{
	struct tier_label *label = &store->label;
	unsigned int m;

	tier_for_each_member(label, m) {
		if (!store->device[m])
			continue;
		if (members & ~store->unstamped & BIT(m))
			draw_seal(store, m);
		memcpy(label->member[m].seal, store->seat[m].seal,
		       sizeof(store->seat[m].seal));
	}
	label->sealed = true;
	tier_for_each_member(label, m) {
		if (members & BIT(m))
			tier_label_encode(label, label->member[m].uuid,
					  label_buffer(store, m));
	}
}

/*
 * Or a second tear could supply the sectors that the first left out, and bring
 * back a label whose seal the other members were never told of.
 */
static void erase_torn_labels(struct tier_store *store, unsigned long members)
{
	unsigned int m, place;

	tier_for_each_member(&store->label, m) {
		if (!(members & BIT(m)))
			continue;
		for (place = 0; place < TIER_LABEL_PLACES; place++) {
			if (store->seat[m].torn & BIT(place))
				erase_block(store, m, TIER_LABEL_BLOCK(place));
		}
		store->seat[m].torn = 0;
	}
}

static int write_labels(struct tier_store *store, unsigned long members)
{
	unsigned long done, again;
	unsigned int tries;

	erase_torn_labels(store, members);
	store->label.generation++;
	seal_labels(store, members);
	done = try_labels(store, members);

	/* A member that has refused every place gets one try a round. */
	again = members & ~store->unstamped;
	for (tries = 1; again & ~done && tries < TIER_LABEL_PLACES - 1; tries++)
		done |= try_labels(store, again & ~done);
	WRITE_ONCE(store->unstamped, (store->unstamped | members) & ~done);
	return done ? 0 : -EIO;
}

/* The pool needs neither of these, so each is tried once. */
static void tidy_up(struct tier_store *store, unsigned int m)
{
	struct tier_seat *seat = &store->seat[m];
	unsigned int place;

	if (seat->badge_bytes != store->label.member[m].bytes)
		tier_badge_write(store->host, store->device[m], &store->label,
				 m);
	seat->badge_bytes = store->label.member[m].bytes;

	if (seat->bad & USUAL_PLACES)
		return;
	for (place = TIER_LABELS; place < TIER_LABEL_PLACES; place++) {
		if (seat->used & BIT(place))
			erase_block(store, m, TIER_LABEL_BLOCK(place));
	}
	seat->used &= USUAL_PLACES;
}

static unsigned long reachable(const struct tier_store *store)
{
	unsigned long members = 0;
	unsigned int m;

	tier_for_each_member(&store->label, m) {
		if (store->device[m])
			members |= BIT(m);
	}
	return members & ~tier_label_flagged(&store->label, TIER_MEMBER_FAILED);
}

static int stamp_labels(struct tier_store *store, unsigned long members)
{
	struct tier_label *label = &store->label;
	unsigned long took, detoured = 0;
	unsigned int m;
	int r;

	members &= reachable(store);
	r = write_labels(store, members);
	if (r)
		return r;

	/*
	 * The second round tells each member that the others have the first. No
	 * more is ever asked of them, so that either label will do.
	 */
	took = members & ~store->unstamped;
	tier_for_each_member(label, m) {
		if (took & BIT(m))
			label->member[m].generation = label->generation;
	}
	r = write_labels(store, members);

	tier_for_each_member(label, m) {
		if (took & ~store->unstamped & BIT(m))
			tidy_up(store, m);
		if (store->seat[m].bad & USUAL_PLACES)
			detoured |= BIT(m);
	}
	WRITE_ONCE(store->detoured, detoured & reachable(store));
	return r;
}

int tier_store_stamp(struct tier_store *store, unsigned long members)
{
	struct tier_label *label = &store->label;
	unsigned int c;

	tier_for_each_copy(label, c)
		members |= BIT(label->copy[c].member);
	label->committed = store->log.head;
	label->committed_crc = store->log.head_crc;
	return stamp_labels(store, members);
}

int tier_store_stamp_witnessed(struct tier_store *store)
{
	const struct tier_label *label = &store->label;

	int r = tier_store_stamp(store, TIER_ALL_MEMBERS);

	if (!r && store->unstamped & tier_witness(label) &&
	    tier_label_flagged(label, TIER_MEMBER_FAILED))
		return -EIO;
	return r;
}

void tier_store_leave_behind(struct tier_store *store, unsigned long members)
{
	struct tier_label *label = &store->label;
	unsigned int i;

	if (members)
		label->incompat |= TIER_INCOMPAT_PROTECT;
	for_each_set_bit(i, &members, TIER_MAX_MEMBERS)
		label->member[i].flags |= TIER_MEMBER_FAILED;
	/* The last current copy stays so, for as long as it takes writes. */
	tier_for_each_copy(label, i) {
		if (members & BIT(label->copy[i].member) &&
		    tier_copy_behind(label) < 0)
			label->copy[i].flags |= TIER_COPY_BEHIND;
	}
	WRITE_ONCE(store->unstamped, store->unstamped & ~members);
}

int tier_store_require(struct tier_store *store, u64 incompat)
{
	if ((store->label.incompat & incompat) == incompat)
		return 0;
	store->label.incompat |= incompat;
	return tier_store_stamp(store, TIER_ALL_MEMBERS);
}

int tier_store_annotate(struct tier_store *store)
{
	store->label.generation += TIER_ACTIVATION_GAP;
	return stamp_labels(store, TIER_ALL_MEMBERS);
}

unsigned long tier_store_bad_labels(const struct tier_store *store)
{
	return READ_ONCE(store->unstamped) | READ_ONCE(store->detoured);
}

bool tier_store_mending(const struct tier_store *store)
{
	return tier_copy_behind(&store->label) >= 0 ||
	       tier_store_bad_labels(store);
}

int tier_store_mend_labels(struct tier_store *store)
{
	unsigned long members = tier_store_bad_labels(store);
	unsigned int m;
	int r;

	/* A member that has taken no label is going through its places anyway. */
	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (members & ~store->unstamped & BIT(m))
			store->seat[m].bad = 0;
	}
	r = tier_store_stamp(store, members);
	return !r && tier_store_bad_labels(store) ? -EAGAIN : r;
}

int tier_store_claim(struct tier_store *store, unsigned int index, void *device)
{
	/* All that is not zero lies in one sector, so this cannot tear. */
	tier_claim_encode(store->label.pool_uuid,
			  store->label.member[index].uuid,
			  label_buffer(store, index));
	store->device[index] = device;
	store->seat[index] = (struct tier_seat){};
	return tier_write_block(store->host, device, TIER_LABEL_BLOCK(0),
				label_buffer(store, index));
}

static bool may_erase(struct tier_store *store, unsigned int m)
{
	struct tier_candidate *c = tier_calloc(1, sizeof(*c));
	struct tier_error error;
	bool ours;

	if (!c)
		return false;
	c->device = store->device[m];
	c->name = "";
	c->bytes = store->label.member[m].bytes;
	c->block_shift = store->label.block_shift;
	ours = !tier_probe(store->host, c) &&
	       !tier_check_still_ours(store, c, &error);
	tier_free(c);
	return ours;
}

int tier_store_expel(struct tier_store *store, unsigned int index)
{
	bool erase = store->device[index] && may_erase(store, index);
	struct tier_seat *seat = &store->seat[index];
	unsigned int place;
	int r;

	memset(&store->label.member[index], 0, sizeof(*store->label.member));
	r = tier_store_stamp(store, TIER_ALL_MEMBERS);
	if (!r && erase) {
		erase_block(store, index, TIER_BADGE_BLOCK);
		for (place = 0; place < TIER_LABEL_PLACES; place++) {
			if ((seat->used | USUAL_PLACES) & BIT(place))
				erase_block(store, index,
					    TIER_LABEL_BLOCK(place));
		}
	}
	store->device[index] = NULL;
	*seat = (struct tier_seat){};
	WRITE_ONCE(store->unstamped, store->unstamped & ~BIT(index));
	return r;
}
