// SPDX-License-Identifier: GPL-2.0
#include "ownership.h"

static bool is_nobody(const u8 id[TIER_UUID_SIZE])
{
	static const u8 nobody[TIER_UUID_SIZE];

	return !memcmp(id, nobody, TIER_UUID_SIZE);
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

int tier_check_writable(const struct tier_candidate *c,
			struct tier_error *error)
{
	if (c->read_only)
		return tier_fail(
			error, -EROFS, "Member is read-only",
			"%s is read-only; make it writable with 'blockdev --setrw', or start the pool read-only",
			c->name);
	return 0;
}

int tier_check_still_ours(const struct tier_store *store,
			  const struct tier_candidate *c,
			  struct tier_error *error)
{
	if (c->label.generation > store->label.generation)
		return tier_fail(
			error, -ESTALE, "Member has changed",
			"%s was written since the pool started; stop the pool, and start it again",
			c->name);
	return tier_check_writable(c, error);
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
