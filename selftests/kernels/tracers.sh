#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
#
# The module shares the functions that it hooks with kprobes and with live patches.

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "$0")/../lib/guest.sh"

TRACING=/sys/kernel/tracing
FUNCTIONS=({tcp,sk}_{get,set}sockopt tcp_clear_retrans tcp_try_fastopen __inet_inherit_port
	tcp_sendmsg_locked tcp_rcv_state_process)

tear_down() {
	local name

	for name in patch tcp_autosize; do
		[[ ! -e /sys/module/$name ]] || rmmod $name
	done
	[[ ! -e $TRACING/events/beside ]] || remove_kprobes
}

add_kprobes() {
	local function

	for function in "${FUNCTIONS[@]}"; do
		echo "p:beside/$function $function"
	done >$TRACING/kprobe_events
	echo 1 >$TRACING/events/beside/enable
}

remove_kprobes() {
	echo 0 >$TRACING/events/beside/enable
	: >$TRACING/kprobe_events
}

# Passes every one of the functions, and says whether TCP_CUR_SNDBUF is known.
make_connection() {
	perl -MSocket -e '
		my $address = sockaddr_in(5000, INADDR_LOOPBACK);
		socket($_, AF_INET, SOCK_STREAM, 0) for my ($listener, $client);
		setsockopt($listener, SOL_SOCKET, SO_REUSEADDR, 1);
		bind($listener, $address) && listen($listener, 1) && connect($client, $address) or die $!;
		setsockopt($client, 6, 1, 1) && getsockopt($client, SOL_SOCKET, SO_SNDBUF) or die $!;
		syswrite($client, "x");
		print defined getsockopt($client, 6, shift) ? "known" : "unknown"
	' "$(($(awk '$2 == "TCP_CUR_SNDBUF" { print $3 }' "$TOP/uapi/tcp_autosize.h")))"
}

# expect_both_work known|unknown: that of our option, and that every kprobe fires.
expect_both_work() {
	local function

	: >$TRACING/trace
	expect_eq "$(make_connection)" "$1"
	OUTPUT=$(<$TRACING/trace)
	for function in "${FUNCTIONS[@]}"; do
		expect_contains "$OUTPUT" " $function: "
	done
}

enable_rule() {
	sysctl -q net.tcp_autosize.enable=1
}

patch_function() {
	insmod "${TCP_AUTOSIZE_KO%/*}/patch/patch.ko" "function=$1"
}

is_unhooked() {
	! grep -qw "$1" $TRACING/enabled_functions
}

test_kprobes_that_came_first_outlive_the_module() {
	add_kprobes
	load_module
	enable_rule
	expect_both_work known
	rmmod tcp_autosize
	expect_both_work unknown
	remove_kprobes
	expect_eq "$(make_connection)$(<$TRACING/enabled_functions)" unknown
}

test_kprobes_that_came_later_outlive_it_too() {
	load_module
	enable_rule
	add_kprobes
	remove_kprobes
	expect_eq "$(make_connection)" known
	add_kprobes
	expect_both_work known
	rmmod tcp_autosize
	expect_both_work unknown
	remove_kprobes
	expect_eq "$(make_connection)$(<$TRACING/enabled_functions)" unknown
}

test_the_socket_level_is_free_for_live_patches_except_under_a_rule() {
	load_module
	patch_function sk_setsockopt
	mkdir /sys/fs/cgroup/a
	expect_failure "live patch" tcp-autosize enable a
	rmdir /sys/fs/cgroup/a
	rmmod patch

	enable_rule
	expect_failure busy patch_function sk_setsockopt
	sysctl -q net.tcp_autosize.enable=0
	wait_for 10 is_unhooked sk_setsockopt
	patch_function sk_setsockopt
}

test_the_tcp_level_is_free_if_the_options_need_a_rule() {
	patch_function tcp_getsockopt
	expect_failure busy load_module
	expect_contains "$(dmesg)" "a live patch has one of them"
	load_module options_without_rule=0
	expect_eq "$(make_connection)" unknown
	rmmod patch

	enable_rule
	expect_eq "$(make_connection)" known
	sysctl -q net.tcp_autosize.enable=0
	wait_for 10 is_unhooked tcp_getsockopt
	patch_function tcp_getsockopt
}

run_tests
