// SPDX-License-Identifier: GPL-2.0
#include "offline/roster.h"

#include <ctype.h>

#include "block/format-host.h"
#include "format/remains.h"
#include "format/label-block.h"

static const struct device *find_twin(const struct roster *roster,
				      const char *path)
{
	struct device *device = device_open(path, DEVICE_QUIET);
	const struct device *twin = NULL;

	for (unsigned int i = 0; device && i < roster->count; i++) {
		if (device_same(device, roster_device(roster, i)))
			twin = roster_device(roster, i);
	}
	device_close(device);
	return twin;
}

int roster_add(struct roster *roster, const char *path, unsigned int tier,
	       unsigned int flags)
{
	const struct device *twin = find_twin(roster, path);
	struct tier_candidate *candidate;
	struct device *device;

	if (twin && !strcmp(twin->path, path))
		return fail("%s is given twice", path);
	if (twin)
		return fail("%s and %s are the same device", twin->path, path);
	if (roster->count == TIER_MAX_MEMBERS)
		return fail("%s is one too many: a pool has at most %u members",
			    path, TIER_MAX_MEMBERS);
	device = device_open(path, flags);
	if (!device)
		return -1;
	candidate = &roster->candidate[roster->count++];
	*candidate = (struct tier_candidate){
		.device = device,
		.name = device->path,
		.bytes = device->bytes,
		.block_shift = device->block_shift,
		.tier = tier,
		.read_only = device->read_only,
		.serial = device->serial,
	};
	return tier_probe(&device_host, candidate) ? fail_memory() : 0;
}

int roster_probe(struct roster *roster)
{
	for (unsigned int i = 0; i < roster->count; i++) {
		if (tier_probe(&device_host, &roster->candidate[i]))
			return fail_memory();
	}
	return 0;
}

static bool is_of_pool(const struct tier_candidate *c,
		       const struct tier_label *label)
{
	return c->content == TIER_LABELLED &&
	       !memcmp(c->label.pool_uuid, label->pool_uuid, TIER_UUID_SIZE);
}

static bool lacks_only_failed(const struct roster *roster,
			      const struct tier_label *label)
{
	unsigned long lacking = 0;
	unsigned int i;

	tier_for_each_member(label, i)
		lacking |= BIT(i);
	for (i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];
		int m = tier_label_find(label, c->label.member_uuid);

		if (is_of_pool(c, label) && m >= 0)
			lacking &= ~BIT(m);
	}
	return lacking &&
	       !(lacking & ~tier_label_flagged(label, TIER_MEMBER_FAILED));
}

void roster_drop_former(struct roster *roster)
{
	struct tier_label label;
	unsigned int kept = 0;
	bool dispensable;

	if (!roster_label(roster))
		return;
	label = *roster_label(roster);
	dispensable = lacks_only_failed(roster, &label);
	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];
		bool removed = is_of_pool(c, &label) &&
			       tier_label_find(&label, c->label.member_uuid) <
				       0;
		bool dead = dispensable && (c->content == TIER_UNREADABLE ||
					    c->content == TIER_DAMAGED);

		if (!removed && !dead) {
			roster->candidate[kept++] = *c;
			continue;
		}
		caution("%s %s, and is left out", c->name,
			dead ? "has no label that can be read" :
			       "is no member of the pool any more");
		device_close(c->device);
	}
	roster->count = kept;
}

static bool can_go_on(struct roster *roster)
{
	struct tier_store *store = tier_store_create(&device_host);
	struct tier_error error;
	bool can = store &&
		   !tier_assemble(store, roster->candidate, roster->count,
				  TIER_ASSEMBLE_DEGRADED |
					  TIER_ASSEMBLE_WITHOUT_FAILED,
				  &error) &&
		   !tier_store_load(store, &error) &&
		   hweight_long(tier_store_missing(store) &
				~tier_label_flagged(&store->label,
						    TIER_MEMBER_FAILED)) == 1 &&
		   tier_store_may_go_on(store);

	tier_store_destroy(store);
	return can;
}

static bool is_spent(const struct tier_candidate *c,
		     const struct tier_label *label)
{
	int m = tier_label_find(label, c->label.member_uuid);

	return c->read_only && is_of_pool(c, label) && m >= 0 &&
	       label->incompat & TIER_INCOMPAT_PROTECT &&
	       label->member[m].tier != tier_slowest(label);
}

bool roster_drop_write_protected(struct roster *roster)
{
	const struct tier_label *label = roster_label(roster);
	const struct tier_candidate *spent = NULL;
	struct roster rest = {};

	for (unsigned int i = 0; label && i < roster->count; i++) {
		if (!spent && is_spent(&roster->candidate[i], label))
			spent = &roster->candidate[i];
		else
			rest.candidate[rest.count++] = roster->candidate[i];
	}
	/* The others must have heard all that it has. */
	if (!spent || !roster_label(&rest) ||
	    roster_label(&rest)->epoch != label->epoch || !can_go_on(&rest))
		return false;
	caution("%s is write-protected, as an SSD is when it has worn out, and is left behind",
		spent->name);
	device_close(spent->device);
	*roster = rest;
	return true;
}

void roster_close(struct roster *roster)
{
	while (roster->count)
		device_close(roster_device(roster, --roster->count));
}

const struct tier_label *roster_label(const struct roster *roster)
{
	const struct tier_label *newest = NULL;

	for (unsigned int i = 0; i < roster->count; i++) {
		const struct tier_candidate *c = &roster->candidate[i];

		if (c->content == TIER_LABELLED &&
		    (!newest || c->label.generation > newest->generation))
			newest = &c->label;
	}
	return newest;
}

struct tier_store *roster_load(struct roster *roster, unsigned int flags)
{
	struct tier_store *store = tier_store_create(&device_host);
	struct tier_error error = { "Out of memory", "cannot load the pool" };

	if (store &&
	    !tier_assemble(store, roster->candidate, roster->count, flags,
			   &error) &&
	    !tier_store_load(store, &error))
		return store;
	fail_format(&error);
	tier_store_destroy(store);
	return NULL;
}

static int annotate(struct roster *roster, struct tier_store *store,
		    unsigned int flags, enum roster_start start)
{
	struct tier_label *label = &store->label;
	u8 old[TIER_BLOCK_SIZE], new[TIER_BLOCK_SIZE];

	tier_label_encode(label, label->member_uuid, old);
	if (flags & TIER_ASSEMBLE_IMPORT)
		tier_note_host(label, &device_host);
	if (start != ROSTER_AS_BEFORE)
		label->manual = start == ROSTER_MANUAL;
	for (unsigned int i = 0; i < roster->count; i++) {
		if (roster->candidate[i].member >= 0)
			tier_note_member(label, &roster->candidate[i]);
	}
	tier_label_encode(label, label->member_uuid, new);
	if (!memcmp(old, new, TIER_BLOCK_SIZE))
		return 0;
	if (tier_store_annotate(store))
		return fail("cannot write the labels of %s", label->name);
	return roster_probe(roster);
}

int roster_annotate(struct roster *roster, unsigned int flags,
		    enum roster_start start)
{
	struct tier_store *store = tier_store_create(&device_host);
	struct tier_error error;
	int r;

	if (!store)
		return fail_memory();
	if (tier_assemble(store, roster->candidate, roster->count,
			  flags | TIER_ASSEMBLE_WITHOUT_FAILED, &error))
		r = fail_format(&error);
	else
		r = annotate(roster, store, flags, start);
	tier_store_destroy(store);
	return r;
}

int fail_format(const struct tier_error *error)
{
	return fail("%c%s: %s", tolower((unsigned char)*error->cause),
		    error->cause + 1, error->detail);
}

struct uuid_text uuid_text(const u8 uuid[TIER_UUID_SIZE])
{
	struct uuid_text result;

	tier_uuid_format(uuid, result.text);
	return result;
}
