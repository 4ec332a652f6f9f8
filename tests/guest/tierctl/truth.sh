# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What tierctl says of pools that are down, ailing or badly set up.

# shellcheck source=tests/support/guest/tierctl.sh
. "$ROOT/tests/support/guest/tierctl.sh"

# assert_warns REGEX ARGUMENT...: tierctl succeeds, with that warning.
assert_warns() {
	tierctl "${@:2}" >/dev/null 2>"$T/err" || fail "tierctl ${*:2}: $(<"$T/err")"
	assert_match "$(<"$T/err")" "warning: .*$1" "tierctl ${*:2}"
}

# assert_quiet ARGUMENT...
assert_quiet() {
	tierctl "$@" >/dev/null 2>"$T/err"
	assert_eq "$(<"$T/err")" '' "tierctl $*"
}

# assert_exit STATUS ARGUMENT...: leaves tierctl's output in $OUT.
assert_exit() {
	local status=0

	OUT=$(tierctl "${@:2}" 2>&1) || status=$?
	assert_eq "$status" "$1" "status of tierctl ${*:2}: $OUT"
}

# assert_json FILTER EXPECTED: of the first pool.
assert_json() {
	assert_eq "$(tierctl status --json | jq -c ".pools[0] | $1")" "$2" "$1"
}

assert_lacks() {
	[[ ! $1 =~ $2 ]] || fail "'$1' matches '$2'"
}

test_setting_that_cannot_work_is_taken_with_a_warning_and_an_action() {
	make_tank --size 64M
	assert_warns 'migrate_rate=50M.*ram_size=512M.*headroom is 10 GiB' \
		set tank migrate_rate=50 ram_size=512 headroom=10G
	assert_warns 'not all of it fits.*latency_target=5ms' set tank placement=highest latency_target=5
	assert_warns 'did you mean 60s.*extent_size is 16 MiB.*there is no tier 3' \
		set tank period=60 extent_size=16M tier3_access=8ms
	assert_eq "$(tier_get tank migrate_rate) $(tier_get tank latency_target_us)" '50 5'
	assert_quiet set tank hash_count=3
	assert_match "$(tierctl status)" \
		'action: migrate_rate.*action: headroom.*action: default has placement=highest.*action: .* 5 us'
	assert_json '.actions | length' 7

	assert_quiet set tank migrate_rate=50M ram_size=8M headroom=2M placement=auto \
		latency_target=50ms period=60s extent_size=64K tier3_access=auto
	assert_json .actions '[]'
}

test_target_that_a_setting_defeats_blames_that_setting() {
	make_tank --size 32M
	tierctl volume create tank db 8M --latency-target 50ms
	assert_warns 'placement=lowest keeps.*tierctl set tank/db placement=auto' set tank/db placement=lowest
	assert_match "$(tierctl status)" 'action: db has a latency target, but placement=lowest'
	assert_quiet set tank placement=frozen
	assert_quiet set tank/db placement=auto
	assert_warns 'db has a latency target, but migrate=0' set tank migrate=0
}

test_new_pools_and_volumes_are_warned_of_too() {
	instant_disk fast 24
	instant_disk slow 96
	assert_warns 'headroom is 10 GiB.*placement=highest' \
		create tank --tier1 /dev/fast --tier2 /dev/slow --size 48M --headroom 10G --placement highest
	assert_warns 'did you mean 4096M' volume create tank tiny 4096
	assert_warns 'db has a latency target of 5 us' volume create tank db 8M --latency-target 5
	assert_match "$(tierctl status)" 'action: tiny has only 4 KiB'
}

test_tiers_in_the_wrong_order_are_noticed() {
	modelled_disk disk 24 $((4000 * SLOWDOWN)) 12
	instant_disk flash 96
	assert_warns '/dev/disk in tier 1 .* is slower than /dev/flash in tier 2' \
		create tank --tier1 /dev/disk --tier2 /dev/flash
	assert_match "$(tierctl status)" 'action: /dev/disk in tier 1 .* is slower'
	tierctl destroy tank --yes

	# A disk that only claims to rotate is judged by its times.
	echo 1 >/sys/block/flash/queue/rotational
	assert_quiet create tank --tier1 /dev/flash --tier2 /dev/disk
	assert_json .actions '[]'
}

test_volumes_and_members_lead_to_their_pool() {
	local name

	make_tank --size 32M
	tierctl volume create tank db 8M
	for name in tank/db tank-db /dev/mapper/tank-db /dev/fast; do
		assert_match "$(tierctl status "$name")" '^ *pool: tank '
	done
	assert_match "$(tierctl metrics /dev/slow)" 'pool_healthy\{pool="tank"\} 1'
	assert_match "$(tierctl volume list tank-db)" tank/default
	assert_eq "$(tierctl get /dev/fast hash_count)" 4
	assert_fails "tank has no volume 'web'" tierctl status tank/web
	assert_fails 'tank has no volume with that device' tierctl status tank-web
	for name in 'destroy tank-db' 'stop tank/db' 'release tank-db /dev/slow'; do
		# shellcheck disable=SC2086
		assert_fails 'part of the running pool tank' tierctl --yes $name
	done

	tierctl stop tank
	for name in 'set tank/db placement=auto' 'plan /dev/fast' 'pin tank-db'; do
		# shellcheck disable=SC2086
		assert_fails "pool tank is not running: it is stopped.*'tierctl assemble tank'" tierctl $name
	done
	assert_fails 'no pool other' tierctl status other
}

test_unpin_counts_only_what_was_pinned() {
	make_tank
	assert_eq "$(tierctl unpin tank)" 'Nothing was pinned there.'
	assert_quiet pin tank --offset 1M --length 2M
	assert_eq "$(tierctl unpin tank --offset 2M)" 'Unpinned 1 MiB.'
	assert_warns 'pins take' pin tank --length "$(tier_get tank tier1_bytes)"
}

test_pool_that_is_down_shows_in_status_and_metrics() {
	make_tank
	assert_exit 0 status --check
	tierctl stop tank
	assert_exit 0 status
	assert_match "$OUT" "pool: tank .*state: stopped.*action: 'tierctl assemble tank'"
	assert_exit 1 status tank

	remove_disk fast
	assert_exit 3 status --check
	assert_match "$OUT" 'state: incomplete.*action: tier 1 is missing .* /dev/fast .*--degraded tank'
	assert_exit 0 metrics tank
	assert_match "$OUT" 'pool_healthy\{pool="tank"\} 0.*member_missing\{[^}]*last_path="/dev/fast"'
	assert_lacks "$OUT" '_bytes|_total'
	assert_json '[.state, .used_bytes, .members[0].device, .members[0].last_path]' \
		'["incomplete",null,null,"/dev/fast"]'

	tierctl assemble --degraded tank
	assert_match "$(tierctl status)" 'degraded, read-write.*last seen as /dev/fast'
}

test_pool_that_need_not_run_raises_no_alert() {
	make_tank --no-autostart
	tierctl stop tank
	assert_exit 0 status --check
	assert_match "$OUT" 'state: stopped.*only when asked'
	assert_exit 0 metrics
	assert_match "$OUT" 'pool_running\{pool="tank"\} 0'
	assert_lacks "$OUT" pool_healthy
}

test_suspended_pool_is_shown_as_such() {
	make_tank
	dmsetup suspend tank
	assert_exit 0 status tank
	assert_match "$OUT" "state: suspended.*action: .*'dmsetup resume tank'.*tank/default"
	assert_match "$(tierctl metrics)" 'pool_healthy\{pool="tank"\} 0'
	assert_match "$(top_screen)" 'tank +[^ ]*suspended'
	dmsetup resume tank
	assert_exit 0 status --check
}

test_volume_that_is_suspended_or_has_no_device_is_named() {
	make_tank --size 32M
	tierctl volume create tank db 8M
	dmsetup suspend tank-db
	assert_exit 3 status --check
	assert_match "$OUT" "action: volume db is suspended.*'dmsetup resume /dev/mapper/tank-db'"
	assert_match "$(tierctl metrics)" 'pool_healthy\{pool="tank"\} 0.*suspended\{[^}]*"db"\} 1'
	assert_match "$(top_screen)" ' db.*- suspended'
	dmsetup resume tank-db
	dmsetup remove tank-db
	assert_exit 0 status --check
	assert_match "$OUT" "action: volume db has no device; 'tierctl assemble tank'"
	tierctl assemble tank
	assert_json .actions '[]'
}

test_pool_that_takes_no_writes_says_why() {
	make_tank
	tierctl stop tank
	tierctl assemble --readonly tank
	assert_match "$(tierctl status)" 'ok, read-only.*action: the pool was started read-only'
	blockdev --setro /dev/slow
	assert_match "$(tierctl status)" "action: .*'blockdev --setrw /dev/slow'"
}

# counters: "SERIES VALUE" for each counter among the metrics.
counters() {
	tierctl metrics | grep '^[a-z0-9_]*_total{'
}

test_no_counter_falls_while_the_pool_runs() {
	local change

	make_tank --size 32M --ram-size 4M --period-ms 20
	instant_disk spare 24
	tierctl volume create tank db 8M
	write_at /dev/mapper/tank-db 0 /dev/urandom 2M
	read_at /dev/mapper/tank-db 0 2M >/dev/null
	tierctl pin tank/db --length 1M --tier 2 --wait
	wait_until 10 tier_is tank rounds '>' 0
	tierctl set tank period=1h
	counters >"$T/before"
	for change in 'set tank heat=exact extent_size=1M ram_size=0' 'add tank --tier1 /dev/spare' \
		'remove tank /dev/fast' 'volume grow tank db +4M' 'volume grow tank default +4M'; do
		# shellcheck disable=SC2086
		tierctl $change
		counters >"$T/after"
		assert_eq "$(awk 'NR == FNR { was[$1] = $2; next } $2 < was[$1] + 0' \
			"$T/before" "$T/after")" '' "counters that fell on $change"
		mv "$T/after" "$T/before"
	done
}

# sectors_written DISK
sectors_written() {
	local stat

	read -ra stat <"/sys/block/$1/stat"
	echo "${stat[6]}"
}

test_wear_is_what_the_device_took() {
	local told took

	make_tank --placement lowest --migrate 0
	told=$(tier_get tank tier1_written_bytes) took=$(sectors_written fast)
	write_at /dev/mapper/tank 0 /dev/urandom 4M
	tierctl pin tank --length 6M --wait
	write_at /dev/mapper/tank 5M /dev/urandom 4K
	dmsetup suspend tank
	told=$(($(tierctl status --json | jq '.pools[0].tiers[0].written_bytes') - told))
	took=$((($(sectors_written fast) - took) * 512))
	dmsetup resume tank
	assert "$took > 4 * MiB && $told > $took - 64 * 1024 && $told < $took + 64 * 1024"
}

test_pool_that_waits_for_a_silent_member_does_not_silence_the_rest() {
	local setter

	make_tank
	instant_disk a 16
	instant_disk b 16
	wrap silent /dev/b
	tierctl create wedged --tier1 /dev/a --tier2 /dev/mapper/silent
	tierctl set wedged patience=500ms
	dmsetup suspend silent
	# This holds the lock that every change needs.
	pool_message wedged set hash_count 2 &
	setter=$!
	wait_until 10 grep -q failing "$(block_dir wedged)/tier/health"
	timeout $((30 * SLOWDOWN)) tierctl metrics >"$T/metrics" || true
	timeout $((30 * SLOWDOWN)) tierctl status >"$T/status" || true
	top_screen >"$T/top" || true
	dmsetup resume silent
	wait $setter
	assert_match "$(<"$T/metrics")" 'healthy\{pool="tank"\} 1.*healthy\{pool="wedged"\} 0'
	assert_match "$(<"$T/status")" "pool: tank.*'dmsetup resume /dev/mapper/silent'.*active, slow"
	assert_match "$(<"$T/top")" 'tank.*pool wedged is failing'
}

test_figures_are_absent_until_they_are_measured() {
	make_tank
	write_at /dev/mapper/tank 0 /dev/urandom 1M
	assert_json '[.tiers[].measured_us, (.volumes[0] | .measured_latency_us, .predicted_latency_us, .q)]' \
		'[null,null,null,null,null]'
	assert_lacks "$(tierctl metrics)" 'access_seconds|(measured|predicted)_latency|on_target'

	read_randomly /dev/mapper/tank 0 1M 1
	wait_until 10 tier_is tank tier1_measured_us '>' 0
	assert_json '[.tiers[].measured_us | type]' '["number","null"]'
	assert_lacks "$(tierctl status)" 'tier 2 \('
}

only_disk_is_read() {
	read_at /dev/mapper/tank-cold 0 1M >/dev/null
	OUT=$(tierctl status)
	[[ $OUT =~ 'reads: 0% tier 1'.*'100% tier 2' ]]
}

test_shares_and_rates_are_those_of_the_last_seconds() {
	make_tank --size 32M
	tierctl volume create tank cold 8M --placement lowest
	write_at /dev/mapper/tank 0 /dev/urandom 4M
	write_at /dev/mapper/tank-cold 0 /dev/urandom 1M
	read_at /dev/mapper/tank 0 4M >/dev/null
	wait_until 10 only_disk_is_read
	assert_match "$OUT" 'READS/s.*tank/cold +[0-9].* 0% +100%'
	assert_match "$(tierctl metrics)" \
		'volume_read_bytes_total\{pool="tank",volume="default",tier="1"\} 4194304'
}

test_member_that_fails_shows_everywhere_until_it_is_cleared() {
	local sector=$((3 * 2048))

	make_tank --placement lowest
	write_at /dev/mapper/tank 0 /dev/urandom 1M
	sync /dev/mapper/tank
	echo "+$sector-$((sector + 4095))" >"$NULLB/slow/badblocks"
	refute read_at /dev/mapper/tank 0 4K
	echo "-$sector-$((sector + 4095))" >"$NULLB/slow/badblocks"

	assert_exit 3 status --check
	assert_match "$OUT" 'state: failing.*action: /dev/slow has had errors \([0-9]+ read\)'
	assert_match "$(tierctl metrics)" \
		'pool_healthy\{pool="tank"\} 0.*slow",kind="read"\} [1-9].*slow",condition="errors"'
	assert_match "$(top_screen)" 'failing.*/dev/slow errors'
	assert_fails 'tank is not a member' tierctl clear tank /dev/mapper/tank
	assert_match "$(tierctl clear tank /dev/fast)" '^tank is still failing'
	assert_match "$(tierctl clear tank)" 'Cleared the errors of /dev/slow.*tank is ok'
	assert_json '[.health, .actions, .members[1].read_errors > 0]' '["ok",[],true]'
}
