#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: bookworm 6.12
#
# Installing, on a host with Debian's 6.12, its 6.1, the headers of its real-time kernel, and
# mocks of a kernel built with clang and of one that is newer than those tested.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

OLD=$(basename /lib/modules/6.1.*[0-9]-amd64)
REAL_TIME=$(basename /lib/modules/*-rt-amd64)
CLANG=6.6.0-clang
UNTESTED=99.0.0-amd64

test_1_installing_builds_what_it_can_and_names_what_it_cannot() {
	local install

	prepare_host
	list_files >/var/tmp/files
	sysctl net.ipv4.tcp_{r,w}mem net.core.{r,w}mem_max >/var/tmp/sysctls
	mv "/lib/modules/$OLD/build" /var/tmp/build
	mkdir -p /lib/modules/$CLANG/build/include
	echo CONFIG_CC_IS_CLANG=y | cat "/boot/config-$OLD" - >/lib/modules/$CLANG/build/.config

	follow Documentation/getting-started.md Install
	install=$OUTPUT
	grep tcp-autosize-dkms: <<<"$install"
	expect_packages_configured
	expect_eq "$(grep -c '^tcp-autosize-dkms:' <<<"$install")" 4
	expect_contains "$install" "built the module for $(uname -r)"
	expect_contains "$install" "skipped $OLD: it has no headers; install linux-headers-$OLD"
	expect_contains "$install" "skipped $REAL_TIME: tcp_autosize does not support CONFIG_PREEMPT_RT"
	expect_contains "$install" "skipped $CLANG: it was built with LLVM; install clang"
	expect_eq "$(built_for)" 6.12
}

test_2_nothing_is_loaded_or_started() {
	expect_status 1 is_loaded
	expect_failure disabled systemctl is-enabled tcp-autosized
	expect_failure inactive systemctl is-active tcp-autosized
	expect_failure 'sudo modprobe tcp_autosize' tcp-autosize doctor
}

test_3_headers_that_come_later_get_the_module() {
	mv /var/tmp/build "/lib/modules/$OLD/build"
	expect_status 0 env PATH="/usr/local/bin:$PATH" dpkg-reconfigure "linux-headers-$OLD"
	expect_contains "$OUTPUT" "built the module for $OLD"
	[[ $OUTPUT != *'newer than'* ]] || fail "a tested kernel was called untested"
	expect_eq "$(built_for)" '6.1 6.12'
}

test_4_an_unsupported_kernel_installs_cleanly() {
	expect_status 0 dpkg-reconfigure "linux-headers-$REAL_TIME"
	expect_contains "$OUTPUT" "skipped $REAL_TIME: tcp_autosize does not support"
	expect_status 0 run-parts --exit-on-error --regex dkms --arg=$CLANG /etc/kernel/postinst.d
	expect_contains "$OUTPUT" "skipped $CLANG"

	# Without its Makefile, the mock stands for a kernel that the module does not compile for.
	cp "/boot/config-$OLD" /lib/modules/$CLANG/build/.config
	expect_status 0 /etc/kernel/postinst.d/tcp-autosize-dkms $CLANG
	expect_contains "$OUTPUT" "does not build for it; see /var/log"
	grep -q 'No targets specified' "${OUTPUT##* }"
	expect_packages_configured

	# The later stages need not try them again.
	rm -r /lib/modules/$CLANG "/lib/modules/$REAL_TIME/build"
}

test_5_every_kernel_can_be_tried_again() {
	follow Documentation/troubleshooting.md 'A kernel got no module'
	expect_contains "$OUTPUT" "built the module for $OLD"
	expect_eq "$(built_for)" '6.1 6.12'
}

test_6_a_newer_kernel_installs_cleanly_and_is_called_untested() {
	mkdir /lib/modules/$UNTESTED
	ln -s "$(realpath "/lib/modules/$OLD/build")" /lib/modules/$UNTESTED/build
	expect_status 0 env PATH="/usr/local/bin:$PATH" /etc/kernel/postinst.d/tcp-autosize-dkms $UNTESTED
	expect_contains "$OUTPUT" "built the module for $UNTESTED"
	expect_contains "$OUTPUT" "$UNTESTED is newer than the kernels tested"

	expect_status 0 /etc/kernel/prerm.d/dkms $UNTESTED
	rm -r /lib/modules/$UNTESTED
}

run_tests
