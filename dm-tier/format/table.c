// SPDX-License-Identifier: GPL-2.0
#include "format/table.h"

int tier_parse_number(const char *text, u64 *value)
{
	if (text[strspn(text, "0123456789")])
		return -EINVAL;
	return tier_parse_size(text, value);
}

int tier_option_parse(const char *key, const char *text, u64 *value,
		      struct tier_error *error)
{
	int id = tier_setting_find(key);

	if (id < 0)
		return tier_fail(error, -EINVAL, "Unknown setting",
				 "there is no setting %.64s", key);
	if (tier_setting_parse(id, text, value))
		return tier_fail(error, -EINVAL, "Bad value for a setting",
				 "%s takes %s, not %.*s", key,
				 tier_setting_accepts(id),
				 min_t(int, strcspn(text, "\n"), 32), text);
	return id;
}

static int parse_options(struct tier_settings *options, unsigned int argc,
			 char **argv, struct tier_error *error)
{
	unsigned int i;
	u64 words;

	if (tier_parse_number(argv[0], &words) || words != argc - 1 ||
	    words % 2)
		return tier_fail(
			error, -EINVAL, "Bad count of option words",
			"the count is %.32s, and %u words follow; options are pairs of key and value",
			argv[0], argc - 1);

	for (i = 1; i < argc; i += 2) {
		u64 value = 0;
		int id = tier_option_parse(argv[i], argv[i + 1], &value, error);

		if (id < 0)
			return id;
		if (options->chosen & BIT_ULL(id))
			return tier_fail(error, -EINVAL,
					 "Setting is given twice",
					 "%s is given twice", argv[i]);
		tier_settings_choose(options, id, value);
	}
	return 0;
}

int tier_table_parse(struct tier_table *table, unsigned int argc, char **argv,
		     struct tier_error *error)
{
	unsigned int i, used;
	u64 number;

	memset(table, 0, sizeof(*table));
	if (!argc || tier_parse_number(argv[0], &number) || !number ||
	    number > TIER_MAX_MEMBERS)
		return tier_fail(
			error, -EINVAL, "Bad count of members",
			"the table starts with the number of members, 1 to %u",
			TIER_MAX_MEMBERS);
	table->nr_members = number;
	used = 1 + 2 * table->nr_members;
	if (argc < used)
		return tier_fail(error, -EINVAL, "Too few arguments",
				 "each of %u members needs a tier and a device",
				 table->nr_members);

	for (i = 0; i < table->nr_members; i++) {
		const char *tier = argv[1 + 2 * i];

		if (tier_parse_number(tier, &number) || !number ||
		    number >= TIER_LEVELS)
			return tier_fail(error, -EINVAL, "Bad tier",
					 "a tier is 1, 2 or 3, not %.32s",
					 tier);
		table->tier[i] = number;
		table->path[i] = argv[2 + 2 * i];
	}
	if (argc == used)
		return 0;
	return parse_options(&table->options, argc - used, argv + used, error);
}
