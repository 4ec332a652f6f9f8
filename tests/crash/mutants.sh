# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# Ways to break the module that only a power cut shows. Each function edits the
# sources in the current directory.

# The scenarios that must catch each.
declare -A MUTANTS=(
	[no_flush_of_copies_before_the_commit]='small_moves'
	[no_flush_of_first_writes_before_the_commit]='first_writes_and_discards'
	[no_zeros_ahead_of_an_append]='synced_appends'
	[source_reused_before_the_commit]='swaps_in_a_full_pool'
	[flush_acknowledged_before_the_commit]='first_writes_and_discards'
	[flush_acknowledged_before_the_members]='small_moves'
	[fua_acknowledged_before_the_commit]='fua_with_no_write_cache'
)

# replace FILE OLD NEW
replace() {
	local text

	text=$(<"$1")
	[[ $text == *"$2"* ]] || die "$1 no longer has '$2': mend tests/crash/mutants.sh"
	printf '%s\n' "${text/"$2"/"$3"}" >"$1"
}

mutant_no_flush_of_copies_before_the_commit() {
	replace journal/commit.c 'which, batch->targets)' 'which, 0)'
}

mutant_no_flush_of_first_writes_before_the_commit() {
	replace journal/commit.c '&batch->waiters) ? fresh :' '&batch->waiters) ? 0 :'
}

mutant_no_zeros_ahead_of_an_append() {
	replace io/write.c '(io->write.job.count - 1) * sectors' 0
}

# Every flush waits for the commit, so that only the reuse can lose data.
mutant_source_reused_before_the_commit() {
	replace journal/commit.c 'WRITE_ONCE(c->commits,' \
		'c->client->conclude(c->client, true); msleep(30); WRITE_ONCE(c->commits,'
	replace journal/commit.c '#include' $'#include <linux/delay.h>\n#include'
	replace map/changes.c 'return READ_ONCE(changes->committed) !=' 'return true || 0 !='
}

mutant_flush_acknowledged_before_the_commit() {
	replace io/entry.c 'if (tier_changes_pending(map->changes))' 'if (0)'
}

mutant_flush_acknowledged_before_the_members() {
	replace io/entry.c 'io->flush, TIER_ALL_MEMBERS' 'io->flush, 0'
}

mutant_fua_acknowledged_before_the_commit() {
	replace io/entry.c 'tier_changes_pending(io_map(io)->changes)' false
}
