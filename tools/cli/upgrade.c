// SPDX-License-Identifier: GPL-2.0
/* Turns on the newer format. */
#include "cli/args.h"
#include "cli/commands.h"
#include "live/open.h"

static const char help[] =
	"usage: tierctl upgrade POOL\n"
	"\n"
	"Turns on the newer format in a running pool. The pool then leaves a fast member\n"
	"behind when it fails, and starts at boot without one if it has lost nothing.\n"
	"One from the first release also begins to take small writes on flash.\n"
	"Releases that lack the format cannot read the pool afterwards, and there is no\n"
	"way back. protect=1, and going on without a member, upgrade a pool too.\n"
	"\n"
	"Example:\n"
	"  tierctl upgrade tank\n";

static int upgrade_pool(const struct pool *pool)
{
	if (pool_require_protection(pool))
		return -1;
	if (tier_number(pool->devno, "upgraded")) {
		printf("%s has the newer format already.\n", pool->name);
		return 0;
	}
	if (pool_check_writable(pool) ||
	    mapper_message(pool->name, NULL, "upgrade it", "upgrade"))
		return -1;
	printf("Upgraded %s. Older releases of dm-tier can no longer read it.\n",
	       pool->name);
	return 0;
}

int cmd_upgrade(int argc, char **argv)
{
	struct pool *pool;
	int r;

	if (cli_words(argc, argv, NULL, help) != 1)
		return usage_error("give one pool");
	pool = pool_open(argv[0]);
	r = pool ? upgrade_pool(pool) : -1;
	free(pool);
	return r;
}
