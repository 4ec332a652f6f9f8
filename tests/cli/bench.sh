# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

# result WORKLOAD SYSTEM RUN IOPS [FLASH_MIB]: the files that a guest leaves.
result() {
	local dir=$T/bench/$1/$2/$3

	mkdir -p "$dir"
	printf 'main.%s.flash_bytes %d\n' before 0 after $((${5:-0} << 20)) >"$dir/figures"
	echo "{\"jobs\": [{\"read\": {\"iops\": $4}, \"write\": {\"iops\": 0}}]}" >"$dir/main.json"
	touch "$dir/done"
}

# reports TEXT...: the report has each of these.
reports() {
	local page text

	page=$(/usr/bin/python3 -B "$ROOT/bench/report.py" "$T/bench")
	for text; do
		[[ $page == *"$text"* ]] || fail "no '$text' in: $page"
	done
}

test_a_goal_takes_the_median_and_the_best_peer() {
	result zipf tier 1 100
	result zipf tier 2 900
	result zipf tier 3 200
	result zipf bcache 1 100
	result zipf bcache-tuned 1 250
	result zipf tier-4m 1 300
	reports '| tier | 3 | 200 (100–900) |' '| bcache-tuned | **0.8× (0.4–3.6)** | – | 1.2× |'
}

test_a_goal_waits_for_all_of_its_peers() {
	result zipf tier 1 900
	result zipf bcache 1 100
	result zipf bcache-tuned 1 100
	rm "$T/bench/zipf/bcache-tuned/1/done"
	reports '| zipf | IOPS | ≥ 1.1× | – | – | – | – |'
}

test_flash_writes_are_held_against_the_fastest_peer() {
	local peer

	result noise tier 1 900 300
	result noise cache-tuned 1 500 400
	for peer in cache cache-large bcache bcache-tuned; do
		result noise $peer 1 100 1000
	done
	reports '| ≤ 0.5× | cache-tuned | **0.75×** |'
}

# ramp RUN IOPS: flash alone gives 1000.
ramp() {
	result ramp fast "$1" 1000
	result ramp tier "$1" "$2"
	echo '100, 1000, 0' >"$T/bench/ramp/fast/$1/main_iops.1.log"
	echo "100, $2, 0" >"$T/bench/ramp/tier/$1/main_iops.1.log"
}

test_a_time_counts_only_if_every_run_reaches_it() {
	ramp 1 950
	reports '| ≤ 2.5 | – | 0.1 |'
	ramp 2 850
	reports '| ≤ 2.5 | – | **never** |'
}

test_samples_that_drift_leave_no_gap_in_a_timeline() {
	result ramp tier 1 1000
	printf '%s, 700, 0\n' 149 250 350 450 551 651 >"$T/bench/ramp/tier/1/main_iops.1.log"
	reports '| least IOPS |' '| 700 |'
}

# flood STALL_MS: two writers, each with a write every 10 ms, stall after 1.5 s.
flood() {
	local dir=$T/bench/flood-seek/tier/1 writer

	result flood-seek tier 1 200
	sed -i 's/"iops": 0/&, "io_bytes": 4096/' "$dir/main.json"
	for writer in 1 2; do
		{ seq 10 10 1500 && seq $((1510 + $1)) 10 5000; } >"$dir/main_iops.$writer.log"
	done
}

test_a_second_without_progress_counts_wherever_it_begins() {
	flood 0
	reports '| least IOPS in a second | ≥ 1 | – | 200 |'
	flood 1000
	reports '| least IOPS in a second | ≥ 1 | – | **0** |'
}

# tree SYSTEM SECONDS: for each of its steps.
tree() {
	result tree-seek "$1" 1 0
	printf "%s ${2}000000\n" {unpack,search,delete}_us flash_bytes >"$T/bench/tree-seek/$1/1/figures"
}

test_a_time_is_held_against_the_quickest_peer() {
	local peer

	tree tier 3
	tree bcache 2
	for peer in cache{,-tuned,-large} bcache-tuned writecache{,-tuned}; do
		tree "$peer" 6
	done
	reports '| in all, s | ≤ 1× | bcache | **1.5×** |'
}

# publish PAGE RECORD
publish() {
	mkdir -p "$T/bench"
	/usr/bin/python3 -B "$ROOT/bench/report.py" "$T/bench" --publish --page "$1" --record "$2"
	rm -r "$T/bench"
}

test_a_partial_run_replaces_only_what_it_measured() {
	printf '<!-- figures: %s -->\n<!-- end -->\n' goals 'spill spill-queued' >"$T/page.md"
	result spill tier 1 300
	result spill fast 1 100
	result spill-queued tier 1 400
	result spill-queued fast 1 100
	publish "$T/page.md" "$T/record"
	assert_match "$(<"$T/page.md")" 'spill . IOPS . ≥ 1× . fast . 3× .*queued . IOPS . ≥ 1× . fast . 4× '
	sed 's/| 400 |/| 500 |/; s/| 4× |/| 5× |/' "$T/page.md" >"$T/expected"

	result spill-queued tier 1 500
	publish "$T/page.md" "$T/record"
	diff "$T/expected" "$T/page.md"
}

test_the_page_of_results_is_what_its_record_gives() {
	cp "$ROOT/Documentation/reference/results.md" "$ROOT/bench/figures.json" "$T"
	publish "$T/results.md" "$T/figures.json"
	diff "$ROOT/Documentation/reference/results.md" "$T/results.md"
}

test_disks_are_not_written_without_a_yes() {
	echo fast >"$T/fast"
	echo slow >"$T/slow"
	assert_fails 'not confirmed' \
		"$ROOT/bench/run" -o "$T/bench" --disks "$T/fast" "$T/slow" ramp <<<y
	assert_match "$(cat "$T/fast" "$T/slow")" $'^fast\nslow$'
}

soak_a_confirmed_run_uses_the_given_disks() {
	truncate -s 3G "$T/fast" "$T/slow"
	dd if=/dev/zero of="$T/fast" count=1 oflag=direct conv=notrunc status=none ||
		skip "$T has no direct I/O"
	"$ROOT/bench/run" -o "$T/bench" -n 1 --disks "$T/fast" "$T/slow" ramp:tier <<<yes
	assert "$(du -m "$T/slow" | cut -f 1) >= 400" 'MiB written to the slow disk'
	assert "$(du -m "$T/fast" | cut -f 1) > 16" 'MiB written to the fast disk'
}
