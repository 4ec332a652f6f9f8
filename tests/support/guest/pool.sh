# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# Pools, their settings and the kernel's log. MEMBERS is one word of the form
# "1 /dev/fast 2 /dev/slow".

KiB=1024
MiB=$((1024 * KiB))

# pool_table MIB MEMBERS [KEY VALUE]...
pool_table() {
	local members options=("${@:3}")

	read -ra members <<<"$2"
	echo "0 $(($1 * 2048)) tier $((${#members[@]} / 2)) $2${3:+ ${#options[@]} ${options[*]}}"
}

# pool_create NAME MIB MEMBERS [KEY VALUE]...: formats or assembles /dev/mapper/NAME.
pool_create() {
	dmsetup create "$1" --table "$(pool_table "${@:2}")"
}

# pool_reload NAME MIB MEMBERS [KEY VALUE]...
pool_reload() {
	dmsetup reload "$1" --table "$(pool_table "${@:2}")" && dmsetup resume "$1"
}

pool_remove() {
	dmsetup remove "$1"
}

# pool_message NAME WORD...
pool_message() {
	dmsetup message "$1" 0 -- "${@:2}"
}

# tier_get NAME FILE: reads the device's tier/ directory in sysfs.
tier_get() {
	local value

	value=$(<"$(block_dir "$1")/tier/$2") && echo "$value"
}

# tier_set NAME FILE VALUE
tier_set() {
	echo "$3" >"$(block_dir "$1")/tier/$2"
}

# tier_is NAME FILE OPERATOR NUMBER: a condition for wait_until.
tier_is() {
	local value

	value=$(tier_get "$1" "$2") && (("$value $3 $4"))
}

event_count() {
	dmsetup info -c --noheadings -o events "$1"
}

log_mark() {
	echo '<7>log mark' >/dev/kmsg
}

# What the kernel has logged since log_mark, or since the test began.
log_since_mark() {
	dmesg --notime | awk '$0 == "log mark" { text = ""; next }
		{ text = text $0 "\n" } END { printf "%s", text }'
}

# assert_logged REGEX: letter case is ignored.
assert_logged() {
	local log

	log=$(log_since_mark)
	assert_match "${log,,}" "${1,,}" "the kernel's log"
}
