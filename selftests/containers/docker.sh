#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 3G
# kernels: any
#
# Debian's Docker, on its default bridge.

# shellcheck source=selftests/containers/lib/host.sh
. "$(dirname "$0")/lib/host.sh"

run() {
	play "$1" docker run --rm $IMAGE
}

start() {
	local labels=("${@:3}")

	play "$2" docker run --detach --restart always --name "$1" "${labels[@]/#/--label=}" $IMAGE \
		>/dev/null
}

remove_all() {
	docker ps --all --quiet | xargs -r docker rm --force >/dev/null
}

use_driver() {
	echo "{\"exec-opts\": [\"native.cgroupdriver=$1\"]}" >/etc/docker/daemon.json
	systemctl restart docker
}

test_1_a_victim_keeps_its_rate() {
	check_a_victim_keeps_its_rate
}

test_2_the_first_connection_is_covered() {
	check_the_first_connection_is_covered
}

test_3_labels_hold_through_restarts() {
	local id

	cover
	check_labels docker '^/system.slice/docker-'
	check_a_restart_of_the_daemon_changes_nothing
	id=$(tcp-autosize status --cgroup modest --json | jq '.rules[0].cgroup_id')
	systemctl restart docker
	wait_for 60 has_rule modest ".cgroup_id != $id and .send.budget == 2 * $MIB"

	expect_contains "$(tcp-autosize sockets)" 'modest (docker)'
	expect_contains "$(tcp-autosize top --count 1)" 'modest: load['
	expect_holds '.services | any(.container.name == "modest")' assess --duration 1s --cgroup modest
}

test_4_a_label_turns_the_module_off_if_it_may() {
	cover 'allow_off = true'
	start free idle tcp-autosize.enable=false
	wait_for 60 holds '.sockets | any(.container.name == "free" and .send.reason == "off")' sockets
}

test_5_the_cgroupfs_driver() {
	use_driver cgroupfs
	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	check_labels docker '^/docker/'
}

test_6_the_bpf_engine_runs_under_the_installed_unit() {
	printf '%s\n' '[containers]' 'engine = "bpf"' >$CONFIG
	systemctl start tcp-autosized
	start greedy idle tcp-autosize/send-budget=2Mi
	wait_for 60 daemon_said 'cannot honour send_budget'
	wait_for 60 holds '.rules | any(.container.name == "greedy" and .settings.engine == "bpf")' status
	: >$CONFIG
	systemctl reload tcp-autosized
	wait_for 60 test ! -e /sys/fs/bpf/tcp_autosize-1
}

prepare_host
mkdir -p /etc/docker
use_driver systemd
docker import /root/load.tar $IMAGE >/dev/null
run_tests
