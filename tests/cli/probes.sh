# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The build asks the kernel's headers what they have, never which release they are.

# probe NAME TEXT [FLAG]...
probe() {
	echo "$2" >"$T/$1.c"
	scripts/probe "$T/$1.c" "$T/log" gcc -Wall -Werror "${@:3}"
}

test_module_never_tests_a_version_number() {
	refute grep -rE 'LINUX_VERSION_CODE|KERNEL_VERSION' dm-tier scripts/probes Kbuild
}

test_probe_tells_present_from_absent() {
	assert_eq "$(probe has-it 'static int unused;')" '#define HAVE_HAS_IT 1'
	assert_match "$(probe no_call 'int f(void) { return absent(); }')" 'is not set'
	assert_match "$(probe no_type 'int f(int); int (*p)(long) = f;')" 'is not set'
}

test_probe_does_not_take_a_broken_compiler_for_an_old_kernel() {
	assert_fails 'cannot use' probe any '#include <linux/errno.h>' -nostdinc
}
