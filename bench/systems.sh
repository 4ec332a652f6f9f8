# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# The systems under test. start_NAME builds $VOLUME, of $VOLUME_MIB, from $FAST
# and $SLOW, with all its data on $SLOW. With $EMPTY set, it has no data yet.
# With $WRITTEN, so much of it has really been written: the disks read what was
# never written at less cost. With $IMAGE, it begins with that file. With $SAFETY
# set, it has to survive the loss of an SSD: `through` has one, and `mirror` two.

sectors_of() {
	blockdev --getsz "$1"
}

# slice NAME DEVICE START_SECTOR SECTORS
slice() {
	dmsetup create "$1" --table "0 $4 linear $2 $3"
}

mapped() {
	dmsetup create volume --table "0 $((VOLUME_MIB * 2048)) $*"
	VOLUME=/dev/mapper/volume
}

start_slow() {
	mapped linear "$SLOW" 0
}

# The ideal: flash as large as the volume.
start_fast() {
	mapped linear "$FAST" 0
}

# Adoption leaves the data in place as the caches do, with nothing to write.
start_tier() {
	local setting slot=(${1:+slot_size "$1"}) members="1 $FAST ${FAST2:+1 $FAST2 }2 $SLOW"

	VOLUME=/dev/mapper/volume
	if [[ ${EMPTY-} ]]; then
		pool_create volume "$VOLUME_MIB" "$members" "${slot[@]}"
	elif [[ ${WRITTEN-} ]]; then
		pool_create volume "$VOLUME_MIB" "$members" placement lowest "${slot[@]}"
		write_at $VOLUME 0 /dev/zero "$WRITTEN"
		tier_set volume placement auto
	else
		tierctl adopt volume "$SLOW" --tier1 "$FAST" ${FAST2:+"$FAST2"} --yes \
			${1:+--slot-size "$1"} >/dev/null
	fi
	[[ ! $SAFETY ]] || tier_set volume protect 1
	for setting in ${TIER_SETTINGS-}; do
		tier_set volume "${setting%%=*}" "${setting#*=}"
	done
}

# A pool of this size has slots of 64 KiB. Those of real pools are larger.
start_tier-1m() { start_tier 1M; }
start_tier-4m() { start_tier 4M; }
start_unprotected() { SAFETY='' start_tier-4m; }

# Flash as two members, which then hold both copies of the metadata.
start_tier-paired() {
	local half_mib=$(($(sectors_of "$FAST") / 4096))
	local half=$((half_mib * 2048))

	slice flash "$FAST" 0 $half
	slice flash2 "$FAST" $half $half
	VOLUME=/dev/mapper/volume
	pool_create volume "$VOLUME_MIB" "1 /dev/mapper/flash 1 /dev/mapper/flash2 2 $SLOW"
}

cache_mode() {
	[[ $SAFETY == through ]] && echo writethrough || echo writeback
}

# Splits flash into metadata and data, as LVM does.
split_fast() {
	local metadata=$((8 * 2048))

	slice metadata "$FAST" 0 $metadata
	slice flash "$FAST" $metadata $((($(sectors_of "$FAST") - metadata) / 2048 * 2048))
}

# start_cache [BLOCK_SECTORS]: LVM's default block is 64 KiB.
start_cache() {
	split_fast
	mapped cache /dev/mapper/metadata /dev/mapper/flash "$SLOW" "${1:-128}" \
		2 metadata2 "$(cache_mode)" smq 0
}

start_cache-tuned() {
	start_cache "$@"
	dmsetup message volume 0 migration_threshold 1048576
}

start_cache-large() {
	start_cache-tuned 1024
}

start_writecache() {
	mapped writecache s "$SLOW" "$FAST" 4096 "${@:-0}"
}

start_writecache-tuned() {
	start_writecache 4 high_watermark 95 low_watermark 90
}

# bcache refuses a cache of 512 buckets or fewer. The default bucket is 512 KiB.
start_bcache() {
	local bucket=1024

	while (($(sectors_of "$FAST") / bucket <= 512)); do
		bucket=$((bucket / 2))
	done
	modprobe bcache
	make-bcache --writeback --bucket $((bucket / 2))k -B "$SLOW" -C "$FAST" >/dev/null
	echo "$FAST" >/sys/fs/bcache/register
	echo "$SLOW" >/sys/fs/bcache/register
	wait_until 20 exists /dev/bcache0
	wait_until 20 exists /sys/block/bcache0/bcache/cache
	cache_mode >/sys/block/bcache0/bcache/cache_mode
	VOLUME=/dev/bcache0
}

start_bcache-tuned() {
	local dir=/sys/block/bcache0/bcache

	start_bcache
	echo 0 >$dir/sequential_cutoff
	echo 0 >$dir/cache/congested_read_threshold_us
	echo 0 >$dir/cache/congested_write_threshold_us
	echo 40 >$dir/writeback_percent
}

# Data and metadata on flash, where dm-tier puts new data too.
start_thin() {
	split_fast
	dmsetup create pool --table "0 $(sectors_of /dev/mapper/flash) thin-pool \
		/dev/mapper/metadata /dev/mapper/flash 128 0"
	dmsetup message pool 0 create_thin 0
	mapped thin /dev/mapper/pool 0
	[[ ${EMPTY-} ]] || write_at $VOLUME 0 /dev/zero "$WRITTEN"
}

bcache_is_gone() {
	! exists /sys/block/bcache0 /sys/fs/bcache/*-*
}

stop_system() {
	local file name

	for file in /sys/block/bcache0/bcache/stop /sys/fs/bcache/*-*/stop; do
		[[ ! -e $file ]] || echo 1 >"$file"
	done
	wait_until 60 bcache_is_gone
	for name in volume pool flash flash2 metadata; do
		[[ ! -e /dev/mapper/$name ]] || dmsetup remove --retry $name
	done
}
