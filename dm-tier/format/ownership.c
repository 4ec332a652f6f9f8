// SPDX-License-Identifier: GPL-2.0
#include "format/ownership.h"

static bool is_nobody(const u8 id[TIER_UUID_SIZE])
{
	return tier_is_zero(id, TIER_UUID_SIZE);
}

static bool is_elsewhere(const struct tier_host *host,
			 const struct tier_label *label, unsigned int flags)
{
	if (is_nobody(label->host) ||
	    !memcmp(label->host, host->id, TIER_UUID_SIZE))
		return false;
	if (flags & TIER_ASSEMBLE_UNASKED)
		return true;
	/* A host that does not know itself takes the word of whoever asks. */
	return !is_nobody(host->id) &&
	       !(flags & (TIER_ASSEMBLE_IMPORT | TIER_ASSEMBLE_READ_ONLY));
}

int tier_check_host(const struct tier_host *host,
		    const struct tier_label *label, unsigned int flags,
		    struct tier_error *error)
{
	if (is_elsewhere(host, label, flags))
		return tier_fail(
			error, -EREMOTE, "Pool belongs to another host",
			"%s may be running on %s; if it is not, 'tierctl import %s' brings it here",
			label->name,
			*label->host_name ? label->host_name : "that host",
			label->name);
	if (label->manual && flags & TIER_ASSEMBLE_UNASKED)
		return tier_fail(error, -EPERM, "Pool starts only when asked",
				 "'tierctl assemble %s' starts it",
				 label->name);
	return 0;
}

static bool is_stale(const struct tier_label *label,
		     const struct tier_candidate *c, unsigned int m)
{
	return c->label.generation < label->member[m].generation;
}

bool tier_holds_our_data(const struct tier_label *label,
			 const struct tier_candidate *c, unsigned int m)
{
	return !is_stale(label, c, m) && c->tenant != TIER_TENANT_KNOWN;
}

static bool bears_one_of(const struct tier_label *label,
			 const u32 seal[TIER_SEALS])
{
	unsigned int i;

	for (i = 0; i < TIER_SEALS; i++) {
		if (tier_label_seal(label) == seal[i])
			return true;
	}
	return false;
}

/* All that labels without seals can tell. The log may tell more. */
static bool could_precede(const struct tier_label *old,
			  const struct tier_label *newest)
{
	unsigned int m;

	if (old->epoch > newest->epoch || old->tail > newest->tail ||
	    old->committed > newest->committed)
		return false;
	if (old->epoch < newest->epoch && old->generation > newest->epoch)
		return false;
	if (old->generation < newest->generation)
		return true;
	for (m = 0; m < TIER_MAX_MEMBERS; m++) {
		if (old->member[m].generation != newest->member[m].generation ||
		    old->member[m].flags != newest->member[m].flags)
			return false;
	}
	return !old->sealed && old->tail == newest->tail &&
	       old->committed == newest->committed &&
	       old->committed_crc == newest->committed_crc;
}

int tier_check_history(const struct tier_candidate *newest,
		       const struct tier_candidate *c, unsigned int m,
		       struct tier_error *error)
{
	const struct tier_label *label = &newest->label;

	if (is_stale(label, c, m))
		return tier_fail(
			error, -ESTALE, "Member is stale",
			"%s is at generation %llu, and the pool last saw it at %llu: it is an old image, or a clone's with another history; give the member that last ran with %s",
			c->name, c->label.generation,
			label->member[m].generation, newest->name);
	if (!c->label.generation ||
	    (label->sealed ? bears_one_of(&c->label, label->member[m].seal) :
			     could_precede(&c->label, label)))
		return 0;
	return tier_fail(
		error, -ESTALE, "Members have different histories",
		"%s and %s are from clones of pool %s that have diverged; give the members of one clone only",
		newest->name, c->name, label->name);
}

int tier_check_not_read_only(const struct tier_candidate *c,
			     struct tier_error *error)
{
	if (!c->read_only)
		return 0;
	return tier_fail(
		error, -EROFS, "Member is read-only",
		"%s is read-only; make it writable with 'blockdev --setrw', or start the pool read-only",
		c->name);
}

int tier_refuse_foreign(const struct tier_candidate *c,
			struct tier_error *error)
{
	if (*c->signature.text)
		return tier_fail(
			error, -EINVAL, "Member holds foreign data",
			"%s has no label, and holds: %s; if that is of no value, 'tierctl create' and 'tierctl add' erase it with --force",
			c->name, c->signature.text);
	return tier_fail(error, -EINVAL, "Member holds foreign data",
			 "%s has no label, and its first MiB is not zero",
			 c->name);
}

int tier_check_writable(const struct tier_candidate *c,
			struct tier_error *error)
{
	switch (c->tenant) {
	case TIER_TENANT_NONE:
		return tier_check_not_read_only(c, error);
	case TIER_TENANT_UNKNOWN:
		return tier_fail(
			error, -EEXIST, "Member holds foreign data",
			"the first MiB of %s has data that the pool did not write; if nothing else uses the device, give all the pool's devices to 'tierctl repair --reclaim'",
			c->name);
	case TIER_TENANT_WIPED:
		return tier_fail(
			error, -EEXIST, "Member was given up",
			"the signature of %s was wiped; if that was a mistake, give all the pool's devices to 'tierctl repair --reclaim'",
			c->name);
	default:
		return tier_fail(
			error, -EEXIST, "Member holds foreign data",
			"%s has somebody else's signature: %s; %sif it is the pool's all the same, erase that with wipefs, and give all the pool's devices to 'tierctl repair --reclaim'",
			c->name, c->signature.text,
			c->signature.component ? "give its array instead, or " :
						 "");
	}
}

static bool is_as_left(const struct tier_store *store,
		       const struct tier_candidate *c, unsigned int m)
{
	const struct tier_label_member *member = &store->label.member[m];

	return c->whole_labels && !is_stale(&store->label, c, m) &&
	       !memcmp(c->label.member_uuid, member->uuid, TIER_UUID_SIZE) &&
	       bears_one_of(&c->label, store->seat[m].seal);
}

int tier_check_still_ours(const struct tier_store *store,
			  const struct tier_candidate *c,
			  struct tier_error *error)
{
	unsigned int m;

	if (c->content == TIER_UNREADABLE)
		return tier_fail(error, -EIO, "Member is unreadable",
				 "the labels of %s cannot be read", c->name);
	tier_for_each_member(&store->label, m) {
		if (store->device[m] == c->device && is_as_left(store, c, m))
			return tier_check_writable(c, error);
	}
	return tier_fail(
		error, -ESTALE, "Member has changed",
		"%s was written by somebody else since the pool read it; stop the pool, and start it again",
		c->name);
}

void tier_note_host(struct tier_label *label, const struct tier_host *host)
{
	memcpy(label->host, host->id, TIER_UUID_SIZE);
	tier_text_set(label->host_name, TIER_HOST_NAME_SIZE, host->name);
}

void tier_note_member(struct tier_label *label, const struct tier_candidate *c)
{
	struct tier_label_member *member = &label->member[c->member];

	tier_text_set(member->path, TIER_PATH_SIZE, c->name);
	tier_text_set(member->serial, TIER_SERIAL_SIZE, c->serial);
}
