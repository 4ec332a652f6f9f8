#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# usage: guest.sh WORKLOAD:SYSTEM:RUN...
# Runs in the guest, and leaves each case's files in /results.
# shellcheck disable=SC2317 # workloads are called by name

# shellcheck source=tests/support/guest/all.sh
. "$ROOT/tests/support/guest/all.sh"
# shellcheck source=bench/constants.sh
. "$ROOT/bench/constants.sh"
# shellcheck source=bench/systems.sh
. "$ROOT/bench/systems.sh"
# shellcheck source=bench/workloads.sh
. "$ROOT/bench/workloads.sh"
# shellcheck source=bench/applications.sh
. "$ROOT/bench/applications.sh"

SLOW_MIB=2800
VOLUME_MIB=2700

# The user's own disks are the guest's first two, and are used in part.
make_disks() {
	local mib=$1

	[[ $SYSTEM != fast ]] || mib=$SLOW_MIB
	# The margins and the log take whole slots, and leave as much for data so.
	[[ $SYSTEM != @(tier-4m|unprotected) ]] || mib=$((mib + 16))
	FAST=/dev/fast SLOW=/dev/slow
	if [[ ${DISKS-} == instant ]]; then
		instant_disk fast "$mib"
		instant_disk slow "$SLOW_MIB"
	elif [[ -b /dev/vdb && ${DISKS-} != modelled ]]; then
		slice fast /dev/vda 0 $((mib * 2048))
		slice slow /dev/vdb 0 $((SLOW_MIB * 2048))
		FAST=/dev/mapper/fast SLOW=/dev/mapper/slow
		write_at "$FAST" 0 /dev/zero 16M
		write_at "$SLOW" 0 /dev/zero 16M
	elif [[ $RIG == seek ]]; then
		ssd_disk fast "$mib"
		seeking_array slow "$SLOW_MIB" "${SPINDLES:-8}"
		SLOW=/dev/mapper/slow
	else
		ssd_disk fast "$mib"
		hdd_disk slow "$SLOW_MIB"
	fi
	[[ $SAFETY != mirror ]] || second_ssd "$mib"
}

# dm-tier takes the two as members, and its peers take md's RAID1 of them.
second_ssd() {
	[[ $FAST == /dev/fast ]] || { echo 'a mirror needs modelled disks' && return 1; }
	ssd_disk fast2 "$1"
	FAST2=/dev/fast2
	[[ $SYSTEM != tier* ]] || return 0
	modprobe raid1
	mdadm --quiet --create /dev/md0 --metadata=1.0 --level=1 --raid-devices=2 \
		--assume-clean --bitmap=none "$FAST" "$FAST2"
	FAST=/dev/md0
}

start() {
	make_disks "$1"
	# Beneath the system, which would otherwise cache it. Those that allocate
	# write it themselves.
	case ${WRITTEN:+$SYSTEM} in
	'' | tier* | unprotected | thin) ;;
	fast) write_at "$FAST" 0 /dev/zero "$WRITTEN" ;;
	*) write_at "$SLOW" 0 /dev/zero "$WRITTEN" ;;
	esac
	case ${IMAGE:+$SYSTEM} in
	'') ;;
	fast) write_at "$FAST" 0 "$IMAGE" ;;
	bcache*) write_at "$SLOW" 8K "$IMAGE" ;; # past its superblock
	*) write_at "$SLOW" 0 "$IMAGE" ;;
	esac
	"start_$SYSTEM"
}

# figure NAME NUMBER
figure() {
	echo "$1 $2" >>"$OUT/figures"
}

counters() {
	local name dir

	figure "$1.flash_bytes" $(($(disk_stat fast write_sectors) * 512))
	dir=$(block_dir volume)/tier
	[[ -d $dir ]] || return 0
	for name in promoted_bytes demoted_bytes evacuated_bytes tier1_reads tier2_reads \
		tier1_writes tier2_writes commits dropped_events moves_active line_filled_bytes \
		line_hits line_bytes line_memory_bytes; do
		figure "$1.$name" "$(<"$dir/$name")"
	done
}

# measure LABEL FIO_OPTION...
measure() {
	counters "$1.before"
	(cd /tmp && run_fio --filename="$VOLUME" --randseed="$RUN" --output-format=json \
		"--output=$1.json" "--write_iops_log=$1" --log_avg_msec=100 "${@:2}")
	counters "$1.after"
	mv "/tmp/$1.json" "/tmp/$1"_iops.*.log "$OUT"
}

members_bytes() {
	echo $((($(disk_stat fast write_sectors) + $(disk_stat slow write_sectors)) * 512))
}

# count_writes COMMAND...: what it makes the members write, then or later. The
# count ends with 10 s in which they write nothing, or after five minutes.
count_writes() {
	local before last now waited

	before=$(members_bytes)
	"$@"
	pause 10
	now=$(members_bytes)
	for ((waited = 10; waited < 300; waited += 10)); do
		pause 10
		last=$now now=$(members_bytes)
		((now != last)) || break
	done
	figure members_bytes $((now - before))
	figure quiet_seconds "$waited"
	[[ $SYSTEM != tier* ]] ||
		figure held_bytes $(($(tier_get volume tier1_held_bytes) + $(tier_get volume line_bytes)))
}

# bcache lets go of its devices some time after it has vanished.
unmap_all() {
	dmsetup remove_all
	! exists /sys/block/dm-*
}

status=0
for case; do
	IFS=: read -r workload SYSTEM RUN <<<"$case"
	OUT=$RESULTS/$workload/$SYSTEM/$RUN
	RIG=flat
	[[ $workload != *-seek ]] || RIG=seek
	workload=${workload%-seek} workload=${workload%-smp}
	SAFETY=
	[[ $workload != *-@(through|mirror) ]] || SAFETY=${workload##*-} workload=${workload%-*}
	rm -rf "$OUT"
	mkdir -p "$OUT"
	(
		set -eu
		"work_$workload"
		touch "$OUT/done"
	)
	[[ -e $OUT/done ]] || { echo "$case failed" && status=1; }
	stop_applications
	stop_system
	wait_until 60 unmap_all
	[[ ! -e /sys/block/md0 ]] || wait_until 60 mdadm --quiet --stop /dev/md0
	remove_all_disks
done
exit $status
