# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Traces as tierctl reads them: from real tools, through pipes, and in error.

simulate() {
	"$TIERCTL" simulate --tier ssd:16M --tier hdd --baselines none --set migrate=0 --json "$@"
}

# Prints the requests, the bytes read and the bytes written.
totals() {
	simulate "$@" | sed -nE 's/^  "(requests|read_bytes|write_bytes)": ([0-9]+),$/\2/p' | xargs
}

make_trace() {
	printf '%s\n' time_ms,op,offset_bytes,bytes 1,read,4096,8192 2.5,write,0,512 >"$T/t.csv"
}

test_compressed_trace_reads_from_a_file_or_a_pipe() {
	local packer

	make_trace
	for packer in cat gzip 'xz -0' zstd pzstd; do
		$packer <"$T/t.csv" >"$T/packed"
		assert_eq "$(totals "$T/packed")" '2 8192 512' "$packer"
		assert_eq "$($packer <"$T/t.csv" | totals -)" '2 8192 512' "$packer, piped"
	done
}

test_pipe_that_trickles_is_still_recognised() {
	make_trace
	gzip "$T/t.csv"
	assert_eq "$({
		head -c 1 "$T/t.csv.gz"
		sleep 0.1
		tail -c +2 "$T/t.csv.gz"
	} | totals -)" '2 8192 512'
}

test_log_written_by_fio_reads_back() {
	command -v fio >/dev/null || skip 'fio is not installed'
	fio --name=job --filename="$T/data" --size=256k --bs=4k --rw=randwrite --fsync=8 \
		--write_iolog="$T/log" >/dev/null
	assert_eq "$(totals "$T/log")" '64 0 262144'
}

# blkparse itself prints the text, from events in blktrace's binary form.
test_text_printed_by_blkparse_reads_back() {
	command -v blkparse >/dev/null || skip 'blkparse is not installed'
	python3 - >"$T/sda.blktrace.0" <<-'EOF'
		import struct, sys
		READ, WRITE, FLUSH, SYNC, DISCARD = 1, 2, 4, 8, 1 << 13
		QUEUE, ISSUE, COMPLETE = 1 | 16 << 16, 7 | 64 << 16, 8 | 128 << 16
		requests = [(READ, 8192), (WRITE | SYNC, 512), (WRITE | FLUSH, 0), (WRITE | DISCARD, 4096)]
		n = 0
		for flags, size in requests:
		    for step in QUEUE, ISSUE, COMPLETE:
		        n += 1
		        sys.stdout.buffer.write(struct.pack("=IIQQIIIIIHH", 0x65617407, n, n * 1000,
		            size, size, step | flags << 16, 42, 8 << 20, 0, 0, 0))
	EOF
	assert_eq "$(cd "$T" && blkparse -s -t sda | totals -)" '3 8192 512'
	assert_fails 'pass it through blkparse' simulate "$T/sda.blktrace.0"
}

test_fault_names_file_line_and_cause() {
	make_trace
	echo 3,read,12x,512 >>"$T/t.csv"
	assert_fails 't.csv, line 4: the offset "12x" is not a number' simulate "$T/t.csv"
	assert_fails 'standard input, line 4' simulate - <"$T/t.csv"
	assert_fails 'nothing: cannot open it: No such file' simulate "$T/nothing"
	assert_fails 'Is a directory' simulate "$T"
	TMPDIR=$T/nothing assert_fails 'set TMPDIR' simulate "$T/t.csv"
}

test_unit_is_asked_for_or_its_inference_told() {
	printf '%s\n' time,op,offset,size 0.5,r,4096,512 0.7,r,0,512 >"$T/t.csv"
	assert_fails 'give --time-unit' simulate "$T/t.csv"
	assert_match "$(simulate "$T/t.csv" --time-unit s 2>&1 >/dev/null)" \
		'offsets are taken as bytes'
}

test_real_traces_give_their_published_totals() {
	local name expected

	[[ -d $DM_TIER_DATA/traces ]] || skip "no traces in $DM_TIER_DATA"
	while read -r name expected; do
		assert_eq "$(totals "$DM_TIER_DATA/traces/$name")" "$expected" "$name"
	done <<-EOF
		workstation-p3.iolog.zst 238578 2003095552 0
		workstation-p6.iolog.zst 519711 6488126976 0
		cloudphysics.csv.gz 113872 1797412352 2408565760
		cloudphysics.iolog.zst 113872 1797412352 2408565760
		websearch.disksim.xz 24783 382085120 32768
		tpcc.disksim 6999 36315136 23403520
		procmon-forms.csv 5 20992 1048876
	EOF
}
