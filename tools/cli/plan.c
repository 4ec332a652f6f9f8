// SPDX-License-Identifier: GPL-2.0
/* Shows what the next round would move. */
#include "cli/args.h"
#include "cli/commands.h"
#include "live/open.h"
#include "live/pool.h"
#include "util/json.h"
#include "util/table.h"
#include "util/units.h"

#define MAX_MOVES 4096
#define BRIEF_ROWS 20

static const char help[] =
	"usage: tierctl plan [POOL]\n"
	"\n"
	"Shows what a round would move now, up to 4,096 moves, and moves nothing.\n"
	"\n"
	"  --all   every run of moves, not just the first 20\n"
	"  --json  the same, as JSON\n"
	"\n"
	"Example:\n"
	"  tierctl plan tank\n";

struct planned_move {
	char volume[TIER_VOLUME_NAME_SIZE];
	u64 offset;
	u64 bytes;
	unsigned int from;
	unsigned int to;
};

struct plan {
	struct planned_move move[MAX_MOVES];
	size_t count;
	u64 promoted;
	u64 demoted;
};

static bool same_route(const struct planned_move *a,
		       const struct planned_move *b)
{
	return !strcmp(a->volume, b->volume) && a->from == b->from &&
	       a->to == b->to;
}

static int by_route(const void *a, const void *b)
{
	const struct planned_move *x = a, *y = b;

	if (same_route(x, y))
		return (x->offset > y->offset) - (x->offset < y->offset);
	if (x->to != y->to)
		return (int)x->to - (int)y->to;
	return x->from != y->from ? (int)x->from - (int)y->from :
				    strcmp(x->volume, y->volume);
}

static void join_neighbours(struct plan *plan)
{
	size_t kept = 0;

	qsort(plan->move, plan->count, sizeof(*plan->move), by_route);
	for (size_t i = 0; i < plan->count; i++) {
		struct planned_move *last = &plan->move[kept ? kept - 1 : 0];

		if (kept && same_route(last, &plan->move[i]) &&
		    last->offset + last->bytes == plan->move[i].offset)
			last->bytes += plan->move[i].bytes;
		else
			plan->move[kept++] = plan->move[i];
	}
	plan->count = kept;
}

static void parse(struct plan *plan, char *text)
{
	while (text && plan->count < MAX_MOVES) {
		struct planned_move *m = &plan->move[plan->count];

		if (sscanf(strsep(&text, "\n"), "%63s %llu %llu %u %u",
			   m->volume, &m->offset, &m->bytes, &m->from,
			   &m->to) != 5)
			continue;
		m->offset <<= TIER_SECTOR_SHIFT;
		m->bytes <<= TIER_SECTOR_SHIFT;
		plan->promoted += m->to < m->from ? m->bytes : 0;
		plan->demoted += m->to > m->from ? m->bytes : 0;
		plan->count++;
	}
	join_neighbours(plan);
}

static int print_json(const struct plan *plan)
{
	struct json_object *root = json_root(), *moves;

	json_add_u64(root, "promote_bytes", plan->promoted);
	json_add_u64(root, "demote_bytes", plan->demoted);
	moves = json_add_array(root, "moves");
	for (size_t i = 0; i < plan->count; i++) {
		struct json_object *move = json_add_object(moves, NULL);

		json_add_string(move, "volume", plan->move[i].volume);
		json_add_u64(move, "offset", plan->move[i].offset);
		json_add_u64(move, "bytes", plan->move[i].bytes);
		json_add_u64(move, "from_tier", plan->move[i].from);
		json_add_u64(move, "to_tier", plan->move[i].to);
	}
	return json_print(root);
}

static int print_text(const struct plan *plan, bool all)
{
	size_t rows = all ? plan->count :
			    min_t(size_t, plan->count, BRIEF_ROWS);
	struct table *table;

	if (!plan->count) {
		puts("A round would move nothing now.");
		return 0;
	}
	printf("A round would promote %s and demote %s.\n\n",
	       size_text(plan->promoted).text, size_text(plan->demoted).text);
	table = table_new("VOLUME|>OFFSET|>SIZE|MOVE");
	for (const struct planned_move *m = plan->move; m < plan->move + rows;
	     m++) {
		table_cell(table, "%s", m->volume);
		table_cell(table, "%lluK", m->offset >> 10);
		table_size(table, m->bytes);
		table_cell(table, "tier %u to %u", m->from, m->to);
	}
	if (table_print(table))
		return -1;
	if (rows < plan->count)
		printf("... and %zu more; --all shows them.\n",
		       plan->count - rows);
	return 0;
}

int cmd_plan(int argc, char **argv)
{
	int all = 0, json = 0;
	const struct option options[] = {
		{ "all", no_argument, &all, 1 },
		{ "json", no_argument, &json, 1 },
		{},
	};
	int r, count = cli_words(argc, argv, options, help);
	static struct plan plan;
	struct pool *pool;
	char *reply;

	if (count > 1)
		return usage_error("give at most one pool");
	pool = pool_open(count ? argv[0] : NULL);
	r = pool ? mapper_message(pool->name, &reply, "plan", "plan") : -1;
	free(pool);
	if (r)
		return r;
	parse(&plan, reply);
	free(reply);
	return json ? print_json(&plan) : print_text(&plan, all);
}
