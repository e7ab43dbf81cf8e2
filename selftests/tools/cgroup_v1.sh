#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
#
# What the manual and 'doctor' say of cgroup v1 and hybrid hosts is what such a host does.

# shellcheck source=selftests/tools/lib/host.sh
. "$(dirname "$0")/lib/host.sh"

MEMORY=$CGROUPS/memory

# A controller cannot soon return to cgroup v2, so the whole guest keeps this layout.
umount $CGROUPS
mount -t tmpfs tmpfs $CGROUPS
mkdir $CGROUPS/{systemd,memory,unified}
mount -t cgroup -o none,name=systemd cgroup $CGROUPS/systemd
mount -t cgroup -o memory cgroup $MEMORY 2>/dev/null || rmdir $MEMORY
CGROUPS=$CGROUPS/unified

become_hybrid() {
	[[ -d $MEMORY ]] || skip "this kernel has no memory controller for cgroup v1"
	mountpoint -q $CGROUPS || mount -t cgroup2 cgroup2 $CGROUPS
}

# start_limited_sender NAME: in that cgroup of both trees.
start_limited_sender() {
	echo $BASHPID >"$MEMORY/$1/cgroup.procs"
	start_sender "$1" "$1"
	echo $BASHPID >$MEMORY/cgroup.procs
}

# sender_holds CONDITION
sender_holds() {
	holds ".sockets[0].send | $1" sockets --managed
}

test_without_cgroup_v2_only_the_hosts_rule_works_and_nothing_is_to_be_mounted() {
	local command

	if mountpoint -q $CGROUPS; then
		umount $CGROUPS
	fi
	for command in doctor 'enable /'; do
		# shellcheck disable=SC2086
		expect_status 1 tcp-autosize $command
		expect_contains "$OUTPUT" systemd.unified_cgroup_hierarchy=1
		[[ $OUTPUT != *'mount -t cgroup2'* ]] || fail "it advises a mount: $OUTPUT"
	done
	start_peer
	start_sender ../systemd/plain plain
	sysctl -q net.tcp_autosize.{send_budget=65536,enable=1}
	wait_for 60 holds 'any(.sockets[]; .process == "plain" and .send.reason == "budget")' sockets
}

test_on_a_hybrid_host_a_named_budget_binds_but_a_memory_limit_does_not() {
	become_hybrid
	expect_holds '.healthy and (.checks[] | select(.name == "cgroup2") |
		.result == "warning" and (.fix | contains("--send-budget")))' doctor

	mkdir $MEMORY/loose
	echo 4M >$MEMORY/loose/memory.limit_in_bytes
	start_peer
	start_limited_sender loose
	tcp-autosize enable loose >/dev/null
	expect_holds '.rules[1].send.budget == .rules[0].send.budget' status
	wait_for 60 sender_holds '.queued > 1048576'
	expect_eq "$(<$MEMORY/loose/memory.kmem.tcp.usage_in_bytes)" 0

	tcp-autosize enable loose --send-budget 64K >/dev/null
	wait_for 60 sender_holds '.reason == "budget" and .queued < 262144'
}

test_with_a_tcp_limit_each_socket_keeps_to_a_quarter_of_the_memory_limit() {
	become_hybrid
	mkdir $MEMORY/tight
	echo 4M >$MEMORY/tight/memory.limit_in_bytes
	echo 1G >$MEMORY/tight/memory.kmem.tcp.limit_in_bytes
	start_peer
	start_limited_sender tight
	tcp-autosize enable tight >/dev/null
	wait_for 60 sender_holds '.reason == "ceiling" and .buffer <= 1048576'
	expect_holds '.rules[1].send.budget == .rules[0].send.budget' status
}

run_tests
