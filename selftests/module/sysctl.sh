#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The sysctls, and that the packet path is probed only while something is enabled.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

KNOBS=/proc/sys/net/tcp_autosize

set_up() {
	require_vm
	load_module
}

tear_down() {
	[[ ! -d $KNOBS ]] || rmmod tcp_autosize
}

put() {
	echo "$2" >"$KNOBS/$1"
}

all_values() {
	(cd "$KNOBS" && grep '' -- *)
}

# accepts NAME VALUE...
accepts() {
	local value

	for value in "${@:2}"; do
		put "$1" "$value"
		expect_eq "$(<"$KNOBS/$1")" "$value"
	done
}

# refuses NAME VALUE...
refuses() {
	local value before

	before=$(all_values)
	for value in "${@:2}"; do
		expect_failure "Invalid argument" put "$1" "$value"
	done
	expect_eq "$(all_values)" "$before"
}

# How many of the two functions on the packet path are hooked.
packet_probes() {
	awk '$1 ~ /^(tcp_sendmsg_locked|tcp_rcv_state_process)$/ { count++ }
		END { print count + 0 }' /sys/kernel/tracing/enabled_functions
}

disarmed() {
	[[ $(packet_probes) == 0 ]]
}

test_defaults() {
	expect_eq "$(all_values | xargs)" "$(xargs <<-EOF
		app_buffers:respect enable:0 loopback:0 max_buf:250000000 observe:0 recv_budget:0 recv_initmss:15
		recv_policy:auto sample:100 send_budget:0 send_hook:packet send_policy:auto share:maxmin
		window_scale:auto xmit_rtt_samples:20
	EOF
	)"
}

test_good_values_read_back() {
	accepts enable 1 0
	accepts observe 1 0
	accepts loopback 1 0
	accepts send_policy off psc los auto-lean auto
	accepts recv_policy off drs sobas max auto-lean auto
	accepts share rr pq maxmin
	accepts window_scale kernel auto
	accepts sample 0 50 100
	accepts app_buffers ceiling override respect
	accepts send_budget 65536 $((1 << 46)) 0
	accepts recv_budget 65536 $((1 << 46)) 0
	accepts max_buf 65536 $((1 << 30))
	accepts recv_initmss 1 100
	accepts xmit_rtt_samples 1 100
}

test_bad_values_get_einval_and_change_nothing() {
	local enable name

	for enable in 0 1; do
		put enable "$enable"
		for name in "$KNOBS"/*; do
			refuses "${name##*/}" '' -1 bogus '1 1' 18446744073709551616 "$(printf %0100d 1)x"
		done
		refuses enable 2
		refuses observe 2
		refuses loopback 2
		refuses sample 101
		refuses send_policy drs sobas max autos aut
		refuses recv_policy psc los
		refuses send_budget 65535 $(((1 << 46) + 1))
		refuses recv_budget 65535 $(((1 << 46) + 1))
		refuses max_buf 0 65535 $(((1 << 30) + 1)) $(((1 << 32) + 65536))
		refuses recv_initmss 0
	done
}

test_only_root_may_write() {
	expect_failure "ermission denied" setpriv --reuid 65534 sysctl net.tcp_autosize.enable=1
	expect_eq "$(setpriv --reuid 65534 cat "$KNOBS/enable")" 0
}

test_only_the_initial_namespace_has_them() {
	expect_failure "No such file" unshare --net cat "$KNOBS/enable"
}

test_reloading_starts_from_the_defaults() {
	local defaults

	defaults=$(all_values)
	put max_buf 65536
	put enable 1
	rmmod tcp_autosize
	[[ ! -e $KNOBS ]]
	load_module
	expect_eq "$(all_values)" "$defaults"
}

test_packet_path_is_probed_only_while_enabled() {
	disarmed
	put max_buf 65536
	disarmed
	put enable 1
	expect_eq "$(packet_probes)" 2
	put enable 1
	expect_eq "$(packet_probes)" 2
	put enable 0
	wait_for 60 disarmed
}

test_unloading_removes_every_probe() {
	put enable 1
	rmmod tcp_autosize
	expect_eq "$(</sys/kernel/debug/kprobes/list)" ""
	expect_eq "$(</sys/kernel/tracing/enabled_functions)" ""
}

run_tests
