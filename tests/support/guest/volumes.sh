# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Named volumes of the pool named "pool". A volume's device has its name.

# volume_table NAME MIB
volume_table() {
	echo "0 $(($2 * 2048)) tier-volume /dev/mapper/pool $1"
}

# volume_open NAME MIB
volume_open() {
	dmsetup create "$1" --table "$(volume_table "$@")"
}

# volume_create NAME MIB: and opens it.
volume_create() {
	pool_message pool create_volume "$1" $(($2 * 2048))
	volume_open "$@"
}

# volume_delete NAME
volume_delete() {
	dmsetup remove "$1"
	pool_message pool delete_volume "$1"
}

# cold_volume NAME MIB: a new volume that holds $T/NAME, all on the slowest tier.
cold_volume() {
	volume_create "$@"
	random_file "$T/$1" "$2"
	tier_set "$1" placement lowest
	write_at "/dev/mapper/$1" 0 "$T/$1"
	tier_set "$1" placement auto
}

# keep_reading NAME MIB [FIO_OPTION]...: in the background, until stop_reading.
keep_reading() {
	fio --thread --name=read --filename="/dev/mapper/$1" --size="$2M" --rw=randread --direct=1 \
		--ioengine=libaio --norandommap --time_based --runtime=1h --eta=never \
		--clocksource=clock_gettime --output=/dev/null "${@:3}" &>/dev/null &
	READERS+=($!)
}

stop_reading() {
	kill "${READERS[@]}"
	wait "${READERS[@]}" || true
	READERS=()
}

READERS=()
