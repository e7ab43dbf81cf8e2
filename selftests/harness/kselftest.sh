#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# 'make -C selftests install' makes a tree that Linux's own runner can run, away from the checkout.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

install_tree() {
	MAKEFLAGS='' make -s -C "$TOP/selftests" install DEPS=: "INSTALL_PATH=$SCRATCH/tree" "TESTS=$1"
}

# run_tree VARIABLE=VALUE...: in a guest that has only the tree, the module and those variables.
run_tree() {
	# shellcheck disable=SC2016
	OUTPUT=$("$TOP/scripts/vm.sh" --virtual-time --cards virtio -- bash -ec '
		cp -r "$1/tree" /run/tree && cp "$TCP_AUTOSIZE_KO" /run/module.ko && cd /
		for hidden in "$BUILD" "$2"; do mount -t tmpfs none "$hidden"; done
		env -i PATH=/usr/bin "${@:3}" /run/tree/run_kselftest.sh' - "$SCRATCH" "$TOP" "$@")
}

test_the_tests_skip_unless_the_host_is_disposable() {
	install_tree 'module/handshake module/cards'
	expect_eq "$("$SCRATCH/tree/run_kselftest.sh" --list | xargs)" \
		'tcp_autosize:module-handshake tcp_autosize:module-cards'
	test -s "$SCRATCH/tree/tcp_autosize/config"
	run_tree TCP_AUTOSIZE_KO=/run/module.ko
	expect_contains "$OUTPUT" 'timeout set to 1800'
	expect_contains "$OUTPUT" 'set TCP_AUTOSIZE_DISPOSABLE=1'
	expect_eq "$(grep -cE '^ok [12] selftests: .* # SKIP$' <<<"$OUTPUT")" 2
}

test_the_tests_pass_on_a_disposable_host_with_cards() {
	install_tree 'module/handshake module/cards'
	run_tree TCP_AUTOSIZE_DISPOSABLE=1 TCP_AUTOSIZE_KO=/run/module.ko 'TCP_AUTOSIZE_CARDS=eth0 eth1' \
		KSELFTEST_MODULE_CARDS_ARGS=slow_readers
	[[ $OUTPUT != *@(SKIP|not ok)* ]] || fail "$OUTPUT"
	expect_contains "$OUTPUT" 'ok 1 selftests: tcp_autosize: module-handshake'
	expect_contains "$OUTPUT" '# ok 1 slow_readers'
}

test_an_unknown_test_is_refused() {
	expect_failure 'no test is named module/absent' install_tree module/absent
}

run_tests
