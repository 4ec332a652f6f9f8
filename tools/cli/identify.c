// SPDX-License-Identifier: GPL-2.0
/* Tells udev, and so lsblk, what a member is. */
#include <blkid/blkid.h>

#include "block/signature.h"
#include "cli/args.h"
#include "cli/commands.h"
#include "offline/scan.h"

static const char help[] =
	"usage: tierctl identify DEV\n"
	"\n"
	"If DEV is a member, prints its type and its pool's name and UUID as udev\n"
	"properties. Otherwise prints nothing, and exits with status 1.\n"
	"\n"
	"Example:\n"
	"  tierctl identify /dev/nvme0n1\n";

static void print_text(const char *key, const char *text)
{
	char escaped[4 * TIER_POOL_NAME_SIZE + 4];

	if (!blkid_safe_string(text, escaped, sizeof(escaped)))
		printf("ID_FS_%s=%s\n", key, escaped);
	if (!blkid_encode_string(text, escaped, sizeof(escaped)))
		printf("ID_FS_%s_ENC=%s\n", key, escaped);
}

/* As for md: the UUID is the whole's, and the usage keeps links from forming. */
static void print_properties(const struct tier_label *label)
{
	puts("ID_FS_TYPE=" MEMBER_TYPE);
	puts("ID_FS_USAGE=raid");
	print_text("LABEL", label->name);
	print_text("UUID", uuid_text(label->pool_uuid).text);
	print_text("UUID_SUB", uuid_text(label->member_uuid).text);
}

static bool is_member(const struct tier_candidate *c)
{
	struct signature signature;

	return c->content == TIER_LABELLED && !tier_given_up(c) &&
	       !signature_find(c->device, &signature);
}

int cmd_identify(int argc, char **argv)
{
	struct roster roster = {};
	bool found;

	if (cli_words(argc, argv, NULL, help) != 1)
		return usage_error("give one device");
	found = !roster_add(&roster, argv[0], 0, 0) &&
		is_member(roster.candidate);
	if (found)
		print_properties(&roster.candidate->label);
	roster_close(&roster);
	return found ? 0 : -1;
}
