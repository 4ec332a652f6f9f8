// SPDX-License-Identifier: GPL-2.0
#include "live/traffic.h"

#include <math.h>

const char *const flow_names[FLOW_COUNTS] = {
	[FLOW_READS] = "reads",
	[FLOW_READ_BYTES] = "read_bytes",
	[FLOW_WRITES] = "writes",
	[FLOW_WRITTEN_BYTES] = "written_bytes",
};

static bool take_number(char **words, u64 *value)
{
	const char *word = strsep(words, " ");

	return word && sscanf(word, "%llu", value) == 1;
}

bool traffic_parse(char *words, struct traffic *traffic)
{
	bool whole = take_number(&words, &traffic->ms);

	for (unsigned int level = 0; level < TIER_LEVELS; level++) {
		for (unsigned int what = 0; what < FLOW_COUNTS; what++)
			whole &= take_number(&words,
					     &traffic->count[level][what]);
	}
	return whole;
}

void traffic_add(struct traffic *sum, const struct traffic *part)
{
	sum->ms = max(sum->ms, part->ms);
	for (unsigned int level = 0; level < TIER_LEVELS; level++) {
		for (unsigned int what = 0; what < FLOW_COUNTS; what++)
			sum->count[level][what] += part->count[level][what];
	}
}

u64 traffic_count(const struct traffic *traffic, unsigned int level,
		  enum flow_count what)
{
	u64 sum = 0;

	for (unsigned int at = 0; at < TIER_LEVELS; at++) {
		if (level == at || level == ALL_LEVELS)
			sum += traffic->count[at][what];
	}
	return sum;
}

static double ratio(double part, u64 whole)
{
	return whole ? part / (double)whole : NAN;
}

double traffic_rate(const struct traffic *traffic, unsigned int level,
		    enum flow_count what)
{
	return ratio(1000.0 * (double)traffic_count(traffic, level, what),
		     traffic->ms);
}

double traffic_read_share(const struct traffic *traffic, unsigned int level)
{
	return ratio((double)traffic->count[level][FLOW_READS],
		     traffic_count(traffic, ALL_LEVELS, FLOW_READS));
}
