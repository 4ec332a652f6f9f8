# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The demo, as the guest runs it.
set -eu
# shellcheck source=tests/support/guest/all.sh
. "$ROOT/tests/support/guest/all.sh"

REGION=400
MEMBERS='1 /dev/ssd 2 /dev/hdd'
SSD_IOPS=45000
BAR='####################'

say() {
	printf '\n%s\n' "$*"
}

# A character for each 40 MiB of the volume, by the share of it on the SSD.
volume_map() {
	local shades='.-+#' fast slow

	pool_message pool heat default 20 | while read -r _ _ fast slow _; do
		printf %s "${shades:(fast * 3 + (fast + slow) / 2) / (fast + slow):1}"
	done
}

show_heading() {
	printf '%4s %7s %-20s %7s %7s  %s\n' s IOPS '' 'SSD MiB' 'HDD MiB' 'volume (# SSD, . HDD)'
}

# Sets now_us and reads.
sample() {
	now_us=${EPOCHREALTIME/./}
	read -r reads _ <"$stat"
}

show_a_second() {
	local then_us=$now_us before=$reads

	pause 1
	sample
	iops=$(((reads - before) * 1000000 / (now_us - then_us)))
	printf '%4d %7d %-20s %7d %7d  %s\n' $((++second)) $iops \
		"${BAR:0:(iops * ${#BAR} + SSD_IOPS / 2) / SSD_IOPS}" \
		$(($(tier_get pool tier1_held_bytes) / MiB)) \
		$(($(tier_get pool tier2_held_bytes) / MiB)) "$(volume_map)"
}

# show_reads START_MIB SECONDS
show_reads() {
	local i

	# Drawing a line takes time too, and fio must outlast the last one.
	read_randomly "$POOL" "$1M" ${REGION}M "$(($2 * 1100))ms" &
	sample
	# fio takes a moment to start, which is not the pool's doing.
	wait_until 60 has_read_more "$reads"
	for ((i = 0; i < $2; i++)); do
		show_a_second
	done
	wait $!
}

has_read_more() {
	sample
	((reads > $1))
}

say 'Two modelled disks: an array of HDDs (3,000 IOPS) and a small SSD (45,000).'
echo "The guest's clock is virtual, so a second here may take several of yours."
hdd_disk hdd 1024
ssd_disk ssd 480
say "# dmsetup create pool --table '$(pool_table $((2 * REGION)) "$MEMBERS")'"
pool_create pool $((2 * REGION)) "$MEMBERS"
stat=$(block_dir pool)/stat
second=0

say "Writing $((2 * REGION)) MiB to the HDDs."
tier_set pool placement lowest
write_at "$POOL" 0 /dev/zero $((2 * REGION))M

say "fio reads the first $REGION MiB at random, 4 KiB at depth 32, held on the HDDs."
show_heading
show_reads 0 2
slow_iops=$iops

say '# dmsetup message pool 0 set placement auto'
pool_message pool set placement auto
show_reads 0 4

say "fio turns to the other $REGION MiB. The SSD cannot hold both."
show_reads $REGION 6

say "From $slow_iops to $iops IOPS, with $(($(tier_get pool promoted_bytes) / MiB)) MiB" \
	"promoted and $(($(tier_get pool demoted_bytes) / MiB)) MiB demoted."
pool_remove pool
