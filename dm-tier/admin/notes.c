// SPDX-License-Identifier: GPL-2.0
#include <linux/uuid.h>

#include "admin/notes.h"

static int begin(struct tier_pool *pool, struct tier_error *error)
{
	int r = tier_pool_check_writable(pool, error);

	if (!r)
		tier_journal_lock(pool->journal);
	return r;
}

static int finish(struct tier_pool *pool, struct tier_error *error)
{
	int r = tier_journal_save_label(pool->journal, error);

	tier_journal_unlock(pool->journal);
	return r;
}

static void set_text(char *field, size_t size, const char *word)
{
	tier_text_set(field, size, strcmp(word, "-") ? word : "");
}

int tier_notes_host(struct tier_pool *pool, const char *id, const char *name,
		    struct tier_error *error)
{
	struct tier_label *label = &pool->store->label;
	uuid_t host;
	int r;

	if (strlen(id) != UUID_STRING_LEN || uuid_parse(id, &host))
		return tier_fail(error, -EINVAL, "Bad host",
				 "%.40s is not a UUID", id);
	r = begin(pool, error);
	if (r)
		return r;
	export_uuid(label->host, &host);
	set_text(label->host_name, sizeof(label->host_name), name);
	return finish(pool, error);
}

int tier_notes_member(struct tier_pool *pool, unsigned int m, const char *path,
		      const char *serial, struct tier_error *error)
{
	struct tier_label_member *member = &pool->store->label.member[m];
	int r = begin(pool, error);

	if (r)
		return r;
	set_text(member->path, sizeof(member->path), path);
	set_text(member->serial, sizeof(member->serial), serial);
	tier_journal_touch_label(pool->journal, m);
	tier_journal_unlock(pool->journal);
	return 0;
}

int tier_notes_manual(struct tier_pool *pool, bool manual,
		      struct tier_error *error)
{
	int r = begin(pool, error);

	if (r)
		return r;
	pool->store->label.manual = manual;
	return finish(pool, error);
}
