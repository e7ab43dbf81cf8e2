#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
#
# The parameter hooks=kprobe.  'make check HOOKS=kprobe' runs any other test that way.

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "$0")/../lib/guest.sh"

KPROBES=/sys/kernel/debug/kprobes

tear_down() {
	echo 1 >$KPROBES/enabled
	((${#children[@]} == 0)) || kill "${children[@]}"
	remove_peer
	[[ ! -e /sys/module/tcp_autosize ]] || rmmod tcp_autosize
}

set_up() {
	children=()
}

has_sockets() {
	[[ $(ss -Ht "$@") ]]
}

acked() {
	ss -Hti | grep -oP 'bytes_acked:\K[0-9]+'
}

has_acked() {
	(($(acked) >= $1))
}

test_a_wrong_way_is_named() {
	expect_status 1 load_module hooks=bpf
	expect_contains "$(dmesg)" 'hooks must be ftrace or kprobe'
}

test_kprobes_are_set_only_when_chosen_and_needed() {
	load_module hooks=ftrace
	sysctl -q net.tcp_autosize.enable=1
	expect_eq "$(<$KPROBES/list)" ''
	rmmod tcp_autosize

	load_module hooks=kprobe
	expect_eq "$(<$KPROBES/list)" ''
	sysctl -q net.tcp_autosize.enable=1
	expect_contains "$(<$KPROBES/list)" tcp_sendmsg_locked
	expect_contains "$(<$KPROBES/list)" tcp_rcv_established
	rmmod tcp_autosize
	expect_eq "$(<$KPROBES/list)" ''
}

test_a_raised_buffer_outlasts_the_loss_of_every_hit() {
	add_peer rate=50Mbit/s rtt=100ms queue=1MB
	sysctl -q net.ipv4.tcp_wmem='4096 16384 131072'
	load_module hooks=kprobe
	sysctl -q net.tcp_autosize.enable=1
	ip netns exec receiver tcp-autosize-testbed read 10.0.2.1 9 &
	children+=($!)
	wait_for 600 has_sockets -N receiver -l
	tcp-autosize-testbed write 10.0.2.1 9 &
	children+=($!)
	wait_for 600 has_sockets
	wait_for 60 has_acked 20000000
	(($(ss -Htm | grep -oP 'tb\K[0-9]+') > 600000))
	echo "missed hits: $(</sys/module/tcp_autosize/parameters/kprobe_misses)"

	echo 0 >$KPROBES/enabled
	wait_for 60 has_acked $(($(acked) + 10000000))
}

run_tests
