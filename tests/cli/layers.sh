# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# scripts/layers, on a small tree that is clean until a test spoils it.

# put FILE LINE...: appends.
put() {
	mkdir -p "$T/${1%/*}"
	printf '%s\n' "${@:2}" >>"$T/$1"
}

# unit PATH: a header that declares a function named for the file, and its source.
unit() {
	local name=${1##*/} guard=${1//[-\/]/_}

	put "$1.h" "#ifndef ${guard^^}_H" "#define ${guard^^}_H" "int $name(void);" '#endif'
	put "$1.c" "#include \"${1#*/}.h\"" "int $name(void)" '{' '	return 0;' '}'
}

make_tree() {
	local path

	put dm-tier/layers '# lowest first' 'base  types' '' 'format  labels  only: base' \
		'policy  decides  only: base # and no more' 'map  slots' 'io  bios'
	put tools/layers 'util  helpers' 'cli  commands'
	for path in dm-tier/{base/port,format/label,map/{slots,space,owners},io/submit} \
		dm-tier/policy/{decide,heat/{count,decay},plan/{choose,pace}} tools/{util/say,cli/run}; do
		unit "$path"
	done
	put dm-tier/format/label.c '#include "base/port.h"' '#include <linux/types.h>'
	put dm-tier/policy/decide.c '#include "policy/plan/choose.h"'
	put dm-tier/policy/plan/choose.c '#include "policy/heat/count.h"'
	put dm-tier/map/slots.c '#include "map/space.h"' '#include "probes.h"'
	put dm-tier/io/submit.c '#include "map/slots.h"' 'static int f(void) { return slots(); }'
	put tools/cli/run.c '#include "util/say.h"' '#include "policy/decide.h"'
}

accepted() {
	local output

	output=$(scripts/layers "$T") || fail "refused: $output"
	assert_eq "$output" ''
}

# refused LINE...: these are all of its complaints.
refused() {
	refute scripts/layers "$T" >"$T/output"
	assert_eq "$(<"$T/output")" "$(printf '%s\n' "$@")"
}

test_clean_tree_passes() {
	make_tree
	accepted
}

test_file_must_be_in_a_listed_folder() {
	make_tree
	put dm-tier/stray.c ''
	put tools/extra/stray.h ''
	refused 'dm-tier/stray.c:1: is in no folder that dm-tier/layers lists' \
		'tools/extra/stray.h:1: is in no folder that tools/layers lists'
}

test_list_of_layers_must_be_true() {
	make_tree
	put tools/layers 'gone  nothing' 'cli  again  only: utl'
	refused 'tools/layers:3: gone is no folder of tools/' \
		'tools/layers:4: utl is no folder below cli' 'tools/layers:4: cli is listed twice' \
		'tools/cli/run.c:6: includes tools/util/say.h, but cli/ may use only: utl' \
		'tools/cli/run.c:7: includes dm-tier/policy/decide.h, but cli/ may use only: utl'
	rm "$T/tools/layers"
	assert_fails 'tools/layers:1: is missing' scripts/layers "$T"
}

test_include_must_not_point_up() {
	make_tree
	put dm-tier/map/space.c '/* two' ' * lines */' '#include "io/submit.h"'
	put tools/util/say.h '# include <cli/run.h>'
	refused 'dm-tier/map/space.c:8: includes dm-tier/io/submit.h, but io/ is above map/' \
		'tools/util/say.h:5: includes tools/cli/run.h, but cli/ is above util/'
}

test_include_must_be_a_path_from_the_top() {
	make_tree
	put dm-tier/map/space.c '#include "../base/port.h"' '#include "owners.h"' \
		'#include "util/say.h"'
	put tools/cli/run.c '#include "cli/../util/say.h"'
	refused 'dm-tier/map/space.c:6: "../base/port.h" is not a path from dm-tier/' \
		'dm-tier/map/space.c:7: "owners.h" is not a path from dm-tier/' \
		'dm-tier/map/space.c:8: "util/say.h" is not a path from dm-tier/' \
		'tools/cli/run.c:8: "cli/../util/say.h" is not a path from tools/ or dm-tier/'
}

test_restricted_folder_uses_only_what_its_line_names() {
	make_tree
	put dm-tier/policy/heat/count.c '#include "format/label.h"' '#include "base/port.h"'
	refused 'dm-tier/policy/heat/count.c:6: includes dm-tier/format/label.h, but policy/ may use only: base'
}

test_tools_use_only_the_portable_folders() {
	make_tree
	put tools/cli/run.c '#include "map/slots.h"'
	refused 'tools/cli/run.c:8: includes dm-tier/map/slots.h, but dm-tier/map/ is not portable'
}

test_call_must_not_point_up_whichever_header_declares_it() {
	make_tree
	put dm-tier/base/port.h '__printf(1, 2) void wake(const char *format, ...);'
	put dm-tier/io/submit.c '__printf(1, 2) void' 'wake(const char *format,' '     ...)' '{' '}'
	accepted
	put dm-tier/format/label.c 'static void f(void)' '{' '	wake("}");' '}'
	refused 'dm-tier/format/label.c:10: calls wake() of dm-tier/io/submit.c, but io/ is above format/'
}

test_address_of_a_function_and_call_in_a_macro_count() {
	local up='submit() of dm-tier/io/submit.c, but io/ is above map/'

	make_tree
	put dm-tier/map/owners.c 'int submit(void);' 'static struct ops ops = { .run = submit };'
	put dm-tier/map/slots.c 'int submit(void);' 'static DECLARE_WORK(work, submit);'
	put dm-tier/map/space.h "#define KICK() \\" '	submit()'
	refused "dm-tier/map/owners.c:7: refers to $up" "dm-tier/map/slots.c:9: refers to $up" \
		"dm-tier/map/space.h:6: calls $up"
}

test_what_only_looks_like_a_call_does_not_count() {
	make_tree
	put dm-tier/map/space.c 'int submit(void);' '/* submit();' '#include "io/submit.h"' '*/' \
		'struct submit { int (*submit)(void); };' \
		'static void f(struct submit *s) { s->submit(); g(s[0].submit, "\" submit()"); }' \
		'static int h(int submit) { return submit; } // submit()'
	put dm-tier/base/port.c 'static int submit(void) { return 0; }' 'int i(void) { submit(); }'
	accepted
}

test_includes_must_form_no_cycle() {
	make_tree
	put dm-tier/map/space.c '#include "map/owners.h"'
	put dm-tier/map/owners.h '#include "map/slots.h"'
	refused 'dm-tier/map/owners.h:5: cycle: dm-tier/map/owners -> dm-tier/map/slots -> dm-tier/map/space -> dm-tier/map/owners' \
		'    dm-tier/map/owners.h:5: includes dm-tier/map/slots.h' \
		'    dm-tier/map/slots.c:6: includes dm-tier/map/space.h' \
		'    dm-tier/map/space.c:6: includes dm-tier/map/owners.h'
}

test_call_closes_a_cycle() {
	make_tree
	put dm-tier/map/space.h 'void freed(void);'
	put dm-tier/map/slots.c 'void freed(void)' '{' '}'
	accepted
	put dm-tier/map/space.c 'static void f(void) { freed(); }'
	refused 'dm-tier/map/slots.c:6: cycle: dm-tier/map/slots -> dm-tier/map/space -> dm-tier/map/slots' \
		'    dm-tier/map/slots.c:6: includes dm-tier/map/space.h' \
		'    dm-tier/map/space.c:6: calls freed() of dm-tier/map/slots.c'
}

test_subfolders_must_form_no_cycle_though_their_files_form_none() {
	local p=dm-tier/policy

	make_tree
	unit $p/shared
	put $p/heat/count.c '#include "policy/shared.h"'
	accepted
	put $p/heat/decay.c '#include "policy/plan/pace.h"'
	refused "$p/heat/decay.c:6: cycle: $p/heat/ -> $p/plan/ -> $p/heat/" \
		"    $p/heat/decay.c:6: includes $p/plan/pace.h" \
		"    $p/plan/choose.c:6: includes $p/heat/count.h"
}

test_guard_must_be_unique() {
	make_tree
	put tools/util/port.h '/* A copy. */' '#ifndef DM_TIER_BASE_PORT_H' \
		'#define DM_TIER_BASE_PORT_H' '#endif'
	refused 'tools/util/port.h:2: the guard DM_TIER_BASE_PORT_H is also at dm-tier/base/port.h:1'
}

test_struct_is_defined_in_one_header_of_the_module() {
	make_tree
	put dm-tier/map/slots.h 'struct run {' '};'
	put dm-tier/map/space.h 'struct run;'
	put dm-tier/io/submit.c 'struct run {' '};'
	put tools/cli/run.h 'struct run {' '};'
	accepted
	put dm-tier/policy/decide.h 'struct run {' '};'
	refused 'dm-tier/policy/decide.h:5: struct run is also at dm-tier/map/slots.h:5'
}
