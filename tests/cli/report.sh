# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The HTML report of tierctl simulate.

# Two disks, one with markup for a name; 60 reads of 4 KiB and 20 writes of 64.
make_trace() {
	local n

	echo time_ms,disk,op,offset_bytes,bytes
	for ((n = 0; n < 20; n++)); do
		echo "$((n * 101)),<script>&amp;,write,$((n << 20)),65536"
		printf "$((n * 101 + 50)),b,read,%d,4096\n" 0 4096 $((n << 22))
	done
}

# write_report TRACE [OPTION]...
write_report() {
	"$TIERCTL" simulate --tier ssd:16M --tier hdd --html "$T/report.html" --json "$@" \
		>"$T/result.json"
}

# page PYTHON: runs it with tags, text and rows of the page, and the JSON result.
page() {
	python3 - "$T" "$1" <<-'EOF'
		import html.parser, json, sys
		tags, text, rows = [], [], []
		class Page(html.parser.HTMLParser):
		    def handle_starttag(self, tag, attributes):
		        tags.append((tag, dict(attributes)))
		        if tag == "tr":
		            rows.append([])
		    def handle_data(self, data):
		        text.append(data.strip())
		        if tags and tags[-1][0] in ("th", "td") and data.strip():
		            rows[-1].append(data.strip())
		Page().feed(open(sys.argv[1] + "/report.html", encoding="utf-8").read())
		result = json.load(open(sys.argv[1] + "/result.json", errors="replace"))
		exec(sys.argv[2])
	EOF
}

assert_drawn_within_bounds() {
	page '
for tag, a in tags:
    if "viewbox" in a:
        width, height = map(float, a["viewbox"].split()[2:])
    for point in a.get("points", "").split():
        x, y = map(float, point.split(","))
        assert 0 <= x <= width and 0 <= y <= height, point'
	refute grep -qiwE 'nan|inf' "$T/report.html"
}

test_report_has_every_plot_and_needs_nothing_else() {
	make_trace >"$T/t.csv"
	write_report "$T/t.csv"
	page '
plots = {a["aria-label"] for tag, a in tags if "aria-label" in a}
assert plots >= {"Heat by address and time", "Latency over time", "Read latency by size",
                 "Write latency by size", "Latency against flash size"}, plots
assert not [a for tag, a in tags if "src" in a or "href" in a]
assert any(a.get("class", "").startswith("h") and a["d"].count("M") > 1 for tag, a in tags)'
	refute grep -qE 'url\(|@import|://' "$T/report.html"
	assert_drawn_within_bounds
}

test_report_agrees_with_the_json() {
	make_trace >"$T/t.csv"
	write_report "$T/t.csv"
	page '
value, unit = next(row for row in rows if row[0] == "dm-tier")[1].split()
shown = float(value) * {"µs": 1, "ms": 1e3, "s": 1e6}[unit]
assert abs(shown / result["mean_latency_us"] - 1) < 0.01, shown
assert any(line.startswith("80 requests, 240 KiB read, 1.25 MiB written") for line in text)
assert ["4 KiB", "60"] in [row[:2] for row in rows]
assert ["64 KiB", "0", "–", "20"] in [row[:4] for row in rows]'
}

test_users_text_stays_text_in_the_report() {
	local name=$'<img src=x>"\xff.csv'

	make_trace >"$T/$name"
	write_report "$T/$name"
	page '
assert not {"script", "img"} & {tag for tag, a in tags}
assert any(row[0].endswith("<script>&amp;") for row in rows)
assert any(line.startswith("dm-tier on <img src=x>\"") for line in text)'
}

test_report_of_a_single_request_is_sound() {
	printf '%s\n' op,lba,bytes read,0,512 >"$T/t.csv"
	write_report "$T/t.csv"
	assert_drawn_within_bounds
}

test_report_of_files_goes_by_file_size() {
	printf '%s\n' Operation,Path,Result,Detail \
		'ReadFile,C:\a,SUCCESS,"Offset: 1,000,000, Length: 512"' >"$T/t.csv"
	write_report "$T/t.csv"
	page '
assert "Latency by file size" in text
assert ["1 MiB", "1"] in [row[:2] for row in rows]'
}

test_report_that_cannot_be_written_is_an_error() {
	make_trace >"$T/t.csv"
	assert_fails 'No space left' "$TIERCTL" simulate "$T/t.csv" --tier ssd:16M --tier hdd \
		--html /dev/full
}
