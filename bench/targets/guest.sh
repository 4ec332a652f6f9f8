#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# usage: guest.sh SYSTEM NAME:TARGET_US...
#
# Makes the volumes on the slowest disk, and runs $RESULTS/job.fio against them.
set -eu

# shellcheck source=tests/support/guest/all.sh
. "$ROOT/tests/support/guest/all.sh"
# shellcheck source=tests/support/guest/volumes.sh
. "$ROOT/tests/support/guest/volumes.sh"

VOLUME_MIB=160
NVME_MIB=36
SSD_MIB=168
HDD_MIB=700

SYSTEM=$1
VOLUMES=("${@:2}")

# dm-cache has one fast device, so it gets both, end to end.
make_dm_cache() {
	local nvme=$((NVME_MIB * 2048)) volume start=0

	modprobe -a dm-cache dm-cache-smq
	instant_disk metadata 16
	dmsetup create flash <<-END
		0 $nvme linear /dev/nvme 0
		$nvme $((SSD_MIB * 2048)) linear /dev/ssd 0
	END
	dmsetup create cache --table "0 $((HDD_MIB * 2048)) cache /dev/metadata /dev/mapper/flash \
		/dev/hdd 128 1 writeback smq 0"
	for volume in "${VOLUMES[@]}"; do
		dmsetup create "${volume%:*}" \
			--table "0 $((VOLUME_MIB * 2048)) linear /dev/mapper/cache $start"
		start=$((start + VOLUME_MIB * 2048))
	done
}

make_pool() {
	local volume name

	pool_create pool 1 '1 /dev/nvme 2 /dev/ssd 3 /dev/hdd'
	[[ $SYSTEM != static ]] || tier_set pool rebalance 0
	for volume in "${VOLUMES[@]}"; do
		name=${volume%:*}
		volume_create "$name" $VOLUME_MIB
		tier_set "$name" placement lowest
		dd if=/dev/zero of="/dev/mapper/$name" bs=4M count=$((VOLUME_MIB / 4)) \
			oflag=direct status=none
		tier_set "$name" placement auto
		[[ $SYSTEM == no-targets ]] || tier_set "$name" latency_target_us "${volume#*:}"
	done
}

# A line of KEY=VALUE words for each volume, every second.
watch_volumes() {
	local volume dirs=() dir file value line

	for volume in "${VOLUMES[@]}"; do
		dirs+=("$(block_dir "${volume%:*}")/tier")
	done
	while pause 1; do
		for dir in "${dirs[@]}"; do
			line=
			for file in volume_name target_state {measured,predicted}_latency_us \
				tier{1,2}_{quota,held}_bytes; do
				read -r value <"$dir/$file"
				line+=" $file=$value"
			done
			echo "$line"
		done
	done
}

nvme_disk nvme $NVME_MIB
ssd_disk ssd $SSD_MIB
hdd_disk hdd $HDD_MIB
cd /tmp
: >states
if [[ $SYSTEM == dm-cache ]]; then
	make_dm_cache
else
	make_pool
	watch_volumes >states &
fi
fio --eta=never --output=/dev/null "$RESULTS/job.fio"
cp states ./*_clat.*.log "$RESULTS"
