#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --memory 1G
# kernels: any
#
# [containers] against the module, with cgroups and files such as Docker would make.

# shellcheck source=selftests/tools/lib/host.sh
. "$(dirname "$0")/lib/host.sh"

ID=$(printf '%064d' 1)
SCOPE=system.slice/docker-$ID.scope

# publish LINE...: as the kubelet updates a ConfigMap's volume.
publish() {
	local version=..$SRANDOM

	mkdir "$version"
	printf '%s\n' '[containers]' "$@" >"$version/config.toml"
	ln -s "$version" ..data_tmp
	mv -T ..data_tmp ..data
	[[ -L config.toml ]] || ln -s ..data/config.toml .
}

start_daemon() {
	spawn tcp-autosized --config config.toml 2>>log
	daemon=$!
}

says() {
	[[ $(tcp-autosized --ready 2>&1) == *"$1"* ]]
}

test_a_container_is_covered_before_the_daemon_knows_and_then_by_its_label() {
	mkdir -p "/var/lib/docker/containers/$ID"
	echo '{"Name": "/web", "Config": {"Labels": {"tcp-autosize/send-budget": "1M"}}}' \
		>"/var/lib/docker/containers/$ID/config.v2.json"
	publish 'send_budget = "8M"' '[metrics]'
	start_daemon
	wait_for 60 says '1 rule in force'
	kill -STOP "$daemon"
	start_peer
	start_sender "$SCOPE" app
	expect_holds '.sockets | any(.container.name == "web" and .rule == "containers" and
		.recv.window_scale == 10)' sockets

	kill -CONT "$daemon"
	wait_for 60 holds '.rules | length == 1 and .[0].send.budget == 1048576 and
		.[0].parent == "containers" and .[0].connections == 1' status --cgroup web
	expect_contains "$(tcp-autosize status --cgroup containers)" 'web (docker): 1 connection'
	expect_contains "$(as_nobody tcp-autosize)" '(docker): '
	expect_contains "$(curl -sS --noproxy '*' http://127.0.0.1:9941/metrics)" \
		'runtime="docker",container="web",direction="send"} 1048576'
	expect_contains "$(tcp-autosized --dry-run --config config.toml)" 'make 0 changes, and leave 2'

	stop TERM "$daemon"
	expect_contains "$(tcp-autosize disable containers)" 'Disabled containers.'
}

# Without the module, whose dumps look at every socket.
sent() {
	ip netns exec receiver cat /sys/class/net/path0/statistics/rx_bytes
}

has_sent() {
	(($(sent) > $1))
}

# How often the module has asked whether a cgroup is a container's.
slow_calls() {
	awk '$1 == "slow" { print $2 }' /sys/kernel/tracing/kprobe_profile
}

slow_calls_exceed() {
	(($(slow_calls) > $1))
}

test_other_services_stay_on_the_fast_path() {
	local tracing=/sys/kernel/tracing

	publish
	start_daemon
	wait_for 60 says '1 rule in force'
	echo 'p:slow tas_pattern_member_level' >$tracing/kprobe_events
	start_peer
	start_sender system.slice/web.service web
	wait_for 60 holds '.sockets | any(.send.bytes > 500000)' sockets
	echo 1 >$tracing/events/kprobes/slow/enable
	wait_for 60 has_sent $(($(sent) + 2000000))
	expect_eq "$(slow_calls)" 0
	start_sender "$SCOPE" app
	wait_for 60 slow_calls_exceed 0
	echo 0 >$tracing/events/kprobes/slow/enable
	: >$tracing/kprobe_events
}

test_a_swapped_config_is_loaded_and_readiness_follows() {
	rmmod tcp_autosize
	publish
	expect_failure 'no tcp-autosized is running' tcp-autosized --ready
	start_daemon
	wait_for 60 says 'not ready: waiting for the module'
	load_module
	wait_for 60 says '1 rule in force'
	tcp-autosized --ready

	publish 'total_send_budget = "lots"'
	wait_for 60 says refused
	expect_status 1 tcp-autosized --ready
	publish 'total_send_budget = "1M"'
	wait_for 60 holds '.rules[1].send.budget == 1048576' status
	kill -KILL "$daemon"
	wait "$daemon" || true
	expect_failure 'no tcp-autosized is running' tcp-autosized --ready
}

test_a_swapped_config_is_found_without_inotify_watches() {
	local limit=/proc/sys/fs/inotify/max_user_watches before

	before=$(<$limit)
	echo 0 >$limit
	publish
	start_daemon
	wait_for 60 says '1 rule in force'
	expect_contains "$(<log)" 'a new config is found late'
	publish 'total_send_budget = "1M"'
	wait_for 60 holds '.rules[1].send.budget == 1048576' status
	echo "$before" >$limit
}

run_tests
