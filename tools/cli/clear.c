// SPDX-License-Identifier: GPL-2.0
/* Forgets that members have had errors. */
#include "cli/args.h"
#include "cli/commands.h"
#include "live/open.h"
#include "live/pool.h"

static const char help[] =
	"usage: tierctl clear POOL [DEV]...\n"
	"\n"
	"A member that has failed a request keeps its pool 'failing'. Once the cause\n"
	"is mended, this takes the members, by default all, to be well again. Their\n"
	"counts of errors stay, and what is lost stays lost. A member that was left\n"
	"behind as failed is taken back into use.\n"
	"\n"
	"Example:\n"
	"  tierctl clear tank /dev/nvme0n1\n";

/* Gives a bit for each of pool->member[] that is named. */
static int choose(struct pool *pool, char **paths, int count,
		  unsigned long *chosen)
{
	*chosen = count ? 0 : ~0UL;
	for (int i = 0; i < count; i++) {
		dev_t devno = device_number(paths[i]);
		const struct pool_member *member = pool_member(pool, devno);

		if (!devno)
			return -1;
		if (!member) {
			fail("%s is not a member of %s", paths[i], pool->name);
			return way_out("'tierctl status %s' lists the members.",
				       pool->name);
		}
		*chosen |= BIT(member - pool->member);
	}
	return 0;
}

static int forgive(struct pool *pool, unsigned long chosen)
{
	if (!pool_counts_in_detail(pool)) {
		fail("the loaded module is older than tierctl, and has no errors to clear");
		return way_out("Its counts restart when the pool does.");
	}
	for (unsigned int m = 0; m < pool->nr_members; m++) {
		const struct pool_member *member = &pool->member[m];

		if (!(chosen & BIT(m)) || !member_is_present(member))
			continue;
		if (mapper_message(pool->name, NULL, "clear the errors",
				   "clear_errors %u:%u", major(member->devno),
				   minor(member->devno)))
			return -1;
		if (!strcmp(member->condition, "failed"))
			printf("Took %s back into use.\n",
			       device_name(member->devno).text);
		else if (!strcmp(member->condition, "errors"))
			printf("Cleared the errors of %s.\n",
			       device_name(member->devno).text);
	}
	if (pool_refresh_members(pool))
		return -1;
	if (strcmp(pool->health, "ok"))
		printf("%s is still %s; 'tierctl status %s' says why.\n",
		       pool->name, pool->health, pool->name);
	else
		printf("%s is ok.\n", pool->name);
	return 0;
}

int cmd_clear(int argc, char **argv)
{
	int r, count = cli_words(argc, argv, NULL, help);
	unsigned long chosen;
	struct pool *pool;

	if (!count)
		return usage_error("give a pool");
	pool = pool_open(argv[0]);
	if (!pool || choose(pool, argv + 1, count - 1, &chosen))
		r = -1;
	else
		r = forgive(pool, chosen);
	free(pool);
	return r;
}
