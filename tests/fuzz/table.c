// SPDX-License-Identifier: GPL-2.0
/* The input is a table's arguments; each word is also tried as every setting. */
#include "format/table.h"
#include "fuzz.h"

#define MAX_WORDS 128

static void try_as_setting(enum tier_setting_id id, const char *word)
{
	char text[TIER_SETTING_TEXT];
	u64 value, again;

	if (tier_setting_parse(id, word, &value))
		return;
	assert(tier_setting_valid(id, value));
	tier_setting_format(id, value, text);
	assert(!tier_setting_parse(id, text, &again) && again == value);
}

static void assert_table_sound(const struct tier_table *table)
{
	unsigned int i;

	assert(table->nr_members && table->nr_members <= TIER_MAX_MEMBERS);
	for (i = 0; i < table->nr_members; i++)
		assert(table->tier[i] && table->tier[i] < TIER_LEVELS &&
		       table->path[i]);
	for (i = 0; i < TIER_SET_NR; i++)
		assert(!(table->options.chosen & BIT_ULL(i)) ||
		       tier_setting_valid(i, table->options.value[i]));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *line = strndup((const char *)data, size), *rest = line;
	struct tier_error error = { .cause = "" };
	char *words[MAX_WORDS], **argv;
	unsigned int i, id, argc = 0;
	struct tier_table table;

	/* Each in memory of its own size, so that reading past it is seen. */
	while (rest && argc < MAX_WORDS)
		words[argc++] = strdup(strsep(&rest, " "));
	argv = memcpy(malloc(argc * sizeof(*argv)), words,
		      argc * sizeof(*argv));

	if (tier_table_parse(&table, argc, argv, &error))
		assert_explained(&error);
	else
		assert_table_sound(&table);

	for (i = 0; i < argc; i++) {
		for (id = 0; id < TIER_SET_NR; id++)
			try_as_setting(id, words[i]);
		free(words[i]);
	}
	free(argv);
	free(line);
	return 0;
}
