# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# PostgreSQL on ext4, on a pool whose disks lose their power and their caches.
# POSTGRES_CUTS says how often.

# shellcheck source=tests/support/guest/protect.sh
. "$ROOT/tests/support/guest/protect.sh"
# shellcheck source=tests/support/guest/postgres.sh
. "$ROOT/tests/support/guest/postgres.sh"

CLIENTS=4

start_volume() {
	pool_create pool 288 "$SSD_AND_HDD"
}

# Tables and log are several times the flash, and start on the disk.
make_database() {
	faulty_disk ssd 24
	faulty_disk hdd 320
	start_volume
	tier_set pool placement lowest
	mkfs.ext4 -q -b 4096 -N 4096 -E lazy_itable_init=0 $POOL
	mount $POOL /mnt
	PGDATA=/mnt/data
	postgres_directory
	postgres_prepare_guest
	postgres_init shared_buffers=4MB max_wal_size=32MB min_wal_size=32MB
	# The server leaves the test's process group, and would keep the pool busy.
	trap 'postgres_stop immediate &>/dev/null || true' EXIT
	postgres_start
	pgbench --initialize --quiet --scale=2
	sql 'CREATE EXTENSION amcheck' \
		'CREATE TABLE ledger (cut int, client int, number int, PRIMARY KEY (cut, client, number))'
	sync --file-system /mnt
	tier_set pool placement auto
}

# pgbench's own transaction, which also leaves its client's count in the ledger.
write_script() {
	pgbench --show-script=tpcb-like 2>&1 | sed '/^END;/i\
\\set number :number + 1\
INSERT INTO ledger VALUES (:cut, :client_id, :number);' >"$T/script"
}

# has_committed CUT COUNT
has_committed() {
	(($(sql "SELECT count(*) FROM ledger WHERE cut = $1") >= $2))
}

server_is_gone() {
	! grep -qsx postgres /proc/[0-9]*/comm
}

# A flush that fails empties a disk's cache: all of it, or half in every other cut.
lose_caches() {
	local disk

	for disk in ssd hdd; do
		(($1 % 2)) || fault $disk flush_tears
		refute sync /dev/mapper/$disk 2>/dev/null
	done
}

# run_and_cut CUT: pgbench logs each transaction that was acknowledged. Every
# third cut comes during a checkpoint, or soon after it.
run_and_cut() {
	local load

	pgbench --no-vacuum --protocol=prepared --client=$CLIENTS --time=3600 --file="$T/script" \
		--define=scale=2 --define=cut="$1" --define=number=0 --random-seed="$1" \
		--log --log-prefix="$T/acknowledged-$1" &>"$T/pgbench" &
	load=$!
	wait_until 120 has_committed "$1" $((100 + RANDOM % 400))
	(($1 % 3)) || { sql CHECKPOINT &>/dev/null & }
	pause "0.$((RANDOM % 10))"
	kill -0 $load || fail "pgbench stopped before cut $1: $(<"$T/pgbench")"
	blackout 1
	lose_caches "$1"
	# Its writes fail, so it may have stopped by itself.
	postgres_stop immediate &>/dev/null || true
	wait_until 60 server_is_gone
	wait $load || true
	umount /mnt
	cut_power
}

# A client's last transaction may have committed with no answer.
assert_acknowledged_are_kept() {
	local client acknowledged kept last

	for ((client = 0; client < CLIENTS; client++)); do
		acknowledged=$(grep -c "^$client " "$T/acknowledged-$1".*)
		read -r kept last < <(sql "SELECT count(*), coalesce(max(number), 0) FROM ledger
			WHERE cut = $1 AND client = $client")
		assert_eq "$kept" "$last" "cut $1, client $client: transactions up to the last"
		assert "$kept == $acknowledged || $kept == $acknowledged + 1" \
			"cut $1, client $client: transactions kept, of those acknowledged"
		TRANSACTIONS=$((TRANSACTIONS + kept))
	done
	assert_eq "$(sql 'SELECT count(*) FROM ledger')" "$TRANSACTIONS" 'transactions of all cuts'
}

assert_books_balance() {
	local total

	total=$(sql 'SELECT sum(delta) FROM pgbench_history')
	assert_eq "$(sql 'SELECT sum(abalance) FROM pgbench_accounts' \
		'SELECT sum(tbalance) FROM pgbench_tellers' \
		'SELECT sum(bbalance) FROM pgbench_branches' | uniq)" "$total" 'the sums of balances'
}

soak_postgres_keeps_each_acknowledged_transaction_through_power_cuts() {
	local cut

	RANDOM=${FAULT_SEED:-1} TRANSACTIONS=0
	make_database
	write_script
	for ((cut = 1; cut <= ${POSTGRES_CUTS:-20}; cut++)); do
		run_and_cut $cut
		start_volume
		mount $POOL /mnt
		postgres_start
		assert_acknowledged_are_kept $cut
		assert_books_balance
		pg_amcheck --heapallindexed --parent-check
	done
	postgres_stop fast
	umount /mnt
	e2fsck -fn $POOL
	assert "$(disk_count ssd dropped) + $(disk_count hdd dropped) > 0" 'sectors lost from caches'
	report "$TRANSACTIONS transactions, $((cut - 1)) cuts"
}
