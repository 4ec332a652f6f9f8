// SPDX-License-Identifier: GPL-2.0
/* Shows or changes whether a pool starts unasked. */
#include "cli/args.h"
#include "cli/commands.h"
#include "live/bookkeeping.h"
#include "live/open.h"
#include "offline/record.h"
#include "offline/scan.h"

static const char help[] =
	"usage: tierctl autostart NAME | UUID [on | off]\n"
	"\n"
	"With 'off', the pool starts only when 'tierctl assemble' names it or its\n"
	"devices: not at boot, and not when they are plugged in. With neither word,\n"
	"prints which it is. The pool may be running.\n"
	"\n"
	"Example:\n"
	"  tierctl autostart tank off\n";

static int show(const struct tier_label *label)
{
	puts(label->manual ? "off" : "on");
	return 0;
}

static int on_running(struct pool *pool, const char *word)
{
	struct tier_label label;

	if (!word)
		return pool_read_label(pool, &label) ?
			       show(&label) :
			       fail("cannot read a label of %s", pool->name);
	if (pool_check_writable(pool) ||
	    mapper_message(pool->name, NULL, "change its labels",
			   "autostart %d", !strcmp(word, "on")))
		return -1;
	pool_record(pool);
	return 0;
}

static int on_stopped(struct roster *roster, const char *name, const char *word)
{
	if (scan_for_pool(name, roster, word ? DEVICE_WRITE : 0))
		return -1;
	if (!roster_label(roster))
		return fail("no member of %s is fit for use", name);
	if (!word)
		return show(roster_label(roster));
	if (roster_annotate(roster, 0,
			    strcmp(word, "on") ? ROSTER_MANUAL :
						 ROSTER_AUTOMATIC))
		return -1;
	record_write(roster_label(roster));
	return 0;
}

int cmd_autostart(int argc, char **argv)
{
	int r, count = cli_words(argc, argv, NULL, help);
	const char *word = count == 2 ? argv[1] : NULL;
	struct roster roster = {};

	if (!count || count > 2 ||
	    (word && strcmp(word, "on") && strcmp(word, "off")))
		return usage_error("give a pool's name, and then on or off");
	if (mapper_ready())
		return -1;
	if (pool_find(argv[0])) {
		struct pool *pool = pool_open(argv[0]);

		r = pool ? on_running(pool, word) : -1;
		free(pool);
		return r;
	}
	r = on_stopped(&roster, argv[0], word);
	roster_close(&roster);
	return r;
}
