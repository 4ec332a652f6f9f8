# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# Workloads of real programs on file systems; see workloads.sh. The virtual clock
# leaps while the guest waits for the host's files, so each program has run once
# before it is timed.

# shellcheck source=tests/support/guest/postgres.sh
. "$ROOT/tests/support/guest/postgres.sh"

CGROUP=/sys/fs/cgroup
TRANSACTS=0

# The server gets 64 MiB, its page cache included. Its program is read first, so
# that it does not count, and is never dropped.
start_database() {
	local server

	mount "$VOLUME" /mnt
	PGDATA=/mnt/data
	postgres_prepare_guest
	server=$(command -v postgres)
	# shellcheck disable=SC2046 # a word for each library
	cat "$server" $(ldd "$server" | grep -o '/[^ ]*') >/dev/null
	[[ -e $CGROUP/cgroup.procs ]] || mount -t cgroup2 cgroup2 $CGROUP
	echo +memory >$CGROUP/cgroup.subtree_control
	mkdir -p $CGROUP/database
	echo 64M >$CGROUP/database/memory.max
	# A cgroup's dirty pages are counted every 2 s. By default, whoever is fast enough
	# to dirty a few MiB meanwhile would be put to sleep until the next count.
	echo 80 >/proc/sys/vm/dirty_ratio
	(
		echo $BASHPID >$CGROUP/database/cgroup.procs
		postgres_start
	)
}

stop_applications() {
	local events=$CGROUP/database/cgroup.events

	if [[ -e $events ]]; then
		echo 1 >$CGROUP/database/cgroup.kill
		wait_until 60 grep -q 'populated 0' $events
		rmdir $CGROUP/database
		mv /run/postgres/log "$OUT/postgres.log"
	fi
	! mountpoint -q /mnt || umount /mnt
}

# transact LABEL SECONDS [PGBENCH_OPTION]...: logs each transaction in LABEL.log.
transact() {
	counters "$1.before"
	pgbench --no-vacuum --protocol=prepared --client=8 --time="$2" --log --log-prefix="/tmp/$1" \
		--random-seed=$((RUN * 100 + ++TRANSACTS)) "${@:3}" >"/tmp/$1-summary"
	counters "$1.after"
	figure "$1.seconds" "$2"
	mv "/tmp/$1".[0-9]* "$OUT/$1.log"
	mv "/tmp/$1-summary" "$OUT"
}

work_pgbench() {
	IMAGE=$ROOT/$DATABASE_IMAGE start 128
	start_database
	transact warm 30
	transact main 30
}

# timed LABEL DEVICE COMMAND...: from a mount to its end, so that caches start
# cold and all is written.
timed() {
	local start=${EPOCHREALTIME/./}

	mount "$2" /mnt
	"${@:3}"
	umount /mnt
	echo "$1_us $((${EPOCHREALTIME/./} - start))"
}

search_tree() {
	grep -rlF c0de /mnt/tree >/tmp/found
}

# tree_steps DEVICE TAR_ARGUMENT...
tree_steps() {
	mkfs.xfs -q "$1"
	timed unpack "$1" tar -C /mnt -xf /tmp/tree.tar "${@:2}"
	timed search "$1" search_tree
	timed delete "$1" rm -r /mnt/tree
}

work_tree() {
	cp "$ROOT/$TREE_ARCHIVE" /tmp/tree.tar
	instant_disk rehearsal 512
	tree_steps /dev/rehearsal tree/0/0 >/dev/null
	remove_disk rehearsal
	EMPTY=1 start 256
	tree_steps "$VOLUME" >/tmp/times
	cat /tmp/times >>"$OUT/figures"
	figure flash_bytes $(($(disk_stat fast write_sectors) * 512))
}

# watch_target LABEL: a line for each period, until it is killed.
watch_target() {
	local dir

	dir=$(block_dir volume)/tier
	while pause 1; do
		echo "$(<"$dir/measured_latency_us") $(<"$dir/tier1_quota_bytes")"
	done >"/tmp/$1.periods"
}

# beside LABEL [FIO_OPTION]...: the database keeps to its first 90 MiB of accounts.
beside() {
	local watcher neighbour='' seconds=30

	if (($# > 1)); then
		run_fio --name="$1" --filename="/dev/mapper/$1" --time_based --runtime=$seconds \
			--randseed="$RUN" --output-format=json --output="/tmp/$1.json" "${@:2}" &
		neighbour=$!
	fi
	watch_target "$1" &
	watcher=$!
	transact "$1" $seconds --rate=100 --define=scale=6
	kill $watcher
	[[ ! $neighbour ]] || { wait $neighbour && mv "/tmp/$1.json" "$OUT"; }
	mv "/tmp/$1.periods" "$OUT"
}

# tenant NAME MIB: a best-effort volume, with its data on the array.
tenant() {
	pool_message volume create_volume "$1" $(($2 * 2048))
	dmsetup create "$1" --table "0 $(($2 * 2048)) tier-volume $VOLUME $1"
	tier_set "$1" placement lowest
	write_at "/dev/mapper/$1" 0 /dev/zero "$2M"
	tier_set "$1" placement auto
}

work_tenants() {
	VOLUME_MIB=$DATABASE_MIB
	EMPTY=1 start 256
	tier_set volume placement lowest
	write_at "$VOLUME" 0 "$ROOT/$DATABASE_IMAGE"
	tier_set volume placement auto
	tenant backup 512
	tenant neighbour 256
	tier_set volume latency_target_us "$TENANT_TARGET_US"
	start_database
	transact warm 30 --define=scale=6
	beside alone
	beside backup --rw=read --bs=1M --iodepth=2 --rate=100M
	beside neighbour "${HOT[@]}" --rate_iops=3000
	dmsetup remove backup neighbour
}
