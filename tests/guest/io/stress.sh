# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# kernels: all
#
# Verified I/O and constant moves against administration, on several CPUs.

change_a_setting() {
	local key value

	pick hash_count={1,3,8} extent_size={64K,256K,4M} heat={bloom,exact} \
		filter_size={64,auto} counter_bits={8,64} aging={round,adaptive} \
		headroom={0,4M,auto} ram_size={0,4M} migrate_rate={8M,1T} \
		placement={auto,high-then-auto,highest,lowest}
	key=${PICKED%=*} value=${PICKED#*=}
	if ((RANDOM % 4)); then
		tier_set pool "$key" "$value"
	else
		pool_message pool set "$key" "$value"
	fi
	pause 0.02
}

suspend_and_resume() {
	pick --noflush --nolockfs
	dmsetup suspend "$PICKED" pool
	dmsetup resume pool
	pause 0.1
}

reload() {
	pick "$TWO_TIERS" '2 /dev/slow 1 /dev/fast'
	pool_reload pool 64 "$PICKED" hash_count $((1 + RANDOM % 8))
	pause 0.1
}

look() {
	dmsetup status pool
	pool_message pool plan
	pool_message pool heat default 64
	cat "$(block_dir pool)"/tier/*
} >/dev/null

do_anything() {
	pick change_a_setting change_a_setting suspend_and_resume reload look
	"$PICKED"
}

# stress SECONDS COMMAND
stress() {
	two_disks 16 96 discard=1 cache_size=2
	small_pool "${RESTLESS[@]}"
	under_load "$1" "$2"
	assert_moved 1
	pool_remove pool
	small_pool
	exercise 0
}

test_settings_change_under_load() {
	stress 4 change_a_setting
}

test_suspend_and_resume_under_load() {
	stress 4 suspend_and_resume
}

test_reload_under_load() {
	stress 4 reload
}

# Writes to sysfs go on while a table is swapped, and may be turned away.
meddle() {
	local dir

	dir=$(block_dir pool)/tier
	while :; do
		pick 64K 1M
		echo "$PICKED" >"$dir/extent_size" || true
		read -r _ <"$dir/members" || true
		pause 0.01
	done 2>/dev/null
}

everything_at_once() {
	two_disks 16 96 discard=1 cache_size=2
	small_pool "${RESTLESS[@]}"
	meddle &
	under_load "$1" do_anything
	assert_moved 1
	pool_remove pool
	small_pool
	exercise 0
}

test_everything_at_once() {
	everything_at_once 6
}

soak_everything_at_once() {
	everything_at_once 300
}

# A round that would take half a minute is under way.
start_long_round() {
	two_disks 48 96
	small_pool migrate_rate 1M
	fill_slow_tier 32
	tier_set pool placement highest
	wait_until 10 tier_is pool promoted_bytes '>' 0
}

assert_round_unfinished() {
	assert "$(tier_get pool tier1_held_bytes) < 32 * $MiB" 'bytes that the round has moved'
	assert_holds "$POOL" 0 "$T/data"
}

test_suspend_does_not_wait_for_the_round() {
	start_long_round
	dmsetup suspend pool
	assert_eq "$(tier_get pool moves_active)" 0
	dmsetup resume pool
	assert_round_unfinished
}

test_system_sleep_does_not_wait_for_the_round() {
	[[ -e /sys/power/pm_test ]] || skip 'the kernel cannot rehearse sleep'
	start_long_round
	echo 1 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	echo freeze >/sys/power/state
	assert_round_unfinished
}

# remove_and_unload TIMES
remove_and_unload() {
	local i

	two_disks
	for ((i = 0; i < $1; i++)); do
		small_pool "${RESTLESS[@]}" placement auto ram_size $((i % 2 * 4))M
		exercise 1
		refute rmmod dm_tier
		tier_set pool placement lowest
		pool_remove pool
		assert_eq "$(grep -F '[dm_tier]' /proc/vmallocinfo || true)" '' 'memory left behind'
		rmmod dm_tier
		insmod /job/dm-tier.ko
	done
}

test_removal_during_moves_and_unload_leave_nothing_behind() {
	remove_and_unload 3
}

soak_removal_during_moves_and_unload_leave_nothing_behind() {
	remove_and_unload 60
}
