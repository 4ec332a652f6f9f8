# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# Each work_NAME calls `start FAST_MIB` for its devices and system, and then
# `measure LABEL FIO_OPTION...` once or more. Documentation/reference/results.md
# has them in words.

HOT=(--rw=randread --bs=4k --iodepth=32 --norandommap --time_based)

work_cpu() {
	WRITTEN=128M DISKS=instant start 512
	# Each system takes in what it will of writes, too.
	write_at "$VOLUME" 0 /dev/zero 128M
	measure warm --name=warm --size=128M "${HOT[@]}" --runtime=2
	measure read --name=read --size=128M "${HOT[@]}" --runtime=1
	measure write --name=write --size=128M "${HOT[@]}" --rw=randwrite --runtime=1
}

# All hits are on lines: no slot moves, and a few passes fill them.
work_cpu-lines() {
	local still='recency=0 neighbourhood=0 period_ms=604800000'

	WRITTEN=32M DISKS=instant TIER_SETTINGS="$still ${TIER_SETTINGS-}" start 512
	measure warm --name=warm --size=32M "${HOT[@]}" --runtime=2
	measure read --name=read --size=32M "${HOT[@]}" --runtime=1
}

# One modelled disk, to hold against its data sheet and the simulator.
work_disk() {
	local job=(--name=disk --size="${VOLUME_MIB}M" "${HOT[@]}" --runtime=20)

	SPINDLES=1 start 16
	measure lone "${job[@]}" --iodepth=1
	measure queued "${job[@]}" --iodepth=16
	measure stream "${job[@]}" --rw=read --bs=1M --iodepth=4 --runtime=2
	measure cached "${job[@]}" --rw=randwrite --iodepth=16
}

work_ramp() {
	WRITTEN=400M start 1340
	measure main --name=hot --size=400M "${HOT[@]}" --runtime=5 "$@"
}

work_mixed() {
	work_ramp --rw=randrw --rwmixread=70
}

# Four regions, which do not all fit flash.
shifting() {
	local phase jobs=()

	start 1340
	for phase in 0 1 2 3; do
		jobs+=("--name=phase$phase" --stonewall "--offset=$((100 + 600 * phase))M")
	done
	measure main --size=400M "${HOT[@]}" --runtime=10 "$@" "${jobs[@]}"
}

work_shift() {
	shifting
}

work_shift-mixed() {
	shifting --rw=randrw --rwmixread=70
}

# beside_noise FAST_MIB
beside_noise() {
	start "$1"
	measure main "${HOT[@]}" --runtime=15 --size="${VOLUME_MIB}M" \
		--name=hot --offset=600M --size=400M \
		--name=uniform --iodepth=4 \
		--name=scan --rw=read --bs=1M --iodepth=1
}

work_noise() { beside_noise 512; }
work_noise-roomy() { beside_noise 1340; }

# Nine tenths of the requests go to a tenth of the volume.
work_steady() {
	local job=(--name=steady --size="${VOLUME_MIB}M" "${HOT[@]}" --iodepth=8
		--rate_iops=4000 --random_distribution=zoned:90/10:10/90)

	start "$STEADY_FLASH_MIB"
	measure warm "${job[@]}" --runtime=40
	measure main "${job[@]}" --runtime=30 --randseed=$((RUN + 100))
}

work_zipf() {
	start 280
	measure main --name=zipf --size="${VOLUME_MIB}M" "${HOT[@]}" --runtime=20 \
		--random_distribution=zipf:1.1
}

# A sparse pool of 32 TiB with all defaults, and 1 GiB of flash.
work_large() {
	SLOW_MIB=$((32 << 20))
	VOLUME_MIB=$((SLOW_MIB - 8192))
	start 1024
	measure main --name=zipf --offset=4T --size=64G "${HOT[@]}" --runtime=60 \
		--random_distribution=zipf:1.1
}

# No reuse is to be had, in a pool where flash is a thousandth.
work_idle() {
	local job=(--name=idle --size=256G "${HOT[@]}" --runtime=5)

	SLOW_MIB=$((264 << 10))
	VOLUME_MIB=$((256 << 10))
	start 280
	measure uniform "${job[@]}"
	measure synced "${job[@]}" --rw=randwrite --ioengine=psync --fdatasync=1 --numjobs=8 \
		--group_reporting
	measure scan "${job[@]}" --rw=read --bs=1M --iodepth=8 --runtime=1
}

# replay TRACE FOOTPRINT_MIB PERCENT
replay() {
	zstd -dqc "$DM_TIER_DATA/traces/$1.iolog.zst" >/tmp/iolog
	start $(($2 * $3 / 100))
	measure main --name=replay --read_iolog=/tmp/iolog --replay_redirect="$VOLUME" \
		--replay_no_stall=1 --iodepth=16
}

work_p3-10() { replay workstation-p3 1754 10; }
work_p3-25() { replay workstation-p3 1754 25; }
work_p6-10() { replay workstation-p6 1635 10; }
work_p6-25() { replay workstation-p6 1635 25; }
work_cloud-10() { replay cloudphysics 2628 10; }
work_cloud-25() { replay cloudphysics 2628 25; }

# Reads of the slow tier, while other data is moved off it and then back.
work_background() {
	local job=(--name=read --offset=1500M --size=1000M "${HOT[@]}" --iodepth=4 --runtime=3)

	start 1340
	tier_set volume migrate 0
	measure still "${job[@]}"
	pool_message volume promote default 0 $((1000 * 2048))
	measure round "${job[@]}"
}

work_drain() {
	local job=(--name=read --size=300M "${HOT[@]}" --iodepth=4 --runtime=3)

	DISKS=modelled make_disks 256
	hdd_disk second
	VOLUME=/dev/mapper/volume
	pool_create volume 1000 "1 $FAST 2 $SLOW 2 /dev/second" placement lowest migrate 0
	write_at $VOLUME 0 /dev/zero 1000M
	measure still "${job[@]}"
	pool_message volume drain /dev/second
	measure drain "${job[@]}"
}

# Hot spots come and go all over the region, written as well as read.
work_churn() {
	local phase

	start 64
	if [[ $SYSTEM == tier* ]]; then
		for phase in 1 2 3 4 5 6 7 8 9 10; do
			measure "churn$phase" --name=churn --size=512M "${HOT[@]}" --rw=randrw \
				--bs=16k --runtime=2 --rate_iops=2000 --random_distribution=zipf:0.9 \
				--offset=$((phase * 64))k --randseed=$((RUN * 100 + phase))
		done
	fi
	measure main --name=scan --size=512M --rw=read --bs=1M --iodepth=8
}

work_first() {
	local synced=(--name=synced --bs=4k --ioengine=psync --fdatasync=1)

	EMPTY=1 start 1340
	measure random --name=random --size=1G --io_size=16M --rw=randwrite --bs=4k --iodepth=32
	measure sequential --name=sequential --offset=1G --size=256M --rw=write --bs=1M --iodepth=8
	measure synced "${synced[@]}" --offset=1400M --size=1G --io_size=2M --rw=randwrite
	measure appended "${synced[@]}" --offset=2500M --size=4M --rw=write
	measure rewritten "${synced[@]}" --offset=1G --size=256M --io_size=4M --rw=randwrite
}

# synced_writes MIB [FIO_OPTION]...: eight writers, each in its own eighth of the
# volume, so that no block is written twice.
synced_writes() {
	local part=$((VOLUME_MIB / 8))M

	measure main --name=synced --rw=randwrite --bs=4k --ioengine=psync --fdatasync=1 \
		--numjobs=8 --group_reporting --size=$part --offset_increment=$part \
		--io_size=$(($1 / 8))M "${@:2}"
}

work_burst() {
	start 256
	synced_writes 128 --runtime=30
}

# Each write is logged, since fio's averages leave out the time of a stall.
work_flood() {
	start 64
	synced_writes 640 --runtime=120 --log_avg_msec=0
}

# The volume is so large that few writes share a slot, even of 4 MiB.
work_fresh() {
	SLOW_MIB=$((264 << 10))
	VOLUME_MIB=$((256 << 10))
	EMPTY=1 start 1340
	count_writes synced_writes 32
}

work_mkfs() {
	VOLUME_MIB=$((8 << 20))
	SLOW_MIB=$((VOLUME_MIB + 8192))
	EMPTY=1 start 1024
	count_writes mkfs.ext4 -q "$VOLUME"
}

# The hot set is sampled too briefly for a system to fetch it again meanwhile.
work_stream() {
	local hot=(--name=hot --size=64M --rw=randread --bs=4k --iodepth=32)

	start 256
	measure warm "${hot[@]}" --loops=6
	pause 5
	measure before "${hot[@]}" --io_size=8M --randseed=$((RUN + 100))
	measure main --name=stream --offset=512M --size=2G --rw=write --bs=1M --iodepth=8 --end_fsync=1
	measure after "${hot[@]}" --io_size=8M --randseed=$((RUN + 200))
}

saturate() {
	local job=(--name=hot --size=200M "${HOT[@]}" --iodepth=256)

	[[ $SYSTEM == fast ]] || measure warm "${job[@]}" --runtime=6
	measure main "${job[@]}" --runtime=3
}

# With no scheduler, requests queue in fio, where the pool cannot see them.
work_spill() {
	start 1340
	saturate
}

work_spill-queued() {
	DISKS=modelled start 1340
	echo mq-deadline >/sys/block/fast/queue/scheduler
	echo 256 >/sys/block/fast/queue/nr_requests
	saturate
}

# NVMe above a SATA SSD, both slowed down so that one processor can saturate them.
# over_sata SCHEDULER
over_sata() {
	local disk job=(--size=100M "${HOT[@]}" --iodepth=128)

	modelled_disk fast 256 640 16
	modelled_disk slow "$SLOW_MIB" 1000 12
	for disk in fast slow; do
		echo "$1" >/sys/block/$disk/queue/scheduler
		[[ $1 == none ]] || echo 256 >/sys/block/$disk/queue/nr_requests
	done
	FAST=/dev/fast SLOW=/dev/slow
	if [[ $SYSTEM == both ]]; then
		VOLUME=$FAST measure main --name=fast "${job[@]}" --runtime=1
		VOLUME=$SLOW measure other --name=slow "${job[@]}" --runtime=1
		return
	fi
	"start_$SYSTEM"
	measure warm --name=hot "${job[@]}" --runtime=4
	measure main --name=hot "${job[@]}" --runtime=4
}

work_share() { over_sata none; }
work_share-queued() { over_sata mq-deadline; }

# milliseconds COMMAND...: the virtual clock leaps when the guest idles, as it does
# while it waits for the host's files. A loop of the lowest priority prevents that.
milliseconds() {
	local start loop

	while :; do :; done >/dev/null &
	loop=$!
	chrt --idle --pid 0 $loop
	start=$EPOCHREALTIME
	"$@" >/dev/null
	echo $(((${EPOCHREALTIME/./} - ${start/./}) / 1000))
	kill $loop
}

kernel_kib() {
	awk '/^(VmallocUsed|SUnreclaim|Percpu):/ { sum += $2 } END { print sum }' /proc/meminfo
}

# scale TIB: 1 MiB slots, and 16 GiB of flash for each TiB up to 256 GiB.
scale() {
	local mib=$(($1 << 20)) before commits bytes
	local pool=(volume "$mib" "1 /dev/fast 2 /dev/slow" slot_size 1M)

	instant_disk fast $(($1 < 16 ? $1 << 14 : 1 << 18))
	instant_disk slow $mib
	before=$(kernel_kib)
	figure format_ms "$(milliseconds pool_create "${pool[@]}")"
	figure kernel_kib $(($(kernel_kib) - before))
	figure policy_kib $(($(tier_get volume policy_memory_bytes) / 1024))

	tier_set volume placement lowest
	commits=$(tier_get volume commits)
	bytes=$(tier_get volume metadata_bytes)
	run_fio --name=touch --filename=/dev/mapper/volume --rw=randwrite --bs=4k --norandommap \
		--number_ios=64 --ioengine=psync --fdatasync=1 --output=/dev/null
	figure commit_bytes $((($(tier_get volume metadata_bytes) - bytes) / \
		($(tier_get volume commits) - commits)))
	tier_set volume placement auto
	figure round_ms "$(milliseconds pool_message volume round)"
	pool_remove volume
	figure assemble_ms "$(milliseconds pool_create "${pool[@]}")"
}

work_scale-1() { scale 1; }
work_scale-10() { scale 10; }
work_scale-100() { scale 100; }
